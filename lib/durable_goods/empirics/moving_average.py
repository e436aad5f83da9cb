r"""Mankiw's test of frictionless durables, and Caballero's diagnostics.

The model is :math:`x_t = \mu + \varepsilon_t + \psi \varepsilon_{t-1}`. We maximise its exact
Gaussian likelihood. The mean and the variance have closed forms given :math:`\psi`, which leaves a
search over :math:`[-1, 1]`. It starts from a grid, because the theory puts :math:`\psi` next to -1,
where the likelihood often has a second peak.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics import series
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.moments import NO_VARIATION

_FEWEST_CHANGES = 8
_GRID = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41))  # peaks are narrowest near the ends
_STEP = 1e-4


@dataclass(frozen=True)
class MA1:
    r"""An estimate of :math:`x_t = \mu + \varepsilon_t + \psi \varepsilon_{t-1}`.

    Attributes:
        coefficient: :math:`\psi`, between -1 and 1.
        standard_error: From the curvature of the likelihood. It is a poor guide near -1 or 1,
            where the estimate is not normally distributed.
        mean: :math:`\mu`.
        sd: The standard deviation of :math:`\varepsilon_t`.
        observations: The length of the sample.
    """

    coefficient: float
    standard_error: float
    mean: float
    sd: float
    observations: int


@dataclass(frozen=True)
class ChiSquared:
    """A test statistic, its degrees of freedom, and the chance of a larger one under the null."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


def fit_ma1(changes: pd.Series) -> MA1:
    """Fit a first-order moving average with a constant, by exact maximum likelihood.

    Args:
        changes: Changes, not levels: for instance ``growth(spending)``.
    """
    return _fit(_sample("changes", changes))


def _fit(sample: Floats) -> MA1:
    likelihood = partial(_log_likelihood, sample)
    best = _maximiser(likelihood)
    curvature = 2 * likelihood(best) - likelihood(best - _STEP) - likelihood(best + _STEP)
    if curvature <= 0:
        raise ValueError("the likelihood is flat at its peak: changes needs more observations")
    mean, variance, _ = _concentrated(sample, best)
    return MA1(best, float(_STEP / np.sqrt(curvature)), mean, variance**0.5, len(sample))


def compare_ma1(samples: Sequence[pd.Series], *, method: str = "likelihood_ratio") -> ChiSquared:
    """Test that independent samples, such as separate periods, share one MA(1) coefficient.

    Each sample keeps its own mean and variance.

    Args:
        samples: Two or more series of changes.
        method: ``"likelihood_ratio"``, or ``"wald"``, which uses only the separate estimates and
            their standard errors.
    """
    from scipy.special import chdtrc

    checks.one_of("method", method, ("likelihood_ratio", "wald"))
    if not isinstance(samples, list | tuple) or len(samples) < 2:
        raise ValueError("samples must be a list of two or more series")
    arrays = [_sample(f"samples[{i}]", each) for i, each in enumerate(samples)]
    fits = [_fit(each) for each in arrays]
    statistic = _wald(fits) if method == "wald" else _likelihood_ratio(arrays, fits)
    return ChiSquared(statistic, len(fits) - 1, float(chdtrc(len(fits) - 1, statistic)))


def summed_autocorrelations(changes: pd.Series, lags: int = 20) -> pd.Series:
    """The running sum of the sample autocorrelations, indexed by the last lag included.

    Keep ``lags`` small beside the sample. Over all its lags, the sample autocorrelations of
    any series whatever sum to exactly -1/2.
    """
    from statsmodels.tsa.stattools import acf

    sample = _sample("changes", changes)
    lags = checks.count("lags", lags, at_most=len(sample) - 1)
    sums = acf(sample, nlags=lags)[1:].cumsum()
    return pd.Series(sums, pd.RangeIndex(1, lags + 1, name="lag"), name="sum")


def _sample(name: str, changes: pd.Series) -> Floats:
    sample = series.observed(name, changes, at_least=_FEWEST_CHANGES).to_numpy()
    if sample.std() <= NO_VARIATION * np.abs(sample).max():
        raise ValueError(f"{name} does not vary, so it has no autocorrelation")
    # A level wanders far from zero in small steps, and a rate of growth does not.
    if np.abs(sample).min() > 0.5 and np.diff(sample).var() < 0.2 * sample.var():
        warn(f"{name} looks like levels. Pass its changes, such as growth(levels).", InputWarning)
    return sample


def _concentrated(sample: Floats, coefficient: float) -> tuple[float, float, float]:
    """The best mean and variance, and the log determinant of the unit-shock covariance matrix."""
    from scipy.linalg import cho_solve_banded, cholesky_banded

    ones = np.ones(len(sample))
    factor = cholesky_banded(np.outer([coefficient, 1 + coefficient**2], ones)), False
    weights = cho_solve_banded(factor, ones)
    mean = weights @ sample / weights.sum()
    variance = (sample - mean) @ cho_solve_banded(factor, sample - mean) / len(sample)
    return float(mean), float(variance), float(2 * np.log(factor[0][1]).sum())


def _log_likelihood(sample: Floats, coefficient: float) -> float:
    """Up to a constant. It is the same at ψ and 1/ψ, so it can be differenced across ±1."""
    _, variance, log_determinant = _concentrated(sample, coefficient)
    return -0.5 * (len(sample) * float(np.log(variance)) + log_determinant)


def _maximiser(function: Callable[[float], float]) -> float:
    from scipy.optimize import minimize_scalar

    heights = np.array([function(point) for point in _GRID])
    padded = np.r_[-np.inf, heights, -np.inf]
    candidates = []
    for peak in np.flatnonzero((heights >= padded[:-2]) & (heights >= padded[2:])).tolist():
        bounds = _GRID[max(peak - 1, 0)], _GRID[min(peak + 1, len(_GRID) - 1)]
        found = minimize_scalar(lambda m: -function(m), bounds=bounds, options={"xatol": 1e-8})
        candidates.append(float(found.x))
    return max(candidates, key=function)


def _wald(fits: Sequence[MA1]) -> float:
    estimates = np.array([fit.coefficient for fit in fits])
    precision = np.array([fit.standard_error**-2 for fit in fits])
    return float(precision @ (estimates - np.average(estimates, weights=precision)) ** 2)


def _likelihood_ratio(samples: Sequence[Floats], fits: Sequence[MA1]) -> float:
    def pooled(coefficient: float) -> float:
        return sum(_log_likelihood(sample, coefficient) for sample in samples)

    apart = sum(_log_likelihood(s, fit.coefficient) for s, fit in zip(samples, fits, strict=True))
    return max(2 * (apart - pooled(_maximiser(pooled))), 0.0)
