"""The interior-point method, for a plan that Newton's method does not find.

Newton's method moves the end of a plan by about a period a step, and can cycle. This one replaces
min(a, λ) = 0 by the smooth a λ = τ, keeps both positive, and lowers τ to zero. Its steps hardly
depend on the length of the plan. They are numbered as in the box "The interior-point method".
"""

import numpy as np

from durable_goods.numerics.arrays import Floats
from durable_goods.relaxation import laws, newton
from durable_goods.relaxation._kernels.sweeps import solve_banded
from durable_goods.relaxation._kernels.workspace import Parameters, Plan

_STEPS = 500


def step(p: Parameters, plan: Plan, stand_in: Floats, barrier: float) -> bool:
    """Move assets and the positive ``stand_in`` for λ. True if they are near their target."""
    end = len(stand_in)
    assets, move = plan.assets[:end], plan.step[:end]
    # 1. The anchors, λ and J, and the target τ in each period's own utils.
    exact = newton.linearise(p, plan, end)
    target = barrier * plan.anchor[:end] ** -p.risk_aversion
    # 2. Solve [J + diag(stand_in / a)] Δ = τ / a - λ.
    plan.bands[:end, 0] += stand_in / assets
    move[:] = target / assets - plan.multiplier[:end]
    solve_banded(plan.bands, p.discount, plan.step, end)
    # 3. The new stand-in, which stops short of zero.
    growth = move / assets
    stand_in[:] = np.maximum(target / assets - stand_in * growth, 0.01 * stand_in)
    # 4. So do assets.
    length = 0.99 / max(0.99, -growth.min())
    assets += length * move
    # 5. Is the path near its target?
    return exact and length > 0.7 and growth.max() < 0.5


@np.errstate(all="ignore")  # an overflow shows as assets that are not finite
def approach(p: Parameters, plan: Plan, income: Floats) -> bool:
    """Fill ``plan`` with nearly the best one that ends when ``income`` does. False on failure."""
    end = len(income)
    # Start inside the limit, with wealth spread over the horizon. Spending a large windfall as it
    # comes would start z far below zero, through the habit.
    windfalls = np.maximum(laws.cash(p, 0.0, income) - p.unit, 0).cumsum()
    assets = plan.assets[:end]
    assets[:] = 0.1 * p.unit + (plan.start[0] + windfalls) * (1 - np.arange(end) / end)
    plan.anchor[:] = p.unit / p.usual_z
    resting = sum(p.weights)  # λ in the steady state
    stand_in, barrier = np.full(end, resting), 0.1 * resting * p.unit
    for _ in range(_STEPS):
        # 1 to 5. Take a step, and lower the barrier if it ends near the target.
        if step(p, plan, stand_in, barrier):
            barrier *= 0.3
        if not np.isfinite(assets).all():
            break
        # 6. Stop when the barrier is gone. Of a and λ, the smaller then stands for zero.
        if barrier < 1e-12 * resting * p.unit:
            plan.free[:end] = assets / p.unit > stand_in / (resting * plan.marginal[:end])
            assets *= plan.free[:end]
            return True
    return False
