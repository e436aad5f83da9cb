"""Any down payment, the edges included; interest from -1% to 8%; depreciation from 1% to 100%;
risk aversion from 0.5 to 10; durable weights from 0.05 to 5; each shock off, tiny or large (up to
0.05, 0.2 and 0.5) on 3 or 5 nodes; and discount factors from 0.8 to within 0.01% of their limit.
A draw that fails the impatience condition is outside the library's domain, though its household
may well have optimal rules.

Checked: Euler errors, which sum over every outcome and so do not use the solver's tables; and a
rerun with a 100 times tighter tolerance, four times the nodes and twice the grid's reach.
"""

from dataclasses import replace

import numpy as np

from durable_goods import buffer_stock
from durable_goods.buffer_stock import Income, Model


def draw(rng):
    sds = [rng.choice([0, 1e-4, *rng.uniform(0, top, 3)]) for top in (0.05, 0.2, 0.5)]
    model = Model(
        down_payment=rng.choice([0, 1, 10 ** rng.uniform(-6, -1), *rng.uniform(size=3)]),
        interest_rate=rng.uniform(-0.01, 0.08),
        depreciation=rng.choice([1, *10 ** rng.uniform(-2, 0, 9)]),
        discount=1e-3,
        risk_aversion=rng.choice([0.5, 1, 2, 10, *np.exp(rng.uniform(np.log(0.5), np.log(10), 3))]),
        durable_weight=0.05 * 100 ** rng.uniform(),
        income=Income(rng.uniform(-0.01, 0.04), *sds, nodes=int(rng.choice([3, 3, 5]))),
    )
    limit = min(1, model.discount / model.patience)
    near_limit = limit * (1 - 10 ** rng.uniform(-4, -2))
    return replace(model, discount=near_limit if rng.random() < 0.3 else rng.uniform(0.8, 1))


def solve(model):
    return buffer_stock.solve(model)


def check(model, solution):
    reach = 2 * solution.nondurable_rule.breaks[-1]
    finer = buffer_stock.solve(model, nodes=4 * solution.nodes, tolerance=1e-11, max_cash=reach)
    finite = np.isfinite(solution.threshold)
    cash = (
        solution.threshold * np.linspace(0.5, 2.5, 500) if finite else np.geomspace(0.5, 100, 500)
    )
    errors = {"Euler error": solution.euler_errors(cash).max()}
    assert errors["Euler error"] < 1e-3, errors
    for good in ("nondurable", "durable"):
        errors[good] = np.abs(getattr(solution, good)(cash) - getattr(finer, good)(cash)).max()
        assert errors[good] < 3e-4, f"{good} moves by {errors[good]}"
    if finite:
        errors["threshold"] = abs(solution.threshold - finer.threshold)
        assert errors["threshold"] < 2e-3, "the threshold moves"
    else:
        assert finer.threshold > solution.max_cash, "a threshold was missed"
    return errors
