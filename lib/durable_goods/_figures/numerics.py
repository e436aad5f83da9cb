"""The standard figure of a stacked system's solution."""

from matplotlib.figure import Figure

from durable_goods import numerics, plotting
from durable_goods._figures import Subplots


def paths(solution: numerics.StackedSolution, subplots: Subplots) -> Figure:
    rows = solution.path.shape[1]
    size = (plotting.WIDTH, 0.6 + 1.2 * rows)
    figure, axes = subplots(rows, sharex=True, squeeze=False, figsize=size)
    for ax, (name, series) in zip(axes.flat, solution.path.items(), strict=True):
        ax.plot(series)
        ax.set(ylabel=name)
    ax.set(xlabel="period")
    return figure


FIGURES = {numerics.StackedSolution: paths}
