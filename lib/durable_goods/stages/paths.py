"""The path of an economy of infinitely lived households after a surprise."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.stages import welfare
from durable_goods.stages.inputs import by_date, read_paths, same, with_lags
from durable_goods.stages.period import Period, warn_of
from durable_goods.stages.results import Result, Solution, groups
from durable_goods.stages.sequences import travel
from durable_goods.stages.stage import Concerns
from durable_goods.stages.stationary import solve_linear

if TYPE_CHECKING:
    from durable_goods.stages.steady import Steady


def require_alike(origin: Result, end: Any) -> None:
    """Refuse an ``end`` of another kind, on other grids, or with other formulas."""
    checks.instance_of("end", end, type(origin))
    ours, theirs = origin.household.states, end.household.states
    if list(ours) != list(theirs) or not all(map(np.array_equal, ours.values(), theirs.values())):
        raise ValueError("end must be a solution of the same household, on the same grids")
    if repr(origin.household) != repr(end.household):
        raise ValueError("end must be a solution of the same household, with the same stages")
    if end.household is not origin.household:  # it may be a copy, so try our formulas on its values
        plan, last = origin.household.plan(), len(end._dated) - 1
        try:
            list(end._periods(plan, {0, last}))
        except (KeyError, ValueError) as error:
            raise ValueError(
                "end must be a solution of the same household, with the same formulas and "
                "matrices. Make what differs a parameter."
            ) from error


def compared(before: pd.Series, means: pd.DataFrame, after: pd.Series) -> pd.DataFrame:
    """Each record before a change, at its first and last dates, and in the long run."""
    columns = {"before": before, "first": means.iloc[0], "last": means.iloc[-1], "long run": after}
    return pd.DataFrame(columns)


class Transition(Solution):
    """A perfect-foresight transition.

    Attributes:
        origin: The steady state before date 0.
        end: The steady state whose rules hold after the last period.
    """

    def __init__(
        self,
        origin: Steady,
        periods: int,
        end: Steady | None,
        paths: dict[str, Any],
        progress: bool,
    ) -> None:
        count = checks.count("periods", periods)
        self.household, self._parameters = origin.household, origin._parameters
        plan, old = self.household.plan(), origin._parameters
        checks.fits_in_memory(
            f"a path of {count:,} periods", count * (16 * origin._values[0].size + 1000)
        )
        moving, permanent = read_paths(plan, paths, count, old)
        self._arguments = {"periods": count, "end": end} | copy.deepcopy(moving | permanent)
        if end is None:
            end = (
                self.household.steady(old | permanent, origin, **origin.arguments)
                if permanent
                else origin
            )
        require_alike(origin, end)
        self.origin, self.end = origin, end
        origin._period(plan)  # which checks that the formulas still mean what they did

        moving |= {name: [value] * count for name, value in permanent.items()}
        final, settled = end._parameters, end._dated[0]
        levels = [old, *(final | now for now in by_date(moving, count, old, final)), final]
        dated = [
            with_lags(plan, now, before) for before, now in zip(levels, levels[1:], strict=False)
        ]
        dated = [
            settled if all(map(same, now.values(), settled.values())) else now for now in dated
        ]
        # Old loans may make the period after the last differ from the steady state.
        value = (
            end._values[1]
            if dated[-1] is settled
            else Period(plan, dated[-1], end._values[1]).value
        )
        self._dated, self._index = dated[:-1], pd.RangeIndex(count, name="period")
        concerns: Concerns = {}
        self._values, self._masses, means = travel(
            *([plan] * count, self._dated, value, origin._masses[0]),
            *(lambda t: f" in period {t}", concerns),
            inspected=lambda t: t < 4 or t % 8 == 0 or t == count - 1,
            settled=settled if dated[-1] is settled else None,
            progress=progress,
        )
        warn_of(concerns, "in one period, ")
        self._means = pd.DataFrame(means, self._index, plan.records)

    @property
    def means(self) -> pd.DataFrame:
        """The mean of each record, by period, in levels."""
        return self._means.copy()

    def summary(self) -> pd.DataFrame:
        """Each record before the change, in the first and last periods, and in the long run."""
        return compared(self.origin.means, self._means, self.end.means)

    def gains(self, goods: Any = "c") -> pd.DataFrame:
        """What the surprise is worth at each state in which households arrive at date 0.

        Args:
            goods: What the consumption equivalent scales: ``c``, or a list of the names that
                utilities read, such as ``["c", "h"]``.

        Returns:
            The states, their ``mass``, the change in ``value``, and its consumption ``equivalent``:
            the share by which the goods would have to rise, at all dates and with no surprise and
            no change in choices, to be worth as much. It is infinite if no rise would do.
        """
        plan, origin = self.household.plan(), self.origin
        period, mass = origin._period(plan), origin._masses[0]
        names, occupied = welfare.read_goods(plan, goods), mass > 0

        def worth(factor: float) -> Floats:
            flow = period.nudge(np.zeros(mass.shape), welfare.extra_utility(period, names, factor))
            scale = np.abs(flow) + np.abs(flow[occupied]).mean() + 1e-300
            return solve_linear(period, flow, scale, 1e-6, 10_000)[occupied]

        table = welfare.by_state(plan, mass, self._values[0] - origin._values[0])
        return table.assign(equivalent=welfare.equivalents(table, worth))

    def welfare(self, by: Any = None, *, goods: Any = "c") -> pd.Series | pd.DataFrame:
        """The means of :meth:`gains`, and the share of households ``gaining``.

        Args:
            by: Groups, by the states on arrival at date 0, as in :meth:`mpc`. Each is a row.
            goods: As in :meth:`gains`.
        """
        origin = self.origin
        labels = groups(self.household.plan(), origin._dated[0], by)
        table = self.gains(goods).assign(**{n: x[origin._masses[0] > 0] for n, x in labels.items()})
        means = welfare.summed_up(table, list(labels))
        return means if labels else means.iloc[0].rename("welfare")
