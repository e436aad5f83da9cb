"""One quarter forwards for the whole cross-section, its transpose, and the stationary distribution.

Households are masses on the grid's nodes. A choice between two nodes is a lottery that keeps its
mean. The stock needs no lottery, because keepers slide from node to node and buyers pick nodes.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from durable_goods.numerics.anderson import fixed_point
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import kernel
from durable_goods.numerics.interpolation import read, scatter
from durable_goods.sequence_space._kernels import arrays
from durable_goods.sequence_space._kernels.arrays import Grid, Parameters, Rules, Terms
from durable_goods.sequence_space.household import STEPS_WITHOUT_DURABLE, buyer_cash, keeper_cash


def step_forward(
    p: Parameters, grid: Grid, terms: Terms, rules: Rules, masses: Floats
) -> tuple[Floats, Floats]:
    """This quarter's means, in the order of ``OUTPUTS``, and next quarter's masses."""
    later = np.empty_like(masses)
    sellers, sold = sell(grid, rules, masses)
    nondurable, bought, durable, equity = move(p, grid, terms, rules, sellers, masses, later)
    spending, assets = bought - p.resale_value * sold, equity - (1 - terms.down_payment) * durable
    return np.array([nondurable, spending, durable, equity, assets, sellers.sum()]), later


@kernel
def sell(grid: Grid, rules: Rules, masses: Floats) -> tuple[Floats, float]:
    """The mass of adjusters by income and proceeds, and the stock that they sell."""
    stocks, incomes, nodes = masses.shape
    sellers, sold = np.zeros((incomes, grid.proceeds.size)), 0.0
    for j in range(stocks):
        leaving = 0.0
        for i in range(nodes):
            for e in range(incomes):
                mass = masses[j, e, i] * rules.hazard[j, e, i]
                scatter(sellers[e], rules.seller_place[j, i], mass)
                leaving += mass
        sold += leaving * grid.durable[j]
    return sellers, sold


@kernel
def move(
    p: Parameters,
    grid: Grid,
    terms: Terms,
    rules: Rules,
    sellers: Floats,
    masses: Floats,
    later: Floats,
) -> tuple[float, float, float, float]:
    """Fill in the ``later`` masses, by falling stock.

    Returns the totals of the nondurable, new durables, the stock and equity.
    """
    stocks, incomes, nodes = masses.shape
    chosen = np.empty((incomes, nodes))
    nondurable = bought = durable = equity = 0.0
    for j in range(stocks - 1, -1, -1):
        size, old = grid.durable[j], j + grid.slide
        cash = saved = buyers = owners = 0.0
        for e in range(incomes):
            row = chosen[e]
            for i in range(nodes):
                row[i] = 0.0
            # Keepers arrive from the stock that depreciates to this one.
            for i in range(nodes if old < stocks else 0):
                mass = masses[old, e, i] * (1 - rules.hazard[old, e, i])
                scatter(row, rules.keeper_place[old, e, i], mass)
                cash += mass * keeper_cash(
                    p, terms, grid.income[e], grid.durable[old], grid.equity[i]
                )
            # Buyers arrive from every level of proceeds.
            for n in range(grid.proceeds.size if grid.slide else 0):
                mass = sellers[e, n] * rules.size_share[j, e, n]
                if mass:
                    scatter(row, rules.buyer_place[j, e, n], mass)
                    cash += mass * buyer_cash(terms, grid.income[e], size, grid.proceeds[n])
                    buyers += mass
            for i in range(nodes):
                saved += row[i] * grid.equity[i]
                owners += row[i]
        nondurable, equity = nondurable + cash - saved, equity + saved
        bought, durable = bought + buyers * size, durable + owners * size

        # Then everyone draws next quarter's income.
        for following in range(incomes):
            row = later[j, following]
            for i in range(nodes):
                row[i] = 0.0
            for e in range(incomes):
                chance = grid.chain[e, following]
                for i in range(nodes):
                    row[i] += chance * chosen[e, i]
    return nondurable, bought, durable, equity


def expect(grid: Grid, rules: Rules, outcome: Floats) -> Floats:
    """The transpose of a step forward: from each state, the mean of next quarter's ``outcome``."""
    return _before_choosing(grid, rules, grid.chain @ outcome)


@kernel
def _before_choosing(grid: Grid, rules: Rules, outcome: Floats) -> Floats:
    stocks, incomes, nodes = outcome.shape
    adjusting, expected = np.zeros((incomes, grid.proceeds.size)), np.empty(outcome.shape)
    for j in range(stocks if grid.slide else 0):
        for e in range(incomes):
            for n in range(grid.proceeds.size):
                share = rules.size_share[j, e, n]
                if share:
                    adjusting[e, n] += share * read(outcome[j, e], rules.buyer_place[j, e, n])
    for j in range(stocks):
        for e in range(incomes):
            kept, bought = outcome[max(j - grid.slide, 0), e], adjusting[e]
            for i in range(nodes):
                keep = read(kept, rules.keeper_place[j, e, i])
                adjust = read(bought, rules.seller_place[j, i])
                expected[j, e, i] = keep + rules.hazard[j, e, i] * (adjust - keep)
    return expected


def choices(p: Parameters, grid: Grid, terms: Terms, rules: Rules) -> dict[str, Floats]:
    """By state: what a keeper chooses, and what an adjuster does on average over its tastes."""
    stock, income, nodes = grid.durable[:, None, None], grid.income[:, None], grid.equity
    keeper_equity = np.interp(rules.keeper_place, np.arange(nodes.size), nodes)
    buyer_equity = np.interp(rules.buyer_place, np.arange(nodes.size), nodes)
    keeping = _in_numpy(keeper_cash)(p, terms, income, stock, nodes)
    buying = _in_numpy(buyer_cash)(terms, income, stock, grid.proceeds)

    def adjusters(choice: Floats) -> Floats:
        means = (rules.size_share * choice).sum(axis=0)
        return np.stack([np.interp(rules.seller_place, np.arange(m.size), m) for m in means], 1)

    return {
        "keeper_nondurable": keeping - keeper_equity,
        "keeper_equity": keeper_equity,
        "adjuster_nondurable": adjusters(buying - buyer_equity),
        "adjuster_durable": adjusters(stock),
        "adjuster_equity": adjusters(buyer_equity),
    }


def _in_numpy(function: Any) -> Any:
    """A kernel's own formula, to apply to whole arrays without compiling it again."""
    return getattr(function, "py_func", function)


def outcomes(p: Parameters, grid: Grid, terms: Terms, rules: Rules) -> dict[str, Floats]:
    """By state: each output's mean over the tastes still to be drawn."""
    chosen, hazard = choices(p, grid, terms, rules), rules.hazard
    stock, new = grid.durable[:, None, None], chosen["adjuster_durable"]
    means = {
        name: (1 - hazard) * chosen[f"keeper_{name}"] + hazard * chosen[f"adjuster_{name}"]
        for name in ("nondurable", "equity")
    }
    means["durable_spending"] = hazard * (new - p.resale_value * stock)
    means["durable"] = (1 - hazard) * p.undepreciated * stock + hazard * new
    means["assets"] = means["equity"] - (1 - terms.down_payment) * means["durable"]
    return means | {"frequency": hazard}


def stationary_masses(
    p: Parameters, grid: Grid, terms: Terms, rules: Rules, tolerance: float, rounds: Iterable[int]
) -> tuple[Floats, float]:
    """The masses that a step leaves unchanged, and the last change.

    A step that writes over the masses that it is reading, from the largest stock down, follows
    buyers until they all have sold again. Only the mass of sellers is left to iterate on.
    """
    masses = np.zeros(arrays.shape(grid))
    nobody = np.zeros((grid.income.size, grid.proceeds.size))

    def spell(x: Floats) -> Floats:
        if grid.slide:
            move(p, grid, terms, rules, x.reshape(nobody.shape), masses, masses)
            return sell(grid, rules, masses)[0].ravel()
        masses[:] = x.reshape(masses.shape)
        for _ in range(STEPS_WITHOUT_DURABLE):
            move(p, grid, terms, rules, nobody, masses, masses)
        return masses.flatten()

    start = np.zeros_like(nobody if grid.slide else masses[0])
    start[:, 0] = np.linalg.matrix_power(grid.chain, 2**16).mean(axis=0)
    found, change, _ = fixed_point(spell, start.ravel(), tolerance, rounds)
    spell(np.maximum(found, 0.0))  # extrapolation can leave a rounding error below zero
    return masses / masses.sum(), change
