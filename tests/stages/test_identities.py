"""Seeded random households keep their mass, their budgets and their present values."""

import numpy as np
import pytest

from durable_goods.stages import (
    Arrive,
    Choose,
    Discount,
    Draw,
    Household,
    Let,
    Pick,
    Pool,
    Record,
    Require,
    Save,
    Shock,
    Utility,
)
from durable_goods.stages.inputs import with_lags
from durable_goods.stages.period import Period
from durable_goods.stages.stage import Tally
from tests.stages.households import crra, grid


def random_household(seed):
    """A durable that wears out between nodes and may break, with every outlay recorded."""
    rng = np.random.default_rng(seed)
    types, nodes = rng.integers(1, 4), rng.integers(35, 60)
    chain = rng.dirichlet(np.ones(types), types) + 2 * np.eye(types)
    sizes = np.geomspace(0.3, 2, rng.integers(2, 6))
    utility = [
        lambda c, d, rho: crra(c, rho) + 0.2 * np.log(d),
        lambda c, d, rho: crra(c**0.8 * d**0.2, rho),
        lambda c, d, rho: crra((0.8 / c + 0.2 / d) ** -1, rho),
    ][seed % 3]
    pooled = [Pool(x=grid(nodes, 70))] if seed % 2 else []
    buy = [
        Record(outlay=lambda d, resale: -resale * d),
        Let(x=lambda z, d, resale: z + resale * d),
        *pooled,
        Pick(d=sizes, noise=rng.uniform(0.1, 0.3)),
        Record(outlay="d"),
        Let(m=lambda x, d: x - d),
    ]
    keep = [Require(lambda broken: broken == 0), Let(m="z", d=lambda d: np.maximum(0.9 * d, 0.3))]
    household = Household(
        Arrive(e=rng.uniform(0.6, 1.6, types), d=sizes, a=grid(nodes, 60)),
        Record(income=lambda e, y: y * e, brought="a", everyone=1),
        Let(z=lambda a, e, y, r: (1 + r) * a + y * e),
        Draw(lambda p: [1 - p, p], broken=[0, 1]),
        Choose(keep=keep, buy=[Utility(-0.1), *buy], noise=rng.uniform(0.2, 0.5)),
        Save("a", cash="m", utility=utility),
        Record(saved="a"),
        Discount("beta"),
        Shock("e", chain / chain.sum(axis=1, keepdims=True)),
    )
    bounds = dict(beta=(0.8, 0.94), r=(-0.02, 0.04), rho=(0.6, 4), p=(0, 0.2), resale=(0.3, 0.9))
    return household, {name: rng.uniform(*ends) for name, ends in bounds.items()} | {"y": 1.0}


@pytest.fixture(scope="module", params=range(12))
def steady(request):
    household, parameters = random_household(request.param)
    return household.steady(parameters)


def check_accounts(means, r):
    np.testing.assert_allclose(means["everyone"], 1)
    np.testing.assert_allclose(means["keep"] + means["buy"], 1)
    sources = means["income"] + (1 + r) * means["brought"]
    np.testing.assert_allclose(means["c"] + means["outlay"] + means["saved"], sources, atol=1e-7)


def test_a_steady_state_keeps_its_accounts(steady):
    check_accounts(steady.means, steady.parameters["r"])
    assert steady.means["saved"] == pytest.approx(steady.means["brought"], abs=1e-7)


def test_paths_and_lives_keep_their_accounts(steady):
    rates = steady.parameters["r"] + np.array([0.02, -0.01, 0.01, 0, 0])
    start = {name: np.arange(nodes.size) < 2 for name, nodes in steady.household.states.items()}
    life = steady.household.life(steady.parameters, 5, start, r=rates)
    for means in steady.transition(5, r=rates, y=[0.9]).means, life.means:
        check_accounts(means, rates)
        np.testing.assert_allclose(means["saved"][:-1], means["brought"][1:], atol=1e-9)
    path = steady.household.life(steady.parameters, 4, start).transition(5, r=rates)
    check_accounts(path.means, rates)


def test_a_panel_keeps_each_households_accounts(steady):
    check_accounts(steady.simulate(200, 3), steady.parameters["r"])


@pytest.mark.filterwarnings("ignore:.*too little noise")  # the identity holds all the same
def test_the_present_value_of_extra_spending_is_that_of_extra_income(steady):
    jacobians, prices = steady.jacobians(10, "y"), (1 + steady.parameters["r"]) ** -np.arange(10)
    spent = prices @ (jacobians["c", "y"] + jacobians["outlay", "y"])
    left = prices[-1] * jacobians["saved", "y"][-1]
    np.testing.assert_allclose(spent + left, prices * steady.means["income"], atol=1e-6)
    np.testing.assert_allclose(jacobians["everyone", "y"], 0, atol=1e-9)


def test_expect_is_the_transpose_of_push_and_nudge_is_a_derivative(steady):
    plan, value, rng = steady.household.plan(), steady._values[0], np.random.default_rng(0)
    parameters = with_lags(plan, steady.parameters, steady.parameters)
    period, (mass, later) = Period(plan, parameters, value), rng.random((2, *value.shape))
    pushed = np.vdot(period.push(mass, Tally()), later)
    assert pushed == pytest.approx(np.vdot(mass, period.expect(later)))
    up, down = (Period(plan, parameters, value + h * later).value for h in (1e-8, -1e-8))
    np.testing.assert_allclose(period.nudge(later), (up - down) / 2e-8, atol=1e-4)
