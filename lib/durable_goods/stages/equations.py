"""An economy's formulas: in a steady state, date by date, and differentiated along a path."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.stages.clearing import size_of
from durable_goods.stages.formulas import Formula, suggestion
from durable_goods.stages.inputs import LAG, Parameters

LEAD = "_lead"


class Equations:
    """The definitions and conditions, with each name that they read traced to its source.

    Attributes:
        unknowns: In the order of their conditions.
        set: The unknowns, and then the defined names.
        means: The records whose means are read.
        early, late: The definitions that come before households choose, and those that read means.
        leads: The names ending in ``_lead`` that the household reads.
        read: Every name that the household or a formula reads, without its lag or lead.
    """

    def __init__(
        self,
        definitions: dict[str, Formula],
        conditions: dict[str, Formula],
        parameters: Parameters,
        records: list[str],
        household_reads: list[str],
    ) -> None:
        self.conditions, self.unknowns = conditions, list(conditions)
        self.set = [*conditions, *definitions]
        for name in conditions:
            if name not in parameters:
                raise ValueError(f"the unknown {name} needs a first guess among the parameters")
            checks.number(f"the first guess of {name}", parameters[name])
        self._known = {*parameters, *self.set, *records}
        self.early: dict[str, Formula] = {}
        self.late: dict[str, Formula] = {}
        self.read: set[str] = set()
        for name, formula in [*definitions.items(), *conditions.items()]:
            sources = self._trace(formula, definitions, {*parameters, *self.set} & set(records))
            self.read |= sources
            if name in definitions:
                means = set(records) - {*parameters, *self.set}
                (self.late if sources & {*means, *self.late} else self.early)[name] = formula
        self.means = [name for name in records if name in self.read]
        self._known = {*parameters, *self.set, *self.means}
        faced = [n if n in self._known else n.removesuffix(LAG) for n in household_reads]
        self._faced = {name: self.source(name)[0] for name in faced}
        for name, source in self._faced.items():
            if source in self.late or source in self.means:
                raise ValueError(
                    f"the household reads {name}, which depends on its own means. Give it an "
                    "unknown instead, with a condition that equates the two."
                )
        self.leads = [name for name, source in self._faced.items() if name != source]
        self.read |= set(self._faced.values())
        for name in set(conditions) - self.read:
            raise ValueError(f"no formula reads the unknown {name}. {suggestion(name, self.read)}")

    def source(self, name: str) -> tuple[str, int]:
        """What a name refers to, and how many dates ahead."""
        for suffix, shift in (LAG, -1), (LEAD, 1):
            if name not in self._known and name.removesuffix(suffix) in self._known:
                return name.removesuffix(suffix), shift
        return name, 0

    def _trace(self, formula: Formula, defined: Collection[str], twice: set[str]) -> set[str]:
        sources = set()
        for name in formula.names:
            source = self.source(name)[0]
            if source in twice:
                raise ValueError(
                    f"{formula.label} reads {name}, but {source} is both a record and a parameter "
                    "or price. Rename one of them."
                )
            if source in defined and source not in self.early and source not in self.late:
                raise ValueError(
                    f"{formula.label} reads {name} before {source} is defined. Change the order, "
                    f"or if {source} depends on its own past or future, make it an unknown."
                )
            if source in self._known:
                sources.add(source)
            elif name not in formula.defaults:
                raise ValueError(
                    f"{formula.label} reads {name}, which is not a record, a price or a parameter "
                    f"that all ages share. {suggestion(name, self._known)}"
                )
        return sources

    def inputs(self, moving: set[str]) -> list[str]:
        """The names by which the household reads any of these."""
        return [name for name, source in self._faced.items() if source in moving]

    def evaluate(self, formula: Formula, look_up: Callable[[str], Any], when: str = "") -> float:
        """A formula's value, which must be one finite number."""
        arguments = [
            look_up(name) if self.source(name)[0] in self._known else formula.defaults[name]
            for name in formula.names
        ]
        with np.errstate(all="ignore"):
            result = np.asarray(formula(*arguments))[()]
        if not (isinstance(result, numbers.Real) and math.isfinite(result)):
            pairs = zip(formula.names, arguments, strict=True)
            at = ", ".join(f"{n}={x:.6g}" for n, x in pairs if isinstance(x, numbers.Real))
            raise ValueError(
                f"{formula.label} must give one finite number, but is {result!s:.40}{when} at {at}"
            )
        return float(result)

    def _constant(self, formula: Formula, values: Parameters) -> float:
        return self.evaluate(formula, lambda name: values[self.source(name)[0]])

    def _defined(self, definitions: dict[str, Formula], values: Parameters) -> Parameters:
        for name, formula in definitions.items():
            values = values | {name: self._constant(formula, values)}
        return values

    def prices(self, values: Parameters) -> Parameters:
        """A steady state's parameters and unknowns, with the prices that follow from them."""
        return self._defined(self.early, values | {n: float(values[n]) for n in self.unknowns})

    def gaps(self, values: Parameters) -> tuple[Parameters, Floats]:
        """Given the means too: the remaining definitions, and what the conditions come to."""
        values = self._defined(self.late, values)
        return values, np.array([self._constant(f, values) for f in self.conditions.values()])

    def derivatives(
        self, values: Parameters, jacobians: Mapping[tuple[str, str], Floats], count: int
    ) -> Floats:
        """The gaps at all dates by the unknowns at all dates, around a steady state's ``values``.

        It is the chain rule. Each name's path has a matrix of derivatives, with a row a date.
        """
        identity = np.eye(count * len(self.unknowns))
        moves = dict(zip(self.unknowns, np.split(identity, len(self.unknowns)), strict=True))

        def shifted(name: str) -> Floats:
            source, shift = self.source(name)
            return np.pad(moves[source], [(1, 1), (0, 0)])[1 + shift : 1 + shift + count]

        def chain(formula: Formula) -> Floats:
            total = np.zeros((count, len(identity)))
            for name in formula.names:
                if self.source(name)[0] in moves:
                    total += self._slope(formula, values, name) * shifted(name)
            return total

        for name, formula in self.early.items():
            moves[name] = chain(formula)
        for (output, name), matrix in jacobians.items():
            moves[output] = moves.get(output, 0.0) + matrix @ shifted(name)
        for name, formula in self.late.items():
            moves[name] = chain(formula)
        return np.vstack([chain(formula) for formula in self.conditions.values()])

    def _slope(self, formula: Formula, values: Parameters, by: str) -> float:
        step = 1e-6 * size_of(values[self.source(by)[0]])

        def raised(name: str) -> Any:
            value = values[self.source(name)[0]]
            return value + step if name == by else value

        return (self.evaluate(formula, raised) - self._constant(formula, values)) / step


class Dates:
    """Every name's path, between the steady states that come ``before`` and ``after``."""

    def __init__(
        self,
        equations: Equations,
        paths: dict[str, Any],
        before: Parameters,
        after: Parameters,
        count: int,
    ) -> None:
        self.equations, self.paths, self.count = equations, dict(paths), count
        self.before, self.after = before, after
        for name, formula in equations.early.items():
            self.paths[name] = self._along(formula)

    def _at(self, name: str, date: int) -> Any:
        source, shift = self.equations.source(name)
        if (date := date + shift) < 0:
            return self.before[source]
        moving = date < self.count and source in self.paths
        return self.paths[source][date] if moving else self.after[source]

    def _along(self, formula: Formula) -> list[float]:
        return [
            self.equations.evaluate(formula, lambda name, t=t: self._at(name, t), f" in period {t}")  # type: ignore[misc]
            for t in range(self.count)
        ]

    def path(self, name: str) -> list[Any]:
        return [self._at(name, date) for date in range(self.count)]

    def gaps(self, means: pd.DataFrame) -> Floats:
        """Given households' means: what each condition comes to at each date."""
        self.paths |= {name: means[name].tolist() for name in self.equations.means}
        for name, formula in self.equations.late.items():
            self.paths[name] = self._along(formula)
        return np.ravel([self._along(formula) for formula in self.equations.conditions.values()])
