"""The second stage: the band that best explains the stock's growth, given the target's.

The estimator minimises the variance of Δlog K less its prediction, over the half-width z_U of a
symmetric band (Section II.B). The objective can be nearly flat, so we scan a grid in log z_U before
searching locally. Predictions do not depend on the observed Δlog K, so a spline through the same
scan serves the profile and every bootstrap sample without another solve.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.errors import ConvergenceError
from durable_goods.numerics import series
from durable_goods.numerics.arrays import Bools, Floats, Ints, Seed
from durable_goods.numerics.regression import require_identified
from durable_goods.reporting import tracked
from durable_goods.ss_aggregation._kernels.copies import HandsOutCopies
from durable_goods.ss_aggregation.model import Band, Model
from durable_goods.ss_aggregation.path import Path
from durable_goods.ss_aggregation.simulate import simulate
from durable_goods.ss_aggregation.steady import steady_state

_WIDTHS_OVER_SD = (0.1, 12.0)
_SCAN_POINTS = 20
_PROFILE_POINTS = 1000
_SAME_PREDICTION = 2e-5  # of the order of the solver's own error
_FLAT_RULE_SDS = np.arange(2, 31) / 20
_FREE_SDS = np.geomspace(0.1, 1.5, 9)


class _Sample(NamedTuple):
    """The data, and what the caller has fixed."""

    stock_growth: Floats
    follow: Callable[[Model], Path]  # simulates an economy along the observed target
    gap_variance: float  # that of ΔZ = Δlog K - Δlog K*
    included: Bools
    used: Bools  # included, and after the burn-in
    controls: list[str]
    design: Floats  # changes in the controls, then a constant, in the periods used
    model: Model
    bounds: tuple[float, float] | None
    ends_scan: tuple[type[Exception], ...]  # how the method refuses a band that is too wide
    progress: bool

    def path(self, log_width: float) -> Path:
        return self.follow(replace(self.model, band=Band.symmetric(math.exp(log_width))))

    def errors(self, log_width: float) -> Floats:
        """Actual less predicted growth, in the periods used."""
        return (self.stock_growth - self.path(log_width).stock_growth)[self.used]

    def unexplained(self, errors: Floats) -> Floats:
        """What the constant and the controls leave, along the last axis."""
        return errors - errors @ np.linalg.pinv(self.design).T @ self.design.T

    def r_squared(self, errors: Floats) -> Floats:
        return 1 - np.mean(self.unexplained(errors) ** 2, axis=-1) / self.gap_variance


@dataclass(frozen=True, eq=False)
class Estimate(HandsOutCopies):
    """A fitted band, with the means to judge how well it is determined.

    Attributes:
        model: The fitted economy. Its g and σ_A are the target's moments over the whole sample.
        r_squared: The paper's measure of fit: the share of the variance of Δlog K - Δlog K*
            explained.
        at_bound: Whether z_U, or an estimated σ_I, is at an end of the range searched. The data
            then bound it from one side only.
        path: The fitted economy along the observed target.
        residuals: Actual less fitted growth, net of the constant and controls, in the periods used.
        coefficients: The coefficient b of each control.
        profile: The R² at each z_U in the range searched, for this σ_I.
    """

    model: Model
    r_squared: float
    at_bound: bool
    path: Path = field(repr=False)
    residuals: pd.Series = field(repr=False)
    coefficients: pd.Series = field(repr=False)
    profile: pd.Series = field(repr=False)
    _sample: _Sample = field(repr=False)
    _profile_errors: Floats = field(repr=False)

    @property
    def half_width(self) -> float:
        """z_U."""
        return self.model.band.upper

    def summary(self) -> pd.Series:
        """A column of the paper's Table 4. g and σ_A are those of the periods included."""
        sample = self._sample
        model = _with_moments(self.model, self.path.target_growth[sample.included], self.path.dt)
        values = {
            "U": self.half_width,
            "θ": model.growth,
            "σ_A": model.sd_aggregate,
            "σ_I": model.sd_idiosyncratic,
            "σ_A/σ": model.sd_aggregate / model.sd,
            "E[T]": steady_state(model).mean_duration,
            "R²": self.r_squared,
        }
        return pd.Series(values)

    def bootstrap(self, draws: int = 999, *, block: int = 8, seed: Seed = 0) -> pd.DataFrame:
        """Re-estimate z_U and each b after resampling the residuals in circular blocks.

        The target and σ_I are held fixed, so this understates the whole uncertainty. A draw at the
        end of ``profile`` means "this or beyond".

        Args:
            draws: How many samples.
            block: How many consecutive residuals are kept together.
            seed: Fixes the draws.
        """
        sample, size = self._sample, self.residuals.size
        draws, block = checks.count("draws", draws), checks.count("block", block, at_most=size // 2)
        checks.fits_in_memory(f"{draws:,} draws", 24 * draws * (_PROFILE_POINTS + 2 * size))
        starts = checks.random_generator(seed).integers(size, size=(draws, -(-size // block), 1))
        picks = (starts + np.arange(block)).reshape(draws, -1)[:, :size] % size
        residuals = self.residuals.to_numpy()
        change = residuals[picks] - residuals
        candidates = sample.unexplained(self._profile_errors)
        losses = np.sum(candidates**2, axis=1) + 2 * change @ candidates.T
        best = _least(losses, self._profile_errors)
        alphas = (self._profile_errors[best] + change) @ np.linalg.pinv(sample.design)[:-1].T
        values = np.column_stack([self.profile.index[best], alphas])
        return pd.DataFrame(values, columns=["U", *sample.controls])

    def interval(
        self, level: float = 0.9, *, draws: int = 999, block: int = 8, seed: Seed = 0
    ) -> pd.DataFrame:
        """Percentile intervals from :meth:`bootstrap`, for z_U and each b.

        An end that reaches the edge of the range searched is given as zero or infinity.
        """
        tail = (1 - checks.fraction("level", level, above=0, below=1)) / 2
        samples = self.bootstrap(draws, block=block, seed=seed)
        ends = np.quantile(samples, [tail, 1 - tail], axis=0)
        if ends[0, 0] <= self.profile.index[0]:
            ends[0, 0] = 0.0
        if ends[1, 0] >= self.profile.index[-1]:
            ends[1, 0] = np.inf
        table = {"estimate": [self.half_width, *self.coefficients], "low": ends[0], "high": ends[1]}
        return pd.DataFrame(table, ["U", *self._sample.controls])


def estimate(
    stock_growth: ArrayLike = (),
    target_growth: ArrayLike = (),
    dt: float = series.QUARTER,
    *,
    sd_idiosyncratic: float | str = 0.3,
    depreciation: float = 0.15,
    burn_in: int = 10,
    include: ArrayLike | None = None,
    controls: ArrayLike | None = None,
    bounds: tuple[float, float] | None = None,
    method: str = "finite_volume",
    terms: int = 5,
    progress: bool = False,
) -> Estimate:
    """Estimate the half-width z_U of a symmetric band, and optionally σ_I, by least squares.

    Series are matched to ``stock_growth`` by date, and arrays by position.

    Args:
        stock_growth: Δlog K, the log change in each period.
        target_growth: Δlog K*, for instance from :func:`estimate_target`.
        dt: Years a period. The default follows the dates, if there are any.
        sd_idiosyncratic: A number fixes σ_I. ``"free"`` estimates it, between 0.1 and 1.5.
            ``"flat"`` is the paper's rule: raise it in steps of 0.05 until R², to two digits,
            stops rising.
        depreciation: δ, a year.
        burn_in: How many residuals to drop while the arbitrary start wears off.
        include: True for the periods whose residuals count. The whole sample drives the density.
        controls: Levels of stationary series x, so that the measured gap is Z + bx. The real
            interest rate here is the paper's second check.
        bounds: The range of z_U. The default is 0.1 to 12 times σ.
        method: ``"finite_volume"``, or the paper's ``"fourier"``. The series is searched only up
            to the first z_U that it refuses.
        terms: The length of the Fourier series.
        progress: Whether to count the bands tried on standard error.
    """
    stock, dt = series.log_changes("stock_growth", stock_growth, dt, at_least=8)
    target = series.alongside("target_growth", target_growth, stock.index)
    checks.one_of("method", method, ("finite_volume", "fourier"))
    follow = partial(simulate, target_growth=target, dt=dt, method=method)
    if method == "fourier":
        follow = partial(follow, terms=checks.count("terms", terms))
    else:
        checks.ignored(estimate, f'with method="{method}"', terms=terms)
    levels = series.table("controls", controls, stock.index)
    include = np.ones(stock.size) if include is None else include
    flags = series.alongside("include", include, stock.index).to_numpy()
    if not np.isin(flags, (0, 1)).all():
        raise ValueError("include must be True or False in each period")
    burn_in = checks.count("burn_in", burn_in, at_least=1 if levels.shape[1] else 0)
    used = (flags == 1) & (np.arange(stock.size) >= burn_in)
    design = np.column_stack([levels.diff(), np.ones(stock.size)])[used]
    require_identified(design, "Include more periods, or shorten burn_in.")
    gap_variance = (stock - target)[used].var(ddof=0)
    if min(target.var(), gap_variance) < 1e-24:
        raise ValueError("target_growth must vary, and differ from stock_growth, to reveal a band")
    series.doubt_per_cent("target_growth", target)
    model = _with_moments(Model(depreciation=depreciation), target.to_numpy(), dt)
    bounds = None if bounds is None else _checked_bounds(bounds)
    ends_scan = (ConvergenceError, ValueError) if method == "fourier" else ()
    data = stock.to_numpy(), follow, gap_variance, flags == 1, used, list(levels.columns)
    sample = _Sample(*data, design, model, bounds, ends_scan, progress)

    def given(sd: float) -> Estimate:
        return _fit(sample._replace(model=replace(model, sd_idiosyncratic=sd)))

    if not isinstance(sd_idiosyncratic, str):
        return given(sd_idiosyncratic)
    checks.one_of("sd_idiosyncratic", sd_idiosyncratic, ("free", "flat"))
    return _best_sd(given) if sd_idiosyncratic == "free" else _first_flat_sd(given)


def _checked_bounds(bounds: ArrayLike) -> tuple[float, float]:
    ends = checks.array("bounds", bounds)
    if ends.size != 2 or not 0 < ends[0] < ends[1]:
        raise ValueError(f"bounds must be two positive numbers, in order, not {bounds!r:.80}")
    return ends[0], ends[1]


def _with_moments(model: Model, target_growth: Floats, dt: float) -> Model:
    sd = target_growth.std(ddof=1) / math.sqrt(dt)
    return replace(model, growth=target_growth.mean() / dt, sd_aggregate=sd)


def _scan(sample: _Sample) -> tuple[Floats, Floats]:
    """A grid of log z_U, and the prediction errors at each point."""
    low, high = sample.bounds or np.multiply(_WIDTHS_OVER_SD, sample.model.sd)
    grid, errors = np.linspace(math.log(low), math.log(high), _SCAN_POINTS), []
    what = f"σ_I = {sample.model.sd_idiosyncratic:.3g}"
    for log_width in tracked(grid, sample.progress, what, "bands"):
        try:
            errors.append(sample.errors(log_width))
        except sample.ends_scan:
            if len(errors) < 4:
                raise
            break
    return grid[: len(errors)], np.array(errors)


def _least(losses: Floats, profile_errors: Floats) -> Ints:
    """The best z_U on the last axis. Bands that predict what the widest does count as the widest.

    Otherwise numerical error would pick a point on the plateau, and z_U would look determined.
    """
    distinct = np.ptp(profile_errors - profile_errors[-1], axis=1) > _SAME_PREDICTION
    best = np.argmin(losses, axis=-1)
    return np.where(distinct[best], best, distinct.size - 1)


def _refine(loss: Callable[[float], float], grid: Floats, best: int, tolerance: float) -> float:
    """Minimise between the neighbours of the best point on a grid."""
    from scipy.optimize import minimize_scalar

    around = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    result = minimize_scalar(loss, bounds=around, method="bounded", options={"xatol": tolerance})
    if not result.success:
        raise ConvergenceError(f"the search did not settle ({result.message}). Narrow the bounds.")
    return float(result.x) if result.fun < loss(grid[best]) else float(grid[best])


def _fit(sample: _Sample) -> Estimate:
    """The best z_U for the sample's σ_I."""
    from scipy.interpolate import CubicSpline

    grid, scanned = _scan(sample)
    fine = np.linspace(grid[0], grid[-1], _PROFILE_POINTS)
    profile_errors = CubicSpline(grid, scanned)(fine)
    profile = sample.r_squared(profile_errors)
    best = int(_least(-profile, profile_errors))
    at_bound = best in (0, fine.size - 1)
    log_width = fine[best]
    if not at_bound:
        near = np.clip(log_width + np.array([-0.05, 0, 0.05]), grid[0], grid[-1])
        log_width = _refine(lambda x: -float(sample.r_squared(sample.errors(x))), near, 1, 1e-4)
    path = sample.path(log_width)
    errors = (sample.stock_growth - path.stock_growth)[sample.used]
    return Estimate(
        model=path.model,
        r_squared=float(sample.r_squared(errors)),
        at_bound=at_bound,
        path=path,
        residuals=pd.Series(sample.unexplained(errors), path.index[sample.used], name="residual"),
        coefficients=pd.Series(np.linalg.pinv(sample.design)[:-1] @ errors, sample.controls),
        profile=pd.Series(profile, pd.Index(np.exp(fine), name="U"), name="R²"),
        _sample=sample,
        _profile_errors=profile_errors,
    )


def _best_sd(given: Callable[[float], Estimate]) -> Estimate:
    best = int(np.argmax([given(sd).r_squared for sd in _FREE_SDS]))
    sd = _refine(lambda sd: -given(sd).r_squared, _FREE_SDS, best, 5e-4)
    fit = given(sd)
    return replace(fit, at_bound=fit.at_bound or sd in (_FREE_SDS[0], _FREE_SDS[-1]))


def _first_flat_sd(given: Callable[[float], Estimate]) -> Estimate:
    fit = given(_FLAT_RULE_SDS[0])
    for sd in _FLAT_RULE_SDS[1:]:
        following = given(sd)
        if round(following.r_squared, 2) <= round(fit.r_squared, 2):
            return replace(fit, at_bound=fit.at_bound or sd == _FLAT_RULE_SDS[1])
        fit = following
    return replace(fit, at_bound=True)
