"""Tables of values on grids, and the stages that only look them up: Arrive and Pool.

Only ``Pool``, ``Shock``, ``Save`` and the period's end hold tables, and all between them is exact.
A table's axes are the variables that later stages still read, with the liquid one last. It is
solved once a period, however many routes reach it.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics.arrays import Bools, Floats, Ints
from durable_goods.stages._kernels import curves
from durable_goods.stages._kernels.curves import INFEASIBLE, ROUNDING, WORST
from durable_goods.stages.formulas import Index, Points, at, spread, summed_to
from durable_goods.stages.stage import Concerns, Flows, Rule, Stage, Step, Tally, note

if TYPE_CHECKING:
    from durable_goods.stages.panels import Panel
    from durable_goods.stages.period import Period

_ZERO = np.zeros(())


@lru_cache(maxsize=1000)
def _canonical(shape: Index) -> Index:
    """One object for equal shapes, since steps remember by identity."""
    return shape


def as_grid(stage: str, name: str, nodes: ArrayLike, *, liquid: bool = False) -> Floats:
    """A checked copy of a grid. Values are interpolated along a liquid one, so it must rise."""
    grid = checks.array(f"the grid of {name} in {stage}", nodes)
    if liquid and (grid.size < 2 or (np.diff(grid) <= 0).any()):
        raise ValueError(
            f"{name} is the liquid state in {stage}, so its grid must have two or more nodes, each "
            "above the one before."
        )
    return grid


class Table:
    """The grids on which the stages after a tabulating one are solved."""

    def __init__(self, stage: Stage, grids: dict[str, Floats], following: Step | None) -> None:
        self.stage, self.grids, self.next = stage, grids, following
        self.points = Points.on(grids)
        self.shape = self.points.shape
        *self.others, self.liquid = grids
        self.grid = grids[self.liquid]
        self.axis = curves.spacing(self.grid)


class Tabulated:
    """A table in one period. Each pass leaves its result here, for the rules that look it up.

    Attributes:
        rule: What happens after the table. The period's end has none.
        carried: What the last ``nudge`` or ``expect`` brought back.
        inflow: The masses that the current ``push`` has brought so far.
        mass: Those that the last one brought.
    """

    carried: Floats
    inflow: Floats
    mass: Floats
    blamed: Index | None = None  # the state that ``why`` last found at fault
    endogenous: tuple[Any, ...] = ()  # what Save works out once for all who reach the table

    def __init__(self, table: Table, rule: Rule | None, value: Floats) -> None:
        self.table, self.rule = table, rule
        self.values = self.as_rows(value)
        self.known_slopes: Floats | None = None

    def as_rows(self, array: Floats) -> Floats:
        shape = self.table.shape
        whole = array if array.shape == shape else spread(array, shape)
        return whole if len(shape) == 2 else whole.reshape(-1, shape[-1])

    @property
    def slopes(self) -> Floats:
        if self.known_slopes is None:
            self.known_slopes = np.empty(self.values.shape)
            curves.slopes(self.table.axis, self.values, self.known_slopes)
        return self.known_slopes

    def lost(self) -> dict[str, Floats]:
        lost = self.rule.lost() if self.rule else {}
        return {message: self.as_rows(1.0 * where) for message, where in lost.items()}

    def why(self, row: int, node: int) -> str:
        table = self.table
        index = tuple(map(int, np.unravel_index(row * table.grid.size + node, table.shape)))
        if self.rule is None:
            self.blamed = index
            return (
                f"it would have no feasible choice next period, at {table.points.describe(index)}"
            )
        return self.rule.why(index)


def place_on(grid: Floats, x: Floats) -> tuple[Ints, Floats, Bools | None, Bools | None]:
    """Each point's node and share of the way on, and which lie below and above the grid."""
    node, share = np.empty(x.shape, np.uint32), np.empty(x.shape)
    below, above = curves.locate(grid, x.flatten(), node.reshape(-1), share.reshape(-1))
    low = x < grid[0] - ROUNDING * (grid[1] - grid[0]) if below else None
    high = x > grid[-1] + ROUNDING * (grid[-1] - grid[-2]) if above else None
    return node, share, low, high


def lottery(grid: Floats, x: Floats) -> tuple[list[tuple[Any, Any]], Bools | None, Bools | None]:
    """The same for a grid in any order, as one or two pairs of a node and its weight."""
    nodes, order = np.unique(grid, return_index=True)
    if nodes.size == 1:
        gap = np.where(np.isclose(x, nodes[0], rtol=1e-9, atol=1e-12), 0, x - nodes[0])
        low, high = (side if side.any() else None for side in (gap < 0, gap > 0))
        return [(np.zeros(x.shape, int), 1.0)], low, high
    node, share, low, high = place_on(nodes, x)
    if ((share == 0) | (share == 1)).all():
        return [(order[node + (share == 1)], 1.0)], low, high
    return [(order[node], 1 - share), (order[node + 1], share)], low, high


class Rows:
    """The rows of a table that points lie between, from all its states but the liquid one.

    Attributes:
        shape: That of the points, without the axes on which nothing here depends.
        rows, weights: As the kernels take them.
        below, above: By variable, the points that lie off its grid.
    """

    def __init__(self, table: Table, points: Points, liquid_shape: Index) -> None:
        self.below: dict[str, Bools] = {}
        self.above: dict[str, Bools] = {}
        corners: list[tuple[Any, Any]] = [(0, 1.0)]
        for name in table.others:
            grid, known = table.grids[name], points.nodes.get(name)
            if known is not None and known[0] is grid:
                pairs = [(known[1], 1.0)]
            else:
                pairs, below, above = lottery(grid, points.values[name])
                self.below |= {} if below is None else {name: below}
                self.above |= {} if above is None else {name: above}
            corners = [(row * grid.size + i, w * v) for row, w in corners for i, v in pairs]
        own = np.shape(corners[0][0])
        self.shape = np.broadcast_shapes(own, liquid_shape, (1,))
        # Points that differ only in the last axis share their rows, unless those vary along it.
        outer = self.shape if own and own[-1] > 1 else (*self.shape[:-1], 1)
        rows, weights = np.empty((*outer, len(corners)), np.int64), np.empty((*outer, len(corners)))
        for k, (row, weight) in enumerate(corners):
            rows[..., k], weights[..., k] = row, weight
        self.rows, self.weights = rows.reshape(-1, len(corners)), weights.reshape(-1, len(corners))

    @classmethod
    def of(cls, step: Step, points: Points, liquid: Floats) -> Rows:
        table = step.table
        others = [points.values[name] for name in table.others]
        shape = _canonical(liquid.shape)
        return step.remember("rows", lambda: cls(table, points, shape), shape, *others)

    def flat(self, array: np.ndarray) -> np.ndarray:
        """An array over the points, in the kernels' rows."""
        return array.reshape(len(self.rows), -1)

    def find(self, index: Index) -> tuple[int, int]:
        """Where one point is in those rows."""
        size = math.prod(self.shape)
        return divmod(int(at(np.arange(size).reshape(self.shape), index)), size // len(self.rows))


class Reading(Rule):
    """A rule that ends at a table, with each point the ``share`` of the way on from a ``node``."""

    node: Ints
    share: Floats
    taps: tuple[Ints, Floats] | None = None  # found when the rule is first nudged

    def __init__(self, step: Step, points: Points, tabulated: Tabulated, rows: Rows) -> None:
        self.step, self.points, self.tabulated, self.where = step, points, tabulated, rows
        self.below, self.above = rows.below, rows.above

    def settle(self, value: Floats) -> None:
        """Points below a grid are infeasible. Those above it have been clipped."""
        self.value = self.clipped = value
        for below in self.below.values():
            self.value = np.where(below, INFEASIBLE, self.value)

    def gather(self, table: Floats) -> Floats:
        where, found = self.where, np.zeros(self.where.shape)
        curves.gather(table, where.rows, where.weights, self.node, self.share, where.flat(found))
        return found

    def linearised(self, taps: Floats, share: Floats) -> tuple[Ints, Floats]:
        """The derivative of something at each point by four neighbouring values in the table."""
        where, first = self.where, np.empty(taps.shape[:-1], np.uint32)
        axis, values = self.step.table.axis, self.tabulated.values
        curves.linearise(axis, values, where.rows, where.weights, self.node, share, first, taps)
        return first.ravel(), taps.ravel()

    def tapped(self, taps: tuple[Ints, Floats], shape: Index) -> Floats:
        """Those derivatives, times the change that the table carries."""
        change, found = self.tabulated.carried.ravel(), np.empty(shape)
        curves.apply_taps(*taps, change if change.size > 3 else np.resize(change, 4), found.ravel())
        return found

    def blank_taps(self) -> Floats:
        return np.zeros((self.where.rows.shape[1], *self.node.shape[1:], 4))

    def push(self, mass: Floats, tally: Tally) -> None:
        where, inflow = self.where, self.tabulated.inflow
        mass = summed_to(mass, where.shape)
        curves.scatter(inflow, where.rows, where.weights, self.node, self.share, where.flat(mass))
        if not tally.tangent:
            self.mass = mass

    def expect(self, record: str | None) -> Floats:
        return self.gather(self.tabulated.carried)

    def lost(self) -> dict[str, Any]:
        lost = {}
        for name, below in self.below.items():
            message = (
                f"{{share}} of households have an option ruled out only because it takes {name} "
                f"below its grid, which starts at {self.step.table.grids[name].min():.6g}. Extend "
                "the grid downwards, or Require the limit if you mean it."
            )
            if (where := below & (self.clipped > WORST)).any():
                lost[message] = where
        return lost

    def inspect(self, concerns: Concerns) -> None:
        for name, above in self.above.items():
            note(concerns, self.at_top(name), np.sum(self.mass * above))

    def at_top(self, name: str) -> str:
        return (
            f"{{share}} of households reach the top of the grid of {name}, "
            f"{self.step.table.grids[name].max():.6g}, and are held there. Extend the grid."
        )

    def why(self, index: Index) -> str:
        for name, below in self.below.items():
            if at(below, index):
                value, grid = at(self.points.values[name], index), self.step.table.grids[name]
                return (
                    f"{name} would be {value:.6g}, below its grid, which starts at {grid.min():g}"
                )
        return ""


class LookUp(Reading):
    """Backwards, cubic in the liquid state and linear in others. Forwards, a lottery."""

    def __init__(self, step: Step, points: Points, tabulated: Tabulated) -> None:
        known = [points.values.get(name, _ZERO) for name in step.table.grids]
        place = step.remember("place", lambda: _place(step, points, known[-1]), *known)
        super().__init__(step, points, tabulated, place[0])
        where, self.node, self.share, self.below, self.above, self.on_nodes, self.same = place
        if self.on_nodes:
            self.settle(self.gather(tabulated.values))
        else:
            found, curve = (
                np.zeros(where.shape),
                (step.table.grid, tabulated.values, tabulated.slopes),
            )
            curves.read(*curve, where.rows, where.weights, self.node, self.share, where.flat(found))
            self.settle(found)

    def nudge(self, flows: Flows) -> Floats:
        if self.on_nodes:
            return self.gather(self.tabulated.carried)
        self.taps = self.taps or self.linearised(self.blank_taps(), self.share)
        return self.tapped(self.taps, self.where.shape)

    def gather(self, table: Floats) -> Floats:
        return table.reshape(self.where.shape) if self.same else super().gather(table)

    def push(self, mass: Floats, tally: Tally) -> None:
        if self.same and not self.above and mass.shape == self.where.shape:
            self.tabulated.inflow += mass.reshape(self.tabulated.inflow.shape)
        else:
            super().push(mass, tally)

    def lost(self) -> dict[str, Any]:
        lost = super().lost()
        for message, where in self.tabulated.lost().items():
            lost[message] = np.maximum(lost.get(message, 0), self.gather(where) > 0)
        return lost

    def why(self, index: Index) -> str:
        r, j = self.where.find(index)
        node, share, values = self.node[0, r, j], self.share[0, r, j], self.tabulated.values
        rows = self.where.rows[r][self.where.weights[r] > 0]
        nodes = [int(node)] * int(share < 1) + [int(node) + 1] * int(share > 0)
        _, row, node = min((values[row, i], row, i) for row in rows for i in nodes)
        return super().why(index) or self.tabulated.why(row, node)


def _place(step: Step, points: Points, x: Floats) -> tuple[Any, ...]:
    """Where points lie in a table, whether all are on nodes, and whether they are its own."""
    table, rows = step.table, Rows.of(step, points, x)
    node, share, low, high = place_on(
        table.grid, x if x.shape == rows.shape else spread(x, rows.shape)
    )
    below = rows.below if low is None else rows.below | {table.liquid: low}
    above = rows.above if high is None else rows.above | {table.liquid: high}
    node, share = rows.flat(node)[None], rows.flat(share)[None]
    # A look at one point spares most tables a look at all.
    on_nodes = share.flat[share.size // 2] in (0, 1) and bool((share == share.round()).all())
    same = on_nodes and rows.shape == table.shape and rows.rows.shape[1] == 1
    if same:
        order = (rows.rows * table.grid.size + node + share).ravel()
        same = bool((order == np.arange(order.size)).all())
    return rows, node, share, below, above, on_nodes, same


class Tabulating(Stage):
    """A stage after which the period is solved on a table.

    Attributes:
        liquid: The table's last axis, if the stage decides it.
        axes: Variables that the table needs even if no later stage reads them.
    """

    tabulates = True
    liquid: str | None = None
    axes: tuple[str, ...] = ()

    def fill(self, table: Table, period: Period) -> Tabulated:
        """Solve the stages that follow, at the table's nodes."""
        assert table.next is not None
        rule = table.next.solve(table.points, period)
        return Tabulated(table, rule, rule.value)

    def solve(self, step: Step, points: Points, period: Period) -> Rule:
        return period.keep(LookUp(step, points, period.tables[step.table]))

    def _declare(self, kind: str, grids: dict[str, ArrayLike]) -> None:
        if not grids:
            raise ValueError(f"{kind} needs a variable and its grid, as in {kind}(a=grid)")
        self.label = f"{kind}({', '.join(f'{name}=...' for name in grids)})"
        self.axes = tuple(grids)
        self.liquid = self.axes[-1]
        self.grids = {n: as_grid(kind, n, g, liquid=n == self.liquid) for n, g in grids.items()}


class Arrive(Tabulating):
    """The states with which a household starts each period, as in ``Arrive(e=[0.5, 1.5], a=grid)``.

    It is the first stage, and the variables of these names at the end of the period are the next
    period's states. The last is the liquid one: its grid must rise, and values along it are cubic.
    A household that ends between the nodes of a state gets a lottery over them. To end below a grid
    is infeasible. Those who end above one are moved to its top, with a warning.
    """

    def __init__(self, **grids: ArrayLike) -> None:
        self._declare("Arrive", grids)

    def walk(self, step: Step, people: Points, panel: Panel) -> None:
        panel.arrive(people)


class Pool(Tabulating):
    """Put a variable on a grid, as in ``Pool(x=grid)``, and forget all that no later stage reads.

    It changes the cost of a model and not its meaning. Those who have sold a house differ only in
    their cash, so pool them before they ``Pick`` another, and that choice is solved once for all
    old houses. With several variables, the last is the liquid one.
    """

    def __init__(self, **grids: ArrayLike) -> None:
        self._declare("Pool", grids)
