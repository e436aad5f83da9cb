r"""The paper's Fourier series (Appendix B), for a symmetric band with one return point.

Measure gaps from the return point. Every jump has the size :math:`z_U`, so gaps modulo :math:`z_U`
move freely round a circle and stay uniform: :math:`f(x - z_U) + f(x) = 1/z_U` for
:math:`0 \le x \le z_U`. The lower half, :math:`u(x) = f(x - z_U)`, therefore has the fixed ends 0
and :math:`1/z_U`, and within a period it is that period's steady state plus

.. math:: \sum_n a_n e^{-\mu x/\sigma^2} \sin(n \pi x / z_U) e^{\zeta_n t}, \qquad
          \zeta_n = -\frac{\sigma^2}{2} \Bigl(\frac{n^2 \pi^2}{z_U^2} +
          \frac{\mu^2}{\sigma^4}\Bigr).

These are the paper's eigenfunctions. Its first frequency, printed as :math:`2\pi/z_U`, is
:math:`\pi/z_U`, as its own eigenvalues show.
"""

import functools
from typing import NamedTuple

import numpy as np

from durable_goods import checks
from durable_goods.errors import ConvergenceError
from durable_goods.numerics.arrays import Floats
from durable_goods.reporting import tracked
from durable_goods.ss_aggregation.model import Band
from durable_goods.ss_aggregation.path import Forces, History
from durable_goods.ss_aggregation.steady import ramp

# The terms cancel to one part in exp(|μ|z_U/σ²), so beyond this too few digits are left.
_STEEPEST = 20.0
_UNDERSHOOT = 0.01  # of the density's peak


class _Series(NamedTuple):
    """Quadrature over the lower half of the band, with its two ends added at zero weight."""

    half_width: float
    x: Floats
    weights: Floats
    frequencies: Floats
    sines: Floats

    def steady(self, tilt: float) -> tuple[Floats, Floats]:
        """The steady state for one drift, and its slopes at both ends."""
        width, size = self.half_width, abs(tilt)
        scale = width * ramp(width, size)
        slopes = np.array([1, np.exp(-size * width)]) / scale
        if tilt >= 0:
            return ramp(self.x, size) / scale, slopes
        return 1 / width - ramp(width - self.x, size) / scale, slopes[::-1]

    def step(self, u: Floats, tilt: float, variance: float) -> tuple[Floats, Floats]:
        """A period later: u, and the exits through each edge. ``variance`` is σ² Δt."""
        resting, slopes = self.steady(tilt)
        # Expand the inherited departure from this period's steady state in its waves.
        envelope = np.exp(-tilt * self.x / 2)
        start = self.sines @ (self.weights * (u - resting) / envelope) * 2 / self.half_width
        # Each wave dies away at its own rate.
        decay = -variance / 2 * (self.frequencies**2 + tilt**2 / 4)
        # Households leave in proportion to the slope at an edge, averaged over the period.
        mean_slopes = start * np.expm1(decay) / decay * self.frequencies
        at_top = envelope[-1] * (mean_slopes[1::2].sum() - mean_slopes[::2].sum())
        exits = variance / 2 * (slopes + np.array([mean_slopes.sum(), at_top]))
        return resting + envelope * ((start * np.exp(decay)) @ self.sines), exits


@functools.lru_cache(maxsize=8)
def _quadrature(terms: int) -> tuple[Floats, Floats]:
    from scipy.special import roots_legendre

    panels = -(-terms // 1000)  # one rule for thousands of terms would take many seconds to find
    nodes, weights = roots_legendre(2 * terms // panels + 60)
    x = (np.arange(panels)[:, None] + (nodes + 1) / 2) / panels
    return np.r_[0, x.ravel(), 1], np.pad(np.tile(weights / 2 / panels, panels), 1)


def _half_width(band: Band) -> float:
    middle = (band.lower + band.upper) / 2
    off_centre = max(abs(band.reset_from_lower - middle), abs(band.reset_from_upper - middle))
    if off_centre > 1e-12 * band.width:
        raise ValueError(
            'method="fourier" needs a band with one return point, midway between its edges, not '
            f'{band}. Use method="finite_volume".'
        )
    return band.width / 2


def solve(forces: Forces, terms: int, growth_from: str) -> History:
    """Expand the density afresh each period, in that period's eigenfunctions."""
    model, drifts, dt = forces.model, forces.drifts, forces.dt
    width, tilts = _half_width(model.band), 2 * drifts / model.sd**2
    if (steepness := np.abs(tilts).max() * width / 2) > _STEEPEST:
        raise ValueError(
            f'method="fourier" needs |drift| * U / sd**2 to be at most {_STEEPEST:g} in every '
            f"period, not {steepness:.3g}: its terms would cancel beyond the precision of the "
            'arithmetic. Use method="finite_volume".'
        )
    what = f"{terms:,} terms for {drifts.size - 1:,} periods"
    checks.fits_in_memory(what, 8 * (2 * terms + 60) * (3 * terms + 4 * drifts.size))
    x, weights = (width * each for each in _quadrature(terms))
    frequencies = np.pi * np.arange(1, terms + 1) / width
    series = _Series(width, x, weights, frequencies, np.array([np.sin(f * x) for f in frequencies]))
    u, exits = np.empty((drifts.size, x.size)), np.empty((drifts.size - 1, 2))
    u[0] = series.steady(tilts[0])[0]
    for t, tilt in enumerate(tracked(tilts[1:], forces.progress, "Fourier series", "periods")):
        u[t + 1], exits[t] = series.step(u[t], tilt, model.sd**2 * dt)
        if np.abs(u[t + 1] * width - 0.5).max() > 0.5 + _UNDERSHOOT:
            raise ConvergenceError(
                f"with terms={terms} the series gives a negative density. Use more terms, or "
                'method="finite_volume".'
            )
    upgrades, downgrades = width * exits.T
    mean_gap = model.band.lower + width * (1.5 - u @ weights)
    growth = forces.growth_by_gaps(mean_gap)
    if growth_from == "slopes":
        by_mean, growth = growth, forces.growth_by_flows(upgrades, downgrades)
        _require_agreement(growth, by_mean, np.ptp(drifts) * dt, terms)
    grid = model.band.lower + np.concatenate([x[:-1], width + x])
    density = np.clip(np.hstack([u[:, :-1], 1 / width - u]), 0, 1 / width)
    return History(growth, upgrades, downgrades, mean_gap, grid, density)


def _require_agreement(by_slopes: Floats, by_mean: Floats, shocks: float, terms: int) -> None:
    """A short series may be rough, as the paper's is, but its error may not swamp the shocks."""
    if np.abs(by_slopes - by_mean).max() > shocks / 2 + 1e-9:
        raise ConvergenceError(
            f"with terms={terms} the error in the boundary slopes is as large as the shocks. Use "
            'more terms, growth_from="mean" or method="finite_volume".'
        )
