"""Euler equation iteration, the method of Farr and Luengo-Prado (2001, section 3).

Each step solves the first-order condition that applies (see ``euler.py``) at every node of a grid
of cash, and fits cubic splines to the answers. We put a node on the threshold and fit one spline
on each side of it, because a single spline cannot follow the kink.
"""

from functools import partial

import numpy as np

from durable_goods.buffer_stock import euler
from durable_goods.buffer_stock._kernels import arrays, grids
from durable_goods.buffer_stock._kernels.arrays import Grid, Iterate, Outlook, Parameters, Points
from durable_goods.buffer_stock.budget import carried, outlay
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import batches, in_place
from durable_goods.numerics.interpolation import PiecewiseCubic
from durable_goods.numerics.roots import refine, start_search


def step(p: Parameters, tomorrow: PiecewiseCubic, kink: float, grid: Grid) -> Points:
    """Today's rules as points (cash, c, k), and the durable k*, of which ``kink`` is a guess."""
    ahead = arrays.outlook(p, tomorrow.breaks, tomorrow.coefficients, p.growth, p.transitory)
    # Find the threshold. With very many shocks plain Python runs the search, so Ctrl-C can stop it.
    find = euler.threshold_durable
    find = getattr(find, "py_func", find) if ahead.near.size > 100_000 else find
    kink = find(p, ahead, kink, grid.reach)
    # Lay a grid of cash on each side of it.
    top, places = grids.spacing(p, kink, grid)
    threshold = grids.threshold_cash(p, top)
    cash = np.append(threshold * places[: grid.nodes], threshold + places[grid.nodes :])
    # Search for the best choice at each node, starting from tomorrow's.
    c, k = tomorrow(cash), np.zeros(cash.size)
    for run in batches(cash.size, cost=1 + ahead.near.size // 10):
        _choose(p, ahead, kink, cash[run], c[run], k[run])
    return cash, c, k, kink


def iterate(p: Parameters, rule: Iterate, grid: Grid, tolerance: float, most: int) -> Iterate:
    """Step back from ``rule`` until it stops changing, or ``most`` times."""
    kink, spline = 0.0, partial(PiecewiseCubic.spline, kink=grid.nodes - 1)
    for steps in range(1, most + 1):
        cash, c, k, kink = step(p, PiecewiseCubic(rule.breaks, rule.nondurable), kink, grid)
        change, threshold = grids.largest_change(rule, cash, c), grids.threshold_cash(p, kink)
        if not np.isfinite(change):
            return rule._replace(change=np.nan, steps=steps)
        rule = Iterate(cash, spline(cash, c).coefficients, rule.durable, threshold, change, steps)
        if change <= tolerance:
            break
    return rule._replace(durable=spline(cash, k).coefficients)


@in_place
def _choose(p: Parameters, ahead: Outlook, kink: float, cash: Floats, c: Floats, k: Floats) -> None:
    """Replace the guesses in ``c``, and fill ``k``, with the best choices at each ``cash``."""
    for i in range(cash.size):
        if cash[i] > grids.threshold_cash(p, kink):
            c[i] = _solve_unconstrained(p, ahead, cash[i], c[i])
            k[i] = c[i] / p.ratio
        elif p.down_payment == 0:
            c[i], k[i] = cash[i] - outlay(p, 0.0, kink), kink
        elif cash[i] > 0:
            k[i] = _solve_constrained(p, ahead, kink, cash[i], c[i])
            c[i] = cash[i] - outlay(p, 0.0, k[i])


@in_place
def _solve_unconstrained(p: Parameters, ahead: Outlook, cash: float, guess: float) -> float:
    """Equation (12): the nondurable of a household that keeps some voluntary equity."""
    search = start_search(guess, 0.0, cash * p.ratio / (p.ratio + p.down_payment))
    while not search.done:
        c, k = search.x, search.x / p.ratio
        wealth = carried(p, cash - c - outlay(p, 0.0, k), k)
        search = refine(search, c - euler.unconstrained_nondurable(p, ahead, wealth))
    return search.x


@in_place
def _solve_constrained(
    p: Parameters, ahead: Outlook, kink: float, cash: float, guess: float
) -> float:
    """Equation (13), solved for the durable: k = (x - c) / θ would magnify any error in c."""
    high = min(cash / p.down_payment, kink * (1 + 1e-9))
    search = start_search((cash - guess) / p.down_payment, 0.0, high)
    while not search.done:
        c = cash - outlay(p, 0.0, search.x)
        search = refine(search, euler.excess_durable(p, ahead, c, search.x))
    return search.x
