"""The nested method's rules, tabulated so that they can be followed from any state.

The tables hold saving and the payoff that it leads to. Utility from the nondurable, which is the
sharply curved part of the value, is computed exactly when keeping is compared with adjusting.

Interpolated saving would be positive throughout the cell in which the constraint stops binding, and
so understate the share constrained. The tables therefore also hold a *wish*, which is saving
continued below zero. A household saves its wish, if that is positive.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from durable_goods.adjustment_cost._kernels.arrays import IN_CACHE, Choices, Shocks
from durable_goods.adjustment_cost._kernels.cells import peak
from durable_goods.adjustment_cost._kernels.nested_grid import Grid
from durable_goods.adjustment_cost.budget import (
    adjusting_is_free,
    arrive,
    carry,
    cost_of_adjusting,
    nondurable,
)
from durable_goods.adjustment_cost.model import Terms
from durable_goods.buffer_stock.budget import outlay
from durable_goods.numerics.arrays import Bools, Floats
from durable_goods.numerics.compiled import batches, in_place, inlined_in_place
from durable_goods.numerics.utility import utility

_JUMP = 0.03  # neighbouring targets further apart than this share are different plans
Search = Callable[..., tuple[Floats, Floats]]  # the method's search for the best saving


class Rules(NamedTuple):
    """Tables over a geometric grid of cash, which adjusters enter at ``least_outlay``."""

    cash: Floats
    cash_scale: float
    cash_nodes_per_log: float
    least_outlay: float
    least_stock: float
    stock_nodes_per_log: float
    ratio_step: float
    keeper: Floats  # (durable node, cash after the down payment, [saving, payoff, wish])
    adjuster: Floats  # (cash after the cost, [stock, saving, payoff, wish])
    can_keep: bool = True


def tabulate(p: Terms, grid: Grid, equity: Floats, payoff: Floats, search: Search) -> Rules:
    """Build the tables from the payoff of each state, on the adjusters' grid of cash."""
    durable, cash, left = grid.durable, grid.cash, grid.cash - grid.cash[0]
    keeper, buyer = np.empty((durable.size, cash.size, 3)), np.empty((durable.size, cash.size, 4))
    worth = np.empty((durable.size, cash.size))
    # Beside a row that must save to stay solvent, a wish below zero could lead to default.
    solvent = np.pad(np.isfinite(payoff[:, 0]), 1, mode="edge")
    solvent = solvent[:-2] & solvent[1:-1] & solvent[2:]
    for rows in batches(durable.size, cash.size, IN_CACHE):
        stock, nodes = durable[rows, None], (search, p, equity[rows], payoff[rows], solvent[rows])
        keeper[rows], _ = _plans(*nodes, np.tile(left, stock.shape))
        buyer[rows, :, 1:], worth[rows] = _plans(*nodes, cash - outlay(p, 0.0, stock))
        buyer[rows, :, 0] = stock
    # With no cash at all, the limit of the rule is to save nothing.
    keeper[:, 0, 1] = payoff[:, 0]
    adjuster = _between_nodes(buyer, worth)
    factor = (left[2] - left[1]) / left[1]
    return Rules(
        left,
        left[1] / (factor - 1),
        1 / math.log(factor),
        cash[0],
        durable[0],
        1 / math.log(durable[1] / durable[0]),
        grid.ratio[1],
        keeper,
        adjuster,
        not adjusting_is_free(p, durable),
    )


def _plans(
    search: Search, p: Terms, equity: Floats, payoff: Floats, solvent: Bools, cash: Floats
) -> tuple[Floats, Floats]:
    """For each row and cash, the best saving with its payoff and wish, and their worth."""
    best = search(equity, payoff, np.arange(len(cash)), cash[:, None], p.risk_aversion)
    worth, place = (part[:, 0] for part in best)
    saving, gain = (np.interp(place, np.arange(x.size), x.ravel()) for x in (equity, payoff))
    saving, gain = np.where(worth > -np.inf, saving, 0), np.where(worth > -np.inf, gain, -np.inf)
    wish = np.where(solvent[:, None], _continued(saving, cash), saving)
    return np.dstack([saving, gain, wish]), worth


def _continued(saving: Floats, cash: Floats) -> Floats:
    """Each row of ``saving``, with its zeros replaced by the line through its next two values."""
    rows = np.arange(len(saving))[:, None]
    first = np.minimum((saving > 0).argmax(axis=1), saving.shape[1] - 2)[:, None]
    at, after = (rows, first), (rows, first + 1)
    slope = np.clip((saving[after] - saving[at]) / (cash[after] - cash[at]), 0, 1)
    return np.where(saving > 0, saving, np.minimum(saving[at] + slope * (cash - cash[at]), 0))


def _between_nodes(plans: Floats, worth: Floats) -> Floats:
    """For each cash, the plan at the top of a parabola through the three best durable nodes.

    Rounding the target to a node would put the whole rounding error into the nondurable.
    """
    best, neighbour, share = peak(worth)
    chosen, at = plans[best, np.arange(best.size)], np.flatnonzero(share)
    chosen[at] += share[at, None] * (plans[neighbour[at], at] - chosen[at])
    return chosen


@inlined_in_place
def _cash_cell(rules: Rules, cash: float) -> tuple[int, float]:
    nodes = rules.cash
    n = int(min(math.log(1 + cash / rules.cash_scale) * rules.cash_nodes_per_log, nodes.size - 2))
    return n, min((cash - nodes[n]) / (nodes[n + 1] - nodes[n]), 1.0)


@inlined_in_place
def _keep(rules: Rules, cash: float, stock: float) -> tuple[float, float, float]:
    """A keeper's saving, payoff and wish, given its cash after the down payment."""
    table = rules.keeper
    place = math.log(stock / rules.least_stock) * rules.stock_nodes_per_log
    if not (cash > 0 and 0 <= place < table.shape[0] - 1):
        return 0.0, -math.inf, 0.0
    j, (n, right) = int(place), _cash_cell(rules, cash)
    up, saving, payoff, wish = place - j, 0.0, 0.0, 0.0
    for row, weight in ((j, 1 - up), (j + 1, up)):
        if weight <= 1e-9:
            continue
        if table[row, n, 1] == -math.inf:
            # Near the debt limit a row may have no plan at this cash. Take its cheapest, since
            # the mixture with the other row may still be affordable.
            cheapest = n + 1
            while table[row, cheapest, 1] == -math.inf and cheapest < table.shape[1] - 1:
                cheapest += 1
            saving += weight * table[row, cheapest, 0]
            payoff += weight * table[row, cheapest, 1]
            wish += weight * table[row, cheapest, 2]
        else:
            saving += weight * ((1 - right) * table[row, n, 0] + right * table[row, n + 1, 0])
            payoff += weight * ((1 - right) * table[row, n, 1] + right * table[row, n + 1, 1])
            wish += weight * ((1 - right) * table[row, n, 2] + right * table[row, n + 1, 2])
    return saving, payoff if payoff > -math.inf else -math.inf, wish


@inlined_in_place
def _move(rules: Rules, cash: float) -> tuple[float, float, float, float]:
    """An adjuster's stock, saving, payoff and wish, given its cash after the cost."""
    table = rules.adjuster
    if cash <= rules.least_outlay:
        return rules.least_stock, 0.0, -math.inf, 0.0
    n, right = _cash_cell(rules, cash - rules.least_outlay)
    if abs(table[n + 1, 0] - table[n, 0]) > _JUMP * table[n, 0]:
        return table[n, 0], table[n, 1], table[n, 2], table[n, 3]
    return (
        table[n, 0] + right * (table[n + 1, 0] - table[n, 0]),
        table[n, 1] + right * (table[n + 1, 1] - table[n, 1]),
        table[n, 2] + right * (table[n + 1, 2] - table[n, 2]),
        table[n, 3] + right * (table[n + 1, 3] - table[n, 3]),
    )


@inlined_in_place
def _choose(p: Terms, rules: Rules, cash: float, stock: float) -> tuple[float, float, float, bool]:
    """The nondurable, which is zero if nothing is affordable, k, q, and whether it adjusts."""
    k, saving, payoff, wish = _move(rules, cash - cost_of_adjusting(p, stock))
    worth = utility(nondurable(p, cash, stock, True, saving, k), p.risk_aversion) + payoff
    adjusts = True
    if rules.can_keep:
        left = cash - outlay(p, 0.0, stock)
        saving, payoff, keepers_wish = _keep(rules, left, stock)
        if not worth > -math.inf and 0 <= saving - left < rules.ratio_step * stock:
            # The tables round the debt limit up to a node. A household that falls short
            # only by that rounding, and cannot sell, saves all but a crumb.
            saving = keepers_wish = left - min(left, rules.cash[1]) / 2
        staying = utility(left - saving, p.risk_aversion) + payoff
        if staying > worth or not worth > -math.inf:
            k, wish, worth, adjusts = stock, keepers_wish, staying, False
    q = max(wish, 0.0)
    return nondurable(p, cash, stock, adjusts, q, k) if worth > -math.inf else 0.0, k, q, adjusts


@in_place
def decide(p: Terms, rules: Rules, stock: Floats, out: Choices) -> None:
    """Fill ``out`` with the choices at its own cash and this stock."""
    for a in range(stock.size):
        c, k, q, adjusts = _choose(p, rules, out.cash[a], stock[a])
        out.nondurable[a], out.durable[a], out.equity[a], out.adjusted[a] = c, k, q, adjusts


@in_place
def advance(
    p: Terms, rules: Rules, wealth: Floats, held: Floats, shocks: Shocks, out: Choices
) -> None:
    """Follow the rules along (periods, agents) arrays of shocks."""
    growth, income = shocks
    for t in range(len(growth)):
        for a in range(wealth.size):
            cash, stock = arrive(wealth[a], held[a], growth[t, a], income[t, a])
            c, k, q, adjusts = _choose(p, rules, cash, stock)
            wealth[a], held[a] = carry(p, q, k)
            out.cash[t, a], out.nondurable[t, a] = cash, c
            out.durable[t, a], out.equity[t, a], out.adjusted[t, a] = k, q, adjusts
