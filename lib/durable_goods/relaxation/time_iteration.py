r"""Time iteration for a household that knows that shocks will keep coming.

With habit or durability but not both, effective consumption is :math:`z = (k + \theta k_{-1}) /
(1 + \theta)`, where :math:`\theta` is :math:`-\alpha` or :math:`1 - \delta`. Units make steady
expenditure one. The value of cash is :math:`\lambda = u'(z) + \beta\theta E u'(z')`, and the Euler
equation is :math:`\lambda \ge \beta R E \lambda'`.

Two tables are iterated, on the axes (income, expenditure, assets) *after* this period's choice.
``wanted`` is the z at which the Euler equation would hold, and ``expected`` is the sure z that has
the marginal utility :math:`E u'(z')`. Both are close to linear, so they interpolate well.
"""

from typing import Any

import numpy as np

from durable_goods.errors import ConvergenceError
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import batches, formula, in_place, inlined_in_place
from durable_goods.numerics.roots import refine, start_search
from durable_goods.relaxation import laws
from durable_goods.relaxation._kernels.tables import Grid, look_up, place
from durable_goods.relaxation._kernels.workspace import Parameters
from durable_goods.relaxation.grids import transition
from durable_goods.relaxation.model import Model
from durable_goods.reporting import tracked

FLOOR = 0.02
"""The least z. Corners of the grid that no household visits hold habits that it cannot finance."""


def carry_over(model: Model) -> float:
    """θ: the weight of last period's expenditure, relative to this period's."""
    weights = model.spending_weights
    return float(weights[1] / weights[0])


@formula
def effective(theta: float, spending: Any, last_spending: Any) -> Any:
    """z over its steady state, to which the laws of motion reduce when they have one lag."""
    return (spending + theta * last_spending) * (1 / (1 + theta))


def euler(model: Model, one_ahead: Floats, two_ahead: Floats) -> Floats:
    """The z at which λ = βR E λ', given E u'(z') and E u'(z'')."""
    beta, theta = model.discount, carry_over(model)
    # Cash is never worth less than nothing, though the floor on z can make it seem so.
    cash = np.maximum(one_ahead + beta * theta * two_ahead, 0)
    return (model.patience * cash - beta * theta * one_ahead) ** (-1 / model.risk_aversion)


@inlined_in_place
def _save(
    wanted: Floats, grid: Grid, theta: float, y: float, cash: float, last_k: float, guess: float
) -> float:
    """Save until z falls to what is wanted, if it is above that. ``y`` is the place of income."""
    if effective(theta, cash, last_k) <= max(look_up(wanted, grid, y, cash, 0.0), 0.0):
        return 0.0
    search = start_search(guess, 0.0, cash + theta * last_k)
    while not search.done:
        a, k = search.x, cash - search.x
        search = refine(search, look_up(wanted, grid, y, k, a) - effective(theta, k, last_k))
    return search.x


@in_place
def _choose(
    wanted: Floats,
    expected: Floats,
    grid: Grid,
    theta: float,
    cash: Floats,
    choices: Floats,
    incomes: slice,
) -> None:
    """Fill in saving, z and the sure equivalent of z', at each (income, last k, last assets)."""
    for y in range(incomes.start, incomes.stop):
        for i, j in np.ndindex(len(grid.spending), len(grid.assets)):
            x, last_k, guess = float(cash[y, j]), float(grid.spending[i]), choices[y, 0, i, j]
            a = choices[y, 0, i, j] = _save(wanted, grid, theta, float(y), x, last_k, guess)
            choices[y, 1, i, j] = max(effective(theta, x - a, last_k), FLOOR)
            choices[y, 2, i, j] = max(look_up(expected, grid, float(y), x - a, a), FLOOR)


def step(
    model: Model, grid: Grid, chances: Floats, wanted: Floats, expected: Floats, choices: Floats
) -> tuple[Floats, Floats]:
    """This period's two tables from next period's. ``choices`` holds first guesses of saving."""
    gamma, parts = model.risk_aversion, batches(len(wanted), wanted[0].size)
    # 1. What the household will do next period, in every state.
    unit, theta = model.steady_state.expenditure, carry_over(model)
    cash = laws.cash(model, unit * grid.assets, grid.income[:, None]) / unit
    for y in parts:
        _choose(wanted, expected, grid, theta, cash, choices, y)
    # 2. Expected marginal utility, one and two periods ahead.
    marginal = choices[:, 1:] ** -gamma
    ahead = np.concatenate([np.tensordot(chances[y], marginal, 1) for y in parts])
    # 3. The Euler equation.
    return euler(model, ahead[:, 0], ahead[:, 1]), ahead[:, 0] ** (-1 / gamma)


def iterate(
    model: Model, sd: float, grid: Grid, tolerance: float, max_iterations: int, progress: bool
) -> tuple[Floats, int, float]:
    """Step back until ``wanted`` settles. Returns it, the steps taken and its last change."""
    chances = transition(model, grid.income, sd)
    choices = np.zeros((len(grid.income), 3, len(grid.spending), len(grid.assets)))
    wanted = expected = choices[:, 0] + 1 + (1 - model.discount) * grid.assets
    for iteration in tracked(range(1, max_iterations + 1), progress, "time iteration", "steps"):
        last = wanted
        wanted, expected = step(model, grid, chances, wanted, expected, choices)
        change = float(np.abs(wanted - last).max())
        if change <= tolerance:
            return wanted, iteration, change
        if not np.isfinite(change):
            break
    raise ConvergenceError(
        f"time iteration did not converge in {iteration} steps: the rule still changes by "
        f"{change:.2g}, against tolerance={tolerance:g}. Raise max_iterations or the number of "
        "nodes. If the habit is strong or risk_aversion is high, the worst shocks may be more than "
        "the household can provide for: lower sd, habit or risk_aversion."
    )


@in_place
def apply_rule(
    p: Parameters, wanted: Floats, grid: Grid, theta: float, states: Floats, after: Floats
) -> None:
    """From each row of (assets, last k, income), fill in the assets and k chosen in ``after``.

    If ``after`` is a view of ``states`` one row on, each choice becomes the next state.
    """
    for t in range(len(states)):
        last_assets, last_k, income = states[t, 0], states[t, 1], states[t, 2]
        # Between two incomes it is `wanted` that is interpolated. Saving has a kink at zero, and a
        # mix of two savings would be positive whenever either is.
        cash, y = laws.cash(p, last_assets, income), place(grid.income, income)
        saved = _save(wanted, grid, theta, y, cash / p.unit, last_k / p.unit, last_assets / p.unit)
        after[t, 0] = p.unit * saved
        after[t, 1] = cash - after[t, 0]
