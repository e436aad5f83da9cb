"""Households of four shapes, on a reader's ordinary grids, against solutions without the toolkit.

All but the last have risk aversion from 0.5 to 5, interest from -1% to 6%, and 2 or 3 income states
with a persistence up to 0.95 and a log standard deviation from 0.1 to 0.7.

- A saver, with β(1 + r) from 0.85 to 0.99, a borrowing limit, a tax above an allowance, a dearer
  rate on debt, and power, CARA or two-term utility: the steady state on 300 nodes.
- A driver whose car breaks down, with noise from 0.02 to 0.3: the steady state on 300 nodes, and
  the path after a sale.
- A renter or owner of one or two sizes of house, who lives for 3 to 8 ages, with noise from 0.01 to
  0.2 and a down payment and price that move with age: the life on 300 nodes.
- Iskhakov and others' worker, who lives for 3 to 20 ages: the rules on 1,000 nodes.

The first three are checked against a search over 1,500 levels of assets, or, if the two disagree,
over 12,000. Every mean must be within 0.5% of itself plus 0.5% of mean income, and the response of
purchases within 3% of its peak plus one household in 100,000, since in some draws nobody buys. The
worker is checked against the closed form: values within 0.002, and consumption within 0.1% on
average.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from durable_goods.stages import Arrive, Discount, Household, Record, Save, Shock
from tests.stages import brute_force, models, references
from tests.stages.households import crra

TOP, NODES = 150, 300


class Problem(NamedTuple):
    shape: str
    incomes: np.ndarray
    p: dict
    by_age: dict


def draw(rng):
    def in_logs(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    shape, uniform = rng.choice(["saver", "driver", "owner", "worker"]), rng.uniform
    incomes, chain = models.income_chain(
        int(rng.integers(2, 4)), uniform(0, 0.95), uniform(0.1, 0.7)
    )
    r, rho, by_age = uniform(-0.01, 0.06), rng.choice([1, 2, in_logs(0.5, 5), in_logs(0.5, 5)]), {}
    p = {"r": r, "rho": rho, "beta": (1 - in_logs(0.01, 0.15)) / (1 + r), "Pi": chain, "y": 1.0}
    if shape == "saver":
        p |= {"limit": rng.choice([0, uniform(0, 3)]) * incomes[0], "spread": uniform(0, 0.08)}
        p |= {"rate": uniform(0, 0.4), "allowance": uniform(0.3, 1.5)}
        p |= {"taste": str(rng.choice(["power", "cara", "two terms"]))}
    elif shape == "driver":
        p |= {"price": in_logs(0.3, 2), "resale": uniform(0.2, 0.9), "breaks": uniform(0.03, 0.4)}
        p |= {"joy": p["price"] * p["breaks"] * in_logs(0.7, 3), "noise": in_logs(0.02, 0.3)}
    elif shape == "owner":
        ages = int(rng.integers(3, 9))
        p |= {
            "chi": uniform(0, 0.1),
            "upkeep": uniform(0.02, 0.1),
            "rent": uniform(0, 0.3) * incomes[0],
        }
        p |= {"noise": in_logs(0.01, 0.2), "legacy": uniform(0.5, 3), "price": 1.0}
        p |= {"houses": np.sort(uniform(1, 3, rng.integers(1, 3))), "beta": uniform(0.85, 1.02)}
        by_age = {"y": uniform(0.6, 1.5, ages), "theta": uniform(0.2, 0.5, ages)}
        by_age |= {"price": np.append(uniform(0.9, 1.1, ages - 1), 1.0)}
    else:
        p = {
            "beta": uniform(0.85, 1),
            "R": 1 + r,
            "wage": uniform(5, 30),
            "effort": in_logs(0.1, 2),
        }
        by_age = {"ages": int(rng.integers(3, 21))}
    return Problem(str(shape), incomes, p, by_age)


def saver_cash(e, a, r, spread, rate, allowance):
    income = e + r * a + spread * np.minimum(a, 0)
    return a + income - rate * np.maximum(income - allowance, 0)


def saver_utility(c, rho, taste):
    if taste == "cara":
        return -np.exp(-rho * c / 2)
    return crra(c, rho) + (np.sqrt(c) if taste == "two terms" else 0)


def solve(problem):
    shape, incomes, p, by_age = problem
    grid = models.crowded(TOP, NODES)
    if shape == "saver":
        return Household(
            Arrive(e=incomes, a=grid - p["limit"]),
            Save("a", cash=saver_cash, utility=saver_utility),
            Record(assets="a"),
            Discount("beta"),
            Shock("e", "Pi"),
        ).steady(p)
    if shape == "driver":
        return models.car(grid, incomes).steady(p).transition(2, price=[0.9 * p["price"]])
    if shape == "owner":
        return models.tenure_life(
            models.rent_or_own(grid, p["houses"], incomes), p, incomes, **by_age
        )
    worker = models.retirement(models.crowded(1500, 1000, 5))
    return worker.life(p, by_age["ages"], {"worked": 1, "a": 10})


def gap(ours, theirs):
    """The largest error in a mean, relative to the mean's size plus mean income."""
    return np.max(np.asarray(abs(ours[theirs.keys()] - theirs) / (1 + abs(theirs))))


def searched(problem, result, nodes):
    shape, incomes, p, by_age = problem
    if shape == "owner":
        theirs = references.rent_or_own_life(p["houses"], incomes, p, 25, nodes, **by_age)
        return {"owner's means": gap(result.means, theirs)}
    if shape == "saver":
        grid = brute_force.asset_grid(TOP, nodes, [-p["limit"]])
        cash = partial(saver_cash, **{n: p[n] for n in ("r", "spread", "rate", "allowance")})
        utility = partial(saver_utility, rho=p["rho"], taste=p["taste"])
        options = references.saver_options(grid, incomes, p["Pi"], cash, utility)
        return {"saver's means": gap(result.means, brute_force.steady(options, grid, p["beta"])[0])}
    grid = brute_force.asset_grid(TOP, nodes)
    sale, usual = (
        references.car_options(grid, incomes, p | {"price": x * p["price"]}) for x in (0.9, 1)
    )
    means, masses, values = brute_force.steady(usual, grid, p["beta"], p["noise"])
    path, _ = brute_force.sequence([sale, usual], grid, masses, values, p["beta"], p["noise"])
    ours, theirs = result.means["buy"] - result.origin.means["buy"], path["buy"] - means["buy"]
    response = abs(ours - theirs).max() / (abs(theirs).max() + 1e-5)
    return {"driver's means": gap(result.origin.means, means), "driver's response": response}


def check(problem, result):
    if problem.shape == "worker":
        p, rules = problem.p, result.rules(0).query("worked == 1 and a < 400")
        cash = p["R"] * rules["a"].to_numpy() + p["wage"]
        c, _, value = references.retirement(cash, problem.by_age["ages"], **p)
        errors = {"worker's value": abs(rules["value"] - value).max()}
        errors["worker's consumption"] = abs(rules["c"] / c - 1).mean()
        assert errors["worker's value"] < 0.002 and errors["worker's consumption"] < 0.001, errors
        return errors
    for nodes in 1500, 12_000:
        errors = searched(problem, result, nodes)
        if all(error < (0.03 if "response" in name else 0.005) for name, error in errors.items()):
            return errors
    raise AssertionError(errors)
