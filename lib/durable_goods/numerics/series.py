"""Checks that make lags safe: a series has one number for each period, in order."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.arrays import Floats

_DAYS_A_YEAR = 365.25
_PERIODS_A_YEAR = {"Y": 1, "Q": 4, "M": 12, "W": _DAYS_A_YEAR / 7, "D": _DAYS_A_YEAR}
_SAME_LENGTH = 0.02  # lets 1/52 stand for a week and 0.083 for a month
CALENDAR_YEARS = (1800, 2200)
_FASTEST_GROWTH = 1e12  # a year: far beyond any use, and well short of overflow


class Unstated(float):
    """A default that can be told from the same number given by the caller."""


QUARTER = Unstated(0.25)


def checked(name: str, values: Any, *, at_least: int = 1, positive: bool = False) -> pd.Series:
    """``values`` as finite floats on consecutive dates. Undated periods are counted from one."""
    series = _numbers(name, values, first=1)
    if len(series) < at_least:
        raise ValueError(f"{name} needs at least {at_least} observations, and has {len(series)}")
    _require_consecutive(name, series.index)
    if series.dtype != float or not np.isfinite(series.to_numpy()).all():
        series = pd.Series(checks.array(name, series, None), series.index, name=series.name)
    if positive and (series <= 0).any():
        raise ValueError(f"{name} must be a positive level, and is not at {(series <= 0).idxmax()}")
    return series


def observed(name: str, values: Any, *, at_least: int = 1, positive: bool = False) -> pd.Series:
    """A checked column of a table, without the empty rows before and after its observations."""
    series = _numbers(name, values, first=0)
    present = np.flatnonzero(series.notna())
    series = series.iloc[present[0] : present[-1] + 1] if len(present) else series.iloc[:0]
    if len(series) and _is_text(series.index):
        raise ValueError(f"{name} must be indexed by dates or numbers, not by other labels")
    return checked(name, series, at_least=at_least, positive=positive)


def paired(*given: Any) -> list[Any]:
    """The arguments, with each Series that has the first one's labels put in the first's order."""
    labels = next((each.index for each in given if isinstance(each, pd.Series)), None)
    if labels is None or not labels.is_unique:
        return list(given)

    def is_reordered(x: Any) -> bool:
        return isinstance(x, pd.Series) and len(x) == len(labels) and set(x.index) == set(labels)

    return [each.reindex(labels) if is_reordered(each) else each for each in given]


def aligned(
    named: Mapping[str, Any], *, at_least: int = 1, positive: bool = False
) -> list[pd.Series]:
    """Several observed series, cut to the periods that they share."""
    series = [observed(name, values, positive=positive) for name, values in named.items()]
    names = " and ".join(named)
    if len({_frequency(each.index) for each in series}) > 1:
        raise ValueError(
            f"{names} must have the same kind of dates and the same frequency. "
            "period_means converts months or quarters to longer periods."
        )
    if not all(isinstance(values, pd.Series) for values in named.values()):
        first, *others = (pd.Series(values).index for values in named.values())
        if not all(map(first.equals, others)):
            raise ValueError(f"{names} must all have dates, or else none and the same length")
    shared = series[0].index
    for each in series[1:]:
        shared = shared[shared.isin(each.index)]
    if len(shared) < at_least:
        raise ValueError(f"{names} must share at least {at_least} periods, and share {len(shared)}")
    return [each.loc[shared] for each in series]


def alongside(name: str, values: Any, index: pd.Index) -> pd.Series:
    """``values`` for each period of ``index``: by date for a Series, otherwise by position."""
    if isinstance(values, pd.Series) and not values.index.equals(index):
        dates = values.index
        if not (dates.is_unique and index.isin(dates).all()):
            raise ValueError(
                f"{name} must cover each period from {index[0]} to {index[-1]} once. A Series is "
                "matched by its index: pass its .to_numpy() to match by position."
            )
        if not _is_text(dates) and np.sum((dates >= index[0]) & (dates <= index[-1])) > len(index):
            raise ValueError(f"{name} must have the same frequency as the first series")
        values = values.loc[index]
    series = _numbers(name, values, first=1)
    if len(series) != len(index):
        raise ValueError(f"{name} must have {len(index)} periods, not {len(series)}")
    return pd.Series(checks.array(name, series.set_axis(index)), index, name=series.name)


def columns(name: str, table: Any) -> dict[Any, Any]:
    """The columns of a DataFrame or of a two-dimensional array, or a lone series, by label."""
    if isinstance(table, pd.DataFrame):
        if table.columns.has_duplicates:
            raise ValueError(f"{name} must have distinct column names")
        return dict(table.items())
    if np.ndim(table) == 2:
        return {f"{name} {i + 1}": column for i, column in enumerate(np.transpose(table))}
    label = getattr(table, "name", None)
    return {name if label is None else label: table}


def table(name: str, values: Any, index: pd.Index) -> pd.DataFrame:
    """No series, one or several, each :func:`alongside` ``index``."""
    named = {} if values is None else columns(name, values)
    return pd.DataFrame({str(k): alongside(k, x, index) for k, x in named.items()}, index)


def log_changes(name: str, values: Any, dt: float, *, at_least: int = 1) -> tuple[pd.Series, float]:
    """Checked rates of growth, and the length of their periods."""
    changes = checked(name, values, at_least=at_least)
    dt = period_length(dt, changes.index)
    if (largest := np.abs(changes.to_numpy()).max(initial=0)) > _FASTEST_GROWTH * dt:
        raise ValueError(f"{name} must be a log change a period, but reaches {largest:g}")
    doubt_per_cent(name, changes)
    return changes, dt


def doubt_per_cent(name: str, rates: pd.Series) -> None:
    """Warn if a series of rates or log changes reaches one half, as one in per cent would."""
    sizes = np.abs(rates.to_numpy())
    if sizes.max(initial=0) >= 0.5:
        at = int(sizes.argmax())
        checks.fraction(f"{name} at {rates.index[at]}", rates.iloc[at], doubt_from=0.5)


def years_a_period(index: pd.Index) -> float | None:
    """The length of a period, if the index has dates that tell it."""
    if isinstance(index, pd.PeriodIndex):
        periods = _PERIODS_A_YEAR.get(index.freq.rule_code[0])
        return index.freq.n / periods if periods else None
    if isinstance(index, pd.DatetimeIndex) and len(index) > 1:
        return float(np.diff(_positions(index)).mean() / 12)
    return None


def period_length(dt: float, index: pd.Index) -> float:
    """Years a period: ``dt`` if the caller gave it, or else what the dates say, or its default."""
    stated, dated = not isinstance(dt, Unstated), years_a_period(index)
    dt = checks.number("dt", dt, above=0)
    if dated and not stated:
        return dated
    apart = dated or (None if stated else _step_if_years(index))
    if apart and not math.isclose(apart, dt, rel_tol=_SAME_LENGTH):
        advice = "Leave dt out to follow them." if dated else "If so, pass that as dt."
        warn(
            f"each period is taken to last dt={dt:g} years, but the dates "
            f"{'are' if dated else 'seem to be'} {apart:.3g} years apart. {advice}",
            InputWarning,
        )
    return dt


def _step_if_years(index: pd.Index) -> float | None:
    """Plain numbers such as 1960, 1961 may be years, but may also count periods."""
    if len(index) < 2 or not pd.api.types.is_numeric_dtype(index):
        return None
    in_calendar = CALENDAR_YEARS[0] <= index[0] and index[-1] <= CALENDAR_YEARS[1]
    return (index[-1] - index[0]) / (len(index) - 1) if in_calendar else None


def _numbers(name: str, values: Any, first: int) -> pd.Series:
    try:
        shape = np.shape(values)
    except ValueError:
        raise ValueError(f"{name} must be a sequence of numbers, not {values!r:.80}") from None
    if len(shape) != 1:
        raise ValueError(
            f"{name} must be one series of numbers, such as a column of a DataFrame, and not of "
            f"the shape {shape}"
        )
    if not isinstance(values, pd.Series):
        periods = pd.RangeIndex(first, first + shape[0], name="period" if first else None)
        values = pd.Series(values if shape[0] else np.empty(0), periods)
    series = values.infer_objects() if values.dtype == object else values
    if len(series) and not pd.api.types.is_numeric_dtype(series):
        raise ValueError(f"{name} must be a sequence of numbers, not of type {series.dtype}")
    return series


def _is_text(index: pd.Index) -> bool:
    dated = isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)
    return not (dated or pd.api.types.is_numeric_dtype(index))


def _positions(index: pd.Index) -> Floats:
    """Numbers that rise by equal steps when no date is skipped. For timestamps they are months."""
    if isinstance(index, pd.PeriodIndex):
        return index.asi8.astype(float)
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy(dtype=float)
    days = ((index - index[0]) / pd.Timedelta(days=1)).to_numpy()
    months = (12 * index.year + index.month).to_numpy(dtype=float)
    by_month = np.all(np.diff(months) != 0) and np.all(np.abs(np.diff(days)) > 27)
    return months if by_month else days * 12 / _DAYS_A_YEAR


def _frequency(index: pd.Index) -> tuple[str, Any]:
    if isinstance(index, pd.PeriodIndex):
        return "periods", index.freqstr
    kind = "dates" if isinstance(index, pd.DatetimeIndex) else "numbers"
    return kind, np.diff(_positions(index)[:2]).round(6).sum()


def _require_consecutive(name: str, index: pd.Index) -> None:
    if len(index) < 2 or (isinstance(index, pd.RangeIndex) and index.step > 0):
        return
    if _is_text(index):
        warn(
            f"the labels of {name} are not dates, so their order and spacing are taken on trust. "
            "pd.PeriodIndex makes dates from text.",
            InputWarning,
        )
        return
    if index.hasnans:
        raise ValueError(f"{name} has a row without a date")
    steps = np.diff(_positions(index))
    if (steps <= 0).any():
        at = index[1:][steps <= 0][0]
        raise ValueError(f"{name} must run from early to late without repeats, and fails at {at}")
    if isinstance(index, pd.PeriodIndex):
        skips = steps != index.freq.n
    else:
        skips = steps > 1.5 * steps.min()  # allows for decimal years that were rounded
    if skips.any():
        at = index[:-1][skips][0]
        raise ValueError(f"{name} must have consecutive periods, but has a gap after {at}")
