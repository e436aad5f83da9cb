"""Any concave utility as a table, which compiled code can evaluate and invert.

Within each cell of ln c, marginal utility is taken to be a power of c. That is exact for constant
relative risk aversion and for Cobb-Douglas, at any c. The kernels' module describes the layout.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.stages._kernels.envelope import CELL

_NODES = 321
_BELOW = 13.0  # the table starts this far below the span of the saving grid, in logs
_IMAGINARY = 1e-20


class UtilityTable(NamedTuple):
    """The kernels' arguments, and each faulty row's fault, with a c that shows it."""

    table: Floats
    cells: Ints
    start: float
    faults: dict[int, tuple[str, float]]


def tabulate(utility: Callable[[Any], Any], span: float) -> UtilityTable:
    """``utility`` takes a row of consumptions, and gives a row for each case."""
    start = np.log(span) - _BELOW
    c = np.exp(start + CELL * np.arange(_NODES))
    level = utility(c)
    marginal = _marginal(utility, c, level)
    usable = np.isfinite(level) & np.isfinite(marginal) & (marginal > 1e-300)
    # Use the first run of nodes at which utility is defined and rising.
    first = usable.argmax(axis=1)
    after = ~usable & (np.arange(_NODES) > first[:, None])
    last = np.where(after.any(axis=1), after.argmax(axis=1), _NODES) - 2
    last[~usable.any(axis=1)] = -1

    log_marginal = np.log(marginal)
    curvature = -np.diff(log_marginal) / CELL
    z = (1 - curvature) * CELL
    rise = np.diff(level) / (CELL * np.where(z == 0, 1.0, np.expm1(z) / z))
    table = np.stack([level[:, :-1], rise, 1 - curvature, log_marginal[:, :-1], 1 / curvature], -1)

    cell = np.arange(_NODES - 1)
    convex = (cell >= first[:, None]) & (cell <= last[:, None]) & ~(curvature > 1e-10)
    faults = {}
    for row in np.flatnonzero(convex.any(axis=1) | (last < first)):
        if convex[row].any():
            faults[int(row)] = "is not strictly concave in c", c[convex[row].argmax()]
        elif not (level[row] == -np.inf).all():  # which is infeasible, and no fault
            fault = "is nan" if np.isnan(level[row]).all() else "does not rise with c"
            faults[int(row)] = fault, span / 100
        last[row] = -1
    one_power = np.ptp(curvature, axis=1) < 1e-11
    return UtilityTable(table, np.stack([first, last, one_power], axis=1), float(start), faults)


def _marginal(utility: Callable[[Any], Any], c: Floats, level: Floats) -> Floats:
    """By a complex step, which loses no digits, or by differences where a formula defeats that."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", np.exceptions.ComplexWarning)
            marginal = np.imag(utility(c * (1 + _IMAGINARY * 1j))) / (_IMAGINARY * c)
        rises, rounding = np.diff(level), 1e-12 * np.abs(level[:, 1:])
        bounds = marginal[:, :-1] * np.diff(c), marginal[:, 1:] * np.diff(c)
        low, high = np.minimum(*bounds), np.maximum(*bounds)
        slack = rounding + 1e-6 * np.abs(rises) + 1e-15
        if not (np.isfinite(rises) & ((rises < low - slack) | (rises > high + slack))).any():
            return marginal
    except ValueError:
        pass
    return (utility(c * 1.001) - utility(c * 0.999)) / (0.002 * c)
