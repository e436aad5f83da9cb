"""Prices that clear markets, against a peer, a closed form and the conditions themselves."""

import pickle

import numpy as np
import pytest

from durable_goods import ConvergenceError, GridWarning, InputWarning, plotting
from durable_goods.stages import Arrive, Discount, Economy, Household, Let, Record, Save
from durable_goods.stages.life_jacobians import life_jacobians
from tests.stages import models, references
from tests.stages.test_references import assert_near

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
INCOMES, CHAIN = models.income_chain(3, 0.9, 0.5)
GRID = models.crowded(150, 200)
P = {"beta": 0.94, "rho": 2, "Pi": CHAIN, "alpha": 0.3, "delta": 0.08, "Z": 1.0, "K": 5.0}
FIRMS = Let(
    r=lambda K_lag, Z, alpha, delta: alpha * Z * K_lag ** (alpha - 1) - delta,
    w=lambda K_lag, Z, alpha: (1 - alpha) * Z * K_lag**alpha,
)
SAVER = models.one_asset(INCOMES, GRID)
AIYAGARI = Economy(SAVER, FIRMS, K=lambda assets, K: assets - K)


@pytest.fixture(scope="module")
def aiyagari():
    return AIYAGARI.steady(P)


@pytest.mark.slow
def test_aiyagari_against_sequence_jacobian(aiyagari):
    import sequence_jacobian as sj

    @sj.simple
    def firms(K, Z, alpha, delta):
        r = alpha * Z * K(-1) ** (alpha - 1) - delta
        w = (1 - alpha) * Z * K(-1) ** alpha
        return r, w

    @sj.simple
    def market(A, K):
        gap = A - K
        return gap

    model = sj.create_model([references.peer_block(), firms, market])
    inputs = P | {"a_grid": GRID, "e_grid": INCOMES, "eis": 0.5}
    steady = model.solve_steady_state(inputs, {"K": (3.5, 8.0)}, {"gap": 0.0}, solver="brentq")
    for name, price in aiyagari.prices.items():
        assert price == pytest.approx(steady[name], rel=1e-3)
    fall = -0.1 * 0.8 ** np.arange(120)
    theirs = model.solve_impulse_nonlinear(steady, ["K"], ["gap"], {"Z": fall}, verbose=False)
    path = aiyagari.transition(120, Z=1 + fall)
    for name in "K", "r", "w":
        assert_near(path.prices[name] - aiyagari.prices[name], theirs[name], 0.002)
    assert_near(path.means["c"] - aiyagari.means["c"], theirs["C"], 0.002)
    assert path.trials <= 8


@pytest.mark.parametrize(("guess", "unit"), [(2.0, 1e-9), (40.0, 1e9)])
def test_neither_the_guess_nor_the_units_of_a_condition_matter(aiyagari, guess, unit):
    economy = Economy(SAVER, FIRMS, K=lambda assets, K: unit * (assets - K))
    np.testing.assert_allclose(economy.steady(P | {"K": guess}).prices, aiyagari.prices, rtol=1e-5)


def test_a_large_change_for_good_clears_the_goods_market_too(aiyagari):
    path = aiyagari.transition(120, Z=1.5, beta=0.92)
    capital = path.prices["K"].to_numpy()
    last = np.append(aiyagari.prices["K"], capital[:-1])
    np.testing.assert_allclose(path.means["c"] + capital, 1.5 * last**0.3 + 0.92 * last, atol=1e-5)
    assert capital[-1] == pytest.approx(path.end.prices["K"], rel=0.01)
    assert path.summary().loc["K", "before"] == aiyagari.prices["K"]
    assert all(plotting.plot(result).axes[0].has_data() for result in (aiyagari, path))


def test_an_unknown_can_be_calibrated_beside_a_price():
    conditions = {"K": lambda assets, K: assets - K, "beta": lambda r: r - 0.03}
    found = Economy(SAVER, FIRMS, **conditions).steady(P)
    assert found.prices["r"] == pytest.approx(0.03, abs=1e-7)
    assert SAVER.steady(found.parameters).means["assets"] == pytest.approx(
        (0.3 / 0.11) ** (1 / 0.7)
    )


def test_the_balanced_budget_multiplier_is_one_and_borrowing_raises_it():
    taxes = Let(w=lambda Y, G, B, B_lag, r: Y - (G + (1 + r) * B_lag - B))
    economy = Economy(SAVER, taxes, Y=lambda assets, B: assets - B)
    steady = economy.steady(P | {"r": 0.01, "G": 0.2, "B": 1.0, "Y": 1.0})
    extra = 0.05 * 0.7 ** np.arange(50)
    balanced = steady.transition(50, G=0.2 + extra).prices["Y"] - steady.prices["Y"]
    np.testing.assert_allclose(balanced, extra, atol=1e-5)
    borrowed = steady.transition(50, G=0.2 + extra, B=1 + extra).prices["Y"] - steady.prices["Y"]
    assert borrowed[0] > balanced[0] + 1e-3


def two_ages(cash):
    return Household(
        Arrive(a=models.crowded(3, 300, 0.01)),
        Save("a", cash=cash, utility=lambda c: np.log(c)),
        Record(assets="a"),
        Discount("beta"),
    )


def test_diamonds_economy_against_its_closed_form():
    """The young save β / (1 + β) of the wage, and are half of all households."""
    household = two_ages(lambda a, r, w, works: (1 + r) * a + w * works)
    economy = Economy(household, FIRMS, K=lambda assets, K: 2 * assets - K)
    steady = economy.life(P | {"K": 0.1, "delta": 1.0}, 2, {"a": 0}, works=[1, 0])
    saved, productivity = 0.7 * 0.94 / 1.94, [1.3, 0.8, 1.1] + [1.0] * 12
    capital = [saved ** (1 / 0.7)]
    for level in productivity:
        capital.append(saved * level * capital[-1] ** 0.3)
    assert steady.prices["K"] == pytest.approx(capital[0], rel=1e-3)
    path = steady.transition(15, Z=productivity[:3])
    np.testing.assert_allclose(path.prices["K"], capital[1:], rtol=1e-3)


def test_an_equilibrium_made_of_lambdas_can_be_sent_to_another_process():
    household = two_ages(lambda a, r, w: (1 + r) * a + w)
    economy = Economy(household, FIRMS, K=lambda assets, K: assets - K)
    steady = economy.life(P | {"K": 0.3}, 2, {"a": 0}, lambda a: np.log(0.1 + a))
    paths = [each.transition(12, Z=1.1) for each in (steady, pickle.loads(pickle.dumps(steady)))]
    assert paths[0].prices.equals(pickle.loads(pickle.dumps(paths[1])).prices)


def test_a_tree_is_priced_by_what_the_young_save():
    """A household that reads a lead and a lag, and a condition that reads both."""
    household = two_ages(
        lambda a, y, works, price_lag, price, fruit: (price + fruit) / price_lag * a + y * works
    )
    returns = Let(r=lambda price_lead, price, fruit_lead: (price_lead + fruit_lead) / price - 1)
    growth = Let(growth=lambda assets, assets_lag: assets / assets_lag)
    economy = Economy(household, returns, growth, price=lambda assets, price: 2 * assets - price)
    p = {"beta": 0.9, "y": 1.0, "fruit": 0.1, "price": 1.0}
    path = economy.life(p, 2, {"a": 0}, works=[1, 0]).transition(4, y=[1.2, 0.9], fruit=0.2)
    price = 0.9 / 1.9 * np.array([1, 1.2, 0.9, 1, 1, 1])
    np.testing.assert_allclose(path.prices["price"], price[1:-1], rtol=1e-3)
    np.testing.assert_allclose(path.prices["r"], (price[2:] + 0.2) / price[1:-1] - 1, atol=2e-3)
    np.testing.assert_allclose(path.prices["growth"], price[1:-1] / price[:-2], rtol=1e-3)


EARNINGS = [0.7, 1.0, 1.3, 1.4, 1.0, 0.6]
HOUSING = models.rent_or_own(models.crowded(12, 60))


def test_the_jacobians_of_a_life_are_the_derivatives_of_its_transitions():
    start, p = {"e": [1, 1], "h": 0, "q": 0}, models.TENURE
    life = HOUSING.life(p, 6, start, models.estate, population=[6, 5, 5, 4, 3, 2], y=EARNINGS)
    for horizon, date in (9, 0), (9, 3), (4, 2):
        matrices = life_jacobians(life, horizon, ["price", "r"], ["owner", "c"])
        for name in "price", "r":
            path = [p[name]] * date + [p[name] + 1e-6]
            slopes = (life.transition(horizon, **{name: path}).means - life.aggregates) / 1e-6
            for output in "owner", "c":
                assert_near(matrices[output, name][:, date], slopes[output], 1e-3)


def test_house_prices_with_a_rent_that_looks_ahead_and_a_stock_that_looks_back():
    def built(housing, housing_lag, price):
        return housing - 0.7 * housing_lag - 0.3 * 0.8 * price**1.5

    def user_cost(price, price_lead, r):
        return 1.07 * price - price_lead / (1 + r)

    economy = Economy(HOUSING, Let(rent=user_cost), price=built)
    start = {"e": [1, 1], "h": 0, "q": 0}
    steady = economy.life(models.TENURE, 6, start, models.estate, y=EARNINGS)
    path = steady.transition(20, theta=0.23)
    price, housing = path.prices["price"].to_numpy(), path.means["housing"].to_numpy()
    assert price[0] < steady.prices["price"] - 0.002 and path.trials <= 12
    rent = user_cost(price, np.append(price[1:], path.end.prices["price"]), 0.03)
    again = steady.households.transition(20, path.end.households, price=price, rent=rent)
    np.testing.assert_allclose(again.means["housing"], housing, atol=1e-12)
    earlier = np.append(steady.means["housing"], housing[:-1])
    np.testing.assert_allclose(built(housing, earlier, price), 0, atol=1e-5)


def test_a_short_horizon_gets_one_warning(aiyagari):
    with pytest.warns(InputWarning, match="horizon may be too short.* 8 periods") as caught:
        aiyagari.transition(8, Z=[0.9])
    assert len(caught) == 1


def test_only_the_prices_that_clear_give_their_warnings():
    economy = Economy(
        models.one_asset(INCOMES, GRID[GRID < 20]), FIRMS, K=lambda assets, K: assets - K
    )
    with pytest.warns(GridWarning, match="top of the grid") as caught:
        economy.steady(P)
    assert len(caught) == 1


def test_markets_that_cannot_clear_say_what_to_try(aiyagari):
    small = models.one_asset(INCOMES, models.crowded(60, 30))
    with pytest.raises(ConvergenceError, match="nearest were r=.*plot supply and demand"):
        Economy(small, r=lambda assets: assets + 1).steady(P | {"r": 0.02, "w": 1})
    with pytest.raises(ConvergenceError, match="at the first guess, K=0.2, .*no steady state"):
        AIYAGARI.steady(P | {"K": 0.2})
    with pytest.raises(ConvergenceError, match="does not move with any unknown"):
        Economy(small, r=lambda assets: assets - 1).steady(P | {"r": -0.95, "w": 1})
    late = Economy(small, FIRMS, K=lambda assets_lag, K_lag: assets_lag - K_lag).steady(P)
    with pytest.raises(ConvergenceError, match="do not pin down"):
        late.transition(5, Z=[1.01])
    with pytest.raises(ConvergenceError, match="could not start.*no feasible choice"):
        aiyagari.transition(5, Z=[-1.0])


@pytest.mark.parametrize(
    ("definitions", "conditions", "message"),
    [
        (FIRMS, {"K": lambda asets, K: asets - K}, "Did you mean 'assets'"),
        (FIRMS, {"k": lambda assets, k: assets - k}, "unknown k needs a first guess"),
        (FIRMS, {"r": lambda assets: assets}, "sets r twice"),
        (FIRMS, {}, "needs an unknown"),
        (FIRMS, {"K": lambda K: np.log(-K)}, "must give one finite number, but is nan at K=5"),
        (FIRMS, {"K": lambda K, assets: assets < K}, "must give one finite number"),
        (Let(r=lambda assets: 1 / assets, w=1), {"K": "K"}, "reads r, which depends on its own"),
        (Let(r=lambda r_lag: r_lag, w=1), {"K": "K"}, "make it an unknown"),
        (Let(r=0.01, w=1), {"K": "assets"}, "no formula reads the unknown K"),
        (Record(x=1), {"K": "K"}, "only Let"),
    ],
)
def test_slips_in_an_economy_are_named(definitions, conditions, message):
    with pytest.raises(ValueError, match=message):
        Economy(SAVER, definitions, **conditions).steady(P)


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ({"r": [0.01]}, "the Economy sets"),
        ({"z": [1]}, "Did you mean 'Z'"),
        ({"Z": [1] * 9}, "9 val"),
    ],
)
def test_slips_in_a_path_are_named(aiyagari, paths, message):
    with pytest.raises(ValueError, match=message):
        aiyagari.transition(5, **paths)
