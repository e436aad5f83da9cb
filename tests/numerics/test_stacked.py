import numpy as np
import pytest
from scipy.optimize import minimize

from durable_goods import ConvergenceError, GridWarning
from durable_goods.numerics import Complementary, extended_path, solve_stacked

SHARE, BETA = 0.3, 0.95
CAPITAL = (SHARE * BETA) ** (1 / (1 - SHARE))
STEADY = {"k": CAPITAL, "c": CAPITAL**SHARE - CAPITAL}


def growth(k, c, z):
    return [
        c[0] + k[0] - np.exp(z[0]) * k[-1] ** SHARE,
        c[+1] / c[0] - BETA * SHARE * np.exp(z[+1]) * k[0] ** (SHARE - 1),
    ]


def closed_form(k, productivity):
    return [k := SHARE * BETA * np.exp(z) * k**SHARE for z in productivity]


@pytest.mark.parametrize("multiple", [0.01, 0.5, 1, 3, 50])
def test_the_growth_model_has_its_closed_form(multiple):
    z = np.append(np.random.default_rng(0).normal(0, 0.1, 10), 0)
    start = multiple * CAPITAL
    solved = solve_stacked(growth, STEADY, initial={"k": start}, exogenous={"z": z}, horizon=60)
    assert solved.path["k"].to_numpy() == pytest.approx(closed_form(start, solved.path["z"]))
    assert solved.path["z"].tolist() == [*z, *np.zeros(49)]
    assert solved.residual <= 1e-10 and solved.terminal_gap < 1e-9
    assert len(solved.history) == solved.iterations + 1 > 1


def test_the_extended_path_is_exact_when_risk_does_not_matter():
    def model(k, c, z, e):
        return [*growth(k, c, z), z[0] - 0.7 * z[-1] - e[0]]

    shocks = np.random.default_rng(1).normal(0, 0.05, 30)
    path = extended_path(model, STEADY | {"z": 0}, {"e": shocks}, initial={"k": 0.1}).path
    z = np.convolve(shocks, 0.7 ** np.arange(30))[:30]
    assert path["k"].to_numpy() == pytest.approx(closed_form(0.1, z), abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_any_lags_and_leads_agree_with_dense_algebra(seed):
    rng = np.random.default_rng(seed)
    lags, leads, periods = rng.integers(0, 4), rng.integers(0, 4), rng.integers(1, 12)
    shifts = range(-lags, leads + 1)
    blocks = {s: rng.normal(size=(2, 2)) + 9 * (s == 0) * np.eye(2)[::-1] for s in shifts}
    past, end = rng.normal(size=(4, 2)), rng.normal(size=2)

    def linear(x, y):
        return [sum(b[i, 0] * x[s] + b[i, 1] * y[s] for s, b in blocks.items()) for i in (0, 1)]

    whole = sum(np.kron(np.eye(periods + 8, k=s), b) for s, b in blocks.items())[8:-8]
    known = whole[:, :8] @ past.ravel() + whole[:, -8:] @ np.tile(end, 4)
    initial = {"x": past[:, 0], "y": past[:, 1]}
    solved = solve_stacked(linear, {"x": end[0], "y": end[1]}, initial=initial, horizon=periods)
    expected = np.linalg.solve(whole[:, 8:-8], -known)
    assert solved.path.to_numpy().ravel() == pytest.approx(expected, abs=1e-9)
    assert solved.iterations <= 2


def test_irreversible_investment_agrees_with_an_optimiser():
    steady, periods = (SHARE / (1 / BETA - 0.9)) ** (1 / (1 - SHARE)), 40
    terminal = {"k": steady, "c": steady**SHARE - 0.1 * steady, "m": 0.0}

    def model(k, c, m):
        later = SHARE * k[0] ** (SHARE - 1) / c[+1] + 0.9 * (1 / c[+1] - m[+1])
        return [
            c[0] + k[0] - 0.9 * k[-1] - k[-1] ** SHARE,
            1 / c[0] - m[0] - BETA * later,
            Complementary(k[0] - 0.9 * k[-1], m[0]),
        ]

    path = solve_stacked(model, terminal, initial={"k": 6 * steady}).path
    assert (path["m"] > 1e-6).sum() >= 3

    def loss(investment):
        k = [6 * steady]
        for each in investment:
            k.append(0.9 * k[-1] + each)
        c = np.array(k[:-1]) ** SHARE - investment
        resale = k[-1] / path["c"][periods] * BETA ** (periods - 1)
        return -(BETA ** np.arange(periods) @ np.log(c) + resale)

    bounds = [(0, 0.6)] * periods
    best = minimize(loss, np.full(periods, 0.1), bounds=bounds, method="SLSQP", tol=1e-14).x
    investment = path["k"] - 0.9 * path["k"].shift(fill_value=6 * steady)
    assert investment.to_numpy()[:20] == pytest.approx(best[:20], abs=1e-4)


def test_a_short_horizon_shows_in_the_terminal_gap():
    options = {"initial": {"k": 0.01}, "exogenous": {"z": 0}}
    with pytest.warns(GridWarning, match="after 2 periods.*twice as many move"):
        assert solve_stacked(growth, STEADY, horizon=2, **options).terminal_gap > 0.01


def test_a_solved_path_is_a_guess_that_needs_no_step():
    options = {"initial": {"k": 0.01}, "exogenous": {"z": 0}}
    first = solve_stacked(growth, STEADY, **options)
    assert solve_stacked(growth, STEADY, guess=first.path, **options).iterations == 0


@pytest.mark.parametrize("constrained", [False, True])
def test_damping_rescues_a_start_from_which_full_steps_diverge(constrained):
    def model(x):
        return Complementary(x[0] + 1e3, np.arctan(x[0])) if constrained else np.arctan(x[0])

    solved = solve_stacked(model, {"x": 0}, guess={"x": [3, -4]}, horizon=5)
    assert np.abs(solved.path["x"]).max() < 1e-9
    assert len(solved.history) == solved.iterations + 1


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (lambda x: x[0] ** 2 + 1, "Newton's method stopped"),
        (lambda x: 0 * x[0] + 1, "singular"),
        (lambda x: np.log(x[0] - 5), "equation 1 is not finite in period 1"),
    ],
)
def test_failure_is_loud(equations, message):
    with pytest.raises(ConvergenceError, match=message):
        solve_stacked(equations, {"x": 1}, horizon=3, max_iterations=20)


@pytest.mark.parametrize(
    ("equations", "options", "message"),
    [
        (lambda x: [x[0], x[0]], {}, "one residual for each"),
        (lambda y: y[0], {}, "must be a function of"),
        (lambda x: x - 1, {}, "must date x"),
        (lambda x: np.log(x), {}, "must date x"),
        (lambda x: x[0.5], {}, "whole number"),
        (lambda x: 1.0, {}, "never use x"),
        (lambda x: x[0], {"initial": {"y": 1}}, "the model lacks"),
        (lambda x: x[0], {"initial": {"x": np.nan}}, "finite"),
        (lambda x: x[0], {"exogenous": {"x": 1}}, "no exogenous"),
        (lambda x: x[0], {"horizon": 0}, "horizon"),
        (lambda x: x[0], {"horizon": 10**10}, "GB"),
    ],
)
def test_bad_input_is_named(equations, options, message):
    with pytest.raises(ValueError, match=message):
        solve_stacked(equations, {"x": 1}, **options)


def test_shocks_must_be_of_one_length():
    with pytest.raises(ValueError, match="same length"):
        extended_path(lambda x, e, f: x[0] - e[0] - f[0], {"x": 0}, {"e": [1], "f": [1, 2]})
