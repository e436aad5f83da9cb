"""Simulated histories, the shocks behind them, and their aggregation.

Nothing here depends on how the household chooses, so the model with adjustment costs uses it too.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.buffer_stock.income import Income
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.arrays import Floats, Seed
from durable_goods.numerics.series import checked
from durable_goods.reporting import tracked

_BYTES_PER_OBSERVATION, _BYTES_PER_ROW = 64, 100


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Histories as (agents, periods) arrays, in units of each period's permanent income.

    In an aggregate panel a row is a whole economy: amounts are totals over total permanent
    income, and a yes-or-no field becomes the share of households for which it is true.

    Attributes:
        nondurable: c.
        durable: k, the stock held.
        equity: q, voluntary equity.
        cash: x, cash on hand.
        income: e, income over permanent income.
        growth: Γ, this period's permanent income over the last's.
        constrained: Whether voluntary equity is zero.
    """

    nondurable: Floats
    durable: Floats
    equity: Floats
    cash: Floats
    income: Floats
    growth: Floats
    constrained: np.ndarray

    def __repr__(self) -> str:
        rows, periods = self.growth.shape
        return f"Panel({rows:,} x {periods:,}: {', '.join(self._series())})"

    def _series(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def permanent_income(self) -> Floats:
        """P, taken as one just before the first period. Multiply by it to get levels."""
        return np.cumprod(self.growth, axis=1, dtype=np.float64)

    def growth_rate(self, name: str) -> Floats:
        """The arithmetic growth rate of the level of a series, as (agents, periods - 1)."""
        checks.one_of("name", name, ("nondurable", "durable", "income", "cash"))
        series = getattr(self, name)
        return series[:, 1:] / series[:, :-1] * self.growth[:, 1:] - 1

    def history(self, agent: int = 0) -> pd.DataFrame:
        """One row of the panel, as a table by period."""
        agent = checks.count("agent", agent, at_least=0, at_most=self.growth.shape[0] - 1)
        columns = {name: series[agent] for name, series in self._series().items()}
        return pd.DataFrame(columns).rename_axis("period")

    def to_frame(self) -> pd.DataFrame:
        """The whole panel as a table, one row a household and period.

        The columns are ``household`` and ``period``, both from 0, then each of the panel's series,
        and ``permanent_income``, which turns amounts into levels. In an aggregate panel
        ``household`` numbers the economies.
        """
        rows, periods = self.growth.shape
        size = rows * periods
        checks.fits_in_memory(f"a table of {size:,} rows", size * _BYTES_PER_ROW)
        labels = {
            "household": np.repeat(np.arange(rows), periods),
            "period": np.tile(np.arange(periods), rows),
        }
        columns = {name: series.flatten() for name, series in self._series().items()}
        columns["permanent_income"] = self.permanent_income.ravel()
        return pd.DataFrame(labels | columns, copy=False)

    def aggregate(self) -> Self:
        """Add the agents up into a panel with one row. They start with equal permanent incomes."""
        # Shares of total permanent income cannot overflow in a long history, as levels would.
        weights, growth = self.growth.T.astype(float, order="C"), np.empty(self.growth.shape[1])
        for t, shares in enumerate(weights):
            shares *= weights[t - 1] if t else 1 / shares.size
            growth[t] = shares.sum()
            shares /= growth[t]
        totals = {
            name: np.einsum("at,ta->t", x, weights) if x.dtype.kind == "f" else x.mean(axis=0)
            for name, x in self._series().items()
            if name != "growth"
        }
        return type(self)(growth=growth[None], **{name: x[None] for name, x in totals.items()})


AnyPanel = TypeVar("AnyPanel", bound=Panel)


def matched(**named: Any) -> tuple[Any, Any, pd.Index | None]:
    """Two arguments, with Series paired by their labels, and those labels if there are any."""
    first, second = named.values()
    labelled = [each.index for each in (first, second) if isinstance(each, pd.Series)]
    if len(labelled) == 2 and not first.index.equals(second.index):
        unique = first.index.is_unique and second.index.is_unique
        if unique and len(first) == len(second) and first.index.isin(second.index).all():
            return first, second.loc[first.index], first.index
        names = " and ".join(named)
        warn(f"{names} have different labels, so they are paired by position", InputWarning)
        return first, second, None
    return first, second, labelled[0] if labelled else None


def checked_shocks(growth: ArrayLike, income: ArrayLike) -> tuple[Floats, Floats, pd.Index]:
    """A caller's own paths of Γ and e, as arrays of positive factors, and their periods."""
    growth, income, periods = matched(growth=growth, income=income)
    growth, income = checks.array("growth", growth), checks.array("income", income)
    if growth.size != income.size:
        raise ValueError("growth and income must have the same length, one entry a period")
    if min(growth.min(), income.min()) <= 0:
        raise ValueError("growth and income must be positive: both are factors")
    if not 0.5 <= (usual := np.median(growth)) < 1.5:
        warn(f"growth is typically {usual:g}, but it is a factor: 1.02 is 2%", InputWarning)
    if income.min() >= 10:
        warn("income is always 10 or more, but it is a factor: 1 is normal income", InputWarning)
    if periods is None:
        return growth, income, pd.RangeIndex(growth.size, name="period")
    in_time = pd.api.types.is_numeric_dtype(periods) or periods.dtype.kind == "M"
    if in_time or isinstance(periods, pd.PeriodIndex):
        order = periods.argsort(kind="stable")
        growth, income, periods = growth[order], income[order], periods[order]
    try:
        checked("growth and income", pd.Series(growth, periods))
    except ValueError as error:
        warn(f"{error}. They are taken one after another.", InputWarning)
    return growth, income, periods.set_names("period") if periods.names == [None] else periods


def draw_shocks(
    income: Income, agents: int, periods: int, burn_in: int, seed: Seed, common_shock: bool
) -> tuple[Floats, Floats]:
    """Draw Γ and e as (burn_in + periods, agents) arrays.

    Time comes first because households are independent of each other, so a processor can
    advance many at once, while one household's periods must wait for each other.
    """
    agents, periods = checks.count("agents", agents), checks.count("periods", periods)
    length = periods + checks.count("burn_in", burn_in, at_least=0)
    checks.fits_in_memory(
        f"a panel of {agents:,} agents and {length:,} periods",
        agents * length * _BYTES_PER_OBSERVATION,
    )
    if common_shock not in (True, False):
        raise ValueError(f"common_shock must be True or False, not {common_shock!r}")
    rng = checks.random_generator(seed)

    def draw(values: Floats, columns: int) -> Floats:
        return values[rng.integers(values.size, size=(length, columns), dtype=np.uint16)]

    if common_shock:
        growth = draw(income.aggregate_values, 1) * draw(income.permanent_values, agents)
    else:
        growth = draw(income.growth_values, agents)
    return growth, draw(income.transitory_values, agents)


def stack_economies(
    simulate_economy: Callable[[np.random.Generator], AnyPanel],
    samples: int,
    seed: Seed,
    progress: bool = False,
) -> AnyPanel:
    """Aggregate ``samples`` independent economies, holding one's households in memory at a time."""
    samples = checks.count("samples", samples)
    rng = checks.random_generator(seed)
    runs = tracked(range(samples), progress, "simulating", "economies")
    totals = (simulate_economy(rng).aggregate() for _ in runs)
    first = next(totals)
    periods = first.growth.shape[1]
    checks.fits_in_memory(
        f"a panel of {samples:,} samples and {periods:,} periods",
        2 * samples * periods * _BYTES_PER_OBSERVATION,
    )
    rows = [economy._series() for economy in (first, *totals)]
    return type(first)(**{name: np.vstack([row[name] for row in rows]) for name in rows[0]})
