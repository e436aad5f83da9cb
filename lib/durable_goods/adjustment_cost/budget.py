"""What the adjustment cost adds to the budget and the law of motion of ``buffer_stock/budget.py``.

Both methods, the distribution, the simulation and the rules for grids call these, so an edit here
reaches them all. A fixed cost, for one, goes in :func:`cost_of_adjusting`.

The nested method's grid needs the stock and the wealth that are carried on to be proportional to
the choices, and a unit of equity to take a unit of cash.
"""

import numpy as np

from durable_goods.adjustment_cost.model import Terms
from durable_goods.buffer_stock.budget import Amount, carried, cash_on_hand, outlay
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import formula


@formula
def cost_of_adjusting(p: Terms, stock: Amount) -> Amount:
    """χn: what a household loses by changing the stock that it inherited."""
    return p.cost * stock


@formula
def carry(p: Terms, equity: Amount, durable: Amount) -> tuple[Amount, Amount]:
    """The wealth Rq + ζk and the stock (1 - δ)k that these choices carry into the next period."""
    return carried(p, equity, durable), p.survival * durable


@formula
def arrive(wealth: Amount, held: Amount, growth: Amount, income: Amount) -> tuple[Amount, Amount]:
    """The cash on hand x and the inherited stock n that the shocks make of what was carried."""
    return cash_on_hand(wealth, growth, income), held / growth


@formula
def nondurable(
    p: Terms, cash: Amount, stock: Amount, adjusts: Amount, equity: Amount, durable: Amount
) -> Amount:
    """c = x - dχn - θk - q: what is left to eat."""
    return cash - adjusts * cost_of_adjusting(p, stock) - outlay(p, equity, durable)


def adjusting_is_free(p: Terms, stocks: Floats) -> bool:
    """Whether it is so at all these stocks. Keeping is then just one of an adjuster's options."""
    return not np.any(cost_of_adjusting(p, stocks))
