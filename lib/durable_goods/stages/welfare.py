"""Changes in value as consumption equivalents, for any utility.

Scaling goods by a factor, with choices held fixed, adds utility in each period, and ``nudge``
carries that back to each state's value. The equivalent is the factor that matches a given change.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from durable_goods.numerics.arrays import Floats
from durable_goods.stages._kernels.curves import WORST
from durable_goods.stages.formulas import Formula, spread, suggestion
from durable_goods.stages.period import Period, Plan
from durable_goods.stages.plain import Utility
from durable_goods.stages.results import averaged
from durable_goods.stages.saving import Save, Saving
from durable_goods.stages.stage import Flows, Stage

_SPACING = 0.1  # between the factors that are tried, in logs
_MOST_STEPS = 20


def _utility(stage: Stage) -> Formula | None:
    if isinstance(stage, Save):
        return stage.utility
    return stage.formulas[0] if isinstance(stage, Utility) else None


def read_goods(plan: Plan, goods: Any) -> set[str]:
    """The names to scale, if some utility reads each of them."""
    names = {goods} if isinstance(goods, str) else set(goods)
    read = {name for stage in plan.stages if (u := _utility(stage)) for name in u.names}
    for name in names - read or ([] if names else [""]):
        raise ValueError(f"goods has {name!r}, which no utility reads. {suggestion(name, read)}")
    return names


def extra_utility(period: Period, goods: set[str], factor: float) -> Flows:
    """What each utility in the period gains when the goods are multiplied by ``factor``."""
    flows = {}
    for rule in period.rules:
        formula = _utility(rule.step.stage)
        if formula is not None and goods.intersection(formula.names):
            known = formula.defaults | period.parameters | rule.points.values
            known |= {"c": rule.consumption} if isinstance(rule, Saving) else {}
            scaled = known | {name: factor * known[name] for name in goods & known.keys()}
            with np.errstate(all="ignore"):
                after, before = (formula(*(x[n] for n in formula.names)) for x in (scaled, known))
                flows[rule] = np.nan_to_num(after - before, posinf=0.0, neginf=0.0)
    return flows


def by_state(plan: Plan, mass: Floats, change: Floats) -> pd.DataFrame:
    """The occupied states, with their masses and changes in value."""
    change = np.where(change > WORST, change, 0.0)  # only rounding error has mass there
    columns = plan.states.points.values | {"mass": mass, "value": change}
    return pd.DataFrame({name: spread(x, mass.shape)[mass > 0] for name, x in columns.items()})


def summed_up(gains: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each group's mass, mean gains, and share that gains by more than rounding."""
    gaining = 1.0 * (gains["equivalent"] > 1e-8)
    return averaged(gains.assign(gaining=gaining), keys, ["value", "equivalent", "gaining"])


def equivalents(table: pd.DataFrame, worth: Callable[[float], Floats]) -> Floats:
    """The rise in goods that is ``worth`` each row's change in value."""
    change, mass = table["value"].to_numpy(), table["mass"].to_numpy()

    @functools.cache
    def at(step: int) -> Floats:
        return worth(np.exp(step * _SPACING)) if step else np.zeros(change.size)

    # Find the nearest step for each household, going out only as far as some need.
    steps = np.zeros(change.size, int)
    for sign in 1, -1:
        for step in range(sign, sign * _MOST_STEPS, sign):
            beyond = sign * (change - at(step)) > 0
            if mass @ beyond < 1e-6 * mass.sum():
                break
            steps[beyond] = step
    # Through three steps, fit a power of the factor. That is exact for constant risk aversion.
    found = np.empty(change.size)
    for step in np.unique(steps):
        low, middle, high = (at(step + k)[steps == step] for k in (-1, 0, 1))
        with np.errstate(all="ignore"):
            linear = (change[steps == step] - middle) / (high - middle)
            bend = (high - middle) / (middle - low) - 1
            curved = np.log1p(np.maximum(linear * bend, -1)) / np.log1p(bend)
        further = np.where(np.abs(bend) > 1e-9, curved, linear)
        found[steps == step] = np.expm1((step + np.nan_to_num(further, posinf=np.inf)) * _SPACING)
    return found
