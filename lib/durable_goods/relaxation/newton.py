r"""Relaxation: one perfect-foresight plan, by Newton's method on all of its periods at once.

Steps are numbered as in the box "Relaxation with habit and durability". Steps 2 to 5 are here, and
steps 1, 6 and 7 in ``reserve.py``. The unknowns are the assets of each period, and index 0 is
period 1. If :math:`d_j` is the effect of assets on effective consumption :math:`j` periods later,
the multiplier on the borrowing limit and the first-order conditions are

.. math:: \lambda_t = -\sum_{j=0}^3 \beta^j d_j u'(z_{t+j}), \qquad \min(a_t, \lambda_t) = 0.

Here z is the box's effective consumption, in units of its steady state, which keeps marginal
utility near one, and k is its expenditure E. A trial path may make z negative. Marginal utility is
therefore taken from its tangent at an *anchor*, which follows z but may fall by only a fixed share
each step. At a solution the two agree.

The horizon grows with the plan. Assets are zero from the index ``end``, and the multipliers are
checked beyond it until income is so near its mean that they must stay positive.
"""

import math
from functools import lru_cache

import numpy as np

from durable_goods.numerics.compiled import in_place, inlined_in_place
from durable_goods.numerics.utility import marginal_utility
from durable_goods.relaxation import laws
from durable_goods.relaxation._kernels.sweeps import solve_banded, take_move_as_given
from durable_goods.relaxation._kernels.workspace import Parameters, Plan, calm_from, calm_gap
from durable_goods.relaxation.model import Model

FAILED = -1
_ROUNDING = 1e-14
_NOISE = 1e-7  # a step this small that has stopped shrinking is rounding error


@lru_cache(maxsize=8)
def parameters(model: Model) -> Parameters:
    """Step 2: G and H. Each repeats four numbers down its diagonals, so only those are kept."""
    unit, rho = model.steady_state.expenditure, laws.income_slope(model)
    usual_consumption = laws.consumption(model, unit, unit)
    usual_z = laws.effective(model, usual_consumption, usual_consumption)
    of_spending = model.spending_weights / usual_z
    interest_factor, of_income = laws.slopes(laws.cash, model)
    effects = np.convolve(of_spending, [-1, interest_factor])
    weights = -effects * model.discount ** np.arange(4)
    return Parameters(
        habit=model.habit,
        depreciation=model.depreciation,
        persistence=model.persistence,
        risk_aversion=model.risk_aversion,
        discount=model.discount,
        interest_rate=model.interest_rate,
        mean_income=model.mean_income,
        unit=unit,
        usual_z=usual_z,
        income_slope=rho,
        effects=tuple(effects.tolist()),
        weights=tuple(weights.tolist()),
        calm=calm_gap(model.risk_aversion, rho, of_income * of_spending, weights),
    )


@inlined_in_place
def linearise(p: Parameters, plan: Plan, periods: int) -> bool:
    """Step 3: z, the anchors, λ and J for so many periods. True if every anchor is at its z."""
    gamma, exact = p.risk_aversion, True
    last_assets, last_k, earlier_k, income = plan.start
    last_c = laws.consumption(p, last_k, earlier_k)
    for t in range(periods + 3):
        k = laws.cash(p, last_assets, income) - plan.assets[t]
        c = laws.consumption(p, k, last_k)
        z = laws.effective(p, c, last_c) * (1 / p.usual_z)
        anchor = plan.anchor[t] = max(z, gamma / (1 + gamma) * plan.anchor[t])
        at_anchor = marginal_utility(anchor, gamma)
        plan.curvature[t] = gamma * at_anchor / anchor
        plan.marginal[t] = at_anchor + plan.curvature[t] * (anchor - z)
        exact &= anchor == z
        last_assets, last_k, last_c, income = plan.assets[t], k, c, laws.expected_income(p, income)
    # λ = H u'(z), and J = H diag(u'') G, with h for -u''.
    d, w, u, h = p.effects, p.weights, plan.marginal, plan.curvature
    for t in range(periods):
        plan.multiplier[t] = w[0] * u[t] + w[1] * u[t + 1] + w[2] * u[t + 2] + w[3] * u[t + 3]
        h0, h1, h2, h3 = -w[0] * h[t], -w[1] * h[t + 1], -w[2] * h[t + 2], -w[3] * h[t + 3]
        plan.bands[t, 0] = h0 * d[0] + h1 * d[1] + h2 * d[2] + h3 * d[3]
        plan.bands[t, 1] = h1 * d[0] + h2 * d[1] + h3 * d[2]
        plan.bands[t, 2] = h2 * d[0] + h3 * d[1]
        plan.bands[t, 3] = h3 * d[0]
    return exact


@inlined_in_place
def mark_bound(p: Parameters, plan: Plan, periods: int) -> tuple[int, bool]:
    """Step 4: a period is bound if a ≤ λ / J. Returns the plan's end, and whether any changed."""
    end, changed, rounding = 0, False, _ROUNDING * p.unit
    for t in range(periods):
        left = plan.assets[t] - plan.multiplier[t] / plan.bands[t, 0]  # after the cut it would like
        free = left > rounding
        changed |= free != plan.free[t] and abs(left) > 2 * rounding
        plan.free[t] = free
        if free:
            end = t + 1
    return end, changed


@inlined_in_place
def move(p: Parameters, plan: Plan, periods: int, end: int) -> float:
    """Step 4, continued: solve for Δ and add it to the assets. Returns its size."""
    size = 0.0
    for t in range(end):  # In a free period, (JΔ)_t = -λ_t.
        plan.step[t] = -plan.multiplier[t]
    for t in range(periods):  # In a bound one, Δ_t = -a_t.
        if not plan.free[t]:
            take_move_as_given(plan.bands, p.discount, plan.step, end, t, -plan.assets[t])
            size, plan.assets[t] = max(size, abs(plan.assets[t]) / p.unit), 0.0
    solve_banded(plan.bands, p.discount, plan.step, end)
    for t in range(end):
        plan.assets[t] += plan.step[t]
        # Where z is small, a small move matters. Where assets are large, so is their rounding.
        scale = min(plan.anchor[t], 1.0) * max(plan.assets[t], p.unit)
        size = max(size, abs(plan.step[t]) / scale)
    # The sweep back carries any NaN to the first period.
    return size if math.isfinite(plan.assets[0] + plan.multiplier[0]) else math.nan


def relax(p: Parameters, plan: Plan, end: int, tolerance: float, steps: int) -> int:
    """Improve the guess in ``plan`` until it is optimal. Returns its end, or ``FAILED``."""
    calm, anchored, size = calm_from(p, plan.start[3]), 0, math.inf
    for _ in range(steps):
        periods = max(end + 3, calm)  # those whose multipliers could be negative
        if periods + 7 > len(plan.assets) or math.isnan(size):
            break
        # 2. An anchor starts at one, in units of steady expenditure.
        for t in range(anchored, periods + 3):
            plan.anchor[t] = p.unit / p.usual_z
        anchored = max(anchored, periods + 3)
        # 3. Move the anchors, and find the multipliers and their slopes.
        exact = linearise(p, plan, periods)
        # 4. Mark the bound periods, and take Newton's step.
        end, changed = mark_bound(p, plan, periods)
        last_size, size = size, move(p, plan, periods, end)
        # 5. Stop at a small step, if the anchors were at z and no period changed sides.
        if exact and not changed and (size <= tolerance or last_size / 2 < size <= _NOISE):
            for t in range(end):  # so small a step may still have crossed zero
                plan.assets[t] = max(plan.assets[t], 0.0)
            return end
    return FAILED


compiled_relax = in_place(relax)
"""The same loop for a bounded amount of work. In Python, Ctrl-C can stop it between steps."""
