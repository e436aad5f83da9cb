"""What every kind of stage has in common.

Formulas run forwards and values come back. A :class:`Stage` is the reader's description. At its
:class:`Step` in the period it receives points, passes new points to the next step, and returns a
:class:`Rule`: the value of each point, and what households there do.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from operator import is_
from typing import TYPE_CHECKING, Any

import numpy as np

from durable_goods.numerics.arrays import Floats
from durable_goods.stages.formulas import Formula, Index, Points, at, frozen

if TYPE_CHECKING:
    from durable_goods.stages.panels import Panel
    from durable_goods.stages.period import Period
    from durable_goods.stages.tables import Table

Concerns = dict[str, float]
"""Warnings that may be due, each with the share of households that it touches."""

Flows = dict["Rule", Floats]
"""Extra utility at some rules' points."""


class Stage:
    """One thing that happens to a household within a period.

    Attributes:
        label: How errors refer to the stage.
        formulas: What it evaluates at the points that reach it.
        grids: The grids that it declares, by variable.
        sets: The variables that it gives a new value.
        records: The names of the outcomes that it records.
        tabulates: Whether the stages after it are solved on a table.
    """

    label = ""
    formulas: tuple[Formula, ...] = ()
    grids: dict[str, Floats] = {}
    sets: tuple[str, ...] = ()
    records: tuple[str, ...] = ()
    tabulates = False

    def parts(self) -> tuple[Stage, ...]:
        """The stages that this one is short for."""
        return (self,)

    def routes(self) -> Iterable[tuple[Stage, ...]]:
        """The stages on each way from here to the next stage in the list."""
        return ((),)

    def solve(self, step: Step, points: Points, period: Period) -> Rule:
        """Pass the points on, and work out their values from those that come back."""
        raise NotImplementedError

    def walk(self, step: Step, people: Points, panel: Panel) -> None:
        """Take simulated households through the stage."""
        step.next[0].walk(people, panel)

    def _made_from(self) -> object:
        return vars(self)

    def __repr__(self) -> str:
        return self.label


class Step:
    """A stage at one place in the period. After a ``Choose``, a stage has a step on each route.

    A step remembers its last results. Arrays and parameters are never changed in place, so the same
    objects mean the same answer, and only what follows from a changed parameter is worked out anew.
    """

    table: Table

    def __init__(self, stage: Stage, following: list[Step]) -> None:
        self.stage, self.next = stage, following
        self.needs: dict[str, str] = {}  # the variables read from here on, and by which formula
        self._memory: dict[object, tuple[Any, Any]] = {}

    def solve(self, points: Points, period: Period) -> Rule:
        return self.stage.solve(self, points, period)

    def walk(self, people: Points, panel: Panel) -> None:
        if people.shape[0]:
            self.stage.walk(self, people, panel)

    def remember(self, key: object, work: Callable[[], Any], *inputs: Any) -> Any:
        """The result of ``work``, which depends on nothing but ``inputs``."""
        last = self._memory.get(key)
        if last is None or not all(map(is_, last[0], inputs)):
            last = self._memory[key] = inputs, work()
        return last[1]

    def evaluate(
        self,
        formula: Formula,
        points: Points,
        parameters: dict[str, Any],
        finish: Callable[[Formula, Any, Points], Any],
    ) -> Any:
        """The formula at the points, once ``finish`` has checked it."""
        key: list[Any] = [points.shape, points.allowed]
        values = points.values
        for name in formula.names:
            source = values if name in values else parameters
            key.append(source[name] if name in source else formula.defaults[name])
        last = self._memory.get(formula)
        if last is None or not all(map(is_, last[0], key)):
            inputs = key[2:]
            if last is None and not formula.table:
                _require_one_number(formula, inputs, points)
            last = self._memory[formula] = key, finish(formula, formula(*inputs), points)
        return last[1]


def _require_one_number(formula: Formula, inputs: list[Any], points: Points) -> None:
    """Try one household, since a list of parameters as long as a grid would pass for a variable."""
    given = dict(zip(formula.names, inputs, strict=True))
    lists = [n for n, x in given.items() if n not in points.values and isinstance(x, np.ndarray)]
    if lists:
        one = [np.ravel(x)[:1] if name in points.values else x for name, x in given.items()]
        if np.size(formula(*one)) > 1:
            raise ValueError(
                f"{formula.label} must give one number for each state, but {lists[0]} holds "
                "several. If it varies with age or date, give it to life or transition by keyword."
            )


def as_array(formula: Formula, result: Any, points: Points) -> Floats:
    """A formula's result, if it is one real number for each point."""
    if type(result) is np.ndarray and result.dtype == float and result.shape == points.shape:
        return frozen(result)
    try:
        if result is None or np.iscomplexobj(result):
            raise TypeError
        array = np.asarray(result, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{formula.label} must give real numbers, not {result!r:.60}") from None
    if array.ndim:
        read = [points.values[name] for name in formula.names if name in points.values]
        shape = np.broadcast(0, *read).shape
        sizes = zip(array.shape[::-1], shape[::-1], strict=False)
        if array.shape != shape and (
            all(array.ndim != each.ndim for each in read) or any(a not in (1, b) for a, b in sizes)
        ):
            raise ValueError(
                f"{formula.label} must give one number for each state, but gave an array of shape "
                f"{array.shape}. Use np.maximum and not np.max."
            )
    return frozen(array)


def as_numbers(formula: Formula, result: Any, points: Points) -> Floats:
    """The same, with no NaN. Those at points that a ``Require`` has ruled out become zero."""
    array = as_array(formula, result, points)
    if not math.isnan(np.vdot(array, array)):
        return array
    missing = np.isnan(array)
    refuse(formula, array, missing, points, "If that state cannot arise, Require it away first.")
    return frozen(np.where(missing, 0.0, array))


def as_scale(formula: Formula, result: Any, points: Points) -> Floats:
    """The same, finite and not negative."""
    if isinstance(result, float) and 0 <= result < math.inf:
        return np.array(result)
    array = as_numbers(formula, result, points)
    wrong = (array < 0) | (array == np.inf)
    refuse(formula, array, wrong, points, "It must be finite and at least 0.")
    return np.where(wrong, 0.0, array)


def refuse(formula: Formula, array: Floats, wrong: Any, points: Points, advice: str) -> None:
    """Raise an error that names the first allowed point at which the formula is ``wrong``."""
    if (index := points.first(wrong)) is not None:
        place = f" at {points.describe(index)}" if array.ndim else ""
        raise ValueError(f"{formula.label} is {at(array, index):.6g}{place}. {advice}")


class Tally:
    """What a pass forwards adds up.

    Attributes:
        totals: The sum of each record over households, or ``None`` if they are not wanted.
        tangent: Whether this pass carries the change in masses that the last ``nudge`` causes.
    """

    def __init__(self, records: Iterable[str] | None = None, *, tangent: bool = False) -> None:
        self.totals = None if records is None else dict.fromkeys(records, 0.0)
        self.tangent = tangent


class Rule:
    """A solved step: the value of its points, and three linear maps. This one changes nothing.

    Attributes:
        mass: The households that the last ``push`` brought here, in rules that need to know.
    """

    mass: Floats

    def __init__(self, step: Step, points: Points, following: Rule, value: Floats) -> None:
        self.step, self.points, self.next, self.value = step, points, following, value

    def push(self, mass: Floats, tally: Tally) -> None:
        """Send households on from these points, towards the next tables."""
        self.next.push(mass, tally)

    def expect(self, record: str | None) -> Floats:
        """The transpose of ``push``: what each point expects of the tables, plus a record."""
        return self.next.expect(record)

    def nudge(self, flows: Flows) -> Floats:
        """The change in values when the tables' values change a little."""
        return self.next.nudge(flows)

    def recorded(self, name: str) -> Floats | None:
        """What this rule records under that name at each point."""
        return None

    def lost(self) -> dict[str, Any]:
        """The points that are infeasible for lying below a grid, under the warning for each."""
        return self.next.lost()

    def inspect(self, concerns: Concerns) -> None:
        """After a ``push``, note where households lean on the edge of a grid."""

    def why(self, index: Index) -> str:
        """What makes one point infeasible."""
        return self.next.why(index)


def note(concerns: Concerns, message: str, share: Any) -> None:
    """Keep the largest share that a concern has touched."""
    concerns[message] = max(concerns.get(message, 0.0), float(share))
