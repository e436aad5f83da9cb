"""A transition with overlapping generations, solved cohort by cohort."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.reporting import tracked
from durable_goods.stages import welfare
from durable_goods.stages.inputs import Parameters, by_date, read_paths, same, with_lags
from durable_goods.stages.paths import compared, require_alike
from durable_goods.stages.period import Period, warn_of
from durable_goods.stages.results import Result, groups
from durable_goods.stages.sequences import travel
from durable_goods.stages.stage import Concerns

if TYPE_CHECKING:
    from durable_goods.stages.life import Life


class Generations(Result):
    """A perfect-foresight transition of an economy in which every age is always present.

    Attributes:
        origin: The life that everyone led before date 0.
        end: The life whose rules hold after the last date.
    """

    def __init__(
        self, origin: Life, periods: int, end: Life | None, paths: dict[str, Any], progress: bool
    ) -> None:
        count, ages = checks.count("periods", periods), len(origin._index)
        self.household, self._parameters = origin.household, origin._parameters
        plan, old = origin._plan(), origin._parameters
        size = count * (plan.size + 8 * ages * len(plan.records))
        checks.fits_in_memory(f"a transition of {count:,} periods", size)
        for name in paths.keys() & (origin._by_age.keys() | getattr(end, "_by_age", {}).keys()):
            raise ValueError(
                f"{name} varies with age, so it cannot also have a path. Multiply it by a "
                "parameter that has the path, or for a change at date 0 give its new values to end."
            )
        moving, permanent = read_paths(plan, paths, count, old)
        self._arguments = {"periods": count, "end": end} | copy.deepcopy(moving | permanent)
        if end is None:
            end = self.household.life(old | permanent, **origin.arguments) if permanent else origin
        require_alike(origin, end)
        ours, theirs = ((x._index.to_numpy(), x._masses[0], x._population) for x in (origin, end))
        if not all(np.array_equal(a, b) for a, b in zip(ours, theirs, strict=True)):
            raise ValueError("end must have the same ages, start and population")
        self.origin, self.end = origin, end
        list(origin._periods(plan, {0, ages - 1}))  # checks that formulas mean what they did
        moving |= {name: [value] * count for name, value in permanent.items()}
        changes = by_date(moving, count, old, end._parameters)

        def level(date: int, age: int) -> Parameters:
            if date < 0:
                return origin._levels[max(age, 0)]
            return end._levels[max(age, 0)] | (changes[date] if date < count else {})

        def dated(date: int, age: int) -> Parameters:
            return with_lags(plan, level(date, age), level(date - 1, age - 1))

        def value_after(date: int, age: int) -> Floats:
            """The value of arriving at the end of a cohort's life, or just past the horizon."""
            if age == ages:
                return end._after_death(plan, level(date, age - 1), level(date - 1, age - 1))
            now = dated(date, age)  # old loans may still set this period apart
            if all(map(same, now.values(), end._dated[age].values())):
                return end._values[age]
            return Period(plan, now, end._values[age + 1]).value

        # Each date has its own plan, which remembers all that does not depend on age.
        plans = [origin._plan() for _ in range(count)]
        self._by_age = np.empty((count, ages, len(plan.records)))
        self._first_values: dict[int, Floats] = {}  # by age at date 0, or minus the date of birth
        concerns: Concerns = {}
        for cohort in tracked(range(ages - 1, -count, -1), progress, "Transition", "cohorts"):
            dates = range(max(-cohort, 0), min(count, ages - cohort))
            journey = travel(
                plans[dates.start : dates.stop],
                [dated(date, cohort + date) for date in dates],
                value_after(dates.stop, cohort + dates.stop),
                origin._masses[max(cohort, 0)],
                lambda t, d=dates, c=cohort: f" in period {d[t]} at age {origin._index[c + d[t]]}",  # type: ignore[misc]
                concerns,
                inspected=lambda t, d=dates: d[t] % 8 == 0 or d[t] == count - 1,  # type: ignore[misc]
            )
            self._by_age[dates, cohort + np.array(dates)] = journey.means
            self._first_values[cohort] = journey.values[0]
        warn_of(concerns, "at one age and date, ")

    @property
    def means(self) -> pd.DataFrame:
        """The mean of each record over households of all ages, by period, in levels."""
        index = pd.RangeIndex(len(self._by_age), name="period")
        return pd.DataFrame(
            self.origin._population @ self._by_age, index, self.origin._means.columns.copy()
        )

    @property
    def profiles(self) -> pd.DataFrame:
        """The mean of each record, by period and age."""
        index = pd.MultiIndex.from_product([self.means.index, self.origin._index])
        rows = self._by_age.reshape(len(index), -1).copy()
        return pd.DataFrame(rows, index, self.origin._means.columns.copy())

    def summary(self) -> pd.DataFrame:
        """Each record before the change, in the first and last periods, and in the long run."""
        return compared(self.origin.aggregates, self.means, self.end.aggregates)

    def gains(self, goods: Any = "c") -> pd.DataFrame:
        """What the surprise is worth to each cohort, at each state on arrival at date 0 or birth.

        Args:
            goods: What the consumption equivalent scales: ``c``, or a list of the names that
                utilities read, such as ``["c", "h"]``. The bequest is not scaled.

        Returns:
            The cohort's ``age`` at date 0, which for those born later is below the first age; the
            states; their ``mass``, which sums to one over the living; the change in ``value``; and
            its consumption ``equivalent``. That is the share by which the goods would have to rise,
            for the rest of life and with no surprise and no change in choices, to be worth as
            much. It is infinite if no rise would do.
        """
        origin, plan = self.origin, self.origin._plan()
        names, cohorts = welfare.read_goods(plan, goods), sorted(self._first_values)
        ages = [max(cohort, 0) for cohort in cohorts]
        checks.fits_in_memory("the welfare of every cohort", len(origin._index) * plan.size)
        periods = [period for _, period in origin._periods(plan, range(len(origin._index)))]

        def worth(factor: float) -> Floats:
            changes = [np.zeros(plan.states.shape)]
            for period in reversed(periods):
                changes.insert(
                    0, period.nudge(changes[0], welfare.extra_utility(period, names, factor))
                )
            return np.concatenate([changes[age][origin._masses[age] > 0] for age in ages])

        parts = {}
        for cohort, age in zip(cohorts, ages, strict=True):
            change = self._first_values[cohort] - origin._values[age]
            part = parts[origin._index[0] + cohort] = welfare.by_state(
                plan, origin._masses[age], change
            )
            part["mass"] *= origin._population[age]
        table = pd.concat(parts, names=["age"]).reset_index("age").reset_index(drop=True)
        return table.assign(equivalent=welfare.equivalents(table, worth))

    def welfare(
        self, by: Any = None, *, goods: Any = "c", pooled: bool = False
    ) -> pd.Series | pd.DataFrame:
        """The means of :meth:`gains` for each cohort, and the share of its households ``gaining``.

        Args:
            by: Groups within cohorts, by the states on arrival: a state, a formula in the states
                such as ``lambda h: h > 0``, a list of states, or a dictionary from headings to any
                of these.
            goods: As in :meth:`gains`.
            pooled: Whether to pool all cohorts alive at date 0, and leave out those born later.
        """
        origin, plan, table = self.origin, self.origin._plan(), self.gains(goods)
        ages = [max(cohort, 0) for cohort in sorted(self._first_values)]
        labels = [(groups(plan, origin._dated[age], by), origin._masses[age] > 0) for age in ages]
        keys = list(labels[0][0])
        for key in keys:
            table[key] = np.concatenate([each[key][occupied] for each, occupied in labels])
        table = table[table["mass"] > 0]
        if not pooled:
            return welfare.summed_up(table, ["age", *keys])
        means = welfare.summed_up(table[table["age"] >= origin._index[0]], keys)
        return means if keys else means.iloc[0].rename("welfare")
