"""Steps 4 to 6 of the nested method: expectations backwards, and the distribution forwards.

A period has two stages. The permanent shock moves state row ``j`` to arrival row ``j + shift``
with weight ``taps[shift]``. Then each income leads to a *place*: a fractional index into the states
followed by the adjusters' grid of cash, which stands for a lottery between two neighbouring
entries. ``targets`` holds the place among the states that each node of that grid leads to.

A node stands for a cell of households, and a trigger may run through that cell. Sending all of its
mass one way would make the frequency of adjustment a sawtooth in every parameter. So in step 6 a
share of the mass takes a *second choice*, and likewise where the best target lies between two rows.
"""

from typing import NamedTuple

import numpy as np

from durable_goods.adjustment_cost._kernels.nested_grid import Grid
from durable_goods.adjustment_cost.model import Model
from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import in_place
from durable_goods.numerics.interpolation import read, scatter

_BLOCK = 2048  # entries averaged at a time, so that they stay in the cache
_NO_MASS = 1e-30
_MOST_SPELLS = 3000
_STAY = 0.1  # damps any cycle from one spell to the next


class SecondChoices(NamedTuple):
    """Choices at which a share of the mass goes to another place."""

    at: Ints  # an index into the choices laid flat, in increasing order
    place: Floats
    share: Floats


class Lotteries:
    """A policy on a grid, and the moves between states that it implies."""

    second_places = second_targets = SecondChoices(np.empty(0, np.int64), np.empty(0), np.empty(0))

    def __init__(self, model: Model, grid: Grid) -> None:
        h, self.grid = model.household, grid
        self.places = np.zeros((grid.kept.size, grid.income.size, grid.ratio.size))
        self.targets = np.zeros(grid.cash.size)
        self._shape = grid.durable.size, grid.ratio.size
        scaling = h.discount * h.income.growth_values ** (1 - h.risk_aversion)
        self._chances, self._weights = (_taps(grid.shifts, w) for w in (1.0, scaling))

    def adjusters_place(self, cash: Floats) -> Floats:
        """The place that stands for adjusting with this cash after the cost."""
        nodes = self.grid.cash
        return np.interp(cash, nodes, np.arange(nodes.size) + self._shape[0] * self._shape[1])

    def average_rows(self, arriving: Floats) -> Floats:
        """Step 4: the discounted expectation over the permanent shock, for each state."""
        total = np.zeros(self._shape)
        _add_shifted(arriving.ravel(), self._weights, self._shape[1], total.ravel())
        return total

    def expect(self, amounts: Floats) -> Floats:
        """Step 5: average over each arrival's lottery, then over income, then as in step 4."""
        rows, incomes, width = self.places.shape
        arriving = np.zeros((rows, width))
        _gather(self._entries(amounts / incomes), self.targets, self.places, arriving)
        return self.average_rows(arriving)

    def push(self, mass: Floats, keepers_only: bool = False) -> Floats:
        """Step 6: move the distribution one period on."""
        entries = np.zeros(mass.size + self.targets.size + 1)
        # Send each state's mass to its arrivals, and on to keepers' states or adjusters' cash.
        self._scatter(mass, entries, overwrite=False)
        # Send the adjusters at each node of cash to the states that they choose.
        if not keepers_only:
            _send_to_targets(entries[mass.size :], self.targets, self.second_targets, entries)
        return entries[: mass.size].reshape(mass.shape)

    def follow_spells(self, start: Floats, tolerance: float) -> Floats:
        """A close guess at the ergodic mass, by Gauss-Seidel steps from spell to spell."""
        mass, buyers = np.zeros_like(start), start.ravel()
        never_kept = ~np.isin(np.arange(len(mass)), self.grid.kept)[:, None]
        for _ in range(_MOST_SPELLS):
            previous, entries = mass.copy(), self._entries(buyers)
            mass[:] = np.where(never_kept, buyers.reshape(mass.shape), mass)
            self._scatter(mass, entries, overwrite=True)
            next_buyers = np.zeros(mass.size + 1)
            _send_to_targets(entries[mass.size :], self.targets, self.second_targets, next_buyers)
            total = mass.sum()
            mass /= total
            buyers = (next_buyers[:-1] + _STAY * (buyers - next_buyers[:-1])) / total
            if np.abs(mass - previous).sum() < tolerance:
                break
        return mass

    def _entries(self, states: Floats) -> Floats:
        return np.append(states, np.zeros(self.targets.size + 1))

    def _scatter(self, mass: Floats, entries: Floats, overwrite: bool) -> None:
        row = np.empty(mass.shape[1])
        policy = self.places, self.second_places
        _scatter(mass, self._chances, *policy, self.grid.kept, entries, row, overwrite)


def _taps(shifts: Floats, weights: Floats | float) -> Floats:
    """Share each shock's weight between the two rows around its shift."""
    below = np.floor(shifts).astype(int)
    taps = np.zeros(below.max() + 2)
    np.add.at(taps, below, weights * (1 - (shifts - below)))
    np.add.at(taps, below + 1, weights * (shifts - below))
    return taps / shifts.size


@in_place
def _add_shifted(source: Floats, taps: Floats, width: int, total: Floats) -> None:
    for start in range(0, total.size, _BLOCK):
        block = total[start : start + _BLOCK]
        for shift, tap in enumerate(taps):
            if tap > 0:
                shifted = source[start + shift * width :]
                for n in range(block.size):
                    block[n] += tap * shifted[n]


@in_place
def _gather(entries: Floats, targets: Floats, places: Floats, arriving: Floats) -> None:
    """Add to ``arriving`` the sum over incomes of the entry chosen. The states' are given."""
    rows, incomes, width = places.shape
    states = entries.size - targets.size - 1
    for n in range(targets.size):
        entries[states + n] = read(entries, targets[n])
    for row in range(rows):
        for v in range(incomes):
            for i in range(width):
                arriving[row, i] += read(entries, places[row, v, i])


@in_place
def _scatter(
    mass: Floats,
    taps: Floats,
    places: Floats,
    second: SecondChoices,
    kept: Ints,
    entries: Floats,
    arriving: Floats,
    overwrite: bool,
) -> None:
    """Add to ``entries`` the mass that keeps each state, or adjusts from each node of cash.

    With ``overwrite``, each row of ``mass`` is replaced by its entries as soon as they are known.
    Stocks mostly fall, so one pass from the top then follows a whole spell between adjustments.
    """
    rows, incomes, width = places.shape
    n = second.at.size - 1
    for row in range(rows - 1, -1, -1):
        for i in range(width):
            arriving[i] = 0.0
        for j in range(max(row - taps.size + 1, 0), min(row + 1, mass.shape[0])):
            chance = taps[row - j] / incomes
            if chance > 0:
                for i in range(width):
                    arriving[i] += chance * mass[j, i]
        for i in range(width):
            if arriving[i] > _NO_MASS:
                for v in range(incomes):
                    scatter(entries, places[row, v, i], arriving[i])
        while n >= 0 and second.at[n] >= row * incomes * width:
            v, i = divmod(second.at[n] - row * incomes * width, width)
            if arriving[i] > _NO_MASS:
                _divert(entries, places[row, v, i], second.place[n], second.share[n] * arriving[i])
            n -= 1
        if overwrite and 0 <= kept[row] < mass.shape[0]:
            for i in range(width):
                mass[kept[row], i] = entries[kept[row] * width + i]


@in_place
def _send_to_targets(
    adjusters: Floats, targets: Floats, second: SecondChoices, entries: Floats
) -> None:
    """Add the mass at each node of cash to the states that it chooses."""
    for n in range(targets.size):
        scatter(entries, targets[n], adjusters[n])
    for i, n in enumerate(second.at):
        _divert(entries, targets[n], second.place[i], second.share[i] * adjusters[n])


@in_place
def _divert(entries: Floats, first: float, second: float, mass: float) -> None:
    scatter(entries, first, -mass)
    scatter(entries, second, mass)
