"""When Newton's method fails: steps 1, 6 and 7 of "Relaxation with habit and durability".

A plan that Newton's method finds is its own proof that there is one, so step 1 waits until here.
"""

import numpy as np

from durable_goods.errors import ConvergenceError
from durable_goods.numerics.arrays import Floats
from durable_goods.relaxation import interior_point, laws, newton
from durable_goods.relaxation._kernels.workspace import Parameters, Plan, calm_from, empty_plan
from durable_goods.relaxation.model import income_path

_POLISHING_STEPS = 2000


def find_plan(
    p: Parameters, start: Floats, end: int, tolerance: float, longest: int, date: int
) -> tuple[Plan, int]:
    """The plan made at ``date``, and its end. The last one ended at ``end``."""
    horizon = min(2 * max(end, calm_from(p, start[3]), 64), longest)
    while True:
        plan = empty_plan(start, min(2 * horizon, longest))  # with room for later plans to grow
        income = np.append(start[3], income_path(p, start[3], np.zeros(horizon - 1)))
        # 1. Is there a solution?
        _check_affordable(p, start, income, date)
        # 6. Get near it by the interior-point method, and finish by Newton's, unless
        # 7. assets in the last eight periods show that the horizon, not impatience, ended the plan.
        if interior_point.approach(p, plan, income) and not plan.free[horizon - 8 :].any():
            found = newton.relax(p, plan, horizon, tolerance, _POLISHING_STEPS)
            if found != newton.FAILED:
                return plan, found
        if horizon == longest:
            raise ConvergenceError(
                f"no plan made in period {date} was found that ends within max_horizon={longest:,} "
                "periods. If the household is very patient or income is very persistent, raise "
                "max_horizon. Otherwise the habit is close to unaffordable or risk_aversion is too "
                "high for floating-point numbers: try a smaller shock, a weaker habit or a looser "
                "tolerance."
            )
        horizon = min(2 * horizon, longest)


def _check_affordable(p: Parameters, start: Floats, income: Floats, date: int) -> None:
    """No plan leaves more assets at any date than consuming only the habit: see if that fails."""
    assets, k, earlier_k, _ = start.tolist()
    c = laws.consumption(p, k, earlier_k)
    z_slope, c_slope = (laws.slopes(f, p)[0] for f in (laws.effective, laws.consumption))
    for period, y in enumerate(income.tolist(), start=date):
        c = -laws.effective(p, 0.0, c) / z_slope  # at which z is zero
        k = (c - laws.consumption(p, 0.0, k)) / c_slope
        assets = laws.cash(p, assets, y) - k
        if assets <= 0:
            what = "the habit" if p.habit else "positive consumption"
            least = "no more than its habit" if p.habit else "nothing"
            raise ValueError(
                f"{what} cannot be financed from period {date}: even if the household consumed "
                f"{least}, it would owe {abs(assets):.3g} in period {period}, and it cannot "
                "borrow. There is no solution. Use a smaller fall in income, a weaker habit or a "
                "start with more assets."
            )
