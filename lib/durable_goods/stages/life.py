"""A finite life, and a cohort's passage through it."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.stages.formulas import Expression, Formula, spread
from durable_goods.stages.generations import Generations
from durable_goods.stages.inputs import (
    Parameters,
    as_sequence,
    kept,
    read_parameters,
    require_read,
    starting_mass,
    with_lags,
)
from durable_goods.stages.period import Plan, warn_of
from durable_goods.stages.plain import as_utility
from durable_goods.stages.results import Solution
from durable_goods.stages.sequences import travel
from durable_goods.stages.stage import Concerns

if TYPE_CHECKING:
    from durable_goods.stages.household import Household


class Life(Solution):
    """A life cycle at constant prices. It is also the steady state of overlapping generations."""

    _index: pd.Index

    def __init__(
        self,
        household: Household,
        parameters: Mapping[str, Any],
        ages: int | range,
        start: Mapping[str, Any],
        bequest: Expression,
        population: ArrayLike | None,
        progress: bool,
        by_age: dict[str, Any],
    ) -> None:
        labels = ages if isinstance(ages, range) else range(checks.count("ages", ages))
        if not labels or labels.step != 1:
            raise ValueError(f"ages must be a count, or a range that rises by one, not {ages!r}")
        self.household, self._bequest = household, Formula("the bequest", bequest)
        plan, self._index = self._plan(), pd.RangeIndex(labels, name="age")
        mass = starting_mass(plan, start)
        checks.fits_in_memory(
            f"a life of {len(labels):,} ages", len(labels) * (16 * mass.size + 1000)
        )
        self._parameters, self._by_age = read_parameters(plan, parameters, by_age), {}
        for name, values in by_age.items():
            require_read(plan, name, "there are values by age for")
            if (sequence := as_sequence(name, values, labels, "age")) is None:
                self._parameters[name] = kept(values)
            elif len(sequence) == len(labels):
                self._by_age[name] = sequence
            else:
                raise ValueError(f"{name} has {len(sequence)} values for {len(labels)} ages")
        self._population = _shares(population, labels)
        self._arguments = {
            "ages": ages,
            "start": copy.deepcopy(start),
            "population": kept(population),
        }
        self._arguments |= self._by_age

        self._levels = [
            self._parameters | {name: values[age] for name, values in self._by_age.items()}
            for age in range(len(labels))
        ]
        before = [self._levels[0], *self._levels]
        self._dated = [with_lags(plan, *pair) for pair in zip(self._levels, before, strict=False)]
        final = self._after_death(plan, self._levels[-1], self._levels[-1])
        concerns: Concerns = {}
        self._values, self._masses, means = travel(
            *([plan] * len(labels), self._dated, final, mass),
            *(lambda age: f" at age {labels[age]}", concerns),
            progress=progress,
        )
        warn_of(concerns, "at one age, ")
        self._means = pd.DataFrame(means, self._index, plan.records)

    def _plan(self) -> Plan:
        """The household's plan, with the parameters that only the bequest reads."""
        plan = self.household.plan()
        for name in plan.reads(self._bequest).keys() - plan.states.grids.keys():
            raise ValueError(
                f"the bequest reads {name}, but only the states in Arrive outlast a period"
            )
        return plan

    def _after_death(self, plan: Plan, now: Parameters, before: Parameters) -> Floats:
        points, parameters = plan.states.points, with_lags(plan, now, before)
        with np.errstate(all="ignore"):
            value = plan.first.evaluate(self._bequest, points, parameters, as_utility)
        return spread(value, points.shape)

    def _weights(self) -> Floats:
        return self._population

    @property
    def arguments(self) -> dict[str, Any]:
        """The other arguments of the call that made this, by keyword, for making it again."""
        return super().arguments | {"bequest": self._bequest.source}

    @property
    def means(self) -> pd.DataFrame:
        """The mean of each record, by age."""
        return self._means.copy()

    @property
    def population(self) -> pd.Series:
        """The share of each age among all households."""
        return pd.Series(self._population.copy(), self._index.copy(), name="population")

    @property
    def aggregates(self) -> pd.Series:
        """The mean of each record over households of all ages."""
        return (self.population @ self._means).rename("mean")

    def summary(self) -> pd.DataFrame:
        """The mean of each record over all ages, and at five of them."""
        shown = np.unique(np.linspace(0, len(self._index) - 1, 5).round().astype(int))
        by_age = self._means.iloc[shown].T.rename(columns="age {}".format)
        return pd.concat([self.aggregates.rename("all ages"), by_age], axis=1)

    def transition(
        self, periods: int, end: Life | None = None, *, progress: bool = False, **paths: Any
    ) -> Generations:
        """What follows a surprise at date 0, when a new cohort is born in every period.

        Args:
            periods: How many dates to follow.
            end: The life whose parameters hold after them. By default it is this one. Any
                parameter that differs in it, by age or not, and has no path, changes at date 0.
            progress: Whether to count the cohorts on standard error.
            paths: Levels of parameters from date 0, the same for every age. A path that is short
                goes on at the value in ``end``. A single number is a change for good, and ``end``
                is solved if need be.
        """
        return Generations(self, periods, end, paths, progress)


def _shares(population: Any, labels: range) -> Floats:
    given = None if population is None else as_sequence("population", population, labels, "age")
    sizes = np.ones(len(labels)) if given is None else checks.array("population", given)
    if sizes.size != len(labels) or sizes.min() < 0 or not sizes.any():
        raise ValueError(
            f"population must have a size for each of {len(labels)} ages, none negative"
        )
    return sizes / sizes.sum()
