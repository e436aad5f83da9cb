"""Overlapping generations, welfare, tables, quantiles, and results as objects."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from durable_goods import plotting
from durable_goods._fingerprint import fingerprint
from durable_goods.stages import Arrive, Discount, Draw, Household, Record, Save
from durable_goods.sweep import sweep
from tests.interrupting import assert_stops_at_ctrl_c
from tests.stages.households import SAVER, TENURE, grid, saver, tenure

START = dict(e=[1, 1], h=0, q=0)
EARNINGS = np.linspace(0.8, 1.3, 6)


def estate(q, h, theta_lag, r):
    return -2 / (1 + (1 + r) * (q + theta_lag * h))


def lifetime(parameters=TENURE, **by_age):
    options = dict(population=np.arange(6, 0, -1), y=EARNINGS) | by_age
    return tenure(30, rent=0.05).life(parameters, range(20, 26), START, estate, **options)


@pytest.fixture(scope="module")
def steady():
    return saver().steady(SAVER)


@pytest.fixture(scope="module")
def life():
    return lifetime()


@pytest.fixture(scope="module")
def results(steady, life):
    paths = [each.transition(5, r=[0.04] * 3) for each in (steady, life)]
    return [steady, life, *paths, steady.jacobians(8, ["r", "y"])]


def test_generations_with_no_news_stay_as_they_are(life):
    path = life.transition(4)
    np.testing.assert_allclose(path.means, [life.aggregates] * 4, atol=1e-12)
    assert (path.welfare()[["value", "equivalent", "gaining"]].abs() < 1e-12).all(axis=None)


def test_a_cohort_born_into_a_transition_lives_a_life_at_its_prices(life):
    rates = [0.05, 0.04, 0.06, 0.02, 0.04, 0.03, 0.03]
    path = life.transition(7, r=rates)
    for born in 0, 1:
        own = lifetime(r=rates[born : born + 6])
        diagonal = path.profiles.loc[[(born + j, 20 + j) for j in range(6)]]
        np.testing.assert_allclose(diagonal, own.means, atol=1e-12)
        values = [x.cross_section(20).eval("mass * value").sum() for x in (own, life)]
        assert path.welfare().loc[20 - born, "value"] == pytest.approx(values[0] - values[1])


def test_generations_reach_a_new_life_once_the_old_have_died(life):
    path = life.transition(8, theta=0.3)
    np.testing.assert_allclose(path.means.iloc[-1], lifetime(TENURE | {"theta": 0.3}).aggregates)
    np.testing.assert_allclose(life.transition(2, path.end).means, path.means[:2], atol=1e-12)
    richer = lifetime(y=1.1 * EARNINGS)
    np.testing.assert_allclose(life.transition(7, richer).means.iloc[-1], richer.aggregates)


def test_welfare_by_groups_adds_up(life):
    path = life.transition(5, theta=[0.3] * 3)
    whole, parts = path.welfare(pooled=True), path.welfare({"owns": lambda h: h > 0}, pooled=True)
    assert whole["mass"] == pytest.approx(1) and list(parts.index) == [0, 1]
    np.testing.assert_allclose(parts["mass"] @ parts.drop(columns="mass"), whole.drop("mass"))
    assert path.welfare("h").index.names == ["age", "h"]
    assert list(path.welfare().index) == list(range(16, 26))


@pytest.mark.parametrize("gift", [0.02, -0.3, 0.5])
@pytest.mark.parametrize(
    "utility",
    [
        lambda c, k: np.log(k * c),
        lambda c, k: -((k * c) ** -2),
        lambda c, k: -np.exp(-k * c) + np.sqrt(k * c),
    ],
)
def test_a_gift_of_consumption_is_its_own_equivalent(utility, gift):
    """A household that cannot save makes no choices, so the answer is exact for any utility."""
    household = saver(8, utility=utility)
    parameters = SAVER | {"k": 1.0, "r": -1.0}
    lives = household.life(parameters, 4, start=dict(e=[1, 1], a=0))
    for origin in household.steady(parameters), lives:
        gains = origin.transition(3, k=1 + gift).gains()
        np.testing.assert_allclose(gains["equivalent"], gift, rtol=1e-3)


def test_the_equivalent_under_constant_risk_aversion_is_a_ratio_of_values(steady):
    gains = steady.transition(20, y=[1.2] * 10).gains()
    before = steady.cross_section()["value"]
    expected = before / (before + gains["value"]) - 1
    np.testing.assert_allclose(gains["equivalent"], expected, rtol=1e-3)


def test_the_cross_section_adds_up_to_the_means(steady, life):
    table = life.cross_section()
    sums = table[life.means.columns].mul(table["mass"], axis=0).groupby(table["age"]).sum()
    np.testing.assert_allclose(sums, life.means, atol=1e-12)
    rules = steady.rules()
    np.testing.assert_allclose(rules["c"] + rules["assets"], 1.02 * rules["a"] + rules["e"])


def test_the_mpc_is_the_response_to_one_periods_income():
    household = Household(
        Arrive(a=grid(40)),
        Draw([0.5, 0.5], e=[0.5, 1.5]),
        Save("a", lambda a, e, gift: a + e + gift, lambda c: np.log(c)),
        Discount(0.95),
    )
    steady = household.steady(dict(gift=0.0))
    rise = steady.transition(1, gift=[0.1]).means["c"][0] - steady.means["c"]
    assert steady.mpc(0.1) == pytest.approx(rise / 0.1)
    assert steady.mpc(by={"rich": lambda a: a > 1}).is_monotonic_decreasing
    by_age = household.life(dict(gift=0.0), 3, start=dict(a=0)).mpc()
    assert by_age[1] < 1 and by_age[2] == pytest.approx(1)


def test_quantiles_agree_with_a_panel():
    steady = saver(200).steady(SAVER)
    panel = steady.simulate(20_000, 8).query("period == 7")
    for name in "assets", "c", "a":
        found = steady.quantiles(name, [0.3, 0.5, 0.9])
        below = [(panel[name] < x).mean() for x in found]
        np.testing.assert_allclose(below, found.index, atol=0.015)  # four standard errors
    assert steady.quantiles("assets", 0.01) == 0
    assert list(steady.quantiles("e", [0.4, 0.6])) == [0.5, 1.5]


def test_quantiles_move_smoothly():
    household = Household(
        Arrive(a=grid(60)),
        Draw([0.2] * 5, e=[0.4, 0.7, 1, 1.3, 1.6]),
        Save("a", lambda a, e: 1.03 * a + e, lambda c: -1 / c),
        Record(assets="a"),
        Discount("beta"),
    )
    betas, bands = np.linspace(0.95, 0.96, 15), [None] * 5 + ["middle"] * 5 + [None] * 10
    lives = [household.life(dict(beta=beta), 20, start=dict(a=0)) for beta in betas]
    rises = np.diff([each.quantiles("assets", 0.5, bands=bands)["middle"] for each in lives])
    assert rises.min() > 0 and np.abs(np.diff(rises)).max() < 0.1 * rises.mean()


def test_nothing_handed_out_or_in_is_shared(results):
    def handed_out(result):
        names = "means", "profiles", "population", "aggregates"
        tables = [getattr(result, name) for name in names if hasattr(result, name)]
        return [*tables, result.summary()]

    for result in results:
        before = [table.copy() for table in handed_out(result)]
        for table in handed_out(result):
            table.iloc[:] = 7.0
        result.parameters.clear()
        result.arguments.clear()
        result.household.states["e"][:] = 7
        assert all(a.equals(b) for a, b in zip(before, handed_out(result), strict=True))
        assert result.parameters and result.household.states["e"][0] < 1
    results[-1]["c", "r"][:] = 7
    assert results[-1]["c", "r"].max() < 7
    chain = np.full((2, 2), 0.5)
    steady = saver(chain="Pi").steady(SAVER | {"Pi": chain})
    chain[:] = 0
    assert len(steady.rules()) == 120


def test_a_result_can_be_made_again_from_what_it_keeps(results):
    steady, life, path, generations, jacobians = results
    again = [
        steady.household.steady(steady.parameters, **steady.arguments),
        life.household.life(life.parameters, **life.arguments),
        path.origin.transition(**path.arguments),
        generations.origin.transition(**generations.arguments),
        jacobians.origin.jacobians(**jacobians.arguments),
    ]
    assert all(a.summary().equals(b.summary()) for a, b in zip(results, again, strict=True))


def test_results_are_shown_drawn_and_pickled(results):
    for result in results:
        assert str(result.summary().index[0]) in result._repr_html_()
        figure = plotting.plot(result)
        assert figure.axes[0].has_data() and figure.axes[0].get_xlabel()
        assert plotting.plot(result, ax=figure, label="again") is figure
        plt.close(figure)
        assert pickle.loads(pickle.dumps(result)).summary().equals(result.summary())
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(results[1])).rules(), results[1].rules()
    )


def test_a_fingerprint_follows_the_model_and_not_its_use():
    household = tenure(20)
    before = fingerprint(household)
    life = household.life(TENURE, 3, START)
    solved = fingerprint(life)
    life.simulate(5), life.rules(), life.quantiles("c"), life.transition(2).welfare()
    assert fingerprint(household) == before == fingerprint(tenure(20))
    assert fingerprint(life) == solved != fingerprint(household.life(TENURE, 4, START))
    assert before not in map(fingerprint, [tenure(21), tenure(20, rent=0.2), tenure(20, noise=0.1)])


@pytest.mark.slow
def test_a_household_of_lambdas_can_be_swept(steady, tmp_path):
    def assets(r):
        return steady.household.steady(SAVER | {"r": r}, near=steady).means

    table = sweep(assets, {"r": [0.01, 0.02]}, workers=2, cache=tmp_path, progress=False)
    assert table["assets"][1] == pytest.approx(steady.means["assets"])
    assert len(list(tmp_path.glob("*.pickle"))) == 2


def test_progress_is_shown_only_when_asked(steady, capsys):
    steady.transition(3, r=[0.03])
    assert not capsys.readouterr().err
    steady.transition(3, r=[0.03], progress=True)
    assert "Backwards" in capsys.readouterr().err


@pytest.mark.slow
def test_ctrl_c_stops_a_long_solve():
    warm_up = """
    from tests.stages.households import TENURE, tenure
    life = tenure(500).life(TENURE, 60, dict(e=[1, 1], h=0, q=0))
    """
    assert_stops_at_ctrl_c(warm_up, "life.transition(200, r=[0.04])", after=0.3)


def test_relabelling_a_table_leaves_the_result_alone():
    life = saver(10).life(SAVER, 2, dict(e=[1, 1], a=0))
    path = life.transition(2)
    life.population.index.name = path.means.columns.name = path.profiles.columns.name = "mine"
    assert (life.means.index.name, life.means.columns.name) == ("age", None)


def test_a_life_of_one_age_is_drawn_as_points():
    figure = plotting.plot(saver(10).life(SAVER, 1, dict(e=[1, 1], a=0)))
    assert [ax.lines[0].get_marker() for ax in figure.axes] == ["o", "o"]
    plt.close(figure)
