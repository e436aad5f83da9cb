"""Quarterly households and annual records."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from durable_goods import InputWarning, adjustment_cost, empirics
from durable_goods import buffer_stock as bs
from durable_goods.buffer_stock.panel import draw_shocks

OTHER = bs.Model(0.5, 0.04, 0.2, 0.9, 3.5, 2.0, bs.Income(0.01, 0.03, 0.08, 0.1))


def hand_to_mouth(income: bs.Income, agents: int, periods: int) -> bs.Panel:
    growth, v = (each.T for each in draw_shocks(income, agents, periods, 0, 0, False))
    return bs.Panel(v, v, 0 * v, v, v, growth, v > 0)


@pytest.mark.parametrize("year", [bs.Model(), OTHER, replace(OTHER, risk_aversion=1)])
@pytest.mark.parametrize("parts", [1, 4, 12])
def test_the_parts_compound_to_the_year_and_spending_is_shared_alike(year, parts):
    part = bs.split_period(year, parts)
    # Not exact, because a sum of five-point shocks is closer to normal than one of them.
    assert part.patience**parts == pytest.approx(year.patience, rel=1e-3)
    assert part.interest_factor**parts == pytest.approx(year.interest_factor)
    assert (1 - part.depreciation) ** parts == pytest.approx(1 - year.depreciation)
    shares = []
    for model in (year, part):
        solution = bs.solve(model, nodes=40, tolerance=1e-4)
        rich = 2 * solution.threshold
        shares.append(model.user_cost * solution.durable(rich) / solution.nondurable(rich))
    assert shares[1] == pytest.approx(shares[0])


def test_a_year_of_quarterly_shocks_is_as_risky_as_an_annual_shock():
    quarters = hand_to_mouth(bs.split_period(OTHER).income, 2000, 200)
    yearly_growth = np.log(quarters.growth).reshape(2000, 50, 4).sum(axis=2)
    annual = np.log(OTHER.income.growth_values)
    assert yearly_growth.mean() == pytest.approx(annual.mean(), abs=1e-3)
    assert yearly_growth.std() == pytest.approx(annual.std(), rel=0.01)
    transitory = np.log(bs.join_periods(quarters).income)
    assert transitory.std() == pytest.approx(np.log(OTHER.income.transitory_values).std(), rel=0.02)


def test_an_averaged_random_walk_has_the_moments_that_working_derived():
    income = bs.Income(0, 0.01, 0, 0)
    found = bs.statistics(bs.join_periods(hand_to_mouth(income, 100, 8000)))["mean"]
    assert found["nondurable smoothness"] == pytest.approx(1)
    assert found["nondurable sensitivity"] == pytest.approx(15 / 66, abs=0.01)
    # A year-end stock is not averaged: it is more volatile than income, and unpredictable.
    assert found["durable smoothness"] == pytest.approx(np.sqrt(48 / 33), abs=0.01)
    assert found["durable sensitivity"] == pytest.approx(0, abs=0.01)


def test_a_panel_is_averaged_as_the_data_are():
    quarters = bs.simulate(bs.solve(bs.split_period()), agents=3, periods=40, burn_in=80)
    levels = quarters.history(1).mul(quarters.permanent_income[1], axis=0)
    levels.index = pd.period_range("2000Q1", periods=40, freq="Q")
    means = {name: empirics.period_means(levels[name]) for name in levels}
    year_ends = levels["durable"].iloc[3::4].asfreq("Y")
    for stock, durable in (("mean", means["durable"]), ("end", year_ends)):
        years = bs.join_periods(quarters, stock=stock)
        for name, expected in (means | {"durable": durable}).items():
            if name in ("income", "nondurable", "durable"):
                growth = empirics.growth(expected, log=False)
                np.testing.assert_allclose(years.growth_rate(name)[1], growth, atol=1e-12)
        ratio = 4 * means["nondurable"].to_numpy() / durable.to_numpy()
        np.testing.assert_allclose(years.nondurable[1] / years.durable[1], ratio)
    first, last = bs.join_periods(quarters.aggregate()), bs.join_periods(quarters).aggregate()
    np.testing.assert_allclose(first.durable, last.durable)


def test_adjustments_become_a_share_of_the_year():
    ones, adjusted = np.ones((1, 8)), np.array([[1, 0, 0, 1, 0, 0, 0, 0]], dtype=bool)
    years = bs.join_periods(adjustment_cost.Panel(*[ones] * 6, ~adjusted, adjusted))
    assert years.adjusted.tolist() == [[0.5, 0.0]] and years.constrained.tolist() == [[0.5, 1.0]]


def test_bad_arguments_are_named():
    panel = hand_to_mouth(bs.Income(), 2, 10)
    with pytest.raises(ValueError, match="parts must divide the panel's 10 periods"):
        bs.join_periods(panel)
    with pytest.raises(ValueError, match="stock"):
        bs.join_periods(panel, 5, stock="start")
    with pytest.raises(ValueError, match="parts"):
        bs.split_period(parts=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("parts", [2, 4, 12])
@pytest.mark.parametrize(
    "income",
    [
        bs.Income(sd_transitory=1e-9),
        bs.Income(sd_transitory=0.3),
        bs.Income(0.03, 0.05, 0.15, 0.45, nodes=11),
        bs.Income.stationary(0.15),
    ],
)
def test_a_split_keeps_the_mean_and_the_risk_of_a_years_income(income, parts):
    part = bs.split_period(bs.Model(discount=0.85, income=income), parts).income
    short, long = part.transitory_values, income.transitory_values
    assert short.mean() == pytest.approx(long.mean(), rel=1e-12)
    assert short.std() / parts**0.5 == pytest.approx(long.std(), rel=1e-5)
    assert part.growth_values.mean() ** parts == pytest.approx(income.growth_values.mean(), 1e-4)


def test_splitting_twice_is_splitting_once():
    twice, once = bs.split_period(bs.split_period(OTHER, 2), 3), bs.split_period(OTHER, 6)
    assert twice.income.transitory_values == pytest.approx(once.income.transitory_values)
    assert twice.durable_weight == pytest.approx(once.durable_weight)
    assert bs.split_period(OTHER, 1).income == OTHER.income


def test_risk_that_a_short_period_cannot_carry_is_named():
    with pytest.warns(InputWarning, match="cannot vary enough"):
        bs.split_period(bs.Model(income=bs.Income(sd_transitory=0.3)), 52)
    with pytest.raises(ValueError, match="parts=52.*sd_transitory=0.2"):
        bs.split_period(bs.Model(income=bs.Income.stationary()), 52)
