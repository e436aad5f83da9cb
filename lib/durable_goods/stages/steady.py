"""The steady state of a household that lives for ever."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import ConvergenceError
from durable_goods.numerics.arrays import Floats, Seed
from durable_goods.stages._kernels.curves import WORST
from durable_goods.stages.inputs import read_parameters, starting_mass, with_lags
from durable_goods.stages.jacobians import Jacobians
from durable_goods.stages.panels import simulate
from durable_goods.stages.paths import Transition
from durable_goods.stages.period import Period, Plan, warn_of
from durable_goods.stages.results import Solution
from durable_goods.stages.saving import Saving
from durable_goods.stages.stage import Step, Tally
from durable_goods.stages.stationary import stationary_masses, stationary_values
from durable_goods.stages.tables import LookUp, Tabulated

if TYPE_CHECKING:
    from durable_goods.stages.household import Household


class Steady(Solution):
    """Rules that never change, and the distribution of households that they keep in place.

    Attributes:
        rounds: How many rounds of Newton's method the values took.
    """

    def __init__(
        self,
        household: Household,
        parameters: Mapping[str, Any],
        near: Steady | None,
        start: Mapping[str, Any] | None,
        progress: bool,
    ) -> None:
        plan = household.plan()
        self.household, self._parameters = household, read_parameters(plan, parameters)
        self._arguments = {} if start is None else {"start": copy.deepcopy(start)}
        self._dated = [with_lags(plan, self._parameters, self._parameters)]
        mass = None if start is None else starting_mass(plan, start)
        value, guess = (np.zeros(plan.states.shape), None) if near is None else _borrow(plan, near)

        period, self.rounds = stationary_values(plan, self._dated[0], value, progress)
        if mass is None:
            mass = _first_guess(plan, period.value > WORST, guess)
        period.require_feasible(mass, " at the start")
        mass = stationary_masses(period, mass, progress)
        _, means = period.advance(mass)
        _require_a_target(period)
        warn_of(period.inspect({}))
        self._values, self._masses = [period.value, period.end.values.reshape(mass.shape)], [mass]
        self._means = pd.DataFrame([means], columns=plan.records)

    @property
    def means(self) -> pd.Series:
        """The mean of each record over households."""
        return self._means.iloc[0].rename("mean").copy()

    def summary(self) -> pd.Series:
        """The mean of each record."""
        return self.means

    def transition(
        self, periods: int, end: Steady | None = None, *, progress: bool = False, **paths: Any
    ) -> Transition:
        """What follows a surprise at date 0, after which the future is known.

        Args:
            periods: How many to follow.
            end: The steady state that holds after them. By default it is this one. Any parameter
                that differs in it, and has no path, changes at date 0.
            progress: Whether to count the periods on standard error.
            paths: Levels of parameters from date 0. A path that is short goes on at the value in
                ``end``. A single number is a change for good, and ``end`` is solved if need be.
        """
        return Transition(self, periods, end, paths, progress)

    def jacobians(
        self,
        horizon: int,
        inputs: str | Sequence[str],
        outputs: str | Sequence[str] | None = None,
        *,
        progress: bool = False,
    ) -> Jacobians:
        """The derivatives of means by parameters at each date, by the fake-news algorithm.

        ``jacobians(...)[output, input][t, s]`` is the change in the mean of ``output`` at date t,
        per unit of ``input`` at date s, announced at date 0.

        Args:
            horizon: The number of dates.
            inputs: Parameters that are numbers.
            outputs: Records. The default is all of them.
            progress: Whether to count the inputs on standard error.
        """
        return Jacobians(self, horizon, inputs, outputs, progress)

    def simulate(
        self, households: int, periods: int = 100, *, seed: Seed = 0, progress: bool = False
    ) -> pd.DataFrame:
        """Follow households drawn from the stationary distribution, off the grids.

        Returns:
            A row for each ``household`` and ``period``, with its states on arrival and its records.
            With ``Grow`` there are also ``permanent_income`` on arrival, which starts at one, and
            the period's ``growth``.
        """
        plan, index = (
            self.household.plan(),
            pd.RangeIndex(checks.count("periods", periods), name="period"),
        )
        every = itertools.repeat(self._period(plan), periods)
        return simulate(plan, every, index, self._masses[0], households, seed, progress)

    def _period(self, plan: Plan) -> Period:
        return next(self._periods(plan, [0]))[1]


def _borrow(plan: Plan, near: Steady) -> tuple[Floats, Floats | None]:
    """Another solution's values and masses, on this plan's grids."""
    checks.instance_of("near", near, Steady)
    old, new = near.household.plan().states, plan.states
    if list(old.grids) != list(new.grids):
        raise ValueError(
            f"near must have the same states, {list(new.grids)}, not {list(old.grids)}"
        )
    # What was infeasible may not be now, so it starts as merely the worst.
    value = np.maximum(near._values[0], near._values[0][near._values[0] > WORST].min())
    if old.shape == new.shape:
        return value, near._masses[0]
    onto_old, onto_new = Step(old.stage, []), Step(new.stage, [])
    onto_old.table, onto_new.table = old, new
    value = LookUp(onto_old, new.points, Tabulated(old, None, value)).clipped
    table = Tabulated(new, None, value)
    table.inflow = np.zeros(table.values.shape)
    LookUp(onto_new, old.points, table).push(near._masses[0], Tally())
    return table.values.reshape(new.shape), table.inflow.reshape(new.shape)


def _first_guess(plan: Plan, feasible: np.ndarray, near: Floats | None) -> Floats:
    """Households on the lowest feasible liquid node, and as many of each permanent type."""
    mass = 1.0 * (feasible & (feasible.cumsum(axis=-1) == 1))
    if near is not None:
        mass = near * feasible + 1e-12 * mass
    moved = {name for stage in plan.stages for name in stage.sets}
    axes = tuple(axis for axis, name in enumerate(plan.states.grids) if name in moved)
    mass /= np.maximum(mass.sum(axis=axes, keepdims=True), 1e-300)
    return mass / mass.sum()


def _require_a_target(period: Period) -> None:
    for rule in period.rules:
        if isinstance(rule, Saving) and (share := rule.tabulated.mass[:, -1].sum()) > 0.5:
            table = rule.step.table
            raise ConvergenceError(
                f"there is no steady state within the grid of {table.liquid}: {share:.0%} of "
                f"households save up to its top, {table.grid[-1]:.6g}. If the discount factor "
                "times the gross return is one or more they save without limit, so lower either. "
                "Otherwise extend the grid."
            )
