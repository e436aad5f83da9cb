import numpy as np
import pandas as pd
import pytest

from durable_goods import InputWarning
from durable_goods.numerics.schedule import by_period

pytestmark = pytest.mark.filterwarnings("error")
QUARTERS = pd.period_range("2020Q1", periods=6, freq="Q")


@pytest.mark.parametrize(
    ("values", "options", "wanted"),
    [
        (2, {}, [2]),
        ((), {}, []),
        ({}, {}, []),
        ([1, 2], {"first": 1}, [1, 2]),
        ({3: 1, 1: 2}, {}, [0, 2, 0, 1]),
        ({3: 1, 1: 2}, {"first": 1}, [2, 0, 1]),
        ({3: 1, 1: 2}, {"hold": True}, [0, 2, 2, 1]),
        (pd.Series([0, 1, 2], [-1.0, 0.0, 2.0]), {}, [1, 0, 2]),
        (pd.Series([1, 2], QUARTERS[1::-1]), {}, [2, 1]),
    ],
)
def test_each_value_goes_to_its_period(values, options, wanted):
    assert by_period({"x": values}, **options)["x"].tolist() == wanted


@pytest.mark.parametrize("dates", [QUARTERS, QUARTERS.to_timestamp(), 2020 + np.arange(6) / 4])
def test_dates_count_from_the_earliest(dates):
    paths = by_period({"x": pd.Series(1, dates[2:4]), "y": pd.Series(2, dates[:3])})
    assert paths["x"].tolist() == [0, 0, 1, 1] and paths["y"].tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"x": {-1: 1}}, "before period 0"),
        ({"x": {0.5: 1}}, "whole periods"),
        ({"x": {0: np.nan}}, "finite"),
        ({"x": {10**12: 1}}, "GB of memory"),
        ({"x": pd.Series([1, 2], [3, 3])}, "repeats"),
        ({"x": pd.Series(1, QUARTERS[[0, 1, 3]])}, "gap"),
        ({"x": pd.Series(1, QUARTERS), "y": pd.Series(1, QUARTERS.to_timestamp())}, "same kind"),
        ({"x": pd.Series(1, [2020, 2021]), "y": pd.Series(1, [2020, 2020.5])}, "same frequency"),
    ],
)
def test_labels_that_name_no_period_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        by_period(given)


def test_text_labels_are_taken_in_order_with_a_warning():
    with pytest.warns(InputWarning, match="taken in order"):
        assert by_period({"x": pd.Series([1, 2], ["b", "a"])})["x"].tolist() == [1, 2]
