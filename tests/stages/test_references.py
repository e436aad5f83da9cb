"""The toolkit against a peer's hand-written block, a closed form and brute force."""

import numpy as np
import pytest

from tests.stages import brute_force, models, references

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def assert_near(ours, theirs, share):
    """Within a share of the largest entry."""
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=share * np.abs(theirs).max())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chain", "p"),
    [
        ((5, 0.975, 0.7), {"beta": 0.98, "rho": 1, "r": 0.0025, "w": 1.0}),
        ((3, 0.6, 0.4), {"beta": 0.9, "rho": 4, "r": 0.05, "w": 2.0}),
        ((2, 0.8, 0.6), {"beta": 0.99, "rho": 0.5, "r": -0.01, "w": 0.7}),
    ],
)
def test_one_asset_against_sequence_jacobian(chain, p):
    incomes, matrix = models.income_chain(*chain)
    grid, p, block = models.crowded(200, 500), p | {"Pi": matrix}, references.peer_block()
    ours = models.one_asset(incomes, grid).steady(p)
    theirs = block.steady_state(references.peer_inputs(grid, incomes, p))
    inputs, rise = ["r", "w", "beta"], 0.01 * 0.7 ** np.arange(30)
    our_matrices, their_matrices = ours.jacobians(30, inputs), block.jacobian(theirs, inputs, T=30)
    our_path = ours.transition(30, r=p["r"] + rise, w=p["w"] * (1 - 10 * rise)).means - ours.means
    their_path = block.impulse_nonlinear(theirs, {"r": rise, "w": -10 * p["w"] * rise})
    for name, peer in ("c", "C"), ("assets", "A"):
        assert ours.means[name] == pytest.approx(theirs[peer], rel=1e-3)
        assert_near(our_path[name], their_path[peer], 0.003)
        for each in inputs:
            assert_near(our_matrices[name, each], their_matrices[peer][each], 0.01)


@pytest.mark.parametrize(
    "p",
    [
        {"beta": 0.98, "R": 1.0, "wage": 20.0, "effort": 1.0},
        {"beta": 0.9, "R": 1.04, "wage": 10.0, "effort": 0.5},  # the borrowing limit binds
    ],
)
def test_retirement_against_its_closed_form(p):
    life = models.retirement(models.crowded(600, 2000, 5)).life(p, 20, {"worked": 1, "a": 10})
    for age in 0, 10, 18:
        rules = life.rules(age).query("worked == 1 and a < 400")
        cash = p["R"] * rules["a"].to_numpy() + p["wage"]
        c, years, value = references.retirement(cash, 20 - age, **p)
        assert np.ptp(years) > 0 and np.array_equal(rules["work"], years > 0)
        np.testing.assert_allclose(rules["value"], value, atol=1e-3)
        # Consumption jumps wherever the year of retirement does, and a node may fall either side.
        errors = np.abs(rules["c"] / c - 1)
        assert errors.mean() < 1e-4 and (errors > 1e-3).mean() < 0.01


def test_the_brute_force_search_skips_nothing():
    rng = np.random.default_rng(0)
    grid, cash = np.sort(rng.uniform(0, 5, 300)), rng.uniform(0.5, 8, 77)
    later, left = np.sqrt(grid) + rng.normal(0, 0.05, 300), cash[:, None] - grid
    every = np.where(left > 0, np.log(np.abs(left)) + later, -np.inf)
    best, nodes = brute_force.best_nodes(cash, grid, later, np.log)
    assert np.array_equal(nodes, every.argmax(axis=1)) and np.allclose(best, every.max(axis=1))


@pytest.mark.parametrize(
    ("changes", "by_age"),
    [
        ({}, {}),
        ({"rho": 1, "noise": 0.0, "chi": 0.1, "beta": 0.97, "rent": 0.05}, {}),
        ({"rho": 4, "upkeep": 0.14}, {"theta": [0.2] * 4 + [0.35] * 6}),
    ],
)
def test_renting_or_owning_against_brute_force(changes, by_age):
    p, by_age = models.TENURE | changes, by_age | {"y": [*np.linspace(0.7, 1.4, 8), 0.6, 0.6]}
    theirs = references.rent_or_own_life(models.HOUSES, models.INCOMES, p, 10, 4000, **by_age)
    assert np.ptp(theirs["owner"]) > 0.3
    ours = models.tenure_life(models.rent_or_own(models.crowded(12, 400)), p, **by_age)
    np.testing.assert_allclose(ours.means[theirs.columns], theirs, atol=0.004)


def test_a_car_that_breaks_down_against_brute_force_in_a_steady_state_and_after_a_sale():
    p, grid, prices = models.CAR, brute_force.asset_grid(12, 4000), [1.0, 0.9, 0.9] + [1.0] * 5
    periods = [references.car_options(grid, models.INCOMES, p | {"price": x}) for x in prices]
    means, masses, values = brute_force.steady(periods[0], grid, p["beta"], p["noise"])
    path, _ = brute_force.sequence(periods, grid, masses, values, p["beta"], p["noise"])
    ours = models.car(models.crowded(12, 200)).steady(p)
    np.testing.assert_allclose(ours.means[means.index], means, rtol=1e-3)
    response = ours.transition(8, price=prices).means - ours.means
    for name in means.index:
        assert_near(response[name], path[name] - means[name], 0.01)
