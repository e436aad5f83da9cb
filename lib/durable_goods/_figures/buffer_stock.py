"""Standard figures of the buffer-stock model."""

import numpy as np
from matplotlib.figure import Figure

from durable_goods import buffer_stock, plotting
from durable_goods._figures import Subplots


def rules(solution: buffer_stock.Solution, subplots: Subplots) -> Figure:
    cash = np.linspace(0, min(2.5 * solution.threshold, solution.max_cash), 400)
    figure, ax = subplots()
    ax.plot(cash, solution.nondurable(cash), label="nondurable")
    ax.plot(cash, solution.durable(cash), label="durable")
    ax.plot(cash, solution.equity(cash), label="voluntary equity")
    if solution.threshold < cash[-1]:
        ax.axvline(solution.threshold, color=plotting.GREY, linestyle=":", label="threshold")
    ax.set(
        title=f"The rules with {100 * solution.model.down_payment:g}% down",
        xlabel="cash on hand / permanent income",
        ylabel="choice / permanent income",
    )
    ax.legend()
    return figure


def history(panel: buffer_stock.Panel, subplots: Subplots) -> Figure:
    first = panel.history()
    figure, ax = subplots()
    for name in ("income", "nondurable", "durable"):
        ax.plot(first[name], label=name)
    ax.plot(first["equity"], label="voluntary equity")
    ax.set(
        title="The first simulated household", xlabel="period", ylabel="amount / permanent income"
    )
    figure.legend(loc="outside lower center", ncols=4)
    return figure


FIGURES = {buffer_stock.Solution: rules, buffer_stock.Panel: history}
