import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from durable_goods import ConvergenceError, GridWarning
from durable_goods.numerics import gauss_hermite
from durable_goods.relaxation import (
    Model,
    State,
    draw_shocks,
    simulate,
    solve,
    solve_rational,
    statistics,
)

COARSE = {"asset_nodes": 50, "expenditure_nodes": 13, "income_nodes": 21}
SAME_GRID_FOR_M1 = pytest.mark.filterwarnings("ignore:expenditure_nodes has no effect")


def test_m1_agrees_with_value_iteration():
    sd, beta = 0.1, 0.9
    rule = solve_rational(Model(0, 1, 0, discount=beta), sd, income_nodes=81)
    nodes, weights = gauss_hermite(7)
    cash, saving = np.linspace(0.6, 2.6, 81), np.linspace(0, 1.1, 1101)
    spending = np.maximum(cash[:, None] - saving, 1e-3)
    value = np.zeros(len(cash))
    for _ in range(100):
        later = CubicSpline(cash, value)(1.05 * saving[:, None] + 1 + sd * nodes) @ weights
        choices = -1 / spending + beta * later
        value = choices.max(axis=1)
    best = cash - saving[choices.argmax(axis=1)]
    usual = (cash >= 1) & (cash <= 2)
    ours = rule.expenditure(assets=(cash[usual] - 1) / 1.05)
    assert ours == pytest.approx(best[usual], abs=2e-3)


@SAME_GRID_FOR_M1
@pytest.mark.parametrize(("habit", "depreciation"), [(0, 1), (0.5, 1), (0, 0.4)])
def test_with_little_risk_the_rule_is_the_perfect_foresight_plan(habit, depreciation):
    model, start = Model(habit, depreciation, 0.3), State(assets=0.2)
    rule = solve_rational(
        model, 1e-4, max_assets=1.0, asset_nodes=170, expenditure_nodes=40, income_nodes=7
    )
    plan = solve(model, 0, start)["expenditure"][:10]
    assert np.abs(rule.simulate(np.zeros(10), start)["expenditure"] - plan).max() < 1e-4


@SAME_GRID_FOR_M1
@pytest.mark.parametrize("seed", range(6))
def test_rules_satisfy_the_euler_equation_and_hold_a_larger_buffer(seed):
    rng = np.random.default_rng(seed)
    habit, depreciation = [(0, 1), (rng.uniform(0, 0.7), 1), (0, rng.uniform(0.1, 1))][seed % 3]
    model = Model(
        habit,
        depreciation,
        persistence=rng.uniform(-0.2, 0.6),
        risk_aversion=rng.uniform(1, 4),
        discount=rng.uniform(0.93, 0.96),
        interest_rate=0.035,
        mean_income=10,
    )
    shocks = draw_shocks(1000, 0.4, seed)
    rule = solve_rational(model, 0.4, **COARSE)
    path = rule.simulate(shocks)
    errors = rule.euler_errors(path)
    assert errors.mean() < 5e-4 and errors.max() < 1e-2
    assert path["assets"].mean() > simulate(model, shocks)["assets"].mean()
    lagged = path.shift().iloc[1:]
    again = rule.expenditure(lagged["assets"], lagged["expenditure"], path["income"].iloc[1:])
    assert again == pytest.approx(path["expenditure"].to_numpy()[1:], abs=1e-5)


@SAME_GRID_FOR_M1
@pytest.mark.parametrize(
    ("at", "beside"),
    [
        (Model(0, 1), Model(1e-16, 1)),
        (Model(0.3, 1), Model(0.3, 1 - 1e-16)),
        (Model(0, 0.5), Model(1e-16, 0.5)),
        (Model(0, 1, 0, 1), Model(0, 1, 1e-16, np.arange(0.5, 1.5, 0.1)[5])),
    ],
)
def test_the_rule_is_continuous_where_a_lag_or_an_exponent_vanishes(at, beside):
    grid = {"asset_nodes": 20, "expenditure_nodes": 5, "income_nodes": 9}
    one, other = (solve_rational(model, **grid).simulate() for model in (at, beside))
    assert np.abs(one - other).max(axis=None) < 1e-9


def test_work_in_batches_gives_the_same_rule_and_path(monkeypatch):
    whole = solve_rational(Model(0.3, 1), asset_nodes=10, expenditure_nodes=4).simulate()
    monkeypatch.setattr("durable_goods.numerics.compiled.batches.__defaults__", (1, 170))
    parts = solve_rational(Model(0.3, 1), asset_nodes=10, expenditure_nodes=4).simulate()
    assert np.abs(whole - parts).max(axis=None) < 1e-12


def test_euler_errors_expose_the_extended_path():
    rule = solve_rational()
    assert rule.euler_errors(simulate(rule.model)).mean() > 20 * rule.euler_errors().mean()


def test_leaving_the_grid_is_reported():
    with pytest.warns(GridWarning, match="max_assets"):
        rule = solve_rational(max_assets=0.05)
    with pytest.warns(GridWarning, match="off the grid.*max_assets"):
        rule.simulate()
    with pytest.warns(GridWarning, match="far beyond the grid"):
        rule.expenditure(assets=1)


@SAME_GRID_FOR_M1
@pytest.mark.parametrize(
    "model",
    [Model(0, 1, 0.9, discount=0.93), Model(0.5, 1, 0.75, 2, 0.92), Model(0, 0.5, 0.5, 2, 0.92)],
)
def test_every_statistic_of_a_rule_agrees_with_a_finer_grid_for_income(model):
    """The share with no assets is the one that a kink between two incomes would spoil."""
    grid, shocks = {"asset_nodes": 30, "expenditure_nodes": 7}, draw_shocks(5000)
    rules = [solve_rational(model, **grid, income_nodes=n) for n in (33, 99)]
    usual, fine = (statistics(rule.simulate(shocks)).to_numpy() for rule in rules)
    assert usual == pytest.approx(fine, abs=5e-3)
    usual, fine = (rule.summary().iloc[:3].tolist() for rule in rules)
    assert usual == pytest.approx(fine, abs=5e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("risk_aversion", [8, 15, 30])
def test_high_risk_aversion_stays_on_the_default_grid(risk_aversion):
    rule = solve_rational(Model(0, 1, risk_aversion=risk_aversion))
    assert rule.euler_errors(rule.simulate(draw_shocks(3000))).mean() < 1e-4


def test_failure_is_loud():
    with pytest.raises(ConvergenceError, match="max_iterations"):
        solve_rational(max_iterations=3)
    with pytest.raises(ValueError, match="cannot be financed in period 2"):
        solve_rational(Model(0.75, 1), **COARSE).simulate([0, -0.4])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve_rational(Model()), "four states"),
        (lambda: solve_rational(sd=0), "sd"),
        (lambda: solve_rational(sd=0.3), "sd must be below"),
        (lambda: solve_rational(asset_nodes=10**9), "GB"),
        (lambda: solve_rational().expenditure(assets=-1), "assets"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_rule_refuses_states_and_paths_that_it_cannot_use():
    rule = solve_rational(Model(0.5, 1), **COARSE)
    with pytest.raises(ValueError, match="cannot be financed with assets=0, previous_exp"):
        rule.expenditure(previous_expenditure=[1, 3])
    with pytest.raises(ValueError, match="must have the columns"):
        rule.euler_errors(rule.simulate()[["income"]])
    with pytest.raises(ValueError, match="at least 2 periods"):
        rule.euler_errors(rule.simulate([0.01]))
