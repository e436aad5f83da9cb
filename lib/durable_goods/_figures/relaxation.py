"""Standard figures of the household with habits and durability."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from durable_goods import plotting, relaxation
from durable_goods._figures import Subplots
from durable_goods.relaxation.model import COLUMNS
from durable_goods.relaxation.simulate import checked_columns


def path(table: pd.DataFrame, subplots: Subplots) -> Figure:
    if not set(COLUMNS) <= set(table.columns):
        raise ValueError(
            f"a table can be plotted only if it is a path from relaxation.solve or simulate, with "
            f"the columns {COLUMNS}; this one has {list(table.columns)!r:.80}"
        )
    series = np.array(checked_columns(table))
    # A plan is at rest for most of its horizon, which is left out.
    away = abs(series - series[:, -1:]) > 1e-3 * np.ptp(series, axis=1, keepdims=True)
    shown = table.iloc[: np.flatnonzero(away.any(axis=0)).max(initial=0) + 5]
    figure, axes = subplots(2, 2, sharex=True, figsize=(plotting.WIDTH, 4.6))
    for ax, name in zip(axes.flat, COLUMNS, strict=True):
        shown[name].plot(ax=ax, xlabel="period", ylabel=name, grid=True, linewidth=1.3)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return figure


def rule(solved: relaxation.Rule, subplots: Subplots) -> Figure:
    model, sd = solved.model, solved.sd
    assets = np.linspace(0, min(10 * sd, model.mean_income * solved._grid.assets[-1]), 200)
    figure, ax = subplots()
    for shock, label in ((sd, "one sd above"), (0, "at"), (-sd, "one sd below")):
        spending = solved.expenditure(assets, income=model.mean_income + shock)
        ax.plot(assets, spending, label=f"income {label} its mean")
    ax.set(title="The rational rule, after usual spending", xlabel="last period's assets")
    ax.set(ylabel="expenditure")
    ax.legend()
    return figure


FIGURES = {pd.DataFrame: path, relaxation.Rule: rule}
