"""Paths under a shock every period, and their statistics."""

import contextlib

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics import schedule
from durable_goods.numerics.arrays import Floats, Seed
from durable_goods.relaxation._kernels.workspace import BYTES_PER_PERIOD
from durable_goods.relaxation.extended_path import plans
from durable_goods.relaxation.model import (
    COLUMNS,
    Model,
    State,
    accounts,
    checked,
    doubt_units,
    income_path,
)


def draw_shocks(periods: int = 500, sd: float = 0.03, seed: Seed = 0) -> Floats:
    """Independent normal shocks to income. ``sd`` is in the units of income."""
    periods = checks.count("periods", periods)
    checks.fits_in_memory(f"a path of {periods:,} periods", periods * BYTES_PER_PERIOD)
    sd = checks.number("sd", sd, at_least=0)
    return sd * checks.random_generator(seed).standard_normal(periods)


def simulate(
    model: Model | None = None,
    shocks: ArrayLike | None = None,
    start: State | None = None,
    *,
    seed: Seed = 0,
    tolerance: float = 1e-8,
    max_horizon: int = 50_000,
    progress: bool = False,
) -> pd.DataFrame:
    """Each period, solve for the perfect-foresight plan and carry out its first step.

    The other arguments, the table returned and the errors are as for :func:`solve`.

    Args:
        shocks: What is added to income in each period, in the units of income. The default is 500
            normal draws with a standard deviation of 3% of mean income. A Series is read by its
            labels, as dates or as periods from 1 (from 0 if it has that label); a period that it
            skips has no shock.
        seed: For the default shocks.
        progress: Whether to count the periods on standard error.
    """
    model, start = checked(model, start)
    income = checked_income(model, start, shocks, 0.03 * model.mean_income, seed)
    assets, _ = plans(model, start, income, tolerance, max_horizon, progress)
    return accounts(model, start, income, assets)


def checked_income(
    model: Model, start: State, shocks: ArrayLike | None, sd: float, seed: Seed
) -> Floats:
    """The income that a reader's shocks lead to, or else the default draws."""
    if shocks is not None:
        checks.ignored(simulate, "when shocks are given", seed=seed)
    series = draw_shocks(sd=sd, seed=seed) if shocks is None else _by_period(shocks)
    checks.fits_in_memory(f"a path of {len(series):,} periods", len(series) * BYTES_PER_PERIOD)
    doubt_units(model, "shocks", series)
    return income_path(model, start.income, series)


def _by_period(shocks: ArrayLike) -> Floats:
    if not isinstance(shocks, pd.Series) or shocks.empty:
        return checks.array("shocks", schedule.by_period({"shocks": shocks}, first=1)["shocks"])
    rows, labels = checks.array("shocks", shocks), shocks.index
    numbered = pd.api.types.is_integer_dtype(labels) and not schedule.is_dated(labels)
    # A resample, a shuffle or a slice has labels that say where its rows came from, not when.
    in_order = labels.is_unique and (
        labels.is_monotonic_increasing or labels.is_monotonic_decreasing
    )
    sliced = numbered and 1 < len(labels) == labels.max() - labels.min() + 1 and labels.min() > 1
    if in_order and not sliced:
        with contextlib.suppress(ValueError):  # such as dates with gaps
            first = 0 if numbered and labels.min() == 0 else 1
            return schedule.by_period({"shocks": shocks}, first=first)["shocks"]
    warn(
        "the labels of shocks do not count periods from the first, so its rows are taken in order "
        "from period 1. To confirm that, pass its .to_numpy(). To use the labels, pass .to_dict().",
        InputWarning,
    )
    return rows


def _ordered(path: pd.DataFrame) -> pd.DataFrame:
    checks.instance_of("path", path, pd.DataFrame)
    return path.sort_index() if path.index.name == "period" and path.index.is_unique else path


def in_sequence(path: pd.DataFrame) -> pd.DataFrame:
    """A reader's path in the order of its periods, for a statistic that looks at lags."""
    path = _ordered(path)
    if pd.api.types.is_integer_dtype(path.index) and (np.diff(path.index) != 1).any():
        warn(
            "path skips or repeats periods, but each row is taken to follow the last", InputWarning
        )
    return path


def checked_columns(path: pd.DataFrame, names: list[str] = COLUMNS) -> list[Floats]:
    """The named columns of a reader's path."""
    checks.instance_of("path", path, pd.DataFrame)
    if not set(names) <= set(path.columns):
        raise ValueError(f"path must have the columns {names}")
    return [checks.array(f"path[{name!r}]", path[name].to_numpy()) for name in names]


def summary(path: pd.DataFrame) -> pd.DataFrame:
    """A row for each series of a path: how it starts and ends, and its range."""
    columns = checked_columns(_ordered(path))
    rows = [(x[0], x[-1], x.mean(), x.std(), x.min(), x.max()) for x in columns]
    return pd.DataFrame(rows, COLUMNS, ["first", "last", "mean", "sd", "lowest", "highest"])


def statistics(path: pd.DataFrame | None = None) -> pd.Series:
    """The paper's summary of a simulated path. The default path is that of :func:`simulate`.

    ``volatility ratio`` is the standard deviation of consumption over that of income, and
    ``expenditure ratio`` the same for expenditure. ``persistence`` is the slope of consumption on
    its lag. ``constrained`` is the share of periods that end with no assets.
    """
    path = simulate() if path is None else in_sequence(path)
    y, k, c, a = checked_columns(path)
    if len(path) < 3 or not np.ptp(y) or not np.ptp(c[:-1]):
        raise ValueError(
            "path must have at least 3 periods, over which income and consumption vary"
        )
    lag, gap = c[:-1] - c[:-1].mean(), c - c.mean()
    return pd.Series(
        {
            "volatility ratio": c.std() / y.std(),
            "expenditure ratio": k.std() / y.std(),
            "persistence": lag @ gap[1:] / (lag @ lag),
            "skewness": np.mean(gap**3) / c.std() ** 3,
            "mean assets": a.mean(),
            "sd assets": a.std(),
            "constrained": np.mean(a == 0),
        }
    )
