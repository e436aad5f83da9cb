r"""A household that buys a nondurable and a durable good, and must pay part of the durable in cash.

In units of permanent income, it divides cash on hand as :math:`x = c + \theta k + q`, where
voluntary equity :math:`q` may not be negative. It carries :math:`w = Rq + \zeta k` into the next
period, with :math:`\zeta = 1 - \delta - R(1 - \theta)`, and then has :math:`x' = w / \Gamma + e`.
Utility is :math:`u(c) + \varphi u(k)`, with constant relative risk aversion :math:`\gamma`.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.buffer_stock.income import Income


@dataclass(frozen=True)
class Model:
    """Preferences, prices and credit terms. The defaults are those of Luengo-Prado and Farr (2001).

    Args:
        down_payment: θ, the share of the durable that cannot be borrowed, from 0 to 1.
        interest_rate: R - 1, on savings and on debt.
        depreciation: δ, the share of the durable lost each period.
        discount: β.
        risk_aversion: γ. One is log utility.
        durable_weight: φ, the weight of the durable in utility.
        income: The income process.

    Raises:
        ValueError: If an argument is outside its range or an existence condition fails.
    """

    down_payment: float = 0.2
    interest_rate: float = 0.02
    depreciation: float = 0.085
    discount: float = 1 / 1.05
    risk_aversion: float = 2.0
    durable_weight: float = 0.795
    income: Income = field(default_factory=Income)

    def __post_init__(self) -> None:
        checks.fraction_field(self, "down_payment", at_least=0, at_most=1)
        checks.fraction_field(self, "interest_rate", above=-1)
        checks.fraction_field(self, "depreciation", at_least=0, at_most=1)
        checks.fraction_field(self, "discount", above=0, below=1)
        checks.number_field(self, "risk_aversion", above=0)
        checks.number_field(self, "durable_weight", above=0)
        checks.instance_of("income", self.income, Income)
        if self.user_cost <= 0:
            raise ValueError(
                f"interest_rate + depreciation must be positive, not "
                f"{self.interest_rate + self.depreciation:g}: otherwise the durable's user cost "
                "is not positive, holding it is free, and no stock is large enough"
            )
        if not self.patience < 1:
            raise ValueError(
                "the impatience condition, discount * (1 + interest_rate) * "
                f"E[(GN)^-risk_aversion] < 1, fails: the left side is {self.patience:.6g} with "
                f"risk_aversion={self.risk_aversion:g}. The solvers rely on it to keep wealth "
                "bounded. It is sufficient for that and not necessary, so this household may still "
                f"have a target. Lower discount below {self.discount / self.patience:.6g}, or "
                "lower interest_rate or the permanent shocks, or raise income growth. Permanent "
                "shocks count for more the higher risk_aversion is."
            )

    @property
    def interest_factor(self) -> float:
        """R."""
        return 1 + self.interest_rate

    @property
    def user_cost(self) -> float:
        """1 - (1 - δ) / R: the cost today of holding a unit of the durable for one period."""
        return (self.interest_rate + self.depreciation) / self.interest_factor

    @property
    def equity_return(self) -> float:
        """ζ = 1 - δ - R(1 - θ): what a fully mortgaged unit of the durable is worth a period on."""
        return self.interest_factor * (self.down_payment - self.user_cost)

    @property
    def unconstrained_ratio(self) -> float:
        """Ω: the ratio of nondurable to durable when the constraint is slack."""
        return (self.user_cost / self.durable_weight) ** (1 / self.risk_aversion)

    @property
    def patience(self) -> float:
        """βR E[Γ^-γ], which must be below one."""
        return self.discount * self.interest_factor * self._growth_moment(-self.risk_aversion)

    @property
    def value_discount(self) -> float:
        """β E[Γ^(1-γ)]. Lifetime utility is finite when this is below one."""
        return self.discount * self._growth_moment(1 - self.risk_aversion)

    @property
    def limiting_mpc(self) -> float:
        """The share of its wealth that a very rich, unconstrained household uses up each period."""
        log_growth = math.log(self.discount * self.interest_factor) / self.risk_aversion
        return 1 - math.exp(min(log_growth - math.log(self.interest_factor), 0.0))

    def _growth_moment(self, power: float) -> float:
        with np.errstate(over="ignore"):
            return float(np.mean(self.income.growth_values**power))

    def conditions(self) -> pd.DataFrame:
        """The existence conditions, each as a value that should be below one.

        The first two are enforced. If only the third fails, utility is infinite, and the rules
        that the solvers return are the limit of the rules for longer and longer finite lives.
        """
        values = {
            "impatience: βR E[(GN)^-ρ]": self.patience,
            "positive user cost: ψ / R": 1 - self.user_cost,
            "finite utility: β E[(GN)^(1-ρ)]": self.value_discount,
        }
        table = pd.DataFrame({"value": values})
        return table.assign(holds=table["value"] < 1)


def representative_agent(model: Model | None = None) -> Model:
    """The same household, with the aggregate shock as its only risk."""
    model = Model() if model is None else model
    checks.instance_of("model", model, Model)
    return replace(model, income=replace(model.income, sd_permanent=0.0, sd_transitory=0.0))
