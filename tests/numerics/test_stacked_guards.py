import math

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import interp1d

from durable_goods import GridWarning, InputWarning, relaxation
from durable_goods.numerics import Complementary, extended_path, solve_stacked
from tests.relaxation.reference import stacked_problem

pytestmark = pytest.mark.filterwarnings("error")
REST = {"y": 0, "pi": 0, "i": 0}
SHOCK = {"u": [0.01, 0.005, 0]}


def price(x, e):
    return x[0] - 0.9 * x[+1] - e[0]


def late(y, e):
    return y[0] - 0.5 * y[-1] - e[-2]


def new_keynesian(y, pi, i, u, taylor=1.5, on_output=0.0, floor=None):
    rule = i[0] - taylor * pi[0] - on_output * y[0] - u[0]
    rule = rule if floor is None else Complementary(i[0] - floor, rule)
    return [y[0] - y[+1] + i[0] - pi[+1], pi[0] - 0.99 * pi[+1] - 0.1 * y[0], rule]


@pytest.mark.parametrize("news", [np.eye(60)[29], {30: 1, 31: 0}, pd.Series({30: 1, 31: 0, 50: 0})])
@pytest.mark.parametrize("horizon", [1, 20, 29, 30])
def test_a_shock_after_the_horizon_is_foreseen(news, horizon):
    path = solve_stacked(price, {"x": 0}, exogenous={"e": news}, horizon=horizon).path
    np.testing.assert_allclose(path["x"], 0.9 ** (29 - np.arange(horizon)))


def test_a_shock_that_is_felt_after_the_horizon_is_foreseen():
    def delayed(x, e):
        return x[0] - 0.9 * x[+1] - e[-12]

    planned = solve_stacked(delayed, {"x": 0}, exogenous={"e": [1, 0]}, horizon=10)
    lived = extended_path(delayed, {"x": 0}, {"e": [1, 0]}, horizon=10)
    assert [planned.path["x"][1], lived.path["x"][1]] == pytest.approx([0.9**12] * 2)


def test_a_finite_problem_keeps_its_horizon():
    with pytest.warns(InputWarning, match="after the horizon"):
        solved = solve_stacked(price, {"x": 1}, exogenous={"e": np.eye(60)[29]}, horizon=5)
    assert solved.path["x"][1] == pytest.approx(0.9**5)


def test_a_shock_that_never_ends_is_doubted():
    with pytest.warns(InputWarning, match="End it with a zero"):
        solve_stacked(price, {"x": 0}, exogenous={"e": [0.1]})


def test_series_are_read_by_their_labels():
    def first(e):
        return solve_stacked(price, {"x": 0}, exogenous=e).path["x"][1]

    assert first(pd.DataFrame({"e": [0, 1, 0]})) == pytest.approx(0.9)
    assert first({"e": pd.Series([0, 1, 0], [1, 2, 3])}) == pytest.approx(0.9)
    assert first({"e": {2: 1, 4: 0}}) == pytest.approx(0.9 + 0.81)
    with pytest.warns(InputWarning, match="labelled from 3"):
        assert first({"e": pd.Series([1, 0], [3, 4])}) == pytest.approx(0.81)
    for shocks, wanted in (({3: 1}, [0, 0, 1]), (pd.Series([5, 1, 2])[1:], [1, 2])):
        np.testing.assert_allclose(extended_path(price, {"x": 0}, {"e": shocks}).path["x"], wanted)


@pytest.mark.parametrize(
    ("series", "initial", "wanted"),
    [
        ([0, 0, 1], {"y": 0}, [0, 0, 0, 0, 1]),
        ([0, 0, 1], {}, [1, 0.5, 0.25, 0.125, 1.0625]),
        ([1, 1, 2], {"y": 2}, [2, 2, 2, 2, 3]),
        ([1, 1, 0], {"y": 2}, [2, 2, 2, 2, 1]),
        ([1, 1, 0], {}, [0, 0, 1, 1.5, 0.75]),
        ([2, 1], {"y": 2}, [2, 2, 3, 2.5, 2.25]),
        ([1], {"y": 0, "e": 0}, [0, 0, 1, 1.5, 1.75]),
    ],
)
def test_a_lagged_series_has_the_past_that_the_call_implies(series, initial, wanted):
    solved = solve_stacked(late, {"y": 2 * series[-1]}, initial=initial, exogenous={"e": series})
    np.testing.assert_allclose(solved.path["y"][:5], wanted, atol=1e-9)


@pytest.mark.parametrize(("series", "initial"), [([1], {"y": 0}), ([1, 2], {}), ([1, 2], {"y": 9})])
def test_a_past_that_cannot_be_told_is_doubted(series, initial):
    with pytest.warns(InputWarning, match="the past of e"):
        solve_stacked(late, {"y": 2 * series[-1]}, initial=initial, exogenous={"e": series})


@pytest.mark.parametrize(
    "rule",
    [
        lambda a, b: np.max([a, b]),
        lambda a, b: np.max([a, 0]),
        lambda a, b: np.nanmax([a, b]),
        lambda a, b: np.min([a + 0.4, 0 * b + 0.1]) - 0.1,
        lambda a, b: np.sum([a, b]),
        lambda a, b: np.mean([a, b]),
        lambda a, b: np.array([a, b]).prod(),
        lambda a, b: np.cumsum([a, b])[-1],
        lambda a, b: np.linalg.norm([a + 3, b + 4]) - 5,
        lambda a, b: np.max([np.where(a > 0, a, 0), np.clip(b, -1, 1)]),
        lambda a, b: max(a, b),
        lambda a, b: a if a > 0 else b,
        lambda a, b: math.log(1 + a),
        lambda a, b: np.max([a, b], axis=0),
        lambda a, b: interp1d([-2, 2], [-1, 1])(a),
    ],
)
def test_a_function_of_several_values_is_taken_in_each_period(rule):
    def model(i, y):
        return [i[0] - rule(y[0], y[-1]), y[0] + 0.5 * y[-1]]

    y = (-0.5) ** np.arange(9)
    wanted = [rule(now, before) for now, before in zip(y[1:], y[:-1], strict=True)]
    options = {"terminal": {"i": 0, "y": 0}, "initial": {"y": 1}, "horizon": 8}
    np.testing.assert_allclose(solve_stacked(model, **options).path["i"], wanted, atol=1e-9)
    lived = extended_path(lambda i, y, e: model(i, y), shocks={"e": [0, 0]}, **options)
    np.testing.assert_allclose(lived.path["i"], wanted[:2], atol=1e-9)


@pytest.mark.parametrize(
    "across",
    [np.sum, np.mean, np.max, np.cumsum, np.linalg.norm, np.sort, np.diff, sum, max]
    + [lambda y: y[0], lambda y: y[..., -1:], lambda y: np.roll(y, 1), lambda y: y.cumsum(axis=-1)]
    + [lambda y: (2 * y).mean(), lambda y: np.where(y > 0, y, 0).sum()],
)
def test_a_function_along_one_series_is_refused(across):
    with pytest.raises(ValueError, match="mixes its periods"):
        solve_stacked(lambda i, y: [i[0] - across(y[0]), y[0] + 0.5 * y[-1]], {"i": 0, "y": 0})


@pytest.mark.parametrize("seed", range(20))
def test_the_count_of_roots_is_the_taylor_principle(seed):
    taylor, on_output = np.random.default_rng(seed).uniform([0.5, 0], [1.3, 1])

    def model(y, pi, i, p, u):
        level = p[0] - p[-1] - pi[0]  # a unit root, which must not hide a spare stable one
        return [*new_keynesian(y, pi, i, u, taylor, on_output, -1 if seed % 2 else None), level]

    def solve():
        return solve_stacked(model, REST | {"p": 0}, exogenous=SHOCK, horizon=20)

    if taylor + 0.1 * on_output > 1:
        assert solve().path["y"][1] < 0
    else:
        with pytest.warns(InputWarning, match="indeterminate.*by 1"):
            solve()


@pytest.mark.parametrize("solver", [solve_stacked, extended_path])
@pytest.mark.parametrize(
    ("equations", "terminal", "verdict"),
    [
        (lambda y, pi, i, u: new_keynesian(y, pi, i, u, 0.5), REST, "indeterminate"),
        (lambda x, u: x[+1] - 0.9 * x[0] - u[0], {"x": 0}, "indeterminate"),
        (lambda x, u: x[0] - 1.05 * x[-1] - u[0], {"x": 0}, "explosive"),
        (lambda x, u: x[0] - 1.21 * x[-2] - u[0], {"x": 0}, "explosive.*by 2"),
    ],
)
def test_a_model_without_one_stable_path_is_named(solver, equations, terminal, verdict):
    name = "exogenous" if solver is solve_stacked else "shocks"
    with pytest.warns(InputWarning, match=verdict):
        solver(equations, terminal, horizon=20, **{name: SHOCK})


@pytest.mark.parametrize(
    ("equations", "first"),
    [
        (lambda x, u: x[0] - x[-1] - u[0], 0.01),
        (lambda x, u: x[0] + x[-1] - u[0], 0.01),
        (lambda x, u: x[0] - 2 * x[-1] + x[-2] - u[0], 0.01),
        (lambda x, u: x[0] - x[+1] - u[0], 0.015),
        (lambda x, u: x[0] - np.maximum(0.5 * x[-1], 1.5 * x[-1]) + u[0], -0.01),
        (lambda x, u: Complementary(x[0] - 2 * x[+1] + 2 * u[0], x[0] - u[0]), 0.01),
    ],
)
def test_unit_roots_and_kinks_are_not_doubted(equations, first):
    solved = solve_stacked(equations, {"x": 0}, exogenous=SHOCK, horizon=20)
    assert solved.path["x"][1] == pytest.approx(first)


@pytest.mark.parametrize("habit", [0, 0.5, 0.8])
@pytest.mark.parametrize("depreciation", [0.1, 1])
def test_the_household_with_habits_is_not_doubted(habit, depreciation):
    model = relaxation.Model(habit=habit, depreciation=depreciation)
    equations, terminal, initial = stacked_problem(model, model.steady_state)
    solved = solve_stacked(equations, terminal, initial=initial, exogenous={"e": [0.03, 0]})
    assert solved.terminal_gap < 1e-9


def test_a_horizon_that_shapes_the_plans_is_named():
    def valued(x, z, e):
        return [price(x, z), z[0] - 0.95 * z[-1] - e[0]]

    with pytest.warns(GridWarning, match="twice as many move x"):
        extended_path(valued, {"x": 0, "z": 0}, {"e": [0.1, 1, -1]}, horizon=10)
    lived = extended_path(valued, {"x": 0, "z": 0}, {"e": [1]}, horizon=60)
    assert lived.path["x"][1] == pytest.approx(1 / (1 - 0.9 * 0.95), rel=1e-3)


def test_a_windfall_that_the_terminal_values_forbid_spending_is_named():
    def permanent_income(a, c, e):
        return [a[0] - 1.02 * a[-1] - 1 - e[0] + c[0], c[0] - c[+1]]

    with pytest.warns(GridWarning, match="further away.*unit root"):
        solve_stacked(permanent_income, {"a": 0, "c": 1}, exogenous={"e": [1, 0]})
