"""One quarter of the household's problem, backwards, and the stationary rules.

A *plan* holds, for each new stock, income state and node of equity q', the endogenous cash at which
q' is chosen, with the value and its slope there. It is all that a quarter needs to know about the
future. A step reads this quarter's rules from this quarter's plan, and makes last quarter's plan.
"""

import math
from collections.abc import Iterable

import numpy as np

from durable_goods.numerics.anderson import fixed_point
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
    CASH,
    SLOPE,
    VALUE,
    Grid,
    Parameters,
    Rules,
    Terms,
    Workspace,
    hermite,
)
from durable_goods.sequence_space.envelope import save

_NEVER = -40.0  # log odds that a float cannot tell from no chance at all
STEPS_WITHOUT_DURABLE = 25
"""The quarters in one round of iteration, when there are no spells of ownership."""


@inlined_in_place
def keeper_cash(p: Parameters, terms: Terms, income: float, stock: float, equity: float) -> float:
    """What a keeper can spend or save, after repaying the old loan and taking the largest new."""
    assets = equity - (1 - terms.last_down_payment) * stock
    loan = (1 - terms.down_payment) * p.undepreciated * stock
    return terms.income * income + terms.transfer + (1 + terms.last_rate) * assets + loan


@inlined_in_place
def seller_proceeds(p: Parameters, terms: Terms, stock: float, equity: float) -> float:
    """What an adjuster has after selling the durable and repaying the loan."""
    assets = equity - (1 - terms.last_down_payment) * stock
    return (1 + terms.last_rate) * assets + (1 - terms.subsidy) * p.resale_value * stock


@inlined_in_place
def buyer_cash(terms: Terms, income: float, size: float, proceeds: float) -> float:
    """What a buyer can spend or save, after a down payment of which the subsidy pays part."""
    down = (terms.down_payment - terms.subsidy) * size
    return terms.income * income + terms.transfer + proceeds - down


def step_back(p: Parameters, grid: Grid, terms: Terms, plan: Floats) -> tuple[Rules, Floats]:
    """This quarter's rules, and last quarter's plan."""
    rules, work, earlier = arrays.blank_rules(grid), arrays.workspace(grid), np.empty_like(plan)
    if grid.slide:
        choose_size(p, grid, terms, plan, rules, work)
    choose_timing(p, grid, terms, plan, rules, work, earlier)
    return rules, earlier


@in_place
def choose_size(
    p: Parameters, grid: Grid, terms: Terms, plan: Floats, rules: Rules, work: Workspace
) -> None:
    """The buyers' rules, and the value of adjusting with its slope, by income and proceeds."""
    sizes, incomes, points = rules.size_share.shape
    cash, best, total = work.by_proceeds[0], work.by_proceeds[1], work.by_proceeds[2]
    for e in range(incomes):
        value, slope = work.adjusting[0, e], work.adjusting[1, e]
        for n in range(points):
            best[n], total[n], slope[n] = -math.inf, 0.0, 0.0

        # The value of buying each size, and then saving as well as possible.
        for j in range(sizes):
            for n in range(points):
                cash[n] = buyer_cash(terms, grid.income[e], grid.durable[j], grid.proceeds[n])
            worth, place = rules.size_share[j, e], rules.buyer_place[j, e]
            knots, values, slopes = plan[CASH, j, e], plan[VALUE, j, e], plan[SLOPE, j, e]
            save(p.risk_aversion, grid.equity, knots, values, slopes, cash, worth, place)
            for n in range(points):
                best[n] = max(best[n], worth[n])

        # The logit over sizes. By the envelope theorem, the slope is mean marginal utility.
        for j in range(sizes):
            for n in range(points):
                loss, weight = rules.size_share[j, e, n] - best[n], 0.0
                if loss > _NEVER * p.size_noise:
                    weight = math.exp(loss / p.size_noise)
                    left = buyer_cash(terms, grid.income[e], grid.durable[j], grid.proceeds[n])
                    c = left - read(grid.equity, rules.buyer_place[j, e, n])
                    total[n] += weight
                    slope[n] += weight * marginal_utility(c, p.risk_aversion)
                rules.size_share[j, e, n] = weight
        for j in range(sizes):
            for n in range(points):
                rules.size_share[j, e, n] /= total[n]
        for n in range(points):
            slope[n] /= total[n]
            # The step makes the sum an integral, so that the value does not depend on the grid.
            value[n] = best[n] + p.size_noise * math.log(total[n] * grid.step)


@in_place
def choose_timing(
    p: Parameters,
    grid: Grid,
    terms: Terms,
    plan: Floats,
    rules: Rules,
    work: Workspace,
    earlier: Floats,
) -> None:
    """The keepers' rules and the hazard, and from them the ``earlier`` plan, by rising stock."""
    stocks, incomes, nodes = rules.hazard.shape
    cash, adjust, adjust_slope = work.by_equity[0], work.by_equity[1], work.by_equity[2]
    for j in range(stocks):
        stock, kept = grid.durable[j], j - grid.slide
        _place_sellers(p, grid, terms, stock, rules.seller_place[j])
        for e in range(incomes):
            value, slope, hazard = work.value[e], work.slope[e], rules.hazard[j, e]

            # The value of keeping. A stock that would slide off the grid must be sold.
            place = rules.keeper_place[j, e]
            for i in range(nodes):
                cash[i] = keeper_cash(p, terms, grid.income[e], stock, grid.equity[i])
                value[i], slope[i], place[i], hazard[i] = -math.inf, 0.0, 0.0, 0.0
            if kept >= 0:
                knots, values = plan[CASH, kept, e], plan[VALUE, kept, e]
                slopes = plan[SLOPE, kept, e]
                save(p.risk_aversion, grid.equity, knots, values, slopes, cash, value, place)
                for i in range(nodes):
                    c = cash[i] - read(grid.equity, place[i])
                    slope[i] = marginal_utility(c, p.risk_aversion) if c > 0 else 0.0

            # The logit over keeping and adjusting.
            if grid.slide:
                _read_adjusting(grid, work, e, rules.seller_place[j], adjust, adjust_slope)
                _logit(adjust, p.hassle, value, p.timing_noise, hazard)
                for i in range(nodes):
                    slope[i] = hazard[i] * adjust_slope[i] + (1 - hazard[i]) * slope[i]
        _plan(p, grid, terms, j, work, earlier)


@inlined_in_place
def _logit(adjust: Floats, hassle: float, value: Floats, noise: float, hazard: Floats) -> None:
    """Fill in the hazard, and turn the ``value`` of keeping into that of having the choice.

    Short loops are far quicker here than one long one, whose every step would wait for the last.
    """
    for i in range(value.size):
        hazard[i] = max(-abs(adjust[i] - hassle - value[i]) / noise, _NEVER)
    for i in range(value.size):
        hazard[i] = math.exp(hazard[i])  # the odds of taking the worse option
    for i in range(value.size):
        odds, keep = hazard[i], value[i]
        hazard[i] = (1.0 if adjust[i] - hassle > keep else odds) / (1 + odds)
        value[i], adjust[i] = max(adjust[i] - hassle, keep), 1 + odds  # adjust is not needed again
    for i in range(value.size):
        value[i] += noise * math.log(adjust[i])


@inlined_in_place
def _place_sellers(p: Parameters, grid: Grid, terms: Terms, stock: float, place: Floats) -> None:
    nodes, n = grid.proceeds, 0
    for i in range(place.size):
        proceeds = seller_proceeds(p, terms, stock, grid.equity[i])
        while n < nodes.size - 2 and nodes[n + 1] <= proceeds:
            n += 1
        place[i] = n + min((proceeds - nodes[n]) / (nodes[n + 1] - nodes[n]), 1.0)


@inlined_in_place
def _read_adjusting(
    grid: Grid, work: Workspace, e: int, place: Floats, value: Floats, slope: Floats
) -> None:
    """The value of adjusting between its nodes, and its slope.

    The hazard turns on a small difference of values, for which straight lines are too rough.
    """
    nodes, values, slopes = grid.proceeds, work.adjusting[0, e], work.adjusting[1, e]
    for i in range(place.size):
        n, above, t = split(place[i], nodes.size)
        width, first, last = nodes[above] - nodes[n], slopes[n], slopes[above]
        climb, rate = hermite(t, values[above] - values[n], width * first, width * last)
        value[i], slope[i] = values[n] + climb, max(rate / width, 0.5 * min(first, last))


@inlined_in_place
def _plan(p: Parameters, grid: Grid, terms: Terms, j: int, work: Workspace, plan: Floats) -> None:
    """Take expectations over income, and invert the Euler equation at each node of equity."""
    (incomes, nodes), rho = work.value.shape, p.risk_aversion
    services = p.durable_weight * utility(grid.durable[j], rho) if grid.slide else 0.0
    for e in range(incomes):
        knots, values, slopes = plan[CASH, j, e], plan[VALUE, j, e], plan[SLOPE, j, e]
        for i in range(nodes):
            values[i], slopes[i] = services, 0.0
        for following in range(incomes):
            weight = p.discount * grid.chain[e, following]
            for i in range(nodes):
                values[i] += weight * work.value[following, i]
            for i in range(nodes):
                slopes[i] += weight * (1 + terms.last_rate) * work.slope[following, i]
        for i in range(nodes):
            knots[i] = inverse_marginal_utility(slopes[i], rho)
        for i in range(nodes):
            c = knots[i]
            values[i] += utility(c, rho) if abs(1 - rho) < NEAR_LOG else c * slopes[i] / (1 - rho)
            knots[i] += grid.equity[i]


def stationary_plan(
    p: Parameters,
    grid: Grid,
    terms: Terms,
    guess: Floats | None,
    tolerance: float,
    rounds: Iterable[int],
) -> tuple[Floats, Floats, float, int]:
    """The plan that a step leaves unchanged, a guess for next time, the last change and the rounds.

    A keeper's stock only falls. So if a step writes over the plan that it is reading, from the
    smallest stock up, it solves a whole spell of ownership at once, given the value of adjusting.
    Only that value is left to iterate on.
    """
    rules, work = arrays.blank_rules(grid), arrays.workspace(grid)
    plan = np.empty((3, *arrays.shape(grid)))
    rough = _living_on_income(p, grid, terms, grid.proceeds if grid.slide else grid.equity)
    unit = np.maximum(rough[1], 1.0)  # values are compared in goods, where those are dearer

    def packed(value: Floats, slope: Floats) -> Floats:
        return np.ravel([value / unit, np.log(slope)])

    def spell(x: Floats) -> Floats:
        value, log_slope = x.reshape(2, *unit.shape)
        if grid.slide:
            work.adjusting[:] = value * unit, np.exp(log_slope)
            choose_timing(p, grid, terms, plan, rules, work, plan)
            choose_size(p, grid, terms, plan, rules, work)
            return packed(*work.adjusting)
        # Without a durable there are no spells, and the iteration is on the plan itself.
        plan[VALUE:, 0] = value * unit, np.exp(log_slope)
        plan[CASH] = plan[SLOPE] ** (-1 / p.risk_aversion) + grid.equity
        for _ in range(STEPS_WITHOUT_DURABLE):
            choose_timing(p, grid, terms, plan, rules, work, plan)
        return packed(*plan[VALUE:, 0])

    with np.errstate(all="ignore"):  # the caller is told of a change that is not finite
        start = packed(*rough) if guess is None else guess
        return plan, *fixed_point(spell, start, tolerance, rounds)


def _living_on_income(p: Parameters, grid: Grid, terms: Terms, wealth: Floats) -> Floats:
    """A first guess at a value and its slope: spend income and a share 1 - β of wealth for ever."""
    rho, patience = p.risk_aversion, 1 - p.discount
    spent = terms.income * grid.income[:, None] + terms.transfer + patience * wealth
    logs = np.log(spent)
    flow = logs if rho == 1 else np.expm1((1 - rho) * logs) / (1 - rho)
    level = (1 + p.durable_weight) * utility(1.0, rho)
    return np.array([(flow + level) / patience, spent**-rho])
