"""The fake-news algorithm for overlapping generations, which guides the search for their prices.

News at one age moves that age's mean, and the means of later ages through where it sends
households. Adding these up over ages gives the same fake-news matrix as with endless lives.
"""

import numpy as np

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.stages._kernels.curves import WORST
from durable_goods.stages.inputs import LAG
from durable_goods.stages.jacobians import _difference
from durable_goods.stages.life import Life
from durable_goods.stages.period import Plan
from durable_goods.stages.stage import Tally


def life_jacobians(
    life: Life, horizon: int, inputs: list[str], outputs: list[str]
) -> dict[tuple[str, str], Floats]:
    """The derivatives ``[output, input][t, s]`` of means over all ages."""
    plan, ages = life._plan(), len(life._index)
    nobody, reach = np.zeros(plan.states.shape), min(horizon, ages) + 2
    size = reach * nobody.size * (len(inputs) + 2 * len(outputs) + 2)
    checks.fits_in_memory(f"Jacobians over {horizon:,} periods", 8 * size)
    news = {(o, i): np.zeros((horizon, horizon + 1)) for o in outputs for i in inputs}
    # At the next age: the change in value from a change -1, 0, 1... dates later, and what each
    # state expects of an output 0, 1, 2... dates later.
    changes = {name: _bequest_changes(life, plan, name) for name in inputs}
    expected: dict[str, list[Floats]] = {name: [] for name in outputs}
    for age, period in life._periods(plan, range(ages - 1, -1, -1)):
        mass, shares = life._masses[age], life._population[age:]
        period.advance(mass)
        ahead = {o: np.reshape(rows, (len(rows), mass.size)) for o, rows in expected.items()}
        for name in inputs:
            later, rows = [nobody, *changes[name]][: horizon + 1], []
            for column, change in enumerate(later):
                if column < 2 and (moved := [name + LAG, name][column]) in period.parameters:
                    rows.append(_difference(period, mass, moved, change))
                else:
                    value, tally = period.nudge(change), Tally(plan.records, tangent=True)
                    arriving = period.push(nobody, tally).ravel()
                    rows.append([value, arriving, np.array([*(tally.totals or {}).values()])])
            changes[name], masses, means = map(list, zip(*rows, strict=True))
            for output in outputs:
                at_once = np.array(means)[:, plan.records.index(output)]
                block = np.vstack([at_once, ahead[output] @ np.transpose(masses)])
                news[output, name][: len(block), : len(rows)] += shares[: len(block), None] * block
        for output, later in expected.items():
            later = [period.expect(nobody, output), *map(period.expect, later[: horizon - 2])]
            expected[output] = later[: horizon - 1]
    for matrix in news.values():
        for t in range(1, horizon):  # a date later, the same news is a date nearer
            matrix[t, 1:] += matrix[t - 1, :-1]
    return {pair: matrix[:, 1:] for pair, matrix in news.items()}


def _bequest_changes(life: Life, plan: Plan, name: str) -> list[Floats]:
    """How a bequest's value moves with a parameter a date before it is left, and at that date."""
    level, base = life._levels[-1], life._values[-1]
    step = 1e-6 * max(abs(level[name]), 0.1)
    raised = level | {name: level[name] + step}
    values = life._after_death(plan, level, raised), life._after_death(plan, raised, level)
    return [np.where(np.minimum(value, base) > WORST, value - base, 0.0) / step for value in values]
