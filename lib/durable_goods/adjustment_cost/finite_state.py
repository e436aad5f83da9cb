r"""The finite-state approximation of Farr and Luengo-Prado (2001, Section 4 and Appendix A).

The value of ending a period with voluntary equity :math:`q` and the stock :math:`k` solves

.. math::

    W(q_-, k_-) &= \beta \mathbb{E}\Bigl[\Gamma^{1-\gamma}
        \max_{q, k} \{u(c) + \varphi u(k) + W(q, k)\}\Bigr]

    c &= x - d \chi n - \theta k - q, \quad
    x = (Rq_- + \zeta k_-) / \Gamma + y, \quad n = (1 - \delta) k_- / \Gamma,

where :math:`(q, k)` is a node of the grid. The cost is due, :math:`d = 1`, unless :math:`k` is
within one step of the inherited stock :math:`n`. That is the rule in Appendix A.2 of Luengo-Prado
and Farr (2001), which has the absolute value that the methods paper's equation (10) lacks.

``step`` improves the policy, ``expect`` evaluates it, and ``iteration.iterate`` alternates the two.
Steps are numbered as in the book's box "The finite-state method", and the budget is in
``budget.py``. States are numbered row by row, with one row for each durable node.
"""

from functools import cached_property

import numpy as np

from durable_goods import checks
from durable_goods.adjustment_cost import distribution, iteration
from durable_goods.adjustment_cost._kernels import lookup
from durable_goods.adjustment_cost._kernels.arrays import IN_CACHE, Choices, Shocks
from durable_goods.adjustment_cost._kernels.menu import Menus, MenuWriter, best_item, free_rows
from durable_goods.adjustment_cost.budget import (
    arrive,
    carry,
    cost_of_adjusting,
    nondurable,
)
from durable_goods.adjustment_cost.iteration import Settings
from durable_goods.adjustment_cost.model import Model, Terms, services, terms
from durable_goods.adjustment_cost.solution import Solution, solved
from durable_goods.numerics.arrays import Bools, Floats, Ints, PickledWithoutCaches
from durable_goods.numerics.compiled import batches, in_place

_BYTES_PER_STATE, _BYTES_PER_STATE_AND_SHOCK = 250, 5
_MASS_TOLERANCE = 1e-11


class FiniteState(PickledWithoutCaches):
    """The papers' discretisation, as a :class:`~.iteration.Chain`."""

    def __init__(self, model: Model, equity: Floats, durable: Floats) -> None:
        h, income = model.household, model.household.income
        states = equity.size * durable.size
        shocks = income.growth_values.size * income.transitory_values.size
        checks.fits_in_memory(
            f"a grid of {equity.size:,} x {durable.size:,} nodes with {shocks:,} shocks",
            states * (_BYTES_PER_STATE + shocks * _BYTES_PER_STATE_AND_SHOCK),
        )
        self.model, self._terms = model, terms(model)
        self.equity, self.durable = np.meshgrid(equity, durable)
        self._services = services(model, durable)
        self._write_menus = MenuWriter(model, self.equity, self.durable)
        # Every pair of Γ and y is equally likely. Its weight is βΓ^(1-γ) times that chance.
        pairs = np.meshgrid(income.growth_values, income.transitory_values, indexing="ij")
        self._growth, self._income = (values.reshape(-1, 1) for values in pairs)
        self._weights = h.discount * self._growth[:, 0] ** (1 - h.risk_aversion) / shocks
        # The policy: for each shock and state, the node chosen and whether the cost is paid.
        self.choice = np.zeros((shocks, states), np.uint32)
        self.adjusts = np.zeros((shocks, states), np.bool_)

    def step(self, value: Floats) -> Floats:
        """Apply the Bellman equation once, and remember the choices."""
        # A node is an item on a menu, with the outlay θk + q and the payoff φu(k) + W(q, k).
        self._menus = self._write_menus(self._services + value)
        wealth, held = carry(self._terms, self.equity.ravel(), self.durable.ravel())
        improved = np.zeros(value.size)
        for shocks in batches(self._weights.size, value.size, IN_CACHE):
            # The shocks turn each state into cash on hand and an inherited stock.
            cash, stock = arrive(wealth, held, self._growth[shocks], self._income[shocks])
            # 1. Improve: the household takes the best item.
            self.choice[shocks], self.adjusts[shocks], worth = self._choose(cash, stock)
            # 2. Update: W is the discounted expectation of what that is worth.
            improved += np.einsum("s,sn->n", self._weights[shocks], worth)
        return improved.reshape(value.shape)

    def expect(self, amounts: Floats) -> Floats:
        """Step 3: the discounted expectation of ``amounts``, holding the choices fixed."""
        expected = np.zeros(amounts.shape)
        lookup.gather(self.choice, self._weights, amounts.ravel(), expected.ravel())
        return expected

    def push(self, mass: Floats, keepers_only: bool = False) -> Floats:
        """Step 4: move each state's ``mass`` to the nodes that it chooses."""
        moved, occupied = np.zeros(mass.shape), np.flatnonzero(mass).astype(np.uint32)
        policy = self.choice, self.adjusts
        lookup.scatter(*policy, keepers_only, occupied, mass.ravel(), moved.ravel())
        return moved

    def advance(self, wealth: Floats, held: Floats, shocks: Shocks, out: Choices) -> None:
        """Search in the first period, and then look choices up while the shocks are the model's."""
        (growth, income), t = shocks, 0
        while t < len(growth):
            node, pays, worth = self._choose(*arrive(wealth, held, growth[t], income[t]))
            start = t, node.astype(np.uint64), pays, wealth, held
            stop = lookup.walk(self._terms, self._table, start, shocks, out)
            out.nondurable[t, worth == -np.inf] = 0.0
            t = stop

    def decide(self, cash: Floats, stock: Floats) -> Choices:
        """Search once."""
        found = [self._choose(cash[some], stock[some]) for some in batches(cash.size or 1)]
        node, pays, worth = map(np.concatenate, zip(*found, strict=True))
        k, q = self.durable.flat[node], self.equity.flat[node]
        c = np.where(worth > -np.inf, nondurable(self._terms, cash, stock, pays, q, k), 0.0)
        return Choices(cash, c, k, q, pays)

    @cached_property
    def _table(self) -> lookup.Table:
        income, nodes = self.model.household.income, (self.equity.ravel(), self.durable.ravel())
        shocks = lookup.outcomes(income.growth_values), lookup.outcomes(income.transitory_values)
        return lookup.Table(self.choice.ravel(), self.adjusts.ravel(), *nodes, *shocks)

    def _choose(self, cash: Floats, stock: Floats) -> tuple[Ints, Bools, Floats]:
        best = np.empty(cash.shape, np.uint32), np.empty(cash.shape, np.bool_), np.empty(cash.shape)
        flat: list[np.ndarray] = [array.ravel() for array in (cash, stock, *best)]
        _keep_or_adjust(self._terms, self._menus, *flat)
        return best


@in_place
def _keep_or_adjust(
    p: Terms, menus: Menus, cash: Floats, stock: Floats, node: Ints, adjusts: Bools, worth: Floats
) -> None:
    """Fill in each household's best node, whether it pays the cost, and u(c) plus the payoff."""
    first = stop = 0
    for h in range(cash.size):
        # Adjusters forget where they came from: all face one menu, with the cash x - χn.
        cost = cost_of_adjusting(p, stock[h])
        best, most = best_item(menus.paid, 0, cash[h] - cost, p.risk_aversion)
        # A keeper pays nothing, and may choose from the rows within one step of its stock.
        if h == 0 or stock[h] != stock[h - 1]:
            first, stop = free_rows(menus, stock[h])
        if cost > 0:  # otherwise the adjusters' menu already has every node at that price
            for row in range(first, stop):
                item, keeping = best_item(menus.free, row, cash[h], p.risk_aversion)
                if keeping > most:
                    best, most = item, keeping
        node[h], worth[h] = best, most
        adjusts[h] = not first * menus.width <= best < stop * menus.width


def solve_on_grid(model: Model, equity: Floats, durable: Floats, settings: Settings) -> Solution:
    """Improve and evaluate until W settles, then find where households spend their time."""
    chain = FiniteState(model, equity, durable)
    # 1 to 3. Improve, update and evaluate.
    value, changes = iteration.iterate(chain, np.zeros(chain.equity.shape), settings)
    # 4. The distribution.
    mass = distribution.ergodic_mass(chain, distribution.newcomers(chain, value), _MASS_TOLERANCE)
    return solved("finite_state", chain, value, mass, changes)
