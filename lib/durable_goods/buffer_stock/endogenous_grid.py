"""The endogenous-grid method: fix what is carried forward, and ask what cash would lead to it.

Both first-order conditions (see ``euler.py``) give today's nondurable in closed form once wealth
is known, so a step needs only one root, for the threshold. Rules are linear between nodes.
"""

import numpy as np

from durable_goods.buffer_stock import euler, expectation
from durable_goods.buffer_stock._kernels import grids
from durable_goods.buffer_stock._kernels.arrays import Grid, Iterate, Outlook, Parameters, Points
from durable_goods.buffer_stock.budget import carried, outlay
from durable_goods.numerics.compiled import kernel
from durable_goods.numerics.interpolation import linear_coefficients
from durable_goods.numerics.utility import inverse_marginal_utility


@kernel
def step(p: Parameters, ahead: Outlook, kink: float, grid: Grid) -> Points:
    """Today's rules as points (cash, c, k), and the durable k*, of which ``kink`` is a guess."""
    # 1. Find the durable at which the constraint stops binding.
    kink = euler.threshold_durable(p, ahead, kink, grid.reach)
    top, places = grids.spacing(p, kink, grid)
    cash, c, k = np.empty(places.size), np.empty(places.size), np.empty(places.size)
    # Lay out what is carried forward: ζk along the constrained branch, then more and more equity.
    wealth, at_top = np.empty(places.size), euler.marginal_value(p, ahead, carried(p, 0.0, top))
    for i in range(grid.nodes):
        c[i], k[i] = p.ratio * top * places[i], top * places[i]
        if p.equity_return < 0:  # with easy credit k barely moves, so aim at evenly spread c
            k[i] = euler.constrained_durable(p, c[i], at_top) if p.down_payment > 0 else top
        wealth[i] = carried(p, 0.0, k[i])
    for i in range(grid.nodes, places.size):
        wealth[i] = carried(p, places[i], top)
    marginal = euler.marginal_values(p, ahead, wealth)
    # 2. The constrained branch: x = c + θk. With nothing down, any c goes with k*.
    for i in range(grid.nodes):
        if p.down_payment > 0:
            c[i] = euler.constrained_nondurable(p, k[i], marginal[i])
        cash[i] = c[i] + outlay(p, 0.0, k[i])
    # 3. The unconstrained branch: k = c / Ω, q = (w - ζk) / R, and x = c + θk + q.
    for i in range(grid.nodes, places.size):
        c[i] = inverse_marginal_utility(p.interest_factor * marginal[i], p.risk_aversion)
        k[i] = c[i] / p.ratio
        equity = (wealth[i] - carried(p, 0.0, k[i])) / p.interest_factor
        cash[i] = c[i] + outlay(p, equity, k[i])
    return cash, c, k, kink


@kernel
def iterate(p: Parameters, rule: Iterate, grid: Grid, tolerance: float, most: int) -> Iterate:
    """Step back from ``rule`` until it stops changing, or ``most`` times."""
    kink = 0.0
    for steps in range(1, most + 1):
        cash, c, k, kink = step(p, expectation.averaged(p, rule, grid.wealth), kink, grid)
        change, threshold = grids.largest_change(rule, cash, c), grids.threshold_cash(p, kink)
        # 4. Join the points with straight lines. The durable's are needed only at the end.
        rule = Iterate(cash, linear_coefficients(cash, c), rule.durable, threshold, change, steps)
        if not change > tolerance:
            break
    return Iterate(cash, rule.nondurable, linear_coefficients(cash, k), threshold, change, steps)
