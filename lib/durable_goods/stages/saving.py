"""The one continuous choice: Save, by the endogenous grid method with an upper envelope."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.stages._kernels import envelope
from durable_goods.stages._kernels.curves import WORST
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
from durable_goods.stages.stage import Concerns, Flows, Step, Tally, as_numbers, note, refuse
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
            power of ``c``, and close otherwise. Take a subsistence level out of ``cash``.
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
        rows = Rows.of(step, points, cash)
        utility, kinds, cases = self._tabulate(step.table, period)
        if utility.faults:
            step.remember(
                "faults", lambda: self._refuse(points, rows, utility, kinds, cases), rows, utility
            )
        whole = step.remember("cash", lambda: rows.flat(spread(cash, rows.shape)), rows, cash)
        tabulated = period.tables[step.table]
        return period.keep(Saving(step, points, tabulated, rows, whole, utility, kinds))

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
        saved = np.where(saved < grid[0] + 1e-9 * (grid[1] - grid[0]), grid[0], saved)
        step.next[0].walk(people.let(self.name, spread(saved, people.shape)), panel)


def _as_cash(formula: Formula, result: Any, points: Points) -> Floats:
    cash = as_numbers(formula, result, points)
    if np.isfinite(cash).all():
        return cash
    refuse(formula, cash, cash == np.inf, points, "It must be finite.")
    return np.where(np.isfinite(cash), cash, WORST)


class Saving(Reading):
    """Backwards, the best u(cash - q) + W(q) at each point's exact cash. Forwards, a lottery."""

    def __init__(
        self,
        step: Step,
        points: Points,
        tabulated: Tabulated,
        rows: Rows,
        cash: Floats,
        utility: UtilityTable,
        kinds: Ints,
    ) -> None:
        super().__init__(step, points, tabulated, rows)
        curve = step.table.grid, tabulated.values, tabulated.slopes
        tastes = utility.table, utility.cells, utility.start, kinds
        # At each node of saving, u′(c) = W′ gives the cash at which that node is chosen.
        if tabulated.knots is None:
            tabulated.knots = envelope.find_knots(*(curve + tastes))
        # At each point's cash, read saving off those knots, and keep the best of any rivals.
        self.knots, self.cash = tabulated.knots, cash
        value, consumption, self.node, self.share, self.gap = envelope.choose_saving(
            *(curve + (self.knots,) + tastes + (rows.rows, rows.weights, cash))
        )
        self.consumption = consumption.reshape(rows.shape)
        self.settle(value)

    def nudge(self, flows: Flows) -> Floats:
        table, where = self.tabulated, self.where
        places = where.rows, where.weights, self.node, self.share, self.gap
        change, self.moves = envelope.nudge_saving(
            table.table.grid, table.carried, table.tilt, self.knots, *places
        )
        change = change.reshape(where.shape)
        return change + flows[self] if self in flows else change

    def push(self, mass: Floats, tally: Tally) -> None:
        mass, saved = summed_to(mass, self.where.shape), 0.0
        super().push(mass, tally)
        if tally.tangent:
            where, grid, inflow = self.where, self.step.table.grid, self.tabulated.inflow
            saved = envelope.move_savers(
                grid,
                inflow,
                where.rows,
                where.weights,
                self.node,
                self.moves,
                where.flat(self.mass),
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
