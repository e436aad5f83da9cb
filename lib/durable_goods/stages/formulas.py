"""A reader's formulas, and the points at which they are evaluated."""

import difflib
import functools
import inspect
import numbers
from collections.abc import Callable, Iterable
from typing import Any

import joblib
import numpy as np
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics.arrays import Bools, Floats

Expression = Callable[..., Any] | str | float
"""A function whose arguments name variables or parameters; or one such name; or a number."""

Index = tuple[int, ...]


class Formula:
    """An expression, with the names that it reads. ``label`` is how errors refer to it.

    A ``table``, such as a list of chances, may be more than one number for each household.
    """

    def __init__(self, label: str, source: Any, *, table: bool = False) -> None:
        self.label, self.source, self.table = label, source, table
        self.names: tuple[str, ...] = ()
        self.defaults: dict[str, Any] = {}
        self.by_position = 0
        if isinstance(source, str):
            if not source.isidentifier():
                raise ValueError(
                    f"{label} got {source!r}, but a string must be one name. For anything more, "
                    "write a function such as lambda a, r: (1 + r) * a."
                )
            self.names = (source,)
        elif callable(source):
            self._read_arguments()
        elif table:
            self.source = checks.array(label, source, None, frozen=True)
        elif isinstance(source, (numbers.Real, np.bool_)):
            self.source = float(source)  # type: ignore[arg-type]
        else:
            raise ValueError(f"{label} needs a function, a name or a number, not {source!r:.60}")

    def _read_arguments(self) -> None:
        try:
            arguments = list(inspect.signature(self.source).parameters.values())
        except ValueError:
            arguments = None
        if (
            arguments is None
            or isinstance(self.source, np.ufunc)
            or any(each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in arguments)
        ):
            raise ValueError(
                f"{self.label} needs a function that names each of its arguments, as in "
                "lambda c: np.log(c), because they are matched by name."
            )
        bound = self.source.keywords if isinstance(self.source, functools.partial) else ()
        arguments = [each for each in arguments if each.name not in bound]
        self.names = tuple(each.name for each in arguments)
        self.defaults = {a.name: a.default for a in arguments if a.default is not a.empty}
        self.by_position = sum(each.kind != each.KEYWORD_ONLY for each in arguments)

    def __call__(self, *arguments: Any) -> Any:
        if not callable(self.source):
            return arguments[0] if self.names else self.source
        split = self.by_position
        try:
            if split == len(arguments):
                return self.source(*arguments)
            named = dict(zip(self.names[split:], arguments[split:], strict=True))
            return self.source(*arguments[:split], **named)
        except MemoryError:
            raise
        except Exception as error:
            raise ValueError(f"{self.label} failed. {_advice(error)}") from error

    def _made_from(self) -> object:
        return self.source

    def __getstate__(self) -> dict[str, Any]:
        if not callable(self.source):
            return vars(self)
        portable = joblib.wrap_non_picklable_objects(self.source, keep_wrapper=False)
        return vars(self) | {"source": portable}  # so that lambdas can be pickled


def _advice(error: Exception) -> str:
    text, whole = str(error), "A formula gets arrays that hold every state at once"
    if "truth value" in text:
        return (
            f"{whole}, so it cannot use if, and, or, max or min on them. Use np.where(test, yes, "
            "no), &, |, np.maximum and np.minimum."
        )
    if "scalar" in text and isinstance(error, TypeError):
        return f"{whole}, so use NumPy's functions: np.log and not math.log. ({text})"
    if "read-only" in text:
        return f"{whole}, and must not change them: write x = x + 1 and not x += 1."
    if "indices" in text:
        return f"Variables are floats, so index with e.astype(int). ({text})"
    return f"{type(error).__name__}: {text}"


class Points:
    """Households part of the way through a period: named arrays that broadcast to ``shape``.

    Attributes:
        nodes: For a variable that is known to lie on a grid, that grid and its place in it.
        allowed: Where no ``Require`` has failed, or ``None`` for everywhere.
    """

    __slots__ = ("allowed", "nodes", "shape", "values")

    def __init__(
        self,
        values: dict[str, np.ndarray],
        nodes: dict[str, tuple[Floats, np.ndarray]],
        shape: Index,
        allowed: Bools | None = None,
    ) -> None:
        self.values, self.nodes, self.shape, self.allowed = values, nodes, shape, allowed

    @classmethod
    def on(cls, grids: dict[str, Floats]) -> "Points":
        """Every combination of the grids' nodes."""
        places = np.indices([grid.size for grid in grids.values()], sparse=True)
        nodes = {name: (grids[name], place) for name, place in zip(grids, places, strict=True)}
        values = {name: frozen(grid[place]) for name, (grid, place) in nodes.items()}
        return cls(values, nodes, tuple(grid.size for grid in grids.values()))

    def let(self, name: str, value: Floats) -> "Points":
        """The same households, with a new value of one variable."""
        nodes = self.nodes
        if name in nodes:
            nodes = {other: place for other, place in nodes.items() if other != name}
        return Points({**self.values, name: value}, nodes, self.shape, self.allowed)

    def take(self, which: Bools) -> "Points":
        """Some of a list of households."""
        values = {name: v[which] if v.ndim else v for name, v in self.values.items()}
        nodes = {name: (grid, place[which]) for name, (grid, place) in self.nodes.items()}
        return Points(values, nodes, (int(which.sum()),))

    def first(self, where: ArrayLike) -> Index | None:
        """The first allowed point at which ``where`` is true."""
        found = np.asarray(where) if self.allowed is None else self.allowed & np.asarray(where)
        return largest(np.broadcast_to(found, self.shape)) if found.any() else None

    def describe(self, index: Index) -> str:
        """One point, as in ``e=0.5, a=0``."""
        shown = [name for name in self.values if not name.startswith("_")]
        return ", ".join(f"{name}={at(self.values[name], index):.6g}" for name in shown)


def at(array: Any, index: Index) -> Any:
    """An entry of ``array``, as if it were broadcast to the shape that ``index`` belongs to."""
    shape = np.shape(array)
    own = zip(index[len(index) - len(shape) :], shape, strict=True)
    return np.asarray(array)[tuple(i if size > 1 else 0 for i, size in own)]


def largest(array: Any) -> Index:
    """The index of the largest entry."""
    return tuple(map(int, np.unravel_index(np.argmax(array), np.shape(array))))


def frozen(array: Any) -> Any:
    """A view that a formula cannot write over."""
    view = array.view()
    view.setflags(write=False)
    return view


def spread(array: Any, shape: Index) -> Floats:
    """A new array of that shape."""
    out = np.empty(shape)
    out[...] = array
    return out


def summed_to(mass: Floats, shape: Index) -> Floats:
    """Add up ``mass`` over the axes that ``shape`` lacks."""
    if mass.shape == shape:
        return mass
    padded = (1,) * (mass.ndim - len(shape)) + shape
    axes = tuple(axis for axis, size in enumerate(padded) if size < mass.shape[axis])
    return mass.sum(axis=axes).reshape(shape)


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    names = {each.lower(): each for each in sorted(map(str, known)) if not each.startswith("_")}
    if close := difflib.get_close_matches(str(name).lower(), names, n=1):
        return f"Did you mean {names[close[0]]!r}?"
    return f"The choices are {', '.join(names.values())}." if names else "There are none."
