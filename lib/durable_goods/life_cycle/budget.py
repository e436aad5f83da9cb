r"""The household's budget, written once.

The solver, the borrowing limit, the grid, the distribution, the simulator and the estates all call
:func:`cash`, so an edit to it, such as a tax, reaches them all. It may be any rising function of
income, plus a straight line in saving and the durable.
"""

from typing import TypeVar

import numpy as np

from durable_goods.life_cycle._kernels.table import Parameters
from durable_goods.life_cycle.model import Model
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import formula

Goods = TypeVar("Goods", float, Floats)


def earnings(model: Model, wage: float) -> Floats:
    """Labour income, with a row for each age and a column for each productivity state."""
    return wage * np.outer(model.efficiency, model.productivity.states)


@formula
def wear(p: Parameters, durable: Goods) -> Goods:
    """What a stock of durables loses in a year."""
    return p.depreciation * durable


@formula
def cash(p: Parameters, income: Goods | float, saving: Goods, durable: Goods) -> Goods:
    """What a household can spend, given its income and the portfolio that it chose last year.

    Total ``saving`` is financial assets plus the ``durable``. It is as if the household banked it
    all, and rented the durable for the interest forgone and the wear.
    """
    rent = p.interest_rate * durable + wear(p, durable)
    return income + (1 + p.interest_rate) * saving - rent


@formula
def saving_for(p: Parameters, wanted_cash: float, income: float, durable: float) -> float:
    """The saving at which :func:`cash` is ``wanted_cash``."""
    return (wanted_cash - cash(p, income, 0.0, durable)) / p.interest_factor


def durable_spending(p: Parameters, durable: Floats) -> Floats:
    """The purchases that lead to these stocks, from none at birth. The last axis is age."""
    brought = np.insert(durable[..., :-1], 0, 0.0, axis=-1)
    return durable - (brought - wear(p, brought))


def with_slopes(p: Parameters, typical_income: float) -> Parameters:
    """The same parameters, with the return on saving and the user cost read off :func:`cash`."""
    nothing = cash(p, 0.0, 0.0, 0.0)
    factor, cost = cash(p, 0.0, 1.0, 0.0) - nothing, nothing - cash(p, 0.0, 0.0, 1.0)
    for saving, durable in typical_income * np.array([[-0.5, 0.1], [30, 10]]):
        gain = cash(p, typical_income, saving, durable) - cash(p, typical_income, 0.0, 0.0)
        if abs(gain - factor * saving + cost * durable) > 1e-8 * factor * typical_income:
            raise ValueError(
                "budget.cash must be a straight line in saving and the durable, with slopes that "
                "do not depend on income: the method divides saving between them on that basis"
            )
    return p._replace(interest_factor=factor, user_cost=cost)
