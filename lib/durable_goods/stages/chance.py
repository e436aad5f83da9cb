"""What nature decides: a Draw, a Markov Shock, and permanent income that may Grow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.markov import MarkovChain
from durable_goods.stages._kernels.curves import WORST
from durable_goods.stages.choices import Fanning, mean
from durable_goods.stages.formulas import Expression, Formula, Index, Points, at, largest, spread
from durable_goods.stages.stage import Flows, Rule, Step, Tally, as_numbers, as_scale, refuse
from durable_goods.stages.tables import Table, Tabulated, Tabulating, lottery

if TYPE_CHECKING:
    from durable_goods.stages.panels import Panel
    from durable_goods.stages.period import Period

_SUM_TOLERANCE = 1e-6


class Draw(Fanning):
    """Let nature draw a variable from a grid, as in ``Draw([0.9, 0.1], broken=[0, 1])``.

    Args:
        chance: The chance of each node: a list, the name of a parameter that holds one, or a
            formula. The formula may read the states, and either gives a list, as in
            ``lambda p: [1 - p, p]``, or reads the drawn variable, as in
            ``lambda broken, p: np.where(broken, p, 1 - p)``. That is the new value. For a state's
            chances to depend on its old one, copy that first, as in ``Let(old="job")``.
    """

    def __init__(self, chance: Expression | ArrayLike, /, **grid: ArrayLike) -> None:
        self._declare("Draw", grid)
        self.formulas = (Formula(f"the chance in {self.label}", chance, table=True),)

    def _as_chances(self, formula: Formula, result: Any, points: Points) -> Floats:
        size, ones = self.grid.size, (1,) * (len(points.shape) - 1)
        reads_variables = any(name in points.values for name in formula.names)
        if isinstance(result, (list, tuple)) or (np.ndim(result) and not reads_variables):
            if len(result) != size:
                raise ValueError(f"{formula.label} has {len(result)} entries for {size} nodes")
            entries = [as_scale(formula, entry, points) for entry in result]
            shape = np.broadcast_shapes((1, *ones), *(entry.shape for entry in entries))
            if shape[0] > 1:
                raise ValueError(
                    f"{formula.label} may give a list or read {self.name}, not both. Here "
                    f"{self.name} is the value being drawn. To read the one before it, put "
                    f'Let(old="{self.name}") first, and read old.'
                )
            chances = np.concatenate([spread(entry, shape) for entry in entries])
        else:
            chances = as_scale(formula, result, points) * np.ones((size, *ones))
        total = chances.sum(axis=0)
        if (index := points.first(np.abs(total - 1) > _SUM_TOLERANCE)) is not None:
            read = {n: points.values[n] for n in formula.names if n in points.values}
            state = Points({n: v for n, v in read.items() if n != self.name}, {}, points.shape)
            place = f" at {state.describe(index)}" if state.values else ""
            raise ValueError(
                f"the chances in {self.label} must sum to one, not {at(total, index):.8g}{place}"
            )
        return chances / np.where(total > 0, total, 1.0)

    def chances(self, step: Step, fanned: Points, period: Period) -> Floats:
        return step.evaluate(self.formulas[0], fanned, period.parameters, self._as_chances)

    def solve(self, step: Step, points: Points, period: Period) -> Rule:
        fanned = self.fan(step, points)
        chances = self.chances(step, fanned, period)
        return _Averaging(step, fanned, step.next[0].solve(fanned, period), chances, chances)

    def draw(self, step: Step, people: Points, panel: Panel) -> Points:
        chances = self.chances(step, self.fan(step, people), panel.period)
        return self.given(people, panel.draw(chances, people))

    def walk(self, step: Step, people: Points, panel: Panel) -> None:
        step.next[0].walk(self.draw(step, people, panel), panel)


class _Averaging(Rule):
    """Masses divide by ``chances`` along the first axis, and values come back with ``weights``."""

    def __init__(
        self, step: Step, fanned: Points, following: Rule, chances: Floats, weights: Floats
    ) -> None:
        super().__init__(step, fanned, following, mean(weights, following.value))
        self.chances, self.weights = chances, weights

    def nudge(self, flows: Flows) -> Floats:
        return mean(self.weights, self.next.nudge(flows))

    def push(self, mass: Floats, tally: Tally) -> None:
        self.next.push(self.chances * mass, tally)

    def expect(self, record: str | None) -> Floats:
        return mean(self.chances, self.next.expect(record))

    def lost(self) -> dict[str, Any]:
        possible = self.chances > 0
        return {m: (where * possible).max(axis=0) for m, where in self.next.lost().items()}

    def why(self, index: Index) -> str:
        worth = self.weights * self.next.value
        worst = (min(range(len(worth)), key=lambda k: at(worth, (k, *index))), *index)
        name = self.step.stage.sets[0]
        drawn = f"if it draws {name}={at(self.points.values[name], worst):.6g}, "
        return ("" if name.startswith("_") else drawn) + self.next.why(worst)


class Grow(Draw):
    """Multiply permanent income by a factor, in a household that counts everything in units of it.

    If doubling income and wealth doubles every choice, permanent income need not be a state. When
    it grows by G, the stocks that the household holds are divided by G, and the value of what
    follows is multiplied by G to the power ``degree``::

        Grow(chances, psi=nodes, by=lambda psi, g: (1 + g) * psi,
             divide=["a"], degree=lambda rho: 1 - rho)

    Put it straight after ``Arrive``, where it is exact. Every outcome is then a ratio to this
    period's permanent income. With log utility the degree is 0, and values leave out the utility of
    permanent income itself, which no choice affects.

    Args:
        chance: As in :class:`Draw`. Leave it and the grid out if growth is certain.
        by: The factor G. The default is the drawn variable.
        divide: The variables that are in units of permanent income.
        degree: The degree to which utility is homogeneous: 1 - ρ for risk aversion ρ.
        weigh: By default every household counts once in means and quantiles, so a mean is an
            average of ratios. If true, each counts by its permanent income, so a mean is the ratio
            of an aggregate to aggregate permanent income, which is what a market needs. Expected
            growth must then be the same for all. Simulated panels are never weighted.
    """

    def __init__(
        self,
        chance: Any = None,
        /,
        *,
        divide: str | Sequence[str],
        degree: Expression,
        by: Expression | None = None,
        weigh: bool = False,
        **grid: ArrayLike,
    ) -> None:
        if chance is None and (grid or by is None):
            raise ValueError("Grow needs chances and a grid, or else a certain factor as by=")
        self._declare("Grow", {"_certain": [1.0]} if chance is None else grid)
        self.label = "Grow(...)" if chance is None else self.label
        self.divide, self.weigh = (divide,) if isinstance(divide, str) else tuple(divide), weigh
        self.sets = (self.name, *self.divide)
        self.formulas = (
            Formula(f"the chance in {self.label}", [1.0] if chance is None else chance, table=True),
            Formula(f"the factor in {self.label}", self.name if by is None else by),
            Formula(f"the degree in {self.label}", degree),
            *(Formula(f"divide in {self.label}", name) for name in self.divide),
        )

    def _grow(self, step: Step, points: Points, period: Period) -> tuple[Points, Floats]:
        factor = step.evaluate(self.formulas[1], points, period.parameters, _as_factor)
        for name in self.divide:
            old = points.values[name]
            points = points.let(name, step.remember(name, lambda x=old: x / factor, old, factor))  # type: ignore[misc]
        return points, factor

    def solve(self, step: Step, points: Points, period: Period) -> Rule:
        fanned = self.fan(step, points)
        chances = self.chances(step, fanned, period)
        degree = step.evaluate(self.formulas[2], fanned, period.parameters, as_numbers)
        grown, factor = self._grow(step, fanned, period)
        weights = chances * factor**degree
        if self.weigh:
            expected = (chances * factor).sum(axis=0)
            if np.ptp(expected) > 1e-9:
                raise ValueError(
                    f"{self.label} can weigh households by income only if all of them expect the "
                    "same growth. Drop weigh, and simulate a panel for aggregates."
                )
            chances = chances * factor / expected
        return _Averaging(step, fanned, step.next[0].solve(grown, period), chances, weights)

    def walk(self, step: Step, people: Points, panel: Panel) -> None:
        people, factor = self._grow(step, self.draw(step, people, panel), panel.period)
        panel.grow(people, factor)
        step.next[0].walk(people, panel)


def _as_factor(formula: Formula, result: Any, points: Points) -> Floats:
    factor = as_scale(formula, result, points)
    refuse(formula, factor, factor == 0, points, "It must be positive: 1.02 is growth of 2%.")
    return np.where(factor > 0, factor, 1.0)


class Shock(Tabulating):
    """Move a state by a Markov chain, as in ``Shock("e", [[0.9, 0.1], [0.1, 0.9]])``.

    Args:
        name: The state.
        matrix: Row ``i`` holds the chances of each next node, from node ``i`` of the state's grid.
            It may be an array, a ``MarkovChain``, the name of a parameter that holds either, or a
            formula in parameters, such as ``lambda loss, find: [[1 - loss, loss], [find, 1 -
            find]]``. For chances that depend on other states, use :class:`Draw`.
    """

    def __init__(self, name: str, matrix: Expression | ArrayLike | MarkovChain) -> None:
        if not isinstance(name, str):
            raise ValueError('Shock needs the name of a state first, as in Shock("e", matrix)')
        self.name, self.label = name, f"Shock({name!r})"
        self.axes = self.sets = (name,)
        source = matrix.transition if isinstance(matrix, MarkovChain) else matrix
        self.matrix = Formula(f"the matrix of {self.label}", source, table=True)

    def _chain(self, table: Table, period: Period) -> Floats:
        def check(formula: Formula, result: Any, _: Points) -> Floats:
            given = result.transition if isinstance(result, MarkovChain) else result
            matrix, grid = checks.array(formula.label, given, None), table.grids[self.name]
            if matrix.shape != (grid.size, grid.size):
                raise ValueError(
                    f"{formula.label} must have a row and a column for each of the {grid.size} "
                    f"nodes of {self.name}, but has shape {matrix.shape}"
                )
            sums = matrix.sum(axis=1)
            row = largest(np.abs(sums - 1) + (matrix < 0).any(axis=1))[0]
            if abs(sums[row] - 1) > _SUM_TOLERANCE or matrix.min() < 0:
                turned = bool(matrix.min() >= 0 and np.allclose(matrix.sum(axis=0), 1))
                raise ValueError(
                    f"each row of {formula.label} must hold chances that sum to one, but the row "
                    f"for {self.name}={grid[row]:.6g} is {matrix[row].round(8).tolist()}, which "
                    f"sums to {sums[row]:.8g}." + " Its columns do: transpose it." * turned
                )
            return matrix / sums[:, None]

        assert table.next is not None
        return table.next.evaluate(self.matrix, table.points, period.parameters, check)

    def fill(self, table: Table, period: Period) -> Tabulated:
        assert table.next is not None
        following = table.next.solve(table.points, period)
        rule = _Moving(table, self.name, following, self._chain(table, period))
        return Tabulated(table, rule, rule.value)

    def walk(self, step: Step, people: Points, panel: Panel) -> None:
        grid, known = step.table.grids[self.name], people.nodes.get(self.name)
        on_grid = known is not None and known[0] is grid
        pairs = (
            [(known[1], 1.0)] if known and on_grid else lottery(grid, people.values[self.name])[0]
        )
        matrix = self._chain(step.table, panel.period)
        chances: Any = sum(weight * matrix.T[:, np.atleast_1d(node)] for node, weight in pairs)
        drawn = panel.draw(chances, people)
        people = people.let(self.name, grid[drawn])
        people.nodes = {**people.nodes, self.name: (grid, drawn)}
        step.next[0].walk(people, panel)


class _Moving(Rule):
    """Values come back through the matrix, and masses go on through its transpose."""

    def __init__(self, table: Table, name: str, following: Rule, matrix: Floats) -> None:
        self.table, self.name, self.next, self.matrix = table, name, following, matrix
        self.axis = list(table.grids).index(name)
        self.blocks = (math.prod(table.shape[: self.axis]), len(matrix), -1)
        self.value = self._times(matrix, following.value)

    def _times(self, matrix: Floats, array: Floats) -> Floats:
        shape = self.table.shape
        whole = array if array.shape == shape else spread(array, shape)
        if self.axis == 0:  # the usual case, which is one product
            return matrix.dot(whole.reshape(len(matrix), -1)).reshape(shape)
        return (matrix @ whole.reshape(self.blocks)).reshape(shape)

    def nudge(self, flows: Flows) -> Floats:
        return self._times(self.matrix, self.next.nudge(flows))

    def push(self, mass: Floats, tally: Tally) -> None:
        self.next.push(self._times(self.matrix.T, mass), tally)

    def expect(self, record: str | None) -> Floats:
        return self._times(self.matrix, self.next.expect(record))

    def lost(self) -> dict[str, Any]:
        return {m: self._times(self.matrix, 1.0 * w) > 0 for m, w in self.next.lost().items()}

    def why(self, index: Index) -> str:
        for node in np.flatnonzero(self.matrix[index[self.axis]]):
            moved = (*index[: self.axis], int(node), *index[self.axis + 1 :])
            if at(self.next.value, moved) < WORST:
                break
        return self.next.why(moved)
