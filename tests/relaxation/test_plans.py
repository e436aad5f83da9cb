from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog, minimize

from durable_goods import ConvergenceError, numerics
from durable_goods.relaxation import Model, State, draw_shocks, newton, simulate, solve, statistics
from durable_goods.relaxation._kernels.workspace import empty_plan
from tests.relaxation.reference import effective, stacked_problem, tightness

M1 = Model(habit=0, depreciation=1, persistence=0)
pytestmark = pytest.mark.filterwarnings("ignore:shocks? changes income by")  # some are huge


def random_problem(seed):
    rng = np.random.default_rng(seed)
    model = Model(
        habit=rng.choice([0, *rng.uniform(0, 0.8, 3)]),
        depreciation=rng.choice([1, *rng.uniform(0.1, 1, 3)]),
        persistence=rng.uniform(-0.3, 0.8),
        risk_aversion=rng.choice([1, 2, rng.uniform(0.5, 5)]),
        discount=rng.uniform(0.92, 0.95),
        interest_rate=rng.uniform(0.02, 0.05),
    )
    return model, State(rng.uniform(0, 0.3), *rng.uniform(0.95, 1.05, 3)), rng.normal(0, 0.05)


def effective_from_assets(model, start, income, assets):
    spending = model.interest_factor * np.append(start.assets, assets[:-1]) + income - assets
    return effective(model, start, {"expenditure": spending})


@pytest.mark.parametrize("seed", range(6))
def test_an_optimiser_of_utility_finds_the_same_plan(seed):
    model, start, shock = random_problem(seed)
    path = solve(model, shock, start, horizon=45)
    income, gamma = path["income"].to_numpy(), model.risk_aversion

    def loss(assets):
        z = np.maximum(
            effective_from_assets(model, start, income, np.append(assets, [0] * 3)), 1e-3
        )
        z /= 2 - model.depreciation
        utility = np.log(z) if gamma == 1 else (z ** (1 - gamma) - 1) / (1 - gamma)
        return -(model.discount ** np.arange(len(z))) @ utility

    free = len(path) - 3
    options = {"method": "SLSQP", "jac": "3-point", "tol": 1e-16, "options": {"maxiter": 500}}
    best = minimize(loss, np.full(free, 0.02), bounds=[(0, 2)] * free, **options)
    assert path["assets"].to_numpy()[:free] == pytest.approx(best.x, abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_plans_meet_the_complementarity_conditions_and_the_general_solver(seed):
    model, start, shock = random_problem(seed)
    path = solve(model, shock, start)
    share, assets = tightness(model, start, path), path["assets"].to_numpy()
    assert np.abs(np.minimum(assets[:-3], share)).max() < 1e-10
    equations, terminal, initial = stacked_problem(model, start)
    general = numerics.solve_stacked(
        equations, terminal, initial=initial, exogenous={"e": [shock, 0]}
    ).path
    assert path[["assets", "expenditure", "income"]].to_numpy() == pytest.approx(
        general[["a", "k", "y"]].to_numpy(), abs=1e-8
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_two_extended_paths_agree(seed):
    model, start, _ = random_problem(seed)
    shocks = draw_shocks(25, seed=seed)
    equations, terminal, initial = stacked_problem(model, start)
    general = numerics.extended_path(equations, terminal, {"e": shocks}, initial=initial).path
    assert np.abs(simulate(model, shocks, start)["assets"] - general["a"]).max() < 1e-8


@pytest.mark.parametrize("shock", [0.03, 1.0, 40.0])
@pytest.mark.parametrize("discount", [0.95, 0.9523])
def test_m1_has_its_closed_form(shock, discount):
    """Spending falls at a constant rate until it meets income, after up to 25,000 periods."""
    model = replace(M1, discount=discount)
    periods = np.arange(40_000)
    growth, price = model.patience ** (periods / 2), 1.05 ** -periods.astype(float)
    first = (shock + np.cumsum(price)) / np.cumsum(growth * price)
    length = np.argmax(first * growth < 1)
    spending = solve(model, shock)["expenditure"].to_numpy()
    assert spending[:length] == pytest.approx(first[length - 1] * growth[:length], abs=1e-7)
    assert spending[length:] == pytest.approx(1)


def test_a_simulation_carries_on_from_a_plan_that_needs_the_method_in_reserve():
    model, shocks = Model(habit=0.75, persistence=0.5), [0.01, 30, -0.02, 0.03]
    path, start = simulate(model, shocks), model.steady_state
    for period, shock in enumerate(shocks, start=1):
        first = solve(model, shock, start).iloc[0]
        assert path.loc[period].to_numpy() == pytest.approx(first.to_numpy(), abs=1e-7)
        start = State(first["assets"], first["expenditure"], start.expenditure, first["income"])


@pytest.mark.parametrize(
    ("name", "value", "beside"),
    [
        ("risk_aversion", 1, np.arange(0.5, 1.5, 0.1)[5]),
        ("risk_aversion", 1, 1 + 1e-10),
        ("risk_aversion", 2, 2 - 1e-10),
        ("habit", 0, 1e-16),
        ("depreciation", 1, 1 - 1e-16),
        ("persistence", 0, 1e-300),
        ("persistence", 0.5, 0.5 + 1e-12),  # at ρ = α, income's tail leaves z untouched
        ("interest_rate", 0, 1e-16),
    ],
)
def test_paths_are_continuous_at_special_values(name, value, beside):
    one, other = (simulate(Model(**{name: x})) for x in (value, beside))
    pd.testing.assert_frame_equal(one, other, atol=1e-8, rtol=0)


@pytest.mark.parametrize("risk_aversion", [8, 15, 30])
def test_high_risk_aversion_is_solved_accurately(risk_aversion):
    model = Model(risk_aversion=risk_aversion)
    path = solve(model, 0.1)
    share = tightness(model, model.steady_state, path)
    assert np.abs(np.minimum(path["assets"].to_numpy()[:-3], share)).max() < 1e-10


@pytest.mark.parametrize("seed", range(6))
def test_each_newton_step_is_that_of_the_chapters_box(seed):
    """The box with dense matrices, from a guess at which some periods with assets are bound."""
    (model, start, shock), periods = random_problem(seed), 12
    gamma, income = model.risk_aversion, 1 + shock * model.persistence ** np.arange(periods + 3)
    guess = np.append(np.random.default_rng(seed).uniform(0, 0.02, periods), np.zeros(3))
    z = effective_from_assets(model, start, income, guess)
    units = np.eye(periods + 3)[:periods]
    effects = np.transpose(
        [effective_from_assets(model, start, income, guess + e) - z for e in units]
    )
    discounts = model.discount ** np.arange(periods + 3)
    weights = -effects.T * discounts / discounts[:periods, None]
    mu, jacobian = weights @ z**-gamma, -weights * gamma * z ** (-gamma - 1) @ effects
    bound = guess[:periods] <= mu / jacobian.diagonal()
    jacobian[bound] = np.eye(periods)[bound]
    expected = guess[:periods] - np.linalg.solve(jacobian, np.where(bound, guess[:periods], mu))

    past = [start.assets, start.expenditure, start.previous_expenditure, income[0]]
    p, plan = newton.parameters(model), empty_plan(np.array(past), periods)
    plan.assets[: periods + 3] = guess
    newton.linearise(p, plan, periods)
    newton.move(p, plan, periods, newton.mark_bound(p, plan, periods)[0])
    assert 0 < bound.sum() < periods and plan.assets[:periods] == pytest.approx(expected, abs=1e-10)


def test_a_plan_longer_than_max_horizon_is_refused():
    with pytest.raises(ConvergenceError, match="max_horizon=50 "):
        solve(M1, shock=5, max_horizon=50)


def test_a_short_horizon_is_extended_and_changes_nothing():
    model = Model(habit=0.9, persistence=0.75)
    short, long = solve(model, horizon=5), solve(model, horizon=300)
    assert 5 < len(short) < len(long) == 300
    assert (short["assets"].iloc[-3:] == 0).all()
    pd.testing.assert_frame_equal(short, long.iloc[: len(short)])


def test_without_further_shocks_the_household_keeps_to_its_plan():
    model, start, shock = random_problem(3)
    kept = simulate(model, [shock] + [0] * 199, start)
    pd.testing.assert_frame_equal(kept, solve(model, shock, start), atol=1e-10)


def test_paths_scale_with_income_and_rest_at_the_steady_state():
    pd.testing.assert_frame_equal(simulate(Model(mean_income=100)) / 100, simulate(), atol=1e-10)
    assert solve(shock=0).drop_duplicates().to_numpy().tolist() == [[1, 1, 1.5, 0]]


@pytest.mark.parametrize("case", list(product((0, 0.15, 0.75), (1, 0.15, 0.75), (0.15, 0.75))))
def test_all_18_of_the_papers_cases_solve(case):
    model = Model(*case)
    path = simulate(model)
    assert effective(model, model.steady_state, path).min() > 0 and path["assets"].min() == 0
    before = path.iloc[-2]
    start = State(before["assets"], *path["expenditure"].iloc[[-2, -3]], before["income"])
    cold = solve(model, draw_shocks()[-1], start)
    assert path.iloc[-1].to_numpy() == pytest.approx(cold.iloc[0].to_numpy(), abs=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_a_habit_is_refused_exactly_when_no_plan_can_finance_it(seed):
    rng = np.random.default_rng(seed)
    model = Model(rng.uniform(0.6, 0.95), rng.uniform(0.1, 1), rng.uniform(0.3, 0.95))
    shock, start, periods = rng.uniform(-0.6, 0), model.steady_state, 60
    income = 1 + shock * model.persistence ** np.arange(periods)
    base = effective_from_assets(model, start, income, np.zeros(periods))
    slopes = [effective_from_assets(model, start, income, e) - base for e in np.eye(periods)]
    least_z = linprog(
        -np.eye(periods + 1)[-1],
        np.column_stack([-np.transpose(slopes), np.ones(periods)]),
        base,
        bounds=[(0, None)] * periods + [(None, None)],
    ).x[-1]
    if least_z > 0:
        assert effective(model, start, solve(model, shock)).min() > 0
    else:
        with pytest.raises(ValueError, match="habit cannot be financed"):
            solve(model, shock)


def test_the_period_of_an_unaffordable_shock_is_named():
    with pytest.raises(ValueError, match="cannot be financed from period 3"):
        simulate(Model(habit=0.9, depreciation=1), [0, 0, -0.2, 0])


def test_the_responses_are_as_the_paper_describes():
    m2, m3 = replace(M1, habit=0.5), replace(M1, depreciation=0.1)
    first = {m: solve(m).loc[1, "expenditure"] for m in (M1, m2, m3)}
    assert first[m2] < first[M1] < first[m3]
    assert (solve(M1)["assets"] > 0).sum() == 6 < (solve(m2)["assets"] > 0).sum()
    changes = np.diff(solve(m3)["expenditure"][:6])
    assert np.all(changes[1:] * changes[:-1] < 0)
    assert solve(m3)["assets"].sum() < solve(M1)["assets"].sum() < solve(m2)["assets"].sum()
    # A bad shock leaves saving alone only when there is no habit.
    assert solve(M1, -0.03)["assets"].max() == solve(m3, -0.03)["assets"].max() == 0
    assert solve(m2, -0.03)["assets"].max() > 0.01


def test_consumption_is_less_skewed_when_income_persists():
    shocks = draw_shocks(10_000)
    low, high = (statistics(simulate(replace(M1, persistence=p), shocks)) for p in (0.15, 0.75))
    assert low["skewness"] < high["skewness"] < 0


def test_statistics_of_a_household_that_spends_its_income():
    path = simulate(replace(M1, persistence=0.6, discount=0.5), draw_shocks(20_000))
    expected = [1, 1, 0.6, 0, 0, 0, 1]
    assert statistics(path).to_numpy() == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model(habit=1), "habit"),
        (lambda: Model(depreciation=0), "depreciation"),
        (lambda: Model(persistence=1), "persistence"),
        (lambda: Model(discount=0.96), "impatience"),
        (lambda: Model(interest_rate=-0.2, depreciation=0.1), "must be positive"),
        (lambda: Model(depreciation=15), "write 0.15"),
        (lambda: Model(discount=95), "write 0.95"),
        (lambda: State(assets=-1), "assets"),
        (lambda: solve(shock=np.nan), "shock"),
        (lambda: solve(start=(0, 1, 1, 1)), "start"),
        (lambda: solve(horizon=10**10), "GB"),
        (lambda: solve(M1, -1.5), "positive consumption cannot be financed"),
        (lambda: simulate(shocks=[]), "shocks"),
        (lambda: simulate(shocks=[[0.1]]), "shocks"),
        (lambda: simulate(shocks=[0, np.inf]), "shocks"),
        (lambda: draw_shocks(10**10), "GB"),
        (lambda: statistics(solve(shock=0)), "vary"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("windfall", [1e3, 1e4])
def test_a_huge_windfall_is_spent_like_the_same_sum_in_assets(windfall):
    model = Model(persistence=0)
    earned = solve(model, windfall)
    inherited = solve(model, 0, State(assets=windfall / model.interest_factor))
    assert earned["assets"].to_numpy() == pytest.approx(inherited["assets"].to_numpy(), abs=1e-6)
    assert solve(Model(persistence=0.15), windfall)["assets"].max() > earned["assets"].max()
