"""Banded elimination: the chapter's two sweeps, with three lags and three leads."""

import numpy as np

from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import inlined_in_place


@inlined_in_place
def solve_banded(bands: Floats, discount: float, x: Floats, end: int) -> None:
    """Overwrite ``x`` with the solution of J y = x. A row with an infinite diagonal gets zero.

    J is a positive definite matrix with row t divided by β^t. So it needs no pivoting, and an entry
    below the diagonal is its mirror image over β to the power of the distance. Only the diagonal
    and the bands above it are given. The diagonal is overwritten with the inverses of the pivots.
    """
    b, back = bands, 1 / discount
    for t in range(end):  # information about the past travels forward
        f1 = b[t - 1, 1] * back * b[t - 1, 0]
        f2 = b[t - 2, 2] * back**2 * b[t - 2, 0]
        f3 = b[t - 3, 3] * back**3 * b[t - 3, 0]
        pivot = b[t, 0] - f3 * b[t - 3, 3] - f2 * b[t - 2, 2] - f1 * b[t - 1, 1]
        b[t, 0] = 1 / pivot if pivot > 0 else np.nan
        b[t, 1] -= f2 * b[t - 2, 3] + f1 * b[t - 1, 2]
        b[t, 2] -= f1 * b[t - 1, 3]
        x[t] -= f3 * x[t - 3] + f2 * x[t - 2] + f1 * x[t - 1]
    x1 = x2 = x3 = 0.0
    for t in range(end - 1, -1, -1):  # and information about the future travels back
        x[t] = (x[t] - b[t, 3] * x3 - b[t, 2] * x2 - b[t, 1] * x1) * b[t, 0]
        x1, x2, x3 = x[t], x1, x2


@inlined_in_place
def take_move_as_given(
    bands: Floats, discount: float, x: Floats, end: int, t: int, move: float
) -> None:
    """Take unknown ``t`` out of J y = x. Its known ``move`` goes to its neighbours' right sides."""
    if move != 0:
        for lag in range(1, 4):
            if 0 <= t - lag < end:
                x[t - lag] -= bands[t - lag, lag] * move
            if t + lag < end:
                x[t + lag] -= bands[t, lag] / discount**lag * move
    bands[t, 0] = np.inf
