"""A model and its rules as the plain numbers and arrays that compiled code takes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from durable_goods.buffer_stock.budget import carried, cash_on_hand, outlay
from durable_goods.buffer_stock.model import Model
from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import kernel
from durable_goods.numerics.utility import marginal_utility

# Below this the constrained condition divides rounding error by θ, so θ = 0 is more accurate.
_NEGLIGIBLE_DOWN_PAYMENT = 1e-8
Points = tuple[Floats, Floats, Floats, float]  # cash, c and k at the nodes, and k*


class Parameters(NamedTuple):
    down_payment: float
    interest_factor: float
    user_cost: float
    equity_return: float
    ratio: float
    risk_aversion: float
    durable_weight: float
    discount: float
    aggregate: Floats
    permanent: Floats
    transitory: Floats
    growth: Floats


class Outlook(NamedTuple):
    """What M(w) is computed from: a piecewise cubic, and the shocks to average it over."""

    breaks: Floats
    coefficients: Floats
    growth: Floats
    weights: Floats  # β Γ^-γ times the probability of one (Γ, e) pair
    transitory: Floats
    near: Ints  # the piece on which each pair of shocks last landed


class Grid(NamedTuple):
    nodes: int  # on each side of the threshold
    reach: float  # the cash that the rules must cover
    wealth: Floats  # where the expectation is tabulated


class Iterate(NamedTuple):
    """Where a method stopped, converged or not. The rules are piecewise cubics on ``breaks``."""

    breaks: Floats
    nondurable: Floats
    durable: Floats
    threshold: float
    change: float
    steps: int


def parameters(model: Model) -> Parameters:
    if 0 < model.down_payment < _NEGLIGIBLE_DOWN_PAYMENT:
        model = replace(model, down_payment=0)
    income = model.income
    prices = model.down_payment, model.interest_factor, model.user_cost, model.equity_return
    tastes = model.unconstrained_ratio, model.risk_aversion, model.durable_weight, model.discount
    shocks = income.aggregate_values, income.permanent_values, income.transitory_values
    p = Parameters(*prices, *tastes, *shocks, income.growth_values)
    _require_slopes(p)
    return p


def _require_slopes(p: Parameters) -> None:
    """Refuse an edit to the budget that the first-order conditions would not follow."""
    income = float(p.transitory[0])
    for q, k in (0.3, 0.0), (0.0, 2.0), (50.0, 20.0):
        wealth = carried(p, q, k)
        gaps = (
            outlay(p, q, k) - p.down_payment * k - q,
            wealth - p.interest_factor * q - p.equity_return * k,
            cash_on_hand(wealth, 2.0, income) - cash_on_hand(0.0, 1.0, income) - wealth / 2,
        )
        if max(map(abs, gaps)) > 1e-9 * (1 + abs(wealth)):
            raise ValueError(
                "the functions in buffer_stock/budget.py do not have the slopes for which the "
                "first-order conditions are derived. Change θ, R or ζ in Model, put a lump sum in "
                "cash_on_hand, or use adjustment_cost with cost=0, which needs no such conditions."
            )


@kernel
def outlook(p: Parameters, breaks: Floats, rule: Floats, growth: Floats, income: Floats) -> Outlook:
    """Next year's nondurable rule, with the shocks ``growth`` and ``income`` still to come."""
    near, weights = np.zeros((growth.size, income.size), np.int64), np.empty(growth.size)
    for g, factor in enumerate(growth):
        weights[g] = p.discount * marginal_utility(factor, p.risk_aversion) / near.size
    return Outlook(breaks, rule, growth, weights, income, near)
