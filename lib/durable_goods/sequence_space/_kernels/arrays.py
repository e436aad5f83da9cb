"""The tuples of arrays that kernels take. One over states has the axes (stock, income, equity)."""

from typing import NamedTuple

import numpy as np

from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import inlined_in_place


class Grid(NamedTuple):
    """The nodes. Without a durable there is one stock, of zero."""

    durable: Floats
    income: Floats
    equity: Floats
    proceeds: Floats  # what an adjuster has after selling and repaying, before its earnings
    chain: Floats  # the chances of next quarter's income (columns), given this quarter's
    has_durable: bool
    slide: int  # the nodes by which a keeper's stock falls in a quarter
    step: float  # from one stock to the next, in logs


class Values(NamedTuple):
    """A value, and its slope."""

    value: Floats
    slope: Floats


class Knots(NamedTuple):
    """The endogenous grids, by this quarter's stock, income and choice of equity."""

    cash: Floats  # at which the Euler equation makes that choice
    value: Floats  # of having that cash
    slope: Floats  # of the value in cash, which is marginal utility


class Rules(NamedTuple):
    """A quarter's choices. A place such as 3.25 is a quarter of the way from node 3 to node 4."""

    hazard: Floats  # by state
    keeper_place: Floats  # on the equity grid, by state
    seller_place: Floats  # on the grid of proceeds, by stock and equity
    size_share: Floats  # by new stock, income and proceeds
    buyer_place: Floats  # on the equity grid, likewise


class BuyerRows(NamedTuple):
    """Room for step 3 to work on one income, by proceeds."""

    worth: Floats  # of buying, with a row for each size
    weight: Floats  # in the logit, likewise
    cash: Floats
    best: Floats  # the highest worth
    total: Floats  # of the weights


class OwnerRows(NamedTuple):
    """Room for steps 4 and 5 to work on one stock and income, by equity."""

    cash: Floats
    adjust: Floats  # the value of adjusting, less the hassle
    adjust_slope: Floats
    odds: Floats  # of taking the worse of keeping and adjusting


class Workspace(NamedTuple):
    """What the steps of one quarter hand to each other, and their room to work."""

    knots: Knots
    adjusting: Values  # by income and proceeds
    keeping: Values  # by state
    rules: Rules
    buyer_rows: BuyerRows
    owner_rows: OwnerRows


def shape(grid: Grid) -> tuple[int, int, int]:
    return grid.durable.size, grid.income.size, grid.equity.size


def blank_values(grid: Grid) -> Values:
    return Values(*np.empty((2, *shape(grid))))


def workspace(grid: Grid) -> Workspace:
    (stocks, incomes, nodes), points = shape(grid), grid.proceeds.size
    states, buyers = shape(grid), (stocks, incomes, points)
    blank = np.empty if grid.has_durable else np.zeros  # or nobody would fill in the buyers' rules
    by_state = np.empty((5, *states))
    return Workspace(
        Knots(*by_state[:3]),
        Values(*np.empty((2, incomes, points))),
        Values(*by_state[3:]),
        Rules(*map(blank, (states, states, (stocks, nodes), buyers, buyers))),
        BuyerRows(*np.empty((2, stocks, points)), *np.empty((3, points))),
        OwnerRows(*np.empty((4, nodes))),
    )


@inlined_in_place
def hermite(t: float, rise: float, first: float, last: float) -> tuple[float, float]:
    """The cubic that climbs by ``rise`` over [0, 1] with these end slopes, and its slope, at t."""
    square, cube = 3 * rise - 2 * first - last, first + last - 2 * rise
    return t * (first + t * (square + t * cube)), first + t * (2 * square + 3 * t * cube)
