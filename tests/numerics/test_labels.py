import pandas as pd
import pytest

from durable_goods import InputWarning
from durable_goods.numerics import MarkovChain, PiecewiseCubic

pytestmark = pytest.mark.filterwarnings("error")
STATES, ROWS, FIRST = [0.5, 2.0], [[0.9, 0.1], [0.3, 0.7]], [0.2, 0.8]


@pytest.mark.parametrize("labels", [STATES, ["low", "high"], [0, 1]])
def test_a_chain_matches_probabilities_by_label(labels):
    rows, first = pd.DataFrame(ROWS, labels, labels), pd.Series(FIRST, labels)
    wanted = MarkovChain(STATES, ROWS, FIRST)
    assert MarkovChain(STATES, rows.iloc[:, ::-1], first.iloc[::-1]) == wanted
    assert MarkovChain(pd.Series(STATES, labels), rows.iloc[::-1], first.iloc[::-1]) == wanted


def test_a_default_index_is_not_taken_for_the_values():
    assert MarkovChain([1, 0], pd.DataFrame(ROWS)) == MarkovChain([1, 0], ROWS)


def test_shares_that_were_sorted_by_size_are_matched_or_doubted():
    shares = pd.Series([0.5, 2, 2, 2, 2]).value_counts(normalize=True)
    assert MarkovChain(STATES, ROWS, shares).initial.tolist() == FIRST
    with pytest.warns(InputWarning, match="by position"):
        MarkovChain(STATES, ROWS, shares.set_axis([1, 0]))


def test_two_columns_stay_paired_when_one_is_sorted():
    table = pd.DataFrame({"x": [2, 0, 1], "y": [4, 0, 1]})
    assert PiecewiseCubic.linear(table["x"].sort_values(), table["y"])(1.5) == 2.5
