"""Households solved by searching a fine grid of assets, with none of the toolkit's methods.

There is no Euler equation, no interpolation and no change of variable. A household has a discrete
state and assets on the grid. It takes one of its state's options, and then picks next period's
assets from the same grid. A period is a list of the options of all states.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from durable_goods import ConvergenceError

NEVER = -1e30


class Option(NamedTuple):
    state: int  # who may take it
    cash: np.ndarray  # at each level of assets
    utility: Callable  # of consumption
    after: np.ndarray  # the chance of each of next period's states
    limit: float = 0.0  # the least that may be saved
    records: dict | None = None  # numbers to average, beside c and assets


class Rule(NamedTuple):
    values: np.ndarray  # (state, node)
    chances: np.ndarray  # (option, node)
    saved: np.ndarray  # (option, node): the node that is picked


def best_nodes(cash, grid, later, utility):
    """The best of utility(cash - grid) + later at each cash, and the node that gives it.

    With concave utility, more cash never means less saving. So the choices at two levels of cash
    bound the search at any level between them, whatever the shape of ``later``.
    """
    order = np.argsort(cash, kind="stable")
    cash, n = cash[order], cash.size
    best, node = np.full(n, NEVER), np.zeros(n + 2, int)
    node[-1], gap = grid.size - 1, 1 << n.bit_length()
    while gap := gap // 2:
        at = np.arange(gap, n + 1, 2 * gap)
        low, high = node[at - gap], node[np.minimum(at + gap, n + 1)]
        counts = high - low + 1
        starts = np.cumsum(counts) - counts
        tried = np.arange(counts.sum()) + np.repeat(low - starts, counts)
        c = np.repeat(cash[at - 1], counts) - grid[tried]
        worth = np.where(c > 1e-9, utility(np.maximum(c, 1e-9)) + later[tried], NEVER)
        worth[worth < NEVER * 1e-10] = NEVER
        best[at - 1] = np.maximum.reduceat(worth, starts)
        winners = np.where(worth == np.repeat(best[at - 1], counts), tried, grid.size)
        node[at] = np.minimum.reduceat(winners, starts)
    back = np.argsort(order)
    return best[back], node[1:-1][back]


def step_back(options, grid, later, discount, noise):
    worth, saved = np.empty((len(options), grid.size)), np.empty((len(options), grid.size), int)
    for k, option in enumerate(options):
        first = np.searchsorted(grid, option.limit - 1e-9)
        ahead = discount * (option.after @ later)[first:]
        worth[k], nodes = best_nodes(option.cash, grid[first:], ahead, option.utility)
        saved[k] = first + nodes
    values, chances = np.empty_like(later), np.empty_like(worth)
    for state in range(len(later)):
        own = [k for k, option in enumerate(options) if option.state == state]
        top = worth[own].max(axis=0)
        odds = np.exp((worth[own] - top) / noise) if noise else worth[own] == top
        values[state] = top + noise * np.log(odds.sum(axis=0))
        chances[own] = odds / odds.sum(axis=0)
    return Rule(values, chances, saved)


def moves(options, rule):
    """The sparse matrix of chances from each (state, node) to each of next period's."""
    n, entries = rule.values.shape[1], []
    for option, chances, saved in zip(options, rule.chances, rule.saved, strict=True):
        for state in np.flatnonzero(option.after):
            origins = option.state * n + np.arange(n)
            entries.append((chances * option.after[state], origins, state * n + saved))
    weights, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((weights, (rows, columns)), shape=(rule.values.size,) * 2)


def means(options, grid, rule, masses):
    assert masses[rule.values < NEVER * 1e-10].sum() < 1e-9, "some can afford nothing"
    totals = {}
    for option, chances, saved in zip(options, rule.chances, rule.saved, strict=True):
        takers = masses[option.state] * chances
        outcomes = {"c": option.cash - grid[saved], "assets": grid[saved]}
        for name, amount in (outcomes | (option.records or {})).items():
            totals[name] = totals.get(name, 0.0) + np.sum(takers * amount)
    return totals


def sequence(periods, grid, masses, last_values, discount, noise=0.0):
    """The means in each of the ``periods``, from these masses, and the masses that arrive."""
    rules, later = [], last_values + np.zeros_like(masses)
    for options in reversed(periods):
        rules.insert(0, step_back(options, grid, later, discount, noise))
        later = rules[0].values
    rows, arriving = [], []
    for options, rule in zip(periods, rules, strict=True):
        rows.append(means(options, grid, rule, masses))
        arriving.append(masses)
        masses = (masses.ravel() @ moves(options, rule)).reshape(masses.shape)
    return pd.DataFrame(rows).fillna(0.0), arriving


def newborns(chances, grid):
    """Masses with these chances of each state, and no assets."""
    assert np.abs(grid).min() < 1e-9
    return np.outer(chances, np.abs(grid) < 1e-9)


def steady(options, grid, discount, noise=0.0):
    """The stationary means, masses and values, by Howard's method and then plain iteration."""
    values = np.zeros((options[0].after.size, grid.size))
    for _ in range(300):
        rule = step_back(options, grid, values, discount, noise)
        chain, possible = moves(options, rule), rule.values > NEVER * 1e-10
        change = np.where(possible, rule.values - values, 0.0)
        values = rule.values
        if np.ptp((change / (1 + 1e-6 * np.abs(values)))[possible]) < 1e-7:
            break
        for _ in range(60):
            change = discount * (chain @ change.ravel()).reshape(values.shape)
            values = values + change * possible
    else:
        raise ConvergenceError("the search for values did not settle")
    masses, forward = np.ravel(possible * (np.abs(grid) < 1)).astype(float), chain.T.tocsr()
    masses /= masses.sum()
    for _ in range(5000):
        for _ in range(10):
            masses, before = 0.9 * (forward @ masses) + 0.1 * masses, masses
        if np.abs(masses - before).sum() < 1e-9:
            masses = masses.reshape(values.shape)
            return pd.Series(means(options, grid, rule, masses)), masses, values
    raise ConvergenceError("the masses did not settle")


def asset_grid(top, nodes, limits=()):
    """Nodes that crowd towards the lowest limit, with zero and every limit among them."""
    bottom = min([0.0, *limits])
    spread = bottom + np.geomspace(1, 1 + top - bottom, nodes) - 1
    return np.unique(np.round([*spread, 0.0, *limits], 12))
