"""What every solved household offers: rules, the cross-section, MPCs, quantiles and panels."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics.arrays import Floats, Seed
from durable_goods.reporting import Summarised
from durable_goods.stages import quantiles
from durable_goods.stages._kernels.curves import WORST
from durable_goods.stages.formulas import Formula, spread, suggestion
from durable_goods.stages.inputs import Parameters
from durable_goods.stages.panels import simulate
from durable_goods.stages.period import Period, Plan
from durable_goods.stages.saving import CHEQUE, Save
from durable_goods.stages.stage import Step, as_array

if TYPE_CHECKING:
    from durable_goods.stages.household import Household


class Result(Summarised):
    """Something worked out for a household. Whatever it hands out is a copy.

    Attributes:
        household: The description that was solved.
    """

    household: Household
    _parameters: Parameters
    _arguments: dict[str, Any]

    @property
    def parameters(self) -> Parameters:
        """The parameters that do not vary with age or date, as they were before any change."""
        return {
            name: value.copy() if isinstance(value, np.ndarray) else copy.copy(value)
            for name, value in self._parameters.items()
        }

    @property
    def arguments(self) -> dict[str, Any]:
        """The other arguments of the call that made this, by keyword, for making it again."""
        return {
            name: value if isinstance(value, Result) else copy.deepcopy(value)
            for name, value in self._arguments.items()
        }

    def _made_from(self) -> object:
        return getattr(self, "origin", self.household), self._parameters, self.arguments

    def accuracy(
        self,
        of: Callable[[Any], Any] | None = None,
        *,
        grids: Iterable[str] | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Solve again on grids with twice the nodes, and on grids with twice the span.

        Args:
            of: What to compare, as a function of the result, such as ``lambda s: s.mpc()``. The
                default is the means and prices; for a transition, their responses; and for
                Jacobians, each matrix.
            grids: The variables whose grids change. The default is the household's ``continuous``.
                The bottom of a grid stays if it is zero or a borrowing limit.
            progress: Whether to count the solves on standard error.

        Returns:
            A row for each result: its ``size``; how far it moved on ``finer`` grids and on
            ``wider`` ones; and the larger move ``relative`` to the size. Where a result has many
            ages or dates, each column holds the entry that is furthest from zero.
        """
        from durable_goods.stages.accuracy import accuracy

        return accuracy(self, of, grids, progress)

    def __repr__(self) -> str:
        return f"{type(self).__name__}\n{self.summary().to_string()}"


def over_states(plan: Plan, parameters: Parameters, what: Any) -> Floats:
    """A state, or a formula in states and parameters, on the states' grids."""
    formula, points = Formula("the formula", what), plan.states.points
    known = {*points.values, *parameters}
    for name in set(formula.names) - known - formula.defaults.keys():
        raise ValueError(f"{name!r} is not a state on arrival. {suggestion(name, known)}")
    with np.errstate(all="ignore"):
        found = Step(plan.first.stage, []).evaluate(formula, points, parameters, as_array)
    return spread(found, points.shape)


def groups(plan: Plan, parameters: Parameters, by: Any) -> dict[str, Floats]:
    """The group of each state, under each heading that ``by`` asks for."""
    if not isinstance(by, Mapping):
        each = [] if by is None else by if isinstance(by, (list, tuple)) else [by]
        by = {what if isinstance(what, str) else "group": what for what in each}
    return {name: over_states(plan, parameters, what) for name, what in by.items()}


def averaged(table: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """Each group's mass, and the means of the columns within it."""
    weighted = table[columns].mul(table["mass"], axis=0).assign(mass=table["mass"])
    sums = weighted.groupby([table[key] for key in keys] or np.zeros(len(table), int)).sum()
    return pd.concat([sums["mass"], sums[columns].div(sums["mass"], axis=0)], axis=1)


class Solution(Result):
    """A household's rules and masses over one period or many.

    In tables, a record that shares its name with a state gets the suffix ``_recorded``.
    """

    _index: pd.Index | None = None  # the periods' labels. A steady state has none
    _dated: list[Parameters]  # each period's parameters, with their lags
    _values: list[Floats]  # on arrival in each period, and after the last
    _masses: list[Floats]
    _means: pd.DataFrame

    def _labels(self) -> list[Any]:
        return [None] if self._index is None else list(self._index)

    def _periods(self, plan: Plan, which: Iterable[int]) -> Iterator[tuple[int, Period]]:
        """The periods solved again, which is quick, and spares a result from holding every rule."""
        for t in which:
            period = Period(plan, self._dated[t], self._values[t + 1])
            stored, typical = (
                self._values[t],
                np.median(np.abs(self._values[t][self._masses[t] > 0])),
            )
            if not np.allclose(period.value, stored, rtol=1e-6, atol=1e-6 * typical):
                raise ValueError(
                    "the household's formulas give other values than when it was solved, so one of "
                    "them uses a function or number that has since been changed. Solve it again."
                )
            yield t, period

    def _positions(self, at: Any) -> list[int]:
        labels = self._labels()
        if at is None:
            return list(range(len(labels)))
        if self._index is None:
            raise ValueError("a steady state has no ages or periods to choose among: drop at")
        wanted = np.atleast_1d(at).tolist()
        for label in set(wanted) - set(labels):
            raise ValueError(
                f"at must hold {self._index.name}s from {labels[0]} to {labels[-1]}, not {label!r}"
            )
        return [labels.index(label) for label in wanted]

    def _stacked(self, parts: list[tuple[int, dict[str, Any]]]) -> pd.DataFrame:
        """The periods' columns as one table, with the age or period first."""
        table = pd.DataFrame(
            {c: np.concatenate([part[c] for _, part in parts]) for c in parts[0][1]}
        )
        if self._index is not None:
            sizes = [len(next(iter(part.values()))) for _, part in parts]
            name = str(self._index.name)
            table = table.rename(columns={name: f"{name}_recorded"})
            table.insert(0, name, np.repeat(self._index[[t for t, _ in parts]], sizes))
        return table

    def _table(self, at: Any, occupied: bool) -> pd.DataFrame:
        plan, which = self.household.plan(), self._positions(at)
        points, parts = plan.states.points, []
        cells = len(which) * self._values[0].size * (len(points.values) + len(plan.records) + 3)
        checks.fits_in_memory("the table", 24 * cells)
        for t, period in self._periods(plan, which):
            columns = {name: spread(value, points.shape) for name, value in points.values.items()}
            columns |= {"mass": self._masses[t], "value": self._values[t]}
            for name in plan.records:
                expected = period.expect(np.zeros(points.shape), name)
                columns[f"{name}_recorded" if name in columns else name] = expected
            keep = self._masses[t] > 0 if occupied else self._values[t] > WORST
            parts.append((t, {name: column[keep] for name, column in columns.items()}))
        return self._stacked(parts)

    def rules(self, at: int | Sequence[int] | None = None) -> pd.DataFrame:
        """A row for each feasible state on arrival: its ``value``, and each record's mean from it.

        The share of a route is the chance of taking it.

        Args:
            at: The ages or periods wanted. The default is all of them.
        """
        return self._table(at, occupied=False).drop(columns="mass")

    def cross_section(self, at: int | Sequence[int] | None = None) -> pd.DataFrame:
        """The same for each state that has households, with its ``mass``.

        Masses sum to one in each period, and the records' weighted sums are the ``means``.
        """
        return self._table(at, occupied=True)

    def mpc(self, cheque: float | None = None, *, of: str = "c", by: Any = None) -> Any:
        """The share of a surprise cheque that is spent in the period in which it comes.

        The cheque is added to the cash of whichever ``Save`` a household reaches. It knows of the
        cheque on arrival, so its discrete choices respond too, but a ``Require`` does not see it.

        Args:
            cheque: Its size, the same for all. The default is 1% of mean consumption.
            of: The record whose response is wanted.
            by: Groups to report: a state on arrival, a formula in the states, a list of states, or
                a dictionary from headings to any of these.

        Returns:
            A Series by age or period and by group, or a number if there are neither.
        """
        plan = self.household.plan()
        if plan.most_passes(lambda stage: isinstance(stage, Save)) != 1:
            raise ValueError(
                "mpc needs one Save on each route, to give the cheque to. Otherwise add a "
                "parameter to income, and give it a path of one period."
            )
        if of not in plan.records:
            raise ValueError(f"of must name a record, not {of!r}. {suggestion(of, plan.records)}")
        size = 0.01 * self._means["c"].mean() if cheque is None else checks.number("cheque", cheque)
        if size == 0:
            raise ValueError("cheque must not be zero")
        parts, nothing = [], np.zeros(plan.states.shape)
        for t, period in self._periods(plan, self._positions(None)):
            richer = Period(plan, self._dated[t] | {CHEQUE: size}, self._values[t + 1])
            mass = self._masses[t]
            richer.require_feasible(mass, " with that cheque and")
            response = (richer.expect(nothing, of) - period.expect(nothing, of)) / size
            columns = groups(plan, self._dated[t], by) | {"mass": mass, "mpc": response}
            parts.append((t, {name: column[mass > 0] for name, column in columns.items()}))
        table = self._stacked(parts)
        keys = list(table.columns.drop(["mass", "mpc"]))
        means = averaged(table, keys, ["mpc"])["mpc"]
        return means if keys else float(means.iloc[0])

    def _weights(self) -> Floats:
        return np.ones(len(self._dated))

    def quantiles(
        self, of: Any, probabilities: ArrayLike = (0.1, 0.25, 0.5, 0.75, 0.9), *, bands: Any = None
    ) -> Any:
        """Quantiles across households, which move smoothly with the parameters.

        Each node's mass is spread over the neighbouring cells of the liquid state, which undoes the
        lottery that put it there. Those at the bottom of the grid stay on it.

        Args:
            of: A record; or else a state on arrival, or a formula in those states.
            probabilities: One, or several.
            bands: A label for each age or period. Those with the same label are pooled, by their
                ``population``, and those labelled ``None`` or NaN are left out.

        Returns:
            A table with a row for each age, period or band and a column for each probability. A
            steady state has no rows, and a single probability no columns.
        """
        levels = checks.array("probabilities", np.atleast_1d(probabilities))
        if levels.min() <= 0 or levels.max() >= 1:
            raise ValueError("probabilities must lie between 0 and 1: the median is 0.5")
        labels = pd.Series([0] if self._index is None else self._index)
        if bands is not None:
            if self._index is None or np.shape(bands) != labels.shape or pd.isna(bands).all():
                raise ValueError("bands needs a label for each age of a life or period of a path")
            labels = pd.Series(bands, name="band").reset_index(drop=True)
        plan, weights, rows = self.household.plan(), self._weights(), {}
        if isinstance(of, str) and of not in (known := [*plan.records, *plan.states.grids]):
            raise ValueError(f"{of!r} is neither a record nor a state. {suggestion(of, known)}")
        for label, members in labels.groupby(labels, observed=True, sort=False).groups.items():
            which, tents = list(members), []
            if isinstance(of, str) and of in plan.records:
                for t, period in self._periods(plan, which):
                    tents += quantiles.of_record(period, self._masses[t], of, weights[t])
            else:
                for t in which:
                    outcome, mass = over_states(plan, self._dated[t], of), self._masses[t]
                    tents.append(quantiles.tents(outcome, weights[t] * mass, self._values[t]))
            rows[label] = quantiles.solve(np.concatenate(tents, axis=1), levels)
        table = pd.DataFrame(
            list(rows.values()),
            pd.Index(list(rows), name=labels.name),
            pd.Index(levels, name="probability"),
        )
        found = table if np.ndim(probabilities) else table.iloc[:, 0]
        return found.iloc[0] if self._index is None else found

    def simulate(self, households: int, *, seed: Seed = 0, progress: bool = False) -> pd.DataFrame:
        """Follow households through every period, drawing each one's shocks and tastes.

        They start on the grids, and then move off them: each gets its own exact budget.

        Returns:
            A row for each ``household`` and age or period, with its states on arrival and its
            records. With ``Grow`` there are also ``permanent_income`` on arrival, which starts at
            one, and the period's ``growth``.
        """
        assert self._index is not None
        plan = self.household.plan()
        periods = (period for _, period in self._periods(plan, self._positions(None)))
        return simulate(plan, periods, self._index, self._masses[0], households, seed, progress)
