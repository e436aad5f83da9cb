r"""The Kolmogorov equation by conservative finite volumes.

Within a period :math:`f_t = \mu f_z + \sigma^2 f_{zz}/2`, and what leaves through an edge comes
back at a return point. Nodes sit on the edges and the return points, and the vector :math:`D` holds
the mass around each inner node. It moves between neighbours, :math:`dD/dt = Q(\mu) D`, like a
Markov chain whose steps have exactly the right mean. So mass is conserved, and Propositions 2 and 3
hold, on any grid.

In place of the exponential of :math:`Q` we take steps of the two-stage, L-stable, second-order
Runge-Kutta method, whose stages solve the same linear system.
"""

import math

import numpy as np

from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import inlined_in_place, kernel
from durable_goods.ss_aggregation._kernels import chain, grids
from durable_goods.ss_aggregation.path import Forces, History

_STAGE = 1 - math.sqrt(0.5)  # a stage's share of a step
_STRETCH = (1 - _STAGE) / _STAGE


@kernel
def rates(grid: Floats, drift: float, variance: float) -> tuple[Floats, Floats]:
    """How fast each inner node's mass moves down and up: (σ² ± μh) / 2h² on an even grid."""
    down, up = np.empty(grid.size - 2), np.empty(grid.size - 2)
    for i in range(down.size):
        below, above = grid[i + 1] - grid[i], grid[i + 2] - grid[i + 1]
        down[i] = (variance / below + drift) / (below + above)
        up[i] = (variance / above - drift) / (below + above)
    return down, up


@inlined_in_place
def step(mass: Floats, system: chain.System, trial: Floats, exits: Floats) -> None:
    """Move ``mass`` on by one time step, and add those who adjust to ``exits``."""
    # Gaps drift and diffuse for one stage. Whoever reaches an edge goes to its return point.
    chain.copy(mass, trial)
    first_upgrades, first_downgrades = chain.move(system, trial)
    # Carry that change on to the start of the last stage, and take it in the same way.
    for i in range(mass.size):
        mass[i] += _STRETCH * (trial[i] - mass[i])
    upgrades, downgrades = chain.move(system, mass)
    exits[0] += _STRETCH * first_upgrades + upgrades
    exits[1] += _STRETCH * first_downgrades + downgrades


@kernel
def _follow(
    mass: Floats, grid: Floats, resets: Ints, falls: Floats, variance: float, steps: int
) -> tuple[Floats, Floats]:
    """Take ``steps`` steps in each period. ``falls`` and ``variance`` are μ and σ² for a stage."""
    masses, exits = np.empty((falls.size, mass.size)), np.zeros((falls.size, 2))
    trial = np.empty(mass.size)
    for t in range(falls.size):
        down, up = rates(grid, falls[t], variance)
        system = chain.factor(down, up, resets, 1.0)
        for _ in range(steps):
            step(mass, system, trial, exits[t])
        chain.copy(mass, masses[t])
    return masses, exits


def solve(forces: Forces, spacing: float, steps: int, split: int = 1) -> History:
    """The path on one grid, with each cell and each of a period's ``steps`` cut in ``split``."""
    model, drifts, steps = forces.model, forces.drifts, steps * split
    periods, stage = drifts.size - 1, _STAGE * forces.dt / steps
    band = model.band
    returns = band.reset_from_lower, band.reset_from_upper
    grid, resets = grids.mesh(band.lower, band.upper, returns, spacing, split, periods)
    masses, exits = np.empty((periods + 1, grid.size - 2)), np.zeros((periods, 2))
    # Start from the grid's own steady state, so that an economy without shocks does not move.
    masses[0] = mass = chain.at_rest(*rates(grid, drifts[0], model.sd**2), resets)
    falls, variance = drifts[1:] * stage, model.sd**2 * stage
    for some, count in grids.batches(periods, steps, grid.size, forces.progress):
        masses[1:][some], left = _follow(mass, grid, resets, falls[some], variance, count)
        exits[some] += left
    mean_gap = masses @ grid[1:-1]
    growth = forces.growth_by_gaps(mean_gap)
    upgrades, downgrades = exits[:, 0] * band.upgrade, exits[:, 1] * band.downgrade
    density = np.zeros((periods + 1, grid.size))
    np.divide(masses, (grid[2:] - grid[:-2]) / 2, out=density[:, 1:-1])
    return History(growth, upgrades, downgrades, mean_gap, grid, density)
