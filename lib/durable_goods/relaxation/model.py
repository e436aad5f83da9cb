r"""A household that cannot borrow, whose purchases last and whose consumption forms a habit.

It maximises :math:`\sum_t \beta^t u(z_t)`, with constant relative risk aversion, subject to

.. math::

    z_t = (c_t - \eta c_{t-1}) / (1 - \eta), \qquad c_t = E_t + (1 - \delta) E_{t-1},
    \qquad a_t = R a_{t-1} + y_t - E_t \ge 0.

Here :math:`E` is expenditure, :math:`c` consumption, :math:`z` effective consumption and
:math:`a` assets at the end of the period. Income :math:`y` is a first-order autoregression in
levels. Expenditure may be negative, as in the paper. In the long run :math:`E = \bar y` and
:math:`c = (2 - \delta) \bar y`, which the budget requires and the paper's equation (4) misstates.
The equations are in ``laws.py``.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.relaxation import laws

COLUMNS = ["income", "expenditure", "consumption", "assets"]


@dataclass(frozen=True)
class State:
    """Where the household stands at the end of period 0, in the units of income.

    The defaults suit ``mean_income=1``. For another, change the fields of ``model.steady_state``.

    Args:
        assets: Its assets then, before interest.
        expenditure: What it spent in period 0.
        previous_expenditure: What it spent in period -1.
        income: Its income in period 0.
    """

    assets: float = 0.0
    expenditure: float = 1.0
    previous_expenditure: float = 1.0
    income: float = 1.0

    def __post_init__(self) -> None:
        checks.number_field(self, "assets", at_least=0)
        for name in ("expenditure", "previous_expenditure", "income"):
            checks.number_field(self, name)


@dataclass(frozen=True)
class Model:
    """Preferences and income. The defaults are the paper's M4, with both habit and durability.

    M1 has ``habit=0, depreciation=1``, M2 has ``depreciation=1``, and M3 has ``habit=0``.

    Args:
        habit: η, the share of last period's consumption that gives no pleasure in this one.
        depreciation: δ. A share 1 - δ of a purchase lasts into the next period, and none longer.
        persistence: ρ, the autocorrelation of income.
        risk_aversion: γ. One is log utility.
        discount: β.
        interest_rate: R - 1.
        mean_income: ȳ.

    Raises:
        ValueError: If an argument is outside its range or an existence condition fails.
    """

    habit: float = 0.5
    depreciation: float = 0.5
    persistence: float = 0.15
    risk_aversion: float = 2.0
    discount: float = 0.95
    interest_rate: float = 0.05
    mean_income: float = 1.0

    def __post_init__(self) -> None:
        checks.fraction_field(self, "habit", at_least=0, below=1)
        checks.fraction_field(self, "depreciation", above=0, at_most=1)
        checks.fraction_field(self, "persistence", above=-1, below=1)
        checks.number_field(self, "risk_aversion", above=0)
        checks.fraction_field(self, "discount", above=0, below=1)
        checks.fraction_field(self, "interest_rate", above=-1)
        checks.number_field(self, "mean_income", above=0)
        if self.interest_rate + self.depreciation <= 0:
            raise ValueError(
                "interest_rate + depreciation must be positive, not "
                f"{self.interest_rate + self.depreciation:g}: otherwise the good is a better "
                "store of value than the asset"
            )
        if not self.patience < 1:
            raise ValueError(
                "the impatience condition, discount * (1 + interest_rate) < 1, fails: the left "
                f"side is {self.patience:.6g}. Such a household never runs its assets down, so "
                "there is no steady state for a path to end in. Lower discount below "
                f"{1 / self.interest_factor:.6g}, or lower interest_rate."
            )

    @property
    def interest_factor(self) -> float:
        """R."""
        return laws.slopes(laws.cash, self)[0]

    @property
    def patience(self) -> float:
        """βR, which must be below one."""
        return self.discount * self.interest_factor

    @property
    def spending_weights(self) -> Floats:
        """Effective consumption as a weighted sum of this period's expenditure and two lags."""
        return np.convolve(laws.slopes(laws.effective, self), laws.slopes(laws.consumption, self))

    @property
    def steady_state(self) -> State:
        """No assets, and mean income spent as it comes."""
        spending = laws.cash(self, 0.0, self.mean_income)
        return State(0.0, spending, spending, self.mean_income)


def checked(model: Model | None, start: State | None) -> tuple[Model, State]:
    """The model and the starting state, with their defaults filled in."""
    model = Model() if model is None else model
    checks.instance_of("model", model, Model)
    start = model.steady_state if start is None else start
    checks.instance_of("start", start, State)
    if not 0.5 < model.mean_income < 2 and start == State(start.assets):
        warn(
            f"start has expenditure and income of 1, but mean_income is {model.mean_income:g}. To "
            "set assets alone, use dataclasses.replace(model.steady_state, assets=...).",
            InputWarning,
        )
    return model, start


def doubt_units(model: Model, name: str, shocks: Floats) -> None:
    """Warn of a shock so large that it was probably meant in per cent."""
    largest = shocks[np.abs(shocks).argmax()]
    if abs(largest) > model.mean_income:
        warn(
            f"{name} changes income by {largest:g}, which is {largest / model.mean_income:.0%} of "
            f"mean_income. It is in the units of income: 3% is {0.03 * model.mean_income:g}.",
            InputWarning,
        )


def income_path(household: laws.Household, last_income: float, shocks: Floats) -> Floats:
    """Income in the periods that follow one with ``last_income``."""
    income = np.empty(len(shocks))
    for t, shock in enumerate(shocks.tolist()):
        income[t] = last_income = laws.expected_income(household, last_income) + shock
    return income


def accounts(model: Model, start: State, income: Floats, assets: Floats) -> pd.DataFrame:
    """The path that follows from income and assets by the budget."""
    spending = laws.cash(model, np.append(start.assets, assets[:-1]), income) - assets
    consumed = laws.consumption(model, spending, np.append(start.expenditure, spending[:-1]))
    table = np.column_stack([income, spending, consumed, assets])
    return pd.DataFrame(table, pd.RangeIndex(1, len(assets) + 1, name="period"), COLUMNS)
