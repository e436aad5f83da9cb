"""From a caller's changes to each quarter's terms, and whether households can live with them."""

import numpy as np

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.sequence_space._kernels.arrays import Grid, Terms
from durable_goods.sequence_space.model import INPUTS, Model


def require_feasible(model: Model, grid: Grid, terms: Terms, when: str) -> None:
    """Refuse terms under which selling, and buying the smallest durable, is not always possible."""
    problem = _problem(model, grid, terms)
    if problem:
        raise ValueError(f"{when}, {problem}")


def _problem(model: Model, grid: Grid, terms: Terms) -> str:
    stuck = "so some households would have no feasible choice"
    poorest = float((terms.income * grid.income).min() + terms.transfer)
    if terms.last_rate <= -1:
        return f"the rate due is {terms.last_rate:g}, and must be above -1"
    if terms.income < 0:
        return f"income is {terms.income:g} times normal, and must not be negative"
    if poorest <= 0:
        return f"income and the transfer leave the poorest with {poorest:.3g}, {stuck}"
    if not model.has_durable:
        return ""
    if not 0 < terms.down_payment <= 1 + 1e-12:
        return (
            f"the down_payment is {terms.down_payment:g}, and must be above 0 and at most 1. A "
            f"change is added to the model's {model.down_payment:g}."
        )
    owed = (1 + terms.last_rate) * (1 - terms.last_down_payment)
    fetched = (1 - terms.subsidy) * model.resale_value
    if fetched < owed - 1e-12:
        return (
            f"a durable sells for {fetched:.4g} a unit and the loan on it can be {owed:.4g}, "
            f"{stuck}. The subsidy must be at most {1 - owed / model.resale_value:.4g}, given the "
            "last quarter's rate and down_payment. Changes are fractions: 0.01 is one point."
        )
    if terms.subsidy >= terms.down_payment:
        return (
            f"the subsidy, {terms.subsidy:g}, must be below the down_payment, "
            f"{terms.down_payment:g}: otherwise buying more always brings in cash"
        )
    needed = (terms.down_payment - terms.subsidy) * grid.durable[0]
    if poorest <= needed:
        return (
            f"the poorest have {poorest:.3g} and the smallest durable needs {needed:.3g} down, "
            f"{stuck}. Make income, transfer or down_payment milder, or solve with a lower "
            "min_durable."
        )
    return ""


def terms(
    model: Model, paths: dict[str, Floats], permanent: bool, down_payment: float, rate: float
) -> list[Terms]:
    """The terms by quarter, after loans made at this down payment and rate. The last ones stay."""
    length = max((path.size for path in paths.values()), default=0) + 2
    checks.fits_in_memory(f"changes over {length - 2:,} quarters", 400 * length)
    levels = np.tile([1.0, 0.0, 0.0, model.down_payment, model.interest_rate], (length, 1))
    for name, path in paths.items():
        whole = np.pad(path, (0, length - path.size), "edge" if permanent else "constant")
        levels[:, INPUTS.index(name)] += whole
    owed = np.vstack([[down_payment, rate], levels[:-1, -2:]])
    rows = [Terms(*row) for row in np.hstack([levels[:, :-1], owed]).tolist()]
    while len(rows) > 1 and rows[-1] == rows[-2]:
        rows.pop()
    return rows


def unfaded(path: Floats, horizon: int) -> float:
    """What is left of a path from the horizon's last quarter on, as a share of its peak."""
    left = np.abs(path[horizon - 1 :]).max(initial=0.0)
    return float(left and left / np.abs(path).max())


def over(path: Floats, horizon: int) -> Floats:
    """A path cut or padded to the horizon."""
    return np.pad(path[:horizon], (0, max(horizon - path.size, 0)))
