"""The series that a reader gives a stacked model: which periods they are for, and their past."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics import schedule
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.stacked_equations import Model
from durable_goods.numerics.stacked_steady import Rest
from durable_goods.numerics.stacked_system import finite_series

_EXACT = 1e-9
_FADED = 0.01  # of a series' peak


def in_order(argument: str, given: Any, known: list[str]) -> dict[str, Floats]:
    """A mapping of series, or None, as arrays. Names that are not ``known`` are refused."""
    given = _mapping(argument, given)
    if unknown := [name for name in given if name not in known]:
        raise ValueError(f"{argument} names {unknown}, which the model lacks; it has {known}")
    return {name: finite_series(f"{argument}[{name!r}]", given[name]) for name in given}


def from_period_one(argument: str, given: Any, *, lasting: bool) -> dict[str, Floats]:
    """Series by their labels. If values are ``lasting``, each holds until the next label."""
    given = _mapping(argument, given)
    labels = [each.index for each in given.values() if isinstance(each, pd.Series)]
    # Shocks that were cut from one longer history begin at once.
    shared = not lasting and all(each.equals(labels[0]) for each in labels)
    starts = {each.min() for each in labels if schedule.is_dated(each)}
    if lasting and len(starts) > 1:
        raise ValueError(f"the series in {argument} must start at the same date")
    named = {}
    for name, values in given.items():
        if isinstance(values, pd.Series) and _counts_up(values.index):
            first = values.index[0]
            if first == 0 or (shared and len(values) > 1):
                values = values.to_numpy()
            elif first > 1 and len(values) > 1:
                warn(
                    f"{argument}[{name!r}] is labelled from {first}, so it is zero until then. To "
                    "confirm that, pass its .to_dict(). To start it at once, pass its .to_numpy().",
                    InputWarning,
                )
        named[f"{argument}[{name!r}]"] = values
    paths = schedule.by_period(named, first=1, hold=lasting)
    if empty := [name for name, path in paths.items() if not path.size]:
        raise ValueError(f"{empty[0]} must be non-empty")
    return dict(zip(given, paths.values(), strict=True))


def pasts(model: Model, series: dict[str, Floats], initial: dict[str, Floats]) -> dict[str, Floats]:
    """The value before period 1 of each lagged series that ``initial`` leaves out.

    A shock that passes had its last value, and a change that lasts had its first.
    """
    lagged = {name for name, shift in model.dated if shift < 0}
    found = {}

    def at_rest(name: str, past: float) -> bool:
        before = {key: values[0] for key, values in series.items()} | {name: past}
        before |= {key: values[-1] for key, values in initial.items()}
        values = [
            before.get(key, usual) for key, usual in zip(model.names, model.resting, strict=True)
        ]
        return bool(initial) and Rest(model, np.array(values)).error < _EXACT

    for name in [name for name in series if name in lagged and name not in initial]:
        values = series[name]
        first, last = values[0], values[-1]
        if first == last:
            past, sure = last, not (last and at_rest(name, 0) and not at_rest(name, last))
        elif (was_first := at_rest(name, first)) != at_rest(name, last):
            past, sure = first if was_first else last, True
        elif first == 0:
            past, sure = first, True
        else:
            past, sure = last, abs(last) <= _FADED * np.abs(values).max()
        if not sure:
            warn(
                f"equations use the past of {name}, which is taken to equal its last value, "
                f"{last:g}. State it, as in initial={{{name!r}: {first:g}}}.",
                InputWarning,
            )
        found[name] = np.array([past])
    return found


def last_felt(model: Model, series: dict[str, Floats], tolerance: float) -> int:
    """The last period whose equations see a series away from its final value."""
    last = 0
    for name, shift in model.dated[model.unknowns :]:
        moving = np.flatnonzero(np.abs(series[name] - series[name][-1]) > tolerance)
        last = max(last, int(moving[-1]) + 1 - shift if moving.size else 0)
    return last


def doubt_lasting_shocks(model: Model, series: dict[str, Floats], rest: Rest) -> None:
    """Warn if the terminal values suit shocks that end, and these do not."""
    lasting = [name for name, x in series.items() if abs(x[-1]) > _FADED * np.abs(x).max()]
    if rest.error < _EXACT or not model.looks_ahead:
        return
    for ended in [lasting, *([name] for name in lasting)] if lasting else []:
        if Rest(model, np.where(np.isin(model.names, ended), 0, model.resting)).error < _EXACT:
            warn(
                f"terminal is the steady state for {' and '.join(ended)} at zero, but an exogenous "
                "series keeps its last value for ever. End it with a zero, or change terminal.",
                InputWarning,
            )
            return


def _mapping(argument: str, given: Any) -> Mapping[str, Any]:
    given = dict(given.items()) if isinstance(given, pd.DataFrame) else given
    checks.instance_of(argument, given := {} if given is None else given, Mapping)
    return given


def _counts_up(index: pd.Index) -> bool:
    counted = len(index) and pd.api.types.is_integer_dtype(index) and not schedule.is_dated(index)
    return bool(counted and (np.diff(index) == 1).all())
