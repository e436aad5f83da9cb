"""Whether every household can at least sell its durable and buy the smallest."""

import numpy as np

from durable_goods.sequence_space import budget
from durable_goods.sequence_space._kernels.arrays import Grid
from durable_goods.sequence_space.budget import Terms

_STUCK = "so some households would have no feasible choice"


def require_feasible(terms: Terms, grid: Grid, when: str) -> None:
    """Refuse terms that leave some household with no choice that it can afford."""
    if problem := _with_income(terms, grid) or (grid.has_durable and _with_durable(terms, grid)):
        raise ValueError(f"{when}, {problem}")


def _with_income(terms: Terms, grid: Grid) -> str:
    if budget.gross_return(terms) <= 0:
        return f"the rate due is {terms.last_rate:g}, and must be above -1"
    if terms.income < 0:
        return f"income is {terms.income:g} times normal, and must not be negative"
    if (poorest := np.min(budget.earnings(terms, grid.income))) <= 0:
        return f"income and the transfer leave the poorest with {poorest:.3g}, {_STUCK}"
    return ""


def _with_durable(terms: Terms, grid: Grid) -> str:
    if not 0 < terms.down_payment <= 1 + 1e-12:
        return (
            f"the down_payment is {terms.down_payment:g}, and must be above 0 and at most 1. A "
            "change is added to the model's own."
        )
    left = budget.seller_proceeds(terms, grid.durable, 0.0) / grid.durable
    if left.min() < -1e-12:
        stock = grid.durable[left.argmin()]
        sold = budget.resale(terms, stock) / stock
        fetched = budget.price(terms) * sold
        return (
            f"a durable sells for {fetched:.4g} a unit and the loan on it can be "
            f"{fetched - left.min():.4g}, {_STUCK}. The subsidy must be at most "
            f"{terms.subsidy + left.min() / sold:.4g}, given the last quarter's rate and "
            "down_payment. Changes are fractions: 0.01 is one point."
        )
    if budget.money_down(terms) <= 1e-12:
        return (
            f"the subsidy, {terms.subsidy:g}, must be below the down_payment, "
            f"{terms.down_payment:g}: otherwise buying more always brings in cash"
        )
    if (spare := np.min(budget.buyer_cash(terms, grid.income, grid.durable[0], 0.0))) <= 0:
        poorest = np.min(budget.earnings(terms, grid.income))
        return (
            f"the poorest have {poorest:.3g} and the smallest durable needs {poorest - spare:.3g} "
            f"down, {_STUCK}. Make income, transfer or down_payment milder, or solve with a lower "
            "min_durable."
        )
    return ""
