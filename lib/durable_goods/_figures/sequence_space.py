"""Standard figures of the household with a smooth hazard, and of its responses to policy."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from durable_goods import plotting, sequence_space
from durable_goods._figures import Subplots

_PANELS = ["output", "nondurable", "durable_spending", "frequency", "assets", "durable", "equity"]
_MOST_PANELS = 4
_QUARTERS_SHOWN = 40


def steady_state(solution: sequence_space.Solution, subplots: Subplots) -> Figure:
    if not solution.model.has_durable:
        return _consumption_rules(solution, subplots)
    hazard, stocks = solution.hazard(), solution.stocks()
    figure, (left, right) = subplots(1, 2, sharex=True)
    for state in _some(solution.model.income.states.size):
        share = stocks.iloc[:, state] / stocks.iloc[:, state].sum()
        held = share > 1e-4 * share.max()  # elsewhere the hazard is nobody's
        left.plot(hazard.iloc[:, state][held], label=f"income {hazard.columns[state]:.2f}")
        right.plot(share[held])
    left.set(title="The hazard", xlabel="stock", ylabel="chance of adjusting in a quarter")
    right.set(
        title="Where households are", xlabel="stock", ylabel="share of those with that income"
    )
    left.set_xscale("log", base=2)
    left.xaxis.set_major_formatter(ScalarFormatter())
    left.legend()
    return figure


def _consumption_rules(solution: sequence_space.Solution, subplots: Subplots) -> Figure:
    rules = solution.rules()
    rules = rules[rules["equity"] <= 4 * max(solution.means["equity"], 0.5)]
    figure, ax = subplots()
    for state in _some(solution.model.income.states.size):
        rows = rules[rules["income_state"] == state]
        label = f"income {rows['income'].iloc[0]:.2f}"
        ax.plot(rows["equity"], rows["keeper_nondurable"], label=label)
    ax.set(title="Spending without a durable", xlabel="assets", ylabel="nondurable")
    ax.legend()
    return figure


def _some(states: int) -> list[int]:
    """The lowest, middle and highest income."""
    return sorted({0, states // 2, states - 1})


def path(table: pd.DataFrame, subplots: Subplots) -> Figure:
    """A transition, a linear response or an equilibrium."""
    names = [name for name in _PANELS if name in table.columns][:_MOST_PANELS]
    if not names:
        raise ValueError(f"a table by quarter needs one of the columns {_PANELS} to be plotted")
    # A response over the whole horizon is at rest for most of it, which is left out.
    series = table[names].to_numpy()
    away = np.abs(series - series[-1]) > 0.02 * np.ptp(series, axis=0)
    shown = table.iloc[: max(np.flatnonzero(away.any(axis=1)).max(initial=0) + 5, _QUARTERS_SHOWN)]
    rows, columns = (2, 2) if len(names) == _MOST_PANELS else (1, len(names))
    size = plotting.WIDTH, 1.8 + 1.4 * rows
    figure, axes = subplots(rows, columns, sharex=True, squeeze=False, figsize=size)
    for ax, name in zip(axes.flat, names, strict=True):
        ax.plot(shown[name])
        ax.set(ylabel=name.replace("_", " "))
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    for ax in axes[-1]:
        ax.set(xlabel="quarter")
    return figure


def columns(jacobians: sequence_space.Jacobians, subplots: Subplots) -> Figure:
    """Some columns of the Jacobians of the first two outputs, for up to three inputs."""
    outputs, inputs = jacobians.outputs[:2], jacobians.inputs
    inputs = tuple(
        name for name in inputs if len(inputs) < 4 or name in ("income", "subsidy", "rate")
    )
    shown, size = min(jacobians.horizon, 24), (plotting.WIDTH, 1.8 + 1.4 * len(outputs))
    figure, axes = subplots(len(outputs), len(inputs), sharex=True, squeeze=False, figsize=size)
    for row, output in zip(axes, outputs, strict=True):
        for ax, name in zip(row, inputs, strict=True):
            plotting.reference_line(ax, y=0)
            matrix = jacobians[output, name]
            for quarter in range(0, shown, 8):
                ax.plot(matrix[quarter].iloc[:shown], label=f"change in quarter {quarter}")
        row[0].set(ylabel=output.replace("_", " "))
    for top, bottom, name in zip(axes[0], axes[-1], inputs, strict=True):
        top.set(title=name.replace("_", " "))
        bottom.set(xlabel="quarter")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def winding(test: sequence_space.Determinacy, subplots: Subplots) -> Figure:
    figure, ax = subplots()
    plotting.reference_line(ax, x=0, y=0)
    ax.plot(test.curve.real, test.curve.imag)
    ax.set(
        title=f"Winding number {test.winding_number}", xlabel="real part", ylabel="imaginary part"
    )
    return figure


FIGURES = {
    sequence_space.Solution: steady_state,
    sequence_space.Jacobians: columns,
    sequence_space.Determinacy: winding,
    pd.DataFrame: path,
}
