"""A reader's equations: their lags and leads, their values and their derivatives.

They are called on arrays that hold many periods, if that gives each period the answer that it would
get alone. Otherwise, as with ``max(a, b)`` or ``np.sum([a, b])``, each period gets a call.
"""

import contextlib
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from durable_goods import checks
from durable_goods.numerics.arrays import Floats

Equations = Callable[..., Any]
_RELATIVE_STEP = 2.0**-26  # the root of machine precision balances rounding against curvature
_TRIAL = 1e-3 * np.array([[3, -4, 2], [-1, 0.5, 4], [-3, 1, -2]])  # moves from the resting values
_ONLY_THE_MIDDLE = np.pad([[1.0]], 1, constant_values=np.nan)
_BY_ELEMENT = {"where", "clip", "interp", "round", "around", "nan_to_num", "isclose", "real"}
_BY_ELEMENT |= {"zeros_like", "ones_like", "full_like", "shape", "ndim", "copy", "sinc"}


@dataclass(frozen=True)
class Complementary:
    """An occasionally binding constraint: both terms are nonnegative, and one of them is zero.

    It counts as one equation, ``min(slack, multiplier) = 0``.
    """

    slack: Any
    multiplier: Any


class _Series:
    """What the equations receive for a variable: ``k[-1]`` is its lag in every period."""

    def __init__(self, name: str, look_up: Callable[[str, int], Any]) -> None:
        self._name, self._look_up = name, look_up

    def __getitem__(self, shift: int) -> Floats:
        return self._look_up(self._name, shift)

    def _undated(self, *_: object, **__: object) -> None:
        name = self._name
        raise ValueError(f"equations must date {name}: write {name}[0], {name}[-1] or {name}[+1]")

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = _undated
    __truediv__ = __rtruediv__ = __pow__ = __rpow__ = __array__ = __iter__ = _undated


class _AcrossPeriodsError(Exception):
    """An operation was applied along the periods of one series."""


class _Watched(np.ndarray):
    """An array that tells ``np.sum(a)``, which adds up periods, from ``np.sum([a, b])``."""

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if args and isinstance(args[0], _Watched) and func.__name__ not in _BY_ELEMENT:
            raise _AcrossPeriodsError(func.__name__)
        result = super().__array_function__(func, types, args, kwargs)
        return result.view(_Watched) if np.shape(result) == _TRIAL.shape else result

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if method != "__call__":
            raise _AcrossPeriodsError(f"{ufunc.__name__}.{method}")
        return ufunc(*map(np.asarray, inputs)).view(_Watched)

    def __getitem__(self, _: Any) -> Any:
        raise _AcrossPeriodsError("an index")

    def __iter__(self) -> Iterator[Any]:
        raise _AcrossPeriodsError("a loop or sum")


class Model:
    """The equations, and what trial calls reveal of them.

    Attributes:
        names: The unknowns, then the exogenous series.
        resting: The value of each after the horizon.
        size: The number of unknowns.
        dated: Each name and shift that the equations use, the unknowns' first.
        unknowns: How many of those are the unknowns'.
        looks_ahead: Whether an unknown has a lead. If none does, the horizon cannot matter.
        constraints: Which equations are :class:`Complementary`.
    """

    def __init__(
        self, equations: Equations, terminal: Mapping[str, float], exogenous: Mapping[str, float]
    ) -> None:
        resting = _resting_values(equations, terminal, exogenous)
        self.equations, self.names, self.size = equations, list(resting), len(terminal)
        self.resting = np.array(list(resting.values()))
        trial: dict[tuple[str, int], Floats] = {}

        def look_up(name: str, shift: int) -> Floats:
            if not isinstance(shift, int | np.integer):
                raise ValueError(f"the lag or lead of {name} must be a whole number, not {shift!r}")
            if (name, shift) not in trial:
                moves = _TRIAL * (abs(resting[name]) or 1) / (1 + len(trial))
                trial[name, int(shift)] = resting[name] + (moves if len(trial) % 2 else -moves.T)
            return trial[name, shift].copy()

        returned = self._on_arrays(look_up)
        self._by_period = returned is None
        returned = self._on_numbers(look_up) if returned is None else returned
        if len(returned) != self.size:
            raise ValueError(
                f"equations must return one residual for each of the {self.size} variables in "
                f"terminal, not {len(returned)}"
            )
        if unused := set(terminal) - {name for name, _ in trial}:
            raise ValueError(f"equations never use {', '.join(sorted(unused))}")
        self.constraints = np.array([isinstance(each, Complementary) for each in returned])
        self.dated = sorted(trial, key=lambda pair: (self.names.index(pair[0]), pair[1]))
        self.unknowns = sum(name in terminal for name, _ in self.dated)
        self.columns = np.array([self.names.index(name) for name, _ in self.dated])
        self.shifts = np.array([shift for _, shift in self.dated])
        self.looks_ahead = bool(self.shifts[: self.unknowns].max() > 0)

    def evaluate(self, values: Floats, direction: int = 1) -> tuple[Floats, Floats]:
        """Both sides of each equation, (2, size, period), at ``values`` by (dated name, period).

        An ordinary equation has the same residual on both sides. The derivatives come second. They
        have the axes (side, equation, dated unknown, period), and come from a batch of paths that
        are nudged up, or with a ``direction`` of -1 down.
        """
        nudged = np.arange(self.unknowns)
        steps = direction * _RELATIVE_STEP * np.maximum(np.abs(values[: self.unknowns]), 1.0)
        batch = np.repeat(values[:, None], self.unknowns + 1, axis=1)
        batch[nudged, nudged + 1] += steps
        batch.flags.writeable = False
        if self._by_period:
            cells, places = np.unique(batch.reshape(len(batch), -1), axis=1, return_inverse=True)
            sides = np.stack([self._in_one_period(cell) for cell in cells.T], axis=-1)
            sides = sides[..., places.reshape(batch.shape[1:])]
        else:
            sides = _sides(self._call(self._reader(batch)), batch.shape[1:])
        with np.errstate(all="ignore"):
            return sides[:, :, 0], (sides[:, :, 1:] - sides[:, :, :1]) / steps

    def _call(self, look_up: Callable[[str, int], Any]) -> Sequence[Any]:
        with np.errstate(all="ignore"):  # a trial step may leave the domain; the caller steps back
            returned = self.equations(**{name: _Series(name, look_up) for name in self.names})
        return returned if isinstance(returned, list | tuple) else [returned]

    def _reader(self, values: Floats) -> Callable[[str, int], Any]:
        known = dict(zip(self.dated, values, strict=True))
        return lambda name, shift: known[name, shift]

    def _in_one_period(self, values: Floats) -> Floats:
        try:
            return _sides(self._call(self._reader(values)), ())
        except (ValueError, ArithmeticError):  # how the math module says NaN
            return np.full((2, self.size), np.nan)
        except KeyError as missing:
            raise ValueError(
                f"equations use the name and shift {missing} on only some branches. Read it "
                "before the if."
            ) from None

    def _on_arrays(self, look_up: Callable[[str, int], Floats]) -> Sequence[Any] | None:
        """What the equations return, if no period's residual depends on the others' values."""
        try:
            returned = self._call(look_up)
            usual = _sides(returned, _TRIAL.shape)[..., 1, 1]
            try:
                alone = self._call(lambda *dated: look_up(*dated) * _ONLY_THE_MIDDLE)
            except ValueError:  # some functions refuse a NaN
                alone = self._call(lambda *dated: np.full(_TRIAL.shape, look_up(*dated)[1, 1]))
            found = _sides(alone, _TRIAL.shape)[..., 1, 1]
        except (ValueError, TypeError, IndexError):  # a true fault is met again, on numbers
            return None
        same = (np.abs(found - usual) <= 1e-12 * np.abs(usual)) | ~np.isfinite(usual)
        return returned if same.all() else None

    def _on_numbers(self, look_up: Callable[[str, int], Floats]) -> Sequence[Any]:
        try:
            with contextlib.suppress(ValueError, TypeError):
                self._call(lambda *dated: look_up(*dated).view(_Watched))
        except _AcrossPeriodsError as operation:
            raise ValueError(
                f"equations apply {operation} to one series, which mixes its periods. Each "
                "equation is for one period: write other dates as x[-1] or x[+1], and a running "
                "total as a variable, s[0] - s[-1] - x[0]."
            ) from None

        def in_cell(cell: int) -> Sequence[Any]:
            return self._call(lambda *dated: look_up(*dated).flat[cell])

        for cell in range(_TRIAL.size):  # to meet the branches of an if
            with contextlib.suppress(ValueError, ArithmeticError):
                in_cell(cell)
        returned = in_cell(_TRIAL.size // 2)
        try:
            _sides(returned, ())
        except ValueError:
            raise ValueError(
                "each of the equations must give one number a period. Pass anything that varies "
                "over time as an exogenous series."
            ) from None
        return returned


def _sides(returned: Sequence[Any], shape: tuple[int, ...]) -> Floats:
    sides = np.empty((2, len(returned), *shape))
    for i, each in enumerate(returned):
        pair = (each.slack, each.multiplier) if isinstance(each, Complementary) else (each, each)
        sides[0, i], sides[1, i] = pair
    return sides


def _resting_values(
    equations: Equations, terminal: Mapping[str, float], exogenous: Mapping[str, float]
) -> dict[str, float]:
    checks.instance_of("terminal", terminal, Mapping)
    if not terminal or set(terminal) & set(exogenous):
        raise ValueError("terminal must name at least one variable, and no exogenous series")
    resting = {name: checks.number(f"terminal[{name!r}]", terminal[name]) for name in terminal}
    try:
        inspect.signature(equations).bind(**resting, **exogenous)
    except TypeError as error:
        names = [*terminal, *exogenous]
        raise ValueError(f"equations must be a function of {names}: {error}") from None
    return {**resting, **exogenous}
