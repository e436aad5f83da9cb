"""The endogenous grid and its upper envelope, for a utility that is known only as a table.

``utility[u, k]`` describes cell ``k`` of ln c, for the ``u``-th combination of the states that
utility depends on, and ``kind`` gives the ``u`` of each row of values. Within a cell, marginal
utility is a power of c. ``start`` is ln c where cell 0 begins. ``cells[u]`` holds the first and
last cell that can be used, and whether the same power holds in all of them.
"""

import math

import numpy as np

from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import in_place, inlined_in_place
from durable_goods.stages._kernels.curves import INFEASIBLE, WORST, cubic

CELL = 0.05
"""The width of a cell, in ln c."""

LEVEL, RISE, POWER, LOG_MARGINAL, TOLERANCE = range(5)
"""At the start of a cell: u, its slope in ln c, 1 - risk aversion, ln u′, and 1 / risk aversion."""

KNOT, YIELD, LOWEST, HIGHEST = range(4)
"""At a node: the cash at which it is chosen, W′ dc/dW′, and the cash between which to search."""

_FAR = 1e6  # times the grid's span: the consumption of one who gains nothing by saving


@inlined_in_place
def _enjoy(utility: Floats, first: int, last: int, start: float, c: float) -> tuple[float, float]:
    """u(c), and c times its derivative."""
    log_c = math.log(c) - start
    k = max(min(max(int(log_c * (1 / CELL)), first), last), 0)
    into = log_c - k * CELL
    z = utility[k, POWER] * into
    if abs(z) > 0.1:
        growth = math.expm1(z) / z
    else:  # its series, which is quicker
        square = z * z
        even = 1 + square * (1 / 6 + square * (1 / 120 + square * (1 / 5040)))
        growth = even + z * (1 / 2 + square * (1 / 24 + square * (1 / 720 + square * (1 / 40320))))
    return utility[k, LEVEL] + utility[k, RISE] * into * growth, utility[k, RISE] * (1 + z * growth)


@in_place
def find_knots(
    grid: Floats,
    table: Floats,
    slopes: Floats,
    utility: Floats,
    cells: Ints,
    start: float,
    kind: Ints,
    knots: Floats,
) -> None:
    """Solve u′(c) = W′ at each node."""
    n, far = grid.size, _FAR * (grid[-1] - grid[0])
    for r in range(table.shape[0]):
        values, slope, taste, knot = table[r], slopes[r], utility[kind[r]], knots[r, KNOT]
        first, last, one_power = cells[kind[r], 0], cells[kind[r], 1], cells[kind[r], 2]
        k = max((first + last) // 2, 0)
        for i in range(n):  # the logs first, so that the processor can overlap them
            knot[i] = math.log(slope[i]) if slope[i] > 0 and first <= last else -np.inf
        for i in range(n):
            c = far
            if knot[i] > -np.inf:
                while not one_power and k > first and taste[k, LOG_MARGINAL] < knot[i]:
                    k -= 1
                while not one_power and k < last and taste[k + 1, LOG_MARGINAL] >= knot[i]:
                    k += 1
                beyond = (taste[k, LOG_MARGINAL] - knot[i]) * taste[k, TOLERANCE]
                c = min(math.exp(start + k * CELL + beyond), far)
            knot[i], knots[r, YIELD, i] = c + grid[i], -c * taste[k, TOLERANCE] if c < far else 0.0

        # Where values are not concave the knots fold back, and several segments span one cash.
        # Their running extremes bracket those segments.
        highest, lowest = -np.inf, np.inf
        for i in range(n):
            if values[i] > WORST:
                ends = i == n - 1 or values[i + 1] < WORST
                highest = np.inf if ends else max(highest, max(knot[i], knot[i + 1]))
            knots[r, HIGHEST, i] = highest
        for i in range(n - 1, -1, -1):
            if values[i] > WORST:
                begins = i == 0 or values[i - 1] < WORST
                lowest = -np.inf if begins else min(lowest, knot[i])
                if slope[i] <= 0 and not begins and values[i] > values[i - 1]:
                    lowest = min(lowest, knot[i - 1])  # the edge of a cliff
            knots[r, LOWEST, i] = lowest


@in_place
def _best_of_rivals(
    grid: Floats,
    values: Floats,
    slope: Floats,
    knots: Floats,
    taste: Floats,
    usable: tuple[int, int, float, float],
    begin: int,
    cash: float,
) -> tuple[int, float]:
    """Compare each segment that spans the cash, and each node that ends a run of rising ones."""
    n, knot, (first, last, start, least) = grid.size, knots[KNOT], usable
    best, best_i, best_t = INFEASIBLE, begin, 0.0
    for i in range(begin, n):
        if knots[LOWEST, i] > cash:
            break
        rises = i < n - 1 and values[i + 1] > WORST and knot[i + 1] > knot[i]
        rose = i > 0 and values[i - 1] > WORST and knot[i - 1] < knot[i] and slope[i] > 0
        if rises and knot[i] <= cash <= knot[i + 1]:
            t = (cash - knot[i]) / (knot[i + 1] - knot[i])
            c, worth = (
                cash - grid[i] - t * (grid[i + 1] - grid[i]),
                cubic(grid, values, slope, i, t),
            )
        elif rises if cash >= knot[i] else rose:
            continue
        else:
            t, c, worth = 0.0, cash - grid[i], values[i]
        if c > least and values[i] > WORST:
            worth += _enjoy(taste, first, last, start, c)[0]
            if worth > best:
                best, best_i, best_t = worth, i, t
    return best_i, best_t


@in_place
def choose_saving(
    grid: Floats,
    table: Floats,
    slopes: Floats,
    utility: Floats,
    cells: Ints,
    start: float,
    kind: Ints,
    knots: Floats,
    rows: Ints,
    weights: Floats,
    cash: Floats,
    node: Ints,
    share: Floats,
    found: Floats,
) -> None:
    """The node and share of the best saving at each cash. Add its value and c to ``found``."""
    n = grid.size
    for r in range(cash.shape[0]):
        for corner in range(rows.shape[1]):
            row, weight, money = rows[r, corner], weights[r, corner], cash[r]
            values, slope, taste = table[row], slopes[row], utility[kind[row]]
            knot, lowest, highest = knots[row, KNOT], knots[row, LOWEST], knots[row, HIGHEST]
            first, last = cells[kind[row], 0], cells[kind[row], 1]
            least = np.inf if first > last else math.exp(start + first * CELL) if first else 0.0
            nodes, shares, begin = node[corner, r], share[corner, r], 0
            for j in range(money.size):
                m = money[j]
                while begin > 0 and highest[begin - 1] >= m:
                    begin -= 1
                while begin < n - 1 and highest[begin] < m:
                    begin += 1
                i, t = max(begin, 0), 0.0
                if i < n - 1 and lowest[i + 1] <= m:
                    usable = first, last, start, least
                    i, t = _best_of_rivals(grid, values, slope, knots[row], taste, usable, i, m)
                elif i < n - 1 and knot[i] < m <= knot[i + 1] and values[i + 1] > WORST:
                    t = (m - knot[i]) / (knot[i + 1] - knot[i])
                nodes[j], shares[j] = min(i, n - 2), t if i < n - 1 else 1.0
            for j in range(money.size if weight else 0):
                i, t = nodes[j], shares[j]
                c = money[j] - grid[i] - t * (grid[i + 1] - grid[i])
                if c > least:
                    worth = _enjoy(taste, first, last, start, c)[0]
                    worth += cubic(grid, values, slope, i, t)
                    found[0, r, j] += weight * max(worth, INFEASIBLE)
                    found[1, r, j] += weight * c
                else:
                    found[0, r, j] += weight * INFEASIBLE


@in_place
def respond(
    grid: Floats,
    table: Floats,
    slopes: Floats,
    utility: Floats,
    cells: Ints,
    start: float,
    kind: Ints,
    knots: Floats,
    rows: Ints,
    cash: Floats,
    node: Ints,
    share: Floats,
    of_value: bool,
    taps: Floats,
) -> None:
    """How a point's share moves with the slopes at its cell's ends, or how its value then does.

    The knots move by dc = dW′ / u″. At an exact optimum the value would not care, but saving is
    linear between knots, which leaves a small gap between W′ and u′.
    """
    for r in range(cash.shape[0]):
        for k in range(rows.shape[1]):
            row = rows[r, k]
            values, slope, knot, taste = (
                table[row],
                slopes[row],
                knots[row, KNOT],
                utility[kind[row]],
            )
            for j in range(cash.shape[1]):
                i, t = node[k, r, j], share[k, r, j]
                width, left, right = grid[i + 1] - grid[i], slope[i], slope[i + 1]
                c = cash[r, j] - grid[i] - t * width
                taps[k, r, j, 0] = taps[k, r, j, 1] = 0.0
                if not (0 < t < 1 and c > 0):  # a household on a node stays there
                    continue
                pull = 1 / (knot[i] - knot[i + 1])
                if of_value:
                    marginal = _enjoy(taste, cells[kind[row], 0], cells[kind[row], 1], start, c)[1]
                    tilt = (1 - t) * (1 - 3 * t) * left + t * (3 * t - 2) * right - marginal / c
                    pull *= 6 * t * (1 - t) * (values[i + 1] - values[i]) + width * tilt
                if left > 0:
                    taps[k, r, j, 0] = pull * (1 - t) * knots[row, YIELD, i] / left
                if right > 0:
                    taps[k, r, j, 1] = pull * t * knots[row, YIELD, i + 1] / right


@in_place
def move_savers(
    grid: Floats, table: Floats, rows: Ints, node: Ints, moves: Floats, mass: Floats
) -> float:
    """Shift mass along the table as shares move, and return the rise in total saving."""
    saved = 0.0
    for r in range(mass.shape[0]):
        for k in range(rows.shape[1]):
            into = table[rows[r, k]]
            for j in range(mass.shape[1]):
                i, moving = node[k, r, j], mass[r, j] * moves[k, r, j]
                into[i] -= moving
                into[i + 1] += moving
                saved += moving * (grid[i + 1] - grid[i])
    return saved
