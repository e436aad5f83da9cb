"""Refine the finite-volume grid until the path settles.

Halving the cells and the time steps quarters the error, and Richardson extrapolation removes it.
"""

import math
from itertools import pairwise, starmap

import numpy as np

from durable_goods.errors import ConvergenceError
from durable_goods.numerics.refinement import settle
from durable_goods.ss_aggregation import finite_volume
from durable_goods.ss_aggregation.path import Forces, History

_FIRST_CELLS = 24
_MOST_WORK = 3e7  # cells times steps in one period: about half a second
_ADVICE = (
    "The shocks are too small beside the drift and the band, so no affordable grid is fine enough. "
    "Check that target_growth is a log change, not a percentage; or loosen accuracy, raise "
    'sd_idiosyncratic, or use method="monte_carlo".'
)


def to_accuracy(forces: Forces, accuracy: float) -> History:
    """Halve both steps until two extrapolations in a row agree to half of ``accuracy``."""
    width, diffusion = forces.model.band.width, forces.model.sd * math.sqrt(forces.dt)
    spacing = min(width / _FIRST_CELLS, diffusion, forces.widest_cell)
    steps = max(2, math.ceil(np.abs(forces.drifts).max() * forces.dt / diffusion))
    splits = [2**n for n in range(12) if 4**n * steps * width / spacing <= _MOST_WORK]
    if len(splits) < 3:  # a verdict takes three grids
        raise ConvergenceError(_ADVICE)
    paths = (finite_volume.solve(forces, spacing, steps, n) for n in splits)
    return _non_negative(settle(starmap(_extrapolate, pairwise(paths)), _gap, accuracy, _ADVICE))


def on_fixed_grid(forces: Forces, cells: int, steps: int) -> History:
    """The second-order scheme as it stands, neither extrapolated nor clipped."""
    width = forces.model.band.width
    if cells < (fewest := width / forces.widest_cell):
        raise ValueError(
            f"cells must be at least {math.ceil(fewest)} for this drift, not {cells}: on a coarser "
            "grid the density would oscillate and turn negative"
        )
    return finite_volume.solve(forces, width / cells, steps)


def _extrapolate(coarse: History, fine: History) -> History:
    growth, up, down, mean = ((4 * b - a) / 3 for a, b in zip(coarse[:4], fine[:4], strict=True))
    return History(growth, up, down, mean, fine.grid, fine.density)


def _gap(previous: History, latest: History) -> float:
    """Twice the most that an aggregate moved, or that a time step left below zero."""
    moved = max(np.abs(b - a).max() for a, b in zip(previous[:4], latest[:4], strict=True))
    if latest.density.min() < 0:
        moved = max(moved, -np.trapezoid(np.minimum(latest.density, 0), latest.grid).min())
    return 2 * moved


def _non_negative(history: History) -> History:
    """Remove undershoots, which are smaller than the accuracy asked for."""
    density = history.density
    if density.min() < 0:
        density = np.maximum(density, 0)
        density /= np.expand_dims(np.trapezoid(density, history.grid), 1)
    upgrades, downgrades = np.maximum(history.upgrades, 0), np.maximum(history.downgrades, 0)
    return history._replace(upgrades=upgrades, downgrades=downgrades, density=density)
