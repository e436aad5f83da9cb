"""The stages in which nothing is chosen or drawn: Let, Utility, Discount, Require and Record."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.arrays import Bools, Floats
from durable_goods.stages._kernels.curves import INFEASIBLE, WORST
from durable_goods.stages.formulas import Expression, Formula, Index, Points, at, largest, spread
from durable_goods.stages.stage import (
    Flows,
    Rule,
    Stage,
    Step,
    Tally,
    as_array,
    as_numbers,
    as_scale,
    refuse,
)

if TYPE_CHECKING:
    from durable_goods.stages.panels import Panel
    from durable_goods.stages.period import Period

_PER_CENT = 10  # a growing family may lift a discount factor above one, but not this far


class Let(Stage):
    """Give variables new values, as in ``Let(cash=lambda a, e, r: (1 + r) * a + e)``.

    Each value is a formula, a name or a number. Several are set in the order written, so a later
    one sees the earlier ones. Nothing is put on a grid, so the stage is exact.
    """

    def __init__(self, **variables: Expression) -> None:
        if not variables:
            raise ValueError("Let needs a variable to set, as in Let(h=0.0)")
        self.label = f"Let({', '.join(f'{name}=...' for name in variables)})"
        self.sets = tuple(variables)
        self.formulas = tuple(Formula(f"Let({n}=...)", each) for n, each in variables.items())
        self._parts = [Let(**{n: v}) for n, v in variables.items()] if len(variables) > 1 else []

    def parts(self) -> tuple[Stage, ...]:
        return tuple(self._parts) or (self,)

    def _move(self, step: Step, points: Points, period: Period) -> Points:
        value = step.evaluate(self.formulas[0], points, period.parameters, as_numbers)
        return points.let(self.sets[0], value)

    def solve(self, step: Step, points: Points, period: Period) -> Rule:
        return step.next[0].solve(self._move(step, points, period), period)

    def walk(self, step: Step, people: Points, panel: Panel) -> None:
        step.next[0].walk(self._move(step, people, panel.period), panel)


class Utility(Stage):
    """Add to the household's value, as in ``Utility(lambda hassle: -hassle)``.

    Minus infinity rules a point out. The utility of consumption belongs in :class:`Save`.
    """

    def __init__(self, formula: Expression) -> None:
        self.label = "Utility(...)"
        self.formulas = (Formula(self.label, formula),)
        if self.formulas[0].names:
            self.label = self.formulas[0].label = f"Utility({', '.join(self.formulas[0].names)})"

    def solve(self, step: Step, points: Points, period: Period) -> Rule:
        flow = step.evaluate(self.formulas[0], points, period.parameters, as_utility)
        following = step.next[0].solve(points, period)
        return period.keep(Enjoying(step, points, following, following.value + flow))


def as_utility(formula: Formula, result: Any, points: Points) -> Floats:
    """A utility, with minus infinity made infeasible."""
    flow = as_numbers(formula, result, points)
    refuse(formula, flow, flow == np.inf, points, "If it cannot arise, Require it away first.")
    return np.where((flow < WORST) | (flow == np.inf), INFEASIBLE, flow)


class Enjoying(Rule):
    def nudge(self, flows: Flows) -> Floats:
        change = self.next.nudge(flows)
        return change + flows[self] if self in flows else change

    def why(self, index: Index) -> str:
        if at(self.next.value, index) < WORST:
            return self.next.why(index)
        return f"{self.step.stage} is minus infinity"


class Discount(Stage):
    """Multiply the value of all that follows, as in ``Discount("beta")``.

    For a risk of death, use ``Discount(lambda beta, survival: beta * survival)``. No household is
    removed, so means are over survivors.
    """

    def __init__(self, factor: Expression) -> None:
        self.label = f"Discount({factor!r})" if isinstance(factor, str) else "Discount(...)"
        self.formulas = (Formula(self.label, factor),)

    def solve(self, step: Step, points: Points, period: Period) -> Rule:
        factor = step.evaluate(self.formulas[0], points, period.parameters, _as_discount)
        return _Discounting(step, points, step.next[0].solve(points, period), factor)


def _as_discount(formula: Formula, result: Any, points: Points) -> Floats:
    factor = as_scale(formula, result, points)
    if (index := points.first(factor > _PER_CENT)) is not None:
        warn(
            f"{formula.label} is {at(factor, index):.6g}, which looks like per cent. Write 0.95 "
            "for 95%.",
            InputWarning,
        )
    return factor


class _Discounting(Rule):
    def __init__(self, step: Step, points: Points, following: Rule, factor: Floats) -> None:
        super().__init__(step, points, following, factor * following.value)
        self.factor = factor

    def nudge(self, flows: Flows) -> Floats:
        return self.factor * self.next.nudge(flows)


class Require(Stage):
    """Rule out the points at which a condition is false, as in ``Require(lambda h: h > 0)``.

    Later formulas may be NaN at those points. Do not write a borrowing limit this way, because it
    would move in jumps from node to node. Make the state the distance above the limit instead.
    """

    def __init__(self, condition: Expression) -> None:
        self.formulas = (Formula("Require(...)", condition),)
        self.label = self.formulas[0].label = f"Require({', '.join(self.formulas[0].names)})"

    def solve(self, step: Step, points: Points, period: Period) -> Rule:
        holds, allowed = step.evaluate(self.formulas[0], points, period.parameters, _as_condition)
        inside = Points(points.values, points.nodes, points.shape, allowed)
        return _Requiring(step, points, step.next[0].solve(inside, period), holds)


def _as_condition(formula: Formula, result: Any, points: Points) -> tuple[Bools, Bools]:
    truth = as_numbers(formula, result, points)
    refuse(formula, truth, (truth != 0) & (truth != 1), points, "It must be true or false.")
    holds = truth == 1
    return holds, holds if points.allowed is None else holds & points.allowed


class _Requiring(Rule):
    def __init__(self, step: Step, points: Points, following: Rule, holds: Bools) -> None:
        super().__init__(step, points, following, np.where(holds, following.value, INFEASIBLE))
        self.holds = holds

    def lost(self) -> dict[str, Any]:
        return {message: where * self.holds for message, where in self.next.lost().items()}

    def why(self, index: Index) -> str:
        return self.next.why(index) if at(self.holds, index) else f"{self.step.stage} is false"


class Record(Stage):
    """Name outcomes to add up over households, as in ``Record(debt=lambda a: np.maximum(-a, 0))``.

    Each is a formula, a name or a number. Records of one name add up, and a household that passes
    none of them counts as zero.
    """

    def __init__(self, **outcomes: Expression) -> None:
        if not outcomes:
            raise ValueError('Record needs an outcome to record, as in Record(assets="a")')
        self.label = f"Record({', '.join(f'{name}=...' for name in outcomes)})"
        self.records = tuple(outcomes)
        self.formulas = tuple(Formula(f"Record({n}=...)", each) for n, each in outcomes.items())

    def solve(self, step: Step, points: Points, period: Period) -> Rule:
        rule = _Recording(step, points, step.next[0].solve(points, period), period.parameters)
        return period.keep(rule)

    def walk(self, step: Step, people: Points, panel: Panel) -> None:
        for name, formula in zip(self.records, self.formulas, strict=True):
            outcome = step.evaluate(formula, people, panel.period.parameters, as_numbers)
            panel.record(name, people, outcome)
        step.next[0].walk(people, panel)


def _as_outcome(formula: Formula, result: Any, points: Points) -> tuple[Floats, Bools | None]:
    """An outcome may be undefined where there are no households, so only note where it is."""
    outcome = spread(as_array(formula, result, points), points.shape)
    if math.isfinite(np.vdot(outcome, outcome)):
        return outcome, None
    finite = np.isfinite(outcome)
    return np.where(finite, outcome, 0.0), ~finite


class _Recording(Rule):
    def __init__(self, step: Step, points: Points, following: Rule, parameters: dict) -> None:
        super().__init__(step, points, following, following.value)
        self.parameters = parameters
        self._outcomes: dict[str, tuple[Floats, Bools | None]] = {}

    def outcomes(self) -> dict[str, tuple[Floats, Bools | None]]:
        if not self._outcomes:
            stage, evaluate = self.step.stage, self.step.evaluate
            with np.errstate(all="ignore"):
                for name, formula in zip(stage.records, stage.formulas, strict=True):
                    self._outcomes[name] = evaluate(
                        formula, self.points, self.parameters, _as_outcome
                    )
        return self._outcomes

    def recorded(self, name: str) -> Floats | None:
        return self.outcomes()[name][0] if name in self.step.stage.records else None

    def push(self, mass: Floats, tally: Tally) -> None:
        if tally.totals is not None:
            for name, (outcome, undefined) in self.outcomes().items():
                tally.totals[name] += np.vdot(mass, outcome)
                if undefined is not None and not tally.tangent and mass[undefined].sum() > 1e-9:
                    state = self.points.describe(largest(mass * undefined))
                    raise ValueError(
                        f"Record({name}=...) is NaN or infinite at {state}, where there are "
                        "households. Give it a value there with np.where."
                    )
        if not tally.tangent:
            self.mass = mass
        self.next.push(mass, tally)

    def expect(self, record: str | None) -> Floats:
        outcome = None if record is None else self.recorded(record)
        return self.next.expect(record) if outcome is None else self.next.expect(record) + outcome
