"""Reading values between the nodes of a table, and sharing households among those nodes.

A table has a row for each combination of its other states, and a column for each node of its
liquid state. Points come in rows too. Row ``r`` of the points lies between the table's rows
``rows[r]``, with ``weights[r]``, and each point is the ``share`` of the way on from its ``node``.
"""

import math

import numpy as np

from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import inlined, kernel

INFEASIBLE = -1e200
"""The value of what cannot be done. It is finite, so that a chance of zero cancels it."""

WORST = -1e100
"""Any value below this has some chance of the infeasible in it."""

_ROUNDING = 1e-9  # a point this share of a cell from a node is on it
_NEGLIGIBLE = -37.0  # the log of a chance that is lost in rounding


@kernel
def locate(grid: Floats, x: Floats) -> tuple[Ints, Floats, int, int]:
    """Each point's node and share, clipped to the grid, and how many lie below and above it."""
    nodes, shares = np.empty(x.size, np.int32), np.empty(x.size)
    i = below = above = 0
    for j in range(x.size):
        while i > 0 and x[j] < grid[i]:  # neighbouring points are close, so walk from the last
            i -= 1
        while i < grid.size - 2 and x[j] >= grid[i + 1]:
            i += 1
        t = (x[j] - grid[i]) / (grid[i + 1] - grid[i])
        below += t < -_ROUNDING
        above += t > 1 + _ROUNDING
        nodes[j] = i
        shares[j] = 0.0 if t < _ROUNDING else 1.0 if t > 1 - _ROUNDING else t
    return nodes, shares, below, above


@kernel
def slopes(grid: Floats, values: Floats, of: Floats) -> Floats:
    """The slope at each node of the parabola through three feasible nodes.

    It is cut to three times the smaller secant, and to zero at a turn, which keeps the cubics
    between nodes from overshooting. ``values`` decide the cuts, and the rule that results is
    applied to ``of``: the values themselves, or a small change in them.
    """
    n, out = grid.size, np.zeros(values.shape)
    per_width, blend = np.empty(n - 1), np.empty(n - 1)
    for i in range(n - 1):
        per_width[i] = 1 / (grid[i + 1] - grid[i])
        blend[i] = (grid[i + 1] - grid[i]) / (grid[i + 1] - grid[max(i - 1, 0)])
    for r in range(values.shape[0]):
        for i in range(n):
            left = i > 0 and values[r, i - 1] > WORST
            right = i < n - 1 and values[r, i + 1] > WORST
            if values[r, i] < WORST or not (left or right):
                continue
            if left and right:
                near, far, weight = i - 1, i, blend[i]
            elif right and i < n - 2 and values[r, i + 2] > WORST:
                near, far, weight = i, i + 1, 2 - blend[i + 1]
            elif left and i > 1 and values[r, i - 2] > WORST:
                near, far, weight = i - 1, i - 2, 1 + blend[i - 1]
            else:
                near, far, weight = i - left, i - left, 1.0
            a = (values[r, near + 1] - values[r, near]) * per_width[near]
            b = (values[r, far + 1] - values[r, far]) * per_width[far]
            on_a, on_b, slope = weight, 1 - weight, weight * a + (1 - weight) * b
            if left and right and a * b <= 0:
                continue
            if not (left and right) and 3 * slope * a <= a * a:  # an end keeps its secant's sign
                on_a, on_b = 1 / 3, 0.0
            elif abs(slope) > 3 * abs(a):
                on_a, on_b = 3.0, 0.0
            elif left and right and abs(slope) > 3 * abs(b):
                on_a, on_b = 0.0, 3.0
            out[r, i] = on_a * per_width[near] * (of[r, near + 1] - of[r, near])
            out[r, i] += on_b * per_width[far] * (of[r, far + 1] - of[r, far])
    return out


@inlined
def cubic(t: float, width: float, low: float, high: float, start: float, end: float) -> float:
    """Hermite's cubic from ``low`` to ``high``, with the slopes ``start`` and ``end``."""
    s = 1 - t
    return s * s * ((1 + 2 * t) * low + t * width * start) + t * t * (
        (1 + 2 * s) * high - s * width * end
    )


@kernel
def read(
    grid: Floats, table: Floats, slope: Floats, rows: Ints, weights: Floats, node: Ints, t: Floats
) -> Floats:
    """The table at each point: cubic along a row, and linear between rows."""
    out = np.zeros(t.shape)
    for r in range(t.shape[0]):
        for k in range(rows.shape[1]):
            row, weight = rows[r, k], weights[r, k]
            for j in range(t.shape[1] if weight else 0):
                i = node[r, j]
                out[r, j] += weight * cubic(
                    t[r, j],
                    grid[i + 1] - grid[i],
                    table[row, i],
                    table[row, i + 1],
                    slope[row, i],
                    slope[row, i + 1],
                )
    return out


@kernel
def scatter(
    table: Floats, rows: Ints, weights: Floats, node: Ints, t: Floats, mass: Floats
) -> None:
    """Add each point's mass to the nodes around it, by the lottery that keeps its mean."""
    own = t.shape[0] > 1  # whether a point has its own place in each of its rows
    for r in range(mass.shape[0]):
        for k in range(rows.shape[1]):
            row, weight, place = rows[r, k], weights[r, k], k * own
            for j in range(mass.shape[1] if weight else 0):
                i, moving = node[place, r, j], weight * mass[r, j]
                table[row, i] += moving * (1 - t[place, r, j])
                table[row, i + 1] += moving * t[place, r, j]


@kernel
def gather(table: Floats, rows: Ints, weights: Floats, node: Ints, t: Floats) -> Floats:
    """What each point expects of the table from the same lottery."""
    own, out = t.shape[0] > 1, np.zeros((t.shape[1], t.shape[2]))
    for r in range(out.shape[0]):
        for k in range(rows.shape[1]):
            row, weight, place = rows[r, k], weights[r, k], k * own
            for j in range(out.shape[1] if weight else 0):
                i, share = node[place, r, j], t[place, r, j]
                out[r, j] += weight * ((1 - share) * table[row, i] + share * table[row, i + 1])
    return out


@kernel
def logit(options: Floats, noise: Floats) -> Floats:
    """Turn the values of options (rows) into their chances, and return the choice's value."""
    count, size = options.shape
    best, total = np.empty(size), np.zeros(size)
    for j in range(size):
        best[j] = options[0, j]
    for k in range(1, count):
        for j in range(size):
            best[j] = max(best[j], options[k, j])
    for k in range(count):
        for j in range(size):
            gap, scale = options[k, j] - best[j], noise[j if noise.size > 1 else 0]
            if gap == 0:  # without noise, a tie goes to the first
                options[k, j] = 1.0 if scale > 0 or total[j] == 0 else 0.0
            else:
                options[k, j] = math.exp(gap / scale) if gap > _NEGLIGIBLE * scale else 0.0
            total[j] += options[k, j]
    for j in range(size):
        if total[j] != 1:
            best[j] += noise[j if noise.size > 1 else 0] * math.log(total[j])
    for k in range(count):
        for j in range(size):
            options[k, j] /= total[j]
    return best
