"""An economy: households, the prices that they face, and the conditions that set those prices."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import InputWarning, held_warnings, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.stages import clearing
from durable_goods.stages.choices import in_order
from durable_goods.stages.equations import LEAD, Dates, Equations
from durable_goods.stages.formulas import Expression, Formula, suggestion
from durable_goods.stages.generations import Generations
from durable_goods.stages.household import Household
from durable_goods.stages.inputs import Parameters, as_sequence, kept, same
from durable_goods.stages.life import Life
from durable_goods.stages.life_jacobians import life_jacobians
from durable_goods.stages.paths import Transition, compared
from durable_goods.stages.plain import Let
from durable_goods.stages.results import Result
from durable_goods.stages.steady import Steady

_TOLERANCE = 1e-7
_UNFINISHED = 0.05  # of a path's largest move, still to go at its end


class Economy:
    """A household, with some of its parameters set by markets::

        economy = Economy(
            household,
            Let(r=lambda K_lag, Z: 0.3 * Z * K_lag**-0.7 - 0.08,
                w=lambda K_lag, Z: 0.7 * Z * K_lag**0.3),
            K=lambda assets, K: assets - K,
        )

    Formulas here get plain numbers, one date at a time. They may read parameters, unknowns, what an
    earlier ``Let`` has defined, and the mean over households of any record. ``x_lag`` is last
    period's ``x``, and ``x_lead`` is next period's. The household may read both too.

    Args:
        household: Those whose choices the markets add up.
        definitions: ``Let`` stages, for prices that follow from the unknowns. Those that the
            household reads cannot depend on its means: make such a price an unknown.
        conditions: Each keyword is an unknown, with a formula that must come to zero. The value of
            an unknown among the parameters is the first guess.
    """

    def __init__(self, household: Household, /, *definitions: Any, **conditions: Any) -> None:
        checks.instance_of("household", household, Household)
        self.household = household
        self._definitions: dict[str, Formula] = {}
        for stage in in_order(definitions, "Economy"):
            if not isinstance(stage, Let):
                raise ValueError(f"an Economy takes only Let stages, and {stage} is not one")
            if (name := stage.sets[0]) in self._definitions or name in conditions:
                raise ValueError(f"the Economy sets {name} twice. Each name has one value a date.")
            self._definitions[name] = stage.formulas[0]
        if not conditions:
            raise ValueError(
                "an Economy needs an unknown and its condition, as in r=lambda assets: assets - 2"
            )
        self._conditions = {n: Formula(f"the condition for {n}", f) for n, f in conditions.items()}

    def steady(
        self,
        parameters: Mapping[str, Any],
        *,
        start: Mapping[str, Any] | None = None,
        tolerance: float = _TOLERANCE,
        progress: bool = False,
    ) -> Equilibrium:
        """Clear the markets in a steady state of households that live for ever.

        Args:
            parameters: By name, with a first guess for each unknown.
            start: As in :meth:`Household.steady`.
            tolerance: The gap allowed in each condition, as the relative change in the unknowns
                that would close it. For an unknown near zero, it is relative to 0.01.
            progress: Whether to count the trials on standard error.

        Raises:
            ConvergenceError: If no prices that clear the markets were found. There may also be
                several sets of them, and the first guess decides which is found.
        """

        def solve(prices: Parameters, near: Any) -> Steady:
            return self.household.steady(prices, near, start=start)

        return Equilibrium(self, parameters, solve, (), tolerance, progress)

    def life(
        self,
        parameters: Mapping[str, Any],
        ages: int | range,
        start: Mapping[str, Any],
        bequest: Expression = 0.0,
        *,
        tolerance: float = _TOLERANCE,
        progress: bool = False,
        **by_age: Any,
    ) -> Equilibrium:
        """The same with overlapping generations, whose means are over all ages.

        The arguments are those of :meth:`Household.life`, ``population`` included.
        """
        for name in by_age.keys() & {*self._definitions, *self._conditions}:
            raise ValueError(f"the Economy sets {name}, so it cannot also have values by age")
        plain = {n: x for n, x in by_age.items() if np.isscalar(x) and n != "population"}
        by_age = {name: values for name, values in by_age.items() if name not in plain}

        def solve(prices: Parameters, _: Any) -> Life:
            return self.household.life(prices, ages, start, bequest, **by_age)

        given = {n: x for n, x in _as_dictionary(parameters).items() if n not in by_age} | plain
        reads = Formula("the bequest", bequest).names
        return Equilibrium(self, given, solve, reads, tolerance, progress)

    def regrid(self, *arguments: Any) -> Economy:
        """The same economy, with its household changed by :meth:`Household.regrid`."""
        economy = copy.copy(self)
        economy.household = self.household.regrid(*arguments)
        return economy

    def __repr__(self) -> str:
        return f"Economy({self.household!r}, unknowns: {', '.join(self._conditions)})"


def _as_dictionary(parameters: Any) -> Parameters:
    if not isinstance(parameters, (Mapping, pd.Series)):
        raise ValueError(f"parameters must be a dictionary, not {parameters!r:.60}")
    return {str(name): kept(value) for name, value in parameters.items()}


def _totals(households: Steady | Life) -> pd.Series:
    return households.aggregates if isinstance(households, Life) else households.means


class Equilibrium(Result):
    """A steady state in which the markets clear. Its ``parameters`` include the prices found.

    Attributes:
        economy: The economy that was solved.
        households: Their :class:`Steady` or :class:`Life` at these prices.
        trials: How many sets of prices were tried.
    """

    def __init__(
        self,
        economy: Economy,
        parameters: Mapping[str, Any],
        solve: Callable[[Parameters, Any], Steady | Life],
        also_read: tuple[str, ...],
        tolerance: float,
        progress: bool,
    ) -> None:
        self.economy, self.household = economy, economy.household
        given, plan = _as_dictionary(parameters), self.household.plan()
        given = {name: value for name, value in given.items() if name not in economy._definitions}
        read = [*plan.parameters, *(name for name in also_read if name not in plan.variables)]
        equations = Equations(economy._definitions, economy._conditions, given, plan.records, read)
        latest = None

        def attempt(unknowns: Floats) -> tuple[Floats, Any]:
            nonlocal latest
            # 1. The unknowns give the prices, 2. households choose, 3. their means give the gaps.
            values = equations.prices(given | dict(zip(equations.unknowns, unknowns, strict=True)))
            leads = {name: values[name.removesuffix(LEAD)] for name in equations.leads}
            latest = solve(values | leads, latest)
            values, gaps = equations.gaps(values | _totals(latest)[equations.means].to_dict())
            return gaps, (latest, values)

        guess = np.array([given[name] for name in equations.unknowns], float)
        found = clearing.steady(attempt, guess, equations.unknowns, tolerance, progress)
        (self.households, self._values), self.trials = found.result, found.trials
        self._equations, self._gaps = equations, found.gaps
        self._parameters = {n: x for n, x in self._values.items() if n not in equations.means}
        self._arguments = {"tolerance": tolerance}

    @property
    def arguments(self) -> dict[str, Any]:
        """The other arguments of the call that made this, by keyword, for making it again."""
        return self.households.arguments | super().arguments

    @property
    def prices(self) -> pd.Series:
        """The unknowns, and all that the economy's ``Let`` stages define."""
        return pd.Series({name: self._values[name] for name in self._equations.set}, name="price")

    @property
    def means(self) -> pd.Series:
        """The mean of each record over all households."""
        return _totals(self.households)

    @property
    def gaps(self) -> pd.Series:
        """What each unknown's condition comes to."""
        return pd.Series(self._gaps, self._equations.unknowns, name="gap", copy=True)

    def summary(self) -> pd.Series:
        """The prices, and then the means."""
        return pd.concat([self.prices, self.means]).rename("equilibrium")

    def transition(
        self,
        periods: int,
        end: Equilibrium | None = None,
        *,
        tolerance: float = _TOLERANCE,
        progress: bool = False,
        **paths: Any,
    ) -> EquilibriumPath:
        """What follows a surprise at date 0, when the markets clear at every date.

        The arguments are those of :meth:`Steady.transition`, and a path may be for any parameter
        that the household or the economy reads. A lag at date 0 is this steady state's value, and a
        lead at the last date is that of ``end``.

        Raises:
            ConvergenceError: If no path of prices that clears the markets was found.

        Warns:
            InputWarning: If the economy is still far from ``end`` at the last date.
        """
        return EquilibriumPath(self, periods, end, paths, tolerance, progress)

    def _solved_again(self, economy: Economy, changes: Parameters, progress: bool) -> Equilibrium:
        solve: Any = economy.life if isinstance(self.households, Life) else economy.steady
        return solve(self._parameters | changes, **self.arguments, progress=progress)

    def _jacobians(self, horizon: int, inputs: list[str]) -> Mapping[tuple[str, str], Floats]:
        outputs = self._equations.means
        if not (inputs and outputs):
            return {}
        with held_warnings():  # they only guide the search
            if isinstance(self.households, Life):
                return life_jacobians(self.households, horizon, inputs, outputs)
            return dict(self.households.jacobians(horizon, inputs, outputs))


class EquilibriumPath(Result):
    """A perfect-foresight transition along which the markets clear.

    Attributes:
        origin: The equilibrium before date 0.
        end: The one that holds after the last date.
        households: Their :class:`Transition` or :class:`Generations`, which gives their welfare.
        trials: How many paths of prices were tried.
    """

    households: Transition | Generations

    def __init__(
        self,
        origin: Equilibrium,
        periods: int,
        end: Equilibrium | None,
        paths: dict[str, Any],
        tolerance: float,
        progress: bool,
    ) -> None:
        count, equations = checks.count("periods", periods), origin._equations
        self.household, self._parameters = origin.household, origin._parameters
        names = len(equations.set) + len(equations.means) + 4 * len(equations.unknowns)
        size = 8 * count**2 * len(equations.unknowns) * names
        checks.fits_in_memory(f"clearing markets over {count:,} periods", size)
        moving, permanent = _read_paths(origin, paths, count)
        self._arguments = {"periods": count, "end": end, "tolerance": tolerance}
        self._arguments |= moving | permanent
        if end is None:
            end = origin._solved_again(origin.economy, permanent, progress) if permanent else origin
        _require_alike(origin, end, permanent)
        self.origin, self.end = origin, end
        before, after = origin._values, end._values
        given = {name: path + [after[name]] * (count - len(path)) for name, path in moving.items()}
        inputs = equations.inputs({*moving, *equations.set})

        def attempt(unknowns: Floats) -> tuple[Floats, Any]:
            guessed = dict(zip(equations.unknowns, unknowns.reshape(-1, count), strict=True))
            dates = Dates(equations, given | guessed, before, after, count)
            faced = {name: dates.path(name) for name in inputs}
            households = origin.households.transition(count, end.households, **faced)  # type: ignore[arg-type]
            return dates.gaps(households.means), (households, dates)

        # Newton's method needs the gaps' derivatives, and those at the final steady state will do.
        found_by_markets = equations.inputs(set(equations.set))
        matrix = equations.derivatives(after, end._jacobians(count, found_by_markets), count)
        old, new = (
            np.repeat(x.prices[equations.unknowns].to_numpy(), count) for x in (origin, end)
        )
        gradual = new + (old - new) * np.tile(np.linspace(1, 0, count), len(equations.unknowns))
        found = clearing.path(
            attempt, [new, gradual], matrix, equations.unknowns, tolerance, progress
        )
        (self.households, dates), self.trials = found.result, found.trials
        index = pd.RangeIndex(count, name="period")
        self._prices = pd.DataFrame({name: dates.path(name) for name in equations.set}, index)
        self._gaps = pd.DataFrame(found.gaps.reshape(-1, count).T, index, equations.unknowns)
        watched = [
            *(n for n in moving if np.isscalar(after[n])),
            *equations.unknowns,
            *equations.means,
        ]
        _doubt_horizon({n: dates.path(n) for n in watched}, before, after, tolerance)

    @property
    def prices(self) -> pd.DataFrame:
        """The unknowns, and all that the economy's ``Let`` stages define, by period, in levels."""
        return self._prices.copy()

    @property
    def means(self) -> pd.DataFrame:
        """The mean of each record over all households, by period, in levels."""
        return self.households.means

    @property
    def gaps(self) -> pd.DataFrame:
        """What each unknown's condition comes to, by period."""
        return self._gaps.copy()

    def summary(self) -> pd.DataFrame:
        """Prices and means before the change, in the first and last periods, and at the end."""
        prices = compared(self.origin.prices, self._prices, self.end.prices)
        return pd.concat([prices, self.households.summary()])


def _read_paths(
    origin: Equilibrium, paths: dict[str, Any], count: int
) -> tuple[dict[str, list[Any]], Parameters]:
    """The parameters that have a path, and those that have one new value for good."""
    equations, moving, permanent = origin._equations, {}, {}
    for name, values in paths.items():
        if name in equations.set:
            raise ValueError(f"there is a path for {name}, which the Economy sets")
        if name not in (known := equations.read & origin._parameters.keys()):
            raise ValueError(
                f"there is a path for {name}, which is not a parameter that a formula reads and "
                f"that all ages share. {suggestion(name, known - set(equations.set))}"
            )
        path = as_sequence(name, values, range(count), "period")
        if path is None:
            permanent[name] = kept(values)
        elif 0 < len(path) <= count:
            moving[name] = path
        else:
            raise ValueError(f"the path of {name} has {len(path)} values for {count} periods")
    return moving, permanent


def _require_alike(origin: Equilibrium, end: Equilibrium, permanent: Parameters) -> None:
    checks.instance_of("end", end, Equilibrium)
    ours, theirs = ({*each._equations.set, *each._equations.means} for each in (origin, end))
    if ours != theirs or end._equations.read & (origin._values.keys() ^ end._values.keys()):
        raise ValueError("end must be an equilibrium of the same Economy, with the same parameters")
    for name, value in permanent.items():
        if not same(value, end._values[name]):
            raise ValueError(f"{name} is {value} for good, but is {end._values[name]} in end")


def _doubt_horizon(
    paths: dict[str, list[float]], before: Parameters, after: Parameters, tolerance: float
) -> None:
    left = {}
    for name, path in paths.items():
        distance = np.abs(np.array([before[name], *path], float) - after[name])
        if distance[-1] > 100 * tolerance * clearing.size_of(after[name]):
            left[name] = distance[-1] / distance.max()
    if left and left[name := max(left, key=left.__getitem__)] > _UNFINISHED:
        warn(
            f"the horizon may be too short: in the last of {len(paths[name])} periods, {name} is "
            f"still {left[name]:.0%} of its largest distance from its final steady value, and "
            "everyone expects it to be there a period later. Use more periods, and see whether the "
            "early ones change. If the change is permanent, pass end.",
            InputWarning,
        )
