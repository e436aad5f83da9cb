r"""Exact inaction, by nesting the keeper's problem inside the adjuster's.

A keeper of the stock :math:`k`, with cash :math:`m` after the down payment, chooses only how much
to save. An adjuster, with cash :math:`\tilde x` after the cost, chooses which keeper to become. The
value of ending a period at :math:`(q, k)` is the expectation of the better of the two:

.. math::

    V_{keep}(m, k) &= \max_{q \ge 0} u(m - q) + \varphi u(k) + W(q, k)

    V_{adjust}(\tilde x) &= \max_k V_{keep}(\tilde x - \theta k, k)

    W(q, k) &= \beta \mathbb{E}\bigl[\Gamma'^{1-\gamma}
        \max\{V_{keep}(x' - \theta n', n'), V_{adjust}(x' - \chi n')\}\bigr],

with next period's cash on hand :math:`x' = (Rq + \zeta k) / \Gamma' + y'` and the stock
:math:`n' = (1 - \delta) k / \Gamma'`.

The grid has rows even in :math:`\ln k` and columns for the ratio :math:`q / k`. A permanent shock
leaves that ratio alone and shifts :math:`\ln k`, so the expectation over it is a moving average of
rows. An *arrival* is a state just after that shock, whose inherited stock is again a node.

Saving is continuous, and values are linear between nodes. A choice is therefore a *place*, such as
3.25, which stands for a lottery between nodes 3 and 4. That makes the problem a Markov decision
process, so ``step`` is a contraction and ``iteration.iterate`` finds its fixed point.

Steps are numbered as in the book's box "The nested method". The budget is in ``budget.py``, the
search for saving in ``saving.py``, and what steps 4 to 6 do with the lotteries in ``lotteries.py``.
"""

from functools import cached_property

import numpy as np

from durable_goods.adjustment_cost import distribution, iteration
from durable_goods.adjustment_cost._kernels import cells, nested_rules
from durable_goods.adjustment_cost._kernels.arrays import IN_CACHE, Choices, Shocks
from durable_goods.adjustment_cost._kernels.nested_grid import Grid
from durable_goods.adjustment_cost.budget import (
    arrive,
    carry,
    cost_of_adjusting,
)
from durable_goods.adjustment_cost.iteration import Settings
from durable_goods.adjustment_cost.lotteries import Lotteries, SecondChoices
from durable_goods.adjustment_cost.model import Model, services, terms
from durable_goods.adjustment_cost.saving import best_saving
from durable_goods.adjustment_cost.solution import Solution, solved
from durable_goods.buffer_stock.budget import outlay
from durable_goods.numerics.arrays import Floats, Ints, PickledWithoutCaches
from durable_goods.numerics.compiled import batches

_MASS_TOLERANCE = 1e-7
_MOST_PUSHES = 5000  # they only polish what following spells has found


class Nested(Lotteries, PickledWithoutCaches):
    """The nested discretisation, as a :class:`~.iteration.Chain`. Its base holds the policy."""

    def __init__(self, model: Model, grid: Grid) -> None:
        super().__init__(model, grid)
        self.model, self._terms = model, terms(model)
        self.equity = np.outer(grid.durable, grid.ratio)
        self.durable = np.broadcast_to(grid.durable[:, None], self.equity.shape)
        self._services = services(model, grid.durable)

    def step(self, value: Floats) -> Floats:
        """Apply the Bellman equation once, and remember the choices."""
        self.value = value
        # 1. Adjusters: at each node of cash try every stock, and take the best.
        worth, place = self._buy()
        best = worth.argmax(axis=0), np.arange(self.grid.cash.size)
        adjusting, self.targets = worth[best], place[best]
        arriving = np.empty((self.grid.kept.size, self.grid.ratio.size))
        for rows in batches(len(arriving), self.places[0].size, IN_CACHE):
            # 2. Keepers: stay on the row of the arrival.
            keeping, place, moving, net = self._options(rows, adjusting)
            # 3. Choose the better of the two, and average over income.
            moves = moving > keeping
            place[moves] = self.adjusters_place(net[moves])
            arriving[rows], self.places[rows] = np.fmax(keeping, moving).mean(axis=1), place
        # 4. Expect: average over the permanent shock, weighted by βΓ^(1-γ).
        return self.average_rows(arriving)

    def _keep(self, cash: Floats, node: Ints) -> tuple[Floats, Floats]:
        """v_keep and the place chosen, for each durable ``node`` and its slab of ``cash``."""
        worth, place = best_saving(self.equity, self.value, node, cash, self._terms.risk_aversion)
        worth += self._services.take(node, mode="clip")[:, None, None]
        return worth, place

    def _buy(self) -> tuple[Floats, Floats]:
        """The worth of buying each stock and the place chosen, as (stock, cash after the cost)."""
        cash, stock = self.grid.cash, self.grid.durable
        worth, place = np.empty((2, stock.size, 1, cash.size))
        for rows in batches(stock.size, cash.size, IN_CACHE):
            # Make the down payment, and go on as a keeper.
            left = cash - outlay(self._terms, 0.0, stock[rows, None, None])
            worth[rows], place[rows] = self._keep(left, np.arange(stock.size)[rows])
        return worth[:, 0], place[:, 0]

    def _options(self, rows: slice, adjusting: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """v_keep and its place, and v_adjust and its cash, at arrivals (row, income, ratio)."""
        p, grid = self._terms, self.grid
        # Arrive with x and n. These rows are already divided by Γ.
        shocked = grid.shocked[rows, None, None]
        wealth, held = carry(p, grid.ratio * shocked, shocked)
        cash, stock = arrive(wealth, held, 1.0, grid.income[:, None])
        # A keeper makes the down payment on exactly that stock.
        keeping, place = self._keep(cash - outlay(p, 0.0, stock), grid.kept[rows])
        # An adjuster pays the cost, and then only its cash matters.
        net = cash - cost_of_adjusting(p, stock)
        return keeping, place, np.interp(net, grid.cash, adjusting, left=-np.inf), net

    def share_cells(self) -> None:
        """For step 6, find the share of each node's households who would choose otherwise."""
        worth, place = self._buy()
        _, neighbour, share = cells.peak(worth)
        at = np.flatnonzero(share)
        self.second_targets = SecondChoices(at, place[neighbour[at], at], share[at])
        adjusting, size, found = worth.max(axis=0), self.places[0].size, []
        for rows in batches(len(self.places), size, 4 * IN_CACHE):
            wide = slice(max(rows.start - 1, 0), rows.stop + 1)
            keeping, place, moving, net = self._options(wide, adjusting)
            share = cells.across_the_trigger(keeping, moving)
            share[: rows.start - wide.start] = share[rows.stop - wide.start :] = 0
            cut = share > 0
            other = np.where(moving[cut] > keeping[cut], place[cut], self.adjusters_place(net[cut]))
            found.append((np.flatnonzero(cut) + wide.start * size, other, share[cut]))
        self.second_places = SecondChoices(*map(np.concatenate, zip(*found, strict=True)))

    def advance(self, wealth: Floats, held: Floats, shocks: Shocks, out: Choices) -> None:
        """Follow the rules, which are tabulated so that they apply between nodes too."""
        nested_rules.advance(self._terms, self._tables, wealth, held, shocks, out)

    def decide(self, cash: Floats, stock: Floats) -> Choices:
        """Apply those rules once."""
        c, k, q = np.empty((3, cash.size))
        out = Choices(cash, c, k, q, np.empty(cash.size, np.bool_))
        for some in batches(cash.size):
            part = Choices._make(series[some] for series in out)
            nested_rules.decide(self._terms, self._tables, stock[some], part)
        return out

    @cached_property
    def _tables(self) -> nested_rules.Rules:
        payoff = self._services + self.value
        return nested_rules.tabulate(self._terms, self.grid, self.equity, payoff, best_saving)


def solve_on_grid(model: Model, grid: Grid, guess: Floats, settings: Settings) -> Solution:
    """Improve and evaluate until W settles, then find where households spend their time."""
    chain = Nested(model, grid)
    # 1 to 5. Improve and evaluate.
    value, changes = iteration.iterate(chain, guess, settings)
    # 6. The distribution. Following whole spells gives a close start, and pushing finishes it.
    chain.share_cells()
    mass = chain.follow_spells(distribution.newcomers(chain, value), _MASS_TOLERANCE)
    mass = distribution.ergodic_mass(chain, mass, _MASS_TOLERANCE, _MOST_PUSHES)
    return solved("nested", chain, value, mass, changes)
