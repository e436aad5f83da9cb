"""Each reported column against a finer grid and against single lives, under each kind of limit."""

import pickle
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

from durable_goods import InputWarning
from durable_goods.life_cycle import (
    Collateral,
    Model,
    NoDefault,
    consumption_equivalent,
    follow,
    simulate,
    solve_households,
)
from tests.life_cycle.economies import at_the_limit, small

KINDS = {
    "no default": {"constraint": NoDefault()},
    "no default, CES": {"constraint": NoDefault(), "ces_exponent": -0.5},
    "20% down": {"constraint": Collateral(0.8)},
    "nothing down": {"constraint": Collateral(1)},
    "no borrowing": {"constraint": Collateral(0)},
    "no durables": {"nondurable_weight": 1},
}
AGENTS = 3000


def lifelike(**changes):
    """Sixteen ages of rising earnings and then four of retirement, with the book's fallback."""
    defaults = {
        "survival": np.append(np.linspace(1, 0.9, 19), 0),
        "efficiency": np.append(np.linspace(1, 2, 16), np.zeros(4)),
        "durable_floor": 1e-6,
        "fallback_services": 0.1,
        "discount": 0.9,
    }
    return Model(**defaults | changes)


@cache
def solved(kind, nodes):
    return solve_households(lifelike(**KINDS[kind]), 0.04, 0.1, nodes=nodes)


@pytest.mark.parametrize("kind", KINDS)
def test_every_column_agrees_with_a_finer_grid(kind):
    usual, fine = solved(kind, 200), solved(kind, 1000)
    gaps = (usual.profiles - fine.profiles).abs()
    assert gaps.drop(columns="constrained").max(axis=None) < 2e-3
    assert fine.profiles["constrained"].max() > 0.25
    assert gaps["constrained"].max() < 0.03 and gaps["constrained"].mean() < 3e-3
    assert usual.participation == pytest.approx(fine.participation, abs=3e-3)
    assert usual.aggregates().to_numpy() == pytest.approx(fine.aggregates().to_numpy(), rel=2e-3)
    assert usual.residuals().to_numpy() == pytest.approx(fine.residuals().to_numpy(), abs=1e-3)
    for stock in ("net_worth", "financial_assets", "durable"):
        assert np.abs(usual.quantiles(stock) - fine.quantiles(stock)).max() < 0.02  # about a node


@pytest.mark.parametrize("kind", ["no default", "nothing down", "no borrowing"])
@pytest.mark.parametrize("age", [20, 30, 38])
def test_welfare_agrees_with_a_finer_grid(kind, age):
    usual, fine = (
        consumption_equivalent(solved("20% down", n), solved(kind, n), age=age) for n in (200, 1000)
    )
    assert usual == pytest.approx(fine, abs=2e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_every_column_agrees_with_simulated_lives(kind):
    """The lives follow a finer grid, on which being at the limit can be seen from the portfolio."""
    usual, fine = solved(kind, 200), solved(kind, 1000)
    lives = simulate(fine, AGENTS, mortality=False)
    lives["constrained"] = at_the_limit(fine, lives)
    by_age, profiles = lives.groupby("age")[list(usual.profiles)], usual.profiles
    allowed = 4 * by_age.std() / np.sqrt(AGENTS) + 2e-3
    allowed["constrained"] += 0.01
    assert ((by_age.mean() - profiles).abs() <= allowed).all(axis=None)
    weights = usual.model.population[lives["age"] - 20] / AGENTS
    assert weights @ (lives["financial_assets"] > 1e-8) == pytest.approx(
        usual.participation, abs=0.015
    )
    for stock in ("net_worth", "financial_assets", "durable"):
        for level, value in usual.quantiles(stock).items():
            below, up_to = (weights @ (lives[stock] < value + gap) for gap in (-0.005, 0.005))
            assert below - 0.02 < level < up_to + 0.02


@pytest.mark.parametrize("constraint", [NoDefault(), Collateral(0.8)])
def test_in_a_short_life_shares_are_sums_over_every_history(constraint):
    model = small(constraint=constraint, efficiency=[0.4, 1, 1.6, 1.8, 0], discount=0.8)
    rough, fine = (solve_households(model, nodes=n) for n in (40, 1000))
    chain, constrained, lending = model.productivity, 0, 0
    for luck in product(range(2), repeat=4):
        chance = chain.initial[luck[0]] * chain.transition[luck[:-1], luck[1:]].prod()
        life = follow(fine, [*luck, 0]).reset_index()
        constrained += chance * at_the_limit(fine, life)
        lending += chance * model.population @ (life["financial_assets"] > 1e-8)
    assert constrained.max() > 0 and 0 < lending < 1
    assert rough.profiles["constrained"].to_numpy() == pytest.approx(constrained, abs=1e-9)
    assert rough.participation == pytest.approx(lending, abs=1e-9)


def test_shares_and_medians_have_the_same_slope_over_tiny_and_large_steps():
    def statistics(discount):
        economy = solve_households(Model(discount=discount), 0.04, 0.1)
        median = economy.quantiles(levels=0.5, ages=range(30, 35)).item()
        return np.array([median, economy.participation, economy.profiles["constrained"].mean()])

    tiny, large = ((statistics(0.94 + h) - statistics(0.94 - h)) / (2 * h) for h in (1e-5, 5e-3))
    assert tiny == pytest.approx(large, rel=0.15)


def test_a_quantile_that_falls_among_those_with_nothing_is_zero():
    assert solved("no borrowing", 200).quantiles("financial_assets", 0.1).item() == 0
    assert solved("no durables", 200).quantiles(levels=0.1, ages=20).item() == 0


def test_editing_what_is_returned_changes_nothing():
    economy = solve_households(small(), nodes=20)
    model, pickled = economy.model, pickle.dumps(small())
    reads = [
        lambda: economy.profiles,
        economy.distribution,
        economy.default_values,
        lambda: economy.value_of_saving().drop(columns="binds"),
        lambda: model.mean_labour,
        lambda: model.population,
    ]
    for read in reads:
        before, mine = np.array(read()), read()
        mine[:] = 7
        assert np.array_equal(read(), before)
    assert model.labour > 0 and pickle.dumps(model) == pickled


def test_series_are_read_by_their_labels():
    model = small()
    backwards = {
        name: pd.Series(getattr(model, name), model.ages)[::-1]
        for name in ("survival", "efficiency")
    }
    assert small(**backwards) == model == small(efficiency=pd.Series(model.efficiency))
    economy, states = solve_households(model, nodes=20), pd.Series([0, 0, 1, 1, 1], model.ages)
    assert follow(economy, states[::-1]).equals(follow(economy, states.to_numpy()))
    assets, stocks = pd.Series([0, 1], ["a", "b"]), pd.Series([0.2, 0.5], ["a", "b"])
    assert economy.choices(21, assets, stocks[::-1]).equals(economy.choices(21, [0, 1], [0.2, 0.5]))
    with pytest.warns(InputWarning, match="from 25 to 29.*first_age"):
        small(efficiency=pd.Series(model.efficiency, range(25, 30)))


@pytest.mark.parametrize("risk_aversion", [8, 15, 30])
@pytest.mark.parametrize("constraint", [NoDefault(), Collateral(0.8)])
def test_high_risk_aversion_is_solved_accurately(risk_aversion, constraint):
    model = small(risk_aversion=risk_aversion, constraint=constraint)
    usual, fine = (solve_households(model, nodes=n).profiles.iloc[:, :-1] for n in (200, 800))
    assert np.abs(usual - fine).max(axis=None) < 2e-3
