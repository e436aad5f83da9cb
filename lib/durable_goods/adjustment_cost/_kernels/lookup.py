"""The finite-state policy as a table: expectations backwards, mass and households forwards."""

from typing import NamedTuple

import numpy as np

from durable_goods.adjustment_cost._kernels.arrays import Choices, Shocks
from durable_goods.adjustment_cost.budget import (
    arrive,
    carry,
    nondurable,
)
from durable_goods.adjustment_cost.model import Terms
from durable_goods.numerics.arrays import Bools, Floats, Ints
from durable_goods.numerics.compiled import in_place, inlined_in_place

_BUCKETS = 4096


class Outcomes(NamedTuple):
    """A table from the value of a shock to its index, which is quicker than a search."""

    values: Floats
    first: Ints  # the first value in each of many equal buckets
    buckets_per_unit: float


class Table(NamedTuple):
    choice: Ints  # by shock and then state, laid flat
    adjusts: Bools
    equity: Floats
    durable: Floats
    growth: Outcomes
    income: Outcomes


def outcomes(values: Floats) -> Outcomes:
    """The table for these increasing values."""
    per_unit = (_BUCKETS - 1) / max(values[-1] - values[0], 1e-12)
    first = np.searchsorted(((values - values[0]) * per_unit).astype(int), np.arange(_BUCKETS))
    return Outcomes(values, np.minimum(first, values.size - 1).astype(np.uint32), per_unit)


@in_place
def gather(choice: Ints, weights: Floats, amounts: Floats, expected: Floats) -> None:
    """Add to each state the weighted sum over shocks of the amount at the node chosen."""
    for shock, weight in enumerate(weights):
        for state in range(amounts.size):
            expected[state] += weight * amounts[choice[shock, state]]


@in_place
def scatter(
    choice: Ints, adjusts: Bools, keepers_only: bool, states: Ints, mass: Floats, moved: Floats
) -> None:
    """Share the mass of these states equally among the nodes chosen after each shock."""
    chance = 1 / len(choice)
    for shock in range(len(choice)):
        for state in states:
            if not (keepers_only and adjusts[shock, state]):
                moved[choice[shock, state]] += chance * mass[state]


@inlined_in_place
def _number(table: Outcomes, shock: float) -> int:
    """The index of ``shock`` among its possible values, or -1 if it is not one of them."""
    bucket = min(max((shock - table.values[0]) * table.buckets_per_unit, 0.0), _BUCKETS - 1.0)
    index = table.first[np.uint32(bucket)]
    while table.values[np.uint32(index)] != shock:
        index += 1
        if index == table.values.size:
            return -1
    return index


@in_place
def _look_up(table: Table, growth: Floats, income: Floats, node: Ints, pays: Bools) -> bool:
    """Move each household to its next node, unless a shock is not in the table."""
    for a in range(node.size):
        g, v = _number(table.growth, growth[a]), _number(table.income, income[a])
        if min(g, v) < 0:
            return False
        node[a] += np.uint64((g * table.income.values.size + v) * table.equity.size)
    # In a loop of their own, many of these slow reads can be under way at once.
    for a in range(node.size):
        node[a], pays[a] = table.choice[node[a]], table.adjusts[node[a]]
    return True


@in_place
def walk(p: Terms, table: Table, start: tuple, shocks: Shocks, out: Choices) -> int:
    """Record a first period's nodes, and look up later ones. Return the first period not done."""
    (first, node, pays, wealth, held), (growth, income) = start, shocks
    for t in range(first, len(growth)):
        if t > first and not _look_up(table, growth[t], income[t], node, pays):
            return t
        for a in range(node.size):
            cash, stock = arrive(wealth[a], held[a], growth[t, a], income[t, a])
            k, q = table.durable[node[a]], table.equity[node[a]]
            c = nondurable(p, cash, stock, pays[a], q, k)
            wealth[a], held[a] = carry(p, q, k)
            out.cash[t, a], out.nondurable[t, a], out.durable[t, a] = cash, c, k
            out.equity[t, a], out.adjusted[t, a] = q, pays[a]
    return len(growth)
