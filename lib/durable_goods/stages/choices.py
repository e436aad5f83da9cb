"""Discrete choices: Choose among routes through the period, and Pick a value from a grid."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.stages._kernels import curves
from durable_goods.stages._kernels.curves import WORST
from durable_goods.stages.formulas import Expression, Formula, Index, Points, at, frozen, spread
from durable_goods.stages.stage import Concerns, Flows, Rule, Stage, Step, Tally, as_scale, note
from durable_goods.stages.tables import Arrive, as_grid

if TYPE_CHECKING:
    from durable_goods.stages.panels import Panel
    from durable_goods.stages.period import Period


def in_order(stages: Any, where: str) -> tuple[Stage, ...]:
    """A stage, or lists of them to any depth, as one sequence."""
    if isinstance(stages, (list, tuple)):
        return tuple(stage for each in stages for stage in in_order(each, where))
    if isinstance(stages, Arrive):
        raise ValueError(f"Arrive must be the household's first stage, but is also in {where}")
    if not isinstance(stages, Stage):
        raise ValueError(f"{where} must hold stages, such as Let(...), not {stages!r:.60}")
    return stages.parts()


class Choose(Stage):
    """Take the best of several routes, as in ``Choose(keep=[...], sell=[...], noise=0.05)``.

    Each route is a stage or a list of them, which may be empty. The routes join again at the next
    stage, and the share of households on each is recorded under its name.

    Args:
        noise: The scale σ of an extreme-value taste for each route, in utility: a number, a name
            or a formula. The choice is then worth σ ln Σ exp(W/σ), and its chances are logit. With
            none, a tie goes to the first route. Jacobians need some.
    """

    def __init__(self, *, noise: Expression = 0.0, **routes: Any) -> None:
        if not routes:
            raise ValueError("Choose needs routes, as in Choose(keep=[...], sell=[...])")
        self.label = f"Choose({', '.join(routes)})"
        self.records = tuple(routes)
        self.branches = [in_order(r, f"the route {n!r} of Choose") for n, r in routes.items()]
        self.formulas = (Formula(f"the noise of {self.label}", noise),)

    def routes(self) -> Iterable[tuple[Stage, ...]]:
        return self.branches

    def solve(self, step: Step, points: Points, period: Period) -> Choosing:
        noise = step.evaluate(self.formulas[0], points, period.parameters, as_scale)
        options = [route.solve(points, period) for route in step.next]
        return period.keep(_Branching(step, points, options, noise))

    def walk(self, step: Step, people: Points, panel: Panel) -> None:
        chosen = panel.sample(self.solve(step, people, panel.period))
        for k, (name, route) in enumerate(zip(self.records, step.next, strict=True)):
            panel.record(name, people, chosen == k)
            route.walk(people.take(chosen == k), panel)


class Fanning(Stage):
    """A stage that gives one variable each value of a grid in turn, along a new first axis."""

    def _declare(self, kind: str, grids: dict[str, ArrayLike]) -> None:
        if len(grids) != 1:
            raise ValueError(f"{kind} needs one variable and its grid, but got {list(grids)}")
        self.sets = tuple(grids)
        self.name = self.sets[0]
        self.label = f"{kind}({self.name}=...)"
        self.grid = as_grid(kind, self.name, grids[self.name])
        self.grids = {self.name: self.grid}

    def fan(self, step: Step, points: Points) -> Points:
        def axis() -> tuple[Ints, Floats, Index]:
            place = np.arange(self.grid.size).reshape(-1, *(1,) * len(points.shape))
            return place, frozen(self.grid[place]), (self.grid.size, *points.shape)

        place, value, shape = step.remember("axis", axis, points.shape)
        nodes = {**points.nodes, self.name: (self.grid, place)}
        return Points({**points.values, self.name: value}, nodes, shape, points.allowed)

    def given(self, people: Points, chosen: Ints) -> Points:
        people = people.let(self.name, self.grid[chosen])
        people.nodes = {**people.nodes, self.name: (self.grid, chosen)}
        return people


class Pick(Fanning):
    """Pick the best value of one variable from a grid, as in ``Pick(h=sizes, noise=0.03)``.

    Args:
        noise: The scale σ of an extreme-value taste for each node, as in :class:`Choose`.
        step: The distance between nodes, if they stand for a continuum: a number, or one for each
            node. The choice is then worth σ ln Σ step exp(W/σ), which tends to an integral, so a
            finer grid does not make it more attractive. For sizes from ``np.geomspace``, give the
            step in logs.
    """

    def __init__(
        self, *, noise: Expression = 0.0, step: ArrayLike | None = None, **grid: ArrayLike
    ) -> None:
        self._declare("Pick", grid)
        self.formulas = (Formula(f"the noise of {self.label}", noise),)
        self.step = None if step is None else as_grid("Pick", "step", np.atleast_1d(step))
        if self.step is not None and (
            self.step.min() <= 0 or self.step.size not in (1, self.grid.size)
        ):
            raise ValueError(
                f"the step of {self.label} must be positive: one, or one for each node"
            )

    def solve(self, step: Step, points: Points, period: Period) -> Choosing:
        noise = step.evaluate(self.formulas[0], points, period.parameters, as_scale)
        following = step.next[0].solve(self.fan(step, points), period)
        return period.keep(_Picking(step, points, following, noise, self))

    def walk(self, step: Step, people: Points, panel: Panel) -> None:
        chosen = panel.sample(self.solve(step, people, panel.period))
        step.next[0].walk(self.given(people, chosen), panel)


class Choosing(Rule):
    """A logit. The first axis of ``chances`` runs over the options.

    Attributes:
        changes: How the last ``nudge`` moved the value of each option.
        change: How it moved the choice's: by their mean, as the envelope theorem says.
    """

    changes: Any
    change: Floats

    def decide(self, options: Floats, noise: Floats) -> None:
        shape = options.shape[1:]
        self.value, self.chances, self.noise = np.empty(shape), options, noise
        flat, scale = options.reshape(len(options), -1), spread(noise, shape).ravel()
        curves.logit(flat, scale, self.value.ravel(), np.empty(scale.size))

    def split(self, mass: Floats, tally: Tally) -> Floats:
        """The mass on each option. When values move, chances move by P (dW - dV) / σ."""
        if not tally.tangent:
            self.mass = mass
        elif self.noise.any():
            sensitivity = self.mass / np.where(self.noise > 0, self.noise, np.inf)
            return self.chances * (mass + sensitivity * (self.stacked_changes() - self.change))
        return self.chances * mass

    def stacked_changes(self) -> Floats:
        return self.changes

    def options_lost(self) -> dict[str, Any]:
        raise NotImplementedError

    def lost(self) -> dict[str, Any]:
        return {text: where * (self.value < WORST) for text, where in self.options_lost().items()}

    def inspect(self, concerns: Concerns) -> None:
        for message, where in self.options_lost().items():
            note(concerns, message, np.sum(self.mass * where))


def mean(weights: Floats, values: Floats) -> Floats:
    """The weighted sum over the first axis."""
    if values.ndim < weights.ndim:  # they are the same all along it
        return weights.sum(axis=0) * values
    return np.einsum("k...,k...->...", weights, values)


def _padded(points: Points, *arrays: Floats) -> Index:
    """The arrays' common shape, with at least as many axes as the points."""
    shape = np.broadcast(0, *arrays).shape
    return (1,) * (len(points.shape) - len(shape)) + shape


class _Branching(Choosing):
    def __init__(self, step: Step, points: Points, options: list[Rule], noise: Floats) -> None:
        self.step, self.points, self.options = step, points, options
        self.decide(self._stack([option.value for option in options], noise), noise)

    def _stack(self, arrays: list[Floats], *others: Floats) -> Floats:
        stacked = np.empty((len(arrays), *_padded(self.points, *arrays, *others)))
        for k, array in enumerate(arrays):
            stacked[k] = array
        return stacked

    def nudge(self, flows: Flows) -> Floats:
        self.changes = [option.nudge(flows) for option in self.options]
        self.change = self.chances[0] * self.changes[0]
        for k in range(1, len(self.options)):
            self.change += self.chances[k] * self.changes[k]
        return self.change

    def stacked_changes(self) -> Floats:
        return self._stack(self.changes)

    def push(self, mass: Floats, tally: Tally) -> None:
        masses = self.split(mass, tally)
        for name, option, part in zip(self.step.stage.records, self.options, masses, strict=True):
            if tally.totals is not None:
                tally.totals[name] += part.sum()
            option.push(part, tally)

    def expect(self, record: str | None) -> Floats:
        routes = zip(self.step.stage.records, self.options, self.chances, strict=True)
        parts = [p * (option.expect(record) + (name == record)) for name, option, p in routes]
        return sum(parts[1:], parts[0])

    def options_lost(self) -> dict[str, Any]:
        lost: dict[str, Any] = {}
        for option in self.options:
            for message, where in option.lost().items():
                lost[message] = np.maximum(lost.get(message, 0), where)
        return lost

    def why(self, index: Index) -> str:
        routes = zip(self.step.stage.records, self.options, strict=True)
        return "; ".join(f"on the route {name!r}, {option.why(index)}" for name, option in routes)


class _Picking(Choosing):
    def __init__(
        self, step: Step, points: Points, following: Rule, noise: Floats, pick: Pick
    ) -> None:
        self.step, self.points, self.next, self.pick = step, points, following, pick
        column = pick.grid.reshape(-1, *(1,) * len(points.shape))
        options = spread(following.value, np.broadcast(column, following.value, noise).shape)
        if pick.step is not None:
            options += noise * np.log(pick.step).reshape(-1, *column.shape[1:])
        self.decide(options, noise)

    def nudge(self, flows: Flows) -> Floats:
        self.changes = self.next.nudge(flows)
        self.change = mean(self.chances, self.changes)
        return self.change

    def push(self, mass: Floats, tally: Tally) -> None:
        self.next.push(self.split(mass, tally), tally)

    def expect(self, record: str | None) -> Floats:
        return mean(self.chances, self.next.expect(record))

    def options_lost(self) -> dict[str, Any]:
        return {m: (where + 0 * self.chances).max(axis=0) for m, where in self.next.lost().items()}

    def inspect(self, concerns: Concerns) -> None:
        super().inspect(concerns)
        if self.pick.step is not None:  # a true list of options may well end in a popular one
            top = self.pick.grid.argmax()
            message = (
                f"{{share}} of households take the top of the grid in {self.pick}, "
                f"{self.pick.grid[top]:.6g}. Extend the grid."
            )
            note(concerns, message, np.sum(self.mass * self.chances[top]))

    def why(self, index: Index) -> str:
        least = int(self.pick.grid.argmin())
        name, value = self.pick.name, at(self.pick.grid, (least,))
        return f"no {name} will do: with {name}={value:.6g}, {self.next.why((least, *index))}"
