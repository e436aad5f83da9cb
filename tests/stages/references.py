"""What the households of ``models.py`` should do, worked out without the toolkit."""

from functools import partial
from itertools import product

import numpy as np

from tests.stages import brute_force
from tests.stages.brute_force import Option
from tests.stages.models import crra, housing_utility


def retirement(cash, left, beta, R, wage, effort):
    """Consumption, years of work to come and value, for a worker with ``left`` periods to live.

    This is the model of Iskhakov, Jørgensen, Rust and Schjerning (2017). Fix the years of work, k.
    With log utility, spending in present value falls by β a period until assets next run out. If
    they run out in period j, c = (cash + the present value of wages up to j) / (1 + ... + β^j).
    Borrowing is forbidden at every j, so c is the least of these. The best k is then picked.
    """
    plans = []
    for years in range(left):
        wages = wage * (np.arange(1, left + 1) <= years)  # each is paid a period after the work
        m, value, eaten = np.asarray(cash, float), 0.0, []
        for t in range(left):
            ahead = np.arange(left - t)
            earned = np.append(0.0, wages[t : left - 1]) / R**ahead
            c = ((m[:, None] + earned.cumsum()) / (beta**ahead).cumsum()).min(axis=1)
            value = value + beta**t * (np.log(c) - effort * (t < years))
            m = R * (m - c) + wages[t]
            eaten.append(c)
        plans.append((eaten[0], value))
    eaten, values = np.swapaxes(plans, 0, 1)
    years = values.argmax(axis=0)
    return eaten[years, np.arange(years.size)], years, values.max(axis=0)


def rent_or_own_options(grid, houses, incomes, p):
    """A period of ``models.rent_or_own``, in assets. States are (income, house) pairs."""
    sizes, options = [0.0, *houses], []
    for (i, e), (j, old), (k, new) in product(*map(enumerate, (incomes, sizes, sizes))):
        after = np.kron(np.asarray(p["Pi"])[i], np.eye(len(sizes))[k])
        cash = p["y"] * e + (1 + p["r"]) * grid
        if new != old:
            cash = cash + p["price"] * ((1 - p["chi"]) * old - new)
        cash = cash - (p["upkeep"] * new if new else p["rent"])
        utility = partial(housing_utility, s=new or 1.0, rho=p["rho"])
        limit = -(1 - p["theta"]) * p["price"] * new
        records = {"owner": float(new > 0), "housing": new}
        options.append(Option(i * len(sizes) + j, cash, utility, after, limit, records))
    return options


def rent_or_own_life(houses, incomes, p, top, nodes=2000, **by_age):
    """Means by age. The dead leave their net worth, valued at ``legacy`` * ln(1 + it)."""
    ages = [p | dict(zip(by_age, row, strict=True)) for row in zip(*by_age.values(), strict=True)]
    limits = {-(1 - age["theta"]) * age["price"] * h for age in ages for h in houses}
    grid = brute_force.asset_grid(top, nodes, limits)
    sizes = np.tile([0.0, *houses], len(incomes))
    estate = grid + (1 - p["chi"]) * p["price"] * sizes[:, None]
    last = np.where(estate > -1, p["legacy"] * np.log(np.maximum(1 + estate, 1e-300)), -1e30)
    born = brute_force.newborns((sizes == 0) / len(incomes), grid)
    periods = [rent_or_own_options(grid, houses, incomes, age) for age in ages]
    return brute_force.sequence(periods, grid, born, last, p["beta"], p["noise"])[0]


def saver_options(grid, incomes, chain, cash, utility):
    """A period with one asset. ``cash`` is a function of income and assets."""
    chain = np.asarray(chain)
    return [Option(i, cash(e, grid), utility, chain[i], grid[0]) for i, e in enumerate(incomes)]


def car_options(grid, incomes, p):
    """A period of ``models.car``. States are (income, has a car) pairs."""
    options = []
    for (i, e), (had, has) in product(enumerate(incomes), [(0, 0), (0, 1), (1, 1), (1, 0)]):
        trade = p["price"] * (has > had) - p["resale"] * p["price"] * (had > has)
        lasts = has * (1 - p["breaks"])
        after = np.kron(np.asarray(p["Pi"])[i], [1 - lasts, lasts])
        cash = p["y"] * e + (1 + p["r"]) * grid - trade

        def utility(c, has=has):
            return crra(c, p["rho"]) + p["joy"] * has

        records = {"cars": has, "buy": float(has > had)}
        options.append(Option(2 * i + had, cash, utility, after, 0.0, records))
    return options


def peer_inputs(grid, incomes, p):
    """The one-asset household's parameters, as ``sequence-jacobian``'s block takes them."""
    same = {name: p[name] for name in ("Pi", "r", "beta", "w")}
    return same | {"a_grid": grid, "e_grid": incomes, "eis": 1 / p["rho"]}


def peer_block():
    from sequence_jacobian.hetblocks import hh_sim

    return hh_sim.hh.add_hetinputs([hh_sim.income])
