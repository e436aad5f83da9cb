import tracemalloc

import numpy as np
import pytest

from durable_goods import ConvergenceError, GridWarning, buffer_stock
from durable_goods.adjustment_cost import Model, follow, simulate, solve
from durable_goods.buffer_stock import Income
from durable_goods.errors import InputWarning
from tests.adjustment_cost.generic import brute_force, discrete_dp

pytestmark = pytest.mark.filterwarnings("ignore::durable_goods.GridWarning")
STATIONARY = buffer_stock.Model(durable_weight=1, income=Income.stationary())


def on_grid(model, equity, durable, **options):
    return solve(model, "finite_state", equity_grid=equity, durable_grid=durable, **options)


def choices(solution, equity, durable):
    """The node chosen for each shock and state, through the public interface."""
    h = solution.model.household
    q, k = (nodes.ravel() for nodes in np.meshgrid(equity, durable))
    feasible = np.isfinite(solution.value.ravel())
    wealth, held = h.interest_factor * q + h.equity_return * k, (1 - h.depreciation) * k
    made = [
        solution.decide(wealth[feasible] / growth + income, held[feasible] / growth)
        for growth in h.income.growth_values
        for income in h.income.transitory_values
    ]
    rows = np.searchsorted(durable, [table["durable"] for table in made])
    return rows * equity.size + np.searchsorted(equity, [table["equity"] for table in made])


@pytest.mark.parametrize("seed", range(16))
def test_picks_exactly_what_brute_force_picks(seed):
    rng = np.random.default_rng(seed)
    household = buffer_stock.Model(
        down_payment=rng.choice([0, 1, rng.uniform(0, 0.1), rng.uniform()]),
        depreciation=rng.uniform(0.02, 0.3),
        discount=rng.uniform(0.8, 0.9),
        risk_aversion=rng.choice([0.5, 1, 2, 3.7]),
        durable_weight=rng.uniform(0.3, 2),
        income=Income(0.02, 0, rng.uniform(0, 0.1), rng.uniform(0.05, 0.3), nodes=2),
    )
    model = Model(household, rng.choice([0, 0.01, 0.05, 0.4]))
    equity, durable = np.linspace(0, 1, 9) ** 2, np.linspace(0.1, rng.uniform(2, 9), 17)
    solution = on_grid(model, equity, durable, tolerance=1e-11)
    value, policy = brute_force(model, equity, durable)
    assert solution.value.ravel() == pytest.approx(value, rel=1e-8, abs=1e-8)
    assert np.array_equal(choices(solution, equity, durable), policy[:, np.isfinite(value)])


@pytest.mark.slow
@pytest.mark.parametrize("cost", [0, 0.05])
def test_agrees_with_quantecon(cost):
    model = Model(STATIONARY, cost)
    equity, durable = np.linspace(0, 1, 12), np.linspace(1.2, 3.5, 16)
    theirs = discrete_dp(model, equity, durable).solve("policy_iteration")
    ours = on_grid(model, equity, durable)
    assert np.array_equal(choices(ours, equity, durable).ravel(), theirs.sigma)
    (long_run,) = theirs.mc.stationary_distributions
    assert ours.mass.ravel() == pytest.approx(long_run.reshape(5, -1).sum(axis=0), abs=1e-8)


def test_evaluation_saves_searches_and_changes_no_choice():
    grids = np.linspace(0, 1, 20), np.linspace(1.2, 3.5, 30)
    plain, quick = (on_grid(Model(STATIONARY), *grids, evaluations=n) for n in (0, 20))
    assert quick.iterations < plain.iterations / 10
    assert np.array_equal(choices(plain, *grids), choices(quick, *grids))


def test_on_an_uneven_grid_the_two_nodes_around_the_stock_are_free():
    durable = np.geomspace(0.8, 4, 40)
    solution = on_grid(Model(), np.linspace(0, 0.5, 15), durable)
    made = solution.decide(1.3, np.linspace(0.9, 3.5, 501))
    above = np.searchsorted(durable, made["stock"])
    neighbour = (made["durable"] == durable[above]) | (made["durable"] == durable[above - 1])
    assert np.array_equal(made["adjusted"], ~neighbour) and 0 < neighbour.mean() < 1


@pytest.mark.slow
def test_a_400_by_400_grid_fits_in_a_gigabyte():
    """The first improvement takes all the memory that a solve does."""
    tracemalloc.start()
    with pytest.raises(ConvergenceError):
        on_grid(Model(), np.linspace(0, 1, 400), np.linspace(0.5, 4, 400), max_iterations=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6


@pytest.mark.parametrize(
    ("edge", "top_equity", "stocks"),
    [
        ("highest equity", 0.02, (0.5, 4.5)),
        ("highest durable", 1, (0.5, 2)),
        ("lowest durable", 1, (1.9, 4.5)),
    ],
)
def test_mass_on_an_edge_is_reported(edge, top_equity, stocks):
    with pytest.warns(GridWarning, match=edge):
        solution = on_grid(Model(), np.linspace(0, top_equity, 15), np.linspace(*stocks, 40))
    assert [name for name, mass in solution.edge_mass.items() if mass > 1e-3] == [edge]


@pytest.mark.filterwarnings("error")
def test_a_roomy_grid_gives_no_warning_and_its_distribution_is_the_simulated_one():
    solution = on_grid(Model(), np.linspace(0, 1, 25), np.linspace(0.5, 4.5, 60))
    panel = simulate(solution)
    assert panel.adjusted.mean() == pytest.approx(solution.adjustment_frequency, abs=1e-3)
    assert panel.durable.mean() == pytest.approx(solution.mean_durable, abs=3e-3)
    assert panel.equity.mean() == pytest.approx(solution.mean_equity, abs=1e-3)


@pytest.mark.parametrize("common_shock", [False, True])
def test_a_simulation_looks_up_the_choices_that_a_search_would_make(common_shock):
    solution = on_grid(Model(), np.linspace(0, 1, 25), np.linspace(0.5, 4.5, 60))
    panel = simulate(solution, agents=200, periods=20, common_shock=common_shock)
    made = solution.decide(panel.cash[:, 1:], 0.915 * panel.durable[:, :-1] / panel.growth[:, 1:])
    for name in ("durable", "equity", "adjusted"):
        assert np.array_equal(made[name], getattr(panel, name)[:, 1:].ravel())


def test_a_history_may_mix_the_models_shocks_with_others():
    solution, income = solve(method="finite_state"), Income()
    growth = np.resize(np.append(income.growth_values[::4], 1.0123), 40)
    life = follow(solution, growth, np.resize(np.append(income.transitory_values, 0.95), 40))
    made = solution.decide(life["cash"].to_numpy()[1:], 0.915 * life["durable"][:-1] / growth[1:])
    for name in ("durable", "equity", "adjusted"):
        assert np.array_equal(made[name], life[name][1:])


def test_an_accuracy_that_the_method_cannot_use_gets_a_warning():
    with pytest.warns(InputWarning, match="accuracy has no effect"):
        on_grid(Model(), [0, 0.1], [1, 2], accuracy=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"equity_grid": [0.1, 0.2]}, "start at 0"),
        ({"equity_grid": [0, 0.2, 0.1]}, "increasing"),
        ({"durable_grid": [1, np.nan]}, "finite"),
        ({"durable_grid": [[1, 2]]}, "flat"),
        ({"durable_grid": "wide"}, "numbers"),
        ({"durable_grid": [50, 60]}, "smaller first node"),
        ({"durable_grid": np.linspace(1, 3, 10**6)}, "GB"),
        ({"refinements": 2}, "nested"),
    ],
)
def test_bad_grids_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        solve(method="finite_state", **options)
