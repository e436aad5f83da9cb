"""Generations, welfare, MPCs and quantiles, each against a longer way to the same answer."""

import numpy as np
import pytest

from durable_goods.stages import Arrive, Discount, Household, Record, Save, Shock
from tests.stages import brute_force, models, references
from tests.stages.households import crra

AGES, DATES, GRID = 5, 4, models.crowded(12, 80)
EARNINGS, POPULATION = np.array([0.7, 1.2, 1.4, 1.0, 0.4]), np.array([5, 5, 4, 4, 2]) / 20
P = {"beta": 0.95, "rho": 2, "r": 0.03, "w": 1.0, "bonus": 1.0}
SAVER = Household(
    Arrive(e=models.INCOMES, a=GRID),
    Save(
        "a",
        cash=lambda a, e, y, w, r_lag: (1 + r_lag) * a + w * y * e,
        utility=lambda c, rho, bonus: crra(bonus * c, rho),
    ),
    Record(assets="a"),
    Discount("beta"),
    Shock("e", models.TENURE["Pi"]),
)


def test_generations_and_their_welfare_against_one_life_for_each_cohort():
    born = {"e": [1, 1], "a": 0}
    before = SAVER.life(P, AGES, born, population=POPULATION, y=EARNINGS)
    rates, wages = [0.1, 0.08, -0.02], 1.1
    path = before.transition(DATES, r=rates, w=wages)
    gains, totals = path.gains(), np.zeros((DATES, 2))
    due = np.array([P["r"], *rates, *[P["r"]] * (AGES + DATES)])  # at each date, set the one before
    for cohort in range(1 - DATES, AGES):  # its age at date 0
        age, date = max(cohort, 0), max(-cohort, 0)
        left, states = AGES - age, before.cross_section(age)
        by_age = {"y": EARNINGS[age:], "r_lag": due[date : date + left]}
        for e, group in states.groupby("e"):
            start = {"e": e, "a": group.set_index("a")["mass"]}
            life = SAVER.life(P | {"w": wages}, left, start, **by_age)
            share = POPULATION[age:, None] * group["mass"].sum()
            totals[date : date + left] += (share * life.means.to_numpy())[: DATES - date]
        value = states[["e", "a"]].merge(life.rules(0))["value"].to_numpy()
        ours = gains[gains["age"] == cohort]
        np.testing.assert_allclose(ours["value"], value - states["value"], atol=1e-9)
        # With a risk aversion of 2, a value is inversely proportional to consumption.
        np.testing.assert_allclose(ours["equivalent"], states["value"] / value - 1, atol=2e-4)
        mean = np.average(states["value"] / value - 1, weights=states["mass"])
        assert path.welfare().loc[cohort, "equivalent"] == pytest.approx(mean, abs=2e-4)
    np.testing.assert_allclose(path.means, totals, atol=1e-9)


def test_a_gift_of_a_tenth_more_consumption_is_worth_a_tenth():
    steady = SAVER.steady(P | {"y": 1.0, "beta": 0.9, "rho": 3})
    np.testing.assert_allclose(
        steady.transition(2, bonus=1.1).gains()["equivalent"], 0.1, atol=1e-3
    )


def test_generations_of_owners_with_old_loans_and_bequests_against_brute_force():
    p, houses, incomes = models.TENURE, models.HOUSES, models.INCOMES
    prices, thetas = [1.05, 1.1, 1.05, *[1.0] * 9], [0.15, 0.3, *[0.2] * 10]
    household = models.rent_or_own(models.crowded(12, 300))
    ours = models.tenure_life(household, p, y=EARNINGS).transition(
        DATES, price=prices[:3], theta=thetas[:2]
    )
    dates = [
        p | {"price": price, "theta": theta} for price, theta in zip(prices, thetas, strict=True)
    ]
    limits = {-(1 - each["theta"]) * each["price"] * h for each in dates for h in houses}
    grid, sizes = brute_force.asset_grid(8, 1500, limits), np.tile([0.0, *houses], 2)

    def lives(by_age, first, masses):
        estate = grid + (1 - p["chi"]) * by_age[AGES - first]["price"] * sizes[:, None]
        last = p["legacy"] * np.log(np.maximum(1 + estate, 1e-300))
        periods = [
            references.rent_or_own_options(grid, houses, incomes, each | {"y": y})
            for each, y in zip(by_age, EARNINGS[first:], strict=False)
        ]
        return brute_force.sequence(periods, grid, masses, last, p["beta"], p["noise"])

    _, masses = lives([p] * 6, 0, brute_force.newborns((sizes == 0) / 2, grid))
    for age, date in (0, 1), (2, 0), (4, 0):
        theirs = lives(dates[date:], age, masses[age])[0].iloc[: DATES - date]
        cohort = ours.profiles.loc[[(date + t, age + t) for t in theirs.index], theirs.columns]
        np.testing.assert_allclose(cohort, theirs, atol=0.004)


@pytest.mark.parametrize("record", ["c", "buy"])
def test_an_mpc_is_the_first_period_of_a_transition(record):
    steady = models.car(models.crowded(12, 100), incomes=[1.0, 1.0]).steady(models.CAR)
    response = steady.transition(3, y=[1.2]).means - steady.means
    assert steady.mpc(0.2, of=record) == pytest.approx(response.loc[0, record] / 0.2, rel=1e-6)


def test_quantiles_against_a_panel():
    incomes, chain = models.income_chain(5, 0.8, 0.5)
    p = {"beta": 0.93, "rho": 2, "r": 0.03, "w": 1.0, "Pi": chain}
    steady = models.one_asset(incomes, models.crowded(40, 150)).steady(p)
    panel, levels = steady.simulate(20_000, 30).query("period >= 20"), [0.2, 0.35, 0.5, 0.75, 0.95]
    for name in "c", "assets", "a":
        for level, quantile in steady.quantiles(name, levels).items():
            assert (panel[name] < quantile - 1e-3).mean() - 0.01 < level
            assert (panel[name] < quantile + 1e-3).mean() + 0.01 > level
