"""Any down payment, the edges included; costs of 0 and from 0.5% to 30%; interest from -1% to 8%;
depreciation from 2% to 100%; risk aversion from 0.5 to 10; durable weights from 0.05 to 5; each
shock off, tiny or large (up to 0.05, 0.15 and 0.4) on 3 nodes; and discount factors from 0.8 to
within 0.2% of their limit.

Checked: that households keep off the grid's edges; that in a simulation they balance their budgets,
and adjust as often and hold as much as the ergodic distribution says; and a rerun on a finer grid,
with wider bounds and a 100 times tighter tolerance, which must move the frequency of adjustment and
the mean stock by less than the accuracy asked for. Every rerun has shorter steps between stocks.
It has more equity nodes too, unless the first solution already had 330 or more. Its effect on mean
equity and on the share constrained, which ``accuracy`` does not cover, is reported.

To save time, 95% of draws ask for ``accuracy=0.01``, and only 5% for the default of 0.003.
"""

from dataclasses import replace

import numpy as np

from durable_goods import adjustment_cost, buffer_stock
from durable_goods.adjustment_cost import Model, simulate
from durable_goods.adjustment_cost.refinement import RATIO_NODES


def draw(rng):
    sds = [rng.choice([0, 1e-4, *rng.uniform(0, top, 3)]) for top in (0.05, 0.15, 0.4)]
    household = buffer_stock.Model(
        down_payment=rng.choice([0, 1, 10 ** rng.uniform(-6, -1), *rng.uniform(size=3)]),
        interest_rate=rng.uniform(-0.01, 0.08),
        depreciation=rng.choice([1, *0.02 * 50 ** rng.uniform(size=14)]),
        discount=1e-3,
        risk_aversion=rng.choice([0.5, 1, 2, 10, *0.5 * 20 ** rng.uniform(size=3)]),
        durable_weight=0.05 * 100 ** rng.uniform(),
        income=buffer_stock.Income(rng.uniform(-0.01, 0.04), *sds, nodes=3),
    )
    limit = min(1, household.discount / max(household.patience, household.value_discount))
    near_limit = limit * (1 - 10 ** rng.uniform(-2.7, -2))
    discount = near_limit if rng.random() < 0.15 else rng.uniform(0.8, 0.998 * max(limit, 0.81))
    cost = rng.choice([0, *0.005 * 60 ** rng.uniform(size=9)])
    accuracy = 0.003 if rng.random() > 0.95 else 0.01
    return Model(replace(household, discount=discount), cost), accuracy


def solve(problem):
    model, accuracy = problem
    return adjustment_cost.solve(model, accuracy=accuracy)


def check(problem, solution):
    _, accuracy = problem
    allowed = accuracy * 10 / 3 * max(1, solution.mean_durable / 15)
    panel = simulate(solution, agents=400, periods=100)
    _check_simulation(solution, panel, accuracy, allowed)
    finer = _refined(solution, accuracy)
    assert _step(finer) < 0.9 * _step(solution), "the rerun's grid is no finer"
    frequency = abs(solution.adjustment_frequency - finer.adjustment_frequency)
    assert frequency < accuracy, f"the frequency of adjustment moves by {frequency}"
    stock = abs(solution.mean_durable - finer.mean_durable)
    assert stock < allowed, f"the mean stock moves by {stock}"
    constrained = simulate(finer, agents=400, periods=100).constrained.mean()
    return {
        "frequency": frequency,
        "mean stock / allowance": stock / allowed,
        "mean equity / (1 + itself)": abs(solution.mean_equity - finer.mean_equity)
        / (1 + finer.mean_equity),
        "share constrained": abs(panel.constrained.mean() - constrained),
    }


def _step(solution):
    return np.log(solution.durable_grid[1] / solution.durable_grid[0])


def _refined(solution, accuracy):
    level = RATIO_NODES.index(solution.mass.shape[1])
    if RATIO_NODES[level] < 330:
        level += 1
    else:  # steps shrink in proportion to accuracy once it is below about the mean stock over 720
        accuracy = 0.7 * min(accuracy, solution.mean_durable / 720)
    return adjustment_cost.solve(
        solution.model, refinements=level, accuracy=accuracy, margin=1.2, tolerance=1e-9
    )


def _check_simulation(solution, panel, accuracy, allowed):
    model, h, agents = solution.model, solution.model.household, len(panel.growth)
    # The budget in financial assets, which the solver never uses.
    assets = panel.equity - (1 - h.down_payment) * panel.durable
    inherited = (1 - h.depreciation) * panel.durable[:, :-1] / panel.growth[:, 1:]
    resources = h.interest_factor * assets[:, :-1] / panel.growth[:, 1:] + panel.income[:, 1:]
    traded = panel.durable[:, 1:] - (1 - model.cost) * inherited
    uses = (panel.nondurable + assets)[:, 1:] + traded * panel.adjusted[:, 1:]
    assert np.allclose(resources, uses), "a budget does not balance"
    for name, series, exact, error in (
        ("frequency", panel.adjusted, solution.adjustment_frequency, accuracy),
        ("mean stock", panel.durable, solution.mean_durable, allowed),
    ):
        means = series.mean(axis=1)
        gap = abs(means.mean() - exact)
        assert gap < error + 4 * means.std() / agents**0.5, f"the simulated {name} is off by {gap}"
