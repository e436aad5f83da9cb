"""Short Jacobians against long ones that are simply cut off."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from durable_goods import GridWarning, InputWarning
from durable_goods.sequence_space import (
    Model,
    determinacy,
    equilibrium,
    jacobians,
    natural_rate,
    solve,
)
from tests.sequence_space.households import SMALL, small, small_jacobians

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
CUT = -0.0025 * 0.5 ** np.arange(8)
GOODS = ["nondurable", "durable_spending"]


@cache
def solved(discount, durable=False):
    if durable:
        return solve(replace(SMALL, discount=discount), nodes=30, splits=1)
    return solve(Model(discount=discount, durable_weight=0), nodes=40)


@cache
def linear(solution, horizon):
    return jacobians(solution, horizon, ["income", "rate"], ["assets"])


def slopes(J):
    income, rate = (J["assets", name].to_numpy(copy=True) for name in ("income", "rate"))
    rate[:, :-1] -= J.solution.means["assets"] * income[:, 1:]
    return income, rate


def assert_near(found, wanted, share=0.003):
    wanted = np.asarray(wanted)[: len(found)]
    np.testing.assert_allclose(found, wanted, rtol=0, atol=share * np.abs(wanted).max())


@pytest.mark.parametrize(
    ("discount", "durable", "long"),
    [
        (0.96, False, 200),
        (0.99, False, 800),
        pytest.param(0.982, True, 400, marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("rule", [0, 0.125, 1])
def test_output_and_the_verdict_do_not_depend_on_the_horizon(discount, durable, long, rule):
    solution = solved(discount, durable)
    income, rate = slopes(linear(solution, long))
    wanted = np.linalg.solve(income + rule * rate, -rate[:, : CUT.size] @ CUT)
    for horizon in (10, 100):
        J = linear(solution, horizon)
        assert_near(equilibrium(J, rate=CUT, output_rule=rule)["output"], wanted)
        assert determinacy(J, output_rule=rule).winding_number == 0


def test_where_the_horizon_is_ample_the_answer_is_the_plain_solve():
    J = linear(solved(0.96), 80)
    income, rate = slopes(J)
    plain = np.linalg.solve(income, -rate[:, : CUT.size] @ CUT)
    assert_near(equilibrium(J, rate=CUT)["output"], plain, 1e-12)


@pytest.mark.slow
def test_assets_that_take_centuries_to_settle_put_no_ripples_in_the_curve():
    with pytest.warns(GridWarning, match="centuries"):
        assert determinacy(linear(solved(0.9945), 800), output_rule=0.125).winding_number == 0


def test_an_economy_in_debt_is_indeterminate_at_any_horizon():
    solution = solved(0.9, durable=True)
    assert solution.means["assets"] < 0
    for horizon in (2, 10, 60):
        assert determinacy(linear(solution, horizon)).winding_number == -1
    with pytest.raises(ValueError, match="not determinate.*are many"):
        equilibrium(linear(solution, 10), rate=CUT)


def test_the_nonlinear_equilibrium_does_not_depend_on_the_horizon():
    solution = solved(0.99)
    J = jacobians(solution, 60, ["income", "rate"], ["assets", "nondurable"])
    short = equilibrium(J, rate=8 * CUT, nonlinear=True)
    long = equilibrium(linear(solution, 500), rate=8 * CUT, nonlinear=True)
    assert_near(short["output"], long["output"])
    assert_near(short["nondurable"], short["output"], 1e-3)


def test_the_natural_rate_after_a_lasting_change_is_right_to_the_last_quarter():
    long = small_jacobians()
    direct = long["assets", "down_payment"].to_numpy() @ np.full(long.horizon, 0.05)
    J = jacobians(small(), 20, ["income", "rate", "down_payment"], GOODS + ["assets"])
    found = natural_rate(J, down_payment=np.full(20, 0.05))
    assert_near(found["rate"], np.linalg.solve(slopes(long)[1], -direct))
    assert found[GOODS].sum(axis=1).abs().max() < 1e-5
    with pytest.warns(InputWarning, match="still moving"):
        natural_rate(J, down_payment=np.linspace(0, 0.05, 20))


def test_without_a_durable_the_natural_rate_may_not_exist_or_may_zigzag():
    J = linear(solved(0.975), 60)
    _, values, _ = np.linalg.svd(slopes(J)[1])
    assert values[-1] < 1e-3 * values[-2]
    with pytest.warns(InputWarning, match="no bounded path.*from quarter 5.*without a durable"):
        late = natural_rate(linear(solved(0.975), 200), rate=[-0.0025] * 4)
        assert_near(natural_rate(J, rate=[-0.0025] * 4)["rate"], late["rate"])
    assert late["rate"][4:].abs().max() < 0.0025 and not late["output"][5:].any()
    assert_near(
        equilibrium(linear(solved(0.975), 200), rate=late["rate"])["output"], late["output"]
    )
    assert not natural_rate(linear(solved(0.96), 40)).to_numpy().any()
    with pytest.warns(InputWarning, match="zigzags"):
        found = natural_rate(linear(solved(0.96), 40), rate=[-0.0025] * 4)
    income, rate = slopes(linear(solved(0.96), 200))
    wanted = np.linalg.solve(
        np.hstack([income[:, :4], rate[:, 4:]]), 0.0025 * rate[:, :4].sum(axis=1)
    )
    assert_near(found["rate"][4:], wanted[4:])


def test_a_horizon_that_cannot_be_extended_gives_a_warning(monkeypatch):
    def too_large(*_):
        raise ValueError("they would need too much memory")

    J = jacobians(solved(0.982, durable=True), 40, ["income", "rate"], ["assets"])
    monkeypatch.setattr("durable_goods.sequence_space.fake_news.jacobians", too_large)
    with pytest.warns(GridWarning, match="depends on the horizon, at 40 quarters.*memory"):
        equilibrium(J, rate=CUT)
