"""Choose the discount factor and the weight on the nondurable to hit two targets."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from durable_goods import checks
from durable_goods.errors import ConvergenceError
from durable_goods.life_cycle import budget, markets, solver
from durable_goods.life_cycle.model import Model
from durable_goods.life_cycle.prices import first_guess, lowest_rate, transfer_at
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.quasi_newton import broyden


def calibrate(
    model: Model | None = None,
    interest_rate: float = 0.04,
    spending_ratio: float = 6.2,
    *,
    nodes: int = 200,
    progress: bool = False,
) -> Model:
    """The same model, with the ``discount`` and ``nondurable_weight`` that hit the targets.

    The interest rate is known, so the unknowns are those two and the transfer, and no equilibrium
    need be solved along the way.

    Args:
        model: The economy. The default is ``Model()``.
        interest_rate: The equilibrium interest rate wanted.
        spending_ratio: The wanted ratio of spending on nondurables to spending on durables.
        nodes: The size of the grid for total saving.
        progress: Whether to count the trials.

    Raises:
        ConvergenceError: If no such pair is found.
    """
    base = solver.checked_model(model)
    rate = checks.fraction("interest_rate", interest_rate, above=lowest_rate(base))
    ratio = checks.number("spending_ratio", spending_ratio, above=0)
    nodes, reach = solver.checked_nodes(base, nodes), 20.0
    if base.durable_depreciation == 0:
        raise ValueError("durable_depreciation must be above 0, or nothing is spent on durables")

    def gaps(nodes: int, point: Floats) -> Floats:
        nonlocal reach  # once widened, the grid stays so, or the gaps would jump
        model, transfer = _candidate(base, point), transfer_at(base, rate, point[2])
        economy = markets.widened(partial(markets.step, model, rate, transfer, nodes), reach)
        reach = report(economy).reach
        replacement = budget.wear(economy._parameters, economy.durables)
        miss = math.asinh(ratio * replacement / economy.consumption - 1)
        return np.append(markets.gaps(economy), miss)

    try:
        with solver.trials("calibration", progress, most=5000) as report:
            rough = partial(gaps, min(solver.ROUGH_NODES, nodes))
            point, jacobian = broyden(rough, _start(base, rate, ratio, rough), 1e-4)
            return _candidate(base, broyden(partial(gaps, nodes), point, 1e-6, jacobian)[0])
    except ConvergenceError as error:
        raise ConvergenceError(
            f"no discount and nondurable_weight were found for these targets: {error}. Try targets "
            "nearer to the aggregates of solve(model)."
        ) from None


def _candidate(base: Model, point: Floats) -> Model:
    """A ``point`` is log β over a tenth of a life, log((1 - φ) / φ), and transfer over output."""
    model = replace(base, discount=1.0, nondurable_weight=1 / (1 + math.exp(-point[1])))
    # β is set after the model's checks, which would take a high trial value for a user's slip.
    object.__setattr__(model, "discount", math.exp(10 * point[0] / base.survival.size))
    return model


def _start(base: Model, rate: float, ratio: float, gaps: Callable[[Floats], Floats]) -> Floats:
    """A point at which households hold some of each asset.

    Households at a corner do not respond to their tastes, and so give no hint of where to go.
    """
    wear = base.durable_depreciation
    odds = (ratio * wear) ** (1 - base.ces_exponent) / (rate + wear)
    patience = -math.log(1 + rate) * base.survival.size / 10
    point = np.array([patience, math.log(odds), first_guess(base)[1]])
    for _ in range(40):
        capital, _, durables = gaps(point)
        if min(capital, durables) > -0.5:
            break
        point += [0.05 * (capital <= -0.5), -0.25 * (durables <= -0.5), 0]
    return point
