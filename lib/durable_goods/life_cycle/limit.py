r"""The borrowing limit, from next year's value function: steps 1 to 3 of Algorithm B.

With income :math:`y'`, next year's cash is :math:`x' = y' + R n - (r + \delta) k'`. A
defaulter has :math:`x' = y'`, and only the fallback :math:`k_0` in place of a durable. So
the no-default limit allows :math:`(n, k')` if, for every :math:`e'`,

.. math:: V_{j+1}(x', k', e') \ge V_{j+1}(y', k_0, e').

1. **Boundary.** :func:`next_year` finds the value of default in each state, and
   :func:`required_saving` the least saving at which a given durable is as good in all of them.
2. **Grid.** :func:`least_saving` finds the boundary's tip, where the grid starts.
3. **Interval.** At a given saving, :func:`most_durable` finds the end that a down payment or the
   need to eat sets, and :func:`no_default_end` an end that lies on the no-default boundary.

The value function is concave, so the allowed pairs are a convex set.
"""

from typing import NamedTuple

import numpy as np

from durable_goods.errors import ConvergenceError
from durable_goods.life_cycle import budget
from durable_goods.life_cycle._kernels.table import SAVING, Parameters
from durable_goods.life_cycle.choice import Choice, choose
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import in_place, inlined_in_place, kernel
from durable_goods.numerics.roots import refine, start_search

OUT_OF_RANGE = (
    "marginal utility left the range of floating-point numbers. Try a less extreme "
    "risk_aversion, ces_exponent or durable_floor."
)


class NextYear(NamedTuple):
    rule: Floats  # each has one entry a state
    income: Floats  # with the transfer
    default_value: Floats
    guess: Floats  # the nondurable last chosen, where the next search for it starts


def next_year(p: Parameters, rule: Floats, income: Floats) -> NextYear:
    """What this year's choice looks ahead to, given next year's rule and income."""
    default_value = _default_values(p, rule, income)
    if np.isnan(default_value).any():
        raise ConvergenceError(OUT_OF_RANGE)
    return NextYear(rule, income, default_value, np.zeros(income.size))


@kernel
def _default_values(p: Parameters, rule: Floats, income: Floats) -> Floats:
    """The value of having only one's income; minus infinity where one cannot live on it."""
    values = np.full(income.size, -np.inf)
    for state in range(income.size):
        cash = budget.cash(p, income[state], 0.0, 0.0)
        if cash > rule[state, 0, SAVING] + p.margin:
            values[state] = choose(p, rule[state], cash, p.fallback, 0.0).value
    return values


@in_place
def required_saving(p: Parameters, ahead: NextYear, durable: float) -> tuple[float, float]:
    """The least saving with which a household that holds ``durable`` repays in every state.

    Also returns u_k / u_c in the state that binds: the cash that one more durable replaces.
    """
    needed, replaces = -np.inf, 0.0
    for state in range(ahead.income.size):
        cash, substitution = _tempted(p, ahead, state, durable)
        saving = budget.saving_for(p, cash, ahead.income[state], durable)
        if saving > needed:
            needed, replaces = saving, substitution
    return needed, replaces


@inlined_in_place
def _tempted(p: Parameters, ahead: NextYear, state: int, durable: float) -> tuple[float, float]:
    """The cash that, with ``durable``, is as good as default, and u_k / u_c there."""
    rule, target = ahead.rule[state], ahead.default_value[state]
    least_cash = rule[0, SAVING] + p.margin
    choice = choose(p, rule, least_cash, durable, 0.0)
    if choice.value >= target:  # it would repay until it had nothing to eat
        return least_cash, 0.0
    width = budget.cash(p, ahead.income[state], 0.0, 0.0) - least_cash  # of the bracket
    # With less than the fallback, it takes more than a defaulter's cash, and perhaps none will do.
    while durable < p.fallback and choose(p, rule, least_cash + width, durable, 0.0).value < target:
        width *= 2
        if width * 1e-20 > p.margin:
            return np.inf, 1e20
    search = start_search(0.7 * width, 0.0, width)
    while not search.done:
        choice = choose(p, rule, least_cash + search.x, durable, choice.nondurable)
        # Values near starvation are so large that they would stall a secant step.
        search = refine(search, np.arcsinh((choice.value - target) / (1 + abs(target))))
    return least_cash + search.x, choice.durable_slope / choice.cash_slope


@kernel
def least_saving(p: Parameters, ahead: NextYear) -> tuple[float, float]:
    """The lowest net worth that any portfolio allows, and the durable in that portfolio."""
    least_ahead = ahead.rule[0, 0, SAVING]
    # Under any limit, the household must be able to eat after the worst luck.
    affordable = budget.saving_for(p, least_ahead + p.margin, min(ahead.income), 0.0)
    if not p.no_default:
        return max(affordable, 0.0), 0.0
    most = (budget.cash(p, max(ahead.income), 0.0, 0.0) - least_ahead) / p.user_cost
    if p.weight == 1 or most <= 0:  # no durable to lose, so no loan if default is possible at all
        return (max(affordable, 0.0) if max(ahead.default_value) > -np.inf else affordable), 0.0
    # More durables lower the saving required until their services are worth just their user cost.
    search = start_search(0.1 * most + p.fallback, 0.0, most + p.fallback)
    while True:
        durable = search.x
        saving, replaces = required_saving(p, ahead, durable)
        search = refine(search, (p.user_cost - replaces) / (p.user_cost + replaces))
        if search.done or search.high < p.margin:
            return saving + p.margin, durable


@inlined_in_place
def most_durable(p: Parameters, ahead: NextYear, saving: float) -> tuple[float, float]:
    """The most that leaves something to eat and meets any down payment, and its slope in saving."""
    if p.weight == 1:
        return 0.0, 0.0
    spare = budget.cash(p, min(ahead.income), saving, 0.0) - ahead.rule[0, 0, SAVING] - p.margin
    most = max(spare / p.user_cost, 0.0)
    if p.down_payment > 0 and saving < p.down_payment * most:
        return saving / p.down_payment, 1 / p.down_payment
    return most, p.interest_factor / p.user_cost


@inlined_in_place
def no_default_end(
    p: Parameters, ahead: NextYear, saving: float, inside: float, outside: float
) -> tuple[float, float]:
    """The interval's end between two durables, and how far one more unit of saving moves it."""
    search = start_search(0.5, 0.0, 1.0)
    while True:
        durable = inside + search.x * (outside - inside)
        slack, replaces = np.inf, 0.0  # V less the value of default, and u_k / u_c, where least
        for state in range(ahead.income.size):
            choice = arrive(p, ahead, state, saving, durable)
            if choice.value - ahead.default_value[state] < slack:
                slack = choice.value - ahead.default_value[state]
                replaces = choice.durable_slope / choice.cash_slope
        search = refine(search, -np.arcsinh(slack))
        if search.done or search.high < 1e-12:
            return durable, p.interest_factor / max(abs(replaces - p.user_cost), 1e-12)


@inlined_in_place
def arrive(p: Parameters, ahead: NextYear, state: int, saving: float, durable: float) -> Choice:
    """What a household with this portfolio chooses next year in ``state``, if it repays."""
    cash = budget.cash(p, ahead.income[state], saving, durable)
    choice = choose(p, ahead.rule[state], cash, durable, ahead.guess[state])
    ahead.guess[state] = choice.nondurable
    return choice
