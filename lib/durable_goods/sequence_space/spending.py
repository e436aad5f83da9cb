"""Who spends a cheque, and whether durable spending moves through more buyers or larger buys."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.sequence_space import adequacy, arguments, distribution, household, limit
from durable_goods.sequence_space.feasibility import require_feasible
from durable_goods.sequence_space.solution import Solution, steady_state_of
from durable_goods.sequence_space.steady import SteadyState

_GOODS = ["nondurable", "durable_spending"]
_THIRDS = ["low", "middle", "high"]


def spending_shares(
    solution: Solution, sizes: ArrayLike, *, quarters: int = 1, by: str | None = None
) -> pd.DataFrame:
    """The share of a surprise cheque that is spent, on each good and in total, by its size.

    Args:
        solution: The steady state.
        sizes: Cheques, in quarters of mean income. Everyone gets the same one.
        quarters: Spending is added up over this many quarters, without discounting.
        by: Group households as they were when the cheque came: by ``"income"``; by ``"equity"``,
            into those with none and thirds of the rest; or into thirds by ``"stock"`` or by
            ``"hazard"``. The index then has the group too, and a column ``households`` has its
            share.
    """
    steady = steady_state_of(solution)
    amounts = np.atleast_1d(checks.array("sizes", sizes, dimensions=None))
    if amounts.ndim > 1 or not amounts.size or not amounts.all():
        raise ValueError(f"sizes must be one or more cheques, none of them zero, not {sizes!r:.80}")
    quarters = checks.count("quarters", quarters)
    groups, labels = _groups(steady, by)
    grid, masses = steady.grid, steady.masses
    usual = distribution.outcomes(steady.terms, grid, steady.rules)

    # From the quarter after the cheque the usual rules apply. Add up what each state then spends.
    later = {good: np.zeros_like(masses) for good in _GOODS}
    for _ in range(quarters - 1):
        for good in _GOODS:
            later[good] = usual[good] + distribution.expect(grid, steady.rules, later[good])

    def by_group(values: Floats | float) -> Floats:
        return np.array([np.sum(group * values) for group in groups])

    tables, households = [], by_group(1.0)
    for size in amounts.tolist():
        terms = steady.terms._replace(transfer=size)
        require_feasible(terms, grid, f"with a cheque of {size:g}")
        rules, _ = household.step_back(terms, grid, steady.values)
        _, moved = distribution.step_forward(terms, grid, rules, masses)
        adequacy.warn_of_edges(adequacy.edges(steady, moved), f"after {size:g}")
        now, table = distribution.outcomes(terms, grid, rules), pd.DataFrame(index=labels)
        for good in _GOODS:
            extra = now[good] + distribution.expect(grid, rules, later[good])
            extra -= usual[good] + distribution.expect(grid, steady.rules, later[good])
            table[good] = by_group(extra) / np.maximum(households, 1e-300) / size
        tables.append(table.assign(total=table.sum(axis=1), households=households)[households > 0])
    shares = pd.concat(tables, keys=amounts, names=["size", by])
    return shares if by else shares.droplevel(1).drop(columns="households")


def margins(solution: Solution, path: pd.DataFrame, *, deviations: bool = False) -> pd.DataFrame:
    """Split the change in durable spending into an extensive and an intensive margin.

    Spending is the frequency of buying times the mean net purchase. The extensive margin is the
    change in frequency at the usual purchase. The intensive margin is the rest, which includes any
    difference between the extra buyers and the usual ones.

    Args:
        solution: The steady state.
        path: A table with durable_spending and frequency, such as a :func:`transition`.
        deviations: Whether it holds deviations, as a linear response or an equilibrium does. A
            table that cannot be one of levels is read as deviations anyway.
    """
    checks.instance_of("solution", solution, Solution)
    checks.instance_of("path", path, pd.DataFrame)
    needed = ["durable_spending", "frequency"]
    if not solution.model.has_durable or not set(needed) <= set(path.columns):
        raise ValueError(
            f"margins need a model with a durable, and a path with the columns {needed}"
        )
    usual = solution.means
    change = arguments.as_deviations(path, usual, deviations)
    total = change["durable_spending"]
    extensive = change["frequency"] * usual["durable_spending"] / usual["frequency"]
    return pd.DataFrame({"extensive": extensive, "intensive": total - extensive, "total": total})


def _groups(steady: SteadyState, by: str | None) -> tuple[list[Floats], list]:
    """Each group's masses by state, and the groups' labels."""
    grid, masses = steady.grid, steady.masses
    if by is None:
        return [masses], ["all"]
    checks.one_of("by", by, ("income", "equity", "stock", "hazard"))
    if by == "income":
        incomes = np.unique(grid.income)
        return [masses * (grid.income == each)[:, None] for each in incomes], incomes.tolist()
    if by == "equity":
        none = np.zeros_like(masses)
        none[:, :, 0] = limit.at_the_limit(steady)
        if none.sum() > 1 - 1e-6:  # the rest would be rounding error
            return [masses], ["none"]
        return [none, *_thirds(grid.equity, masses - none)], ["none", *_THIRDS]
    ranked_by = grid.durable[:, None, None] if by == "stock" else steady.rules.hazard
    return _thirds(ranked_by, masses), _THIRDS


def _thirds(values: Floats, masses: Floats) -> list[Floats]:
    """The masses with the lowest, middle and highest values. Those at a boundary are shared out."""
    distinct, ranks = np.unique(values.ravel(), return_inverse=True)
    ranks = np.broadcast_to(ranks.reshape(values.shape), masses.shape)
    if distinct.size == 1:  # nothing tells households apart
        return [0 * masses, masses, 0 * masses]
    shares = np.bincount(ranks.ravel(), masses.ravel()).clip(min=1e-300)
    below, total = shares.cumsum() - shares, shares.sum()
    lowest, lower = (np.clip(cut * total - below, 0, shares) / shares for cut in (1 / 3, 2 / 3))
    return [masses * part[ranks] for part in (lowest, lower - lowest, 1 - lower)]
