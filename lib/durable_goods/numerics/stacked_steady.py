"""A stacked model at rest: whether it is in a steady state, and how many paths lead there.

Near a steady state, paths are sums of geometric sequences. Blanchard and Kahn's condition is that
exactly as many of them fade as there are initial conditions.
"""

from itertools import product

import numpy as np

from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.stacked_equations import Model

ROUNDED = 1e-3  # a steady state that was typed to three digits still counts as one
_UNIT = 5e-4  # finite differences move a double unit root by a fifth of this


class Rest:
    """The equations when every name stays at one of ``values``."""

    def __init__(self, model: Model, values: Floats) -> None:
        self.model, self._values = model, values[model.columns, None]
        sides, slopes = model.evaluate(self._values)
        self._sides, self._slopes = sides[..., 0], slopes[..., 0]
        sizes = np.maximum(np.abs(self._values[: model.unknowns, 0]), 1)
        with np.errstate(all="ignore"):
            self._relative = self._sides / np.maximum(np.abs(self._slopes) @ sizes, 1e-300)

    @property
    def error(self) -> float:
        """The largest residual, as a share of the terms in its equation. It may be NaN."""
        return float(np.abs(self._relative.min(axis=0)).max())

    def warn_unless_determinate(self) -> None:
        """At a kink the count is in doubt, so it must fail in the same way on every side."""
        counts = []
        for direction, tilt in product((1, -1), (ROUNDED, -ROUNDED)):
            slopes = self._slopes
            if direction < 0:
                slopes = self.model.evaluate(self._values, direction)[1][..., 0]
            first = self._relative[0] <= self._relative[1] + tilt
            counts.append(_spare_roots(self.model, np.where(first[:, None], slopes[0], slopes[1])))
            if counts[-1] * counts[0] <= 0:
                return
        if counts[0] > 0:
            problem = (
                f"indeterminate: at the terminal values, its stable roots outnumber its initial "
                f"conditions by {counts[0]}. Many bounded paths solve it, and the horizon picks one"
            )
        else:
            problem = (
                f"explosive: at the terminal values, its initial conditions outnumber its stable "
                f"roots by {-counts[0]}. As a rule no path returns to those values"
            )
        warn(
            f"the model is {problem} (the Blanchard-Kahn condition fails). Check the parameters, "
            "and that each stock is dated by the period in which it is chosen.",
            InputWarning,
        )


def _spare_roots(model: Model, slopes: Floats) -> int:
    """Stable roots less initial conditions. A unit root of unknown kind gets the benefit."""
    shifts, columns = model.shifts[: model.unknowns], model.columns[: model.unknowns]
    lags = max(0, -shifts.min())
    scale = np.abs(slopes).max(axis=1, keepdims=True)
    if not np.isfinite(slopes).all() or not scale.all():
        return 0
    matrices = np.zeros((lags + max(0, shifts.max()) + 1, model.size, model.size))
    matrices[shifts + lags, :, columns] = (slopes / scale).T
    sizes = _root_sizes(matrices)
    if np.isnan(sizes).any():  # the linear equations leave some variable free in every period
        return 0
    spare, units = int(np.sum(sizes < 1 - _UNIT)) - lags * model.size, _units(sizes)
    if units and spare <= 0 < spare + units:
        return max(spare + _backward_units(matrices, lags), 0)
    return spare if spare > 0 else min(spare + units, 0)


def _root_sizes(matrices: Floats) -> Floats:
    """The moduli of the λ at which the sum of ``matrices[s] * λ**s`` is singular."""
    from scipy.linalg.lapack import dggev

    n = matrices.shape[1]
    size = n * (len(matrices) - 1)
    if not size:
        return np.empty(0)
    now, later = np.eye(size, k=n), np.eye(size)
    now[-n:], later[-n:, -n:] = -np.hstack(list(matrices[:-1])), matrices[-1]
    real, imaginary, below, *_ = dggev(now, later, compute_vl=False, compute_vr=False)
    above, below = np.hypot(real, imaginary), np.abs(below)
    return np.where(above + below < 1e-12, np.nan, above / np.maximum(below, 1e-100))


def _units(sizes: Floats) -> int:
    return int(np.sum(np.abs(sizes - 1) <= _UNIT))


def _backward_units(matrices: Floats, lags: int) -> int:
    """Unit roots in blocks of equations with no leads, such as a price level's. They are stable."""
    from scipy.sparse import csgraph, csr_array

    links = np.abs(matrices).sum(axis=0) > 0
    owners = csgraph.maximum_bipartite_matching(csr_array(links), "row")
    _, blocks = csgraph.connected_components(csr_array(links[owners]), connection="strong")
    parts = (matrices[:, owners[blocks == b]][:, :, blocks == b] for b in np.unique(blocks))
    return sum(_units(_root_sizes(part)) for part in parts if not part[lags + 1 :].any())
