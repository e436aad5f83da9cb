"""Run solved households through random or chosen shocks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import buffer_stock, checks
from durable_goods.adjustment_cost._kernels.arrays import Choices, Shocks
from durable_goods.adjustment_cost.budget import (
    carry,
)
from durable_goods.adjustment_cost.iteration import run
from durable_goods.adjustment_cost.model import terms
from durable_goods.adjustment_cost.solution import Solution
from durable_goods.adjustment_cost.solver import solve
from durable_goods.buffer_stock.panel import checked_shocks, draw_shocks, stack_economies
from durable_goods.numerics.arrays import Floats, Seed
from durable_goods.numerics.compiled import batches


@dataclass(frozen=True, eq=False, repr=False)
class Panel(buffer_stock.Panel):
    """A :class:`durable_goods.buffer_stock.Panel` that also says who adjusted.

    Its ``cash`` counts the inherited stock at full value, before any cost.

    Attributes:
        adjusted: Whether the household changed its stock and so paid the cost. In the finite-state
            method a move within the free band does not count.
    """

    adjusted: np.ndarray


def simulate(
    solution: Solution | None = None,
    agents: int = 2000,
    periods: int = 200,
    burn_in: int = 20,
    seed: Seed = 0,
    common_shock: bool = False,
    *,
    progress: bool = False,
) -> Panel:
    """Simulate households drawn from the ergodic distribution.

    Households that all started alike would replace their durables in step for decades. For a given
    whole-number seed, the shocks are those of :func:`durable_goods.buffer_stock.simulate`.

    Args:
        solution: The rules to follow. The default solves the paper's household.
        agents: Number of households.
        periods: Periods kept.
        burn_in: Periods simulated first and dropped.
        seed: Seed or generator for the shocks and the starting states.
        common_shock: Whether all households share the aggregate shock G. If not, each is an
            independent sample.
        progress: Whether to count the blocks of periods as they are simulated.
    """
    solution, rng = _solved(solution), checks.random_generator(seed)
    income = solution.model.household.income
    shocks = draw_shocks(income, agents, periods, burn_in, rng, common_shock)
    start = _draw_states(solution, agents, rng)
    return _panel(run(solution._chain, start, shocks, progress=progress), shocks, burn_in)


def simulate_aggregate(
    solution: Solution | None = None,
    samples: int = 100,
    agents: int = 2000,
    periods: int = 200,
    burn_in: int = 20,
    seed: Seed = 0,
    *,
    progress: bool = False,
) -> Panel:
    """Simulate ``samples`` economies, each of ``agents`` households that share the aggregate shock.

    Returns a panel with one row an economy, whose ``adjusted`` is the share who adjust.
    """
    solved, choices = _solved(solution), None
    income = solved.model.household.income

    def economy(rng: np.random.Generator) -> Panel:
        nonlocal choices  # taking fresh memory for each economy would cost more than simulating it
        shocks = draw_shocks(income, agents, periods, burn_in, rng, common_shock=True)
        choices = run(solved._chain, _draw_states(solved, agents, rng), shocks, choices)
        return _panel(choices, shocks, burn_in)

    return stack_economies(economy, samples, seed, progress)


def follow(
    solution: Solution,
    growth: ArrayLike,
    income: ArrayLike,
    equity: float = 0.0,
    durable: float | None = None,
) -> pd.DataFrame:
    """One household's history along given paths of Γ (``growth``) and y (``income``).

    ``equity`` and ``durable`` are its choices in the period before. The default is the mean stock.
    Series are matched by their labels, which the history keeps.
    """
    solution = _solved(solution)
    growth, income, periods = checked_shocks(growth, income)
    q = checks.number("equity", equity, at_least=0)
    k = solution.mean_durable if durable is None else checks.number("durable", durable, at_least=0)
    start = carry(terms(solution.model), np.array([q]), np.array([k]))
    shocks = growth[:, None].copy(), income[:, None].copy()
    panel = _panel(run(solution._chain, start, shocks), shocks)
    solution._warn_if_on_edge(panel.durable, panel.equity)
    return panel.history().set_axis(periods)


def aggregate_response(
    solution: Solution | None = None,
    permanent: float = 0.0,
    after: Solution | None = None,
    periods: int = 12,
    agents: int = 100_000,
    seed: Seed = 0,
    *,
    progress: bool = False,
) -> pd.DataFrame:
    """The response of a population in its long-run state to a surprise in period 0.

    The same households are simulated on the same shocks, with and without the surprise.

    Args:
        solution: The rules before the surprise.
        permanent: The surprise in everyone's log permanent income.
        after: The rules from period 0 on, if they change: for instance the solution for another
            down payment. Households keep their debts and their durables, and the new terms apply
            to all of them at once.
        periods: Periods from period 0.
        agents: Number of households.
        seed: Seed or generator.
        progress: Whether to count the blocks of periods as they are simulated.

    Returns:
        A table from period -1. ``income``, ``nondurable``, ``durable`` and ``purchases`` (net of
        sales, and not counting the cost) are changes in totals, as shares of those totals without
        the surprise. ``adjusted`` is the change in the share of households who adjust.
    """
    before, rng = _solved(solution), checks.random_generator(seed)
    after = before if after is None else after
    checks.instance_of("after", after, Solution)
    household = before.model.household
    if after.model.household.income != household.income:
        raise ValueError("after must have the same income process as solution")
    permanent = checks.fraction("permanent", permanent)
    surprise = np.exp(checks.number("permanent", permanent, at_least=-5, at_most=5))
    growth, income = draw_shocks(household.income, agents, periods, 0, rng, common_shock=False)
    start = _draw_states(before, agents, rng)
    calm = _totals(before, start, (growth, income), progress)
    growth[0] *= surprise
    shaken = _totals(after, start, (growth, income), progress)
    response = (shaken - calm) / calm.abs().assign(adjusted=1.0)
    if not np.isfinite(response.to_numpy()).all():
        raise ValueError("nobody buys a durable in some period, so use more agents")
    return response.reindex(pd.RangeIndex(-1, periods, name="period"), fill_value=0.0)


def _totals(
    solution: Solution, start: tuple[Floats, Floats], shocks: Shocks, progress: bool
) -> pd.DataFrame:
    total = _panel(run(solution._chain, start, shocks, progress=progress), shocks).aggregate()
    table = total.history()
    levels = table[["income", "nondurable", "durable"]].mul(total.permanent_income[0], axis=0)
    _, inherited = carry(terms(solution.model), 0.0, levels["durable"].shift())
    purchases = levels["durable"] - inherited.fillna(start[1].mean())
    return levels.assign(purchases=purchases, adjusted=table["adjusted"])


def _solved(solution: Solution | None) -> Solution:
    solution = solve() if solution is None else solution
    checks.instance_of("solution", solution, Solution)
    return solution


def _draw_states(
    solution: Solution, agents: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    cumulative = solution.mass.cumsum()
    draws = cumulative[-1] * rng.random(agents)
    states = np.hstack([cumulative.searchsorted(draws[some], "right") for some in batches(agents)])
    at = np.unravel_index(states, solution.mass.shape)
    return carry(terms(solution.model), solution._chain.equity[at], solution.durable_grid[at[0]])


def _panel(choices: Choices, shocks: Shocks, burn_in: int = 0) -> Panel:
    if not choices.nondurable.min() > 0:
        raise ValueError(
            "a household could afford nothing on the grid: its debts were too large for its "
            "income. Use a smaller surprise, more starting equity, or a finer and wider grid."
        )
    cash, c, k, q, adjusted = Choices._make(series[burn_in:].T for series in choices)
    growth, income = (series[burn_in:].T for series in shocks)
    return Panel(c, k, q, cash, income, growth, q == 0, adjusted)
