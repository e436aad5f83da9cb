"""The two fixed points of a steady state: values by Newton's method, and then masses."""

import numpy as np

from durable_goods.errors import ConvergenceError
from durable_goods.numerics.anderson import fixed_point
from durable_goods.numerics.arrays import Floats
from durable_goods.reporting import tracked
from durable_goods.stages._kernels.curves import WORST
from durable_goods.stages.formulas import largest
from durable_goods.stages.inputs import Parameters
from durable_goods.stages.period import Period, Plan
from durable_goods.stages.stage import Tally

_VALUE_TOLERANCE = 1e-10  # relative to the value
_MASS_TOLERANCE = 1e-11
_EMPTY = 1e-15  # less mass than this is left over from the first guess, or from rounding
_ROUNDS = 400
_STRIDE = 8  # steps of a linear map between two of Anderson's mixings


def stationary_values(
    plan: Plan, parameters: Parameters, value: Floats, progress: bool
) -> tuple[Period, int]:
    """A period whose values equal the next period's, and the rounds that it took to find."""
    allowance, last_size, plain, foreseen = 4, np.inf, None, value
    for rounds in tracked(range(1, _ROUNDS + 1), progress, "Values", "rounds"):
        period = Period(plan, parameters, value)
        feasible = period.value > WORST
        if not feasible.any():
            raise ValueError(_nothing_feasible(plan, parameters))
        if rounds == 1:
            _require_discounting(period)
        if (feasible != (value > WORST)).any():  # first find out what can be done at all
            value, plain = period.value, None
            continue
        residual = np.where(feasible, period.value - value, 0.0)
        scale = np.abs(period.value) + np.median(np.abs(period.value[feasible])) + 1e-300
        errors = np.abs(residual) / scale
        if errors.max() <= _VALUE_TOLERANCE:
            return period, rounds
        size = np.abs(residual).mean()
        if plain is not None and not size < 1.5 * last_size:
            # Newton's step overshot. A plain step of value iteration cannot.
            value, plain, allowance = plain, None, max(allowance // 8, 2)
            continue
        if plain is not None:
            # Linear steps are worth taking only while the linear model foresees what is left.
            miss = np.abs(residual - foreseen).mean() / (np.abs(foreseen).mean() + 1e-300)
            factor = 4 if miss < 0.03 else 2 if miss < 1 else 1 if miss < 4 else 0.5
            allowance = int(min(max(factor * allowance, 2), 512))
        step = solve_linear(period, residual, scale, errors.max(), allowance)
        foreseen = feasible * (residual + period.nudge(step) - step)
        value, plain, last_size = value + step, period.value, size
    raise ConvergenceError(
        f"the values did not settle in {_ROUNDS} rounds, and still move by {errors.max():.2g} of "
        "their size. Check that the future is discounted. Some noise in each Choose and Pick "
        "helps, and so may a finer grid."
    )


def solve_linear(period: Period, flow: Floats, scale: Floats, error: float, steps: int) -> Floats:
    """Solve d = flow + nudge(d) roughly: the value of ``flow`` for ever, under these rules."""
    feasible, stride = period.value > WORST, min(steps, _STRIDE)

    def update(relative: Floats) -> Floats:
        change = relative * scale
        for _ in range(stride):
            change = flow + period.nudge(change)
        return change * feasible / scale

    tolerance = max(error * min(0.01, error**0.5), 0.5 * _VALUE_TOLERANCE)
    return fixed_point(update, flow / scale, tolerance, steps // stride).value * scale


def _require_discounting(period: Period) -> None:
    patience = period.nudge(np.ones(period.value.shape))[period.value > WORST].min()
    if patience >= 1 - 1e-12:
        raise ConvergenceError(
            f"there is no steady state, because next period's value counts {patience:.6g} times as "
            "much as this period's. Add a Discount stage, or lower its factor below one."
        )


def _nothing_feasible(plan: Plan, parameters: Parameters) -> str:
    """Blame the first states to become infeasible, since the rest follow from them."""
    period = Period(plan, parameters, np.zeros(plan.states.shape))
    reason, _ = period.stranded(largest(period.value < WORST), "")
    return f"no state is feasible for ever. For one, {reason}"


def stationary_masses(period: Period, mass: Floats, progress: bool) -> Floats:
    """The masses that a period leaves as they are."""
    tally = Tally()

    def update(mass: Floats) -> Floats:
        for _ in range(2 * _STRIDE):
            mass = period.push(mass, tally)
        return mass

    rounds = tracked(range(2000), progress, "Masses", "rounds")
    found = fixed_point(update, mass, _MASS_TOLERANCE, rounds, memory=12)
    mass = np.where(found.value > _EMPTY, found.value, 0.0)
    mass /= mass.sum()
    change = np.abs(period.push(mass, tally) - mass).max()
    if not (found.change <= _MASS_TOLERANCE and change <= 1e-8):
        raise ConvergenceError(
            "the distribution of households did not settle. They may move in a fixed cycle, or "
            "almost never leave some states. Add a shock, or noise in a choice."
        )
    return mass
