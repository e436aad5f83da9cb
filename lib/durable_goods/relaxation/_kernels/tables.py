"""How the tables of time iteration are read."""

from typing import NamedTuple

import numpy as np

from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import inlined_in_place
from durable_goods.numerics.interpolation import split


class Grid(NamedTuple):
    """Income and expenditure are evenly spaced. The square root of assets is, too.

    Income is in goods, and the other two in units of steady expenditure.
    """

    income: Floats
    spending: Floats
    assets: Floats


@inlined_in_place
def place(nodes: Floats, x: float) -> float:
    """The fractional index of x among evenly spaced nodes."""
    return (x - nodes[0]) * (1 / (nodes[1] - nodes[0]))


@inlined_in_place
def look_up(table: Floats, grid: Grid, income_at: float, spending: float, assets: float) -> float:
    """A table between its nodes, or continued in straight lines. ``income_at`` is a place."""
    below, above, up = split(income_at, len(table))
    low = _at_one_income(table[below], grid, spending, assets) if up != 1 else 0.0
    high = _at_one_income(table[above], grid, spending, assets) if up != 0 else 0.0
    return (1 - up) * low + up * high


@inlined_in_place
def _at_one_income(table: Floats, grid: Grid, spending: float, assets: float) -> float:
    nodes = grid.assets
    j, next_j, _ = split(np.sqrt(assets * (1 / nodes[1])), len(nodes))
    up = (assets - nodes[j]) / (nodes[next_j] - nodes[j])
    if len(grid.spending) == 1:
        return table[0, j] + up * (table[0, next_j] - table[0, j])
    i, next_i, along = split(place(grid.spending, spending), len(grid.spending))
    low = table[i, j] + up * (table[i, next_j] - table[i, j])
    high = table[next_i, j] + up * (table[next_i, next_j] - table[next_i, j])
    return low + along * (high - low)
