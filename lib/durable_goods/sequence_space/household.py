"""The household's problem, backwards: steps 1 to 6 of "The steady state with a smooth hazard".

That is the algorithm of the chapter "Cheques, subsidies and credit". Step 2, saving, is in
``envelope.py``, and step 7 in ``distribution.py``. The index j counts stocks, e incomes, i nodes of
equity and n nodes of a seller's proceeds. Steps 1, 4 and 5 work on the stocks from ``first`` up to
``stop``. Kernels fill in the arrays that they are handed last.
"""

import math
from collections.abc import Iterable

import numpy as np

from durable_goods.numerics.anderson import FixedPoint, fixed_point
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import in_place, inlined_in_place
from durable_goods.numerics.interpolation import read, split
from durable_goods.numerics.utility import (
    NEAR_LOG,
    inverse_marginal_utility,
    marginal_utility,
    utility,
)
from durable_goods.sequence_space._kernels import arrays
from durable_goods.sequence_space._kernels.arrays import (
    BuyerRows,
    Grid,
    Knots,
    OwnerRows,
    Rules,
    Values,
    Workspace,
    hermite,
)
from durable_goods.sequence_space.budget import (
    Terms,
    buyer_cash,
    earnings,
    gross_return,
    keeper_cash,
    seller_proceeds,
)
from durable_goods.sequence_space.envelope import save

_NEVER = -40.0  # log odds that a float cannot tell from no chance at all
QUARTERS_WITHOUT_DURABLE = 25
"""The quarters in one round of iteration, when there are no spells of ownership."""


def step_back(terms: Terms, grid: Grid, later: Values) -> tuple[Rules, Values]:
    """From next quarter's V and V_q, this quarter's rules, and its V and V_q."""
    knots, adjusting, keeping, rules, buyer_rows, rows = arrays.workspace(grid)
    now, stocks = arrays.blank_values(grid), grid.durable.size
    endogenous_grids(terms, grid, 0, stocks, later, knots)  # step 1
    if grid.has_durable:
        buyers(terms, grid, knots, buyer_rows, rules, adjusting)  # steps 2 and 3
    keepers(terms, grid, 0, stocks, knots, rows, rules, keeping)  # steps 2 and 4
    timing(terms, grid, 0, stocks, keeping, adjusting, rows, rules, now)  # step 5
    return rules, now


@in_place
def endogenous_grids(
    terms: Terms, grid: Grid, first: int, stop: int, later: Values, knots: Knots
) -> None:
    """Step 1. At each choice of equity, the cash at which the Euler equation would make it."""
    incomes, nodes, rho = grid.income.size, grid.equity.size, terms.risk_aversion
    for j in range(first, stop):
        services = terms.durable_weight * utility(grid.durable[j], rho) if grid.has_durable else 0.0
        for e in range(incomes):
            cash, value, slope = knots.cash[j, e], knots.value[j, e], knots.slope[j, e]

            # Add up W and W_q over next quarter's incomes.
            for i in range(nodes):
                value[i], slope[i] = services, 0.0
            for following in range(incomes):
                weight = terms.discount * grid.chain[e, following]
                for i in range(nodes):
                    value[i] += weight * later.value[j, following, i]
                for i in range(nodes):
                    slope[i] += weight * later.slope[j, following, i]

            # Invert u'(c) = W_q, and add u(c) to the value. Away from logs it needs no power.
            for i in range(nodes):
                c = inverse_marginal_utility(slope[i], rho)
                cash[i] = c + grid.equity[i]
                value[i] += utility(c, rho) if abs(1 - rho) < NEAR_LOG else c * slope[i] / (1 - rho)


@in_place
def buyers(
    terms: Terms, grid: Grid, knots: Knots, rows: BuyerRows, rules: Rules, adjusting: Values
) -> None:
    """Step 3. The choice of size, and the value of adjusting, by income and proceeds."""
    (sizes, incomes, points), rho = rules.size_share.shape, terms.risk_aversion
    worth, weight, cash, best, total = rows
    for e in range(incomes):
        luck, value, slope = grid.income[e], adjusting.value[e], adjusting.slope[e]
        for n in range(points):
            best[n], total[n], slope[n] = -math.inf, 0.0, 0.0

        # What it is worth to buy each size, and then save as well as possible.
        for j in range(sizes):
            for n in range(points):
                cash[n] = buyer_cash(terms, luck, grid.durable[j], grid.proceeds[n])
            own = knots.cash[j, e], knots.value[j, e], knots.slope[j, e]
            save(rho, grid.equity, *own, cash, worth[j], rules.buyer_place[j, e])
            for n in range(points):
                best[n] = max(best[n], worth[j, n])

        # The logit over sizes. By the envelope theorem, the slope is mean marginal utility.
        for j in range(sizes):
            for n in range(points):
                loss, weight[j, n] = worth[j, n] - best[n], 0.0
                if loss > _NEVER * terms.size_noise:
                    weight[j, n] = math.exp(loss / terms.size_noise)
                    left = buyer_cash(terms, luck, grid.durable[j], grid.proceeds[n])
                    c = left - read(grid.equity, rules.buyer_place[j, e, n])
                    total[n] += weight[j, n]
                    slope[n] += weight[j, n] * marginal_utility(c, rho)
        for j in range(sizes):
            for n in range(points):
                rules.size_share[j, e, n] = weight[j, n] / total[n]
        for n in range(points):
            slope[n] /= total[n]
            # The step makes the sum an integral, so that the value does not depend on the grid.
            value[n] = best[n] + terms.size_noise * math.log(total[n] * grid.step)


@in_place
def keepers(
    terms: Terms,
    grid: Grid,
    first: int,
    stop: int,
    knots: Knots,
    rows: OwnerRows,
    rules: Rules,
    keeping: Values,
) -> None:
    """Step 4. In each state, a keeper's saving, its value and its marginal utility."""
    nodes, rho, cash = grid.equity.size, terms.risk_aversion, rows.cash
    for j in range(first, stop):
        kept = j - grid.slide
        for e in range(grid.income.size):
            value, slope, place = keeping.value[j, e], keeping.slope[j, e], rules.keeper_place[j, e]
            if kept < 0:  # a stock that would slide off the grid must be sold
                for i in range(nodes):
                    value[i], slope[i], place[i] = -math.inf, 0.0, 0.0
                continue
            for i in range(nodes):
                cash[i] = keeper_cash(terms, grid.income[e], grid.durable[j], grid.equity[i])
            own = knots.cash[kept, e], knots.value[kept, e], knots.slope[kept, e]
            save(rho, grid.equity, *own, cash, value, place)
            for i in range(nodes):
                c = cash[i] - read(grid.equity, place[i])
                slope[i] = marginal_utility(c, rho) if c > 0 else 0.0


@in_place
def timing(
    terms: Terms,
    grid: Grid,
    first: int,
    stop: int,
    keeping: Values,
    adjusting: Values,
    rows: OwnerRows,
    rules: Rules,
    now: Values,
) -> None:
    """Step 5. In each state, the logit over keeping and adjusting: the hazard, V and V_q.

    Short loops are far quicker here than one long one, whose every step would wait for the last.
    """
    nodes, noise, interest = grid.equity.size, terms.timing_noise, gross_return(terms)
    adjust, adjust_slope, odds = rows.adjust, rows.adjust_slope, rows.odds
    for j in range(first, stop):
        _place_sellers(terms, grid, grid.durable[j], rules.seller_place[j])
        for e in range(grid.income.size):
            keep, keep_slope = keeping.value[j, e], keeping.slope[j, e]
            hazard, value, slope = rules.hazard[j, e], now.value[j, e], now.slope[j, e]
            if not grid.has_durable:
                for i in range(nodes):
                    hazard[i], value[i], slope[i] = 0.0, keep[i], interest * keep_slope[i]
                continue
            _read_adjusting(terms, grid, adjusting, e, rules.seller_place[j], rows)
            for i in range(nodes):
                odds[i] = math.exp(max(-abs(adjust[i] - keep[i]) / noise, _NEVER))
            for i in range(nodes):
                hazard[i] = (1.0 if adjust[i] > keep[i] else odds[i]) / (1 + odds[i])
                slope[i] = interest * (
                    hazard[i] * adjust_slope[i] + (1 - hazard[i]) * keep_slope[i]
                )
            for i in range(nodes):
                value[i] = max(adjust[i], keep[i]) + noise * math.log(1 + odds[i])


@inlined_in_place
def _place_sellers(terms: Terms, grid: Grid, stock: float, place: Floats) -> None:
    nodes, n = grid.proceeds, 0
    for i in range(place.size):
        proceeds = seller_proceeds(terms, stock, grid.equity[i])
        while n < nodes.size - 2 and nodes[n + 1] <= proceeds:
            n += 1
        place[i] = n + min((proceeds - nodes[n]) / (nodes[n + 1] - nodes[n]), 1.0)


@inlined_in_place
def _read_adjusting(
    terms: Terms, grid: Grid, adjusting: Values, e: int, place: Floats, rows: OwnerRows
) -> None:
    """The value of adjusting between its nodes, less the hassle, and its slope.

    The hazard turns on a small difference of values, for which straight lines are too rough.
    """
    nodes, values, slopes = grid.proceeds, adjusting.value[e], adjusting.slope[e]
    for i in range(place.size):
        n, above, t = split(place[i], nodes.size)
        width, first, last = nodes[above] - nodes[n], slopes[n], slopes[above]
        climb, rate = hermite(t, values[above] - values[n], width * first, width * last)
        rows.adjust[i] = values[n] + climb - terms.hassle
        rows.adjust_slope[i] = max(rate / width, 0.5 * min(first, last))


def stationary_values(
    terms: Terms, grid: Grid, guess: Floats | None, tolerance: float, rounds: Iterable[int]
) -> tuple[Values, FixedPoint]:
    """Step 6. The V and V_q that a step leaves unchanged, and how the iteration ended.

    A round is a whole spell of ownership, so only the value of adjusting is iterated on, and
    Anderson's method mixes the rounds. Where it ended is a ``guess`` for a similar problem.
    """
    work, values = arrays.workspace(grid), arrays.blank_values(grid)
    with np.errstate(over="ignore"):
        rough = _living_on_income(terms, grid, grid.proceeds if grid.has_durable else grid.equity)
    unit = np.maximum(rough.slope, 1.0)  # values are compared in goods, where those are dearer
    # Without a durable there are no spells, and the iteration is on V itself.
    iterated = work.adjusting if grid.has_durable else Values(values.value[0], values.slope[0])

    def packed(each: Values) -> Floats:
        return np.array([each.value / unit, np.log(each.slope)])

    def one_round(start: Floats) -> Floats:
        iterated.value[:], iterated.slope[:] = start[0] * unit, np.exp(start[1])
        if grid.has_durable:
            _climb(terms, grid, 1, work, values)
            buyers(terms, grid, work.knots, work.buyer_rows, work.rules, work.adjusting)
        else:
            endogenous_grids(terms, grid, 0, 1, values, work.knots)
            _climb(terms, grid, QUARTERS_WITHOUT_DURABLE, work, values)
        return packed(iterated)

    with np.errstate(all="ignore"):  # the caller is told of a change that is not finite
        found = fixed_point(one_round, packed(rough) if guess is None else guess, tolerance, rounds)
    return values, found


@in_place
def _climb(terms: Terms, grid: Grid, times: int, work: Workspace, values: Values) -> None:
    """Steps 4, 5 and 1 for one stock after another, from the smallest up.

    A keeper's stock only falls, so each needs only the knots that have just been found below it.
    Given the value of adjusting, one climb therefore solves a whole spell of ownership.
    """
    knots, adjusting, keeping, rules, _, rows = work
    for _time in range(times):
        for j in range(grid.durable.size):
            keepers(terms, grid, j, j + 1, knots, rows, rules, keeping)
            timing(terms, grid, j, j + 1, keeping, adjusting, rows, rules, values)
            endogenous_grids(terms, grid, j, j + 1, values, knots)


def _living_on_income(terms: Terms, grid: Grid, wealth: Floats) -> Values:
    """The first guess: spend earnings and a share 1 - β of wealth for ever."""
    rho, impatience = terms.risk_aversion, 1 - terms.discount
    spent = earnings(terms, grid.income[:, None]) + impatience * wealth
    logs = np.log(spent)
    flow = logs if rho == 1 else np.expm1((1 - rho) * logs) / (1 - rho)
    level = (1 + terms.durable_weight) * utility(1.0, rho)
    return Values((flow + level) / impatience, spent**-rho)
