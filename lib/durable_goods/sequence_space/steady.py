"""The steady state on one grid: step 6 for the rules, and then step 7 for the masses."""

from collections.abc import Iterator
from dataclasses import dataclass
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

_UNEVEN = 100  # a ratio of marginal utilities beyond which one scale of noise cannot suit everyone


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
            raise ConvergenceError(
                f"{what} still change by {change:.2g} after {max_iterations:,} rounds, against "
                f"tolerance={tolerance:g}. {extremes(model)}Raise max_iterations, timing_noise or "
                "size_noise, loosen tolerance, or try another number of nodes."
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


def extremes(model: Model) -> str:
    """Sentences for an error, on each parameter that is far enough out to be its likely cause."""
    rho, found = model.risk_aversion, ""
    with np.errstate(over="ignore"):
        dearer = model.income.states[0] ** -rho
    if dearer > _UNEVEN:
        found += (
            f"With risk_aversion={rho:g}, a unit of goods is worth {dearer:.2g} times as much at "
            "the lowest income as at the mean, so the noise is too small to smooth the choices of "
            "the poor. Lower risk_aversion or the spread of income (income_sd). "
        )
    if rho < 0.5:
        found += (
            f"With risk_aversion={rho:g}, households hardly mind when they consume or what, so "
            "their choices swing widely. Raise risk_aversion. "
        )
    if model.patience > 0.998:
        found += (
            f"With discount * (1 + interest_rate) = {model.patience:.6g}, wealth is very large "
            "and slow to settle. Lower discount. "
        )
    if model.discount < 0.7:
        found += f"A discount of {model.discount:g} a quarter is very low. Raise it. "
    return found
