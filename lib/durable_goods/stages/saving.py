"""The one continuous choice: Save, by the endogenous grid method with an upper envelope."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.stages._kernels import envelope
from durable_goods.stages._kernels.curves import ROUNDING, WORST
from durable_goods.stages._kernels.utility import UtilityTable, tabulate
from durable_goods.stages.formulas import (
    Expression,
    Formula,
    Index,
    Points,
    frozen,
    spread,
    summed_to,
)
from durable_goods.stages.stage import (
    Concerns,
    Flows,
    Step,
    Tally,
    as_array,
    as_numbers,
    note,
    refuse,
)
from durable_goods.stages.tables import Reading, Rows, Table, Tabulated, Tabulating, as_grid

if TYPE_CHECKING:
    from durable_goods.stages.panels import Panel
    from durable_goods.stages.period import Period

CHEQUE = "_cheque"
"""The hidden parameter that adds to every household's cash, to measure MPCs."""


class Save(Tabulating):
    """Divide cash between consumption ``c`` and a liquid state, so that c + state = cash.

    For instance ``Save("a", cash=lambda a, e, r: (1 + r) * a + e, utility=lambda c: np.log(c))``.
    The bottom of the state's grid is the borrowing limit. Consumption is recorded as ``c``, but
    later stages cannot read it. Discrete choices may make the value of saving far from concave: all
    local optima are compared.

    Args:
        name: The state, which is usually the last in ``Arrive``.
        cash: What there is to divide: a formula, a name or a number.
        utility: A formula in ``c``, rising and strictly concave. It may read parameters, and
            variables that have a grid. It is tabulated, which is exact if marginal utility is a
            power of ``c``. Otherwise marginal utility is off by up to about 0.1% for each unit of
            relative risk aversion. Take a subsistence level out of ``cash``.
        grid: The state's grid, if it is not in ``Arrive``.
    """

    def __init__(
        self, name: str, cash: Expression, utility: Expression, *, grid: ArrayLike | None = None
    ) -> None:
        if not isinstance(name, str):
            raise ValueError('Save needs the name of a state first, as in Save("a", cash=...)')
        self.name = self.liquid = name
        self.label, self.sets, self.records = f"Save({name!r})", (name,), ("c",)
        self.grids = {} if grid is None else {name: as_grid("Save", name, grid, liquid=True)}
        self.formulas = (Formula(f"the cash in {self.label}", cash),)
        self.utility = Formula(f"the utility in {self.label}", utility)
        if "c" not in self.utility.names:
            raise ValueError(f"{self.utility.label} must take consumption, as an argument named c")
        if name in self.utility.names:
            raise ValueError(
                f"{self.utility.label} cannot read {name}, which is being chosen. Put the utility "
                f"of {name} in a Utility stage after it."
            )

    def _tabulate(self, table: Table, period: Period) -> tuple[UtilityTable, Ints, Points]:
        """The utility for each combination of the states that it reads, and which each row has."""
        formula, parameters = self.utility, period.parameters
        names = [name for name in formula.names if name != "c" and name not in table.grids]
        given = {name: parameters.get(name, formula.defaults.get(name)) for name in names}

        def cases() -> tuple[Points, Ints]:
            read = [name for name in table.others if name in formula.names]
            points = Points.on({name: table.grids[name] for name in read} | {"_": np.zeros(1)})
            kinds = np.zeros((*table.shape[:-1], 1), np.int64)
            for name in read:
                kinds = kinds * table.grids[name].size + table.points.nodes[name][1]
            return points, kinds.ravel()

        def utility(c: Any) -> Any:
            known = given | points.values | {"c": frozen(c)}
            result = formula(*(known[name] for name in formula.names))
            try:
                level = np.asarray(result).astype(c.dtype, casting="same_kind")
                return np.broadcast_to(level, (*points.shape[:-1], c.size)).reshape(-1, c.size)
            except (TypeError, ValueError):
                raise ValueError(
                    f"{formula.label} must give one real number for each c, not {result!r:.60}"
                ) from None

        step, span = table.next, table.grid[-1] - table.grid[0]
        assert step is not None
        points, kinds = step.remember("cases", cases)
        tabulated = step.remember("utility", lambda: tabulate(utility, span), *given.values())
        return tabulated, kinds, points

    def solve(self, step: Step, points: Points, period: Period) -> Saving:
        cash = step.evaluate(self.formulas[0], points, period.parameters, _as_cash)
        if CHEQUE in period.parameters:
            cash = cash + period.parameters[CHEQUE]
        rows, tabulated = Rows.of(step, points, cash), period.tables[step.table]
        if not tabulated.endogenous:
            # At each node of saving, u′(c) = W′ gives the cash at which that node is chosen.
            utility, kinds, cases = self._tabulate(step.table, period)
            knots = np.empty((len(kinds), 4, step.table.grid.size))
            curve = step.table.grid, tabulated.values, tabulated.slopes
            solved = (*curve, utility.table, utility.cells, utility.start, kinds, knots)
            envelope.find_knots(*solved)
            tabulated.endogenous = solved, utility, kinds, cases
        solved, utility, kinds, cases = tabulated.endogenous
        if utility.faults:
            step.remember(
                "faults", lambda: self._refuse(points, rows, utility, kinds, cases), rows, utility
            )
        whole = rows.flat(spread(cash, rows.shape))
        return period.keep(Saving(step, points, tabulated, rows, whole, solved))

    def _refuse(
        self, points: Points, rows: Rows, utility: UtilityTable, kinds: Ints, cases: Points
    ) -> None:
        """A utility may make no sense at states that cannot reach it, such as owning no house."""
        faulty = np.isin(kinds[rows.rows], list(utility.faults)) & (rows.weights > 0)
        reached = np.repeat(faulty.any(axis=1), np.prod(rows.shape) // len(faulty))
        if (index := points.first(reached.reshape(rows.shape))) is not None:
            r = rows.find(index)[0]
            kind = kinds[rows.rows[r, faulty[r].argmax()]]
            fault, c = utility.faults[kind]
            state = cases.describe(tuple(map(int, np.unravel_index(kind, cases.shape))))
            raise ValueError(
                f"{self.utility.label} {fault} at c={c:.3g}{', ' * bool(state)}{state}. It must be "
                "rising and strictly concave wherever a Require does not rule it out. For risk "
                "aversion 1, use np.log."
            )

    def walk(self, step: Step, people: Points, panel: Panel) -> None:
        rule = self.solve(step, people, panel.period)
        panel.check(rule)
        panel.record("c", people, rule.consumption)
        saved = (rule.cash - rule.where.flat(rule.consumption)).reshape(rule.where.shape)
        grid = step.table.grid  # rounding must not take a household below its limit
        saved = np.where(saved < grid[0] + ROUNDING * (grid[1] - grid[0]), grid[0], saved)
        step.next[0].walk(people.let(self.name, spread(saved, people.shape)), panel)


def _as_cash(formula: Formula, result: Any, points: Points) -> Floats:
    cash = as_array(formula, result, points)
    if math.isfinite(np.vdot(cash, cash)):
        return cash
    cash = as_numbers(formula, cash, points)
    refuse(formula, cash, cash == np.inf, points, "It must be finite.")
    return np.where(np.isfinite(cash), cash, WORST)


class Saving(Reading):
    """Backwards, the best u(cash - q) + W(q) at each point's exact cash. Forwards, a lottery."""

    move_taps: tuple[Ints, Floats] | None = None

    def __init__(
        self,
        step: Step,
        points: Points,
        tabulated: Tabulated,
        rows: Rows,
        cash: Floats,
        solved: Any,
    ) -> None:
        super().__init__(step, points, tabulated, rows)
        self.cash, self.solved = cash, solved
        # At each point's cash, read saving off the knots, and keep the best of any rivals.
        shape, found = (rows.rows.shape[1], *cash.shape), np.zeros((2, *cash.shape))
        self.node, self.share = np.empty(shape, np.uint32), np.empty(shape)
        places = rows.rows, rows.weights, cash, self.node, self.share, found
        envelope.choose_saving(*(solved + places))
        value, self.consumption = found.reshape(2, *rows.shape)
        self.settle(value)

    def _response(self, of_value: bool) -> tuple[Ints, Floats]:
        taps = self.blank_taps()
        places = self.where.rows, self.cash, self.node, self.share, of_value, taps
        envelope.respond(*(self.solved + places))
        return self.linearised(taps, self.share if of_value else np.empty((0, 0, 0)))

    def nudge(self, flows: Flows) -> Floats:
        self.taps = self.taps or self._response(of_value=True)
        change = self.tapped(self.taps, self.where.shape)
        return change + flows[self] if self in flows else change

    def push(self, mass: Floats, tally: Tally) -> None:
        where, saved = self.where, 0.0
        mass = summed_to(mass, where.shape)
        super().push(mass, tally)
        if tally.tangent:  # those who were here already save a little more or less
            self.move_taps = self.move_taps or self._response(of_value=False)
            moves, grid = self.tapped(self.move_taps, self.share.shape), self.step.table.grid
            saved = envelope.move_savers(
                grid, self.tabulated.inflow, where.rows, self.node, moves, where.flat(self.mass)
            )
        if tally.totals is not None:
            tally.totals["c"] += np.vdot(mass, self.consumption) - saved

    def recorded(self, name: str) -> Floats | None:
        return self.consumption if name == "c" else None

    def expect(self, record: str | None) -> Floats:
        later = super().expect(record)
        return later + self.consumption if record == "c" else later

    def inspect(self, concerns: Concerns) -> None:
        super().inspect(concerns)
        mass = self.tabulated.mass
        note(concerns, self.at_top(self.step.table.liquid), mass[:, -1].sum())
        for message, where in self.tabulated.lost().items():  # a grid acts as a borrowing limit
            note(concerns, message, np.sum(mass[:, 1:] * where[:, :-1]))

    def why(self, index: Index) -> str:
        if reason := super().why(index):
            return reason
        r, j = self.where.find(index)
        table, cash = self.step.table, self.cash[r, j]
        rows = self.where.rows[r][self.where.weights[r] > 0]
        feasible = self.tabulated.values[rows] > WORST
        worst = np.where(feasible.any(axis=1), feasible.argmax(axis=1), table.grid.size).argmax()
        if cash <= table.grid[0]:
            return (
                f"{table.stage} has cash of {cash:.6g}, which leaves nothing to consume, since "
                f"{table.liquid} cannot be below {table.grid[0]:.6g}"
            )
        most = np.searchsorted(table.grid, cash) - 1
        if feasible[worst, : most + 1].any():
            return f"{table.stage} has cash of {cash:.6g}, at which utility is not defined"
        reason = self.tabulated.why(rows[worst], int(most))
        return f"even if it saves {table.grid[most]:.6g} of its cash of {cash:.6g}, {reason}"
