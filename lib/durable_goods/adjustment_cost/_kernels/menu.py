"""The best item on a menu, for any amount of cash, without trying every item.

An item has an outlay and a payoff, and is worth ``utility(cash - outlay) + payoff``. Utility is
concave, so a richer household never prefers a cheaper item, whatever the payoffs. We find the best
item at evenly spaced marks of cash by divide and conquer. For any other cash, only the items
between those of the two marks around it need be tried. The result is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from durable_goods.adjustment_cost.model import Model
from durable_goods.buffer_stock.budget import carried, cash_on_hand, outlay
from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import batches, in_place, inlined_in_place
from durable_goods.numerics.utility import utility

_ROUNDING = 1e-9  # a move of exactly one step is free, whichever way its last bit falls


class Menu(NamedTuple):
    """Rows of items, laid end to end. Each row is in order of outlay, and has its own marks."""

    node: Ints
    outlay: Floats
    payoff: Floats
    marks: Ints
    marks_per_unit: float


class Menus(NamedTuple):
    paid: Menu  # one row, of all the nodes that no cheaper node beats
    free: Menu  # one row for each durable node
    free_from: Floats  # the range of inherited stocks for which that row is free
    free_to: Floats
    width: int


class MenuWriter:
    """Turns the payoff of each node of a grid into menus."""

    def __init__(self, model: Model, equity: Floats, durable: Floats) -> None:
        income, stocks = model.household.income, durable[:, 0]
        self._rho = model.household.risk_aversion
        self._outlay = outlay(model.household, equity, durable).ravel()
        self._by_outlay = np.argsort(self._outlay, kind="stable")
        richest = max(carried(model.household, equity, durable).max(), 0)
        self._most_cash = cash_on_hand(
            richest, income.growth_values[0], income.transitory_values[-1]
        )
        # A node is free for stocks between its two neighbours: on an even grid, the papers' rule.
        steps = np.diff(stocks) * (1 + _ROUNDING)
        self._free = stocks - np.append(steps[0], steps), stocks + np.append(steps, steps[-1])

    def __call__(self, payoffs: Floats) -> Menus:
        payoff = payoffs.ravel()
        record = np.maximum.accumulate(payoff[self._by_outlay])
        unbeaten = self._by_outlay[np.append(True, record[1:] > record[:-1])]
        free = self._menu(np.arange(payoff.size), payoff, len(payoffs))
        return Menus(self._menu(unbeaten, payoff, 1), free, *self._free, payoffs.shape[1])

    def _menu(self, nodes: Ints, payoff: Floats, rows: int) -> Menu:
        width = nodes.size // rows
        marks = np.empty((rows, 2 ** math.ceil(math.log2(2 * width)) + 1), np.uint32)
        # The last mark stands for all higher cash, so it gets the dearest item.
        marks[:, 0] = width * np.arange(rows)
        marks[:, -1] = marks[:, 0] + width - 1
        per_unit = (marks.shape[1] - 2) / self._most_cash
        menu = Menu(nodes, self._outlay[nodes], payoff[nodes], marks, per_unit)
        for some in batches(rows, width):
            _divide_and_conquer(menu, marks[some], self._rho)
        return menu


@inlined_in_place
def _scan(menu: Menu, first: int, last: int, cash: float, rho: float) -> tuple[int, float]:
    best, most = first, -math.inf
    for item in range(np.uint32(first), np.uint32(last + 1)):  # unsigned indices need no check
        worth = utility(cash - menu.outlay[item], rho) + menu.payoff[item]
        if worth > most:
            best, most = item, worth
    return best, most


@in_place
def _divide_and_conquer(menu: Menu, marks: Ints, rho: float) -> None:
    """Given the first and last of each row's 2^p + 1 marks, fill in the rest, middle first."""
    top = marks.shape[1] - 1
    for row in range(len(marks)):
        stride = top // 2
        while stride:
            for mark in range(stride, top, 2 * stride):
                low, high = marks[row, mark - stride], marks[row, mark + stride]
                cash = mark / menu.marks_per_unit
                marks[row, mark] = _scan(menu, low, high, cash, rho)[0] if low < high else low
            stride //= 2


@inlined_in_place
def best_item(menu: Menu, row: int, cash: float, rho: float) -> tuple[int, float]:
    """The node of the best item for ``cash`` on one row of the menu, and its worth."""
    if cash <= 0:
        return 0, -math.inf
    mark = int(min(cash * menu.marks_per_unit, menu.marks.shape[1] - 2))
    item, worth = _scan(menu, menu.marks[row, mark], menu.marks[row, mark + 1], cash, rho)
    return menu.node[item], worth


@inlined_in_place
def free_rows(menus: Menus, stock: float) -> tuple[int, int]:
    """The first durable node that is free for this inherited stock, and one past the last."""
    first, stop = 0, menus.free_to.size
    while first < stop:
        middle = (first + stop) // 2
        first, stop = (middle + 1, stop) if menus.free_to[middle] < stock else (first, middle)
    while stop < menus.free_from.size and menus.free_from[stop] <= stock:
        stop += 1
    return first, stop
