"""Choose the nested method's grid: first its bounds, then how fine it must be."""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from durable_goods.adjustment_cost._kernels.nested_grid import make_grid, resampled
from durable_goods.adjustment_cost.budget import (
    arrive,
    carry,
    nondurable,
)
from durable_goods.adjustment_cost.distribution import UnsettledError, typical_stock
from durable_goods.adjustment_cost.iteration import Settings
from durable_goods.adjustment_cost.model import Model, terms
from durable_goods.adjustment_cost.nested import Nested, solve_on_grid
from durable_goods.adjustment_cost.solution import Solution
from durable_goods.buffer_stock.budget import cash_on_hand
from durable_goods.errors import ConvergenceError
from durable_goods.numerics.interpolation import geometric_grid
from durable_goods.numerics.refinement import settle

RATIO_NODES = (28, 42, 64, 110, 190, 330, 570)
MOST_REFINEMENTS = len(RATIO_NODES) - 1
_STEPS = (0.024, 0.012, 0.006, 0.0036, 0.0022, 0.0013, 0.0008)  # in ln k
_MOST_WIDENINGS = 15
_TAIL = 1e-6  # the share of households that may lie beyond what we call the occupied range
_ROOM = 1.2  # the least factor between the occupied range and each edge of the grid
_MOST_STATES = 1_000_000  # the grid after one this large takes minutes, and must be asked for
_STOCK_PER_FREQUENCY = 0.01 / 0.003
_LARGE_STOCK = 15.0  # beyond this, accuracy in the mean stock is relative


class _Bounds(NamedTuple):
    low: float
    high: float
    top_ratio: float
    usual_ratio: float


def solve_nested(
    model: Model, settings: Settings, accuracy: float, refinements: int | None, margin: float
) -> Solution:
    """Refine the grid until the frequency of adjustment and the mean stock settle."""
    bounds, coarse = _find_bounds(model, settings, margin)
    stock_unit = _STOCK_PER_FREQUENCY * max(1, coarse.mean_durable / _LARGE_STOCK)
    # Two grids can agree by sharing a node, so a large stock gets short steps from the start.
    shrink = min(1, 1.3 * accuracy * stock_unit / (coarse.mean_durable * _STEPS[2]))
    frequencies = [coarse.adjustment_frequency]

    def finer_grids(bounds: _Bounds, solution: Solution, last: int) -> Iterator[Solution]:
        for level in range(1, last + 1):
            if refinements is None and len(frequencies) > 2 and solution.mass.size > _MOST_STATES:
                return
            size = RATIO_NODES[level], shrink * _STEPS[level]
            try:
                bounds, solution = _solve_with_room(model, bounds, size, settings, solution, margin)
            except UnsettledError:
                if level == last:
                    raise
                continue
            frequencies.append(solution.adjustment_frequency)
            yield solution

    def gap(coarser: Solution, finer: Solution) -> float:
        # With few distinct shocks the frequency wanders, and two grids may agree by chance.
        spread = np.ptp(frequencies[-3:]) / (2 if finer.mass.shape[1] == RATIO_NODES[-1] else 0.75)
        stock = max(abs(finer.mean_durable - coarser.mean_durable), _sticking(finer)) / stock_unit
        return max(spread, 2 * abs(frequencies[-1] - frequencies[-2]), 2 * stock)

    if refinements is not None:
        return [coarse, *finer_grids(bounds, coarse, refinements)][-1]
    advice = "Loosen it, or fix the grid with refinements."
    if _sticking(coarse):
        advice += " With so little risk, households can stick at a node."
    return settle(finer_grids(bounds, coarse, MOST_REFINEMENTS), gap, accuracy, advice)


def _find_bounds(model: Model, settings: Settings, margin: float) -> tuple[_Bounds, Solution]:
    """Widen a coarse grid until households keep clear of its edges, then fit it around them."""
    stock = typical_stock(model)
    ratio = 0.3 + 0.5 / stock
    bounds = _Bounds(min(stock / 4, _safe_stock(model)), 2.5 * stock, 4 * ratio, ratio / 4)
    for ratio_nodes in RATIO_NODES[: MOST_REFINEMENTS + 1]:
        try:
            _, solution = _solve_with_room(model, bounds, (ratio_nodes, _STEPS[0]), settings)
        except UnsettledError as error:
            # Nodes far apart trap the rich, whose shocks are too small to take them to the next.
            unsettled = error
        else:
            return _around(model, _occupied(solution), margin), solution
    raise unsettled


def _solve_with_room(
    model: Model,
    bounds: _Bounds,
    size: tuple[int, float],
    settings: Settings,
    solution: Solution | None = None,
    margin: float = 1.5,
) -> tuple[_Bounds, Solution]:
    """Start from an earlier ``solution``, and widen the grid while households come near an edge."""
    for _ in range(_MOST_WIDENINGS):
        ratio = geometric_grid(bounds.top_ratio, bounds.usual_ratio, size[0])
        grid = make_grid(model, ratio, bounds.low, bounds.high, size[1])
        guess = np.zeros((grid.durable.size, ratio.size))
        if solution is not None:
            old = cast(Nested, solution._chain)
            guess = resampled(old.value, old.grid, grid)
        solution = solve_on_grid(model, grid, guess, settings)
        used = _occupied(solution)
        fill = bounds.low / used.low, used.high / bounds.high, used.top_ratio / bounds.top_ratio
        if _ROOM * max(fill) < 1:
            return bounds, solution
        bounds = _around(model, used, margin, bounds)
    raise ConvergenceError(
        f"households still reach the edge of a grid with stocks from {bounds.low:.3g} to "
        f"{bounds.high:.3g}. Try a less patient household, smaller shocks or a smaller cost."
    )


def _sticking(solution: Solution) -> float:
    """How far the mean stock may be off because households stay within about a cell of the grid.

    Risk spreads households over many cells, and their errors cancel. Without it they come to rest
    at one node of cash, and two grids can happen to have a node in the same wrong place.
    """
    grid, mass = cast(Nested, solution._chain).grid, solution.mass.sum(axis=1)
    cell = math.log(max(grid.durable[1] / grid.durable[0], grid.cash[-1] / grid.cash[-2]))
    stuck = np.cov(np.log(grid.durable), aweights=mass.clip(0), ddof=0) < cell**2
    return cell * solution.mean_durable if stuck else 0.0


def _safe_stock(model: Model) -> float:
    """A stock so small that its owner can always sell it and buy another like it."""
    p, income = terms(model), model.household.income
    worst = income.transitory_values[0]

    def spare(durable: float) -> float:
        cash, stock = arrive(*carry(p, 0.0, durable), income.growth_values, worst)
        return nondurable(p, cash, stock, True, 0.0, durable).min()

    # Go half way to the stock that would leave nothing, or some way if a fixed cost takes it all.
    room = max(spare(0.0), 0.1 * cash_on_hand(0.0, 1.0, worst))
    return 0.5 * room / max(spare(0.0) - spare(1.0), 1e-9)


def _occupied(solution: Solution) -> _Bounds:
    """The range of stocks and ratios in which all but a sliver of households live."""
    mass, stocks = solution.mass, solution.durable_grid
    ratios = solution.equity_nodes[0] / stocks[0]
    low, high = stocks[np.searchsorted(mass.sum(axis=1).cumsum(), [_TAIL, 1 - _TAIL])]
    top, usual = ratios[np.searchsorted(mass.sum(axis=0).cumsum(), [1 - _TAIL, 0.9])]
    return _Bounds(low, high, top, usual)


def _around(model: Model, occupied: _Bounds, margin: float, old: _Bounds | None = None) -> _Bounds:
    """Bounds that leave room around ``occupied``, and are no narrower than ``old``."""
    middle = math.sqrt(occupied.low * occupied.high)
    low = min(occupied.low / (1.6 * margin), _safe_stock(model))
    high = occupied.high * 1.6 * margin
    top = margin * (2 * occupied.top_ratio + 1 / middle)
    if old is not None:
        low, high, top = min(low, old.low), max(high, old.high), max(top, old.top_ratio)
    return _Bounds(low, high, top, occupied.usual_ratio / 5 + 0.03 / middle)
