r"""The cross-section when the aggregate grows at its trend, in closed form.

A spell starts at a return point :math:`z^*` and ends at an edge. With
:math:`\zeta = 2(g + \delta)/\sigma^2` and :math:`S(x) = (1 - e^{-\zeta x})/\zeta`, the time that it
is expected to spend near :math:`z` has the density

.. math:: G(z, z^*) = \frac{2}{\sigma^2}
          \frac{S(\min(z, z^*) - z_L) S(z_U - \max(z, z^*))}{S(z_U - z_L)}
          e^{-\zeta \max(z - z^*, 0)}.

The cross-section is a mixture of two of these, one for each return point. Nothing here overflows
or cancels for :math:`\zeta \ge 0`, and a negative drift is the mirror image of a positive one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods.numerics.arrays import Floats
from durable_goods.reporting import Summarised
from durable_goods.ss_aggregation.model import Band, Model, model_or_cars


def ramp(x: ArrayLike, tilt: float) -> Floats:
    """S(x), which is x itself at zero drift."""
    x = np.asarray(x, dtype=float)
    return -np.expm1(-tilt * x) / tilt if abs(tilt) > 1e-100 else x


def _convolution(x: float, tilt: float, flat: int, decaying: int) -> float:
    """At x, the convolution of ``flat`` constants with ``decaying`` copies of exp(-ζx)."""
    from scipy.special import hyp1f1

    order = flat + decaying
    return float(x ** (order - 1) * hyp1f1(decaying, order, -tilt * x) / math.factorial(order - 1))


class _Spell(NamedTuple):
    """The time between two adjustments, for a drift towards the lower edge."""

    start: float
    below: float  # the distances from the start to each edge
    above: float
    tilt: float
    scale: float  # 2 / (σ² S(z_U - z_L))

    def exits(self) -> tuple[float, float]:
        """The chances of ending at the lower edge, and at the upper."""
        below, above, across = ramp([self.below, self.above, self.below + self.above], self.tilt)
        return above / across, below / across * math.exp(-self.tilt * self.above)

    def occupation(self, z: Floats) -> Floats:
        """G(z, z*)."""
        offset = np.clip(z - self.start, -self.below, self.above)
        down, up = np.minimum(offset, 0), np.maximum(offset, 0)
        shape = ramp(self.below + down, self.tilt) * ramp(self.above - up, self.tilt)
        return self.scale * shape * np.exp(-self.tilt * up)

    def integrals(self) -> Floats:
        """The integrals of G and of zG. The first is the expected length of the spell."""
        a, b, tilt = self.below, self.above, self.tilt
        left, right = self.scale * ramp([b, a], tilt)
        length = left * _convolution(a, tilt, 2, 1) + right * _convolution(b, tilt, 1, 2)
        offset = right * _convolution(b, tilt, 1, 3) - left * _convolution(a, tilt, 3, 1)
        return np.array([length, self.start * length + offset])


def _spells(model: Model) -> tuple[float, list[_Spell], Floats]:
    """The sign that makes the drift positive, the two kinds of spell, and how common each is."""
    band, variance = model.band, model.sd**2
    sign = 1.0 if model.drift >= 0 else -1.0
    if sign < 0:
        band = Band(-band.upper, -band.lower, -band.reset_from_upper, -band.reset_from_lower)
    tilt = 2 * abs(model.drift) / variance
    scale = 2 / variance / float(ramp(band.width, tilt))
    spells = [
        _Spell(start, start - band.lower, band.upper - start, tilt, scale)
        for start in (band.reset_from_lower, band.reset_from_upper)
    ]
    # In the long run as many spells switch from the first kind to the second as switch back.
    shares = np.array([spells[1].exits()[0], spells[0].exits()[1]])
    return sign, spells, shares / shares.sum()


@dataclass(frozen=True)
class SteadyState(Summarised):
    """The cross-section that households settle into when there are no aggregate surprises.

    Attributes:
        model: The economy.
        mean: Z, the mean gap.
        mean_duration: E[T], the expected years from one adjustment to the next.
        upgrade_rate: Upgrades per household per year.
        downgrade_rate: Downgrades per household per year.
    """

    model: Model
    mean: float
    mean_duration: float
    upgrade_rate: float
    downgrade_rate: float

    def density(self, z: ArrayLike = 0.0) -> Floats:
        """The density at the gaps ``z``, which is zero outside the band."""
        z = np.asarray(z, dtype=float)
        if np.isnan(z).any():
            raise ValueError("z must not be NaN")
        sign, (first, second), shares = _spells(self.model)
        time = shares[0] * first.occupation(sign * z) + shares[1] * second.occupation(sign * z)
        return time / self.mean_duration

    def summary(self) -> pd.Series:
        """The mean gap, and how often households adjust."""
        names = "mean gap", "years between adjustments", "upgrades a year", "downgrades a year"
        values = self.mean, self.mean_duration, self.upgrade_rate, self.downgrade_rate
        return pd.Series(values, names, name="steady state")


def steady_state(model: Model | None = None) -> SteadyState:
    """The steady-state cross-section, for any band and a drift of either sign.

    As in the paper, gaps diffuse with the variance of both shocks, σ_A² + σ_I².
    """
    model = model_or_cars(model)
    sign, spells, shares = _spells(model)
    duration, moment = shares @ np.array([spell.integrals() for spell in spells])
    upgrades, downgrades = (shares if sign > 0 else shares[::-1]) / duration
    values = sign * moment / duration, duration, upgrades, downgrades
    return SteadyState(model, *map(float, values))
