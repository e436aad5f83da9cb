"""A path by period, read from a number, a list, a dictionary or a Series.

A number is for the first period, and a list runs on from it. Whole numbers as labels name their
periods. Dates are counted from the earliest that any of the paths has.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics import series
from durable_goods.numerics.arrays import Floats, Ints

Schedule = ArrayLike | Mapping[Any, float]


def by_period(
    given: Mapping[str, Schedule], *, first: int = 0, unit: str = "period", hold: bool = False
) -> dict[str, Floats]:
    """Each path as an array, whose entry 0 is for period ``first``.

    Args:
        given: The paths, by the name that an error should give them.
        first: The number of the first period.
        unit: What a period is called.
        hold: Whether a period that the labels skip keeps the value before it. Otherwise it has
            zero, as do the periods before the first label.
    """
    labelled = {name: _as_series(values) for name, values in given.items()}
    dated = {k: x for k, x in labelled.items() if isinstance(x, pd.Series) and is_dated(x.index)}
    places, paths = _places_of_dates(dated), {}
    for name, values in labelled.items():
        path = np.atleast_1d(checks.array(name, values, dimensions=None))
        if path.ndim > 1:
            raise ValueError(f"{name} must have one number a {unit}, not the shape {path.shape}")
        if isinstance(values, pd.Series) and path.size:
            at = places[name] if name in dated else _places(name, values.index, first, unit)
            if path[at < 0].any():
                raise ValueError(f"{name} has a value before {unit} {first}, which is the first")
            path = _spread(name, path[at >= 0], at[at >= 0], hold)
        paths[name] = path
    return paths


def is_dated(index: pd.Index) -> bool:
    """Whether the labels are periods, timestamps or numbers that look like calendar years."""
    if not len(index):
        return False
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        return True
    earliest, latest = series.CALENDAR_YEARS
    return pd.api.types.is_numeric_dtype(index) and earliest <= index.min() <= index.max() <= latest


def _as_series(values: Any) -> Any:
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        return values.iloc[:, 0]
    return pd.Series(dict(values), dtype=object) if isinstance(values, Mapping) else values


def _places(name: str, index: pd.Index, first: int, unit: str) -> Ints:
    index = index.infer_objects()
    if not pd.api.types.is_numeric_dtype(index):
        warn(
            f"the labels of {name} are neither dates nor numbers, so its rows are taken in order "
            f"from {unit} {first}. Label them by {unit}, or pass a list.",
            InputWarning,
        )
        return np.arange(len(index))
    labels = index.to_numpy(dtype=float, na_value=np.nan)
    if not np.all((np.abs(labels) < 2**53) & (labels == labels.round())):
        raise ValueError(
            f"{name} must be labelled by whole {unit}s or by dates. To take its rows in order, "
            "pass a list."
        )
    return labels.astype(int) - first


def _places_of_dates(dated: Mapping[str, pd.Series]) -> dict[str, Ints]:
    """Where each date falls on the one calendar that they must all share."""
    if not dated:
        return {}
    ordered = {k: series.checked(k, x.sort_index()).index for k, x in dated.items()}
    first, *others = ordered.values()
    calendar = first.append(others).unique()
    if calendar.dtype == object:
        raise ValueError(f"{' and '.join(dated)} must have the same kind of dates and frequency")
    calendar = calendar.sort_values()
    if isinstance(calendar, pd.PeriodIndex):
        calendar = pd.period_range(calendar[0], calendar[-1], freq=calendar.freq)
    series.checked(f"the dates of {' and '.join(dated)}", pd.Series(0.0, calendar))
    places = {name: calendar.get_indexer(values.index) for name, values in dated.items()}
    if any(np.ptp(at) >= at.size for at in places.values()):
        raise ValueError(f"{' and '.join(dated)} must have the same frequency")
    return places


def _spread(name: str, values: Floats, places: Ints, hold: bool) -> Floats:
    if np.unique(places).size < places.size:
        raise ValueError(f"{name} must have one value for each label, and repeats one")
    length = int(places.max(initial=-1)) + 1
    checks.fits_in_memory(f"{name}, with a label {length:,} periods on,", 32.0 * length)
    path = np.full(length, np.nan if hold else 0.0)
    path[places] = values
    return pd.Series(path).ffill().fillna(0.0).to_numpy(copy=True) if hold else path
