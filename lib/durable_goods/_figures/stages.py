"""Standard figures of a household written in stages. They show whatever it records."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from durable_goods import plotting, stages
from durable_goods._figures import Subplots

_MOST_PANELS = 9


def _panels(names: list[Any], subplots: Subplots) -> tuple[Figure, list[tuple[Any, Any]]]:
    if not names:
        raise ValueError("the household records nothing to draw: add a Record stage")
    names = names[:_MOST_PANELS]
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = -(-len(names) // columns)
    figure, axes = subplots(rows, columns, squeeze=False, figsize=(plotting.WIDTH, 1 + 2 * rows))
    for spare in axes.flat[len(names) :]:
        spare.set_axis_off()
    return figure, list(zip(names, axes.flat, strict=False))


def _line(ax: Any, values: Any, **style: Any) -> None:
    """A line through one point shows nothing, so that gets a marker."""
    ax.plot(values, marker="o" if len(values) == 1 else "", **style)


def _outcomes_first(result: Any, names: Any) -> list[str]:
    """The shares of routes come last, since they often mirror each other."""
    plan = result.household.plan()
    routes = {n for stage in plan.stages if isinstance(stage, stages.Choose) for n in stage.records}
    return sorted(names, key=lambda name: name in routes)


def _in_time(result: Any, before: pd.Series | None, subplots: Subplots) -> Figure:
    means = result.means
    figure, panels = _panels(_outcomes_first(result, means.columns), subplots)
    for name, ax in panels:
        if before is not None:
            plotting.reference_line(ax, y=before[name])
        _line(ax, means[name])
        ax.set(xlabel=means.index.name, ylabel=f"mean of {name}")
        ax.xaxis.get_major_locator().set_params(integer=True)
    return figure


def life(result: stages.Life, subplots: Subplots) -> Figure:
    return _in_time(result, None, subplots)


def transition(result: stages.Transition | stages.Generations, subplots: Subplots) -> Figure:
    """The grey lines are the means before the surprise."""
    return _in_time(result, result.summary()["before"], subplots)


def steady(result: stages.Steady, subplots: Subplots) -> Figure:
    """The distribution of the liquid state, and each record's mean in tenths of it."""
    table, liquid = result.cross_section(), list(result.household.states)[-1]
    records = list(table.columns[table.columns.get_loc("value") + 1 :])
    below = table.groupby(liquid)["mass"].sum().cumsum()
    before = below.shift(fill_value=0)
    tenths = table[liquid].map(np.minimum(np.floor(10 * before), 9))
    sums = table[[liquid, *records]].mul(table["mass"], axis=0).groupby(tenths).sum()
    means = sums.div(table["mass"].groupby(tenths).sum(), axis=0)
    figure, panels = _panels([None, *_outcomes_first(result, records)], subplots)
    for name, ax in panels:
        if name is None:
            _line(ax, below[before < 0.995])
        else:
            ax.plot(means[liquid], means[name], marker="o")
        label = "cumulative share" if name is None else f"mean of {name}"
        ax.set(xlabel=f"{liquid} on arrival", ylabel=label)
    return figure


def jacobians(result: stages.Jacobians, subplots: Subplots) -> Figure:
    """A few columns of each matrix: the responses to changes at different dates."""
    pairs = [(o, i) for o in _outcomes_first(result, result.outputs) for i in result.inputs]
    figure, panels = _panels(pairs, subplots)
    for (output, name), ax in panels:
        plotting.reference_line(ax, y=0)
        for date in np.unique(np.array([0, 1, 2]) * result.horizon // 4):
            _line(ax, result[output, name][:, date], label=f"a change in period {date}")
        ax.set(xlabel="period", ylabel=f"{output} per unit of {name}")
    figure.legend(*panels[0][1].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def equilibrium(result: stages.Equilibrium, subplots: Subplots) -> Figure:
    households = result.households
    if isinstance(households, stages.Life):
        return life(households, subplots)
    return steady(households, subplots)


def prices(result: stages.EquilibriumPath, subplots: Subplots) -> Figure:
    """The grey lines are the prices before the surprise. ``households`` has its own figure."""
    figure, panels = _panels(list(result.prices), subplots)
    for name, ax in panels:
        plotting.reference_line(ax, y=result.origin.prices[name])
        _line(ax, result.prices[name])
        ax.set(xlabel="period", ylabel=name)
    return figure


FIGURES = {
    stages.Equilibrium: equilibrium,
    stages.EquilibriumPath: prices,
    stages.Steady: steady,
    stages.Life: life,
    stages.Transition: transition,
    stages.Generations: transition,
    stages.Jacobians: jacobians,
}
