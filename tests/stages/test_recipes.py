"""The reference page's code runs without a warning, and each recipe agrees with brute force."""

import re
import warnings
from functools import partial
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from tests.stages import brute_force
from tests.stages.brute_force import Option
from tests.stages.references import saver_options
from tests.stages.test_references import assert_near

pytestmark = pytest.mark.slow
PAGE = Path(__file__).parents[2] / "book/appendix/api/stages.md"
INCOMES, CHAIN = [0.5, 1.5], np.array([[0.9, 0.1], [0.1, 0.9]])
GRID, BETA, R = brute_force.asset_grid(25, 2000), 0.94, 1.02


def u(c):
    return -1 / c


@pytest.fixture(scope="module")
def page():
    names = {}
    with warnings.catch_warnings(action="error", category=UserWarning):
        for block in re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
            exec(block, names)
    return SimpleNamespace(**names)


def assert_steady(ours, options, grid=GRID, noise=0.0):
    means, masses, values = brute_force.steady(options, grid, BETA, noise)
    np.testing.assert_allclose(ours.means[means.index], means, rtol=0.003)
    return means, masses, values


def assert_path(ours, options_at, levels, grid=GRID, noise=0.0):
    """The first of the ``levels`` is the steady state's, and the rest are the path."""
    steady, *periods = map(options_at, levels)
    means, masses, values = assert_steady(ours.origin, steady, grid, noise)
    path, _ = brute_force.sequence(periods, grid, masses, values, BETA, noise)
    response = (ours.means - ours.origin.means).iloc[: len(path)]
    for name in means.index:
        assert_near(response[name], path[name] - means[name], 0.03)


def saving(wage, gross=R):
    return saver_options(GRID, INCOMES, CHAIN, lambda e, a: gross * a + wage * e, u)


def test_the_opening_example(page):
    assert_path(page.steady.transition(40, w=[0.95] * 4), saving, [1] + [0.95] * 4 + [1] * 3)
    assert_near(
        page.matrix[:, :4].sum(axis=1) * -0.05, page.recession["c"] - page.steady.means["c"], 0.1
    )


def test_a_tax(page):
    def cash(e, a):
        return R * a + e - 0.3 * np.maximum((R - 1) * a + e - 0.55, 0)

    def options(vat):
        plain = saver_options(GRID, INCOMES, CHAIN, cash, lambda spent: u(spent / (1 + vat)))
        return [
            o._replace(records={"revenue": R * GRID + INCOMES[o.state] - o.cash}) for o in plain
        ]

    assert_path(page.holiday, options, [0.1, 0, 0, 0.1, 0.1])


def test_a_pension(page):
    def options(age, alive):
        pay, chain = 1 if age < 65 else 0.5, CHAIN if age < 64 else np.eye(2)
        return saver_options(
            GRID, INCOMES, chain, lambda e, a: R * a + pay * e, lambda c: alive * u(c)
        )

    alive = 0.96 ** np.maximum(np.arange(25, 86) - 65, 0)
    periods, born = list(map(options, range(25, 85), alive)), brute_force.newborns([0.5, 0.5], GRID)
    means, _ = brute_force.sequence(periods, GRID, born, alive[-1] * 2 * u(1 + GRID), BETA)
    np.testing.assert_allclose(page.career.means[means.columns], means, atol=0.005)
    np.testing.assert_allclose(page.career.aggregates, np.average(means, 0, alive[:-1]), rtol=0.002)
    assert (page.cut["equivalent"] < 0).all()


def test_perpetual_youth(page):
    options = saving(1)
    values = brute_force.steady(options, GRID, 0.98 * BETA)[2]
    rule = brute_force.step_back(options, GRID, values, 0.98 * BETA, 0.0)
    masses = born = brute_force.newborns([0.5, 0.5], GRID)
    moves = brute_force.moves(options, rule).T
    for _ in range(1000):
        masses = 0.98 * (moves @ masses.ravel()).reshape(born.shape) + 0.02 * born
    means = brute_force.means(options, GRID, rule, masses)
    assert page.youth.means.to_dict() == pytest.approx(means, rel=0.003)


def test_ces_utility(page):
    def utility(c, k):
        return -(0.8 / c + 0.2 / k)

    options, sizes = [], list(enumerate(page.sizes))
    for (i, e), (j, old), (n, new) in product(enumerate(INCOMES), sizes, [(None, None), *sizes]):
        k, cost = (old, 0) if new is None else (new, new - 0.9 * old)
        after = np.kron(CHAIN[i], np.eye(4)[j if new is None else n])
        cash, records = R * GRID + e - cost - 0.1 * k, {"durable": k, "trade": new is not None}
        options.append(Option(4 * i + j, cash, partial(utility, k=k), after, 0, records))
    assert_steady(page.complements, options, noise=0.02)


def test_a_borrowing_limit_that_moves(page):
    grid = brute_force.asset_grid(25, 3000, [-1, -0.8])
    plain = saver_options(grid, INCOMES, CHAIN, lambda e, a: R * a + e, u)
    limits = [-1] + [-0.8] * 6 + [-1] * 2
    assert_path(page.crunch, lambda limit: [o._replace(limit=limit) for o in plain], limits, grid)


def test_a_moving_price(page):
    prices = [1, 1.03, 1.05, 1.05, 1.03, 1, 1]
    grid = brute_force.asset_grid(25, 3000, [-0.75 * 3 * p for p in prices])

    def options(p):
        found = []
        for (i, e), had, has in product(enumerate(INCOMES), (0, 1), (0, 1)):
            cost = 3 * p * (1 - had) + 0.12 if has else 0.1 - 0.94 * 3 * p * had
            after, utility = np.kron(CHAIN[i], [1 - has, has]), lambda c, h=has: u(c) + 0.15 * h
            limit = -0.75 * 3 * p * has
            found.append(
                Option(2 * i + had, R * grid + e - cost, utility, after, limit, {"own": has})
            )
        return found

    assert 0.2 < page.boom.origin.means["own"] < 0.8
    assert_path(page.boom, options, prices, grid, noise=0.05)


def test_breakdowns(page):
    options = []
    for (i, e), old, buy in product(enumerate(INCOMES), range(6), (0, 1)):
        age, then = 1 if buy else old, np.zeros(6)
        lasts = (1 - 0.06 * age) * (age > 0)
        then[[0, min(age + 1, 5)]] = 1 - lasts, lasts
        utility, records = lambda c, age=age: u(c) + 0.3 * (age > 0), {"buy": buy, "cars": age > 0}
        after = np.kron(CHAIN[i], then)
        options.append(Option(6 * i + old, R * GRID + e - buy, utility, after, 0, records))
    assert_steady(page.fleet, options, noise=0.05)


def test_permanent_shocks_against_a_life_in_levels(page):
    """The states are the number of good permanent shocks so far, and the transitory shock."""
    ages, luck, grid = 6, [0.1, 0.9], brute_force.asset_grid(3, 1500)
    chain = np.kron((np.eye(ages + 2) + np.eye(ages + 2, k=1)) / 2, [luck, luck])

    def options(age):
        good = np.arange(ages + 2)
        incomes = np.kron(1.1**good * 0.9 ** (age + 1.0 - good), [0.4, 1.0])
        return saver_options(grid, incomes, chain, lambda e, a: R * a + e, u)

    born = brute_force.newborns(chain[0], grid)
    means, _ = brute_force.sequence(list(map(options, range(ages))), grid, born, 0.0, BETA)
    np.testing.assert_allclose(page.grower.life(page.P, ages, {"a": 0}).means, means, atol=0.001)
    c, assets = page.buffer.means
    assert c == pytest.approx(0.94 + (R - 1) * assets, abs=1e-6)  # the aggregate budget


def test_prices_that_clear_markets(page):
    K, r, w = page.equilibrium.prices
    grid = brute_force.asset_grid(50, 3000)
    options = saver_options(grid, INCOMES, CHAIN, lambda e, a: (1 + r) * a + w * e, u)
    assert brute_force.steady(options, grid, BETA)[0]["assets"] == pytest.approx(K, rel=0.003)
    capital, productivity = page.slump.prices["K"], np.where(np.arange(100) < 4, 0.95, 1)
    last = np.append(K, capital[:-1])
    output = productivity * last**0.3
    np.testing.assert_allclose(page.slump.means["c"] + capital, output + 0.92 * last, atol=1e-5)
    assert page.slump.trials <= 10


def test_checking_a_model(page):
    assert abs(page.leak) < 1e-8
    assert_near(page.linear, page.nonlinear, 0.01)
