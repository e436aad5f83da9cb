"""The same stages on other grids."""

import copy
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from durable_goods.numerics.arrays import Floats
from durable_goods.stages.chance import Draw, Grow, Shock
from durable_goods.stages.choices import Choose, Fanning, Pick
from durable_goods.stages.formulas import suggestion
from durable_goods.stages.period import every_stage
from durable_goods.stages.plain import Let
from durable_goods.stages.saving import Save
from durable_goods.stages.stage import Stage
from durable_goods.stages.tables import Arrive, Pool, as_grid


def continuous(arrive: Arrive, stages: tuple[Stage, ...]) -> tuple[str, ...]:
    """The variables whose grids stand for a continuum."""
    declared, moved, listed = dict(arrive.grids), set(), set()
    for stage in every_stage(stages):
        declared |= stage.grids
        if isinstance(stage, (Draw, Shock)) or (isinstance(stage, Pick) and stage.step is None):
            listed.add(stage.name)
        if isinstance(stage, (Pool, Save, Pick)):
            moved |= {*stage.grids, *stage.sets}
        elif isinstance(stage, Grow):
            moved |= set(stage.divide)
        elif isinstance(stage, Let) and callable(stage.formulas[0].source):
            # Whole numbers, such as a car's age, are taken to be a list of cases.
            grid = arrive.grids.get(stage.sets[0], np.zeros(1))
            if stage.sets[0] == arrive.liquid or (grid != grid.round()).any():
                moved |= set(stage.sets)
    return tuple(name for name in declared if name in moved - listed and declared[name].size > 1)


def regridded(
    arrive: Arrive,
    stages: tuple[Stage, ...],
    function: Callable[[str, Floats], ArrayLike],
    names: Iterable[str],
) -> list[Any]:
    """Copies of the stages. One that appears on several routes is still one stage."""
    everything, chosen = [arrive, *every_stage(stages)], set(names)
    declared = {name for stage in everything for name in stage.grids}
    for name in chosen - declared:
        raise ValueError(f"{name!r} has no grid to change. {suggestion(name, declared)}")
    picks = {stage.name: stage.grid for stage in everything if isinstance(stage, Pick)}
    copies: dict[Stage, Stage] = {}

    def changed(name: str, grid: Floats) -> Floats:
        return as_grid("regrid", name, function(name, np.unique(grid)), liquid=True)

    def new_grid(stage: Stage, name: str, grid: Floats) -> Floats:
        picked = picks.get(name)
        if stage is not arrive or picked is None or not np.isin(picked, grid).all():
            return changed(name, grid)
        inside = (grid >= picked.min()) & (grid <= picked.max())
        if inside.sum() > picked.size or (~inside).sum() > 1:
            return changed(name, grid)
        return np.union1d(grid[~inside], changed(name, picked))

    def rebuilt(stage: Stage) -> Stage:
        if stage not in copies:
            new = copies[stage] = copy.copy(stage)
            new.grids = {
                n: new_grid(stage, n, g) if n in chosen else g for n, g in stage.grids.items()
            }
            if isinstance(new, Choose):
                new.branches = [tuple(map(rebuilt, route)) for route in new.branches]
            if isinstance(new, Fanning) and new.name in chosen:
                if isinstance(new, Pick) and new.step is not None:
                    new.step = _steps(new.grid, new.step, new.grids[new.name])
                new.grid = new.grids[new.name]
        return copies[stage]

    return [rebuilt(stage) for stage in (arrive, *stages)]


def _steps(old: Floats, step: Floats, new: Floats) -> Floats:
    """Each new node's step: the old one there, times the number of old nodes that it stands for."""
    order = np.argsort(old)
    old, step = old[order], np.broadcast_to(step, old.shape)[order]
    if min(old[0], new[0]) > 0 and _unevenness(np.log(old)) < _unevenness(old):
        old, new = np.log(old), np.log(new)
    return np.interp(new, old, step / np.gradient(old)) * np.gradient(new)


def _unevenness(grid: Floats) -> float:
    return float(np.ptp(np.log(np.diff(grid))))
