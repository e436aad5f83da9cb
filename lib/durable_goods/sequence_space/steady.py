"""The steady state on one grid: step 6 for the rules, and then step 7 for the masses."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from durable_goods.errors import ConvergenceError
from durable_goods.numerics.arrays import Floats
from durable_goods.reporting import tracked
from durable_goods.sequence_space import budget, distribution, feasibility, grids, household
from durable_goods.sequence_space._kernels import arrays
from durable_goods.sequence_space._kernels.arrays import Grid, Knots, Rules, Values
from durable_goods.sequence_space.budget import Terms
from durable_goods.sequence_space.grids import Settings
from durable_goods.sequence_space.model import OUTPUTS, Model

_LOOSE, _MOST_ROUNDS = 1e-7, 1000
_STEEP = 100  # times the marginal utility at mean income


class UnsettledError(ConvergenceError):
    """An iteration that ran out of rounds, as it can when the nodes are too far apart."""


@dataclass(frozen=True, eq=False)
class SteadyState:
    """The arrays that the package's files share. A reader gets copies, through ``Solution``."""

    model: Model
    settings: Settings
    terms: Terms
    grid: Grid
    values: Values  # V and V_q
    rules: Rules
    masses: Floats
    guess: Floats  # from which to solve a similar problem
    iterations: int
    residual: float

    @cached_property
    def means(self) -> Floats:
        """In the order of ``OUTPUTS``."""
        return distribution.step_forward(self.terms, self.grid, self.rules, self.masses)[0]

    @property
    def frequency(self) -> float:
        return self.means[OUTPUTS.index("frequency")]

    @cached_property
    def sellers(self) -> Floats:
        """The mass of adjusters, by income and proceeds."""
        return distribution.sell(self.grid, self.rules, self.masses)[0]

    @cached_property
    def purchases(self) -> Floats:
        """The mass of buyers, by new stock and income."""
        return (self.rules.size_share * self.sellers).sum(axis=-1)

    @cached_property
    def knots(self) -> Knots:
        knots, stocks = Knots(*np.empty((3, *self.masses.shape))), self.grid.durable.size
        household.endogenous_grids(self.terms, self.grid, 0, stocks, self.values, knots)
        return knots


def steady_state(
    model: Model,
    settings: Settings,
    *,
    terms: Terms | None = None,
    guess: Floats | None = None,
    tolerance: float = 1e-10,
    max_iterations: int = 1000,
    progress: bool = False,
) -> SteadyState:
    """Solve under lasting ``terms``, which by default are the model's own."""
    terms, grid = terms or budget.steady_terms(model), grids.build(model, settings)
    feasibility.require_feasible(terms, grid, "in the steady state")

    def rounds(what: str) -> Iterator[int]:
        label = f"{what} on {np.prod(arrays.shape(grid)):,} states"
        return iter(tracked(iter(range(max_iterations)), progress, label, "rounds"))

    def require_settled(what: str, change: float) -> None:
        if not np.isfinite(change):
            raise ConvergenceError(
                f"{what} left the range of floating-point numbers. Try a less extreme "
                "risk_aversion, income_sd or durable_weight."
            )
        if change > tolerance:
            noise = ", timing_noise or size_noise" if model.has_durable else ""
            raise UnsettledError(
                f"{what} still change by {change:.2g} after {max_iterations:,} rounds on "
                f"{settings.nodes} nodes, against tolerance={tolerance:g}. {extremes(model)}Try "
                f"more nodes, a higher max_iterations{noise}, or a looser tolerance."
            )

    values, found = household.stationary_values(terms, grid, guess, tolerance, rounds("rules"))
    require_settled("the household's values", found.change)
    rules, _ = household.step_back(terms, grid, values)
    masses, moved = distribution.stationary_masses(
        terms, grid, rules, model.income.initial, tolerance / 100, rounds("distribution")
    )
    require_settled("the masses of households", moved)
    return SteadyState(
        model, settings, terms, grid, values, rules, masses, found.value, found.rounds, found.change
    )


def on_other_equity(steady: SteadyState, equity: Floats) -> SteadyState:
    """The same economy on other nodes. Given the value of adjusting, the rules take one round."""
    terms, grid, shares = (
        steady.terms,
        steady.grid._replace(equity=equity),
        steady.model.income.initial,
    )
    guess, rounds = (steady.guess, 1) if grid.has_durable else (None, _MOST_ROUNDS)
    values, found = household.stationary_values(terms, grid, guess, _LOOSE, range(rounds))
    rules, _ = household.step_back(terms, grid, values)
    masses, moved = distribution.stationary_masses(
        terms, grid, rules, shares, _LOOSE / 100, range(_MOST_ROUNDS)
    )
    if not (moved <= _LOOSE and (grid.has_durable or found.change <= _LOOSE)):
        raise ConvergenceError(
            f"households do not settle on finer nodes of equity. {extremes(steady.model)}Try "
            "another number of nodes."
        )
    return replace(steady, grid=grid, values=values, rules=rules, masses=masses)


def extremes(model: Model) -> str:
    """Sentences for an error, on each parameter that is far enough out to be its likely cause."""
    rho, found = model.risk_aversion, ""
    with np.errstate(over="ignore"):
        dearer = model.income.states[0] ** -rho
    if dearer > _STEEP:
        found += (
            f"With risk_aversion={rho:g}, marginal utility is {dearer:.2g} times as high at the "
            "lowest income as at the mean, and falls steeply from node to node. Lower "
            "risk_aversion or the spread of income (income_sd). "
        )
    if rho < 0.5:
        found += (
            f"With risk_aversion={rho:g}, households hardly mind when they consume or what, so "
            "their choices swing widely. Raise risk_aversion. "
        )
    if model.has_durable and model.user_cost * model.frictionless_ratio > 1:
        found += (
            f"With durable_weight={model.durable_weight:g}, the durable would take most of the "
            "budget. Lower durable_weight. "
        )
    if model.patience > 0.998:
        found += (
            f"With discount * (1 + interest_rate) = {model.patience:.6g}, wealth is very large "
            "and slow to settle. Lower discount. "
        )
    return found
