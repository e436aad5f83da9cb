import numpy as np
import pandas as pd
import pytest

from durable_goods import InputWarning
from durable_goods.sequence_space import equilibrium, margins, natural_rate, state_after, transition
from tests.sequence_space.households import small, small_jacobians

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
CALLS = {
    "transition": lambda **change: transition(small(), 6, **change),
    "state_after": lambda **change: state_after(small(), 6, **change).stocks(),
    "response": lambda **change: small_jacobians().response(**change),
    "equilibrium": lambda **change: equilibrium(small_jacobians(), **change),
    "natural_rate": lambda **change: natural_rate(small_jacobians(), **change),
}
LINEAR = ["response", "equilibrium", "natural_rate"]


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_labels_name_the_quarters(call):
    wanted, late = call(transfer=[0, 0, 0.05, 0, 0.1]), {4: 0.1, 2: 0.05}
    for given in (late, pd.Series(late), pd.Series(late).to_frame()):
        pd.testing.assert_frame_equal(call(transfer=given), wanted)


def test_dated_changes_share_one_calendar():
    dates, call = pd.period_range("2020Q1", periods=4, freq="Q"), CALLS["response"]
    found = call(income=pd.Series(-0.01, dates[:2]), transfer=pd.Series(0.1, dates[3:]))
    pd.testing.assert_frame_equal(found, call(income=[-0.01] * 2, transfer={3: 0.1}))
    for other in (pd.period_range("2020-01", periods=2, freq="M"), [2020, 2021]):
        with pytest.warns(InputWarning, match="years apart"):
            pd.testing.assert_frame_equal(call(rate=pd.Series(0.01, other)), call(rate=[0.01] * 2))


def test_the_rest_of_a_series_resumes_a_path():
    slump, call = pd.Series(-0.05 * 0.8 ** np.arange(8)), CALLS["transition"]
    state = state_after(small(), 3, income=slump)
    with pytest.warns(InputWarning, match="rest of an earlier path"):
        resumed = call(income=slump[3:], start=state)
    np.testing.assert_allclose(resumed[:3], call(income=slump)[3:])


@pytest.mark.parametrize(
    ("call", "change"),
    [(call, {"income": size}) for call in ("transition", "state_after") for size in (2, 0.95)]
    + [("transition", {"rate": -0.05}), ("response", {"income": [0, -2]})]
    + [(call, {name: 5}) for call in LINEAR for name in ("subsidy", "down_payment", "transfer")]
    + [(call, {"rate": -0.25}) for call in LINEAR],
)
def test_per_cent_is_doubted(call, change):
    with pytest.warns(InputWarning, match=f"{next(iter(change))} changes by.*which means"):
        CALLS[call](**change)


def test_the_response_to_one_unit_is_not_doubted():
    J = small_jacobians()
    np.testing.assert_allclose(J.response(income=1)["assets"], J["assets", "income"][0])


def test_margins_tell_deviations_from_levels():
    levels = transition(small(), 8, subsidy=0.01)
    linear = small_jacobians().response(subsidy=0.01)
    general = equilibrium(small_jacobians(), rate=-0.001)
    for table in (linear, linear[:1], linear[["frequency", "durable_spending"]], general):
        np.testing.assert_allclose(margins(small(), table)["total"], table["durable_spending"])
    pd.testing.assert_frame_equal(
        margins(small(), levels - small().means), margins(small(), levels)
    )
    with pytest.warns(InputWarning, match="seems to hold levels"):
        margins(small(), levels, deviations=True)
    with pytest.warns(InputWarning, match="ratios or per cent"):
        margins(small(), 100 * levels / small().means)
