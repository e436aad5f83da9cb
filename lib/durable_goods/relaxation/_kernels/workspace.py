"""The model and a plan in the form that compiled code needs, and how far a plan must look."""

from typing import NamedTuple

import numpy as np

from durable_goods import checks
from durable_goods.numerics.arrays import Bools, Floats
from durable_goods.numerics.compiled import kernel

BYTES_PER_PERIOD = 150


class Parameters(NamedTuple):
    habit: float
    depreciation: float
    persistence: float
    risk_aversion: float
    discount: float
    interest_rate: float
    mean_income: float
    unit: float  # expenditure in the steady state
    usual_z: float  # effective consumption there
    income_slope: float  # ρ
    effects: tuple[float, ...]  # a column of G: of assets on z, in their period and the next three
    weights: tuple[float, ...]  # a row of H: of marginal utilities in the multiplier
    calm: float  # once income is this close to its mean, a household with no assets keeps none


class Plan(NamedTuple):
    """Arrays by period. Their last entries stay zero, so that lags of period 1 can wrap round."""

    start: Floats  # assets and spending in period 0, spending in period -1, income in period 1
    free: Bools
    assets: Floats
    anchor: Floats
    marginal: Floats  # u'(z)
    curvature: Floats  # -u''(z)
    multiplier: Floats
    step: Floats
    bands: Floats  # [t, j] is the slope of the multiplier at t in the assets at t + j


def empty_plan(start: Floats, periods: int) -> Plan:
    """Room for a plan of this length, with no assets and every period bound."""
    checks.fits_in_memory(f"a plan of {periods:,} periods", periods * BYTES_PER_PERIOD)
    size = periods + 16  # with the leads, and the zeros for the lags
    return Plan._make([start, np.zeros(size, bool), *np.zeros((6, size)), np.zeros((size, 4))])


def calm_gap(gamma: float, rho: float, of_income: Floats, weights: Floats) -> float:
    """``Parameters.calm``. ``of_income`` holds the effects on z of income and its two lags."""
    # By Taylor's theorem, a small enough gap in z leaves every later multiplier positive.
    gaps = 0.5 / (1 + gamma) * 0.8 ** np.arange(200)
    first = gamma * abs(weights @ rho ** np.arange(4)) * gaps
    second = abs(weights).sum() * gamma * (gamma + 1) / 2 * (1 - gaps) ** (-gamma - 2) * gaps**2
    safe = float(gaps[first + second < weights.sum()].max(initial=gaps[-1]))
    # With no assets, that gap is a multiple of the gap in income two periods before.
    return safe / max(abs(float(of_income @ [rho**2, rho, 1])), 1e-300)


@kernel
def calm_from(p: Parameters, income: float) -> int:
    """The periods after which a household with no assets surely never wants to save."""
    gap = abs(p.income_slope * (income - p.mean_income))  # from period 4, z depends on income alone
    if gap <= p.calm:
        return 3
    return 4 + int(min(np.log(p.calm / gap) / np.log(abs(p.income_slope)), 1e15))
