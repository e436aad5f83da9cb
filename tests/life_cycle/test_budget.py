"""An edit to the budget reaches everything, so it equals the same change made by parameters."""

import numpy as np
import pytest

from durable_goods.life_cycle import Collateral, NoDefault, budget, follow, solve_households
from tests.edited import run_edited
from tests.life_cycle.economies import small


def reported(rate, transfer, **changes):
    """From the solver, the limit, the grid, the distribution, the estates and the simulator."""
    numbers = []
    for constraint in (NoDefault(), Collateral(0.8)):
        model = small(constraint=constraint, **changes)
        economy = solve_households(model, rate, transfer, nodes=20)
        numbers += [
            economy.value_of_saving(21).astype(float),
            economy.borrowing_limit(21, [0.2, 1]),
            economy.default_values(21),
            economy.profiles.drop(columns="income"),
            [economy.bequests, economy.participation],
            economy.quantiles(),
            follow(economy, [0, 1, 0, 1, 1]).drop(columns="income"),
        ]
    return np.concatenate([np.ravel(each) for each in numbers]).tolist()


def test_taxes_and_faster_wear_reach_every_result(tmp_path):
    edits = {
        "return income + (1 + p.interest_rate) * saving": (
            "return 0.8 * income + (1 + p.interest_rate / 2) * saving"
        ),
        "rent = p.interest_rate * durable": "rent = p.interest_rate / 2 * durable",
        "return p.depreciation * durable": "return 1.5 * p.depreciation * durable",
    }
    program = "from tests.life_cycle.test_budget import reported; result = reported(0.1, 0.05)"
    edited = run_edited(tmp_path, "life_cycle/budget.py", edits, program)
    efficiency = small().efficiency * 0.8 * small().wage(0.1) / small().wage(0.05)
    expected = reported(0.05, 0.04, efficiency=efficiency, durable_depreciation=0.375)
    assert edited == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_a_budget_that_the_method_cannot_solve_is_refused(monkeypatch):
    cash = budget.cash
    monkeypatch.setattr(budget, "cash", lambda p, y, s, d: cash(p, y, s, d) - 0.1 * max(-s, 0))
    with pytest.raises(ValueError, match="straight line"):
        solve_households(small())
