"""A list of stages linked into a plan, and one period solved on it.

Solvers see only a :class:`Period`: its values, and three linear maps. ``push`` moves masses
forwards, ``expect`` is its transpose, and ``nudge`` is the derivative of this period's values by
next period's.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from durable_goods import checks
from durable_goods.errors import GridWarning, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.stages._kernels.curves import INFEASIBLE, WORST
from durable_goods.stages.chance import Draw, Grow, Shock
from durable_goods.stages.choices import Fanning, Pick
from durable_goods.stages.formulas import Formula, Index, largest, spread, suggestion
from durable_goods.stages.plain import Let
from durable_goods.stages.saving import Save, Saving
from durable_goods.stages.stage import Concerns, Flows, Rule, Stage, Step, Tally
from durable_goods.stages.tables import Arrive, Table, Tabulated, Tabulating

AnyRule = TypeVar("AnyRule", bound=Rule)
_BYTES_PER_POINT = 24  # at each step, for its values, its rule and the masses that pass
_NOTICEABLE = 1e-4  # the share of households at which a concern becomes a warning


def every_stage(stages: tuple[Stage, ...]) -> Iterator[Stage]:
    """The stages, and all those on their routes."""
    for stage in stages:
        yield stage
        for route in stage.routes():
            yield from every_stage(route)


class Plan:
    """The steps of a period. Each solve makes its own, because steps remember their last results.

    Attributes:
        tables: In the order in which they are solved, from the period's end backwards.
        states: The table at the end, whose grids are those of ``Arrive``.
        parameters: Each name that is read but never set, with a formula that reads it.
        size: Roughly the bytes that a solved period takes.
    """

    def __init__(self, arrive: Arrive, stages: tuple[Stage, ...]) -> None:
        self.stages = list(dict.fromkeys(every_stage(stages)))
        self.variables = {*arrive.grids, *(n for s in self.stages for n in (*s.sets, *s.grids))}
        self.records = list(dict.fromkeys(n for stage in self.stages for n in stage.records))
        self.parameters: dict[str, Formula] = {}
        self._arrive, self._grids = arrive, self._gather_grids(arrive)
        self._tables: dict[tuple[Stage, ...], Table] = {}
        self.states = self._table(arrive, arrive.grids, None)
        self.first = self._link(stages)
        self.tables = [self.states, *self._tables.values()]
        for name, reader in self.first.needs.items():
            if name not in arrive.grids:
                raise ValueError(
                    f"{reader} reads {name} on a route where nothing has set it yet. Set it "
                    "earlier, or add it to Arrive. A parameter needs a name that no stage sets."
                )
        self.size = self._measure()

    def _measure(self) -> int:
        starts = [(self.first, self.states), *((t.next, t) for t in self.tables if t.next)]
        visits = [each for step, table in starts for each in _visits(step, math.prod(table.shape))]
        size = _BYTES_PER_POINT * sum(n * (3 if stage.tabulates else 1) for n, stage in visits)
        most, stage = max(visits, key=lambda visit: visit[0])
        hint = " (a Pool before a Pick forgets the states that no longer matter)"
        picks = any(isinstance(each, Pick) for each in self.stages)
        checks.fits_in_memory(f"a period with {most:,} points at {stage}{hint * picks}", 3 * size)
        return size

    def _gather_grids(self, arrive: Arrive) -> dict[str, Floats]:
        """A variable's grid in a table: every node that any stage declares for it."""
        fixed = {arrive.liquid, *(s.name for s in self.stages if isinstance(s, (Shock, Save)))}
        grids = dict(arrive.grids)
        for stage in self.stages:
            for name, grid in stage.grids.items():
                known = grids.setdefault(name, grid)
                if name not in fixed and known is not grid:
                    both = np.union1d(known, grid)
                    both = both[np.append(True, np.diff(both) > 1e-9 * np.abs(both[1:]))]
                    grids[name] = both if both.size > np.unique(known).size else known
        # A variable that is only ever set to plain numbers has those as its grid.
        for name in self.variables - grids.keys():
            setters = [stage for stage in self.stages if name in stage.sets]
            numbers = [s.formulas[0].source for s in setters if isinstance(s, Let)]
            if len(numbers) == len(setters) and all(isinstance(x, float) for x in numbers):
                grids[name] = np.unique(numbers)
        return grids

    def reads(self, formula: Formula, *but: str) -> dict[str, str]:
        """The variables that a formula reads. Its other names are parameters."""
        names = [name for name in formula.names if name not in but]
        for name in names:
            if name not in self.variables and (
                name not in self.parameters or name not in formula.defaults
            ):
                self.parameters[name] = formula
        return {name: formula.label for name in names if name in self.variables}

    def _link(self, stages: tuple[Stage, ...]) -> Step:
        """The first step of these stages. Working backwards finds which variables still matter."""
        if not stages:
            step = Step(self._arrive, [])
            step.table = self.states
            step.needs = dict.fromkeys(self.states.grids, "the next period")
            return step
        stage, rest = stages[0], stages[1:]
        if isinstance(stage, Tabulating):
            if stages not in self._tables:
                self._tables[stages] = self._tabulate(stage, self._link(rest))
            table = self._tables[stages]
            assert table.next is not None
            step = Step(stage, [table.next])
            step.table = table
            step.needs = {n: table.next.needs.get(n, stage.label) for n in table.grids if n != "_"}
            if isinstance(stage, Save):
                del step.needs[stage.name]
        else:
            step = Step(stage, [self._link(route + rest) for route in stage.routes()])
            later = {name: reader for each in step.next for name, reader in each.needs.items()}
            step.needs = {name: later[name] for name in later if name not in stage.sets}
        drawn = [stage.name] if isinstance(stage, Draw) else []
        for formula in stage.formulas:
            step.needs |= self.reads(formula, *drawn)
        return step

    def _tabulate(self, stage: Tabulating, following: Step) -> Table:
        needs = dict.fromkeys(stage.axes, stage.label) | following.needs
        if isinstance(stage, Save):
            needs |= self.reads(stage.utility, "c") | {stage.name: stage.label}
            states, saved = self._arrive.axes, {s.name for s in self.stages if isinstance(s, Save)}
            if stage.name in states and states[-1] not in saved:
                raise ValueError(f"{stage} needs {stage.name} to be the last state in Arrive")
        if isinstance(stage, Shock) and (read := self.reads(stage.matrix)):
            raise ValueError(
                f"{stage.matrix.label} reads the variable {next(iter(read))}, but may read only "
                "parameters. For chances that depend on states, use Draw."
            )
        grids = self._grids | stage.grids
        for name, reader in needs.items():
            if name not in grids and name in (*stage.sets, *stage.axes):
                raise ValueError(
                    f"{stage} needs a grid for {name}, such as one in Arrive. "
                    + suggestion(name, grids)
                )
            if name not in grids:
                raise ValueError(
                    f"{reader} reads {name}, which has no grid, and {stage} keeps only variables "
                    f"that have one. Use {name} before that stage, or work it out from the states "
                    f"where it is needed, or give it a grid with Pool({name}=...)."
                )
        liquids = [s.liquid for s in (self._arrive, *self.stages) if isinstance(s, Tabulating)]
        liquid = stage.liquid or next((name for name in liquids if name in needs), "_")
        order = [name for name in grids if name in needs and name != liquid]
        axes = {name: grids[name] for name in order} | {liquid: grids.get(liquid, np.arange(2.0))}
        return self._table(stage, axes, following)

    def _table(self, stage: Stage, grids: dict[str, Floats], following: Step | None) -> Table:
        size = math.prod(grid.size for grid in grids.values())
        what = f"the table of {', '.join(grids)} at {stage}, with {size:,} points,"
        checks.fits_in_memory(what, 3 * _BYTES_PER_POINT * size)
        return Table(stage, grids, following)

    @property
    def grows(self) -> bool:
        return any(isinstance(stage, Grow) for stage in self.stages)

    def most_passes(self, counts: Callable[[Stage], bool]) -> int:
        """The most stages of some kind that one household can pass within a period."""

        def passes(step: Step) -> int:
            return counts(step.stage) + max(map(passes, step.next), default=0)

        return passes(self.first)


def _visits(step: Step, points: int) -> Iterator[tuple[int, Stage]]:
    """The number of points at each step from here to the next tables."""
    points *= step.stage.grid.size if isinstance(step.stage, Fanning) else 1
    yield points, step.stage
    for each in [] if step.stage.tabulates else step.next:
        yield from _visits(each, points)


class Period:
    """One period solved backwards, at given parameters, from the value of arriving in the next."""

    def __init__(self, plan: Plan, parameters: dict[str, Any], next_value: Floats) -> None:
        self.plan, self.parameters = plan, parameters
        self.rules: list[Rule] = []
        self.end = Tabulated(plan.states, None, next_value)
        self.tables = {plan.states: self.end}
        with np.errstate(all="ignore"):  # results are checked instead, with the state at fault
            for table in plan.tables[1:]:
                self.tables[table] = table.stage.fill(table, self)  # type: ignore[attr-defined]
            self.first = plan.first.solve(plan.states.points, self)
        self.value = spread(self.first.value, plan.states.shape)
        if self.value.min() < WORST:
            self.value[self.value < WORST] = INFEASIBLE
        self._inner = [(each, each.rule) for each in self.tables.values() if each.rule]

    def keep(self, rule: AnyRule) -> AnyRule:
        """List a rule that may be wanted for more than the three maps."""
        self.rules.append(rule)
        return rule

    def push(self, mass: Floats, tally: Tally) -> Floats:
        """The masses that arrive next period."""
        for tabulated in self.tables.values():
            tabulated.inflow = np.zeros(tabulated.values.shape)
        self.first.push(mass, tally)
        for tabulated, rule in reversed(self._inner):
            if not tally.tangent:
                tabulated.mass = tabulated.inflow
            rule.push(tabulated.inflow.reshape(tabulated.table.shape), tally)
        return self.end.inflow.reshape(mass.shape)

    def expect(self, later: Floats, record: str | None = None) -> Floats:
        """What each state expects of a function of next period's state, plus a record in this."""
        self.end.carried = self.end.as_rows(later)
        for tabulated, rule in self._inner:
            tabulated.carried = tabulated.as_rows(rule.expect(record))
        return spread(self.first.expect(record), self.value.shape)

    def nudge(self, change: Floats, flows: Flows | None = None) -> Floats:
        """The change in values from a small one in next period's, and from any extra utility."""
        flows = flows or {}
        self.end.carried = self.end.as_rows(change)
        for tabulated, rule in self._inner:
            tabulated.carried = tabulated.as_rows(rule.nudge(flows))
        change = self.first.nudge(flows)
        return change if change.shape == self.value.shape else spread(change, self.value.shape)

    def advance(self, mass: Floats) -> tuple[Floats, Floats]:
        """Next period's masses, and this period's means in the order of the plan's records."""
        tally = Tally(self.plan.records)
        mass = self.push(mass, tally)
        return mass, np.fromiter((tally.totals or {}).values(), float)

    def lighten(self) -> None:
        """Let go of the knots, which only ``nudge`` needs. Paths hold many periods at once."""
        for tabulated in self.tables.values():
            tabulated.endogenous, tabulated.known_slopes = (), None
        for rule in self.rules:
            if isinstance(rule, Saving):
                rule.solved = ()

    def is_feasible(self, mass: Floats) -> bool:
        return bool(np.vdot(mass, self.value) > WORST)

    def require_feasible(
        self, mass: Floats, when: str, later: Iterable[tuple[Period, str]] = ()
    ) -> None:
        """Refuse households that can do nothing, and trace the cause through ``later`` periods."""
        if self.is_feasible(mass):
            return
        message, index = self.stranded(largest(mass * (self.value < WORST)), when)
        cause = ""
        for period, then in later:
            if index is None:
                break
            cause, index = period.stranded(index, then)
        raise ValueError(message + f" The root of it is that {cause}" * bool(cause))

    def stranded(self, index: Index, when: str) -> tuple[str, Index | None]:
        """Why a state has no feasible choice, and next period's state if the cause lies there."""
        alone = Period(self.plan, self.parameters, np.zeros(self.value.shape))
        period = alone if alone.value[index] < WORST else self
        state, reason = self.plan.states.points.describe(index), period.first.why(index)
        message = f"a household that arrives{when} with {state} has no feasible choice: {reason}."
        return message, period.end.blamed

    def inspect(self, concerns: Concerns) -> Concerns:
        """After a ``push``, add any signs that a grid is shaping the result."""
        for rule in self.rules:
            rule.inspect(concerns)
        return concerns


def warn_of(concerns: Concerns, lead: str = "") -> None:
    """Give a warning for each concern that touches enough households."""
    for message, share in concerns.items():
        if share > _NOTICEABLE:
            warn(message.format(share=f"{lead}{100 * share:.3g}%"), GridWarning)
