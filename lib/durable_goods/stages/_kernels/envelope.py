"""The endogenous grid and its upper envelope, for a utility that is known only as a table.

``utility[u, k]`` describes cell ``k`` of ln c, for the ``u``-th combination of the states that
utility depends on. Within a cell, marginal utility is a power of c. ``cells[u]`` holds the first
and last cell that can be used, and ``start`` is ln c where cell 0 begins.
"""

import math

import numpy as np

from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import inlined, kernel
from durable_goods.stages._kernels.curves import INFEASIBLE, WORST, cubic

CELL = 0.05
"""The width of a cell, in ln c."""

LEVEL, RISE, CURVATURE, LOG_MARGINAL = range(4)
"""At the start of a cell: u, its slope in ln c, relative risk aversion, and ln u′."""

KNOT, YIELD, LOWEST, HIGHEST = range(4)
"""At a node: the cash at which it is chosen, dc/dW′, and the cash between which to search."""

_FAR = 1e6  # times the grid's span: the consumption of one who gains nothing by saving


@inlined
def _growth(z: float) -> float:
    """(exp(z) - 1) / z."""
    if abs(z) > 0.1:
        return math.expm1(z) / z
    tail = 1 / 120 + z * (1 / 720 + z * (1 / 5040 + z * (1 / 40320)))
    return 1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * tail)))


@kernel
def find_knots(
    grid: Floats,
    values: Floats,
    slope: Floats,
    utility: Floats,
    cells: Ints,
    start: float,
    kind: Ints,
) -> Floats:
    """Solve u′(c) = W′ at each node. ``kind`` says which utility each row of the table has."""
    n, far = grid.size, _FAR * (grid[-1] - grid[0])
    knots = np.empty((values.shape[0], n, 4))
    for r in range(values.shape[0]):
        u = kind[r]
        k, first, last = cells[u, 0], cells[u, 0], cells[u, 1]
        for i in range(n):
            c, response = far, 0.0
            if slope[r, i] > 0 and first <= last:
                target = math.log(slope[r, i])
                while k > first and utility[u, k, LOG_MARGINAL] < target:
                    k -= 1
                while k < last and utility[u, k + 1, LOG_MARGINAL] >= target:
                    k += 1
                beyond = (utility[u, k, LOG_MARGINAL] - target) / utility[u, k, CURVATURE]
                c = min(math.exp(start + k * CELL + beyond), far)
                response = -c / (utility[u, k, CURVATURE] * slope[r, i]) if c < far else 0.0
            knots[r, i, KNOT], knots[r, i, YIELD] = c + grid[i], response

        # Where values are not concave the knots fold back, and several segments span one cash.
        # Their running extremes bracket those segments.
        highest, lowest = -np.inf, np.inf
        for i in range(n):
            if values[r, i] > WORST:
                ends = i == n - 1 or values[r, i + 1] < WORST
                highest = np.inf if ends else max(highest, knots[r, i, KNOT], knots[r, i + 1, KNOT])
            knots[r, i, HIGHEST] = highest
        for i in range(n - 1, -1, -1):
            if values[r, i] > WORST:
                begins = i == 0 or values[r, i - 1] < WORST
                lowest = -np.inf if begins else min(lowest, knots[r, i, KNOT])
                if not begins and slope[r, i] <= 0 and values[r, i] > values[r, i - 1]:
                    lowest = min(lowest, knots[r, i - 1, KNOT])  # the edge of a cliff
            knots[r, i, LOWEST] = lowest
    return knots


@kernel
def choose_saving(
    grid: Floats,
    values: Floats,
    slope: Floats,
    knots: Floats,
    utility: Floats,
    cells: Ints,
    start: float,
    kind: Ints,
    rows: Ints,
    weights: Floats,
    cash: Floats,
) -> tuple[Floats, Floats, Ints, Floats, Floats]:
    """The best saving at each cash: its value, consumption, node and share, and W′ - u′ there.

    That last gap is NaN for a household that stays on a node, as at a borrowing limit.
    """
    n, shape = grid.size, (rows.shape[1], cash.shape[0], cash.shape[1])
    value, consumption = np.zeros(cash.shape), np.zeros(cash.shape)
    node, share, gap = np.zeros(shape, np.int32), np.zeros(shape), np.zeros(shape)
    for r in range(cash.shape[0]):
        for corner in range(rows.shape[1]):
            row, weight, begin = rows[r, corner], weights[r, corner], 0
            u = kind[row]
            first, last = cells[u, 0], cells[u, 1]
            least = np.inf if first > last else math.exp(start + first * CELL) if first else 0.0
            for j in range(cash.shape[1] if weight else 0):
                m = cash[r, j]
                while begin > 0 and knots[row, begin - 1, HIGHEST] >= m:
                    begin -= 1
                while begin < n - 1 and knots[row, begin, HIGHEST] < m:
                    begin += 1
                best, best_c, best_i, best_t, best_gap = INFEASIBLE, 0.0, 0, 0.0, np.nan
                for i in range(begin, n):
                    if knots[row, i, LOWEST] > m:
                        break
                    if values[row, i] < WORST:
                        continue
                    knot, after = knots[row, i, KNOT], min(i + 1, n - 1)
                    rises = values[row, after] > WORST and knots[row, after, KNOT] > knot
                    between = rises and knot <= m <= knots[row, after, KNOT]
                    # A segment that spans the cash is a candidate. So is a node that ends a run of
                    # rising segments, or the edge of a cliff.
                    if not between:
                        rose = i > 0 and values[row, i - 1] > WORST
                        rose = rose and knots[row, i - 1, KNOT] < knot and slope[row, i] > 0
                        if rises if m >= knot else rose:
                            continue
                    t = (m - knot) / (knots[row, after, KNOT] - knot) if between else 0.0
                    width = grid[after] - grid[i]
                    c = m - grid[i] - t * width
                    if c <= least:
                        continue
                    log_c = math.log(c) - start
                    k = min(max(int(log_c * (1 / CELL)), first), last)
                    into = log_c - k * CELL
                    z = (1 - utility[u, k, CURVATURE]) * into
                    growth, rise = _growth(z), utility[u, k, RISE]
                    low, high = values[row, i], values[row, after]
                    left, right = slope[row, i], slope[row, after]
                    worth = cubic(t, width, low, high, left, right)
                    worth += utility[u, k, LEVEL] + rise * into * growth
                    if worth > best:
                        best, best_c, best_i, best_t, best_gap = worth, c, i, t, np.nan
                        if between:
                            tilt = (1 - t) * (1 - 3 * t) * left + t * (3 * t - 2) * right
                            best_gap = 6 * t * (1 - t) * (high - low) + width * (
                                tilt - rise * (1 + z * growth) / c
                            )
                if best_i == n - 1:
                    best_i, best_t = n - 2, 1.0
                value[r, j] += weight * best
                consumption[r, j] += weight * best_c
                node[corner, r, j], share[corner, r, j] = best_i, best_t
                gap[corner, r, j] = best_gap
    return value, consumption, node, share, gap


@kernel
def nudge_saving(
    grid: Floats,
    change: Floats,
    tilt: Floats,
    knots: Floats,
    rows: Ints,
    weights: Floats,
    node: Ints,
    share: Floats,
    gap: Floats,
) -> tuple[Floats, Floats]:
    """How values and shares move, if the table moves by ``change`` and its slopes by ``tilt``."""
    value, moves = np.zeros((share.shape[1], share.shape[2])), np.zeros(share.shape)
    for r in range(value.shape[0]):
        for k in range(rows.shape[1]):
            row, weight = rows[r, k], weights[r, k]
            for j in range(value.shape[1] if weight else 0):
                i, t = node[k, r, j], share[k, r, j]
                left, right = tilt[row, i], tilt[row, i + 1]
                width = grid[i + 1] - grid[i]
                worth = cubic(t, width, change[row, i], change[row, i + 1], left, right)
                if not math.isnan(gap[k, r, j]):
                    shift = (1 - t) * knots[row, i, YIELD] * left
                    shift += t * knots[row, i + 1, YIELD] * right
                    move = shift / (knots[row, i, KNOT] - knots[row, i + 1, KNOT])
                    moves[k, r, j] = move
                    worth += gap[k, r, j] * move
                value[r, j] += weight * worth
    return value, moves


@kernel
def move_savers(
    grid: Floats,
    table: Floats,
    rows: Ints,
    weights: Floats,
    node: Ints,
    moves: Floats,
    mass: Floats,
) -> float:
    """Shift mass along the table as shares move, and return the rise in total saving."""
    saved = 0.0
    for r in range(mass.shape[0]):
        for k in range(rows.shape[1]):
            row, weight = rows[r, k], weights[r, k]
            for j in range(mass.shape[1] if weight else 0):
                i, moving = node[k, r, j], weight * mass[r, j] * moves[k, r, j]
                table[row, i] -= moving
                table[row, i + 1] += moving
                saved += moving * (grid[i + 1] - grid[i])
    return saved
