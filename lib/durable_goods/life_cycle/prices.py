"""Where the search for prices starts, and how it starts again if it stalls.

A *point* is log(r - the lowest r), which keeps the rate admissible, and the transfer over output.
"""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from durable_goods.errors import ConvergenceError
from durable_goods.life_cycle.model import Model, output
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.quasi_newton import broyden

ROUGH = 1e-5  # the tolerance for prices that only start another search


def lowest_rate(model: Model) -> float:
    """At or below this interest rate, renting capital or holding durables is free."""
    if model.nondurable_weight == 1:
        return -model.capital_depreciation
    return -min(model.capital_depreciation, model.durable_depreciation)


def transfer_at(model: Model, rate: float, share: float) -> float:
    """The transfer that is this ``share`` of output. It is exactly zero if nobody dies early."""
    if model.survival[:-1].min() == 1:
        return 0.0
    return float(share * output(model, rate))


def first_guess(model: Model) -> Floats:
    """A rate a little below that of time preference, and estates of a few years' output."""
    rate = min(max(1 / model.discount - 1.02, 0.02), 1.0)
    deaths = model.population[:-1] @ (1 - model.survival[:-1])
    return np.array([math.log(rate - lowest_rate(model)), min(2 * deaths, 0.1)])


def bracketed(model: Model, gaps: Callable[[Floats], Floats]) -> Floats:
    """Slow but sure: bracket the interest rate, clearing bequests at each rate tried."""
    from scipy.optimize import brentq

    start, point = first_guess(model), np.empty(2)

    def excess(log_rate: float) -> float:
        point[:] = log_rate, start[1]
        with contextlib.suppress(ConvergenceError):  # at high rates, estates can grow without end
            point[1:] = broyden(lambda share: gaps(np.r_[log_rate, share])[1:], start[1:], ROUGH)[0]
        return gaps(point)[0]

    direction = -0.3 if excess(start[0]) > 0 else 0.3
    for end in start[0] + direction * np.arange(1, 30):
        if excess(end) * direction > 0:
            excess(brentq(excess, end - direction, end, xtol=ROUGH))
            return point
    raise ConvergenceError("the supply of capital never crosses the demand for it")
