r"""The buffer-stock household, when changing the durable costs a share of the old one.

In units of permanent income, a household that chose voluntary equity :math:`q_-` and the stock
:math:`k_-` arrives with cash on hand :math:`x = (Rq_- + \zeta k_-) / \Gamma + y` and the inherited
stock :math:`n = (1 - \delta) k_- / \Gamma`. If it keeps that stock, :math:`x = c + \theta n + q`.
If it adjusts, :math:`x - \chi n = c + \theta k + q`. Either way :math:`q \ge 0`.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from durable_goods import buffer_stock, checks
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.utility import omitted_constant, utility

_LEAST_COST = 1e-9  # the inaction that a smaller cost causes is narrower than any grid can resolve


class Terms(NamedTuple):
    """The numbers that the kernels need."""

    down_payment: float
    interest_factor: float
    equity_return: float
    survival: float
    cost: float
    risk_aversion: float


@dataclass(frozen=True)
class Model:
    """A household and its cost of adjustment. The defaults are Luengo-Prado and Farr's (2001).

    Args:
        household: Preferences, prices, credit terms and income.
        cost: χ (the papers write ϕ), the share of the inherited durable lost in changing it.

    Raises:
        ValueError: If ``cost`` is outside [0, 1], or lifetime utility is not finite.
    """

    household: buffer_stock.Model = field(default_factory=buffer_stock.Model)
    cost: float = 0.05

    def __post_init__(self) -> None:
        checks.instance_of("household", self.household, buffer_stock.Model)
        checks.fraction_field(self, "cost", at_least=0, at_most=1)
        value_discount = self.household.value_discount
        if not value_discount < 1:
            raise ValueError(
                "household breaks the condition for finite utility, discount * "
                f"E[(GN)^(1 - risk_aversion)] < 1: the left side is {value_discount:.6g}. Keeping "
                "and adjusting are compared by their values, so those must be finite. Lower "
                f"discount below {self.household.discount / value_discount:.6g}."
            )


def terms(model: Model) -> Terms:
    """Flatten ``model`` for the kernels."""
    h = model.household
    return Terms(
        h.down_payment,
        h.interest_factor,
        h.equity_return,
        1 - h.depreciation,
        model.cost if model.cost >= _LEAST_COST else 0.0,
        h.risk_aversion,
    )


def services(model: Model, durable: Floats) -> Floats:
    """φu(k) for each durable node, as a column."""
    h = model.household
    return h.durable_weight * np.array([[utility(k, h.risk_aversion)] for k in durable])


def omitted_value(model: Model) -> float:
    """The part of W that is due to the constant which ``utility`` leaves out near γ = 1.

    It is the same in every state, so it changes no choice, but it would swamp their differences.
    """
    h = model.household
    each_period = (1 + h.durable_weight) * omitted_constant(h.risk_aversion)
    return each_period * h.value_discount / (1 - h.value_discount)
