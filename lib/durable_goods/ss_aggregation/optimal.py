r"""The band that a household chooses: the paper's Appendix A.

Per unit of the stock, the expected cost :math:`V(z)` solves
:math:`(r + \delta) V = b z^2 - \mu V' + \sigma^2 V''/2` inside the band, where the drift
is :math:`\mu = g + \delta`. Per unit of the target it is :math:`e^z V`, which equals
:math:`M` at the return point and :math:`M + \chi e^z` at the edges. For a given band these three
conditions are linear, and we search for the band at which the slopes match too.

The flow cost :math:`b e^z z^2` tends to zero as the stock vanishes, contrary to the paper's
footnote 34, so owning nothing is the global optimum. The band is the local one around the target.
We follow it up from a small adjustment cost.
"""

import math
from typing import NamedTuple

import numpy as np

from durable_goods import checks
from durable_goods.errors import ConvergenceError
from durable_goods.numerics.arrays import Floats
from durable_goods.ss_aggregation.model import DOUBTFUL_RATE, DOUBTFUL_SD, Band

# The guess is best for a narrow band, but a patient household's can be lost in rounding error.
_FIRST_WIDTHS = (0.05, 0.2, 0.8)
_SMALLEST_STEP = 1e-3
_SLOPE_TOLERANCE = 1e-6


class _Household(NamedTuple):
    """The problem with b = 1, which loses nothing: the band depends only on χ / b."""

    discount: float  # r + δ
    drift: float  # -μ
    variance: float

    def roots(self) -> tuple[float, float]:
        """The exponents of the two homogeneous solutions, the larger in size first."""
        eta, mu, variance = self
        steep = -(mu + math.copysign(math.sqrt(mu**2 + 2 * eta * variance), mu)) / variance
        return steep, -2 * eta / (variance * steep)

    def particular(self, z: Floats, reach: float) -> tuple[Floats, Floats]:
        """The level and slope of one solution, for gaps no larger than ``reach``."""
        from scipy.special import hyp1f1

        eta, mu, variance = self
        steep, gentle = self.roots()
        if abs(gentle) * reach > 1:
            ahead = z + mu / eta
            return (ahead**2 + (mu / eta) ** 2 + variance / eta) / eta, 2 * ahead / eta
        # As r + δ shrinks the quadratic grows like (r + δ)⁻³; the gentle exponential cancels it.
        # So take instead the solution of V' - gentle V = source that is zero at z = 0.
        source = [2 / variance * c for c in (2 / steep**3, 2 * z / steep**2, z**2 / steep)]
        level = z * sum(c * hyp1f1(1, k + 2, gentle * z) / (k + 1) for k, c in enumerate(source))
        return level, gentle * level + sum(source)

    def basis(self, z: Floats, lower: float, upper: float) -> tuple[Floats, Floats]:
        """Levels and slopes of the two exponential solutions, and of the particular one."""
        falling, rising = sorted(self.roots())
        # Each exponential is one at the edge where it is largest, so that neither overflows.
        first, second = np.exp(rising * (z - upper)), np.exp(falling * (z - lower))
        level, slope = self.particular(z, max(abs(lower), abs(upper)))
        levels, slopes = [first, second, level], [rising * first, falling * second, slope]
        return np.array(levels).T, np.array(slopes).T

    def value_matching(self, points: Floats, cost: float) -> tuple[Floats, float]:
        """The weights on the basis, and M, for a household that follows (z_L, z*, z_U)."""
        levels, _ = self.basis(points, points[0], points[2])
        system = np.column_stack([levels[:, :2], -np.exp(-points)])
        first, second, best = np.linalg.solve(system, np.array([cost, 0, cost]) - levels[:, 2])
        return np.array([first, second, 1.0]), best

    def smooth_pasting(self, points: Floats, cost: float) -> Floats:
        """V' + M exp(-z) at z_L, z* and z_U, as a share of the typical slope."""
        weights, best = self.value_matching(points, cost)
        _, slopes = self.basis(points, points[0], points[2])
        return (slopes @ weights + best * np.exp(-points)) * (points[2] - points[0]) / cost

    def is_optimal(self, points: Floats, cost: float) -> bool:
        """Whether the slopes match, no gap beats z*, and adjusting early never pays."""
        weights, best = self.value_matching(points, cost)
        z = np.linspace(points[0], points[2], 401)
        loss = (self.basis(z, points[0], points[2])[0] @ weights - best * np.exp(-z)) / cost
        pasted = np.abs(self.smooth_pasting(points, cost)).max() < _SLOPE_TOLERANCE
        return bool(pasted and best > 0 and loss.min() > -1e-6 and loss.max() < 1 + 1e-6)

    def guess(self, cost: float) -> Floats:
        """For a small cost: a quartic root if noise dominates, and a cube root if drift does."""
        noise = (6 * self.variance * cost) ** 0.25 + math.sqrt(self.discount * cost)
        trend = (6 * abs(self.drift) * cost) ** (1 / 3)
        up, down = max(noise, trend), max(noise, trend / 2)
        if self.drift > 0:
            up, down = down, up
        return up - down + np.array([-up, 0, down])

    def solve(self, start: Floats, cost: float) -> Floats | None:
        """The optimal (z_L, z*, z_U), if there is one near ``start``."""
        from scipy.optimize import root

        def points(x: Floats) -> Floats:
            up, down = np.diff(start) * np.exp(x[:2] - 1)
            return start[1] + (x[2] - 1) * np.ptp(start) + np.array([-up, 0, down])

        def residual(x: Floats) -> Floats:
            return self.smooth_pasting(points(x), cost)

        try:
            with np.errstate(all="ignore"):
                found = points(root(residual, np.ones(3), tol=1e-12, options={"eps": 1e-11}).x)
                return found if self.is_optimal(found, cost) else None
        except np.linalg.LinAlgError:
            return None


def optimal_band(
    cost: float = 0.05,
    curvature: float = 1.5,
    discount_rate: float = 0.05,
    growth: float = 0.03,
    depreciation: float = 0.15,
    sd: float = 0.1,
) -> Band:
    """The optimal (z_L, z*, z_U), by value matching and smooth pasting.

    Args:
        cost: χ, the share of the old stock that an adjustment wastes.
        curvature: b. Being at the gap z costs b z² a year, per unit of the stock.
        discount_rate: r, a year.
        growth: g, the trend growth of the target.
        depreciation: δ.
        sd: σ, the annual standard deviation of the target, from all sources.

    Raises:
        ValueError: Unless r > g + σ²/2. Otherwise the expected cost is infinite.
        ConvergenceError: If no band is optimal. When adjusting is dear enough, a household does
            better to let its stock waste away.
    """
    cost = checks.fraction("cost", cost, above=0)
    curvature = checks.number("curvature", curvature, above=0)
    discount_rate = checks.fraction("discount_rate", discount_rate, above=0)
    growth = checks.fraction("growth", growth, doubt_from=DOUBTFUL_RATE)
    depreciation = checks.fraction("depreciation", depreciation, at_least=0)
    sd = checks.fraction("sd", sd, doubt_from=DOUBTFUL_SD, at_least=1e-6, at_most=100)
    if discount_rate <= growth + sd**2 / 2:
        raise ValueError(
            f"discount_rate must be above growth + sd**2 / 2 = {growth + sd**2 / 2:g}, not "
            f"{discount_rate:g}: otherwise the expected target grows faster than the future is "
            "discounted, and every band has an infinite cost"
        )
    household = _Household(discount_rate + depreciation, -(growth + depreciation), sd**2)
    lower, centre, upper = _follow(household, cost / curvature)
    return Band(lower, upper, centre, centre)


def _start(household: _Household, goal: float) -> tuple[float, Floats]:
    """A cost no higher than ``goal`` at which the band can be found from the guess alone."""
    for width in _FIRST_WIDTHS:
        cost = goal
        while np.ptp(household.guess(cost)) > width:
            cost /= 4
        if (points := household.solve(household.guess(cost), cost)) is not None:
            return cost, points
    raise ConvergenceError(
        f"no band was found at cost / curvature = {cost:.3g}: the conditions are lost in rounding "
        "error. Try a larger cost, sd or discount_rate."
    )


def _follow(household: _Household, goal: float) -> Floats:
    """Raise the cost in steps from a small one, starting each search from the last band."""
    cost, points = _start(household, goal)
    step = 1.0
    while cost < goal:
        trial = min(goal, cost * math.exp(step))
        found = household.solve(points * (trial / cost) ** 0.3, trial)
        if found is not None:
            cost, points, step = trial, found, min(2 * step, 2.0)
        elif (step := step / 2) < _SMALLEST_STEP:
            raise ConvergenceError(
                f"no band was found beyond cost / curvature = {cost:.3g}, short of {goal:.3g}. "
                "When adjusting is this dear, a household does better to let its stock waste "
                "away. Lower cost or raise curvature."
            )
    return points
