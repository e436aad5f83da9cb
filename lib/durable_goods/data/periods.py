"""Put dated values on an unbroken run of years, quarters or months, and report what is amiss."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from durable_goods.data.dates import Date
from durable_goods.data.errors import listed, warn

_MONTHS_IN = {"Y": 12, "Q": 3, "M": 1}
_LONGEST_HOLIDAY = 14  # days
WORDS = {"Y": "annual", "Q": "quarterly", "M": "monthly", "D": "daily or weekly"}
_SPELLINGS = {"a": "Y", "year": "Y", "yearly": "Y", "quarter": "Q", "month": "M"} | {
    spelling: code for code in _MONTHS_IN for spelling in (code.lower(), WORDS[code])
}


def frequency_code(frequency: object) -> str | None:
    if frequency is None:
        return None
    if not isinstance(frequency, str) or frequency.lower() not in _SPELLINGS:
        raise ValueError(f"frequency must be 'Y', 'Q' or 'M', not {frequency!r}")
    return _SPELLINGS[frequency.lower()]


def by_period(
    name: str,
    values: pd.DataFrame,
    dates: Sequence[Date],
    places: Sequence[str],
    frequency: str | None,
) -> pd.DataFrame:
    """Index ``values``, which has a row for each date, by period.

    Some offices list years, quarters and months together. Each series then comes from the longest
    periods that it has, among those that fit in one of ``frequency``.
    """
    units = [date.unit for date in dates]
    if len(set(units)) == 1 or set(units) == {"M", "D"}:
        return _of_one_unit(name, values, dates, places, frequency)
    given = set(compress(units, values.notna().any(axis="columns"))) or set(units)
    usable = [unit for unit in WORDS if unit in given]
    if len(usable) > 1:
        if frequency is None or "D" in given:
            advice = "Write them all one way" if "D" in given else "Choose with frequency="
            kinds = " and ".join(map(WORDS.__getitem__, usable))
            raise ValueError(f"{name} mixes {kinds} dates. {advice}.")
        usable = [u for u in usable if _MONTHS_IN[u] <= _MONTHS_IN[frequency]] or usable
    tables, left = [], values
    for unit in usable:
        rows = [each == unit for each in units]
        here = left.loc[rows].notna().any() | (unit == usable[-1])
        if here.any():
            dated = list(compress(dates, rows)), list(compress(places, rows))
            tables.append(_of_one_unit(name, left.loc[rows, here], *dated, frequency))
        left = left.loc[:, ~here]
    return pd.concat(tables, axis="columns", sort=True)[values.columns]


def _of_one_unit(
    name: str,
    values: pd.DataFrame,
    dates: Sequence[Date],
    places: Sequence[str],
    frequency: str | None,
) -> pd.DataFrame:
    days = pd.DatetimeIndex(np.array([date.start for date in dates], "M8[s]")).to_period("D")
    table = _without_repeats(name, values.set_axis(days), dates, places).sort_index()
    own = _own_frequency(name, table.index, dates[0].unit, frequency)
    if own == "D":
        return _average_days(name, table, frequency)
    if frequency in (None, own):
        return table.set_axis(table.index.asfreq(own))
    if _MONTHS_IN[str(frequency)] < _MONTHS_IN[own]:
        raise ValueError(f"{name} is {WORDS[own]}, so it cannot give frequency={frequency!r}")
    groups = table.groupby(table.index.asfreq(frequency))
    # A file may mix frequencies, so each series has its own count for a whole period.
    steps = [_MONTHS_IN[_spacing(table[column].dropna().index) or own] for column in table]
    return groups.mean().where(groups.count() == _MONTHS_IN[str(frequency)] / np.array(steps))


def unbroken(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Trim empty periods from the ends, and give each gap a row, so that no lag can jump it."""
    filled = table.dropna(how="all").index
    if filled.empty:
        raise ValueError(f"{name} has no whole period with a value in {listed(list(table))}")
    table = table.reindex(pd.period_range(filled.min(), filled.max(), name="period"))
    inside = table.isna() & table.ffill().notna() & table.bfill().notna()
    if inside.any(axis=None):
        periods = [str(period) for period in table.index[inside.any(axis="columns")]]
        warn(
            f"{name} has a gap: no value for {listed(periods)} in "
            f"{listed(list(table.columns[inside.any()]))}. The gap is filled with NaN."
        )
    return table


def _without_repeats(
    name: str, table: pd.DataFrame, dates: Sequence[Date], places: Sequence[str]
) -> pd.DataFrame:
    repeats = table.index.duplicated()
    if not repeats.any():
        return table
    clashes = repeats & ~pd.MultiIndex.from_arrays([table.index, *table.to_numpy().T]).duplicated()
    row = int(np.argmax(clashes if clashes.any() else repeats))
    first, date = int(np.argmax(table.index == table.index[row])), pd.Period(*dates[row])
    repeat = f"{name}: the date {date} is repeated, in {places[first]} and {places[row]}"
    if clashes.any():
        raise ValueError(
            f"{repeat}, with different values. Delete one or, if the file stacks countries or "
            "series, choose one with where={'column': 'value'}."
        )
    warn(f"{repeat}. Rows that only repeat another were dropped: {repeats.sum()} in all.")
    return table[~repeats]


def _own_frequency(name: str, days: pd.PeriodIndex, unit: str, frequency: str | None) -> str:
    own = unit if unit in "YQ" else _spacing(days)
    if own is None and frequency is None and unit == "D":
        raise ValueError(f"{name} has one date, which shows no frequency. Pass frequency=.")
    return own or frequency or unit


def _spacing(days: pd.PeriodIndex) -> str | None:
    """The longest period that fits every step between the days, if there are any steps."""
    steps = np.diff(np.sort(days.asfreq("M").asi8))
    fitting = (code for code, months in _MONTHS_IN.items() if not (steps % months).any())
    return None if not steps.size else next(fitting) if steps.all() else "D"


def _average_days(name: str, table: pd.DataFrame, frequency: str | None) -> pd.DataFrame:
    days = table.index
    if frequency is None:
        second = int(np.argmax(days.asfreq("M").duplicated()))
        raise ValueError(
            f"{name} has two dates in one month, {days[second - 1]} and {days[second]}. If it is "
            "daily or weekly, pass frequency='M', 'Q' or 'Y' to average it."
        )
    means = table.groupby(days.asfreq(frequency)).mean()
    return means.mask(table.apply(_is_incomplete, periods=means.index))


def _is_incomplete(series: pd.Series, periods: pd.PeriodIndex) -> pd.Series:
    """Whether each period lacks a week at an end of the series, or more than a holiday inside."""
    days = series.dropna().index.asi8
    step = np.median(np.diff(days)) if len(days) > 1 else 0
    # A monthly series in a daily file is judged by the file's ends.
    ends = days if 0 < step <= 7 else series.index.asi8
    longest, found = max(_LONGEST_HOLIDAY, 1.5 * step) if step else 0, []
    for first, last in zip(*(periods.asfreq("D", end).asi8 for end in "SE"), strict=True):
        inside = days[(days >= first) & (days <= last)]
        is_cut = ends[0] - first >= 7 or last - ends[-1] >= 7
        found.append(is_cut or np.diff(np.r_[first, inside, last]).max() > longest)
    return pd.Series(found, periods)
