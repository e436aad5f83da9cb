"""An edit to a law reaches every method, so it equals the same change made by parameters."""

import numpy as np
import pytest

from durable_goods.relaxation import Model, laws, simulate, solve, solve_rational
from tests.edited import run_edited

SPENDING = ["expenditure", "consumption", "assets"]


def reported(scale, habit, depreciation, persistence, interest_rate):
    """From Newton's method, the method in reserve, the extended path and time iteration."""
    shared = {"discount": 0.9, "interest_rate": interest_rate, "mean_income": scale}
    model, shocks = Model(habit, depreciation, persistence, **shared), scale * np.r_[0.2, -0.1, 0.1]
    rule = solve_rational(
        Model(habit, 1, persistence, **shared),
        0.05 * scale,
        asset_nodes=6,
        expenditure_nodes=3,
        income_nodes=5,
        tolerance=1e-3,
    )
    path = rule.simulate(shocks / 2)
    numbers = [
        solve(model, 0.2 * scale, horizon=20)[SPENDING],
        simulate(model, shocks)[SPENDING],
        path[SPENDING],
        rule.euler_errors(path),
        rule.summary()["saving at mean income"],
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("durable_goods.relaxation.extended_path._NEWTON_STEPS", 1)
        numbers.append(simulate(model, shocks[:1])[SPENDING])
    with pytest.raises(ValueError, match="cannot be financed") as refusal:
        solve(model, -0.9 * scale)
    return np.concatenate([np.ravel(each) for each in numbers]).tolist(), str(refusal.value)


def test_an_edit_to_each_law_reaches_every_result(tmp_path):
    edits = {
        "(1 + m.interest_rate) * last_assets + income": (
            "(1 + m.interest_rate / 2) * last_assets + 0.8 * income"
        ),
        "(1 - m.depreciation) * last_spending": "(1 - m.depreciation) / 2 * last_spending",
        "m.habit * last_consumed) / (1 - m.habit)": "2 * m.habit * last_consumed) / 0.6",
        "m.persistence * (last_income": "m.persistence / 2 * (last_income",
    }
    program = "from tests.relaxation.test_laws import *; result = reported(1, 0.2, 0.5, 0.6, 0.1)"
    numbers, refusal = run_edited(tmp_path, "relaxation/laws.py", edits, program)
    expected = reported(0.8, 0.4, 0.75, 0.3, 0.05)
    assert numbers == pytest.approx(expected[0], abs=1e-8) and refusal == expected[1]


def test_a_law_that_the_methods_cannot_solve_is_refused():
    with pytest.raises(ValueError, match="straight line"):
        laws.slopes(lambda model, assets, income: assets + income**0.9, Model())
