"""Jacobians by the fake-news algorithm of Auclert, Bardóczy, Rognlie and Straub (2021).

Entry (t, s) of a Jacobian is the response in quarter t to a change in quarter s that is announced
in quarter 0. Rules depend only on how far away the change is, so one backward pass serves every s.
Column s of the fake-news matrix is the response to announcing that change, and calling it off in
quarter 1. The Jacobian is the sum of that matrix along its diagonals.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import ConvergenceError, InputWarning, warn
from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.schedule import Schedule
from durable_goods.reporting import Summarised, tracked
from durable_goods.sequence_space import arguments, distribution, household
from durable_goods.sequence_space._kernels import changes
from durable_goods.sequence_space._kernels.arrays import Terms
from durable_goods.sequence_space.model import INPUTS, OUTPUTS
from durable_goods.sequence_space.solution import Solution

FADED = 0.01
"""A change has faded when no more than this share of its peak is left."""

_BUMP = 1e-6
_LONGEST = 2000  # a longer matrix takes too long to invert for Ctrl-C to be noticed
_LEFT_OUT = 1e-12  # the total mass of the emptiest states, which are left out of the products
_BLOCK = 50  # quarters of expectations that are multiplied at once
_KEPT_BYTES = 250e6  # expectations that take more than this are made again for each input
# The fields of Terms through which an input acts: in its own quarter, and in the next.
_ACTS: dict[str, tuple[str | None, str | None]] = {name: (name, None) for name in INPUTS}
_ACTS |= {"down_payment": ("down_payment", "last_down_payment"), "rate": (None, "last_rate")}


@dataclass(frozen=True, eq=False)
class Jacobians(Summarised):
    """First-order responses. ``J[output, input]`` is a DataFrame, with a row for each quarter of
    the response and a column for each quarter of the change.

    Attributes:
        solution: The steady state around which they are taken.
        horizon: The number of rows, and of columns.
        inputs: What can be changed.
        outputs: What responds.
    """

    solution: Solution = field(repr=False)
    horizon: int
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    _news: dict[tuple[str, str], Floats] = field(repr=False)

    def __getitem__(self, pair: tuple[str, str]) -> pd.DataFrame:
        if not (isinstance(pair, tuple) and len(pair) == 2):
            raise ValueError(
                f"index by an output and an input, as J['assets', 'rate'], not {pair!r}"
            )
        return self._table(self._matrix(*pair))

    def fake_news(self, output: str, input: str) -> pd.DataFrame:
        """The fake-news matrix F, such that J[t, s] = F[t, s] + J[t - 1, s - 1]."""
        return self._table(self._fake_news(output, input))

    def response(self, **change: Schedule) -> pd.DataFrame:
        """The outputs' deviations by quarter, after changes given as in :func:`transition`.

        Warns:
            InputWarning: If a change has not faded by the horizon, where it is cut off, or is so
                large that it seems to be in per cent.
        """
        paths = arguments.changes_by_quarter(change)
        arguments.doubt_units(paths, linear=True)
        for name, path in paths.items():
            if (left := changes.unfaded(path, self.horizon)) > FADED:
                warn(
                    f"{name} has not faded by the horizon of {self.horizon} quarters, where it is "
                    f"cut off at {left:.0%} of its peak. Raise horizon, or use transition.",
                    InputWarning,
                )
        columns = {output: self._response(output, paths) for output in self.outputs}
        return pd.DataFrame(columns, pd.RangeIndex(self.horizon, name="quarter"))

    def summary(self) -> pd.DataFrame:
        """The response of each output (rows) in quarter 0 to each input (columns) in quarter 0."""
        impacts = [[self._news[o, i][0, 0] for i in self.inputs] for o in self.outputs]
        return pd.DataFrame(impacts, self.outputs, self.inputs)

    def _fake_news(self, output: str, input: str) -> Floats:
        checks.one_of("the output, among those that were computed,", output, self.outputs)
        checks.one_of("the input, among those that were computed,", input, self.inputs)
        return self._news[output, input].copy()

    def _matrix(self, output: str, input: str) -> Floats:
        matrix = self._fake_news(output, input)
        for t in range(1, self.horizon):
            matrix[t, 1:] += matrix[t - 1, :-1]
        return matrix

    def _response(self, output: str, paths: dict[str, Floats]) -> Floats:
        total = np.zeros(self.horizon)
        for name, path in paths.items():
            if path.any():
                total += self._matrix(output, name) @ changes.over(path, self.horizon)
        return total

    def _table(self, matrix: Floats) -> pd.DataFrame:
        quarters = pd.RangeIndex(self.horizon, name="quarter")
        return pd.DataFrame(matrix, quarters, quarters.rename("quarter of the change"))


def jacobians(
    solution: Solution,
    horizon: int = 200,
    inputs: Sequence[str] = INPUTS,
    outputs: Sequence[str] = OUTPUTS,
    *,
    progress: bool = False,
) -> Jacobians:
    """The derivative of each output in every quarter with respect to each input in every quarter.

    The nondurable's response to a transfer is that to a vanishing cheque. It overstates the share
    spent of a real one, which lifts many households off their limit: use :func:`transition`.

    Args:
        solution: The steady state.
        horizon: The number of quarters, up to 2,000.
        inputs: Any of income, transfer, subsidy, down_payment and rate. Time grows with these.
        outputs: Any of nondurable, durable_spending, durable, equity, assets and frequency.
        progress: Whether to count the quarters as they are solved.

    Warns:
        GridWarning: If the hazard is too sharp to differentiate.
    """
    checks.instance_of("solution", solution, Solution)
    horizon = checks.count("horizon", horizon, at_least=2)
    inputs, outputs = _names("inputs", inputs, INPUTS), _names("outputs", outputs, OUTPUTS)
    occupied = _occupied(solution._masses)
    one = 8.0 * horizon * occupied.size
    kept = len(inputs) > 1 and one * len(outputs) <= _KEPT_BYTES
    checks.fits_in_memory(
        f"Jacobians with horizon={horizon:,}, on a grid of {solution._masses.size:,} states,",
        one * (1 + kept * len(outputs) + _BLOCK / horizon)
        + 8.0 * horizon**2 * (len(inputs) * len(outputs) + 3),
    )
    checks.count("horizon", horizon, at_most=_LONGEST)
    solution.warn_if_too_sharp()
    usual = distribution.outcomes(
        solution._parameters, solution._grid, solution._terms, solution._rules
    )

    def expectations(output: str) -> Iterator[Floats]:
        return _expectations(solution, usual[output], horizon - 1, occupied)

    stored = {output: list(expectations(output)) for output in outputs if kept}
    news = {}
    for name in inputs:
        leads = tracked(range(horizon), progress, name, "quarters")
        means, masses = _announcements(solution, name, horizon, leads, occupied)
        for output in outputs:
            # Quarter 0 feels the new rules, and later quarters the masses that those rules moved.
            later = [block @ masses.T for block in stored.get(output) or expectations(output)]
            matrix = np.vstack([means[:, OUTPUTS.index(output)], *later])
            # A change in quarter 0 cannot be called off, so its effect in quarter 1 is added too.
            matrix[1:, 1] += matrix[:-1, 0]
            news[output, name] = matrix[:, 1:]
        del masses
    if not all(np.isfinite(matrix).all() for matrix in news.values()):
        raise ConvergenceError("a derivative is not finite. Raise timing_noise or size_noise.")
    return Jacobians(solution, horizon, inputs, outputs, news)


def _announcements(
    solution: Solution, name: str, horizon: int, leads: Iterable[int], occupied: Ints
) -> tuple[Floats, Floats]:
    """How this quarter's means and next quarter's masses respond to a change some quarters ahead.

    Row 0 is for a change that was made last quarter, row 1 for one now, row 2 for one next quarter.
    """
    p, grid, steady = solution._parameters, solution._grid, solution._terms

    def quarter(terms: Terms, plan: Floats) -> tuple[Floats, Floats, Floats]:
        rules, earlier = household.step_back(p, grid, terms, plan)
        means, later = distribution.step_forward(p, grid, terms, rules, solution._masses)
        return means, later.take(occupied), earlier

    def bumped(key: str | None) -> Terms:
        return steady._replace(**{key: getattr(steady, key) + _BUMP}) if key else steady

    # Differences are from one more step with no change, so that what little the steady state has
    # left to converge is not mistaken for a response.
    usual_means, usual_masses, usual_plan = quarter(steady, solution._plan)
    drift = solution._plan - usual_plan
    means, masses = np.empty((horizon + 1, len(OUTPUTS))), np.empty((horizon + 1, occupied.size))
    now, following = _ACTS[name]
    means[0], masses[0], plan = quarter(bumped(following), solution._plan)
    for lead in leads:
        plan += drift
        means[lead + 1], masses[lead + 1], plan = quarter(steady if lead else bumped(now), plan)
    masses -= usual_masses
    masses /= _BUMP
    return (means - usual_means) / _BUMP, masses


def _expectations(
    solution: Solution, outcome: Floats, quarters: int, occupied: Ints
) -> Iterator[Floats]:
    """From each state, the outcome to expect 0, 1, 2, ... quarters on, in blocks of rows."""
    for first in range(0, quarters, _BLOCK):
        block = np.empty((min(_BLOCK, quarters - first), occupied.size))
        for row in block:
            row[:] = outcome.take(occupied)
            outcome = distribution.expect(solution._grid, solution._rules, outcome)
        # Moved masses add up to zero, so a constant adds nothing but rounding error.
        block -= block @ solution._masses.take(occupied)[:, None]
        yield block


def _occupied(masses: Floats) -> Ints:
    """A small change moves households only between states that hold some already."""
    rising = np.sort(masses, axis=None)
    return np.flatnonzero(masses >= rising[np.searchsorted(rising.cumsum(), _LEFT_OUT)])


def _names(what: str, names: Sequence[str], known: tuple[str, ...]) -> tuple[str, ...]:
    chosen = (
        tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    )
    if not chosen:
        raise ValueError(f"{what} must name at least one of {', '.join(known)}")
    for name in chosen:
        checks.one_of(f"each of {what}", name, known)
    return tuple(dict.fromkeys(map(str, chosen)))
