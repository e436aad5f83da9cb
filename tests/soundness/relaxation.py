"""Habit from 0 to 0.95; depreciation from 0.02 to 1; persistence from -0.5 to 0.99; risk aversion
from 0.5 to 10; interest from -1% to 10%; discount factors from 0.8 to within 0.01% of their limit;
mean income from 0.01 to 1,000; starts with up to 20 times income in assets; and shocks from 1e-6 to
30% of income. A start whose habit cannot be financed is outside the existence conditions.

Checked: positive effective consumption and the complementarity conditions, written out afresh, to
twice the length of the plan and at least 400 periods; a rerun with a 100 times tighter tolerance;
and a warm-started extended path against plans solved from nothing. The extended path must refuse
the first shock that leaves the habit unaffordable, if there is one.

A tenth of the draws instead ask for the rational rule, with habit up to 0.8 or depreciation from
0.1, persistence up to 0.9, β R up to 0.998, and shocks from 0.3% to 5% of income. Checked on 3,000
periods: a mean Euler error below 0.001, and ``statistics`` against a grid with half as many nodes
again on each axis. The share that is constrained may move by 0.02, mean assets by 3% of the sum
of themselves and the shock's standard deviation, and the volatility ratio by 0.01.
"""

from dataclasses import replace

import numpy as np

from durable_goods import relaxation
from durable_goods.relaxation import Model, State, simulate, statistics
from tests.relaxation.reference import effective, tightness


def draw(rng):
    interest = rng.uniform(-0.01, 0.1)
    limit = min(1, 1 / (1 + interest))
    near_limit = limit * (1 - 10 ** rng.uniform(-4, -2))
    model = Model(
        habit=rng.choice([0, 0.95, *rng.uniform(0, 0.95, 4)]),
        depreciation=rng.choice([1, 0.02, *rng.uniform(0.02, 1, 4)]),
        persistence=rng.choice([0, 0.99, *rng.uniform(-0.5, 0.99, 4)]),
        risk_aversion=rng.choice([0.5, 1, 2, 10, *np.exp(rng.uniform(np.log(0.5), np.log(10), 3))]),
        discount=near_limit if rng.random() < 0.4 else rng.uniform(0.8, limit),
        interest_rate=interest,
        mean_income=10 ** rng.uniform(-2, 3),
    )
    sd = rng.choice([1e-6, 0.3, *10 ** rng.uniform(-2.5, -0.7, 4)])
    assets = rng.choice([0, 0, 20, *10 ** rng.uniform(-3, 1, 3)])
    start = State(*model.mean_income * np.append(assets, 1 + sd * rng.uniform(-1, 1, 3)))
    shocks = model.mean_income * sd * rng.uniform(-1, 1, 10)
    if rng.random() < 0.1:
        return draw_rational(model, rng)
    if not affordable(model, start, shocks[0]):
        raise ValueError("the habit cannot be financed")
    return model, start, shocks


def draw_rational(model, rng):
    """A model with one lag at most, no start, and the standard deviation of its shocks."""
    lags = [(0, 1), (rng.uniform(0, 0.8), 1), (0, rng.uniform(0.1, 1))][rng.integers(3)]
    model = replace(
        model,
        habit=lags[0],
        depreciation=lags[1],
        persistence=rng.uniform(-0.5, 0.9),
        discount=min(model.discount, 0.998 / model.interest_factor),
    )
    return model, None, model.mean_income * 10 ** rng.uniform(-2.5, -1.3)


def affordable(model, start, shock):
    """Whether a household that consumes only its habit stays out of debt."""
    keep, a, k = 1 - model.depreciation, start.assets, start.expenditure
    c = k + keep * start.previous_expenditure
    gap = model.persistence * (start.income - model.mean_income) + shock
    for _ in range(300):
        c *= model.habit
        k = c - keep * k
        a = model.interest_factor * a + model.mean_income + gap - k
        gap *= model.persistence
        if a <= 0:
            return False
    return True


def solve(problem):
    model, start, shocks = problem
    if start is None:
        rule = relaxation.solve_rational(model, shocks)
        return rule, rule.simulate(relaxation.draw_shocks(3000, rule.sd))
    path = relaxation.solve(model, shocks[0], start)
    try:
        return path, simulate(model, shocks, start)
    except ValueError as refusal:  # which the check must find to be true
        return path, refusal


def check(problem, result):
    return check_rule(*result) if problem[1] is None else check_paths(*problem, *result)


def check_rule(rule, path):
    error = rule.euler_errors(path).mean()
    assert error < 1e-3, f"the rule's mean Euler error is {error}"
    lag = {"expenditure_nodes": 37} if rule.model.spending_weights[1] else {}
    finer = relaxation.solve_rational(rule.model, rule.sd, asset_nodes=150, income_nodes=49, **lag)
    usual, fine = map(statistics, (path, finer.simulate(relaxation.draw_shocks(3000, rule.sd))))
    moved = (usual - fine).abs()[["constrained", "mean assets", "volatility ratio"]]
    moved["mean assets"] /= fine["mean assets"] + rule.sd
    assert (moved < [0.02, 0.03, 0.01]).all(), f"the statistics move by {moved.to_dict()}"
    return moved.add_prefix("rule: ").to_dict() | {"rule: Euler": error}


def check_paths(model, start, shocks, path, simulated):
    tighter = relaxation.solve(model, shocks[0], start, len(path), tolerance=1e-10)
    gap = np.abs(path - tighter.iloc[: len(path)]).to_numpy().max() / model.mean_income
    assert gap < 1e-6, f"the path moves by {gap}"
    assert effective(model, start, path).min() > 0, "effective consumption is not positive"
    assert path["assets"].min() >= 0, "the household borrows"
    # The conditions are tested on the default answer, continued with no assets.
    path = relaxation.solve(model, shocks[0], start, 2 * len(path))
    share, saving = tightness(model, start, path), path["assets"].to_numpy()[:-3] > 0
    error = np.where(saving, np.abs(share), -share).max()
    assert error < 1e-7, f"Euler error {error}"

    state, cold = start, []
    for shock in shocks:
        if not affordable(model, state, shock):
            break
        row = relaxation.solve(model, shock, state, horizon=1).iloc[0]
        cold.append(row["assets"])
        state = replace(state, previous_expenditure=state.expenditure, income=row["income"])
        state = replace(state, assets=row["assets"], expenditure=row["expenditure"])
    if len(cold) < len(shocks):
        assert f"financed from period {len(cold) + 1}:" in str(simulated), "wrongly not refused"
        simulated = simulate(model, shocks[: len(cold)], start)
    assert not isinstance(simulated, ValueError), f"wrongly refused: {simulated}"
    warm_gap = np.abs(simulated["assets"] - cold).max() / model.mean_income
    assert warm_gap < 1e-6, "warm and cold starts differ"
    return {"tighter tolerance": gap, "Euler": error, "warm start": warm_gap}
