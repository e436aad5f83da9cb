"""Quantiles that are smooth in the masses and outcomes on a grid.

The mass at a node is spread as a tent, which rises from the outcome at one neighbour along the
liquid axis and falls to that at the other. The distribution function is then piecewise quadratic.
"""

import numpy as np

from durable_goods.numerics.arrays import Floats
from durable_goods.stages._kernels.curves import WORST
from durable_goods.stages.choices import Choose
from durable_goods.stages.formulas import spread
from durable_goods.stages.period import Period


def tents(outcome: Floats, mass: Floats, value: Floats) -> Floats:
    """Four rows, for each occupied point: its tent's start, peak and end, and its mass."""
    outcome = spread(outcome, mass.shape)
    if not np.isfinite(outcome[mass > 0]).all():
        raise ValueError("the formula is NaN or infinite at a state that has households")
    usable = np.isfinite(outcome) & (spread(value, mass.shape) > WORST)
    inner = usable[..., :-2] & usable[..., 2:]
    low, high = outcome.copy(), outcome.copy()
    for side in outcome[..., :-2], outcome[..., 2:]:
        np.minimum(low[..., 1:-1], side, out=low[..., 1:-1], where=inner)
        np.maximum(high[..., 1:-1], side, out=high[..., 1:-1], where=inner)
    return np.stack([each[mass > 0] for each in (low, outcome, high, mass)])


def of_record(period: Period, mass: Floats, name: str, weight: float) -> list[Floats]:
    """The tents of a record, wherever in the period it is made."""
    plan = period.plan
    if any(isinstance(stage, Choose) and name in stage.records for stage in plan.stages):
        raise ValueError(f"{name} is a route, which is taken or not. Its share is in means.")
    if plan.most_passes(lambda stage: name in stage.records) > 1:
        raise ValueError(
            f"a household can add to {name} more than once in a period, so only its mean is known. "
            "Record the total in one place, or simulate a panel."
        )
    period.advance(mass)
    found = [
        tents(outcome, weight * rule.mass, rule.value)
        for rule in period.rules
        if (outcome := rule.recorded(name)) is not None
    ]
    absent = weight - sum(each[3].sum() for each in found)
    return [*found, np.array([[0.0], [0.0], [0.0], [absent]])] if absent > 1e-12 * weight else found


def solve(all_tents: Floats, probabilities: Floats) -> list[float]:
    """The outcome at which the distribution function reaches each probability."""
    if not all_tents.size:
        raise ValueError("an age or band has no households: its population is zero")
    return [_quantile(all_tents, p * all_tents[3].sum()) for p in probabilities]


def _quantile(rest: Floats, wanted: float) -> float:
    from scipy.optimize import brentq

    def shortfall(x: float) -> float:
        start, peak, end, mass = rest
        with np.errstate(all="ignore"):
            rising = (x - start) ** 2 / ((end - start) * (peak - start))
            falling = 1 - (end - x) ** 2 / ((end - start) * (end - peak))
        inside = np.where(x < peak, rising, falling)
        return mass @ np.where(x >= end, 1.0, np.where(x <= start, 0.0, inside)) - wanted

    # Narrow the search by halves, setting aside the tents that lie wholly outside it.
    low, high = rest[0].min(), rest[2].max()
    for _ in range(8):
        middle = np.median(np.clip(rest[1], low, high))
        low, high = (middle, high) if shortfall(middle) < 0 else (low, middle)
        wanted -= rest[3] @ (rest[2] < low)
        rest = rest[:, (rest[2] >= low) & (rest[0] <= high)]
    if shortfall(low) >= 0 or shortfall(high) < 0:
        return float(low if shortfall(low) >= 0 else high)
    tolerance = 1e-14 * max(abs(low), abs(high))
    root = brentq(shortfall, low, high, xtol=tolerance, maxiter=500)
    nearest = rest[1, np.abs(rest[1] - root).argmin()]  # many households may have just that value
    return float(nearest if abs(nearest - root) <= 4 * tolerance else root)
