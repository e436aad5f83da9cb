"""The search for unknowns at which an economy's conditions hold, by Broyden's method.

A steady state may be far from the first guess, so its search runs on asinh(unknown / 0.01), which
is a logarithm for large unknowns and passes smoothly through zero. A path's runs on multiples of
the unknowns' steady sizes. Each gap is divided by its sensitivity to the unknowns, so the units in
which a condition is written do not matter.
"""

import contextlib
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from durable_goods import checks
from durable_goods.errors import ConvergenceError, Held, InputWarning, held_warnings, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.quasi_newton import broyden
from durable_goods.reporting import tracked

Attempt = Callable[[Floats], tuple[Floats, Any]]  # from the unknowns to the gaps and a result
_SMALL = 0.01
_PROBE = 1e-4
_NEARBY = (-0.3, 0.3, -1.0, 1.0)  # moves from a first guess that fails
_MOST_PATHS = 60


class Trial(NamedTuple):
    point: Floats
    gaps: Floats
    result: Any
    warnings: Held
    trials: int


def size_of(value: Any) -> Any:
    """What a change in a value is measured against."""
    return np.hypot(value, _SMALL)


class _Trials:
    """Runs attempts. Only the one that clears the markets gets to give its warnings."""

    def __init__(self, attempt: Attempt, progress: bool) -> None:
        self.attempt, self.failure = attempt, ""
        self.numbers = iter(tracked(itertools.count(1), progress, "Markets", "trials"))

    def run(self, point: Floats) -> Trial:
        number = next(self.numbers)
        try:
            with held_warnings() as held:
                return Trial(point, *self.attempt(point), held, number)
        except (ConvergenceError, ValueError) as error:
            self.failure = f" Some prices that were tried failed: {error}"
            raise


def _released(trial: Trial, *but: type[Warning]) -> Trial:
    for message, category in dict.fromkeys(trial.warnings):
        if category not in but:
            warn(message, category)
    return trial


def _if_it_jumps(gaps: Floats) -> str:
    if (size := np.abs(gaps).max()) > 0.01:
        return ""
    return (
        " But the gap is small, and a choice with little noise can make it jump over zero: add "
        f"noise or nodes, or accept it with tolerance={10 ** np.ceil(np.log10(2 * size)):g}."
    )


def _listed(names: list[str], values: Floats) -> str:
    return ", ".join(f"{name}={value:.6g}" for name, value in zip(names, values, strict=True))


def _first_trial(trials: _Trials, guess: Floats, names: list[str]) -> tuple[Trial, list[Floats]]:
    """A trial at the guess, or else near it, and the gaps' slopes in each unknown there."""
    start, axes, errors = np.arcsinh(guess / _SMALL), np.eye(len(names)), []
    for point in [start, *(start + away * axis for away in _NEARBY for axis in axes)]:
        try:
            trial = trials.run(point)
            return trial, [
                (trials.run(point + _PROBE * h).gaps - trial.gaps) / _PROBE for h in axes
            ]
        except (ConvergenceError, ValueError) as error:
            errors.append(error)
    kind = ValueError if isinstance(errors[0], ValueError) else ConvergenceError
    raise kind(f"at the first guess, {_listed(names, guess)}, {errors[0]}") from errors[0].__cause__


def steady(
    attempt: Attempt, guess: Floats, names: list[str], tolerance: float, progress: bool
) -> Trial:
    """The trial at which the steady state's conditions hold."""
    tolerance = checks.number("tolerance", tolerance, above=0, at_most=0.1)
    trials = _Trials(lambda point: attempt(_SMALL * np.sinh(point)), progress)
    first, slopes = _first_trial(trials, guess, names)
    last = best = first
    scale = np.abs(slopes).sum(axis=0)
    for name in itertools.compress(names, scale <= 1e-9 * np.abs(last.gaps)):
        raise ConvergenceError(
            f"at {_listed(names, _SMALL * np.sinh(first.point))}, the condition for {name} does "
            "not move with any unknown. If all households are at a limit there, start from a guess "
            "at which some are not. If a choice has no noise, add some."
        )

    def gaps(point: Floats) -> Floats:
        nonlocal last, best
        if not np.array_equal(point, last.point):
            try:
                last = trials.run(point)
            except ValueError as error:  # Broyden's method steps back from such prices
                raise ConvergenceError(str(error)) from None
            best = min(best, last, key=lambda trial: float(np.abs(trial.gaps / scale).max()))
        return last.gaps / scale

    try:
        broyden(gaps, first.point, tolerance, np.transpose(slopes) / scale[:, None])
    except ConvergenceError:
        raise ConvergenceError(
            f"no prices that clear the markets were found. The nearest were "
            f"{_listed(names, _SMALL * np.sinh(best.point))}, where the conditions come to "
            f"{', '.join(f'{gap:.3g}' for gap in best.gaps)}. There may be none: solve the "
            "household at several prices, and plot supply and demand. Then start from a better "
            f"guess.{_if_it_jumps(best.gaps / scale)}{trials.failure}"
        ) from None
    return _released(last)


def path(
    attempt: Attempt,
    guesses: list[Floats],
    derivatives: Floats,
    names: list[str],
    tolerance: float,
    progress: bool,
) -> Trial:
    """The trial at which the conditions hold at every date, from the first guess that is feasible.

    A path has too many unknowns for finite differences. So ``derivatives`` is the first matrix, and
    a step that fails corrects it and is tried again at half the length.
    """
    tolerance = checks.number("tolerance", tolerance, above=0, at_most=0.1)
    sizes = size_of(guesses[0])
    matrix = derivatives * sizes
    scale = np.abs(matrix).reshape(len(names), -1, len(matrix)).sum(axis=2).max(axis=1)
    scale = np.repeat(scale, len(matrix) // len(names))
    if not scale.all() or np.linalg.cond(matrix := matrix / scale[:, None]) > 1e11:
        raise ConvergenceError(
            f"the conditions do not pin down the paths of {', '.join(names)}. One may follow from "
            "the others, as by Walras's law. Or the timing is off, so that an unknown at the first "
            "or last date moves no condition: check each _lag and _lead."
        )
    trials, best, reach = _Trials(lambda point: attempt(sizes * point), progress), None, np.inf
    for guess in guesses:
        with contextlib.suppress(ConvergenceError, ValueError):
            best = best or trials.run(guess / sizes)
    if best is None:
        raise ConvergenceError(f"the search could not start. Try a smaller change.{trials.failure}")
    for _ in range(_MOST_PATHS):
        gaps = best.gaps / scale
        if np.abs(gaps).max() <= tolerance:
            return _released(best, InputWarning)  # the caller looks at the horizon itself
        step = -np.linalg.solve(matrix, gaps)
        step *= min(1.0, reach / np.abs(step).max())
        try:
            trial = trials.run(best.point + step)
            matrix += np.outer(trial.gaps / scale - gaps - matrix @ step, step) / (step @ step)
        except (ConvergenceError, ValueError):
            trial = best
        if np.linalg.norm(trial.gaps / scale) < np.linalg.norm(gaps):
            best, reach = trial, 2 * reach
        elif (reach := np.abs(step).max() / 2) < 1e-3 * tolerance:
            break
    worst = int(np.abs(best.gaps / scale).argmax())
    condition, date = divmod(worst, len(matrix) // len(names))
    raise ConvergenceError(
        f"no path of prices that clears the markets was found. At best, the condition for "
        f"{names[condition]} comes to {best.gaps[worst]:.3g} in period {date}. Try a smaller "
        f"change or more periods.{_if_it_jumps(best.gaps / scale)}{trials.failure}"
    )
