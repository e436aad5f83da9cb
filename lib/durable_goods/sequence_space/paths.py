"""The economy's path after a surprise: rules backwards from the last change, then masses forwards.

In quarter 0 households learn the whole future of every input, and are never surprised again.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import ConvergenceError
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.schedule import Schedule
from durable_goods.reporting import tracked
from durable_goods.sequence_space import adequacy, arguments, budget, distribution, grids, household
from durable_goods.sequence_space._kernels.arrays import Grid
from durable_goods.sequence_space.budget import Terms
from durable_goods.sequence_space.feasibility import require_feasible
from durable_goods.sequence_space.model import INPUTS, OUTPUTS
from durable_goods.sequence_space.solution import Solution, by_state, by_stock, steady_state_of
from durable_goods.sequence_space.steady import SteadyState, steady_state

_BYTES_PER_QUARTER = 400


@dataclass(frozen=True, eq=False)
class State:
    """The cross-section at the start of a quarter, and the terms of the loans that it owes.

    Attributes:
        last_rate: The interest rate that is due.
        last_down_payment: The down payment under which the loans were made.
    """

    last_rate: float
    last_down_payment: float
    _grid: Grid = field(repr=False)
    _masses: Floats = field(repr=False)

    def distribution(self) -> pd.DataFrame:
        """A row for each state: income_state, income, stock, equity and share."""
        return by_state(self._grid, {"share": self._masses})

    def stocks(self) -> pd.DataFrame:
        """The share of households that arrive with each stock (rows) and income (columns)."""
        return by_stock(self._grid, self._masses.sum(axis=-1))


def transition(
    solution: Solution,
    quarters: int = 40,
    *,
    income: Schedule = (),
    transfer: Schedule = (),
    subsidy: Schedule = (),
    down_payment: Schedule = (),
    rate: Schedule = (),
    permanent: bool = False,
    start: State | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The means, in levels by quarter, after changes of any size.

    Each change is a sequence from quarter 0 that is added to the steady state's value. It may run
    past ``quarters``. A single number is a change in quarter 0 alone. A dictionary or a Series
    names its quarters, as in ``{4: 0.1}``, and the others have no change. If Series have dates,
    the earliest is quarter 0.

    Args:
        solution: The steady state.
        quarters: How many to report.
        income: The change in Y, which scales everyone's income: -0.05 is a fall of 5%.
        transfer: An equal cheque for all, in quarters of mean income.
        subsidy: The share of net purchases of the durable that the government pays.
        down_payment: The change in θ. It applies to every loan, as each is rolled over.
        rate: The change in the quarterly rate that is set in that quarter and paid in the next.
            One point of the annual rate is 0.0025.
        permanent: Whether each sequence stays at its last value. Otherwise it returns to zero.
        start: A result of :func:`state_after`. The default is the steady state.
        progress: Whether to count the quarters as they are solved.

    Raises:
        ValueError: If a change would leave some household with no feasible choice.

    Warns:
        GridWarning: If the path takes households to the edge of the grid.
        InputWarning: If a change is so large that it seems to be in per cent.
    """
    given = dict(zip(INPUTS, (income, transfer, subsidy, down_payment, rate), strict=True))
    paths = arguments.changes_by_quarter(given, resumed=start is not None)
    means, _ = follow(solution, quarters, paths, permanent, start, progress)
    arguments.doubt_units(paths, linear=False)
    return pd.DataFrame(means, pd.RangeIndex(quarters, name="quarter"), OUTPUTS)


def state_after(
    solution: Solution,
    quarters: int,
    *,
    permanent: bool = False,
    start: State | None = None,
    progress: bool = False,
    **change: Schedule,
) -> State:
    """Where a :func:`transition` stands after ``quarters``, to be the ``start`` of another.

    The second is a new surprise, so give it again whatever remains of the first's changes.
    """
    paths = arguments.changes_by_quarter(change, resumed=start is not None)
    _, state = follow(solution, quarters, paths, permanent, start, progress)
    arguments.doubt_units(paths, linear=False)
    return state


def follow(
    solution: Solution,
    quarters: int,
    paths: dict[str, Floats],
    permanent: bool = False,
    start: State | None = None,
    progress: bool = False,
) -> tuple[Floats, State]:
    """The means by quarter, and the state at the end."""
    steady, quarters = steady_state_of(solution), checks.count("quarters", quarters)
    checks.instance_of("permanent", permanent, bool)
    grid, start = steady.grid, _checked_start(steady, start)
    terms = _terms_by_quarter(steady.terms, paths, permanent, start)
    changing = len(terms) - 1  # after these quarters, the terms stay as they are
    rule_bytes = sum(each.nbytes for each in steady.rules)
    checks.fits_in_memory(
        f"a path of {quarters:,} quarters, with changes in {changing:,},",
        min(changing, quarters) * rule_bytes + quarters * _BYTES_PER_QUARTER,
    )
    for t, each in enumerate(terms):
        require_feasible(each, grid, f"in quarter {t}")
    end = _end(steady, terms[-1])

    # Steps 1 to 5, backwards: each quarter's rules depend only on what is still to come.
    values, rules = end.values, {}
    for t in tracked(range(changing)[::-1], progress, "rules", "quarters"):
        now, values = household.step_back(terms[t], grid, values)
        if t < quarters:
            rules[t] = now

    # Step 7, forwards: the rules move the masses.
    masses, means, edges = start._masses, np.empty((quarters, len(OUTPUTS))), np.zeros(3)
    for t in tracked(range(quarters), progress, "distribution", "quarters"):
        now = rules.pop(t, end.rules)
        means[t], masses = distribution.step_forward(terms[min(t, changing)], grid, now, masses)
        edges = np.maximum(edges, adequacy.edges(steady, masses))
    if not np.isfinite(means).all():
        raise ConvergenceError("the path left the range of floating-point numbers. Change less.")
    adequacy.warn_of_edges(edges, "on this path")
    following = terms[min(quarters, changing)]
    return means, State(following.last_rate, following.last_down_payment, grid, masses)


def _checked_start(steady: SteadyState, start: State | None) -> State:
    if start is None:
        usual = steady.terms
        return State(usual.last_rate, usual.last_down_payment, steady.grid, steady.masses)
    checks.instance_of("start", start, State)
    if not grids.same(start._grid, steady.grid):
        raise ValueError(
            "start must be on the solution's grid. Take it from the same solution, or from one "
            "with the same income, depreciation and settings."
        )
    return start


def _terms_by_quarter(
    usual: Terms, paths: dict[str, Floats], permanent: bool, start: State
) -> list[Terms]:
    """The terms from quarter 0, up to the first that stay for good."""
    length = max((path.size for path in paths.values()), default=0) + 2
    checks.fits_in_memory(f"changes over {length - 2:,} quarters", 2 * _BYTES_PER_QUARTER * length)
    levels = {name: np.full(length, level) for name, level in usual._asdict().items()}
    for name, path in paths.items():
        change = np.pad(path, (0, length - path.size), "edge" if permanent else "constant")
        now, following = budget.ACTS_THROUGH[name]
        if now:
            levels[now] += change
        if following:
            levels[following][1:] += change[:-1]
    levels["last_rate"][0], levels["last_down_payment"][0] = (
        start.last_rate,
        start.last_down_payment,
    )
    terms = [Terms(*row) for row in zip(*(x.tolist() for x in levels.values()), strict=True)]
    while len(terms) > 1 and terms[-1] == terms[-2]:
        terms.pop()
    return terms


def _end(steady: SteadyState, terms: Terms) -> SteadyState:
    """The steady state that the path heads for."""
    if terms == steady.terms:
        return steady
    if terms.discount * budget.gross_return(terms) >= 1:
        raise ValueError(
            f"a permanent rate of {terms.last_rate:g} must be below 1 / discount - 1 = "
            f"{1 / terms.discount - 1:.4g}: otherwise households save without limit"
        )
    return steady_state(steady.model, steady.settings, terms=terms, guess=steady.guess)
