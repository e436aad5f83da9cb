"""The budget and the law of motion, in units of permanent income.

Every solver, simulation and rule for grids calls these, with or without an adjustment cost, so an
edit here reaches them all. A tax on income, for one, goes in :func:`cash_on_hand`.

The first-order conditions in ``euler.py`` are derived for the slopes θ, R and ζ. To change a slope,
edit the property of :class:`~.model.Model` that gives it. ``solve`` refuses a budget that
disagrees with them.
"""

from typing import Any, Protocol

from durable_goods.numerics.compiled import formula

Amount = Any  # a number in a kernel, or an array in NumPy


class Prices(Protocol):
    """θ, R and ζ, which a model has, and so do the tuples that stand for it in kernels."""

    @property
    def down_payment(self) -> float: ...
    @property
    def interest_factor(self) -> float: ...
    @property
    def equity_return(self) -> float: ...


@formula
def cash_on_hand(wealth: Amount, growth: Amount, income: Amount) -> Amount:
    """x = w / Γ + e: what a household has once the shocks have arrived."""
    return wealth / growth + income


@formula
def outlay(p: Prices, equity: Amount, durable: Amount) -> Amount:
    """θk + q: the cash that these choices take. The rest goes on the nondurable."""
    return p.down_payment * durable + equity


@formula
def carried(p: Prices, equity: Amount, durable: Amount) -> Amount:
    """w = Rq + ζk: the wealth that they carry into the next period."""
    return p.interest_factor * equity + p.equity_return * durable
