"""One ruler for the data and the models."""

import numpy as np
import pandas as pd
import pytest

from durable_goods import empirics, facts


def test_the_us_rows_agree_with_the_usual_statistics():
    us = facts.us_accounts()["1959":"1999"]
    assert len(us) == facts.QUARTERS
    found = facts.measure(income=us["pay"], **us[["nondurable", "durable_spending"]])
    yearly = [empirics.period_means(us[name]) for name in ("nondurable", "pay")]
    usual = empirics.smoothness_and_sensitivity(*yearly).iloc[0]
    for name in ("smoothness", "sensitivity"):
        assert found[name] == pytest.approx(usual[name])
    in_logs = empirics.fit_ma1(empirics.growth(us["durable_spending"]))
    assert abs(found["Mankiw's coefficient"] - in_logs.coefficient) < in_logs.standard_error / 2


def test_a_frictionless_economy_gives_the_theorys_numbers_though_its_spending_turns_negative():
    news = np.random.default_rng(0).normal(0.005, 0.03, (20, 2001))
    stock = np.exp(0.1 * news.cumsum(axis=1))
    spending = stock[:, 1:] - 0.995 * stock[:, :-1]
    assert spending.min() < 0
    found = facts.measure(income=stock[:, 1:], nondurable=stock[:, 1:], durable_spending=spending)
    # Working's autocorrelation for means of four steps is 15/66.
    assert found.to_list() == pytest.approx([-0.995, 15 / 66, 1], abs=0.03)


def test_a_fact_that_a_model_cannot_give_is_left_blank():
    table = facts.table({"bands": {"Mankiw's coefficient": -0.4649}})
    assert table.loc["bands"].to_list() == ["-0.46", "–", "–"] and len(table) == 3


@pytest.mark.parametrize(
    ("series", "words"),
    [
        ({}, "give durable_spending"),
        ({"income": np.ones(40)}, "both income and nondurable"),
        ({"income": np.ones(40), "nondurable": np.ones(44)}, "same samples"),
        ({"income": np.ones(41), "nondurable": np.ones(41)}, "whole number of years"),
        ({"durable_spending": np.linspace(-1, 1, 40)}, "must be in levels"),
        ({"durable_spending": np.ones((164, 5))}, "rows of 20 quarters"),
        ({"durable_spending": pd.Series(1.0, pd.period_range("1960", "1999", freq="Y"))}, "quart"),
    ],
)
def test_what_is_not_quarterly_levels_is_refused(series, words):
    with pytest.raises(ValueError, match=words):
        facts.measure(**series)
