"""What households do at given prices, and what that adds up to."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.errors import GridWarning, warn
from durable_goods.life_cycle import budget, cohorts, limit, shares
from durable_goods.life_cycle._kernels.table import BINDS, DURABLE, SAVING, SLOPE, VALUE, Parameters
from durable_goods.life_cycle.model import Model, firms
from durable_goods.numerics import series
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import batches
from durable_goods.numerics.utility import omitted_constant
from durable_goods.reporting import Summarised

_TOTALS = ("interest_rate", "wage", "transfer", "output", "capital", "durables", "consumption")
_FEW_HISTORIES = 20_000
_AS_GOOD_AS_LOG = 1e-7  # nearer to γ = 1, the constant in utility would leave a value no digits


@dataclass(frozen=True, eq=False, repr=False)
class Economy(Summarised):
    """Prices, and the stationary population that lives under them. Totals are for each person.

    :func:`solve` returns one whose markets clear, and :func:`solve_households` one at any prices.

    Attributes:
        model: The model that was solved.
        interest_rate: The interest rate, r, on savings and on debt.
        wage: w, for an efficiency unit.
        transfer: Tr, each household's share of accidental bequests.
        output: Y, from the capital that firms rent at this interest rate.
        capital: A, the financial assets that households choose.
        durables: The durables that households choose.
        consumption: C, spending on the nondurable.
        nodes: The size of the grid for total saving.
        reach: The top of that grid, in years of the highest income.
        iterations: How many prices were tried.
    """

    model: Model
    interest_rate: float
    wage: float
    transfer: float
    output: float
    capital: float
    durables: float
    consumption: float
    nodes: int
    reach: float
    _parameters: Parameters
    _income: Floats  # (age, state), with the transfer
    _rules: Floats
    _mass: Floats  # (age, state, node), summing to one at each age
    _means: Floats  # rows of nondurable, financial assets and durable, by age
    _overflow: float  # saving beyond the top of the grid
    iterations: int = field(default=1, kw_only=True)

    def __repr__(self) -> str:
        return f"Economy({', '.join(f'{name}={getattr(self, name):.4f}' for name in _TOTALS)})"

    def summary(self) -> pd.Series:
        """Prices and totals, how far markets are from clearing, and the work that it took."""
        rows = {name: getattr(self, name) for name in (*_TOTALS, "participation")}
        rows["largest_residual"] = self.residuals().abs().max()
        rows |= {"nodes": self.nodes, "iterations": self.iterations}
        return pd.Series(rows, name="value", dtype=object)

    @property
    def profiles(self) -> pd.DataFrame:
        """Means over the survivors at each age, in a new table each time.

        ``income`` is labour income, without the transfer. ``financial_assets``, ``durable`` and
        ``net_worth`` are those chosen at that age. ``constrained`` is the share that would
        borrow more if it could; it is zero at the last age, when no portfolio is chosen.
        """
        nondurable, assets, durable = self._means
        states = self._mass.sum(axis=2)
        columns = {
            "income": (states * budget.earnings(self.model, self.wage)).sum(axis=1),
            "nondurable": nondurable,
            "financial_assets": assets,
            "durable": durable,
            "durable_spending": budget.durable_spending(self._parameters, durable),
            "net_worth": assets + durable,
            "constrained": self._constrained,
        }
        return pd.DataFrame(columns, index=pd.Index(self.model.ages, name="age"))

    @property
    def bequests(self) -> float:
        """What the dead leave, for each person alive. In equilibrium it is the transfer."""
        model, p, (_, assets, durable) = self.model, self._parameters, self._means
        estates = assets + durable
        if model.bequests == "with_returns":
            estates = budget.cash(p, 0.0, estates, durable) - budget.cash(p, 0.0, 0.0, 0.0)
        return float((model.population * (1 - model.survival)) @ estates)

    @property
    def participation(self) -> float:
        """The share of households that choose positive financial assets."""
        return float(self.model.population @ self._lending)

    def aggregates(self) -> pd.Series:
        """The rows of the paper's tables. ``C/Id`` is left out if nothing is spent on durables."""
        investment = self.model.capital_depreciation * self.capital
        replacement = budget.wear(self._parameters, self.durables)
        rows = {
            "r": self.interest_rate,
            "C/Y": self.consumption / self.output,
            "I/Y": investment / self.output,
            "Id/Y": replacement / self.output,
            "w/Y": self.wage / self.output,
            "L": self.model.labour,
            "K/Y": self.capital / self.output,
            "Kd/Y": self.durables / self.output,
        }
        return pd.Series(rows | ({"C/Id": self.consumption / replacement} if replacement else {}))

    def residuals(self) -> pd.Series:
        """Supply less demand for capital, bequests and goods, as shares of output."""
        model = self.model
        demand = firms(model, self.interest_rate)[0] * model.labour
        investment = model.capital_depreciation * self.capital
        replacement = budget.wear(self._parameters, self.durables)
        gaps = {
            "capital": self.capital - demand,
            "bequests": self.bequests - self.transfer,
            "goods": self.output - self.consumption - investment - replacement,
        }
        return pd.Series(gaps) / self.output

    def distribution(self) -> pd.DataFrame:
        """The portfolios that are chosen, with the ``share`` of the population that holds each.

        These are nodes of the grid, which give accurate means. A share or a median counted on them
        is rough, and jumps as parameters move: use ``profiles``, ``participation`` or
        :meth:`quantiles`.
        """
        age, state, _ = held = np.nonzero(self._mass)
        saving, durable = self._rules[..., SAVING][held], self._rules[..., DURABLE][held]
        columns = {
            "age": self.model.first_age + age,
            "state": state,
            "financial_assets": saving - durable,
            "durable": durable,
            "share": self._mass[held] * self.model.population[age],
        }
        return pd.DataFrame(columns)

    def quantiles(
        self,
        of: str = "net_worth",
        levels: ArrayLike = (0.1, 0.5, 0.9),
        *,
        ages: int | Iterable[int] | None = None,
    ) -> pd.Series:
        """Quantiles of a stock that households choose. They move continuously with parameters.

        Args:
            of: ``"net_worth"``, ``"financial_assets"`` or ``"durable"``.
            levels: The shares of households below each quantile. The median is 0.5.
            ages: The age or ages to pool, such as ``range(25, 30)``. The default is all.
        """
        checks.one_of("of", of, ("net_worth", "financial_assets", "durable"))
        levels = checks.array("levels", np.atleast_1d(levels))
        for level in levels:
            checks.fraction("levels", level, above=0, below=1)
        ages = self.model.ages if ages is None else ages if isinstance(ages, Iterable) else [ages]
        rows = sorted({self._age_index(age, self.model.ages[-1]) for age in ages})
        if not rows:
            raise ValueError("ages must hold at least one age")
        saving, durable = self._rules[rows, ..., SAVING], self._rules[rows, ..., DURABLE]
        stocks = {"net_worth": saving, "financial_assets": saving - durable, "durable": durable}
        mass = self._mass[rows] * self.model.population[rows, None, None]
        found = shares.quantiles(stocks[of], mass, levels)
        return pd.Series(found, pd.Index(levels, name="level"), name=of)

    def choices(
        self,
        age: int | None = None,
        financial_assets: ArrayLike = 0.0,
        durable: ArrayLike = 0.0,
        state: int = 0,
    ) -> pd.DataFrame:
        """What households choose, one row each, and the ``value`` of the rest of their lives.

        Within 1e-7 of ``risk_aversion=1``, the value omits the constant 1 / (1 - γ) in each year's
        utility, and so passes into that of log utility.

        Args:
            age: Their age. The default is the first, at which they enjoy ``fallback_services``.
            financial_assets: What each brings into the year, before interest.
            durable: The stock that each brings into the year, before depreciation. If it and
                ``financial_assets`` are Series with the same labels, they are paired by them.
            state: Their position in ``model.productivity.states``.
        """
        j = self._age_index(age, self.model.ages[-1])
        state = checks.count("state", state, at_least=0, at_most=self._income.shape[1] - 1)
        assets, stock = _portfolios(financial_assets, durable)
        cash = self._cash(j, state, assets, stock)
        if cash.min() <= self._rules[j, 0, 0, SAVING]:
            raise ValueError(
                "financial_assets is so low that the household could not eat and stay within its "
                f"borrowing limit: it is short by {self._rules[j, 0, 0, SAVING] - cash.min():.3g}"
            )
        if cash.max() > 2 * self._rules[0, 0, -1, SAVING]:
            warn("this wealth is beyond the grid: raise reach", GridWarning)
        rows = self._decide(j, state, assets, stock)
        rows[3] += self._constant() * self._years_left(j)
        return pd.DataFrame(rows.T, columns=["nondurable", "financial_assets", "durable", "value"])

    def borrowing_limit(self, age: int | None = None, durable: ArrayLike = 0.0) -> Floats:
        """The lowest financial assets allowed at ``age``, for each stock of durables chosen."""
        j = self._age_index(age, self.model.ages[-2])
        p, stocks = self._parameters, _stocks(durable)
        if p.no_default:
            ahead = self._year(j + 1)
            saving = np.array([limit.required_saving(p, ahead, d)[0] for d in stocks])
        else:
            saving = p.down_payment * stocks
        return (saving - stocks).reshape(np.shape(durable))

    def default_values(self, age: int | None = None) -> Floats:
        """The value of defaulting at ``age`` in each state; minus infinity if one could not eat."""
        j = self._age_index(age, self.model.ages[-1])
        return self._year(j).default_value + self._constant() * self._years_left(j)

    def value_of_saving(self, age: int | None = None, state: int = 0) -> pd.DataFrame:
        """The table that the solver keeps for one age and state, one row a node.

        For each total ``saving``, n, it has the best ``durable`` allowed, the ``value`` W(n), its
        ``slope`` W'(n), and whether a limit ``binds``.
        """
        j = self._age_index(age, self.model.ages[-2])
        state = checks.count("state", state, at_least=0, at_most=self._income.shape[1] - 1)
        rule = self._rules[j, state]
        columns = {
            "saving": rule[:, SAVING],
            "durable": rule[:, DURABLE],
            "value": rule[:, VALUE] + self._constant() * (self._years_left(j) - 1),
            "slope": rule[:, SLOPE],
            "binds": rule[:, BINDS] > 0,
        }
        return pd.DataFrame(columns)

    @cached_property
    def _constrained(self) -> Floats:
        return self._shares(shares.CONSTRAINED)

    @cached_property
    def _lending(self) -> Floats:
        return self._shares(shares.LENDS)

    def _shares(self, what: int) -> Floats:
        """The share of each age that chooses a portfolio of which ``what`` holds."""
        model, p, found = self.model, self._parameters, np.zeros(len(self._income))
        chain, ages = model.productivity, range(len(found) - 1)
        # With few histories of luck, groups are large, and a lottery would smear one that is near
        # a threshold across it. So each is followed exactly.
        if chain.states.size ** (len(ages) - 1) <= _FEW_HISTORIES:
            arriving = cohorts.histories(p, chain, self._rules, self._income)
        else:
            arriving = (cohorts.arrivals(p, chain, self._rules, self._mass, j) for j in ages)
        for j, old in zip(ages, arriving, strict=False):
            now, ahead = (self._income[j], self._rules[j]), self._year(j + 1)
            weights = model.discount * model.survival[j] * chain.transition
            for states in batches(len(weights), old.mass.size):
                found[j] += shares.share(p, what, old, *now, ahead, weights, states)
        return found.clip(0, 1)

    def _year(self, j: int) -> limit.NextYear:
        return limit.next_year(self._parameters, self._rules[j], self._income[j])

    def _constant(self) -> float:
        """What the stored values leave out of each year's utility, and callers get back."""
        power = self._parameters.power
        return omitted_constant(1 - power) if abs(power) >= _AS_GOOD_AS_LOG else 0.0

    def _age_index(self, age: int | None, oldest: int) -> int:
        first = self.model.first_age
        age = first if age is None else age
        return checks.count("age", age, at_least=first, at_most=oldest) - first

    def _years_left(self, j: int) -> float:
        """The expected years of life from this one on, discounted."""
        return np.append(1.0, self.model.discount * self.model.survival[j:-1]).cumprod().sum()

    def _cash(self, j: int, states: ArrayLike, assets: Floats, durable: Floats) -> Floats:
        income = self._income[j, np.asarray(states)]
        return budget.cash(self._parameters, income, assets + durable, durable)

    def _decide(self, j: int, states: ArrayLike, assets: Floats, durable: Floats) -> Floats:
        cash, each = self._cash(j, states, assets, durable), np.full(assets.size, states, np.int64)
        enjoyed = durable + (self._parameters.fallback if j == 0 else 0.0)
        return cohorts.decide(self._parameters, self._rules[j], each, cash, enjoyed)


def _stocks(durable: ArrayLike) -> Floats:
    stocks = checks.array("durable", np.atleast_1d(durable))
    if stocks.min() < 0:
        raise ValueError(f"durable must be at least 0, not {stocks.min():g}")
    return stocks


def _portfolios(financial_assets: ArrayLike, durable: ArrayLike) -> tuple[Floats, ...]:
    assets = checks.array("financial_assets", np.atleast_1d(financial_assets))
    stocks = _stocks(series.paired(financial_assets, durable)[1])
    if assets.size != stocks.size and 1 not in (assets.size, stocks.size):
        raise ValueError(
            "financial_assets and durable must have the same length, unless one is a single "
            f"number, not {assets.size} and {stocks.size}"
        )
    return np.broadcast_arrays(assets, stocks)
