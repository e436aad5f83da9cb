"""The nested method's nodes: states, arrivals, and the adjusters' cash."""

import math
from typing import NamedTuple

import numpy as np

from durable_goods import checks
from durable_goods.adjustment_cost.budget import (
    adjusting_is_free,
    carry,
)
from durable_goods.adjustment_cost.model import Model, terms
from durable_goods.buffer_stock.budget import carried, cash_on_hand, outlay
from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.interpolation import geometric_grid

_CASH_NODES_PER_RATIO = 4
_BYTES_PER_STATE, _BYTES_PER_PLACE = 300, 8
_LEAST_SURVIVAL = 1e-12  # keeps the logarithm finite when the durable lasts one period


class Grid(NamedTuple):
    ratio: Floats  # q / k
    durable: Floats
    shocked: Floats  # k / Γ, for each row of arrivals
    kept: Ints  # the durable node that it inherits, which cannot be kept if it is off the grid
    shifts: Floats  # the rows from a state to its arrival, for each Γ
    income: Floats
    cash: Floats


def make_grid(model: Model, ratio: Floats, low: float, high: float, step: float) -> Grid:
    """Stocks from ``low`` to ``high``, at most ``step`` apart in logs."""
    p, income = terms(model), model.household.income
    survival, incomes = max(carry(p, 0.0, 1.0)[1], _LEAST_SURVIVAL), income.transitory_values
    # If the step divides the median fall in ln k, ageing alone needs no interpolation.
    drift = abs(math.log(survival) - income.growth)
    step = drift / math.ceil(drift / step) if drift > step / 2 else step
    shifts = np.round(np.log(survival / income.growth_values) / step, 9)
    rows, first = math.ceil(math.log(high / low) / step) + 1, math.floor(shifts.min())
    checks.fits_in_memory(
        f"a grid of {ratio.size:,} x {rows:,} nodes",
        (rows + np.ptp(shifts)) * ratio.size * (_BYTES_PER_STATE + income.nodes * _BYTES_PER_PLACE),
    )
    kept = np.arange(first, rows + math.ceil(shifts.max()))
    durable, shocked = low * np.exp(step * np.arange(rows)), low * np.exp(step * kept) / survival
    richest = max(carried(p, ratio[-1] * shocked[-1], k) for k in (0.0, shocked[-1]))
    most, worst = cash_on_hand(richest, 1.0, incomes[-1]), cash_on_hand(0.0, 1.0, incomes[0])
    cash = outlay(p, 0.0, low) + geometric_grid(most, worst / 2, _CASH_NODES_PER_RATIO * ratio.size)
    if adjusting_is_free(p, durable):
        kept = np.full(kept.size, -1)
    return Grid(ratio, durable, shocked, kept, shifts - first, incomes, cash)


def resampled(value: Floats, old: Grid, new: Grid) -> Floats:
    """A ``value`` on the ``old`` grid, made finite and carried over to the ``new``."""
    value = np.maximum(value, value[np.isfinite(value)].min())
    for before, after in (np.log(old.durable), np.log(new.durable)), (old.ratio, new.ratio):
        place = np.interp(after, before, np.arange(before.size))
        below = np.minimum(place.astype(int), before.size - 2)
        share = (place - below)[:, None]
        value = ((1 - share) * value[below] + share * value[below + 1]).T
    return np.ascontiguousarray(value)
