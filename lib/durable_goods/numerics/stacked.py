"""Perfect-foresight paths of any model, by Newton's method on all periods at once.

This is the relaxation method of Laffargue and Boucekkine (1995). The variables are pinned before
period 1 and after the horizon, and the equations of the periods between are one large system.
Banded elimination solves each Newton step in time and memory proportional to the horizon.

A constraint is first treated as ``min(slack, multiplier) = 0``, with full steps. That is quick but
can cycle or diverge. If it does, the solver starts again on the Fischer-Burmeister form,
``slack + multiplier - hypot(slack, multiplier) = 0``, whose squared residual is smooth, and
shortens each step until that falls.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.errors import ConvergenceError, GridWarning, InputWarning, warn
from durable_goods.numerics import stacked_inputs as inputs
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.schedule import Schedule
from durable_goods.numerics.stacked_equations import Equations, Model
from durable_goods.numerics.stacked_steady import ROUNDED, Rest
from durable_goods.numerics.stacked_system import System
from durable_goods.reporting import Summarised, tracked

_MOST_HALVINGS = 30
_DIVERGED = 1e8  # a residual this many times the first
_SETTLED = 0.01  # how far a longer horizon may move a variable, as a share of its largest move


@dataclass(frozen=True, eq=False)
class StackedSolution(Summarised):
    """A solved path.

    Attributes:
        path: A column for each variable and exogenous series, indexed by period from 1.
        iterations: The Newton steps taken.
        residual: The largest absolute residual that is left in any equation.
        terminal_gap: How far the last period is from the terminal values. If those are a steady
            state and the gap is not small, the horizon is too short. For an extended path, this
            and the residual are the largest over all of its plans.
        history: The largest residual before each step and after the last. For an extended path,
            those of the last plan.
    """

    path: pd.DataFrame = field(repr=False)
    iterations: int
    residual: float
    terminal_gap: float
    history: tuple[float, ...] = field(repr=False)

    def summary(self) -> pd.Series:
        """The path's length, and the numbers that say whether to trust it."""
        numbers = [len(self.path), self.iterations, self.residual, self.terminal_gap]
        names = ["periods", "iterations", "residual", "terminal gap"]
        return pd.Series(numbers, names, object, "stacked solution")


def solve_stacked(
    equations: Equations,
    terminal: Mapping[str, float],
    *,
    initial: Mapping[str, ArrayLike] | None = None,
    exogenous: Mapping[str, Schedule] | pd.DataFrame | None = None,
    horizon: int = 200,
    guess: Mapping[str, ArrayLike] | pd.DataFrame | None = None,
    tolerance: float = 1e-10,
    max_iterations: int = 500,
) -> StackedSolution:
    """Find the path that satisfies a model's equations in periods 1 to ``horizon``.

    A growth model with log utility and full depreciation::

        def growth(k, c):
            return [
                c[0] + k[0] - k[-1] ** 0.3,
                c[+1] / c[0] - 0.95 * 0.3 * k[0] ** -0.7,
            ]

        steady = (0.95 * 0.3) ** (1 / 0.7)
        terminal = {"k": steady, "c": steady**0.3 - steady}
        solve_stacked(growth, terminal, initial={"k": steady / 2}).path

    Args:
        equations: Takes each variable and exogenous series by name, and returns a list of
            residuals, one for each variable. ``k[-1]``, ``k[0]`` and ``k[+1]`` are the lag, the
            current value and the lead. NumPy's element-by-element functions, such as
            ``np.maximum``, are quickest. With ``max``, ``if`` or ``np.sum([a, b])``, the equations
            are called a period at a time. Return a :class:`Complementary` for a
            constraint. Outside the model's domain a residual should be NaN: ``c ** -2`` accepts
            a negative ``c``, and ``np.exp(-2 * np.log(c))`` does not.
        terminal: The variables, and their values after the horizon: usually the steady state.
        initial: Values in period 0, or sequences that end in period 0. Earlier periods repeat the
            first entry. What is left out starts from its terminal value.
            An exogenous series that is left out had its first or its last value: whichever makes
            the initial values a steady state, or else whichever is zero, or else the last.
        exogenous: Known series from period 1, or labelled by period as in ``{5: 0.1, 9: 0}``. Each
            keeps a value until the next, and its last for ever.
        horizon: The number of periods to report. More are solved if a shock comes later.
        guess: Paths to start from, continued by the terminal values, which are the default.
        tolerance: The largest absolute residual allowed. Scale the equations to be of order one.
        max_iterations: The most Newton steps in each of the solver's two attempts.

    Raises:
        ValueError: If the equations mix periods, as ``np.cumsum(k[0])`` does.
        ConvergenceError: If Newton's method fails.

    Warns:
        InputWarning: If ``terminal`` is a steady state to which many paths lead, or none; or if an
            exogenous series' past or future is in doubt.
        GridWarning: If ``terminal`` is a steady state, and the path depends on the horizon.
    """
    series = inputs.from_period_one("exogenous", exogenous, lasting=True)
    model = Model(equations, terminal, {name: values[-1] for name, values in series.items()})
    horizon, limits = checks.count("horizon", horizon), _limits(tolerance, max_iterations)
    before = inputs.in_order("initial", initial, model.names)
    before |= inputs.pasts(model, series, before)
    rest = Rest(model, model.resting)
    inputs.doubt_lasting_shocks(model, series, rest)
    # Terminal values that are no steady state end a finite problem, whose horizon is part of it.
    steady, last = rest.error < ROUNDED, inputs.last_felt(model, series, tolerance)
    if steady:
        rest.warn_unless_determinate()
    elif model.looks_ahead and last > horizon + np.ptp([*model.shifts, 0]):
        warn(
            f"exogenous still changes after the horizon of {horizon} periods. That is left out, "
            "since terminal is not a steady state. Raise horizon, or shorten the series.",
            InputWarning,
        )
    system = System(model, before, horizon + last * (steady and last > horizon))
    for name, values in series.items():
        _fill(system.table[system.lags :, model.names.index(name)], values)
    for name, values in inputs.in_order("guess", guess, model.names).items():
        if name in terminal:
            _fill(system.path[:, model.names.index(name)], values)
    history = _solve(system, *limits)
    if steady:
        _doubt_horizon(system, horizon, *limits)
    path = _frame(system.table[system.lags : system.lags + horizon], system)
    return StackedSolution(
        path, len(history) - 1, history[-1], system.terminal_gap(), tuple(history)
    )


def extended_path(
    equations: Equations,
    terminal: Mapping[str, float],
    shocks: Mapping[str, Schedule] | pd.DataFrame,
    *,
    initial: Mapping[str, ArrayLike] | None = None,
    horizon: int = 200,
    tolerance: float = 1e-10,
    max_iterations: int = 500,
    progress: bool = False,
) -> StackedSolution:
    """Simulate a model whose agents meet a shock each period, and never expect another.

    Each period's plan is solved as in :func:`solve_stacked`, starting from the rest of the last
    plan, and only its first period is kept (Fair and Taylor, 1983).

    Args:
        equations: As for :func:`solve_stacked`. Write a persistent process as a variable with an
            equation of its own, such as ``z[0] - 0.9 * z[-1] - e[0]``.
        terminal: The variables and their steady state.
        shocks: Series of equal length, whose future values are expected to be zero.
        initial: The values up to period 0. The default is the steady state.
        horizon: The length of each plan.
        tolerance: The largest absolute residual allowed.
        max_iterations: The most Newton steps in each attempt at a plan.
        progress: Whether to count the periods on standard error.

    Warns:
        InputWarning: If many paths lead to the steady state, or none.
        GridWarning: If the plan that ends furthest from it starts differently with more periods.
    """
    series = inputs.from_period_one("shocks", shocks, lasting=False)
    if len({len(values) for values in series.values()}) != 1:
        raise ValueError("shocks must hold at least one series, and all of the same length")
    model = Model(equations, terminal, dict.fromkeys(series, 0.0))
    horizon, limits = checks.count("horizon", horizon), _limits(tolerance, max_iterations)
    rest = Rest(model, model.resting)
    if steady := rest.error < ROUNDED:
        rest.warn_unless_determinate()
    last = 1 - int(model.shifts[model.unknowns :].min(initial=0))  # when a shock is last felt
    before = inputs.in_order("initial", initial, model.names)
    system = System(model, before, horizon + last * (steady and last > horizon))
    furthest = system.table.copy()
    rows: list[Floats] = []
    iterations, residual, gap = 0, 0.0, 0.0
    for news in tracked(np.column_stack(list(series.values())), progress, "planning", "periods"):
        # 1. The shock arrives. 2. Plan for no more, from the rest of the last plan.
        system.table[system.lags, system.size :] = news
        try:
            history = _solve(system, *limits)
        except ConvergenceError as error:
            raise ConvergenceError(f"in the plan made in period {len(rows) + 1}, {error}") from None
        iterations += len(history) - 1
        residual = max(residual, history[-1])
        if (left := system.terminal_gap()) > gap:
            gap, furthest = left, system.table.copy()
        # 3. Carry out the first period.
        rows.append(system.table[system.lags].copy())
        system.table[:-1] = system.table[1:]
        system.table[-1] = model.resting
    if steady and gap:
        system.table[:] = furthest
        _doubt_horizon(system, 1, *limits)
    return StackedSolution(_frame(rows, system), iterations, residual, gap, tuple(history))


def _limits(tolerance: float, max_iterations: int) -> tuple[float, int]:
    tolerance = checks.number("tolerance", tolerance, above=0)
    return tolerance, checks.count("max_iterations", max_iterations)


def _doubt_horizon(system: System, kept: int, tolerance: float, max_iterations: int) -> None:
    """If the path has not come to rest, see whether twice the horizon moves the periods kept."""
    model, horizon = system.model, system.horizon
    terminal = model.resting[: model.size]
    moves = np.abs(system.table[:, : model.size] - terminal)
    allowed = _SETTLED * moves.max(axis=0) + 100 * tolerance
    ending = moves[: system.lags + horizon][-max(system.lags, 1) :]
    if not model.looks_ahead or np.all(ending <= allowed / 10):
        return
    try:
        longer = System(model, {}, 2 * horizon)
        longer.table[: len(system.table)] = system.table
        _solve(longer, tolerance, max_iterations)
    except (ConvergenceError, ValueError):
        problem = "it could not be solved with twice as many"
    else:
        moved = np.abs(longer.path[:kept] - system.path[:kept]).max(axis=0)
        worst = int(np.argmax(moved / allowed))
        if moved[worst] > allowed[worst]:
            problem = f"twice as many move {model.names[worst]} by {moved[worst]:.2g}"
        elif longer.terminal_gap() > 2.5 * system.terminal_gap() + allowed.max():
            problem = "with twice as many it ends further away still"
        else:
            return
    warn(
        f"the path has not returned to the terminal values after {horizon} periods, and {problem}. "
        "Raise horizon, or give terminal to more digits. If the model has a unit root, terminal "
        "must be where this path ends.",
        GridWarning,
    )


def _fill(column: Floats, values: Floats) -> None:
    column[: len(values)] = values[: len(column)]


def _frame(rows: ArrayLike, system: System) -> pd.DataFrame:
    values = np.array(rows)
    periods = pd.RangeIndex(1, len(values) + 1, name="period")
    return pd.DataFrame(values, index=periods, columns=system.model.names)


def _solve(system: System, tolerance: float, max_iterations: int) -> list[float]:
    """Solve in place, and return the residual before each step and after the last."""
    start = system.path.copy()
    history: list[float] = []
    for careful in (False, True):
        system.path[:] = start
        del history[-1:]  # so that there is one entry a step
        failure = _newton(system, careful, tolerance, max_iterations, history)
        if failure is None:
            return history
    raise ConvergenceError(
        f"Newton's method stopped with a residual of {history[-1]:.2g}, against tolerance="
        f"{tolerance:g}: {failure}. Check that terminal is a steady state and that a path to it "
        "exists, or solve for a smaller shock first and pass that path as guess."
    )


def _newton(
    system: System, careful: bool, tolerance: float, max_iterations: int, history: list[float]
) -> str | None:
    """Iterate to the tolerance, or say why not."""
    sides, slopes = system.evaluate()
    if not np.isfinite(sides).all():
        _, equation, period = np.argwhere(~np.isfinite(sides))[0]
        raise ConvergenceError(
            f"equation {equation + 1} is not finite in period {period + 1} of the first guess. "
            "Pass a guess inside the model's domain, or check initial and terminal."
        )
    for iteration in range(max_iterations + 1):
        # Stop if every residual, and the smaller side of every constraint, is zero.
        history.append(float(np.abs(sides.min(axis=0)).max()))
        if history[-1] <= tolerance:
            return None
        if iteration == max_iterations or history[-1] > _DIVERGED * history[0]:
            break
        # Solve the linearised equations of all periods at once, and move towards their solution.
        step = system.newton_step(*_linearised(system, sides, slopes, careful))
        if step is None:
            return "the Jacobian is singular, so the equations do not determine every variable"
        ceiling = np.linalg.norm(_fischer(system, sides)) if careful else np.inf
        moved = _move(system, step, float(ceiling))
        if moved is None:
            return "no step, however short, improves on it"
        sides, slopes = moved
    return f"it did not converge in max_iterations={max_iterations} steps"


def _fischer(system: System, sides: Floats) -> Floats:
    return np.where(
        system.model.constraints[:, None], sides.sum(axis=0) - np.hypot(*sides), sides[0]
    )


def _linearised(
    system: System, sides: Floats, slopes: Floats, careful: bool
) -> tuple[Floats, Floats]:
    """The residuals and their derivatives, with each constraint's two sides made one."""
    if not careful:  # a period is bound where the slack is the smaller side
        return sides.min(axis=0), np.where((sides[0] <= sides[1])[:, None], slopes[0], slopes[1])
    weights = 1 - sides / np.maximum(np.hypot(*sides), np.finfo(float).tiny)
    weights[:, ~system.model.constraints] = 0.5
    return _fischer(system, sides), (weights[:, :, None] * slopes).sum(axis=0)


def _move(system: System, step: Floats, ceiling: float) -> tuple[Floats, Floats] | None:
    """Take the step, halved until the equations are finite and their norm is under the ceiling."""
    start = system.path.copy()
    for halvings in range(_MOST_HALVINGS):
        system.path[:] = start + step / 2**halvings
        sides, slopes = system.evaluate()
        with np.errstate(over="ignore"):
            if np.isfinite(sides).all() and (
                ceiling == np.inf or np.linalg.norm(_fischer(system, sides)) < ceiling
            ):
                return sides, slopes
    return None
