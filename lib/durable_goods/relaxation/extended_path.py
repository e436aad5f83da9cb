"""The extended path: plan as if no shock would come again, and carry out the first period."""

import numpy as np

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import in_place
from durable_goods.relaxation import laws
from durable_goods.relaxation._kernels.workspace import Parameters, Plan, empty_plan
from durable_goods.relaxation.model import Model, State
from durable_goods.relaxation.newton import FAILED, compiled_relax, parameters
from durable_goods.relaxation.reserve import find_plan
from durable_goods.reporting import tracked

_NEWTON_STEPS = 120
_WORK = 10**7  # periods times Newton steps in one compiled call, which Ctrl-C must wait for


@in_place
def carry_out(p: Parameters, plan: Plan) -> float:
    """Move the state on by the plan's first period, and return the assets that it leaves."""
    last_assets, last_k, _, income = plan.start
    k = laws.cash(p, last_assets, income) - plan.assets[0]
    plan.start[0], plan.start[1], plan.start[2] = plan.assets[0], k, last_k
    return plan.assets[0]


@in_place
def follow(
    p: Parameters, plan: Plan, end: int, income: Floats, assets: Floats, tolerance: float
) -> tuple[int, int]:
    """Fill in ``assets`` until Newton's method fails. Returns the periods done and the last end."""
    for t in range(len(income)):
        # 1. The shock arrives.
        plan.start[3] = income[t]
        # 2. Plan for no more shocks. The rest of the last plan is the first guess.
        for s in range(end):
            plan.assets[s], plan.free[s] = plan.assets[s + 1], plan.free[s + 1]
        found = compiled_relax(p, plan, end, tolerance, min(_NEWTON_STEPS, _WORK // len(plan.free)))
        if found == FAILED:
            return t, end
        # 3. Carry out the first period.
        assets[t], end = carry_out(p, plan), found
    return len(income), end


def plans(
    model: Model, start: State, income: Floats, tolerance: float, max_horizon: int, progress: bool
) -> tuple[Floats, Floats]:
    """The first assets of the plan made at each income, and the whole of the last plan."""
    tolerance = checks.number("tolerance", tolerance, above=0, at_most=1e-3)
    max_horizon = checks.count("max_horizon", max_horizon, at_least=10)
    p = parameters(model)
    past = np.array([start.assets, start.expenditure, start.previous_expenditure, start.income])
    plan, end = empty_plan(past, min(512, max_horizon)), 0
    assets, t = np.empty(len(income)), 0
    for first in tracked(range(0, len(income), 1000), progress, "planning", "thousand periods"):
        while t < min(first + 1000, len(income)):
            batch = slice(t, t + 1 + _WORK // (_NEWTON_STEPS * len(plan.free)))
            done, end = follow(p, plan, end, income[batch], assets[batch], tolerance)
            t += done
            if done < len(income[batch]):  # the method in reserve makes this one plan
                plan, end = find_plan(p, plan.start, end, tolerance, max_horizon, t + 1)
                assets[t], t = carry_out(p, plan), t + 1
    return assets, plan.assets[:end]
