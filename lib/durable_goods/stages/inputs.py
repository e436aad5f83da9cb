"""Checks on what a solve is given: parameters, their paths, and where households start."""

import copy
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.stages.chance import Draw, Shock
from durable_goods.stages.formulas import suggestion
from durable_goods.stages.period import Plan
from durable_goods.stages.tables import lottery

Parameters = dict[str, Any]
LAG = "_lag"
_UNFINISHED = 0.05  # of a path's largest move, still to go at its end


def kept(value: Any) -> Any:
    """A copy of a parameter that nobody can change."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        return value.item()
    if isinstance(value, (list, tuple, np.ndarray, pd.Series)):
        try:
            array = np.array(value)
        except ValueError:
            return copy.deepcopy(value)
        if array.dtype.kind in "biuf":
            array.flags.writeable = False
            return array
    return copy.deepcopy(value) if isinstance(value, (dict, list, set, pd.DataFrame)) else value


def same(a: Any, b: Any) -> bool:
    """Whether two values of a parameter are equal."""
    if a is b or isinstance(a, float) and isinstance(b, float):
        return a is b or a == b
    if isinstance(a, (np.ndarray, pd.DataFrame)) or isinstance(b, (np.ndarray, pd.DataFrame)):
        return np.array_equal(a, b)
    return bool(a == b)


def read_parameters(plan: Plan, given: Any, by_age: Iterable[str] = ()) -> Parameters:
    """A copy of the parameters, if they hold all that the formulas read."""
    if not isinstance(given, (Mapping, pd.Series)):
        raise ValueError(f"parameters must be a dictionary of names and values, not {given!r:.60}")
    parameters = {str(name): kept(value) for name, value in given.items()}
    known = {*parameters, *by_age}
    for name, formula in plan.parameters.items():
        base = name if name in known else name.removesuffix(LAG)
        if name.endswith(LAG) and name in parameters and (now := name[: -len(LAG)]) in known:
            warn(
                f"{name} is among the parameters, so it will not follow {now} along a path or a "
                f"life. Leave it out, and it is last period's {now}.",
                InputWarning,
            )
        if base in known:
            _finite(base, parameters.get(base))
        elif name not in formula.defaults:
            hint = suggestion(name, known | plan.variables)
            if name == "c":
                hint = "Only the utility in Save can read consumption. Its mean is recorded as c."
            elif base in plan.variables:
                hint = f"Only parameters have lags. To remember {base}, carry it as a state."
            raise ValueError(
                f"{formula.label} reads {name}, which is neither a variable nor a parameter. {hint}"
            )
    return parameters


def _finite(name: str, value: Any) -> None:
    if isinstance(value, (float, np.ndarray)) and math.isnan(np.vdot(value, value)):
        raise ValueError(f"the parameter {name} is NaN")


def require_read(plan: Plan, name: str, what: str) -> None:
    """Refuse to vary a parameter that can make no difference."""
    if name in plan.variables:
        raise ValueError(f"{what} {name}, which is a variable. Only parameters can be varied.")
    if name not in plan.parameters and name + LAG not in plan.parameters:
        read = {each.removesuffix(LAG) for each in plan.parameters}
        raise ValueError(f"{what} {name}, which no stage reads. {suggestion(name, read)}")


def with_lags(plan: Plan, now: Parameters, before: Parameters) -> Parameters:
    """This period's parameters, and those of last period's that a formula reads."""
    lags = [name for name in plan.parameters if name.endswith(LAG) and name not in now]
    return now | {name: before[name[: -len(LAG)]] for name in lags if name[: -len(LAG)] in before}


def as_sequence(name: str, values: Any, labels: Sequence[int], unit: str) -> list[Any] | None:
    """One value of a parameter for each period, or ``None`` if it is a single number."""
    if isinstance(values, (pd.Series, Mapping)):
        index = list(values.keys())
        if index != list(labels[: len(index)]) and len(index) <= len(labels):
            raise ValueError(
                f"the index of {name} must be the {unit}s {labels[0]}, {labels[0] + 1} and so on, "
                f"not {index[:3]}. To take its values in order, pass list({name})."
            )
        values = [value for _, value in values.items()]
    if isinstance(kept(values), numbers.Real):
        _finite(name, kept(values))
        return None
    if isinstance(values, (str, pd.DataFrame)) or not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a number, or have a value for each {unit}")
    sequence: list[Any] = []
    for label, value in enumerate(map(kept, values), labels[0]):
        if value is None or isinstance(value, str):
            raise ValueError(f"{name} must hold numbers, but is {value!r} at {unit} {label}")
        _finite(f"{name} at {unit} {label}", value)
        # Steps remember by identity, so a value that has not changed is the same object.
        sequence.append(sequence[-1] if sequence and same(value, sequence[-1]) else value)
    return sequence


def read_paths(
    plan: Plan, paths: dict[str, Any], periods: int, old: Parameters
) -> tuple[dict[str, list[Any]], Parameters]:
    """The parameters that have a path, and those that have one new value for good."""
    moving, permanent = {}, {}
    for name, values in paths.items():
        require_read(plan, name, "there is a path for")
        if name not in old:
            raise ValueError(f"{name} has a path, so it needs a value in parameters to start from")
        path = as_sequence(name, values, range(periods), "period")
        if path is None:
            permanent[name] = kept(values)
        elif not 0 < len(path) <= periods:
            raise ValueError(f"the path of {name} has {len(path)} values for {periods} periods")
        elif {getattr(value, "shape", ()) for value in path} != {np.shape(old[name])}:
            raise ValueError(
                f"each value in the path of {name} must have its shape, {np.shape(old[name])}"
            )
        else:
            moving[name] = path
    return moving, permanent


def by_date(
    moving: dict[str, list[Any]], periods: int, old: Parameters, end: Parameters
) -> list[Parameters]:
    """The moving parameters at each date. A short path goes on at its final steady value."""
    for name, path in moving.items():
        if len(path) == periods > 1 and isinstance(end[name], (numbers.Real, np.ndarray)):
            gaps = np.abs(np.array([old[name], *path], float) - end[name])
            gaps = gaps.reshape(periods + 1, -1).max(axis=1)
            if gaps[-1] > max(_UNFINISHED * gaps.max(), 1e-6 * np.max(np.abs(end[name]))):
                warn(
                    f"the horizon may be too short: in the last of {periods} periods, {name} is "
                    f"still {gaps[-1]:.3g} from its final value, and households expect it to jump "
                    "there. Use more periods. If the change is permanent, pass end.",
                    InputWarning,
                )
    return [
        {
            name: path[t] if t < len(path) and not same(path[t], end[name]) else end[name]
            for name, path in moving.items()
        }
        for t in range(periods)
    ]


def starting_mass(plan: Plan, start: Any) -> Floats:
    """The masses on the states' grids, when each state is drawn independently."""
    grids = plan.states.grids
    if not isinstance(start, Mapping):
        raise ValueError(f"start must be a dictionary with an entry for each of {', '.join(grids)}")
    for name in start.keys() - grids.keys():
        raise ValueError(f"start has {name!r}, which is not a state. {suggestion(name, grids)}")
    for name in grids.keys() - start.keys():
        raise ValueError(f"start needs a value of {name}, or chances over its grid")
    cases = {stage.name for stage in plan.stages if isinstance(stage, Draw | Shock)}
    marginals = [_marginal(name, grid, start[name], name in cases) for name, grid in grids.items()]
    return math.prod(np.ix_(*marginals), start=np.ones(()))


def _marginal(name: str, grid: Floats, given: Any, listed: bool) -> Floats:
    label = f"start[{name!r}]"
    if isinstance(given, (Mapping, pd.Series)):
        values, weights = list(given.keys()), [weight for _, weight in given.items()]
    elif np.ndim(given) == 0:
        values, weights = [given], [1.0]
    else:
        values, weights = None, given
    chances = checks.array(label, weights)
    if chances.min() < 0 or chances.sum() <= 0:
        raise ValueError(f"{label} must hold chances, none negative and not all zero")
    if values is None:
        if chances.size != grid.size:
            raise ValueError(f"{label} has {chances.size} chances for {grid.size} nodes")
        return chances / chances.sum()
    pairs, below, above = lottery(grid, checks.array(label, values))
    if below is not None or above is not None:
        raise ValueError(f"{label} must lie within its grid, from {grid.min():g} to {grid.max():g}")
    matches = np.isclose(np.array(values, float)[:, None], grid).sum(axis=1)
    if listed and matches.min() == 0:
        warn(f"{label} is not a node, so households are split between the nearest", InputWarning)
    if listed and matches.max() > 1:
        warn(
            f"{label} is the value of several nodes, and households start at the first. To say "
            "which, give chances over the grid.",
            InputWarning,
        )
    shares = [np.bincount(node, weight * chances, grid.size) for node, weight in pairs]
    return np.sum(shares, axis=0) / chances.sum()
