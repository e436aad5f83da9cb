"""Grids, and piecewise polynomials that compiled code can evaluate.

A piecewise cubic is two arrays: ``breaks``, increasing, and ``coefficients`` with one row a break.
From break ``i`` to the next the value is ``sum(coefficients[i, p] * (x - breaks[i])**p)``.
The last row is a straight line, so the function extends sensibly past its last break.

A *place* is a fractional index: 3.25 is a quarter of the way from node 3 to node 4. It stands for a
lottery between the two, so :func:`read` takes an expectation and :func:`scatter` moves mass.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numba.extending import overload
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import inlined, inlined_in_place, kernel


def geometric_grid(width: float, scale: float, nodes: int) -> Floats:
    """Nodes from 0 to ``width``, each step proportional to ``scale`` plus the distance from 0.

    Compiled code may call it too.
    """
    width, scale = checks.number("width", width, above=0), checks.number("scale", scale, above=0)
    nodes = checks.count("nodes", nodes, at_least=2)
    checks.fits_in_memory(f"a grid with nodes={nodes:,}", 8 * nodes)
    return _geometric_grid(width, scale, nodes)


@overload(geometric_grid, strict=False)
def _in_compiled_code(*_: object, **__: object) -> object:
    return _geometric_grid.py_func  # type: ignore[attr-defined]


@kernel
def _geometric_grid(width: float, scale: float, nodes: int) -> Floats:
    if not (width > 0 and scale > 0 and nodes >= 2):
        raise ValueError("width and scale must be positive, and nodes at least 2")
    ratio = (1.0 + width / scale) ** (1.0 / (nodes - 1))
    grid = np.zeros(nodes)
    for i in range(1, nodes - 1):
        grid[i] = (grid[i - 1] + scale) * ratio - scale
    grid[-1] = width
    return grid


@inlined
def locate(breaks: Floats, x: float, near: int) -> int:
    """The last break at or below ``x`` (or 0), found by walking from the index ``near``."""
    # An unsigned index spares numba its check for negative ones.
    while near > 0 and breaks[np.uint64(near)] > x:
        near -= 1
    while near < breaks.size - 1 and breaks[np.uint64(near + 1)] <= x:
        near += 1
    return near


@inlined
def piece_value(breaks: Floats, coefficients: Floats, i: int, x: float) -> float:
    """The value of piece ``i`` at ``x``."""
    j = np.uint64(i)
    d = x - breaks[j]
    return coefficients[j, 0] + d * (
        coefficients[j, 1] + d * (coefficients[j, 2] + d * coefficients[j, 3])
    )


@inlined_in_place
def split(place: float, nodes: int) -> tuple[np.uint64, np.uint64, float]:
    """The nodes on either side of a place, and the share of the way from one to the other.

    An unsigned index spares the test for counting from the end.
    """
    below = max(min(int(place), nodes - 2), 0)
    return np.uint64(below), np.uint64(below + 1), place - below


@inlined_in_place
def read(values: Floats, place: float) -> float:
    """Interpolate linearly."""
    below, above, share = split(place, values.size)
    return values[below] + share * (values[above] - values[below])


@inlined_in_place
def scatter(masses: Floats, place: float, mass: float) -> None:
    """The transpose of :func:`read`: a lottery between two nodes that keeps the mean."""
    below, above, share = split(place, masses.size)
    masses[below] += (1 - share) * mass
    masses[above] += share * mass


@kernel
def linear_coefficients(breaks: Floats, values: Floats) -> Floats:
    """Coefficients of the straight lines through the points."""
    coefficients = np.zeros((breaks.size, 4))
    for i in range(breaks.size):
        left = min(i, breaks.size - 2)
        coefficients[i, 0] = values[i]
        coefficients[i, 1] = (values[left + 1] - values[left]) / (breaks[left + 1] - breaks[left])
    return coefficients


@kernel
def rising_coefficients(x: Floats, y: Floats) -> Floats:
    """Cubics through rising points. Slopes are harmonic means of secants: no ripples at a kink."""
    pieces = np.zeros((x.size, 4))
    before = slope = (y[1] - y[0]) / (x[1] - x[0])
    for i in range(x.size - 1):
        h, j = x[i + 1] - x[i], min(i + 1, x.size - 2)
        ahead = x[j + 1] - x[j]
        after = (y[j + 1] - y[j]) / ahead
        rising = before > 0 and after > 0
        end = (h + ahead) * before * after / (ahead * after + h * before) if rising else 0.0
        pieces[i, 0], pieces[i, 1] = y[i], slope
        pieces[i, 2] = (3 * before - 2 * slope - end) / h
        pieces[i, 3] = (slope + end - 2 * before) / (h * h)
        before, slope = after, end
    pieces[-1, 0], pieces[-1, 1] = y[-1], slope
    return pieces


def _checked_points(breaks: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    if isinstance(breaks, pd.Series) and isinstance(values, pd.Series):
        mine, theirs = breaks.index, values.index
        if mine.is_unique and len(mine) == len(theirs) and mine.isin(theirs).all():
            values = values.loc[mine]  # two columns of a table, of which one was sorted
    x, y = checks.array("breaks", breaks), checks.array("values", values)
    if x.size < 2 or x.shape != y.shape:
        raise ValueError("breaks and values must be sequences of the same length, at least 2")
    if not (x[1:] > x[:-1]).all():
        raise ValueError("breaks must be increasing")
    return x, y


@dataclass(frozen=True, eq=False)
class PiecewiseCubic:
    """A function of one variable, made of cubic pieces. Call it on a number or an array."""

    breaks: Floats
    coefficients: Floats

    @classmethod
    def linear(cls, breaks: ArrayLike, values: ArrayLike) -> "PiecewiseCubic":
        """Straight lines through the points."""
        breaks, values = _checked_points(breaks, values)
        return cls(breaks, linear_coefficients(breaks, values))

    @classmethod
    def spline(
        cls, breaks: ArrayLike, values: ArrayLike, kink: int | None = None
    ) -> "PiecewiseCubic":
        """A cubic spline through the points, or one on each side of the break numbered ``kink``."""
        from scipy.interpolate import CubicSpline

        breaks, values = _checked_points(breaks, values)
        last = breaks.size - 1
        kink = checks.count("kink", kink or 0, at_least=0, at_most=last)
        coefficients = linear_coefficients(breaks, values)
        for start, stop in pairwise(sorted({0, kink, last})):
            spline = CubicSpline(breaks[start : stop + 1], values[start : stop + 1])
            coefficients[start:stop] = spline.c[::-1].T
        return cls(breaks, coefficients)

    def __call__(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        piece = np.maximum(np.searchsorted(self.breaks, x, side="right") - 1, 0)
        d = x - self.breaks[piece]
        a = self.coefficients[piece]
        return a[..., 0] + d * (a[..., 1] + d * (a[..., 2] + d * a[..., 3]))
