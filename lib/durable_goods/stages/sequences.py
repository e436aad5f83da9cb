"""One pass backwards and one forwards: all that a life, a transition or a cohort needs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from durable_goods.numerics.arrays import Floats
from durable_goods.reporting import tracked
from durable_goods.stages._kernels.curves import WORST
from durable_goods.stages.inputs import Parameters
from durable_goods.stages.period import Period, Plan
from durable_goods.stages.stage import Concerns

_ROUNDING = 1e-10  # a stationary distribution is only this exact
_ROOM_FOR_RULES = 1.5e8  # bytes. Periods beyond it are solved a second time on the way forwards


class Journey(NamedTuple):
    """Values on arrival in each period and after the last, and each period's masses and means."""

    values: list[Floats]
    masses: list[Floats]
    means: Floats


def travel(
    plans: Sequence[Plan],
    dated: Sequence[Parameters],
    final_value: Floats,
    mass: Floats,
    when: Callable[[int], str],
    concerns: Concerns,
    *,
    inspected: Callable[[int], bool] = lambda t: True,
    settled: Parameters | None = None,
    progress: bool = False,
) -> Journey:
    """Solve the periods from the last to the first, and then send ``mass`` through them.

    Args:
        when: How an error names a period.
        inspected: Whether to look in a period for ``concerns``.
        settled: Parameters at which ``final_value`` is stationary, so it need not be solved again.
    """
    count = len(dated)
    values = [final_value] * (count + 1)
    periods: dict[int, Period] = {}
    for t in tracked(range(count - 1, -1, -1), progress, "Backwards", "periods"):
        stationary = dated[t] is settled and values[t + 1] is final_value
        if stationary and t + 1 in periods:
            periods[t] = periods[t + 1]
            continue
        try:
            period = Period(plans[t], dated[t], values[t + 1])
        except ValueError as error:
            raise ValueError(f"{when(t).strip().capitalize()}, {error}") from error.__cause__
        values[t] = final_value if stationary else period.value
        if stationary or t * plans[t].size < _ROOM_FOR_RULES:
            period.lighten()
            periods[t] = period

    masses, means = [], np.empty((count, len(plans[0].records)))
    for t in tracked(range(count), progress, "Forwards", "periods"):
        period = periods.pop(t) if t in periods else Period(plans[t], dated[t], values[t + 1])
        if not period.is_feasible(mass):
            feasible = period.value > WORST
            if mass[~feasible].sum() < _ROUNDING:
                mass = mass * feasible
            later = (
                (Period(plans[s], dated[s], values[s + 1]), when(s)) for s in range(t + 1, count)
            )
            period.require_feasible(mass, when(t), later)
        masses.append(mass)
        mass, means[t] = period.advance(mass)
        if inspected(t):
            period.inspect(concerns)
    return Journey(values, masses, means)
