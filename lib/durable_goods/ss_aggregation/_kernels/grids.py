"""Where the nodes go, and how much work one compiled call may do."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from durable_goods import checks
from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.reporting import tracked

_BATCH = 10_000_000  # nodes times steps: a fraction of a second, after which Ctrl-C is heard


def mesh(
    lower: float,
    upper: float,
    returns: tuple[float, float],
    spacing: float,
    split: int,
    periods: int,
) -> tuple[Floats, Ints]:
    """Nodes at most ``spacing / split`` apart, and the return points' places among inner nodes."""
    width, resets = upper - lower, list(returns)
    cells = split * (width / spacing + 3)
    checks.fits_in_memory(f"{periods:,} periods on {cells:,.0f} cells", 32 * cells * (periods + 5))
    if abs(resets[0] - resets[1]) < 1e-10 * width:
        resets[1] = resets[0]  # there is no room for cells between them
    knots = list(pairwise(sorted({lower, *resets, upper})))
    counts = [split * math.ceil((1 - 1e-9) * (b - a) / spacing) for a, b in knots]
    pieces = [a + (b - a) / n * np.arange(n) for (a, b), n in zip(knots, counts, strict=True)]
    grid = np.concatenate([*pieces, [upper]])
    return grid, np.searchsorted(grid, resets) - 1


def batches(periods: int, steps: int, nodes: int, progress: bool) -> Iterator[tuple[slice, int]]:
    """Which periods to follow next, and for how many steps. A long period comes in parts."""
    most_steps = max(1, _BATCH // nodes)
    stride = max(1, most_steps // (steps + 2))  # factoring costs about two steps
    for first in tracked(range(0, periods, stride), progress, f"{nodes:,} nodes", "batches"):
        for done in range(0, steps, most_steps):
            yield slice(first, first + stride), min(most_steps, steps - done)
