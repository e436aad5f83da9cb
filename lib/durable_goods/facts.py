"""The three facts of the first chapter, measured in one way for the data and for every model."""

import functools
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks, data, empirics
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.moments import growth_moments

__all__ = ["FACTS", "QUARTERS", "measure", "table", "us_accounts"]

MANKIW, SENSITIVITY, SMOOTHNESS = FACTS = ("Mankiw's coefficient", "sensitivity", "smoothness")
_FIRST_YEAR, _LAST_YEAR = 1959, 1999
QUARTERS = 4 * (_LAST_YEAR - _FIRST_YEAR + 1)
"""The length of the U.S. sample. A model's samples should be as long."""


def us_accounts() -> pd.DataFrame:
    """Real U.S. series per head, by quarter. Each kind of spending has its own price index.

    ``nondurable`` includes services. ``pay`` is labour income after tax, and
    ``disposable_income`` adds the income from wealth and from running a business.
    """
    us, prices = data.load("us_quarterly"), data.load("us_deflators")
    real = (us[list(prices)] / prices).div(us["population"], axis=0)
    both = ["nondurables", "services"]
    pay = empirics.labour_income(
        wages=us["wages"],
        supplements=us["compensation"] - us["wages"],
        contributions=us["social_insurance"],
        taxes=us["personal_taxes"],
        personal_income=us["personal_income"],
    )
    deflator = us["consumption_price"] * us["population"]
    return pd.DataFrame(
        {
            "durable_spending": real["durables"],
            "nondurable": empirics.chain_index(us[both], real[both]),
            "pay": pay / deflator,
            "disposable_income": us["disposable_income"] / deflator,
        }
    )


def measure(
    *,
    income: ArrayLike | None = None,
    nondurable: ArrayLike | None = None,
    durable_spending: ArrayLike | None = None,
) -> pd.Series:
    """The facts that these quarterly levels can give. With a row for each sample, their means.

    Smoothness and sensitivity compare the growth of the yearly means of ``nondurable`` and
    ``income``. Mankiw's coefficient is fitted to the quarterly changes in ``durable_spending``.
    A model's spending can be negative and have no logarithm, so each change is divided by the
    trend of its sample's spending, and not by last quarter's.
    """
    found = {}
    if durable_spending is not None:
        spending = _samples("durable_spending", durable_spending)
        changes = np.diff(spending) / _trend(spending)[:, 1:]
        found[MANKIW] = np.mean([empirics.fit_ma1(pd.Series(x)).coefficient for x in changes])
    if (income is None) != (nondurable is None) or (income is None and not found):
        raise ValueError("give durable_spending, or both income and nondurable, or all three")
    if income is not None and nondurable is not None:
        if np.shape(income) != np.shape(nondurable):
            raise ValueError("income and nondurable must cover the same samples and quarters")
        dates = [each.index for each in (income, nondurable) if isinstance(each, pd.Series)]
        if dates and not dates[0].equals(dates[-1]):
            raise ValueError("income and nondurable must cover the same quarters")
        growth = _yearly_growth("nondurable", nondurable), _yearly_growth("income", income)
        moments = growth_moments(*growth)
        found |= {name: moments[name].mean() for name in (SENSITIVITY, SMOOTHNESS)}
    return pd.Series(found, dtype=float)


def table(models: Mapping[str, Mapping[str, float]] | None = None) -> pd.DataFrame:
    """Rows from :func:`measure`, under those for the United States, as text to two decimals.

    A model's household has one kind of income and the data have two, so the data get two rows.
    """
    rows = {name: dict(row) for name, row in (_us_rows() | dict(models or {})).items()}
    for name, row in rows.items():
        if unknown := set(row) - set(FACTS):
            raise ValueError(f"{name!r} has {sorted(unknown)}, but the facts are {FACTS}")
    text = [[f"{row[f]:z.2f}" if f in row else "–" for f in FACTS] for row in rows.values()]
    return pd.DataFrame(text, list(rows), list(FACTS))


@functools.cache
def _us_rows() -> dict[str, pd.Series]:
    us = us_accounts()[str(_FIRST_YEAR) : str(_LAST_YEAR)]  # type: ignore[misc]
    spending = us[["nondurable", "durable_spending"]]
    incomes = {"pay": us["pay"], "all income": us["disposable_income"]}
    return {f"U.S., against {name}": measure(income=y, **spending) for name, y in incomes.items()}


def _samples(name: str, levels: ArrayLike) -> Floats:
    if isinstance(levels, pd.DataFrame):
        raise ValueError(f"{name} must be a Series, or an array with a row for each sample")
    index = getattr(levels, "index", None)
    if isinstance(index, pd.PeriodIndex) and not index.freqstr.startswith("Q"):
        raise ValueError(f"{name} must be quarterly, and its frequency is {index.freqstr}")
    samples = np.atleast_2d(checks.array(name, levels, None))
    if samples.ndim != 2 or samples.shape[1] < 20:
        raise ValueError(f"{name} needs rows of 20 quarters or more, not shape {samples.shape}")
    return samples


def _trend(spending: Floats) -> Floats:
    """Steady growth from the mean of a sample's first half to that of its second."""
    half = spending.shape[1] // 2
    early, late = spending[:, :half].mean(axis=1), spending[:, -half:].mean(axis=1)
    if min(early.min(), late.min()) <= 0:
        raise ValueError("durable_spending must be in levels, and positive on average")
    return (late / early)[:, None] ** (np.arange(spending.shape[1]) / half)


def _yearly_growth(name: str, levels: ArrayLike) -> Floats:
    samples = _samples(name, levels)
    if samples.shape[1] % 4 or samples.min() <= 0:
        raise ValueError(f"{name} must be positive levels, for a whole number of years")
    years = samples.reshape(len(samples), -1, 4).mean(axis=2)
    return years[:, 1:] / years[:, :-1] - 1
