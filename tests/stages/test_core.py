"""Each kind of solve against another, or against a case that can be worked by hand."""

import numpy as np
import pytest

from durable_goods import InputWarning
from durable_goods.stages import (
    Arrive,
    Choose,
    Discount,
    Draw,
    Grow,
    Household,
    Let,
    Pick,
    Record,
    Require,
    Save,
    Shock,
    Utility,
)
from tests.stages.households import CHAIN, SAVER, TENURE, crra, grid, saver, tenure


@pytest.fixture(scope="module")
def owners():
    return tenure().steady(TENURE)


@pytest.mark.parametrize("name", ["r", "theta", "chi"])
def test_jacobians_are_the_derivatives_of_transitions(owners, name):
    jacobians, level = owners.jacobians(12, name), TENURE[name]
    for date in 0, 1, 5:
        paths = [[level] * date + [level + step] for step in (1e-6, -1e-6)]
        up, down = (owners.transition(12, **{name: path}).means for path in paths)
        for output in up:
            slope = (up[output] - down[output]) / 2e-6
            np.testing.assert_allclose(jacobians[output, name][:, date], slope, atol=2e-5)


def test_the_middle_of_a_long_life_is_the_steady_state():
    household, parameters = saver(), SAVER | {"beta": 0.9}
    life = household.life(parameters, 300, start=dict(e=[1, 1], a=0))
    np.testing.assert_allclose(life.means.loc[150], household.steady(parameters).means, rtol=1e-6)


def eater(utility=crra, top=10.0, nodes=200):
    """No income and no risk."""
    return Household(
        Arrive(a=np.geomspace(0.01, top, nodes)),
        Save("a", cash=lambda a, r: (1 + r) * a, utility=utility),
        Discount("beta"),
    )


@pytest.mark.parametrize("rho", [0.5, 1, 2, 6])
def test_a_cake_is_eaten_as_the_euler_equation_says(rho):
    life = eater().life(dict(beta=0.9, r=0.03, rho=rho), 8, start=dict(a=5.0))
    c = life.means["c"].to_numpy()
    np.testing.assert_allclose(c[1:] / c[:-1], (0.9 * 1.03) ** (1 / rho), rtol=2e-3)
    assert c @ 1.03 ** -np.arange(8) == pytest.approx(1.03 * 5 - 0.01 / 1.03**7)


UTILITIES = {
    "CARA": (lambda c: -np.exp(-2 * c), lambda c: np.exp(-2 * c)),
    "a large constant": (lambda c: 1e4 + np.log(c), lambda c: 1 / c),
    "no complex step": (lambda c: np.log(np.abs(c)), lambda c: 1 / c),
    "real numbers only": (lambda c: np.logaddexp(np.log(c), 0.0) ** 0.5, None),
    "subsistence": (lambda c: np.log(c - 0.1), lambda c: 1 / (c - 0.1)),
    "quadratic": (lambda c: -((20 - c) ** 2), lambda c: 20 - c),
}


@pytest.mark.parametrize("name", UTILITIES)
def test_any_concave_utility_meets_its_euler_equation(name):
    utility, marginal = UTILITIES[name]
    marginal = marginal or (lambda c: utility(c + 1e-6) - utility(c - 1e-6))
    life = eater(utility).life(dict(beta=0.98, r=0.01), 3, start=dict(a=5.0))
    slopes = marginal(life.means["c"].to_numpy())
    np.testing.assert_allclose(
        slopes[:-1] / slopes[1:], 0.98 * 1.01, rtol=3.4e-3
    )  # 0.1% times CARA's 2c


def test_a_means_test_agrees_with_a_search_of_the_grid():
    """Values fall off a cliff, so the endogenous grid folds."""
    nodes = np.linspace(0, 6, 601)

    def cash(a, e):
        return a + e + 0.3 * (a < 1.005)

    def means(*saving):
        stages = Record(assets="a"), Discount(0.96), Shock("e", CHAIN)
        household = Household(Arrive(e=[0.5, 1.5], a=nodes), *saving, *stages)
        return household.life({}, 12, start=dict(e=[1, 1], a=0)).means["assets"]

    search = Let(m=cash), Pick(a=nodes), Require(lambda m, a: m > a)
    expected = means(*search, Utility(lambda m, a: np.log(m - a)))
    np.testing.assert_allclose(means(Save("a", cash, lambda c: np.log(c))), expected, atol=0.01)


def test_a_household_with_no_saving_is_a_dynamic_logit():
    mileage, cost = np.arange(12.0), 3.0
    household = Household(
        Arrive(x=mileage),
        Choose(keep=[], replace=[Utility(-cost), Let(x=0)], noise=1),
        Utility(lambda x: -0.2 * x),
        Draw([0.4, 0.6], step=[0, 1]),
        Let(x=lambda x, step: np.minimum(x + step, 11)),
        Discount(0.9),
    )
    value = np.zeros(12)
    for _ in range(400):
        keep = -0.2 * mileage + 0.9 * (0.4 * value + 0.6 * np.append(value[1:], value[-1]))
        value = np.logaddexp(keep, keep[0] - cost)
    rules = household.steady({}).rules()
    np.testing.assert_allclose(rules["value"], value, atol=1e-7)
    np.testing.assert_allclose(rules["keep"], np.exp(keep - value), atol=1e-7)


def test_a_variable_set_only_to_numbers_needs_no_grid():
    def means(*work):
        stages = Discount(0.9), Shock("e", CHAIN)
        return Household(Arrive(e=[0.5, 1.5], a=grid(30)), *work, *stages).steady({}).means

    def save(n):
        return Save("a", lambda a, e: a + 0.2 + e * n, lambda c: np.log(c) - n)

    shared = Save("a", lambda a, e, n: a + 0.2 + e * n, lambda c, n: np.log(c) - n)
    found = means(Choose(work=Let(n=1), rest=Let(n=0), noise=0.2), shared)
    expected = means(Choose(work=save(1), rest=save(0), noise=0.2))
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_a_shock_is_a_draw_even_if_its_nodes_are_unsorted_or_equal():
    def means(levels, shock):
        save = Save("a", lambda a, e: a + e, lambda c: np.log(c))
        household = Household(Arrive(e=levels, a=grid(30)), save, Discount(0.9), *shock)
        return household.steady(dict(p=0.3)).means["c"]

    chain = [Shock("e", lambda p: [[1 - p, p], [0.1, 0.9]])]
    draw = Draw(lambda old, p: [np.where(old > 1, 1 - p, 0.1), np.where(old > 1, p, 0.9)], e=[2, 1])
    assert means([2, 1], chain) == pytest.approx(1.25)
    assert means([2, 1], [Let(old="e"), draw]) == pytest.approx(1.25)
    assert means([1, 1], chain) == pytest.approx(1)


def grower(weigh):
    return Household(
        Arrive(a=grid(150, 20)),
        Grow([0.5, 0.5], psi=[0.85, 1.2], divide="a", degree=lambda rho: 1 - rho, weigh=weigh),
        Save("a", cash=lambda a: 1.02 * a + 1, utility=crra),
        Discount(0.98),
    )


def test_permanent_income_need_not_be_a_state():
    levels = np.array([0.85**i * 1.2**j for i in range(5) for j in range(5)])
    in_levels = Household(
        Arrive(p=np.sort(levels), a=grid(150, 20)),
        Draw([0.5, 0.5], psi=[0.85, 1.2]),
        Let(p=lambda p, psi: np.clip(p * psi, levels.min(), levels.max())),
        Save("a", cash=lambda a, p: 1.02 * a + p, utility=crra),
        Record(income="p"),
        Discount(0.98),
    ).life(dict(rho=3), 4, start=dict(p=1, a=1))
    plain, weighed = (grower(w).life(dict(rho=3), 4, start=dict(a=1)) for w in (False, True))
    ratio = in_levels.means["c"] / in_levels.means["income"]
    np.testing.assert_allclose(weighed.means["c"], ratio, rtol=1e-3)
    panel = plain.simulate(20_000)
    np.testing.assert_allclose(panel.groupby("age")["c"].mean(), plain.means["c"], rtol=3e-3)
    level = panel["c"] * panel["permanent_income"] * panel["growth"]
    np.testing.assert_allclose(level.groupby(panel["age"]).mean(), in_levels.means["c"], rtol=5e-3)


def test_a_panel_keeps_its_budgets_and_its_means(owners):
    panel = owners.simulate(4000, 6, seed=1)
    owed = panel["q"] - 0.8 * panel["h"]
    sold = 0.06 * panel["h"] * (1 - panel["stay"])
    spent = panel["c"] + 0.1 * panel["renter"] + 1.02 * panel["house"] - panel["h"] + sold
    np.testing.assert_allclose(panel["assets"], panel["e"] + 1.03 * owed - spent, atol=1e-9)
    last = panel[panel["period"] == 5][owners.means.index]
    assert ((last.mean() - owners.means).abs() < 4 * last.sem() + 1e-3).all()
    assert panel.equals(owners.simulate(4000, 6, seed=1))


def test_a_solve_from_near_gives_the_same_answer_on_any_grid(owners):
    finer = owners.household.regrid(lambda _, nodes: grid(90))
    moved = TENURE | {"r": 0.035}
    assert finer.states["q"].size == 90 and finer.continuous == ("q", "x")
    np.testing.assert_allclose(
        finer.steady(moved, owners).means, finer.steady(moved).means, atol=1e-7
    )


def test_a_finer_grid_does_not_make_a_pick_with_a_step_more_attractive():
    sizes = np.geomspace(0.1, 10, 24)
    pick = Pick(h=sizes, noise=0.1, step=np.log(sizes[1] / sizes[0]))
    household = Household(Arrive(h=[0, *sizes]), pick, Utility(lambda h: -(np.log(h) ** 2)))
    finer = household.regrid(lambda _, nodes: np.geomspace(0.05, 20, 80))
    for each in household, finer:
        value = each.life({}, 1, start=dict(h=0)).rules()["value"]
        np.testing.assert_allclose(value, 0.1 * np.log(np.sqrt(0.1 * np.pi)), atol=1e-6)
    assert finer.states["h"].size == 81


def test_a_permanent_change_leads_to_the_new_steady_state():
    steady = saver().steady(SAVER | {"beta": 0.9})
    path = steady.transition(120, r=0.04)
    assert path.end.parameters["r"] == 0.04
    np.testing.assert_allclose(path.means.iloc[-1], path.end.means, rtol=1e-5)
    np.testing.assert_allclose(steady.transition(120, path.end).means, path.means)


def test_a_change_in_the_last_period_is_remembered_by_its_lag(owners):
    path = [0.2, 0.2, 0.25]
    with pytest.warns(InputWarning, match="horizon may be too short"):
        short = owners.transition(3, theta=path)
    np.testing.assert_allclose(short.means, owners.transition(9, theta=path).means[:3], atol=1e-8)


def test_a_path_too_long_to_keep_its_rules_is_the_same(owners, monkeypatch):
    kept = owners.transition(6, r=[0.04] * 4).means
    monkeypatch.setattr("durable_goods.stages.sequences._ROOM_FOR_RULES", 0)
    np.testing.assert_allclose(owners.transition(6, r=[0.04] * 4).means, kept, atol=1e-12)
