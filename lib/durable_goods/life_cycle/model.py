r"""Overlapping generations that buy durables and borrow against them.

A household of age :math:`j` with financial assets :math:`a`, durables :math:`k` and productivity
:math:`e` has the budget :math:`c + a' + k' = w \ell_j e + R a + (1 - \delta) k + \tau`.
It enjoys the stock that it brought into the year: utility is
:math:`\tilde c^{1-\gamma} / (1 - \gamma)`, with
:math:`\tilde c = [(1 - \varphi) c^b + \varphi (k + \underline{k})^b]^{1/b}`. It is born with
nothing, and what it leaves at death is shared among the living as the transfer :math:`\tau`.
"""

from dataclasses import dataclass, field, fields
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.arrays import ComparedByValue, Floats
from durable_goods.numerics.markov import MarkovChain

# The paper cites Hansen (1993) and prints no values. These knots come from public code for later
# life-cycle models that use his profile, and have not been checked against his article.
_EFFICIENCY = {20: 1.0, 23: 1.2158, 30: 1.6952, 40: 1.9606, 50: 1.9777, 60: 1.9007, 64: 1.6396}


def _survival() -> Floats:
    lines = Path(__file__).with_name("life_table.csv").read_text("utf-8").splitlines()
    deaths = [float(line.split(",")[1]) for line in lines if line[:1].isdigit()]
    return 1 - np.append(deaths, 1.0)


def _efficiency() -> Floats:
    return np.interp(np.arange(20, 101), list(_EFFICIENCY), list(_EFFICIENCY.values()), right=0.0)


def _productivity() -> MarkovChain:
    transition = [[0.75, 0.24, 0.01], [0.19, 0.62, 0.19], [0.01, 0.24, 0.75]]
    return MarkovChain([0.57, 0.93, 1.51], transition, [0.31, 0.38, 0.31])


@dataclass(frozen=True)
class NoDefault:
    """Lend as much as the household would repay in every one of next year's productivity states.

    A defaulter loses its debt and its durables, and may borrow again at once. As in the paper,
    every state counts, however unlikely, so the limit does not depend on today's state.
    """


@dataclass(frozen=True)
class Collateral:
    """Lend up to a fixed share of the durable.

    Args:
        loan_to_value: 1 - θ, one minus the down payment, from 0 (no borrowing) to 1. Above 0.999 it
            is solved as 1, which is nearer the truth than a grid that misses the down payment.
    """

    loan_to_value: float = 0.8

    def __post_init__(self) -> None:
        checks.fraction_field(self, "loan_to_value", at_least=0, at_most=1)


@dataclass(frozen=True, eq=False, repr=False)
class Model(ComparedByValue):
    """The economy of Fernández-Villaverde and Krueger (2002).

    The defaults are the values that they print. They print no ``durable_floor``, ``survival`` or
    ``efficiency``, so those defaults are stand-ins. ``Model()`` is not the calibration of the
    book's chapters and scorecard, which is ``Model(durable_floor=1e-6, fallback_services=0.1)``.

    Args:
        discount: β. Lives are finite, so it may exceed one.
        nondurable_weight: 1 - φ. One is the economy without durables.
        risk_aversion: γ. One is log utility.
        ces_exponent: b, below one. The elasticity of substitution is ξ = 1 / (1 - b), and zero is
            Cobb-Douglas.
        durable_floor: k̲, the services enjoyed with no durables. It sets the pain of default, and
            so matters a great deal under :class:`NoDefault`. The default is inferred: with it,
            the paper's discount factor gives about the paper's interest rate.
        capital_share: α, in the production function :math:`A^\\alpha L^{1-\\alpha}`.
        capital_depreciation: δ_A.
        durable_depreciation: δ.
        survival: π, the chance of living another year, one entry an age. The last is 0. The default
            is the Social Security Administration's table for U.S. women in 1980, ages 20 to 100.
        efficiency: ℓ, mean labour efficiency, one entry an age. The default is zero from 65. Here
            and in ``survival``, a Series that is labelled by age is read by its labels.
        productivity: The chain for e, in levels. Newborns draw from its ``initial``.
        constraint: :class:`NoDefault` or :class:`Collateral`.
        bequests: ``"with_returns"`` shares out estates after a year's interest and depreciation,
            which clears the goods market. ``"as_printed"`` leaves both out, as the paper does.
        first_age: The label of the first age.
        fallback_services: k₀, services that only newborns and defaulters enjoy, for one year and on
            top of ``durable_floor``. They soften default without displacing anyone's durables, so
            the floor can be negligible. That the paper means this is the book's inference. Under
            :class:`NoDefault`, nobody may choose a portfolio that is worse than default, even one
            without debt: for a stock well below k₀, the limit is above zero.
    """

    discount: float = 0.9375
    nondurable_weight: float = 0.81
    risk_aversion: float = 2.0
    ces_exponent: float = 0.0
    durable_floor: float = 0.1
    capital_share: float = 0.3
    capital_depreciation: float = 0.1125
    durable_depreciation: float = 0.0857
    survival: Floats = field(default_factory=_survival)
    efficiency: Floats = field(default_factory=_efficiency)
    productivity: MarkovChain = field(default_factory=_productivity)
    constraint: NoDefault | Collateral = NoDefault()
    bequests: str = "with_returns"
    first_age: int = 20
    fallback_services: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        checks.number_field(self, "discount", above=0)
        checks.fraction_field(self, "nondurable_weight", above=0, at_most=1)
        checks.number_field(self, "risk_aversion", above=0)
        checks.number_field(self, "ces_exponent", below=1)
        checks.number_field(self, "durable_floor", at_least=0)
        checks.number_field(self, "fallback_services", at_least=0)
        checks.fraction_field(self, "capital_share", above=0, below=1)
        checks.fraction_field(self, "capital_depreciation", at_least=0, at_most=1)
        checks.fraction_field(self, "durable_depreciation", at_least=0, at_most=1)
        checks.one_of("bequests", self.bequests, ("with_returns", "as_printed"))
        checks.count("first_age", self.first_age, at_least=0)
        checks.instance_of("productivity", self.productivity, MarkovChain)
        if self.durable_floor == 0 and self.nondurable_weight < 1:
            raise ValueError("durable_floor must be above 0, because newborns have no durables")
        if self.productivity.states.min() <= 0:
            raise ValueError(
                f"productivity must have positive states, not {self.productivity.states.min():g}. "
                "If the chain is for log productivity, pass chain.exp(mean=1)."
            )
        if not isinstance(self.constraint, NoDefault | Collateral):
            raise ValueError(
                f"constraint must be NoDefault() or Collateral(...), not {self.constraint!r:.80}"
            )
        self._check_ages()
        if self.discount > 1 + 20 / self.survival.size:  # the shorter the life, the more is sane
            hint = "It is a factor: 0.96 is 96%, and a rate of 5% is 1 / 1.05."
            warn(f"discount is {self.discount:g}, which is far above one. {hint}", InputWarning)

    def _check_ages(self) -> None:
        for name in ("survival", "efficiency"):
            values = by_age(name, getattr(self, name), self.first_age)
            object.__setattr__(self, name, checks.array(name, values, frozen=True))
        survival, efficiency = self.survival, self.efficiency
        if survival.size != efficiency.size or survival.size < 2:
            raise ValueError(
                "survival and efficiency must each have one entry an age, for at least two ages, "
                f"not {survival.size} and {efficiency.size}"
            )
        if survival.max() > 2:
            checks.fraction("survival", survival.max(), at_most=1)  # for its hint about per cent
        if survival[-1] != 0:
            raise ValueError(f"the last entry of survival must be 0, not {survival[-1]:g}")
        if survival[:-1].min() <= 0 or survival.max() > 1:
            raise ValueError("survival must be above 0 and at most 1 at every age but the last")
        if efficiency.min() < 0 or efficiency.max() == 0:
            raise ValueError("efficiency must be at least 0 at every age, and above 0 at some age")

    def __repr__(self) -> str:
        shown = {each.name: repr(getattr(self, each.name)) for each in fields(self)}
        shown["survival"] = shown["efficiency"] = f"<{self.survival.size} ages>"
        shown["productivity"] = f"<{self.productivity.states.size} states>"
        return f"Model({', '.join(f'{name}={text}' for name, text in shown.items())})"

    @property
    def ages(self) -> range:
        """The ages, from ``first_age``."""
        return range(self.first_age, self.first_age + self.survival.size)

    @property
    def population(self) -> Floats:
        """Each age's share of the living, μ."""
        alive = np.append(1.0, self.survival[:-1]).cumprod()
        return alive / alive.sum()

    @property
    def mean_labour(self) -> Floats:
        """The efficiency units that the average household of each age supplies."""
        return _mean_labour(self).copy()

    @property
    def labour(self) -> float:
        """The efficiency units for each person alive, L."""
        return float(self.population @ self.mean_labour)

    def capital_intensity(self, interest_rate: float = 0.04) -> float:
        """The capital for each efficiency unit, A / L, that firms rent at this interest rate."""
        rate = checks.fraction("interest_rate", interest_rate, above=-self.capital_depreciation)
        return firms(self, rate)[0]

    def wage(self, interest_rate: float = 0.04) -> float:
        """The wage for an efficiency unit that firms pay at this interest rate."""
        rate = checks.fraction("interest_rate", interest_rate, above=-self.capital_depreciation)
        return firms(self, rate)[1]


@lru_cache(maxsize=8)  # every trial price asks again, and a model must keep no state of its own
def _mean_labour(model: Model) -> Floats:
    chain = model.productivity
    return model.efficiency * (chain.distributions(model.survival.size) @ chain.states)


def by_age(name: str, values: ArrayLike, first_age: int) -> ArrayLike:
    """A Series in the order of the ages that label it. Anything else is in that order already."""
    if not isinstance(values, pd.Series) or list(values.index) == list(range(len(values))):
        return values
    ages = range(first_age, first_age + len(values))
    if set(values.index) == set(ages):
        return values.loc[list(ages)]
    warn(
        f"{name} is labelled from {values.index[0]} to {values.index[-1]}, but its rows are taken "
        f"in order as the ages {ages[0]} to {ages[-1]}. Set first_age, or pass its .to_numpy().",
        InputWarning,
    )
    return values


def firms(model: Model, rate: float) -> tuple[float, float]:
    """A / L, at which capital's marginal product is r + δ_A, and labour's, which is the wage."""
    share = model.capital_share
    intensity = (share / (rate + model.capital_depreciation)) ** (1 / (1 - share))
    return intensity, (1 - share) * intensity**share


def output(model: Model, rate: float) -> float:
    """Y, of which labour earns the share 1 - α."""
    return firms(model, rate)[1] * model.labour / (1 - model.capital_share)
