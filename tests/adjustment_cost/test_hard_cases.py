"""Households from the soundness domain that the nested method's grids find hard."""

import numpy as np
import pytest

from durable_goods import ConvergenceError, buffer_stock
from durable_goods.adjustment_cost import nested, refinement, simulate, solve
from tests.soundness.adjustment_cost import draw

pytestmark = pytest.mark.filterwarnings("error")


def drawn(seed):
    return draw(np.random.default_rng(seed))[0]


@pytest.mark.slow
def test_two_grids_that_stick_at_the_same_wrong_stock_are_not_believed():
    model = drawn(175)
    assert model.cost == 0 and model.household.income.transitory_values.size == 1
    exact = buffer_stock.simulate(buffer_stock.solve(model.household), agents=1, burn_in=500)
    assert solve(model, accuracy=0.01).mean_durable == pytest.approx(exact.durable[0, -1], abs=0.01)


def test_sticking_that_no_grid_cures_is_named(monkeypatch):
    monkeypatch.setattr(refinement, "MOST_REFINEMENTS", 3)
    with pytest.raises(ConvergenceError, match="stick at a node"):
        solve(drawn(175), accuracy=0.01)


@pytest.mark.slow
def test_a_coarse_grid_that_traps_the_rich_gives_way_to_a_finer_one():
    solution = solve(drawn(182), refinements=3, accuracy=0.01)
    panel = simulate(solution, agents=2000, periods=100)
    assert panel.durable.mean() == pytest.approx(solution.mean_durable, abs=0.01)


def test_a_distribution_that_does_not_settle_on_the_last_grid_is_an_error(monkeypatch):
    monkeypatch.setattr(nested, "_MASS_TOLERANCE", 0.0)
    monkeypatch.setattr(nested, "_MOST_PUSHES", 10)
    monkeypatch.setattr(refinement, "MOST_REFINEMENTS", 0)
    with pytest.raises(ConvergenceError, match="did not settle"):
        solve()


@pytest.mark.parametrize("seed", [pytest.param(207, marks=pytest.mark.slow), 281])
def test_households_that_live_at_their_debt_limit_can_be_simulated(seed):
    model = drawn(seed)
    assert model.household.risk_aversion < 1
    solution = solve(model, accuracy=0.01)
    panel = simulate(solution, agents=400, periods=100)
    assert 0 < panel.nondurable.min() < 0.02 and panel.equity.min() >= 0
    assert panel.durable.mean() == pytest.approx(solution.mean_durable, rel=0.01)


def test_refinement_gives_up_before_a_huge_grid(monkeypatch):
    monkeypatch.setattr(refinement, "_MOST_STATES", 1000)
    with pytest.raises(ConvergenceError, match="accuracy=0.01"):
        solve(drawn(107), accuracy=0.01)
