import numpy as np
import pytest

from durable_goods import ConvergenceError, GridWarning, buffer_stock
from durable_goods.adjustment_cost import Model, simulate, solve
from durable_goods.adjustment_cost.saving import best_saving
from durable_goods.buffer_stock import Income
from tests.adjustment_cost.generic import utility

pytestmark = pytest.mark.filterwarnings("error")


def model_with(cost=0.05, **changes):
    return Model(buffer_stock.Model(**changes), cost)


@pytest.mark.parametrize("risk_aversion", [0.5, 1.0, 2.0, 5.0])
def test_saving_is_the_global_optimum_of_a_payoff_that_is_not_concave(risk_aversion):
    rng = np.random.default_rng(0)
    equity, payoff = np.linspace(0, 2, 21), rng.exponential(0.2, 21).cumsum()
    cash = np.linspace(0.3, 4, 200)
    best = best_saving(equity[None], payoff[None], np.arange(1), cash[None, None], risk_aversion)
    worth, position = (part[0, 0] for part in best)
    tried = np.linspace(0, 2, 8001)
    table = utility(cash[:, None] - tried, risk_aversion) + np.interp(tried, equity, payoff)
    assert worth == pytest.approx(table.max(axis=1), abs=1e-5)
    assert position / 10 == pytest.approx(tried[table.argmax(axis=1)], abs=1e-3)


@pytest.mark.parametrize("down_payment", [0, 0.05, 0.2, 1])
@pytest.mark.parametrize("risk_aversion", [1, 2])
def test_no_cost_recovers_the_buffer_stock_model(down_payment, risk_aversion):
    model = model_with(0, down_payment=down_payment, risk_aversion=risk_aversion)
    ours = simulate(solve(model), agents=200, burn_in=80)
    exact = buffer_stock.simulate(buffer_stock.solve(model.household), agents=200, burn_in=80)
    assert ours.adjusted.all()
    for name in ("nondurable", "durable"):
        assert np.abs(getattr(ours, name) / getattr(exact, name) - 1).mean() < 0.003


@pytest.mark.slow
def test_the_finite_state_method_converges_to_it():
    exact, gaps = solve(refinements=3), []
    for nodes in (25, 100, 400):
        grids = {"equity_grid": np.linspace(0, 0.7, 40), "durable_grid": np.linspace(0.6, 4, nodes)}
        rough = solve(method="finite_state", **grids)
        gaps.append(abs(rough.adjustment_frequency - exact.adjustment_frequency))
    assert gaps[0] > gaps[1] > gaps[2] and gaps[2] < 0.004
    assert rough.mean_durable == pytest.approx(exact.mean_durable, abs=0.01)


@pytest.mark.parametrize(
    "model",
    [
        Model(),
        model_with(down_payment=0),
        model_with(0.01, down_payment=1, risk_aversion=1),
        model_with(0.2, durable_weight=0.02),
        model_with(income=Income.stationary()),
        pytest.param(model_with(depreciation=0.02, durable_weight=8), marks=pytest.mark.slow),
    ],
)
def test_default_settings_are_accurate(model):
    solution, converged = solve(model), solve(model, refinements=3, margin=1.2)
    assert solution.adjustment_frequency == pytest.approx(converged.adjustment_frequency, abs=0.003)
    assert solution.mean_durable == pytest.approx(converged.mean_durable, abs=0.01)
    assert max(solution.edge_mass.values()) < 1e-6
    panel = simulate(solution)
    assert panel.adjusted.mean() == pytest.approx(converged.adjustment_frequency, abs=0.003)
    assert panel.durable.mean() == pytest.approx(converged.mean_durable, abs=0.01)


def test_a_household_that_saves_obeys_the_euler_equation():
    solution, h = solve(refinements=3), buffer_stock.Model()
    today = simulate(solution, agents=500, periods=1)
    c, k, q = (a[today.equity > 0.01] for a in (today.nondurable, today.durable, today.equity))
    growth = np.repeat(h.income.growth_values, 5)
    cash = (1.02 * q + h.equity_return * k)[:, None] / growth + np.tile(
        h.income.transitory_values, 25
    )
    following = solution.decide(cash, 0.915 * k[:, None] / growth)["nondurable"].to_numpy()
    marginal = h.discount * 1.02 * np.mean((growth * following.reshape(cash.shape)) ** -2, axis=1)
    assert np.abs(marginal**-0.5 / c - 1).mean() < 0.003


def test_without_risk_the_value_is_the_utility_that_the_household_goes_on_to_enjoy():
    h = buffer_stock.Model(down_payment=0, income=Income(0, 0, 0, 0))
    solution = solve(Model(h, 0.05))
    panel = simulate(solution, agents=1, periods=400, burn_in=100)
    start = np.flatnonzero(panel.adjusted[0])[0]
    flow = -1 / panel.nondurable[0, start + 1 :] - h.durable_weight / panel.durable[0, start + 1 :]
    realised = flow @ h.discount ** np.arange(1, flow.size + 1)
    q, k = panel.equity[0, start], panel.durable[0, start]
    by_stock = [
        np.interp(q, *row) for row in zip(solution.equity_nodes, solution.value, strict=True)
    ]
    promised = np.interp(k, solution.durable_grid, by_stock)
    assert realised == pytest.approx(promised, rel=1e-4)


def test_the_band_separates_keepers_from_adjusters():
    solution = solve()
    for cash, band in solution.band([1.0, 1.2]).iterrows():
        low, high, from_below, from_above = band
        made = solution.decide(cash, [0.99 * low, 1.01 * low, 0.99 * high, 1.01 * high])
        assert made["adjusted"].tolist() == [True, False, False, True]
        assert np.array_equal(made["durable"][1:3], made["stock"][1:3])
        assert low < from_above < from_below < high


def test_a_higher_cost_widens_the_band_and_no_cost_closes_it():
    solutions = [solve(Model(cost=cost)) for cost in (0, 0.01, 0.05)]
    bands = [solution.band(1.1).iloc[0] for solution in solutions]
    widths = [band["upper trigger"] - band["lower trigger"] for band in bands]
    assert 0 == widths[0] < widths[1] < widths[2]
    assert np.all(np.diff([solution.adjustment_frequency for solution in solutions]) < 0)


def test_the_hazard_rises_with_age_and_implies_the_frequency():
    solution = solve()
    table = solution.hazard(60)
    assert np.all(np.diff(table["hazard"].loc[:9]) > 0)
    assert table["share"].sum() == pytest.approx(1, abs=1e-5)
    assert table["share"] @ table.index == pytest.approx(1 / solution.adjustment_frequency, 1e-4)
    assert solution.distribution()["mass"].sum() == pytest.approx(1)


def test_a_durable_that_lasts_one_period_is_always_replaced_at_no_cost():
    costly, free = (solve(model_with(cost, depreciation=1)) for cost in (0.3, 0))
    assert costly.adjustment_frequency == 1
    assert costly.mean_durable == pytest.approx(free.mean_durable)


def test_a_question_beyond_the_grid_is_flagged_and_a_margin_answers_it():
    with pytest.warns(GridWarning, match="margin"):
        solve().decide(30, 2)
    assert solve(margin=4).decide(30, 2)["durable"].item() > 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model(cost=-0.1), "cost"),
        (lambda: Model(cost=float("nan")), "cost"),
        (lambda: Model(cost=5), "0.05 is 5%"),
        (lambda: Model(household=0.2), "household"),
        (lambda: model_with(risk_aversion=0.5, income=Income(growth=0.12)), "finite utility"),
        (lambda: solve(buffer_stock.Model()), "model"),
        (lambda: solve(method="euler"), "method"),
        (lambda: solve(equity_grid=[0, 1]), "finite_state"),
        (lambda: solve(refinements=99), "refinements"),
        (lambda: solve().decide(-1, 2), "afford nothing"),
        (lambda: solve().decide(1, -2), "stock"),
        (lambda: solve().band(np.nan), "cash"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_failure_to_converge_is_an_error():
    with pytest.raises(ConvergenceError, match="max_iterations"):
        solve(max_iterations=2)
