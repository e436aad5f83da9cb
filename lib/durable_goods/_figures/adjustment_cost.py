"""Standard figures of the model with an adjustment cost."""

import numpy as np
from matplotlib.figure import Figure

from durable_goods import adjustment_cost
from durable_goods._figures import Subplots


def rule_and_distribution(solution: adjustment_cost.Solution, subplots: Subplots) -> Figure:
    # The rule is drawn where households live, since far from there it may lean on the grid.
    panel = adjustment_cost.simulate(solution, agents=1000, periods=2, burn_in=0)
    survival = 1 - solution.model.household.depreciation
    inherited = survival * panel.durable[:, 0] / panel.growth[:, 1]
    moves = panel.adjusted[:, 1]
    figure, (left, right) = subplots(1, 2, sharey=True, width_ratios=(2, 1))
    for who, marker, label in ((~moves, ".", "keeps"), (moves, "x", "adjusts")):
        left.scatter(panel.cash[who, 1], inherited[who], s=12, marker=marker, label=label)
    left.scatter(panel.cash[moves, 1], panel.durable[moves, 1], s=4, c="black", label="and buys")
    left.set(
        title=f"Households adjust in {solution.adjustment_frequency:.1%} of periods",
        xlabel="cash on hand / permanent income",
        ylabel="durable / permanent income",
    )
    stocks, mass = solution.durable_grid, solution.mass.sum(axis=1)
    seen = np.flatnonzero(mass > 1e-4 * mass.max())
    nodes = seen.size // 25 + 1  # a bar holds a whole number of nodes, or heights would alternate
    starts = np.arange(seen[0], seen[-1] + nodes + 1, nodes)
    edges = np.interp(starts - 0.5, np.arange(stocks.size), stocks)
    right.hist(stocks, edges, weights=mass, density=True, orientation="horizontal", color="0.6")
    right.set(title="The stock in the long run", xlabel="density")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def history(panel: adjustment_cost.Panel, subplots: Subplots) -> Figure:
    first = panel.history().iloc[:60]
    figure, ax = subplots()
    for name in ("nondurable", "durable", "equity"):
        ax.plot(first[name], label=name)
    ax.set(
        title="The first simulated household", xlabel="period", ylabel="choice / permanent income"
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure


FIGURES = {adjustment_cost.Solution: rule_and_distribution, adjustment_cost.Panel: history}
