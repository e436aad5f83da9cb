"""Where the nodes go. ``adequacy.py`` judges whether there are enough."""

import math
from typing import NamedTuple

import numpy as np

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.sequence_space import budget
from durable_goods.sequence_space._kernels.arrays import Grid
from durable_goods.sequence_space.budget import Terms
from durable_goods.sequence_space.model import Model

_LONGEST_STEP = 0.06
_BYTES_PER_STATE = 200
_CROWDING_NODES = 80


class Settings(NamedTuple):
    """The arguments of ``solve`` that fix a grid."""

    nodes: int
    splits: int
    max_equity: float
    min_durable: float
    max_durable: float


def first_settings(model: Model, nodes: int) -> Settings:
    """Bounds well beyond the stocks that the poorest and richest would hold without frictions."""
    if not model.has_durable:
        return Settings(nodes, 1, 64.0, 0.0, 0.0)
    terms, luck, ratio = budget.steady_terms(model), model.income.states, model.frictionless_ratio
    if not 1e-100 < ratio < 1e100:
        raise ValueError(
            f"with risk_aversion={model.risk_aversion:g} and durable_weight="
            f"{model.durable_weight:g}, households would want only one of the goods. Raise "
            "risk_aversion, or bring durable_weight nearer to the durable's user cost."
        )
    stocks = budget.earnings(terms, luck) * ratio / (1 + model.user_cost * ratio)
    affordable = budget.buyer_cash(terms, luck[0], 0.0, 0.0) / budget.money_down(terms)
    lowest = min(stocks[0] / 3, 0.4 * max(affordable, 1e-9))
    splits = math.ceil(_decay(terms) / _LONGEST_STEP)
    return Settings(nodes, splits, 64.0, _rounded(lowest), _rounded(2.5 * stocks[-1]))


def build(model: Model, settings: Settings) -> Grid:
    terms, income = budget.steady_terms(model), model.income
    slide, step, first, last = 0, 0.0, 0, 0
    if model.has_durable:
        slide, step = settings.splits, _decay(terms) / settings.splits
        first = math.floor(math.log(settings.min_durable) / step)
        last = max(math.ceil(math.log(settings.max_durable) / step), first + 2 * slide)
    stocks, incomes, nodes = last - first + 1, income.states.size, settings.nodes
    checks.fits_in_memory(
        f"a grid of {stocks:,} stocks, {incomes} incomes and nodes={nodes:,}",
        _BYTES_PER_STATE * stocks * incomes * nodes,
    )
    durable = np.exp(step * np.arange(first, last + 1)) * model.has_durable
    bend = 0.45 * budget.earnings(terms, income.states[0])
    richest = budget.seller_proceeds(terms, durable[-1], settings.max_equity)
    equity = _bent(settings.max_equity, bend, nodes)
    top = max(richest, 1.25 * settings.max_equity + durable[-1])  # with room for a rate to rise
    proceeds = _bent(top, 2 * bend, 3 * nodes // 4)
    levels, chain = np.array(income.states), np.array(income.transition)
    return Grid(durable, levels, equity, proceeds, chain, model.has_durable, slide, step)


def crowded_equity(terms: Terms, grid: Grid) -> Floats:
    """More nodes of equity, of which the first are far closer to zero."""
    stocks, nodes = grid.durable.size, grid.equity.size + _CROWDING_NODES
    checks.fits_in_memory(
        f"the share at the limit, which takes {nodes:,} nodes and {stocks:,} stocks,",
        _BYTES_PER_STATE * stocks * grid.income.size * nodes,
    )
    return _bent(grid.equity[-1], 0.02 * budget.earnings(terms, grid.income[0]), nodes)


def same(first: Grid, second: Grid) -> bool:
    names = "durable", "income", "equity"
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in names)


def _decay(terms: Terms) -> float:
    """A quarter's depreciation, in logs."""
    return -math.log(budget.depreciated(terms, 1.0))


def _rounded(bound: float) -> float:
    """A power of √2, so that nearby calibrations share a grid."""
    return 2 ** (round(2 * math.log2(bound)) / 2)


def _bent(top: float, bend: float, nodes: int) -> Floats:
    """Nodes from zero that are even below the bend, and even in logs above it."""
    return bend * np.expm1(np.linspace(0, math.log1p(top / bend), nodes))
