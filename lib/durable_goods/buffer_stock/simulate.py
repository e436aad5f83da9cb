"""Run solved households through random or chosen shocks."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.buffer_stock._kernels import grids
from durable_goods.buffer_stock.budget import carried, cash_on_hand, outlay
from durable_goods.buffer_stock.panel import Panel, checked_shocks, draw_shocks, stack_economies
from durable_goods.buffer_stock.solution import Solution
from durable_goods.buffer_stock.solver import solve
from durable_goods.errors import ConvergenceError, InputWarning, warn
from durable_goods.numerics.arrays import Floats, Ints, Seed
from durable_goods.numerics.compiled import batches, in_place
from durable_goods.numerics.interpolation import locate, piece_value
from durable_goods.reporting import tracked

_SETTLING_PERIODS, _MOST_SETTLINGS = 2000, 1000
_WITNESSES, _REMEMBERED = 100, 0.02
_AMOUNTS = ["income", "nondurable", "durable"]


class _Terms(NamedTuple):
    down_payment: float
    interest_factor: float
    equity_return: float
    threshold: float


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
    """Simulate households that start with no wealth.

    Args:
        solution: The rules to follow. The default solves the paper's household.
        agents: Number of households.
        periods: Periods kept.
        burn_in: Periods simulated first and dropped. A patient household needs more than 20.
        seed: Seed or generator for the shocks.
        common_shock: Whether all households share the aggregate shock G. If not, each is an
            independent sample.
        progress: Whether to count the blocks of periods as they are simulated.

    Warns:
        InputWarning: If ``burn_in`` is too short for households to forget their start. With
            ``burn_in=0`` the start is taken to be what you want to see.
    """
    solution = _solved(solution)
    shocks = draw_shocks(solution.model.income, agents, periods, burn_in, seed, common_shock)
    panel = _run(solution, *shocks, wealth=0.0, burn_in=burn_in, progress=progress)
    if burn_in:
        _warn_if_start_is_remembered(solution, panel, shocks, int(burn_in))
    return panel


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

    Returns a panel with one row an economy.
    """
    economy = partial(simulate, _solved(solution), agents, periods, burn_in, common_shock=True)
    return stack_economies(economy, samples, seed, progress)


def follow(
    solution: Solution, growth: ArrayLike, income: ArrayLike, wealth: float = 0.0
) -> pd.DataFrame:
    """One household's history along given paths of Γ (``growth``) and e (``income``).

    ``wealth`` is what it carries into the first period, w = Rq + ζk. Series are matched by their
    labels, which the history keeps.
    """
    growth, income, periods = checked_shocks(growth, income)
    wealth = checks.number("wealth", wealth)
    panel = _run(_solved(solution), growth[:, None], income[:, None], wealth)
    return panel.history().set_axis(periods)


def impulse_response(
    solution: Solution | None = None,
    permanent: float = 0.05,
    transitory: float = 0.0,
    periods: int = 12,
) -> pd.DataFrame:
    """The response of a household that has long had median shocks to one surprise in period 0.

    ``permanent`` and ``transitory`` are the surprises in log income. The table runs from
    period -1 and gives the log of each level relative to the path without the surprise.
    """
    solution = _solved(solution)
    periods = checks.count("periods", periods, at_most=1_000_000)
    surprises = checks.fraction("permanent", permanent), checks.fraction("transitory", transitory)
    wealth = _resting_wealth(solution)
    growth, income = _median_shocks(solution, periods + 1)
    calm = _run(solution, growth, income, wealth).history()
    growth[1] *= np.exp(surprises[0])
    income[1] *= np.exp(surprises[1])
    response = np.log(_run(solution, growth, income, wealth).history()[_AMOUNTS] / calm[_AMOUNTS])
    response.iloc[1:] += surprises[0]
    return response.set_axis(pd.RangeIndex(-1, periods, name="period"))


def _median_shocks(solution: Solution, periods: int) -> tuple[Floats, Floats]:
    income, ones = solution.model.income, np.ones((periods, 1))
    return np.exp(income.growth) * ones, income.median_transitory * ones


def _resting_wealth(solution: Solution) -> float:
    """What a household carries once median shocks have brought it to rest."""
    shocks, wealth = _median_shocks(solution, _SETTLING_PERIODS), 0.0
    for _ in range(_MOST_SETTLINGS):
        path = _run(solution, *shocks, wealth)
        before, wealth = wealth, carried(solution.model, path.equity[0, -1], path.durable[0, -1])
        if abs(wealth - before) < 1e-9:
            return wealth
    raise ConvergenceError(
        f"the household's wealth is still moving after {_MOST_SETTLINGS * _SETTLING_PERIODS:,} "
        "periods of median shocks. Lower discount."
    )


def _warn_if_start_is_remembered(
    solution: Solution, panel: Panel, shocks: tuple[Floats, Floats], burn_in: int
) -> None:
    """Put some households through the burn-in again, starting from where they ended."""
    some = slice(_WITNESSES)
    ended = carried(solution.model, panel.equity[some, -1], panel.durable[some, -1])
    growth, income = (each[: burn_in + 1, some].copy() for each in shocks)
    again = _run(solution, growth, income, ended, burn_in)
    if abs(again.cash.mean() / panel.cash[some, 0].mean() - 1) > _REMEMBERED:
        warn(
            f"households start with no wealth, and after burn_in={burn_in} periods their cash on "
            f"hand still depends on that by more than {_REMEMBERED:.0%}. Raise burn_in.",
            InputWarning,
        )


def _solved(solution: Solution | None) -> Solution:
    solution = solve() if solution is None else solution
    checks.instance_of("solution", solution, Solution)
    return solution


def _run(
    solution: Solution,
    growth: Floats,
    income: Floats,
    wealth: float | Floats,
    burn_in: int = 0,
    progress: bool = False,
) -> Panel:
    """Follow the rules along (periods, agents) arrays of shocks."""
    model, breaks = solution.model, solution.nondurable_rule.breaks
    pieces = solution.nondurable_rule.coefficients, solution.durable_rule.coefficients
    rules = breaks, grids.piece_table(breaks), *pieces
    p = _Terms(model.down_payment, model.interest_factor, model.equity_return, solution.threshold)
    wealth = np.full(growth.shape[1], wealth)
    cash, c, k, q = out = tuple(np.empty(growth.shape) for _ in range(4))
    for run in tracked(batches(len(growth), cost=wealth.size), progress, "simulating", "blocks"):
        _advance(p, rules, growth[run], income[run], wealth, tuple(each[run] for each in out))
    if not cash.min() > 0:
        raise ValueError(
            "cash on hand fell to zero or below: the household's debts were more than its income. "
            "Use a larger starting wealth, or shocks no worse than those that it planned for."
        )
    solution.warn_if_past_grid(cash.max())
    series: tuple[np.ndarray, ...] = c, k, q, cash, income, growth, cash <= solution.threshold
    return Panel(*(each[burn_in:].T for each in series))


@in_place
def _advance(
    p: _Terms,
    rules: tuple[Floats, Ints, Floats, Floats],
    growth: Floats,
    income: Floats,
    wealth: Floats,
    out: tuple[Floats, ...],
) -> None:
    """Fill ``out`` with cash, c, k and q, and leave in ``wealth`` what is carried on."""
    breaks, table, nondurable, durable = rules
    for t in range(len(growth)):
        for a in range(wealth.size):
            cash = cash_on_hand(wealth[a], growth[t, a], income[t, a])  # the shocks arrive
            piece = locate(breaks, cash, table[grids.slot(cash, table.size)])
            c = piece_value(breaks, nondurable, piece, cash)  # the household chooses
            k = piece_value(breaks, durable, piece, cash)
            q = max(cash - c - outlay(p, 0.0, k), 0.0) if cash > p.threshold else 0.0
            wealth[a] = carried(p, q, k)  # and carries the rest forward
            out[0][t, a], out[1][t, a], out[2][t, a], out[3][t, a] = cash, c, k, q
