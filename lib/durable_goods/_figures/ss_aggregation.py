"""Standard figures of the (S,s) model."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from durable_goods import plotting, ss_aggregation
from durable_goods._figures import Subplots


def cross_section(state: ss_aggregation.SteadyState, subplots: Subplots) -> Figure:
    band = state.model.band
    gaps = np.linspace(band.lower, band.upper, 801)
    figure, ax = subplots()
    ax.plot(gaps, state.density(gaps), label="density")
    ax.axvline(state.mean, color=plotting.GREY, linestyle=":", label="mean gap")
    ax.set(
        title=f"Households adjust every {state.mean_duration:.3g} years",
        xlabel="gap: log of the stock over its target",
        ylabel="density",
    )
    ax.legend()
    return figure


def growth(result: ss_aggregation.Path | ss_aggregation.Target, subplots: Subplots) -> Figure:
    figure, ax = subplots()
    index = result.index if isinstance(result, ss_aggregation.Path) else result.gap.index
    _draw_growth(ax, index, target=result.target_growth, stock=result.stock_growth)
    ax.set(title="The stock and its frictionless target")
    return figure


def fit(estimate: ss_aggregation.Estimate, subplots: Subplots) -> Figure:
    figure, (left, right) = subplots(1, 2, width_ratios=[2, 3])
    left.semilogx(estimate.profile)
    left.axvline(estimate.half_width, color=plotting.GREY, linestyle=":")
    bound = ", at a bound" if estimate.at_bound else ""
    left.set(title=f"U = {estimate.half_width:.3g}{bound}", xlabel="half-width, U", ylabel="R²")
    path = estimate.path
    _draw_growth(right, path.index, target=path.target_growth, fitted_stock=path.stock_growth)
    right.set(title="The fitted economy")
    return figure


def _draw_growth(ax: Axes, index: pd.Index, **lines: np.ndarray | pd.Series) -> None:
    dated = isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    for (name, values), colour in zip(lines.items(), (plotting.GREY, plotting.BLUE), strict=True):
        label, width = name.replace("_", " "), 0.8 if name == "target" else 1.8
        ax.plot(dates, 100 * np.asarray(values), "-", color=colour, linewidth=width, label=label)
    ax.set(xlabel="date" if dated else "period", ylabel="growth (% a period)")
    ax.legend()


FIGURES = {
    ss_aggregation.SteadyState: cross_section,
    ss_aggregation.Path: growth,
    ss_aggregation.Target: growth,
    ss_aggregation.Estimate: fit,
}
