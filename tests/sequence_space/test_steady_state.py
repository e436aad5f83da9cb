from dataclasses import replace

import numpy as np
import pytest

from durable_goods import ConvergenceError, GridWarning, InputWarning
from durable_goods.sequence_space import Model, calibrate, jacobians, solve, transition
from durable_goods.sequence_space.envelope import save
from tests.interrupting import assert_stops_at_ctrl_c
from tests.sequence_space.brute_force import solve_by_search
from tests.sequence_space.households import SMALL, baseline, small

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.mark.slow
def test_the_defaults_meet_their_targets_and_are_near_their_limit():
    means = baseline().means
    assert means["assets"] == pytest.approx(1, abs=0.02)
    assert means["frequency"] == pytest.approx(0.05, rel=0.01)
    assert means["durable_spending"] / means.iloc[:2].sum() == pytest.approx(0.12, rel=0.01)
    fine = solve(nodes=300, splits=2, max_equity=100, min_durable=0.15, max_durable=25).means
    wealth = ["equity", "assets"]
    assert (means / fine - 1).drop(wealth).abs().max() < 0.003
    assert (means - fine)[wealth].abs().max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("risk_aversion", [1, 2])
def test_rules_agree_with_a_search_over_every_choice(risk_aversion):
    model = replace(SMALL, risk_aversion=risk_aversion, discount=0.8, depreciation=0.3)
    model = replace(model, income_states=2, size_noise=0.3, durable_weight=0.6)
    with pytest.warns(GridWarning):  # both sides have the same narrow bounds
        solution = solve(model, nodes=200, splits=1, max_equity=3, min_durable=0.2, max_durable=2)
    rules, stocks = solution.rules(), solution.stocks().index.to_numpy()
    equity = 3 * np.linspace(0, 1, 161) ** 1.5
    hazard, saved = solve_by_search(model, stocks, equity, quarters=40)
    assert ((hazard > 0.1) & (hazard < 0.9)).mean() > 0.2
    for (state, stock), rows in rules[rules["equity"] < 2].groupby(["income_state", "stock"]):
        j = np.searchsorted(stocks, stock)
        found = np.interp(rows["equity"], equity, hazard[state, j])
        np.testing.assert_allclose(rows["hazard"], found, atol=0.004)
        if j:
            found = np.interp(rows["equity"], equity, saved[state, j - 1])
            np.testing.assert_allclose(rows["keeper_equity"], found, atol=0.02)


def test_the_envelope_finds_the_best_of_several_solutions_of_the_euler_equation():
    def later(q):
        return 2 * np.log(1 + q) + 0.08 * np.sin(5 * q)

    equity, cash = np.linspace(0, 3, 600), np.linspace(0.05, 7, 300)
    slopes = 2 / (1 + equity) + 0.4 * np.cos(5 * equity)
    knots = 1 / slopes + equity
    assert (np.diff(knots) < 0).mean() > 0.1
    value, place = np.empty_like(cash), np.empty_like(cash)
    save(1.0, equity, knots, later(equity) - np.log(slopes), slopes, cash, value, place)
    tried = np.linspace(0, 3, 20_000)
    worth = np.log(np.maximum(cash[:, None] - tried, 1e-99)) + later(tried)
    np.testing.assert_allclose(value, worth.max(axis=1), atol=1e-6)
    np.testing.assert_allclose(place * equity[1], tried[worth.argmax(axis=1)], atol=2e-3)


def test_a_fold_can_be_found_and_drawn():
    solution = solve(Model(timing_noise=0.03, hassle=0.66), nodes=160)
    state, stock, depth = solution.folds().iloc[0]
    grid = solution.endogenous_grid(state, stock)
    assert depth > 0 and grid["cash"].diff().min() < 0
    best = solution.upper_envelope(state, stock, grid["cash"])
    assert (best["value"] >= grid["value"] - 1e-6).all()
    assert (best["value"] > grid["value"]).any()
    assert best.sort_values("cash")["equity"].is_monotonic_increasing


def test_the_tables_add_up_to_the_means():
    solution = small()
    rules, means = solution.rules().fillna(0), solution.means
    share, hazard = rules["share"], rules["hazard"]
    assert share.min() >= 0 and share.sum() == pytest.approx(1)
    for name in ("nondurable", "equity"):
        chosen = (1 - hazard) * rules[f"keeper_{name}"] + hazard * rules[f"adjuster_{name}"]
        assert share @ chosen == pytest.approx(means[name])
    np.testing.assert_allclose(solution.stocks().sum(), SMALL.income.initial)
    assert (solution.hazard() * solution.stocks()).sum().sum() == pytest.approx(means["frequency"])
    bought = solution.purchases().sum(axis=1)
    assert bought @ bought.index == pytest.approx((share * hazard) @ rules["adjuster_durable"])
    at_limit = rules[rules["equity"] == 0].pivot(index="stock", columns="income", values="hazard")
    np.testing.assert_allclose(solution.hazard(equity=0), at_limit)


def test_income_has_the_stated_moments():
    chain = SMALL.income
    logs = np.log(chain.states) - chain.initial @ np.log(chain.states)
    assert chain.initial @ chain.states == pytest.approx(1)
    assert chain.initial @ logs**2 == pytest.approx(0.6**2)
    np.testing.assert_allclose(chain.transition @ logs, 0.9 * logs, atol=1e-12)


@pytest.mark.parametrize("special", [0.95, 1, 1.05, 2])
def test_nothing_jumps_where_utility_changes_its_formula(special):
    model, settings = replace(SMALL, size_noise=0.03), small().settings | {"splits": 3}
    below, at, above = (
        solve(replace(model, risk_aversion=special + gap), **settings).means
        for gap in (-1e-6, 0, 1e-6)
    )
    assert (at - below).abs().max() < 1e-4 and (at - above).abs().max() < 1e-4


def test_with_huge_noise_households_adjust_at_random():
    noise = 30
    model = replace(SMALL, timing_noise=noise, hassle=noise * np.log(1.5), size_noise=0.03)
    solution = solve(model, nodes=40)
    assert solution.means["frequency"] == pytest.approx(1 / (1 + 1.5), abs=0.01)


@pytest.mark.slow
def test_bounds_follow_the_households():
    patient = solve(replace(SMALL, discount=0.987), nodes=40)
    assert patient.settings["max_equity"] > small().settings["max_equity"]
    assert patient.edges.max() < 1e-4
    again = solve(patient.model, **patient.settings)
    np.testing.assert_allclose(again.means, patient.means)


@pytest.mark.parametrize("bound", [{"max_equity": 2}, {"min_durable": 0.5}, {"max_durable": 2}])
def test_a_bound_that_households_reach_gives_a_warning(bound):
    with pytest.warns(GridWarning) as caught:
        solve(SMALL, nodes=40, splits=1, **bound)
    assert any(next(iter(bound)) in str(each.message) for each in caught)


def test_too_little_noise_gives_a_warning():
    with pytest.warns(GridWarning, match="too sharp to differentiate"):
        sharp = solve(replace(SMALL, timing_noise=0.002), nodes=40, splits=2)
    with pytest.warns(GridWarning, match="too sharp to differentiate"):
        jacobians(sharp, 2)
    with pytest.warns(GridWarning, match="stick to the nodes"):
        solve(replace(SMALL, size_noise=0.002), nodes=40, splits=1)


def test_households_that_move_in_step_get_a_finer_grid_or_a_warning():
    model = Model(
        0.91, depreciation=0.022, cost=0.1, hassle=0.6, timing_noise=0.05, income_states=1
    )
    with pytest.warns(GridWarning, match="responses to policy still move"):
        solve(replace(model, down_payment=1))
    chosen = solve(model)
    coarse, fine = (solve(model, splits=splits, nodes=200) for splits in (1, 8))
    rough, found, exact = (
        (transition(each, 8, rate=[-0.0025] * 2) - each.means)["durable_spending"]
        for each in (coarse, chosen, fine)
    )
    assert (found - exact).abs().max() < (rough - exact).abs().max() / 2


@pytest.mark.slow
def test_a_durable_of_no_use_is_refused():
    with pytest.raises(ConvergenceError, match="min_durable"):
        solve(replace(SMALL, risk_aversion=0.5, durable_weight=0.01, size_noise=0.2), splits=1)


@pytest.mark.slow
def test_calibration_meets_distant_targets():
    model = calibrate(SMALL, assets=0.3, durable_share=0.2, frequency=0.2)
    means = solve(model).means
    found = means["assets"], means["durable_spending"] / means.iloc[:2].sum(), means["frequency"]
    assert found == pytest.approx((0.3, 0.2, 0.2), rel=1e-4)
    one = calibrate(SMALL, None, None, 0.2, nodes=40)
    assert one == replace(SMALL, hassle=one.hassle) and one.hassle < SMALL.hassle
    assert solve(calibrate(Model(durable_weight=0))).means["assets"] == pytest.approx(1, rel=1e-4)


def test_a_target_out_of_reach_is_reported():
    with pytest.raises(ConvergenceError, match="hassle=.* for 0.9"):
        calibrate(SMALL, None, None, 0.9, nodes=20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model(down_payment=0.1), "at least 0.102.*no feasible choice"),
        (lambda: Model(discount=0.999), "saves without limit"),
        (lambda: Model(interest_rate=-0.06), "free to hold"),
        (lambda: Model(timing_noise=0), "timing_noise must be above 0"),
        (lambda: Model(depreciation=5), "write 0.05"),
        (lambda: Model(income_states=2.5), "whole number"),
        (lambda: solve("model"), "must be a"),
        (lambda: solve(nodes=10**8), "GB of memory"),
        (lambda: solve(Model(depreciation=1e-7)), "GB of memory"),
        (lambda: solve(min_durable=3, max_durable=2), "must be below max_durable"),
        (lambda: solve(min_durable=3), "lower min_durable"),
        (lambda: calibrate(frequency=5), "write 0.05"),
        (lambda: small().endogenous_grid(3, 1.0), "income_state"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_solve_that_stops_short_raises():
    with pytest.raises(ConvergenceError, match="max_iterations"):
        solve(SMALL, max_iterations=3)


def test_an_option_without_effect_is_pointed_out():
    with pytest.warns(InputWarning, match="splits has no effect"):
        solve(Model(durable_weight=0), splits=2)


def test_progress_is_shown_only_when_asked_for(capsys):
    for progress in (False, True):
        solution = solve(SMALL, **small().settings, progress=progress)
        transition(solution, 2, progress=progress)
        jacobians(solution, 2, ["subsidy"], progress=progress)
        shown = capsys.readouterr().err
        assert all((word in shown) == progress for word in ("rounds", "distribution", "subsidy"))


@pytest.mark.slow
@pytest.mark.parametrize("call", ["solve(nodes=2000, splits=4)", "jacobians(s, 1000)"])
def test_ctrl_c_stops_long_work(call):
    warm_up = "from durable_goods.sequence_space import *; s = solve(); jacobians(s, 2)"
    assert_stops_at_ctrl_c(warm_up, call)
