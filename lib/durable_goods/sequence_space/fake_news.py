"""Jacobians by the fake-news algorithm of Auclert, Bardóczy, Rognlie and Straub (2021).

Entry (t, j) of a Jacobian is the response in quarter t to a change in quarter j that is announced
in quarter 0. Rules depend only on how far away the change is, so one backward pass serves every j.
Column j of the fake-news matrix is the response to announcing that change, and calling it off in
quarter 1. The Jacobian is the sum of that matrix along its diagonals.

The steps are those of the algorithm "Fake news", in "Interest rates and the Keynesian cross".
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
from durable_goods.sequence_space import arguments, budget, distribution, household
from durable_goods.sequence_space._kernels import changes
from durable_goods.sequence_space._kernels.arrays import Values
from durable_goods.sequence_space._kernels.products import Products
from durable_goods.sequence_space.model import INPUTS, OUTPUTS
from durable_goods.sequence_space.solution import Solution, steady_state_of
from durable_goods.sequence_space.steady import SteadyState

FADED = 0.01
"""A change has faded when no more than this share of its peak is left."""

_BUMP = 1e-6
_LONGEST = 2000  # a longer matrix takes too long to invert for Ctrl-C to be noticed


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
        """The fake-news matrix F, such that J[t, j] = F[t, j] + J[t - 1, j - 1]."""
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
        return along_diagonals(self._fake_news(output, input))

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
    steady = steady_state_of(solution)
    horizon = checks.count("horizon", horizon, at_least=2)
    inputs, outputs = _names("inputs", inputs, INPUTS), _names("outputs", outputs, OUTPUTS)
    products = Products(steady.masses, horizon, len(inputs), len(outputs))
    checks.fits_in_memory(
        f"Jacobians with horizon={horizon:,}, on a grid of {steady.masses.size:,} states,",
        products.bytes_needed + 8.0 * horizon**2 * (len(inputs) * len(outputs) + 3),
    )
    checks.count("horizon", horizon, at_most=_LONGEST)
    solution.warn_if_too_sharp()
    usual = distribution.outcomes(steady.terms, steady.grid, steady.rules)

    def fake_news(name: str) -> Iterator[tuple[tuple[str, str], Floats]]:
        leads = tracked(range(horizon), progress, name, "quarters")
        means, moved = _effects(steady, name, horizon, leads, products.occupied)  # steps 1 and 2
        for output in outputs:
            expected = _expectation_vectors(steady, usual[output])  # step 3
            # Step 4. Quarter 0 feels the new rules, and later ones the masses that those moved.
            later = products.multiply(output, expected, moved)
            matrix = np.vstack([means[:, OUTPUTS.index(output)], later])
            # The first column is for a change made last quarter, which acts through old loans. One
            # in quarter 0 cannot be called off, and so has that effect too, a quarter later.
            matrix[1:, 1] += matrix[:-1, 0]
            yield (output, name), matrix[:, 1:]

    news = {pair: matrix for name in inputs for pair, matrix in fake_news(name)}
    if not all(np.isfinite(matrix).all() for matrix in news.values()):
        raise ConvergenceError("a derivative is not finite. Raise timing_noise or size_noise.")
    return Jacobians(solution, horizon, inputs, outputs, news)


def _effects(
    steady: SteadyState, name: str, horizon: int, leads: Iterable[int], occupied: Ints
) -> tuple[Floats, Floats]:
    """Steps 1 and 2. How this quarter's means and next quarter's masses respond, by lead.

    Row 0 is for a change that was made last quarter, row 1 for one now, row 2 for one next quarter.
    """

    def quarter(raised: str | None, later: Values) -> tuple[Floats, Floats, Values]:
        terms = steady.terms
        if raised:
            terms = terms._replace(**{raised: getattr(terms, raised) + _BUMP})
        rules, values = household.step_back(terms, steady.grid, later)
        means, masses = distribution.step_forward(terms, steady.grid, rules, steady.masses)
        return means, masses.take(occupied), values

    # What little the steady state has left to converge must not be mistaken for a response. One
    # step with no change measures it, in place of the box's whole second pass.
    usual_means, usual_masses, usual_values = quarter(None, steady.values)
    drift = np.subtract(usual_values, steady.values)

    # Step 1. Raise the input once, and then step back with it at normal.
    now, following = budget.ACTS_THROUGH[name]
    means, masses = np.empty((horizon + 1, len(OUTPUTS))), np.empty((horizon + 1, occupied.size))
    means[0], masses[0], values = quarter(following, steady.values)
    for lead in leads:
        later = Values(*map(np.subtract, values, drift))
        means[lead + 1], masses[lead + 1], values = quarter(None if lead else now, later)

    # Step 2. Take differences, without a second copy of the masses.
    masses -= usual_masses
    masses /= _BUMP
    return (means - usual_means) / _BUMP, masses


def _expectation_vectors(steady: SteadyState, outcome: Floats) -> Iterator[Floats]:
    """Step 3. From each state, the outcome to expect 0, 1, 2, ... quarters on."""
    while True:
        yield outcome
        outcome = distribution.expect(steady.grid, steady.rules, outcome)


def along_diagonals(news: Floats) -> Floats:
    """Step 5. Add up the fake news along the diagonals."""
    matrix = np.array(news, order="C")
    for t in range(1, len(matrix)):
        matrix[t, 1:] += matrix[t - 1, :-1]
    return matrix


def _names(what: str, names: Sequence[str], known: tuple[str, ...]) -> tuple[str, ...]:
    chosen = (
        tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    )
    if not chosen:
        raise ValueError(f"{what} must name at least one of {', '.join(known)}")
    for name in chosen:
        checks.one_of(f"each of {what}", name, known)
    return tuple(dict.fromkeys(map(str, chosen)))
