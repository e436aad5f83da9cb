"""The tuples that kernels take. An array over states has the axes (stock, income, equity)."""

from typing import NamedTuple

import numpy as np

from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import inlined_in_place
from durable_goods.sequence_space.model import Model

CASH, VALUE, SLOPE = range(3)
"""The first axis of a plan: each node's endogenous cash, and the value and its slope there."""


class Parameters(NamedTuple):
    discount: float
    risk_aversion: float
    durable_weight: float
    undepreciated: float
    resale_value: float
    hassle: float
    timing_noise: float
    size_noise: float


class Terms(NamedTuple):
    """What households face in one quarter. This quarter's rate acts only through the next."""

    income: float
    transfer: float
    subsidy: float
    down_payment: float
    last_down_payment: float
    last_rate: float


class Grid(NamedTuple):
    """The nodes. A keeper's stock slides down exactly ``slide`` of them, each ``step`` in logs.

    ``proceeds`` are what an adjuster has after selling and repaying, before this quarter's income.
    """

    durable: Floats
    income: Floats
    equity: Floats
    proceeds: Floats
    chain: Floats
    slide: int
    step: float


class Rules(NamedTuple):
    """A quarter's choices. A place such as 3.25 is a quarter of the way from node 3 to node 4."""

    hazard: Floats  # by state
    keeper_place: Floats  # on the equity grid, by state
    seller_place: Floats  # on the grid of proceeds, by stock and equity
    size_share: Floats  # by new stock, income and proceeds
    buyer_place: Floats  # on the equity grid, likewise


class Workspace(NamedTuple):
    """What the parts of a backward step hand to each other."""

    adjusting: Floats  # its value and slope, by income and proceeds
    value: Floats  # of arriving with one stock, by income and equity
    slope: Floats  # likewise, before interest
    by_equity: Floats  # spare rows
    by_proceeds: Floats


def parameters(model: Model) -> Parameters:
    preferences = model.discount, model.risk_aversion, model.durable_weight
    tastes = model.hassle, model.timing_noise, model.size_noise
    return Parameters(*preferences, 1 - model.depreciation, model.resale_value, *tastes)


def steady_terms(model: Model) -> Terms:
    return Terms(1.0, 0.0, 0.0, model.down_payment, model.down_payment, model.interest_rate)


def shape(grid: Grid) -> tuple[int, int, int]:
    return grid.durable.size, grid.income.size, grid.equity.size


def blank_rules(grid: Grid) -> Rules:
    stocks, incomes, nodes = states = shape(grid)
    buyers = stocks, incomes, grid.proceeds.size
    blank = np.empty if grid.slide else np.zeros  # without a durable, nobody fills in the buyers'
    return Rules(*map(blank, (states, states, (stocks, nodes), buyers, buyers)))


def workspace(grid: Grid) -> Workspace:
    incomes, nodes, points = grid.income.size, grid.equity.size, grid.proceeds.size
    shapes = (2, incomes, points), (incomes, nodes), (incomes, nodes), (3, nodes), (3, points)
    return Workspace(*map(np.empty, shapes))


@inlined_in_place
def hermite(t: float, rise: float, first: float, last: float) -> tuple[float, float]:
    """The cubic that climbs by ``rise`` over [0, 1] with these end slopes, and its slope, at t."""
    square, cube = 3 * rise - 2 * first - last, first + last - 2 * rise
    return t * (first + t * (square + t * cube)), first + t * (2 * square + 3 * t * cube)
