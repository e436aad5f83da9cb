"""Step 2: saving, by the endogenous grid method with an upper envelope.

Each node of equity q comes with the cash at which the Euler equation would choose it. The option
to adjust can make the value convex in places. That cash then falls as q rises, so the grid folds
back, and several choices meet the Euler equation at the same cash. The best of them is the rule.
"""

import math

from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import in_place
from durable_goods.numerics.utility import utility
from durable_goods.sequence_space._kernels.arrays import hermite


@in_place
def save(
    risk_aversion: float,
    equity: Floats,
    knot_cash: Floats,
    knot_value: Floats,
    knot_slope: Floats,
    cash: Floats,
    best: Floats,
    place: Floats,
) -> None:
    """At each rising ``cash``, fill in the ``best`` value and its ``place`` on the equity grid.

    The knots are the endogenous grid: one for each node of ``equity``.
    """
    points, top = cash.size, equity.size - 1
    for n in range(points):
        best[n], place[n] = -math.inf, 0.0

    # Below the first knot the limit binds, and all cash is spent.
    n, rest = 0, knot_value[0] - utility(knot_cash[0], risk_aversion)
    while n < points and cash[n] < knot_cash[0]:
        best[n] = utility(cash[n], risk_aversion) + rest
        n += 1

    # A segment that runs backwards holds minima, so only the rising ones are candidates.
    for i in range(top):
        left, right = knot_cash[i], knot_cash[i + 1]
        if right <= left:
            while n > 0 and cash[n - 1] >= right:
                n -= 1
            continue
        width, rise = right - left, knot_value[i + 1] - knot_value[i]
        while n < points and cash[n] < right:
            t = (cash[n] - left) / width
            climb = hermite(t, rise, width * knot_slope[i], width * knot_slope[i + 1])[0]
            value = knot_value[i] + min(climb, max(rise, 0.0))  # a steep start must not overshoot
            if value > best[n]:
                best[n], place[n] = value, i + t
            n += 1

    # Past the last knot, saving stops at the end of the grid.
    rest = knot_value[top] - utility(knot_cash[top] - equity[top], risk_aversion)
    for past in range(n, points):
        value = utility(cash[past] - equity[top], risk_aversion) + rest
        if value > best[past]:
            best[past], place[past] = value, top
