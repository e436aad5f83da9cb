"""The last step of either method: where households spend their time in the long run."""

import numpy as np

from durable_goods.adjustment_cost.iteration import Chain
from durable_goods.adjustment_cost.model import Model
from durable_goods.buffer_stock.budget import cash_on_hand
from durable_goods.errors import ConvergenceError
from durable_goods.numerics.arrays import Floats

_STAY = 0.15  # holding back some mass each step damps the cycle of replacement
_MOST_PUSHES = 100_000
_PUSHES_A_CHECK = 8


class UnsettledError(ConvergenceError):
    """The distribution of households is still moving. On a coarse grid, the grid may be why."""


def typical_stock(model: Model) -> float:
    """The stock of a household that rents freely and spends its median income."""
    h = model.household
    return cash_on_hand(0.0, 1.0, h.income.median_transitory) / (
        h.unconstrained_ratio + h.user_cost
    )


def newcomers(chain: Chain, value: Floats) -> Floats:
    """All mass on the feasible state nearest to a typical stock and no equity."""
    distance = np.abs(chain.durable - typical_stock(chain.model)) + chain.equity
    mass = np.zeros_like(value)
    mass.flat[np.where(np.isfinite(value), distance, np.inf).argmin()] = 1.0
    return mass


def ergodic_mass(
    chain: Chain, start: Floats, tolerance: float, most_pushes: int = _MOST_PUSHES
) -> Floats:
    """Push ``start`` forward until less than ``tolerance`` of it moves in a period."""
    mass = start
    for step in range(most_pushes):
        moved = chain.push(mass)
        if step % _PUSHES_A_CHECK == 0 and np.abs(moved - mass).sum() < tolerance:
            return moved / moved.sum()
        mass = moved + _STAY * (mass - moved)
    raise UnsettledError(
        f"the distribution of households did not settle in {most_pushes:,} periods. Try a less "
        "patient household, larger shocks or faster depreciation."
    )
