r"""A household with income risk, a down payment, a resale cost and a smooth hazard of adjusting.

Time is in quarters, and mean income is one. In each quarter:

1. The household arrives with last quarter's stock :math:`k_-` and voluntary equity
   :math:`q_- \ge 0`, so its financial assets are :math:`a_- = q_- - (1 - \theta_{t-1}) k_-`. It
   learns its income state :math:`e`, and has :math:`b = Y_t e + \tau_t + (1 + r_{t-1}) a_-`.
2. It draws a logistic taste for adjusting, and keeps :math:`(1 - \delta) k_-` or adjusts.
3. An adjuster sells, has :math:`x = b + (1 - s_t)(1 - \chi)(1 - \delta) k_-`, draws a taste for
   each size, and pays :math:`(\theta_t - s_t) k` for the one that it picks.
4. It divides the cash that is left between the nondurable :math:`c` and equity :math:`q`, and
   enjoys :math:`u(c) + \varphi u(k)`.

These budgets are written once, in ``budget.py``.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.markov import MarkovChain, rouwenhorst
from durable_goods.sequence_space import budget

INPUTS = ("income", "transfer", "subsidy", "down_payment", "rate")
"""What can change over time: Y, τ, s, θ and r."""

OUTPUTS = ("nondurable", "durable_spending", "durable", "equity", "assets", "frequency")
"""What is added up over households. Stocks are those chosen in the quarter."""


@dataclass(frozen=True)
class Model:
    """Preferences, prices and credit terms, by the quarter. It is a teaching model, and no paper's.

    The default discount, durable weight and hassle give net assets of about one quarter's income,
    12% of spending on durables, and a purchase every five years.

    Args:
        discount: β.
        risk_aversion: γ. One is log utility.
        durable_weight: φ. With zero there is no durable, and equity is the only asset.
        depreciation: δ, the share of the durable lost each quarter.
        cost: χ, the share of the durable's value lost when it is sold.
        hassle: κ, the utility lost by adjusting.
        timing_noise: σ, the scale of the taste for adjusting, in utility. Near zero the household
            follows an (S,s) rule. As σ and κ grow together, it adjusts at random.
        size_noise: σ_k, the scale of the taste for each size, in utility.
        down_payment: θ, the share of the durable that cannot be borrowed.
        interest_rate: r, a quarter, on savings and on debt.
        income_persistence: The quarterly autocorrelation of log income.
        income_sd: The standard deviation of log income across households.
        income_states: The number of states in Rouwenhorst's chain.
        income_chain: Any chain for e, in levels, to replace the last three. Its states are put in
            rising order and scaled to a long-run mean of one, which is the unit of account. If
            some never reach others, as with permanent types, ``initial`` gives their shares.

    Raises:
        ValueError: If an argument is outside its range, the household is too patient to have a
            target for its wealth, or selling the durable would not repay the loan on it.
    """

    discount: float = 0.9722
    risk_aversion: float = 2.0
    durable_weight: float = 0.425
    depreciation: float = 0.05
    cost: float = 0.05
    hassle: float = 1.14
    timing_noise: float = 0.2
    size_noise: float = 0.03
    down_payment: float = 0.2
    interest_rate: float = 0.005
    income_persistence: float = 0.966
    income_sd: float = 0.5
    income_states: int = 5
    income_chain: MarkovChain | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        checks.fraction_field(self, "discount", above=0, below=1)
        checks.number_field(self, "risk_aversion", above=0)
        checks.number_field(self, "durable_weight", at_least=0)
        checks.fraction_field(self, "depreciation", above=0, below=1)
        checks.fraction_field(self, "cost", at_least=0, below=1)
        checks.number_field(self, "hassle", at_least=0)
        checks.number_field(self, "timing_noise", above=0)
        checks.number_field(self, "size_noise", above=0)
        checks.fraction_field(self, "down_payment", at_least=0, at_most=1)
        checks.fraction_field(self, "interest_rate", above=-1)
        checks.fraction_field(self, "income_persistence", above=-1, below=1)
        checks.fraction_field(self, "income_sd", at_least=0, at_most=2, doubt_from=2)
        states = checks.count("income_states", self.income_states, at_most=25)
        object.__setattr__(self, "income_states", states)
        if self.income_chain is not None:
            object.__setattr__(self, "income_chain", _in_our_units(self.income_chain))
            names = "income_persistence", "income_sd", "income_states"
            checks.ignored(Model, "with an income_chain", **{k: getattr(self, k) for k in names})
        if self.patience >= 1:
            raise ValueError(
                f"discount * (1 + interest_rate) must be below 1, not {self.patience:.6g}: such a "
                "household saves without limit. Both are quarterly. Lower discount below "
                f"{self.discount / self.patience:.6g}, or lower interest_rate."
            )
        if self.has_durable and self.user_cost <= 1e-14:
            raise ValueError(
                f"interest_rate + depreciation must be positive, not "
                f"{self.interest_rate + self.depreciation:g}: otherwise the durable is free to hold"
            )
        if self.has_durable and self.down_payment < self.lowest_down_payment - 1e-14:
            raise ValueError(
                f"down_payment must be at least {self.lowest_down_payment:.4g}, not "
                f"{self.down_payment:g}: otherwise selling the durable does not repay the loan on "
                "it, and a household can be left with no feasible choice. Raise down_payment, or "
                "lower cost, depreciation or interest_rate."
            )

    @property
    def has_durable(self) -> bool:
        """Whether the household wants a durable at all."""
        return self.durable_weight > 0

    @property
    def patience(self) -> float:
        """β(1 + r), which must be below one."""
        return self.discount * budget.gross_return(budget.steady_terms(self))

    @property
    def user_cost(self) -> float:
        """(r + δ) / (1 + r): the cost today of holding a unit of the durable for a quarter."""
        terms = budget.steady_terms(self)
        return 1 - budget.depreciated(terms, 1.0) / budget.gross_return(terms)

    @property
    def resale_value(self) -> float:
        """(1 - χ)(1 - δ): what a unit of last quarter's stock sells for."""
        return budget.resale(budget.steady_terms(self), 1.0)

    @property
    def lowest_down_payment(self) -> float:
        """The θ at which selling the durable just repays the largest loan on it."""
        return self._breaking_even("last_down_payment")

    @property
    def largest_subsidy(self) -> float:
        """The s at which it does so. A subsidy lowers the price of used durables too."""
        return self._breaking_even("subsidy")

    @property
    def frictionless_ratio(self) -> float:
        """The ratio of durable to nondurable that a household free of all frictions would hold."""
        with np.errstate(over="ignore"):
            return float(np.power(self.durable_weight / self.user_cost, 1 / self.risk_aversion))

    @property
    def income(self) -> MarkovChain:
        """The chain for e, in levels with a mean of one."""
        if self.income_chain is not None:
            return self.income_chain
        innovation = self.income_sd * math.sqrt(1 - self.income_persistence**2)
        logs = rouwenhorst(self.income_states, self.income_persistence, innovation)
        levels = np.exp(logs.states)
        return MarkovChain(levels / (logs.initial @ levels), logs.transition, logs.initial)

    def _breaking_even(self, term: str) -> float:
        """The value of one of the terms at which a seller with no equity is left with nothing."""
        terms = budget.steady_terms(self)
        at_zero, at_one = (
            budget.seller_proceeds(terms._replace(**{term: x}), 1.0, 0.0) for x in (0.0, 1.0)
        )
        return at_zero / (at_zero - at_one)


def _in_our_units(chain: MarkovChain) -> MarkovChain:
    """The chain in rising order, started from its long run, with a mean of one."""
    checks.instance_of("income_chain", chain, MarkovChain)
    if chain.states.min() <= 0:
        raise ValueError(
            f"income_chain must have positive states, not {chain.states.min():g}. If the chain is "
            "for log income, pass chain.exp(mean=1)."
        )
    shares = _long_run(chain)
    mean, order = shares @ chain.states, np.argsort(chain.states, kind="stable")
    if abs(mean - 1) > 0.01:
        warn(
            f"income_chain has a long-run mean of {mean:.4g}, and is divided by it, since mean "
            "income is the unit of account. To change its level, give transition a permanent "
            "change in income.",
            InputWarning,
        )
    settled = abs(mean - 1) < 1e-12 and np.allclose(shares, chain.initial, rtol=0, atol=1e-12)
    if settled and (np.diff(chain.states) >= 0).all():  # so that replace() changes no digit
        return chain
    return MarkovChain(chain.states[order] / mean, chain.transition[order][:, order], shares[order])


def _long_run(chain: MarkovChain) -> Floats:
    """Where ``initial`` ends up. Staying put half the time changes nothing, but damps any cycle."""
    steps = (np.eye(chain.states.size) + chain.transition) / 2
    for _ in range(50):
        steps = steps @ steps
        steps /= steps.sum(axis=1, keepdims=True)
    return chain.initial @ steps
