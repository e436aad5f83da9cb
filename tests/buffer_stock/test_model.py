import numpy as np
import pytest

from durable_goods import ConvergenceError, InputWarning
from durable_goods._fingerprint import fingerprint
from durable_goods.buffer_stock import Income, Model, representative_agent, solve


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("down_payment", -0.01),
        ("down_payment", 1.01),
        ("down_payment", "0.2"),
        ("down_payment", float("nan")),
        ("interest_rate", -1),
        ("depreciation", 1.5),
        ("discount", 1.0),
        ("risk_aversion", 0),
        ("durable_weight", 0),
        ("income", 0.02),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        Model(**{name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [("sd_permanent", -0.1), ("nodes", 0), ("nodes", 2.5), ("nodes", 10**6), ("transitory", "t")],
)
def test_a_bad_income_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        Income(**{name: value})


def test_normal_income_must_stay_positive():
    with pytest.raises(ValueError, match="sd_transitory must be below 0.714"):
        Income.stationary(sd=0.8)


def test_a_patient_household_is_refused_with_the_limit():
    with pytest.raises(ValueError, match=r"impatience.*below 0\.980392"):
        Model(discount=0.99, income=Income.stationary())


def test_a_free_durable_is_refused():
    with pytest.raises(ValueError, match="user cost"):
        Model(interest_rate=-0.1, depreciation=0.05)


def test_patience_approaches_the_lognormal_formula():
    lognormal = 1.02 / 1.05 * np.exp(-2 * 0.02 + 2 * (0.025**2 + 0.05**2))
    assert Model(income=Income(nodes=200)).patience == pytest.approx(lognormal, abs=1e-5)


def test_infinite_utility_is_reported():
    model = Model(discount=0.99, risk_aversion=0.5, income=Income(growth=0.04))
    assert list(model.conditions()["holds"]) == [True, True, False]


def test_the_representative_agent_keeps_only_the_aggregate_shock():
    assert representative_agent().income == Income(sd_permanent=0, sd_transitory=0)


@pytest.mark.parametrize("name", ["down_payment", "depreciation", "discount"])
def test_a_share_in_per_cent_is_refused_with_the_fraction(name):
    with pytest.raises(ValueError, match=f"{name}.*write 0.15"):
        Model(**{name: 15})


@pytest.mark.parametrize(("name", "value"), [("growth", 1), ("sd_aggregate", 2)])
def test_a_rate_that_looks_like_per_cent_gets_a_warning(name, value):
    with pytest.warns(InputWarning, match=f"{name}.*0.05 is 5%"):
        Income(**{name: value})


def test_the_impatience_condition_is_not_called_necessary_and_names_risk_aversion():
    with pytest.raises(ValueError, match="risk_aversion=30.*sufficient.*not necessary"):
        Model(risk_aversion=30)


@pytest.mark.parametrize("risk_aversion", [8, 15, 30])
def test_high_risk_aversion_solves_or_is_named(risk_aversion):
    model = Model(risk_aversion=risk_aversion, income=Income.stationary())
    assert solve(model).euler_errors().max() < 1e-3
    with pytest.raises(ConvergenceError, match=f"risk_aversion={risk_aversion}"):
        solve(model, max_iterations=2)


def test_a_fingerprint_does_not_depend_on_the_type_of_a_number():
    plain = Model(1, income=Income(0, nodes=3))
    assert fingerprint(plain) == fingerprint(
        Model(np.float32(1), income=Income(0.0, nodes=np.int8(3)))
    )
