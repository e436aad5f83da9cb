"""Reading values between the nodes of a table, and sharing households among those nodes.

A table has a row for each combination of its other states, and a column for each node of its
liquid state. Points come in rows too. Row ``r`` of the points lies between the table's rows
``rows[r]``, with ``weights[r]``, and each point is the share ``t`` of the way on from its ``node``.
Every kernel writes into arrays that it is given.
"""

import math

import numpy as np

from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import in_place, inlined_in_place

INFEASIBLE = -1e200
"""The value of what cannot be done. It is finite, so that a chance of zero cancels it."""

WORST = -1e100
"""Any value below this has some chance of the infeasible in it."""

ROUNDING = 1e-9
"""A point that is this share of a cell from a node is on it."""

_NEGLIGIBLE = -37.0  # the log of a chance that is lost in rounding


def spacing(grid: Floats) -> Floats:
    """Three rows: the nodes, one over each cell's width, and a parabola's weight on the left."""
    width = np.append(np.diff(grid), 1.0)
    return np.stack([grid, 1 / width, width / (width + np.roll(width, 1))])


@in_place
def locate(grid: Floats, x: Floats, node: Ints, share: Floats) -> tuple[int, int]:
    """Each point's node and share, clipped to the grid, and how many lie below and above it."""
    i = below = above = 0
    for j in range(x.size):
        while i > 0 and x[j] < grid[i]:  # neighbouring points are close, so walk from the last
            i -= 1
        while i < grid.size - 2 and x[j] >= grid[i + 1]:
            i += 1
        t = (x[j] - grid[i]) / (grid[i + 1] - grid[i])
        below += t < -ROUNDING
        above += t > 1 + ROUNDING
        node[j], share[j] = i, 0.0 if t < ROUNDING else 1.0 if t > 1 - ROUNDING else t
    return below, above


@in_place
def _awkward_slope(axis: Floats, values: Floats, i: int) -> tuple[int, int, float, float]:
    """:func:`_slope` at the end of a run of feasible nodes, or where it must be cut."""
    n = values.size
    left = i > 0 and values[i - 1] > WORST
    right = i < n - 1 and values[i + 1] > WORST
    if values[i] < WORST or not (left or right):
        return min(i, n - 2), min(i, n - 2), 0.0, 0.0
    if left and right:
        near, far, weight = i - 1, i, axis[2, i]
    elif right and i < n - 2 and values[i + 2] > WORST:
        near, far, weight = i, i + 1, 2 - axis[2, i + 1]
    elif left and i > 1 and values[i - 2] > WORST:
        near, far, weight = i - 1, i - 2, 1 + axis[2, i - 1]
    else:
        near, far, weight = i - left, i - left, 1.0
    a = (values[near + 1] - values[near]) * axis[1, near]
    b = (values[far + 1] - values[far]) * axis[1, far]
    slope, on_a, on_b = weight * a + (1 - weight) * b, weight, 1 - weight
    if left and right and a * b <= 0:
        on_a, on_b = 0.0, 0.0
    elif not (left and right) and 3 * slope * a <= a * a:  # an end keeps its secant's sign
        on_a, on_b = 1 / 3, 0.0
    elif abs(slope) > 3 * abs(a):
        on_a, on_b = 3.0, 0.0
    elif left and right and abs(slope) > 3 * abs(b):
        on_a, on_b = 0.0, 3.0
    return near, far, on_a * axis[1, near], on_b * axis[1, far]


@inlined_in_place
def _slope(axis: Floats, values: Floats, i: int) -> tuple[int, int, float, float]:
    """The slope at a node of the parabola through three, as two cells and weights on their rises.

    It is cut to three times the smaller secant, and to zero at a turn, which keeps the cubics
    between nodes from overshooting.
    """
    if 0 < i < values.size - 1:
        a, b = (
            (values[i] - values[i - 1]) * axis[1, i - 1],
            (values[i + 1] - values[i]) * axis[1, i],
        )
        if 0 < a < 3 * b and b < 3 * a and values[i - 1] > WORST:
            return i - 1, i, axis[2, i] * axis[1, i - 1], (1 - axis[2, i]) * axis[1, i]
    return _awkward_slope(axis, values, i)


@in_place
def slopes(axis: Floats, table: Floats, out: Floats) -> None:
    """The slope at every node."""
    for r in range(table.shape[0]):
        values = table[r]
        for i in range(values.size):
            near, far, on_near, on_far = _slope(axis, values, i)
            near, far = max(near, 0), max(far, 0)  # spares a test for negative indices
            rises = values[near + 1] - values[near], values[far + 1] - values[far]
            out[r, i] = on_near * rises[0] + on_far * rises[1]


@inlined_in_place
def hermite(t: float, width: float) -> tuple[float, float, float, float]:
    """A cubic's weights on the values at a cell's two ends, and on the slopes there."""
    s = 1 - t
    return s * s * (1 + 2 * t), t * t * (1 + 2 * s), s * s * t * width, -t * t * s * width


@inlined_in_place
def cubic(grid: Floats, values: Floats, slope: Floats, i: int, t: float) -> float:
    low, high, left, right = hermite(t, grid[i + 1] - grid[i])
    return (low * values[i] + high * values[i + 1]) + (left * slope[i] + right * slope[i + 1])


@in_place
def read(
    grid: Floats,
    table: Floats,
    slope: Floats,
    rows: Ints,
    weights: Floats,
    node: Ints,
    t: Floats,
    out: Floats,
) -> None:
    """Add the table at each point: cubic along a row, and linear between rows."""
    for r in range(out.shape[0]):
        for k in range(rows.shape[1]):
            values, tilts, weight = table[rows[r, k]], slope[rows[r, k]], weights[r, k]
            for j in range(out.shape[1] if weight else 0):
                out[r, j] += weight * cubic(grid, values, tilts, node[0, r, j], t[0, r, j])


@in_place
def linearise(
    axis: Floats,
    table: Floats,
    rows: Ints,
    weights: Floats,
    node: Ints,
    t: Floats,
    first: Ints,
    taps: Floats,
) -> None:
    """Write each point's cubic as weights, or taps, on four entries of the flattened table.

    The slopes are themselves linear in the values. ``taps`` comes holding any further weights on
    the two slopes, in its first two places. With no ``t``, those are all that there is.
    """
    n, own = table.shape[1], node.shape[0] > 1
    for r in range(rows.shape[0]):
        for k in range(rows.shape[1]):
            row, weight, place = rows[r, k], weights[r, k], k * own
            values = table[row]
            for j in range(node.shape[2]):
                i, tap = np.int64(node[place, r, j]), taps[k, r, j]
                low = high = left = right = 0.0
                if t.size:
                    low, high, left, right = hermite(t[place, r, j], axis[0, i + 1] - axis[0, i])
                left, right = weight * (left + tap[0]), weight * (right + tap[1])
                first[k, r, j] = max(min(row * n + i - 1, table.size - 4), 0)
                shift = row * n - np.int64(first[k, r, j])
                tap[0] = tap[1] = tap[2] = tap[3] = 0.0
                tap[i + shift], tap[i + shift + 1] = weight * low, weight * high
                for end in range(2):
                    on_slope = right if end else left
                    if on_slope:
                        near, far, on_near, on_far = _slope(axis, values, int(i + end))
                        if on_near or on_far:
                            tap[near + shift] -= on_slope * on_near
                            tap[near + shift + 1] += on_slope * on_near
                            tap[far + shift] -= on_slope * on_far
                            tap[far + shift + 1] += on_slope * on_far


@in_place
def apply_taps(first: Ints, taps: Floats, table: Floats, out: Floats) -> None:
    """Weigh the table by flattened taps. If there are several sets for each point, add them up."""
    for start in range(0, first.size, out.size):
        starts, four = first[start:], taps[4 * start :]
        for j in range(out.size):
            i = starts[j]
            total = four[4 * j] * table[i] + four[4 * j + 1] * table[i + 1]
            total += four[4 * j + 2] * table[i + 2] + four[4 * j + 3] * table[i + 3]
            out[j] = total + out[j] if start else total


@in_place
def scatter(
    table: Floats, rows: Ints, weights: Floats, node: Ints, t: Floats, mass: Floats
) -> None:
    """Add each point's mass to the nodes around it, by the lottery that keeps its mean."""
    own = t.shape[0] > 1  # whether a point has its own place in each of its rows
    for r in range(mass.shape[0]):
        for k in range(rows.shape[1]):
            into, weight, masses = table[rows[r, k]], weights[r, k], mass[r]
            nodes, shares = node[k * own, r], t[k * own, r]
            for j in range(masses.size if weight else 0):
                if masses[j]:
                    i, moving = nodes[j], weight * masses[j]
                    upper = moving * shares[j]
                    into[i] += moving - upper
                    into[i + 1] += upper


@in_place
def gather(table: Floats, rows: Ints, weights: Floats, node: Ints, t: Floats, out: Floats) -> None:
    """Add what each point expects of the table from the same lottery."""
    own = t.shape[0] > 1
    for r in range(out.shape[0]):
        for k in range(rows.shape[1]):
            values, weight = table[rows[r, k]], weights[r, k]
            nodes, shares = node[k * own, r], t[k * own, r]
            for j in range(out.shape[1] if weight else 0):
                i, share = nodes[j], shares[j]
                out[r, j] += weight * ((1 - share) * values[i] + share * values[i + 1])


@in_place
def logit(options: Floats, noise: Floats, best: Floats, total: Floats) -> None:
    """Turn the values of options (rows) into their chances. ``best`` gets the choice's value."""
    count, size = options.shape
    for j in range(size):
        best[j], total[j] = options[0, j], 0.0
    for k in range(1, count):
        for j in range(size):
            best[j] = max(best[j], options[k, j])
    for k in range(count):
        for j in range(size):
            gap = options[k, j] - best[j]
            if gap == 0:  # without noise, a tie goes to the first
                chance = 1.0 if noise[j] > 0 or total[j] == 0 else 0.0
            else:
                chance = math.exp(gap / noise[j]) if gap > _NEGLIGIBLE * noise[j] else 0.0
            options[k, j] = chance
            total[j] += chance
    for j in range(size):
        if total[j] != 1:
            best[j] += noise[j] * math.log(total[j])
            total[j] = 1 / total[j]
    for k in range(count):
        for j in range(size):
            options[k, j] *= total[j]
