"""Sequence-space Jacobians by the fake-news algorithm of Auclert, Bardóczy, Rognlie and Straub."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import GridWarning, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.reporting import tracked
from durable_goods.stages._kernels.curves import WORST
from durable_goods.stages.choices import Choosing
from durable_goods.stages.formulas import spread, suggestion
from durable_goods.stages.inputs import LAG, require_read
from durable_goods.stages.period import Period
from durable_goods.stages.results import Result
from durable_goods.stages.stage import Tally

if TYPE_CHECKING:
    from durable_goods.stages.steady import Steady

_STEP = 1e-5  # relative to the parameter
_ABRUPT = 0.6  # a change in chances between neighbouring nodes that the grid cannot resolve


class Jacobians(Result, Mapping[tuple[str, str], Floats]):
    """A matrix ``[t, s]`` for each pair ``[output, input]``.

    Attributes:
        origin: The steady state at which they are taken.
        inputs: The parameters.
        outputs: The records.
        horizon: The number of dates.
    """

    def __init__(
        self, origin: Steady, horizon: int, inputs: Any, outputs: Any, progress: bool
    ) -> None:
        self.origin, self.household, self._parameters = origin, origin.household, origin._parameters
        plan, mass = self.household.plan(), origin._masses[0]
        self.horizon = checks.count("horizon", horizon)
        self.inputs = _names("inputs", inputs)
        self.outputs = _names("outputs", plan.records if outputs is None else outputs)
        self._arguments = {"horizon": horizon, "inputs": self.inputs, "outputs": self.outputs}
        for name in self.inputs:
            require_read(plan, name, "inputs has")
            checks.number(f"the input {name}", self._parameters.get(name))
        for name in set(self.outputs) - set(plan.records):
            raise ValueError(
                f"outputs has {name!r}, which is no record. {suggestion(name, plan.records)}"
            )
        count = len(self.inputs)
        size = horizon * (mass.size * (count + 2) + horizon * count * len(self.outputs))
        checks.fits_in_memory(f"Jacobians over {horizon:,} periods", 8 * size)

        period = origin._period(plan)
        period.advance(mass)
        _doubt_abrupt_choices(period)
        news = {
            name: _news(period, mass, name, horizon)
            for name in tracked(self.inputs, progress, "Jacobians", "inputs")
        }
        # Only the states that news can reach need their expectations.
        reached = np.any([masses.any(axis=0) for masses, _ in news.values()], axis=0)
        touched = np.flatnonzero(reached)
        for name, (masses, means) in news.items():
            news[name] = masses.take(touched, axis=1), means
        self._matrices = {}
        for output in self.outputs:
            expectations = _expectations(period, output, horizon - 1, touched)
            for name, (masses, means) in news.items():
                # News moves the mean at once, and at later dates through where it moved households.
                matrix = np.vstack([means[:, plan.records.index(output)], expectations @ masses.T])
                for t in range(1, horizon):  # a date later, the same news is a date nearer
                    matrix[t, 1:] += matrix[t - 1, :-1]
                self._matrices[output, name] = matrix[:, 1:]

    def __getitem__(self, key: tuple[str, str]) -> Floats:
        if key not in self._matrices:
            raise KeyError(
                f"ask for [output, input], with an output among {self.outputs} and an input among "
                f"{self.inputs}, not {key!r}"
            )
        return self._matrices[key].copy()

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._matrices)

    def __len__(self) -> int:
        return len(self._matrices)

    def summary(self) -> pd.DataFrame:
        """The response of each output at date 0 to a unit of each input at that date."""
        impact = {i: {o: self._matrices[o, i][0, 0] for o in self.outputs} for i in self.inputs}
        return pd.DataFrame(impact)


def _names(what: str, names: Any) -> tuple[str, ...]:
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not listed or not all(isinstance(name, str) for name in listed):
        raise ValueError(f"{what} must be a name or a list of names, not {names!r:.60}")
    return tuple(dict.fromkeys(listed))


def _news(period: Period, mass: Floats, name: str, horizon: int) -> tuple[Floats, Floats]:
    """How the next masses and this period's means move with a change -1, 0, 1... dates away.

    A change one period ago matters only through the parameter's lag.
    """
    masses = np.zeros((horizon + 1, mass.size))
    means = np.zeros((horizon + 1, len(period.plan.records)))
    change = np.zeros(mass.shape)
    for row, moved in enumerate([name + LAG, name]):
        if moved in period.parameters:
            change, masses[row], means[row] = _difference(period, mass, moved, change)
    nobody = np.zeros(mass.shape)
    for row in range(2, horizon + 1):  # before that, only values carry the news
        change, tally = period.nudge(change), Tally(period.plan.records, tangent=True)
        masses[row] = period.push(nobody, tally).ravel()
        means[row] = list((tally.totals or {}).values())
    return masses, means


def _difference(period: Period, mass: Floats, name: str, later: Floats) -> list[Floats]:
    """Central differences of values, masses and means, as the next values move by ``later``."""
    level, next_value = period.parameters[name], period.end.values.reshape(mass.shape)

    def moved(step: float) -> tuple[float, list[Floats]]:
        try:
            parameters = period.parameters | {name: level + step}
            other = Period(period.plan, parameters, next_value + step * later)
            other.require_feasible(mass, "")
            arriving, means = other.advance(mass)
        except ValueError:  # as for a chance that is zero: go only the other way
            if not step:
                raise
            return moved(0.0)
        return step, [other.value, arriving.ravel(), means]

    size = _STEP * max(abs(level), 0.1)
    (up, high), (down, low) = moved(size), moved(-size)
    if up == down:
        raise ValueError(f"the household cannot be solved if {name} moves a little either way")
    changes = [(a - b) / (up - down) for a, b in zip(high, low, strict=True)]
    changes[0][(high[0] < WORST) | (low[0] < WORST)] = 0
    return changes


def _expectations(period: Period, output: str, count: int, touched: np.ndarray) -> Floats:
    """What a household in each state expects of the output 0, 1, 2... periods on."""
    rows, expected = np.empty((count, touched.size)), np.zeros(period.value.shape)
    for ahead in range(count):
        expected = period.expect(expected, None if ahead else output)
        rows[ahead] = expected.take(touched)
    return rows


def _doubt_abrupt_choices(period: Period) -> None:
    """Warn if a choice flips between neighbouring nodes, where no small change can be seen."""
    for rule in period.rules:
        if isinstance(rule, Choosing) and rule.chances.shape[-1] > 1:
            feasible = spread(rule.value, rule.mass.shape) > WORST
            weight = (rule.mass[..., 1:] + rule.mass[..., :-1]) / 2 * feasible[..., :-1]
            jumps = np.abs(np.diff(rule.chances)).sum(axis=0) / 2
            switching = weight * jumps
            abrupt = np.sum(switching * (jumps > _ABRUPT))
            if abrupt > max(0.2 * switching.sum(), 1e-5):
                warn(
                    f"{rule.step.stage} has too little noise for Jacobians on this grid: "
                    f"{abrupt / switching.sum():.0%} of the switching between its options happens "
                    "from one node to the next, so derivatives may be far off. Raise the noise or "
                    "refine the grid, or use transition with a change of the size that you mean.",
                    GridWarning,
                )
