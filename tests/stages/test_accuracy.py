"""The moves that ``accuracy`` reports should be the true errors, to within a small factor."""

import numpy as np
import pytest

from durable_goods import GridWarning, sequence_space
from durable_goods.stages import Economy
from durable_goods.stages.accuracy import finer, wider
from tests.sequence_space.households import SMALL
from tests.stages import models
from tests.stages.test_markets import AIYAGARI, CHAIN, INCOMES, P

SAVING = {"beta": 0.94, "rho": 2, "r": 0.03, "w": 1.0, "Pi": CHAIN}


def saver(top, nodes):
    return models.one_asset(INCOMES, models.crowded(top, nodes))


def life(household):
    start = {"e": [1, 1, 1], "a": {0: 3, 1.5: 1}}
    return household.life(SAVING, 12, start, beta=np.linspace(1, 0.9, 12))


CALLS = {
    "steady": (lambda h: h.steady(SAVING), lambda x: x.means["assets"]),
    "life": (life, lambda x: x.means["assets"]),
    "path": (
        lambda h: h.steady(SAVING).transition(10, h.steady(SAVING | {"r": 0.04}), w=[0.9]),
        lambda x: x.means["assets"] - x.origin.means["assets"],
    ),
    "generations": (
        lambda h: life(h).transition(3, r=0.05),
        lambda x: x.means["assets"] - x.origin.aggregates["assets"],
    ),
    "jacobians": (
        lambda h: h.steady(SAVING).jacobians(6, "r", "assets"),
        lambda x: x["assets", "r"],
    ),
}


@pytest.mark.parametrize("kind", CALLS)
def test_a_coarse_grid_is_told_from_a_narrow_one(kind):
    solve, read = CALLS[kind]
    coarse = solve(saver(80, 20))
    error = np.abs(np.asarray(read(coarse) - read(solve(saver(80, 1000))))).max()
    row = coarse.accuracy().iloc[-1]
    assert 0.5 * error < abs(row["finer"]) < 1.5 * error and abs(row["wider"]) < 0.1 * error
    assert row["relative"] == pytest.approx(abs(row["finer"] / row["size"]))


def test_a_narrow_grid_is_told_from_a_coarse_one():
    with pytest.warns(GridWarning):
        narrow = saver(12, 200).steady(SAVING)
    error = saver(80, 400).steady(SAVING).means["assets"] - narrow.means["assets"]
    row = narrow.accuracy().loc["assets"]
    assert row["wider"] == pytest.approx(error, rel=0.2) and abs(row["finer"]) < 0.1 * error


def test_any_statistic_can_be_checked_and_a_start_on_the_grid_carries_over():
    household = saver(80, 20)
    result = household.life(SAVING, 3, {"e": [1, 1, 1], "a": np.arange(20) < 5})
    table = result.accuracy(lambda each: each.quantiles("c", [0.5]))
    assert 0 < table.loc[0.5, "relative"] < 0.02
    with pytest.raises(ValueError, match="same rows on any grid"):
        result.accuracy(lambda each: each.rules())
    with pytest.raises(ValueError, match="'b' has no grid"):
        result.accuracy(grids="b")


def test_markets_clear_again():
    economy = AIYAGARI.regrid(lambda name, grid: grid[::10])
    coarse, fine = economy.steady(P), AIYAGARI.steady(P)
    error = fine.prices["K"] - coarse.prices["K"]
    assert coarse.accuracy().loc["K", "finer"] == pytest.approx(error, rel=0.4)
    assert 0 < coarse.transition(60, Z=[0.9]).accuracy().loc["K", "relative"] < 0.05


def test_a_mean_that_a_market_holds_fixed_has_no_relative_error():
    steady = Economy(saver(80, 30), r=lambda assets: assets - 2).steady(SAVING)
    relative = steady.transition(40, w=[0.9]).accuracy()["relative"]
    assert relative["assets"] == 0 and relative["r"] > 0


def test_a_durable_that_depreciates_from_node_to_node_still_does():
    solution = sequence_space.solve(SMALL, nodes=30, splits=1, max_equity=45)
    household, p = models.policy(solution)
    ours, exact = household.steady(p), sequence_space.solve(SMALL, nodes=200, splits=2).means
    table = ours.accuracy()
    assert set(table.columns.name.removeprefix("grids: ").split(", ")) == {"d", "q", "x"}
    for name in "durable", "equity":
        assert table.loc[name, "finer"] == pytest.approx(exact[name] - ours.means[name], rel=0.5)


@pytest.mark.parametrize(
    "grid",
    [[0, 1], [1, 2, 3], [-3, -2, 0, 5], [-4, -2, -1], [0.01, 5, 10], np.geomspace(0.4, 9, 20)],
)
def test_new_grids_keep_the_old_nodes(grid):
    grid = np.array(grid, float)
    for new in finer(grid), wider(grid, True), wider(grid, False):
        assert np.isin(grid, new).all() and (np.diff(new) > 0).all() and new[0] * grid[0] >= 0
    assert wider(grid, False)[0] == grid[0] and np.ptp(wider(grid, False)) > 1.999 * np.ptp(grid)
    assert wider(grid, True)[0] < grid[0] or grid[0] == 0
