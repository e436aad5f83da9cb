"""How far a result moves when it is solved again on finer grids, and on wider ones."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from durable_goods.errors import ConvergenceError, held_warnings
from durable_goods.numerics.arrays import Floats
from durable_goods.reporting import tracked
from durable_goods.stages.generations import Generations
from durable_goods.stages.household import Household
from durable_goods.stages.jacobians import Jacobians
from durable_goods.stages.life import Life
from durable_goods.stages.markets import Equilibrium, EquilibriumPath
from durable_goods.stages.paths import Transition
from durable_goods.stages.period import every_stage
from durable_goods.stages.results import Result
from durable_goods.stages.saving import Save
from durable_goods.stages.steady import Steady

Regrid = tuple[Callable[[str, Floats], Floats], tuple[str, ...]]  # the arguments of regrid
_MOST_NEW_NODES = 2  # at each end, as a multiple of those that a grid has


def accuracy(
    result: Result, of: Callable[[Any], Any] | None, grids: Iterable[str] | None, progress: bool
) -> pd.DataFrame:
    """The table of ``result.accuracy()``."""
    household = result.household
    names = household.continuous if grids is None else grids
    names = (names,) if isinstance(names, str) else tuple(names)
    if not names:
        raise ValueError("no grid stands for a continuum. Name those to change, as in grids=['d'].")
    if of is not None and not callable(of):
        raise ValueError(f"of must be a function of the result, such as lambda s: s.mpc(): {of!r}")
    limits = {stage.name for stage in every_stage(household.stages) if isinstance(stage, Save)}
    ways = {
        "finer": lambda name, grid: finer(grid),
        "wider": lambda name, grid: wider(grid, downwards=name not in limits),
    }
    measure = _outcomes if of is None else lambda each: _as_rows(of(each))
    ours = measure(result)
    table = pd.DataFrame({"size": {row: _peak(values) for row, values in ours.items()}})
    for way, function in tracked(ways.items(), progress, "Accuracy", "grids"):
        household.regrid(function, names)  # a name without a grid is refused before any work
        try:
            with held_warnings():  # the table says more than they would
                theirs = measure(_again(result, (function, names)))
        except (ConvergenceError, ValueError) as error:
            raise type(error)(
                f"on {way} grids of {', '.join(names)}, {error} (If a grid is a true list of "
                "options, or its end a true limit, leave it out of grids.)"
            ) from error.__cause__
        table[way] = [_peak(_change(values, theirs.get(row))) for row, values in ours.items()]
    moved = table[list(ways)].abs().max(axis=1, skipna=False)
    # What a market holds at zero, or a change leaves alone, has only rounding error for a size.
    size = table["size"].abs()
    rounding = 10 * result.arguments.get("tolerance", 1e-12) * size.max()
    table["relative"] = (moved / size).mask(np.maximum(size, moved) <= rounding, 0.0)
    return table.rename_axis(columns=f"grids: {', '.join(names)}")


def finer(grid: Floats) -> Floats:
    """The grid with a new node in each cell, where its own spacing would put one."""
    from scipy.interpolate import PchipInterpolator

    halves, in_logs = np.arange(2 * grid.size - 1) / 2, _is_geometric(grid)
    nodes = PchipInterpolator(np.arange(grid.size), np.log(grid) if in_logs else grid)(halves)
    nodes = np.exp(nodes) if in_logs else nodes
    nodes[::2] = grid
    return nodes


def wider(grid: Floats, downwards: bool) -> Floats:
    """The grid with twice the span. A bottom that is not zero or a limit falls by half its size."""
    above = _beyond(grid, grid[-1] - grid[0])
    if not downwards or grid[0] == 0:
        return np.append(grid, above)
    below = -_beyond(-grid[::-1], abs(grid[0]) / 2)[::-1]
    below = below[below * grid[0] > 0]
    return np.concatenate([below if below.size else [grid[0] / 2], grid, above])


def _beyond(grid: Floats, distance: float) -> Floats:
    """Nodes that go on from the last, at the grid's own spacing, for at least this distance."""
    steps = np.diff(grid)
    ratio = grid[-1] / grid[-2] if _is_geometric(np.abs(grid)) else 1.0
    if ratio == 1 and steps.size > 1:
        ratio = np.clip(steps[-1] / steps[-2], 1.0, 1.5)
    for faster in 1.0, 1.1, 2.0:  # a grid that is very fine at its end has to spread out
        with np.errstate(over="ignore"):
            powers = (faster * ratio) ** np.arange(1, _MOST_NEW_NODES * grid.size + 1)
            reached = np.cumsum(steps[-1] * powers)
        if reached[-1] >= distance:
            break
    return grid[-1] + reached[: np.searchsorted(reached, distance * (1 - 1e-9)) + 1]


def _is_geometric(grid: Floats) -> bool:
    """Such a grid must stay so, for a stock that depreciates from node to node."""
    return grid.size > 2 and grid.min() > 0 and np.ptp(np.diff(np.log(grid))) < 1e-9


def _again(result: Any, regrid: Regrid) -> Any:
    """The same call, and those that led to it, on other grids."""
    arguments = result.arguments
    if isinstance(result, Jacobians):
        return _again(result.origin, regrid).jacobians(**arguments)
    if isinstance(result, (Transition, Generations, EquilibriumPath)):
        end = arguments.pop("end")
        end = None if end is None else _again(end, regrid)
        return _again(result.origin, regrid).transition(end=end, **arguments)
    if arguments.get("start") is not None:
        arguments["start"] = _by_value(arguments["start"], result.household, regrid[1])
    if isinstance(result, Equilibrium):
        economy = result.economy.regrid(*regrid)
        solve = economy.life if isinstance(result.households, Life) else economy.steady
        return solve(result.parameters, **arguments)
    household = result.household.regrid(*regrid)
    if isinstance(result, Steady):
        return household.steady(result.parameters, result, **arguments)
    return household.life(result.parameters, **arguments)


def _by_value(start: Mapping[str, Any], household: Household, names: tuple[str, ...]) -> dict:
    """Chances over an old grid's nodes, in a form that holds on any grid."""
    listed = [
        n for n in names if np.ndim(start.get(n, 0)) == 1 and not isinstance(start[n], pd.Series)
    ]
    return {**start} | {n: pd.Series(start[n], household.states[n]) for n in listed}


def _outcomes(result: Any) -> dict[Any, Any]:
    """What to compare: means and prices, for a path as responses, or each Jacobian."""
    if isinstance(result, Jacobians):
        return dict(result)
    origin, rows = getattr(result, "origin", None), {}
    before = getattr(origin, "aggregates" if isinstance(origin, Life) else "means", 0.0)
    if isinstance(result, (Equilibrium, EquilibriumPath)):
        rows = _as_rows(result.prices - getattr(origin, "prices", 0.0))
    means = _as_rows(result.means - before)
    return rows | {f"mean of {n}" if n in rows else n: values for n, values in means.items()}


def _as_rows(found: Any) -> dict[Any, Any]:
    if isinstance(found, (Mapping, pd.Series, pd.DataFrame)):
        return dict(found.items())
    return {"value": found}


def _change(ours: Any, theirs: Any) -> Floats:
    if theirs is None or np.shape(ours) != np.shape(theirs):
        raise ValueError("of must give the same rows on any grid, as means and quantiles do")
    return np.asarray(theirs, float) - np.asarray(ours, float)


def _peak(values: Any) -> float:
    """The entry that is furthest from zero."""
    flat = np.ravel(np.asarray(values, float))
    return float(flat[np.abs(flat).argmax()])
