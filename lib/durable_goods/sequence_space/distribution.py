"""The cross-section, forwards: step 7 of "The steady state with a smooth hazard".

Households are masses on the grid's nodes. A choice between two nodes is a lottery that keeps its
mean. The stock needs no lottery, because keepers slide from node to node and buyers pick nodes.
The indexes are those of ``household.py``.
"""

from collections.abc import Iterable

import numpy as np

from durable_goods.numerics.anderson import fixed_point
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import kernel
from durable_goods.numerics.interpolation import read, scatter
from durable_goods.sequence_space import budget
from durable_goods.sequence_space._kernels import arrays
from durable_goods.sequence_space._kernels.arrays import Grid, Rules
from durable_goods.sequence_space.budget import Terms, buyer_cash, keeper_cash
from durable_goods.sequence_space.household import QUARTERS_WITHOUT_DURABLE


def step_forward(terms: Terms, grid: Grid, rules: Rules, masses: Floats) -> tuple[Floats, Floats]:
    """This quarter's means, in the order of ``OUTPUTS``, and next quarter's masses."""
    later, stock = np.empty_like(masses), grid.durable
    sellers, sold = sell(grid, rules, masses)
    cash, equity, bought, owned = move(terms, grid, rules, sellers, masses, later)
    spending = bought @ stock - sold @ budget.resale(terms, stock)
    assets = equity - owned @ budget.loan(terms.down_payment, stock)
    return np.array([cash - equity, spending, owned @ stock, equity, assets, sold.sum()]), later


@kernel
def sell(grid: Grid, rules: Rules, masses: Floats) -> tuple[Floats, Floats]:
    """The mass of adjusters by income and proceeds, and by the stock that they sell."""
    stocks, incomes, nodes = masses.shape
    sellers, sold = np.zeros((incomes, grid.proceeds.size)), np.empty(stocks)
    for j in range(stocks):
        leaving = 0.0
        for i in range(nodes):
            for e in range(incomes):
                mass = masses[j, e, i] * rules.hazard[j, e, i]
                scatter(sellers[e], rules.seller_place[j, i], mass)
                leaving += mass
        sold[j] = leaving
    return sellers, sold


@kernel
def move(
    terms: Terms, grid: Grid, rules: Rules, sellers: Floats, masses: Floats, later: Floats
) -> tuple[float, float, Floats, Floats]:
    """Fill in the ``later`` masses, from the largest stock down.

    Returns total cash and equity, and the masses that have just bought, and that own, each stock.
    """
    stocks, incomes, nodes = masses.shape
    chosen, bought, owned = np.empty((incomes, nodes)), np.empty(stocks), np.empty(stocks)
    total_cash = total_equity = 0.0
    for j in range(stocks - 1, -1, -1):
        old = j + grid.slide
        cash = equity = buyers = owners = 0.0
        for e in range(incomes):
            luck, row = grid.income[e], chosen[e]
            for i in range(nodes):
                row[i] = 0.0
            # Keepers arrive from the stock that depreciates to this one.
            for i in range(nodes if old < stocks else 0):
                mass = masses[old, e, i] * (1 - rules.hazard[old, e, i])
                scatter(row, rules.keeper_place[old, e, i], mass)
                cash += mass * keeper_cash(terms, luck, grid.durable[old], grid.equity[i])
            # Buyers arrive from every level of proceeds.
            for n in range(grid.proceeds.size if grid.has_durable else 0):
                mass = sellers[e, n] * rules.size_share[j, e, n]
                if mass:
                    scatter(row, rules.buyer_place[j, e, n], mass)
                    cash += mass * buyer_cash(terms, luck, grid.durable[j], grid.proceeds[n])
                    buyers += mass
            for i in range(nodes):
                equity += row[i] * grid.equity[i]
                owners += row[i]
        total_cash, total_equity = total_cash + cash, total_equity + equity
        bought[j], owned[j] = buyers, owners

        # Then everyone draws next quarter's income.
        for following in range(incomes):
            drawn = later[j, following]
            for i in range(nodes):
                drawn[i] = 0.0
            for e in range(incomes):
                chance = grid.chain[e, following]
                for i in range(nodes):
                    drawn[i] += chance * chosen[e, i]
    return total_cash, total_equity, bought, owned


def stationary_masses(
    terms: Terms, grid: Grid, rules: Rules, shares: Floats, tolerance: float, rounds: Iterable[int]
) -> tuple[Floats, float]:
    """The masses that a step leaves unchanged, given each income's share, and the last change.

    A step that writes over the masses that it is reading, from the largest stock down, follows
    buyers until they all have sold again. So a round is a whole spell of ownership, only the mass
    of sellers is iterated on, and Anderson's method mixes the rounds.
    """
    masses = np.zeros(arrays.shape(grid))
    nobody = np.zeros((grid.income.size, grid.proceeds.size))

    def one_round(start: Floats) -> Floats:
        if grid.has_durable:
            move(terms, grid, rules, start, masses, masses)
            return sell(grid, rules, masses)[0]
        masses[0] = start
        for _ in range(QUARTERS_WITHOUT_DURABLE):
            move(terms, grid, rules, nobody, masses, masses)
        return masses[0]

    guess = np.zeros_like(nobody if grid.has_durable else masses[0])
    guess[:, 0] = shares
    found = fixed_point(one_round, guess, tolerance, rounds)
    one_round(np.maximum(found.value, 0.0))  # mixing can leave a rounding error below zero
    # Each income is scaled apart, as types that never meet have spells of different lengths.
    held = np.maximum(masses.sum(axis=(0, 2)), 1e-300)
    return masses * (shares / held)[:, None], found.change


def expect(grid: Grid, rules: Rules, outcome: Floats) -> Floats:
    """The transpose of a step forward: from each state, the mean of next quarter's ``outcome``."""
    return _before_choosing(grid, rules, grid.chain @ outcome)


@kernel
def _before_choosing(grid: Grid, rules: Rules, outcome: Floats) -> Floats:
    stocks, incomes, nodes = outcome.shape
    adjusting, expected = np.zeros((incomes, grid.proceeds.size)), np.empty(outcome.shape)
    for j in range(stocks if grid.has_durable else 0):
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


def choices(terms: Terms, grid: Grid, rules: Rules) -> dict[str, Floats]:
    """By state: what a keeper chooses, and what an adjuster does on average over its tastes."""
    stock, luck, nodes = grid.durable[:, None, None], grid.income[:, None], grid.equity
    keeper_equity = np.interp(rules.keeper_place, np.arange(nodes.size), nodes)
    buyer_equity = np.interp(rules.buyer_place, np.arange(nodes.size), nodes)

    def adjusters(choice: Floats) -> Floats:
        means = (rules.size_share * choice).sum(axis=0)
        return np.stack([np.interp(rules.seller_place, np.arange(m.size), m) for m in means], 1)

    buyer_nondurable = buyer_cash(terms, luck, stock, grid.proceeds) - buyer_equity
    return {
        "keeper_nondurable": keeper_cash(terms, luck, stock, nodes) - keeper_equity,
        "keeper_equity": keeper_equity,
        "adjuster_nondurable": adjusters(buyer_nondurable),
        "adjuster_durable": adjusters(stock),
        "adjuster_equity": adjusters(buyer_equity),
    }


def outcomes(terms: Terms, grid: Grid, rules: Rules) -> dict[str, Floats]:
    """By state: each output's mean over the tastes still to be drawn."""
    chosen, hazard = choices(terms, grid, rules), rules.hazard
    stock, new = grid.durable[:, None, None], chosen["adjuster_durable"]
    means = {
        name: (1 - hazard) * chosen[f"keeper_{name}"] + hazard * chosen[f"adjuster_{name}"]
        for name in ("nondurable", "equity")
    }
    means["durable_spending"] = hazard * (new - budget.resale(terms, stock))
    means["durable"] = (1 - hazard) * budget.depreciated(terms, stock) + hazard * new
    means["assets"] = means["equity"] - budget.loan(terms.down_payment, means["durable"])
    return means | {"frequency": hazard}
