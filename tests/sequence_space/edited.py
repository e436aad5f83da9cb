"""Edit one budget at a time, and check that everything follows. Run it with NUMBA_DISABLE_JIT=1.

Each edit amounts to a change of parameter or of units, so the unedited library knows the answer.
"""

import warnings
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from durable_goods import GridWarning
from durable_goods.sequence_space import (
    Model,
    budget,
    grids,
    jacobians,
    solve,
    spending_shares,
    transition,
)

TINY = Model(0.8, 1, 0.5, 0.3, 0.1, 0.3, 0.3, 0.2, 0.6, 0.01, 0.5, 0.5, 2)
BOUNDS = {"max_equity": 3, "min_durable": 0.2, "max_durable": 2}
GOODS = ["nondurable", "durable_spending"]


@contextmanager
def edited(function, formula):
    """As an edit to its source would, this reaches every name for the function."""
    usual, function.__code__ = function.__code__, formula.__code__
    try:
        yield
    finally:
        function.__code__ = usual


def solved(model, unit=1):
    bounds = {name: unit * bound for name, bound in BOUNDS.items()}
    return solve(model, nodes=8, splits=1, tolerance=1e-8, **bounds)


def results(model, unit=1):
    """A little from each part of the package, with goods counted in this unit."""
    solution = solved(model, unit)
    summary, rules = solution.summary(), solution.rules()
    path = transition(solution, 2, income=[0, -0.1], subsidy=0.01, rate=0.01)
    J = jacobians(solution, 2, ["transfer"], GOODS + ["durable", "assets"])
    with pytest.raises(ValueError, match="no feasible choice") as refusal:
        transition(solution, 1, subsidy=0.75)
    first = grids.first_settings(model, 8)
    return {
        "means": summary.iloc[:5] / unit,
        "shares": summary[["frequency", "share at the limit"]],
        "rules": rules.drop(columns=["income_state", "income", "share", "hazard"]) / unit,
        "path": path.drop(columns="frequency") / unit,
        "Jacobians": [J[output, "transfer"] / unit for output in J.outputs],
        "spending": spending_shares(solution, 0.1, quarters=2, by="equity")[GOODS] / unit,
        "bounds": np.array([first.min_durable, first.max_durable]) / unit,
        "limits": [model.largest_subsidy, model.user_cost, model.patience],
        "refusal": float(str(refusal.value).split("at most ")[1].split(",")[0]),
    }


def assert_same(found, expected):
    for name in expected:
        ours, theirs = (np.array(each[name], dtype=float) for each in (found, expected))
        np.testing.assert_allclose(ours, theirs, atol=1e-5, err_msg=name)


def a_tax_on_income_scales_everything():
    """With log utility, and a stock that halves each quarter, a tax of half moves it one node."""
    model = replace(TINY, depreciation=0.5, down_payment=0.8)
    with edited(budget.earnings, lambda terms, luck: 0.5 * (terms.income * luck + terms.transfer)):
        taxed = results(model, unit=0.5)
    assert_same(taxed, results(model))


def each_law_acts_as_its_parameter_does():
    other = replace(TINY, depreciation=0.37, cost=0.15, down_payment=0.7, interest_rate=0.03)
    with (
        edited(budget.depreciated, lambda terms, stock: (0.93 - terms.depreciation) * stock),
        edited(budget.resale, lambda terms, stock: 0.85 * 0.63 * stock),
        edited(budget.loan, lambda down_payment, stock: (0.9 - down_payment) * stock),
        edited(budget.gross_return, lambda terms: 1.02 + terms.last_rate),
    ):
        found = results(TINY)
    assert_same(found, results(other))


def a_fee_on_buyers_deters_them_and_is_paid():
    usual = solved(TINY).means
    with edited(
        budget.buyer_cash,
        lambda t, luck, size, x: t.income * luck + t.transfer + x - t.down_payment * size - 0.1,
    ):
        solution = solved(TINY)
        means, J = solution.means, jacobians(solution, 2, ["transfer"]).summary()["transfer"]
    assert means["frequency"] < usual["frequency"] - 0.03
    spent = means[GOODS].sum() + 0.1 * means["frequency"]
    assert spent == pytest.approx(1 + TINY.interest_rate * means["assets"], abs=1e-6)
    assert J[[*GOODS, "assets"]].sum() + 0.1 * J["frequency"] == pytest.approx(1, abs=1e-5)


if __name__ == "__main__":
    warnings.simplefilter("ignore", GridWarning)
    a_tax_on_income_scales_everything()
    each_law_acts_as_its_parameter_does()
    a_fee_on_buyers_deters_them_and_is_paid()
