"""Standard figures of the life-cycle economy."""

import pandas as pd
from matplotlib.figure import Figure

from durable_goods import life_cycle, plotting
from durable_goods._figures import Subplots

_PANELS = {
    "goods a year": ["income", "nondurable", "durable_spending"],
    "goods": ["durable", "financial_assets", "net_worth"],
}
_COLUMNS = [column for columns in _PANELS.values() for column in columns]


def _by_age(means: pd.DataFrame, title: str, subplots: Subplots) -> Figure:
    figure, axes = subplots(1, 2)
    for ax, (unit, columns) in zip(axes, _PANELS.items(), strict=True):
        plotting.reference_line(ax, y=0)
        for column in columns:
            ax.plot(means[column], label=column.replace("_", " "))
        ax.set(xlabel="age", ylabel=unit)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
    axes[0].set(title=title)
    return figure


def profiles(economy: life_cycle.Economy, subplots: Subplots) -> Figure:
    return _by_age(economy.profiles, f"Means at r = {economy.interest_rate:.2%}", subplots)


def lives(table: pd.DataFrame, subplots: Subplots) -> Figure:
    """A table from ``simulate`` or ``follow``."""
    if missing := {"age", *_COLUMNS} - {*table.columns, table.index.name}:
        raise ValueError(f"a table of lives needs the columns {sorted(missing)} to be plotted")
    count = table["household"].nunique() if "household" in table else 1
    title = "One simulated life" if count == 1 else f"Means of {count:,} simulated lives"
    return _by_age(table.groupby("age")[_COLUMNS].mean(), title, subplots)


FIGURES = {life_cycle.Economy: profiles, pd.DataFrame: lives}
