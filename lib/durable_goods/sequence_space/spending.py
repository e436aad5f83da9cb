"""Who spends a cheque, and whether durable spending moves through more buyers or larger buys."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.sequence_space import adequacy, arguments, distribution, household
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
            share, which is only near a third because households on one node stay together.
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
        return np.bincount(groups.ravel(), np.ravel(masses * values), len(labels)).astype(float)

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


def _groups(steady: SteadyState, by: str | None) -> tuple[Ints, list]:
    """Each state's group, and the groups' labels."""
    masses = steady.masses
    stock, income, equity = np.indices(list(masses.shape))
    if by is None:
        return np.zeros_like(stock), ["all"]
    checks.one_of("by", by, ("income", "equity", "stock", "hazard"))
    if by == "income":
        return income, steady.grid.income.tolist()
    if by == "equity":
        return (1 + _thirds(equity, masses * (equity > 0))) * (equity > 0), ["none", *_THIRDS]
    return _thirds(stock if by == "stock" else steady.rules.hazard, masses), _THIRDS


def _thirds(values: Floats | Ints, masses: Floats) -> Ints:
    _, ranks = np.unique(values.ravel(), return_inverse=True)
    shares = np.bincount(ranks, masses.ravel()) / max(masses.sum(), 1e-300)
    middles = shares.cumsum() - shares / 2
    return np.minimum(3 * middles, 2).astype(int)[ranks].reshape(values.shape)
