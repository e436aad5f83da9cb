"""Follow a cohort forwards from birth, as in steps 2 and 3 of Algorithm C, or single households."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from durable_goods.life_cycle import budget
from durable_goods.life_cycle._kernels import table
from durable_goods.life_cycle._kernels.table import DURABLE, SAVING, Parameters
from durable_goods.life_cycle.choice import choose
from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import batches, in_place
from durable_goods.numerics.interpolation import scatter
from durable_goods.numerics.markov import MarkovChain


class Arrivals(NamedTuple):
    """The households that begin a year, by last year's state and node."""

    rule: Floats  # last year's, which holds their portfolios
    mass: Floats
    transition: Floats  # to this year's state
    fallback: float  # the services that they enjoy beside those of their durable


def arrivals(p: Parameters, chain: MarkovChain, rules: Floats, mass: Floats, age: int) -> Arrivals:
    """Those who begin this ``age``, counted from zero."""
    if age == 0:  # 2. Newborns have nothing but the fallback, and draw their first state.
        nothing = np.zeros((1, 1, table.FIELDS))
        return Arrivals(nothing, np.ones((1, 1)), np.array([chain.initial]), p.fallback)
    # 3. The others bring last year's portfolio, and their state moves by the chain.
    return Arrivals(rules[age - 1], mass[age - 1], chain.transition.copy(), 0.0)


@in_place
def step(
    p: Parameters, old: Arrivals, income: Floats, rule: Floats, mass: Floats, batch: slice
) -> tuple[float, float]:
    """Add to this year's ``mass`` those who arrive from a ``batch`` of (state, node) points.

    Returns the nondurable that they eat, and how far they would save beyond the top of the grid.
    """
    eaten = overflow = guess = 0.0
    for state in range(income.size):
        for point in range(batch.start, batch.stop):
            origin = divmod(point, old.mass.shape[1])
            share = old.mass[origin] * old.transition[origin[0], state]
            if share == 0:
                continue
            # They choose what to eat and save, by Algorithm A.
            saving, durable = old.rule[origin][SAVING], old.rule[origin][DURABLE]
            cash = budget.cash(p, income[state], saving, durable)
            choice = choose(p, rule[state], cash, durable + old.fallback, guess)
            # A lottery between two nodes keeps their mean saving, so Walras's law is exact.
            scatter(mass[state], choice.node + min(choice.along, 1.0), share)
            eaten += share * choice.nondurable
            overflow += share * max(choice.along - 1, 0.0)
            guess = choice.nondurable
    return eaten, overflow


def forward(
    p: Parameters, chain: MarkovChain, rules: Floats, income: Floats
) -> tuple[Floats, Floats, float]:
    """The share of each age at each (state, node), its mean nondurable, and saving off the grid."""
    ages, states = income.shape
    mass, totals = np.zeros(rules.shape[:3]), np.zeros((ages, 2))
    for age in range(ages):
        old = arrivals(p, chain, rules, mass, age)
        for batch in batches(old.mass.size, states):
            totals[age] += step(p, old, income[age], rules[age], mass[age], batch)
    return mass, totals[:, 0], totals[:, 1].sum()


def histories(
    p: Parameters, chain: MarkovChain, rules: Floats, income: Floats
) -> Iterator[Arrivals]:
    """Each age's arrivals with no lottery: a row for every history of luck, which has one node."""
    old = arrivals(p, chain, rules, np.empty(0), age=0)
    for rule, incomes in zip(rules, income, strict=True):
        yield old
        chances = old.mass * old.transition
        history, state = (each.copy() for each in np.nonzero(chances))
        saving, durable = old.rule[history, 0, SAVING], old.rule[history, 0, DURABLE]
        cash = budget.cash(p, incomes[state], saving, durable)
        _, assets, bought, _ = decide(p, rule, state, cash, durable + old.fallback)
        chosen = np.zeros((state.size, 1, table.FIELDS))
        chosen[:, 0, SAVING], chosen[:, 0, DURABLE] = assets + bought, bought
        old = Arrivals(chosen, chances[history, state].reshape(-1, 1), chain.transition[state], 0.0)


def decide(p: Parameters, rule: Floats, states: Ints, cash: Floats, durable: Floats) -> Floats:
    """Rows of nondurable, financial assets, durable and value, for households of one age."""
    result = np.empty((cash.size, 4))
    for batch in batches(cash.size):
        _decide(p, rule, states[batch], cash[batch], durable[batch], result[batch])
    return result.T


@in_place
def _decide(
    p: Parameters, rule: Floats, states: Ints, cash: Floats, durable: Floats, result: Floats
) -> None:
    for h, state in enumerate(states):
        choice = choose(p, rule[state], cash[h], durable[h], 0.0)
        # The allowed portfolios are a convex set, so a mix of two of them is allowed too.
        saving = table.between(rule[state], choice.node, choice.along, SAVING)
        bought = table.between(rule[state], choice.node, choice.along, DURABLE)
        result[h, 0], result[h, 1] = choice.nondurable, saving - bought
        result[h, 2], result[h, 3] = bought, choice.value
