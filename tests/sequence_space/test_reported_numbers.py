"""Each number that a solution reports, against a finer grid and against simulated households."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from durable_goods.sequence_space import Model, solve, spending_shares, transition
from tests.sequence_space.households import SMALL, baseline
from tests.sequence_space.off_grid import Households

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
GOODS, THIRDS = ["nondurable", "durable_spending"], ["low", "middle", "high"]
LIMIT = "share at the limit"


@cache
def solution():
    return solve(SMALL)


@cache
def simulated():
    """The households, their states, and their outcomes in a usual quarter."""
    households = Households(solution())
    states = households.cross_section(agents=6000, burn_in=60, waves=20)
    return households, states, households.policy()[0](*states)


def test_the_share_at_the_limit_does_not_depend_on_the_grid():
    fine = solve(**baseline().settings | {"nodes": 200, "splits": 2})
    assert baseline().summary()[LIMIT] == pytest.approx(fine.summary()[LIMIT], rel=0.01)
    for model in (SMALL, Model(durable_weight=0)):
        splits = [{"splits": n} if model.has_durable else {} for n in (1, 4)]
        coarse, fine = solve(model, nodes=40, **splits[0]), solve(model, nodes=200, **splits[1])
        assert coarse.summary()[LIMIT] == pytest.approx(fine.summary()[LIMIT], rel=0.01)


def test_households_with_no_reason_to_save_are_all_at_the_limit():
    certain = solve(Model(durable_weight=0, income_states=1))
    assert certain.summary()[LIMIT] == pytest.approx(1)
    assert spending_shares(certain, 0.001, by="equity").index.tolist() == [(0.001, "none")]


def test_the_summary_matches_a_simulation():
    _, (_, _, equity), usual = simulated()
    summary, wealth = solution().summary(), ["equity", "assets"]
    assert summary[LIMIT] == pytest.approx((equity == 0).mean(), rel=0.03)
    np.testing.assert_allclose(solution().means.drop(wealth), usual.mean().drop(wealth), rtol=0.01)
    np.testing.assert_allclose(solution().means[wealth], usual.mean()[wealth], atol=0.04)


def test_the_tables_by_stock_match_a_simulation():
    households, (e, stock, _), usual = simulated()
    node = np.rint(np.log(stock / households.stocks[0]) / households.step).astype(int)
    shares, adjusting = np.zeros((2, *solution().stocks().shape))
    np.add.at(shares, (node, e), 1 / e.size)
    np.add.at(adjusting, (node, e), usual["frequency"].to_numpy() / e.size)
    np.testing.assert_allclose(solution().stocks(), shares, atol=0.05 * shares.max())
    held = shares > 0.005
    hazard = solution().hazard().to_numpy()
    np.testing.assert_allclose(hazard[held], adjusting[held] / shares[held], atol=0.015)


@pytest.mark.parametrize("change", [{"transfer": 0.1}, {"subsidy": 0.02}, {"income": -0.05}])
def test_each_output_moves_as_in_a_simulation(change):
    households, states, usual = simulated()
    expected = (households.policy(**change)[0](*states) - usual).mean()
    found = transition(solution(), 1, **change).loc[0] - solution().means
    np.testing.assert_allclose(found, expected, rtol=0.02, atol=0.003 * expected.abs().max())


def test_each_group_spends_as_in_a_simulation():
    households, (e, stock, equity), usual = simulated()
    spent = (households.policy(transfer=0.1)[0](e, stock, equity) - usual)[GOODS] / 0.1
    savers = pd.qcut(pd.Series(equity)[equity > 0], 3, THIRDS).astype(str)
    groups = {
        "income": SMALL.income.states[e],
        "equity": savers.reindex(spent.index, fill_value="none"),
        "stock": pd.qcut(stock, 3, THIRDS).astype(str),
        "hazard": pd.qcut(usual["frequency"], 3, THIRDS).astype(str),
    }
    for by, group in groups.items():
        found, grouped = spending_shares(solution(), 0.1, by=by).loc[0.1], spent.groupby(group)
        expected = grouped.mean().assign(households=grouped.size() / e.size).loc[found.index]
        np.testing.assert_allclose(found[expected.columns], expected, atol=0.01, err_msg=by)
