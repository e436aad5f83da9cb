r"""The cross-section by following many households.

A household can touch an edge within a time step and be back inside by its end. Given that it went
from a distance :math:`a` to a distance :math:`b` of the edge, its path is a Brownian bridge, which
touched with probability :math:`\exp(-2ab/(\sigma^2 h))`. An adjustment shifts the rest of the path
by the size of the jump, so the moment at which it happened does not matter.
"""

import math

import numpy as np

from durable_goods import checks
from durable_goods.numerics.arrays import Bools, Floats, Seed
from durable_goods.reporting import tracked
from durable_goods.ss_aggregation.model import Band, Model
from durable_goods.ss_aggregation.path import Forces, History
from durable_goods.ss_aggregation.steady import steady_state

_BINS = 60
_MOST_DRAWS = 1e10  # several minutes


def _steps(model: Model, drifts: Floats, dt: float) -> int:
    """Enough steps a period that a household hardly ever adjusts twice in one."""
    band = model.band
    resets = band.reset_from_lower, band.reset_from_upper
    nearest = min(min(resets) - band.lower, band.upper - max(resets))
    by_noise = (4 * model.sd / nearest) ** 2
    return math.ceil(dt * max(by_noise, 4 * np.abs(drifts).max() / nearest))


def _first_gaps(model: Model, agents: int) -> Floats:
    """Evenly spaced quantiles of the steady state."""
    z = np.linspace(model.band.lower, model.band.upper, 20_001)
    density = steady_state(model).density(z)
    below = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return np.interp((np.arange(agents) + 0.5) / agents, below / below[-1], z)


def step(
    z: Floats, band: Band, fall: float, variance: float, rng: np.random.Generator
) -> tuple[Floats, Bools, Bools]:
    """The gaps a step later, and who upgraded and who downgraded on the way."""
    # Depreciation and news move every gap.
    end = z - fall + math.sqrt(variance) * rng.standard_normal(z.size)
    # Those who touched an edge on the way jump by the size of an adjustment.
    reach = variance / 2 * rng.standard_exponential(z.size)
    upgraded = (z - band.lower) * (end - band.lower) < reach
    downgraded = ((band.upper - z) * (band.upper - end) < reach) & ~upgraded
    end[upgraded] += band.upgrade
    end[downgraded] -= band.downgrade
    return np.clip(end, band.lower, band.upper), upgraded, downgraded


def solve(forces: Forces, agents: int, steps: int | None, seed: Seed) -> History:
    """Simulate ``agents`` households. The density is their histogram."""
    model, drifts, dt = forces.model, forces.drifts, forces.dt
    band, periods = model.band, drifts.size - 1
    steps = _steps(model, drifts, dt) if steps is None else steps
    checks.fits_in_memory(f"{agents:,} agents for {periods:,} periods", 64 * agents + 600 * periods)
    if agents * steps * periods > _MOST_DRAWS:
        raise ValueError(
            f"{agents:,} agents, at {steps:,} steps in each of {periods:,} periods, would take too "
            'long. Use fewer agents, or method="finite_volume".'
        )
    rng, z = checks.random_generator(seed), _first_gaps(model, agents)
    edges = np.linspace(band.lower, band.upper, _BINS + 1)
    exits, mean_gap = np.zeros((periods, 2)), np.empty(periods + 1)
    density = np.zeros((periods + 1, _BINS + 2))
    for t, drift in enumerate(tracked(drifts, forces.progress, "households", "periods")):
        for _ in range(steps if t else 0):
            z, up, down = step(z, band, drift * dt / steps, model.sd**2 * dt / steps, rng)
            exits[t - 1] += np.count_nonzero(up), np.count_nonzero(down)
        mean_gap[t] = z.mean()
        density[t, 1:-1] = np.histogram(z, _BINS, (band.lower, band.upper), density=True)[0]
    upgrades, downgrades = (exits * [band.upgrade, band.downgrade]).T / agents
    grid = np.concatenate([edges[:1], (edges[1:] + edges[:-1]) / 2, edges[-1:]])
    growth = forces.growth_by_flows(upgrades, downgrades)
    return History(growth, upgrades, downgrades, mean_gap, grid, density)
