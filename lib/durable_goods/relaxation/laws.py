"""The budget and the laws of motion, each written once.

Newton's method, the method in reserve, time iteration, their grids and every reported path call
these, or read their slopes off them. So an edit, such as a tax in :func:`cash`, reaches them all.
Each must stay a straight line. Quantities are in goods, and may be numbers or arrays.
"""

from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from typing import Any, Protocol

import numpy as np

from durable_goods.numerics.compiled import formula


class Household(Hashable, Protocol):
    """A ``Model``, or its copy for compiled code."""

    @property
    def habit(self) -> float: ...
    @property
    def depreciation(self) -> float: ...
    @property
    def persistence(self) -> float: ...
    @property
    def interest_rate(self) -> float: ...
    @property
    def mean_income(self) -> float: ...


@formula
def cash(m: Household, last_assets: Any, income: Any) -> Any:
    """What is divided between this period's expenditure and its assets."""
    return (1 + m.interest_rate) * last_assets + income


@formula
def consumption(m: Household, spending: Any, last_spending: Any) -> Any:
    """Part of a purchase lasts into a second period."""
    return spending + (1 - m.depreciation) * last_spending


@formula
def effective(m: Household, consumed: Any, last_consumed: Any) -> Any:
    """z. Only what exceeds the habit gives pleasure."""
    return (consumed - m.habit * last_consumed) / (1 - m.habit)


@formula
def expected_income(m: Household, last_income: Any) -> Any:
    """Income before this period's shock."""
    return m.mean_income + m.persistence * (last_income - m.mean_income)


@lru_cache(maxsize=32)  # each step of time iteration asks again
def slopes(law: Callable[..., Any], m: Household) -> tuple[float, float]:
    """The slopes of :func:`cash`, :func:`consumption` or :func:`effective` in its two arguments."""
    at = partial(law, m)
    origin = at(0.0, 0.0)
    found = np.array([at(1.0, 0.0) - origin, at(0.0, 1.0) - origin])
    for point in m.mean_income * np.array([[0.1, 0.5], [30, 3]]):
        if abs(at(*point) - origin - found @ point) > 1e-8 * (abs(found) @ point + abs(origin)):
            raise ValueError(f"laws.{law.__name__} must be a straight line in its arguments")
    return float(found[0]), float(found[1])


def income_slope(m: Household) -> float:
    """ρ, the share of a gap in income that is left a period later."""
    mean = m.mean_income
    slope = (expected_income(m, 2 * mean) - mean) / mean
    if any(
        abs(expected_income(m, (1 + x) * mean) / mean - 1 - slope * x) > 1e-8 for x in (0, -0.5)
    ):
        raise ValueError("laws.expected_income must be a straight line that rests at mean_income")
    return float(slope)
