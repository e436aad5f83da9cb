"""Shares and quantiles of the population, without the error of counting nodes.

A mean can be read off the nodes, because a lottery keeps it. A share cannot. Under the no-default
limit, the savings at which the limit binds can lie closer to the first node than the second node
does, and yet be chosen by a third of the young. So we find the saving at which a property starts or
stops holding, and ask of each arriving household whether it wants to save more than that.

The mass at a node stands for households all around it. Half is spread over the interval on either
side, so that no share or quantile moves in steps as a parameter carries it from node to node. Only
newborns, single histories and the mass at the first node stay points: they are groups that truly
act alike, and a share truly jumps when one of them crosses a threshold.
"""

from bisect import bisect_left

import numpy as np

from durable_goods.life_cycle import budget, households
from durable_goods.life_cycle._kernels.table import BINDS, DURABLE, SAVING, SLOPE, Parameters
from durable_goods.life_cycle.choice import enjoy, index_of
from durable_goods.life_cycle.cohorts import Arrivals
from durable_goods.life_cycle.limit import NextYear
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import in_place, inlined_in_place

CONSTRAINED, LENDS = range(2)  # the limit binds; financial assets are positive
_HALVINGS = 16


@inlined_in_place
def _holds(p: Parameters, what: int, saving: float, durable: float, binds: bool) -> bool:
    return binds if what == CONSTRAINED else saving - durable > 100 * p.margin


@in_place
def share(
    p: Parameters,
    what: int,
    arrivals: Arrivals,
    income: Floats,
    rule: Floats,
    ahead: NextYear,
    weights: Floats,
    states: slice,
) -> float:
    """The share of an age that is in these ``states``, and chooses so that ``what`` holds."""
    total = 0.0
    for state in range(states.start, states.stop):
        held_below = False
        for node, row in enumerate(rule[state]):
            holds = _holds(p, what, row[SAVING], row[DURABLE], row[BINDS] > 0)
            if holds and node == 0:  # everybody gets as far as the first node
                total += _arriving(arrivals, state)
            elif holds != held_below:
                saving, slope = _switch(p, what, holds, rule[state], node, ahead, weights[state])
                beyond = _saving_more(p, arrivals, state, income[state], saving, slope)
                total += beyond if holds else -beyond
            held_below = holds
    return total


@inlined_in_place
def _arriving(arrivals: Arrivals, state: int) -> float:
    total = 0.0
    for old_state, mass in enumerate(arrivals.mass):
        for each in mass:
            total += arrivals.transition[old_state, state] * each
    return total


@inlined_in_place
def _switch(
    p: Parameters, what: int, holds: bool, rule: Floats, node: int, ahead: NextYear, weights: Floats
) -> tuple[float, float]:
    """The saving between ``node`` and the one before at which ``what`` changes, and W' there."""
    low, high, slope = rule[node - 1, SAVING], rule[node, SAVING], rule[node, SLOPE]
    safe, guess = rule[0, DURABLE], rule[node, DURABLE]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        best = households.portfolio(p, ahead, weights, middle, safe, guess)
        if _holds(p, what, middle, best.durable, best.binds) == holds:
            high, slope, guess = middle, best.slope, best.durable
        else:
            low = middle
    return high, slope


@inlined_in_place
def _saving_more(
    p: Parameters, arrivals: Arrivals, state: int, income: float, saving: float, slope: float
) -> float:
    """The mass that arrives in ``state`` and, at this ``saving``, has u_c below this ``slope``."""
    total, nodes, threshold = 0.0, arrivals.mass.shape[1], index_of(p, slope)
    for old_state in range(len(arrivals.mass)):
        mass, chance = arrivals.mass[old_state], arrivals.transition[old_state, state]
        last_gap = 0.0
        for node in range(nodes):
            if mass[max(node - 1, 0)] + mass[node] + mass[min(node + 1, nodes - 1)] == 0:
                continue
            row = arrivals.rule[old_state, node]
            eats = budget.cash(p, income, row[SAVING], row[DURABLE]) - saving
            services = row[DURABLE] + arrivals.fallback
            gap = (index_of(p, enjoy(p, eats, services)[1]) if eats > 0 else eats) - threshold
            if node == 0:
                total += chance * mass[0] * (gap > 0)
            else:
                spread = _interval_mass(mass, node)
                total += chance * spread * _above_zero(last_gap, gap)
            last_gap = gap
    return total


@inlined_in_place
def _interval_mass(mass: Floats, node: int) -> float:
    """The mass between ``node`` and the one before. The last node has no other side."""
    from_below = mass[node - 1] / 2 if node > 1 else 0.0
    return from_below + (mass[node] / 2 if node < len(mass) - 1 else mass[node])


@inlined_in_place
def _above_zero(one: float, other: float) -> float:
    """The share of the straight line between two numbers that lies above zero."""
    low, high = min(one, other), max(one, other)
    return 1.0 if low > 0 else 0.0 if high <= 0 else high / (high - low)


def quantiles(values: Floats, mass: Floats, levels: Floats) -> Floats:
    """Quantiles of ``values``, held by ``mass``. The last axis of each is the node."""
    # Entry 0 is the point at the first node, and entry i the interval that ends at node i.
    spread = np.concatenate([mass[..., :1], mass[..., 1:] / 2], axis=-1)
    spread[..., 2:] += mass[..., 1:-1] / 2
    spread[..., -1] += mass[..., -1] / 2
    before, held = np.concatenate([values[..., :1], values[..., :-1]], axis=-1), spread > 0
    low, high = np.minimum(before, values)[held], np.maximum(before, values)[held]
    weights, knots = spread[held] / spread.sum(), np.union1d(low, high)

    def share_up_to(x: float) -> float:
        inside = (low < x) & (x < high)
        part = (x - low[inside]) / (high[inside] - low[inside])
        return float(weights[high <= x].sum() + weights[inside] @ part)

    def quantile(level: float) -> float:
        k = min(bisect_left(knots, level, key=share_up_to), len(knots) - 1)
        ends = knots[max(k - 1, 0)], knots[k]
        at_the_knot = weights[(low == ends[1]) & (high == ends[1])].sum()
        shares = share_up_to(ends[0]), share_up_to(ends[1]) - at_the_knot
        return float(ends[1] if level >= shares[1] else np.interp(level, shares, ends))

    return np.array([quantile(level) for level in levels])
