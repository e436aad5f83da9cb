"""Economies of 3 to 12 ages, with or without retirement and mortality; 1 to 4 productivity states
with no, tiny or large risk (a log standard deviation up to 0.8); discount factors from 0.7 to 1.05;
risk aversion from 0.5 to 10; CES exponents from -2 to 0.7; durable floors from 1e-6 to 1; with or
without durables; depreciation up to 100%; and the no-default limit or any loan-to-value ratio.

Checked: all three markets, of which the solver clears two; the borrowing limit and the Euler
equation of simulated households, at the limit or not; and a rerun with a 100 times tighter
tolerance, twice the nodes and twice the grid's reach.

In that rerun, the share of the population that is constrained and its participation may move by
0.01. A quartile of net worth must be within 2% of output of the rerun's quantiles at levels 0.02
to either side, since short lives leave gaps in the distribution.
"""

import numpy as np

from durable_goods import life_cycle
from tests.life_cycle.economies import euler_gaps, random_model

QUARTILES = np.array([0.25, 0.5, 0.75])
draw = random_model
solve = life_cycle.solve


def check(model, economy):
    gap = economy.residuals().abs().max()
    assert gap < 1e-6, f"markets miss by {gap}"
    # Nobody would rather save more, and those well inside their limit would not rather save less.
    gaps, free = euler_gaps(economy, agents=5)
    assert gaps.clip(min=0).mean() < 2e-3, f"households save too little by {gaps.max()}"
    assert abs(gaps[free]).sum() <= 2e-3 * free.sum(), f"Euler errors of {abs(gaps[free]).mean()}"
    finer = solve(model, nodes=2 * economy.nodes, reach=2 * economy.reach, tolerance=1e-10)
    moved = (finer.aggregates() - economy.aggregates()).abs()
    assert moved["r"] < 2e-4, f"r moves by {moved['r']} from {economy.interest_rate}"
    assert moved[["K/Y", "Kd/Y"]].max() < 4e-3, f"the ratios move by {moved[['K/Y', 'Kd/Y']].max()}"
    errors = {"r": moved["r"], "K/Y, Kd/Y": moved[["K/Y", "Kd/Y"]].max()}
    for name, share in (("constrained", constrained), ("participation", lambda e: e.participation)):
        errors[name] = abs(share(economy) - share(finer))
        assert errors[name] < 0.01, f"{name} moves by {errors[name]}"
    quartiles = economy.quantiles(levels=QUARTILES).to_numpy()
    low, high = (finer.quantiles(levels=QUARTILES + gap).to_numpy() for gap in (-0.02, 0.02))
    errors["quartiles"] = np.max([low - quartiles, quartiles - high, 0 * low]) / economy.output
    assert errors["quartiles"] < 0.02, f"a quartile moves by {errors['quartiles']} of output"
    return errors


def constrained(economy):
    return economy.model.population @ economy.profiles["constrained"]
