r"""Algorithm B: the household's problem, solved backwards on one grid for total saving.

With cash :math:`x`, durables :math:`k` and total saving :math:`n = a' + k'`, the Bellman equation
has two stages:

.. math::

    V_j(x, k, e) &= \max_n \; u(x - n, k) + W_j(n, e), \\
    W_j(n, e) &= \max_{k' \text{ allowed}} \; \beta \pi_j \mathbb{E}[V_{j+1}(x', k', e') | e],
    \qquad x' = y' + R n - (r + \delta) k'.

``choice.py`` solves the first, ``limit.py`` says what is allowed, and this file solves the second.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from durable_goods.life_cycle import limit
from durable_goods.life_cycle._kernels import table
from durable_goods.life_cycle._kernels.table import BINDS, DURABLE, INDEX, SAVING, SLOPE, VALUE
from durable_goods.life_cycle.choice import Parameters, index_of
from durable_goods.life_cycle.limit import NextYear
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import batches, in_place, inlined_in_place
from durable_goods.numerics.roots import refine, start_search
from durable_goods.reporting import tracked

Grid = Callable[[float], Floats]  # the nodes for total saving, given the first


class Portfolio(NamedTuple):
    durable: float
    value: float  # W
    slope: float  # W'
    binds: bool


class _Prospect(NamedTuple):
    """What a portfolio offers next year. The numbers are discounted expectations."""

    value: float
    cash_slope: float  # of u_c
    durable_slope: float  # of u_k
    defaults: bool  # in some state


def step(p: Parameters, next_rule: Floats, income: Floats, weights: Floats, grid: Grid) -> Floats:
    """W_j, given W_{j+1} and next year's ``income``. ``weights`` is β π_j times the transition."""
    # 1. Boundary. Next year's values of default say how much saving each durable requires.
    ahead = limit.next_year(p, next_rule, income)
    # 2. Grid. It starts at the boundary's tip, whose durable is safe at every node.
    least, safe = limit.least_saving(p, ahead)
    saving, states = grid(least), income.size
    rule = np.empty((states, saving.size, table.FIELDS))
    rule[..., SAVING] = saving
    # 3 to 5. The interval, the portfolio and the table's row, in each state and at each node.
    for batch in batches(states * saving.size, states):
        _tabulate(p, ahead, weights, safe, rule, batch)
    # 5, continued. Nobody may save less than the tip, and W is concave whatever rounding says.
    rule[:, 0, BINDS] = True
    rule[:, ::-1, SLOPE] = np.maximum.accumulate(rule[:, ::-1, SLOPE], axis=1)
    rule[..., INDEX] = index_of(p, rule[..., SLOPE])
    return rule


@in_place
def portfolio(
    p: Parameters, ahead: NextYear, weights: Floats, saving: float, safe: float, guess: float
) -> Portfolio:
    """The best way to hold this ``saving``. ``safe`` is a durable that is known to be allowed."""
    # 3. Interval. It lies between zero and the most that the household can pay for. Each unit of
    #    saving moves its end by `leverage` durables.
    most, leverage = limit.most_durable(p, ahead, saving)
    # 4. Portfolio. Take the durable at which the gain G is zero, or else the nearer end.
    durable, then = _wanted(p, ahead, weights, saving, most, guess)
    thwarted = durable == most and _gain(p, then) > 0
    if p.no_default and then.defaults and p.weight < 1:
        # An end on the no-default boundary takes a search, so step 3 left it until it was crossed.
        durable, leverage = limit.no_default_end(p, ahead, saving, safe, durable)
        then, thwarted = _prospect(p, ahead, weights, saving, durable), True
    # 5. Table. Saving earns interest, and at an end it also earns the multiplier λ.
    multiplier = abs(_gain(p, then)) * leverage if thwarted else 0.0
    slope = p.interest_factor * then.cash_slope + multiplier
    return Portfolio(durable, then.value, slope, multiplier > 0)


@np.errstate(all="ignore")  # the caller reports numbers that leave the range of floats
def backward(
    p: Parameters, income: Floats, transition: Floats, patience: Floats, grid: Grid, progress: bool
) -> Floats:
    """Every age's rule. ``income`` has a row an age, and ``patience`` is β π."""
    (ages, states), nodes = income.shape, grid(0.0).size
    rules = np.zeros((ages, states, nodes, table.FIELDS))
    # At the last age, debt is forbidden and saving is worthless.
    rules[-1, ..., SAVING], rules[-1, ..., INDEX] = np.arange(nodes), np.inf
    last_risky = max(np.flatnonzero(np.ptp(income, axis=1)), default=0)
    for age in tracked(range(ages - 2, -1, -1), progress, "households", "ages"):
        # Once income has stopped depending on the state, one state stands for all.
        n, chances = (states, transition) if age < last_risky else (1, np.ones((1, 1)))
        weights = patience[age] * chances
        rules[age] = step(p, rules[age + 1, :n], income[age + 1, :n], weights, grid)
    return rules


@in_place
def _tabulate(
    p: Parameters, ahead: NextYear, weights: Floats, safe: float, rule: Floats, batch: slice
) -> None:
    for point in range(batch.start, batch.stop):
        state, node = divmod(point, rule.shape[1])
        row, guess = rule[state, node], table.likely_durable(rule[state], node, safe)
        best = portfolio(p, ahead, weights[state], row[SAVING], safe, guess)
        row[DURABLE], row[VALUE], row[SLOPE], row[BINDS] = best


@in_place
def _prospect(
    p: Parameters, ahead: NextYear, weights: Floats, saving: float, durable: float
) -> _Prospect:
    """Solve next year's Bellman equation in each state, and take expectations."""
    value = cash_slope = durable_slope = 0.0
    defaults = False
    for state in range(ahead.income.size):
        choice = limit.arrive(p, ahead, state, saving, durable)
        value += weights[state] * choice.value
        cash_slope += weights[state] * choice.cash_slope
        durable_slope += weights[state] * choice.durable_slope
        defaults |= choice.value < ahead.default_value[state]
    return _Prospect(value, cash_slope, durable_slope, defaults)


@inlined_in_place
def _gain(p: Parameters, then: _Prospect) -> float:
    """G, what one more durable adds to W at the same total saving."""
    return then.durable_slope - p.user_cost * then.cash_slope


@inlined_in_place
def _wanted(
    p: Parameters, ahead: NextYear, weights: Floats, saving: float, most: float, guess: float
) -> tuple[float, _Prospect]:
    """The durable at which G is zero, or else the corner at 0 or at ``most``."""
    # The bracket is wider than the corners, so that a step that points past one tries it.
    search = start_search(min(max(guess, 0.0), most), -most, 2 * most)
    while True:
        durable = min(max(search.x, 0.0), most)
        then = _prospect(p, ahead, weights, saving, durable)
        excess = -_gain(p, then) / (p.user_cost * then.cash_slope + then.durable_slope)
        cornered = durable == (0.0 if excess > 0 else most)
        search = refine(search, excess)
        if cornered or search.done or abs(excess) < 5e-10:
            return durable, then
