r"""What the two methods share: modified policy iteration, and following the policy that it finds.

Each method turns the household's problem into a controlled Markov chain on end-of-period states
:math:`(q, k)`, and iterates on :math:`W(q, k)`, the discounted expected value of ending a period
there. Arrays over states have one row for each durable node. :math:`W` is minus infinity where
some run of shocks would leave the household unable to pay its debts.
"""

from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

from durable_goods.adjustment_cost._kernels.arrays import Choices, Shocks
from durable_goods.adjustment_cost.model import Model
from durable_goods.errors import ConvergenceError
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import batches
from durable_goods.reporting import tracked

_AT_ONCE = 2**21  # choices simulated between chances to notice Ctrl-C


class Chain(Protocol):
    """A discretised problem, which remembers the policy from its last improvement."""

    model: Model
    equity: Floats
    durable: Floats

    def step(self, value: Floats) -> Floats:
        """Choose the best policy given ``value``, and return the value one period earlier."""

    def expect(self, amounts: Floats) -> Floats:
        """The discounted expectation of next period's ``amounts`` under the policy."""

    def push(self, mass: Floats, keepers_only: bool = False) -> Floats:
        """Move ``mass`` one period on, dropping those who adjust if ``keepers_only``."""

    def advance(self, wealth: Floats, held: Floats, shocks: Shocks, out: Choices) -> None:
        """Fill ``out`` by following the shocks from Rq + ζk and (1 - δ)k, updated in place."""

    def decide(self, cash: Floats, stock: Floats) -> Choices:
        """The choice at each cash on hand and inherited stock, as flat arrays."""


class Settings(NamedTuple):
    """How modified policy iteration is run."""

    evaluations: int
    tolerance: float
    max_iterations: int
    progress: bool


def iterate(chain: Chain, value: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """Improve and evaluate from a finite ``value``. Return the fixed point and each change."""
    discount = chain.model.household.value_discount
    changes, feasible_states = [], value.size
    grid = f"{value.shape[1]} x {len(value)} nodes"
    for _ in tracked(iter(range(settings.max_iterations)), settings.progress, grid, "searches"):
        # Improve and update (steps 1 and 2; nested, 1 to 4): the best choices given W.
        improved = chain.step(value)
        feasible = np.isfinite(improved)
        before, feasible_states = feasible_states, int(np.count_nonzero(feasible))
        if feasible_states == 0:
            raise ValueError(
                "no state on the grid lets the household pay its way after every shock. Give "
                "durable_grid a smaller first node."
            )
        gain = np.subtract(improved, value, out=np.zeros_like(value), where=feasible)
        changes.append(float(np.max(np.abs(gain) / (1 + (1 - discount) * np.abs(improved)))))
        value = improved
        # While states are still being ruled out, the policy may lead to one: do not evaluate it.
        if feasible_states < before:
            continue
        if changes[-1] < settings.tolerance:
            return value, np.array(changes)
        # Evaluate (step 3; nested, 5): update W some more, holding those choices fixed.
        if settings.evaluations:
            _evaluate(chain, value, gain, settings.evaluations)
    raise ConvergenceError(
        f"the value function did not converge in {settings.max_iterations} iterations: it still "
        f"changes by {changes[-1]:.2g}, against tolerance={settings.tolerance:g}. Raise "
        "max_iterations or evaluations, or loosen tolerance."
    )


def _evaluate(chain: Chain, value: Floats, gain: Floats, steps: int) -> None:
    """Add to ``value`` the gain from following the new policy for ``steps`` more periods."""
    for _ in range(steps):
        gain = chain.expect(gain)
        value += gain
    # What remains is nearly the same in every state, so it sums as a geometric series.
    discount = chain.model.household.value_discount
    value += gain.flat[value.argmax()] * discount / (1 - discount)


def run(
    chain: Chain,
    start: tuple[Floats, Floats],
    shocks: Shocks,
    out: Choices | None = None,
    progress: bool = False,
) -> Choices:
    """Follow the policy on ``shocks`` from Rq + ζk and (1 - δ)k. An old result can be ``out``."""
    (wealth, held), (growth, income) = (np.array(part) for part in start), shocks
    if out is None:
        cash, c, k, q = (np.empty(growth.shape) for _ in range(4))
        out = Choices(cash, c, k, q, np.empty(growth.shape, np.bool_))
    periods = batches(len(growth), wealth.size or 1, _AT_ONCE)
    blocks = list(product(periods, batches(wealth.size, 1, _AT_ONCE)))
    for block in tracked(blocks, progress, "simulating", "blocks"):
        part = Choices._make(series[block] for series in out)
        chain.advance(wealth[block[1]], held[block[1]], (growth[block], income[block]), part)
    return out
