"""What a researcher may change: a budget, the income process, or a table that was handed back."""

import ast
import contextlib
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from durable_goods import ConvergenceError, GridWarning, InputWarning, sequence_space
from durable_goods._fingerprint import fingerprint
from durable_goods.numerics import MarkovChain
from durable_goods.sequence_space import Model, calibrate, jacobians, solve, state_after, transition
from tests.sequence_space.households import SMALL, small

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
PLAIN = replace(SMALL, income_persistence=0.966, income_sd=0.5, income_states=5)
JOBS = MarkovChain([1.06, 0.4], [[0.95, 0.05], [0.5, 0.5]])


@pytest.mark.slow
def test_an_edit_to_one_budget_reaches_everything():
    run = subprocess.run(
        [sys.executable, "-m", "tests.sequence_space.edited"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr


def test_the_machinery_imports_nothing_from_the_method():
    files = list((Path(sequence_space.__file__).parent / "_kernels").glob("*.py"))
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert modules and not [m for m in modules if "sequence_space" in m and "_kernels" not in m]


def test_a_chain_in_any_order_and_units_gives_the_same_economy():
    chain, order = SMALL.income, [2, 0, 1]
    dollars = MarkovChain(2e4 * chain.states[order], chain.transition[order][:, order], [1, 0, 0])
    with pytest.warns(InputWarning, match="long-run mean of 2e\\+04, and is divided"):
        model = replace(PLAIN, income_chain=dollars)
    assert replace(model) == model and hash(replace(model)) == hash(model)
    found = solve(model, **small().settings)
    pd.testing.assert_frame_equal(found.rules(), small().rules(), atol=1e-8)


@pytest.mark.parametrize(
    "chain",
    [
        JOBS,
        MarkovChain([0.5, 1.5], [[0, 1], [1, 0]]),  # seasons
        MarkovChain([0.3, 0.5, 1.5], [[0.5, 0.5, 0], [0, 0.9, 0.1], [0, 0.1, 0.9]]),  # a way in
        MarkovChain([0.5, 1.25, 1.25]),
    ],
)
@pytest.mark.parametrize("weight", [0, 0.3])
def test_any_chain_has_a_steady_state_that_stays_put_and_meets_its_budget(chain, weight):
    solution = solve(replace(PLAIN, income_chain=chain, durable_weight=weight), nodes=30)
    means, shares = solution.means, solution.stocks().sum()
    np.testing.assert_allclose(shares, chain.stationary[np.argsort(chain.states)], atol=1e-12)
    assert means.iloc[:2].sum() == pytest.approx(1 + SMALL.interest_rate * means["assets"])
    assert (transition(solution, 3) - means).abs().max().max() < 1e-8


def test_permanent_types_keep_their_shares():
    types = MarkovChain([0.5, 2.5], np.eye(2), [0.75, 0.25])
    solution = solve(replace(PLAIN, income_chain=types), nodes=30, splits=2)
    np.testing.assert_allclose(solution.stocks().sum(), [0.75, 0.25])
    assert (transition(solution, 3) - solution.means).abs().max().max() < 1e-8


def test_calibration_keeps_the_chain():
    model = calibrate(replace(PLAIN, income_chain=JOBS, durable_weight=0), 0.5, nodes=30)
    np.testing.assert_allclose(model.income.states, [0.4, 1.06])
    assert solve(model, nodes=30).means["assets"] == pytest.approx(0.5, rel=1e-4)


def test_slips_with_a_chain_are_named():
    with pytest.raises(ValueError, match="positive states.*exp"):
        Model(income_chain=MarkovChain([-0.5, 0.5]))
    with pytest.raises(ValueError, match="income_chain must be a"):
        Model(income_chain=[0.5, 1.5])
    with pytest.warns(InputWarning, match="income_sd has no effect"):
        Model(income_chain=JOBS, income_sd=0.3)


@pytest.mark.parametrize("chain", [None, JOBS])
def test_a_model_is_not_changed_by_use(chain):
    model = replace(PLAIN, income_chain=chain, durable_weight=0)
    before = fingerprint(model)
    solve(model, nodes=20).summary()
    assert model.income.sd > 0
    assert fingerprint(model) == before


def test_no_table_shares_memory_with_its_result():
    solution = solve(SMALL, **small().settings)
    J, state = jacobians(solution, 3, ["rate"]), state_after(solution, 1, transfer=0.1)

    def tables():
        names = "summary", "distribution", "rules", "hazard", "stocks", "purchases"
        found = [solution.means, solution.edges, *(getattr(solution, name)() for name in names)]
        found += [solution.endogenous_grid(0, 1), solution.upper_envelope(0, 1, [1, 2])]
        found += [J.summary(), J["assets", "rate"], J.fake_news("assets", "rate")]
        return [*found, state.distribution(), state.stocks(), transition(solution, 2, start=state)]

    before = pickle.loads(pickle.dumps(tables()))
    for table in tables():
        frame = pd.DataFrame(table, copy=False)
        for part in (frame.index, frame.columns, *(column for _, column in frame.items())):
            if part.dtype == float:
                array = np.asarray(part)
                with contextlib.suppress(ValueError):
                    array.flags.writeable = True
                    array *= 3
    solution.settings["nodes"] = 9
    assert all(old.equals(new) for old, new in zip(before, tables(), strict=True))
    assert solution.settings == small().settings


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"risk_aversion": 15}, "risk_aversion=15"),
        ({"risk_aversion": 1000}, "risk_aversion"),
        ({"risk_aversion": 60, "durable_weight": 0}, "risk_aversion=60"),
        ({"risk_aversion": 0.001}, "risk_aversion=0.001"),
        ({"discount": 0.990098}, "discount"),
        ({"durable_weight": 1e4}, "durable_weight=10000"),
    ],
)
def test_a_parameter_too_extreme_to_solve_is_named(change, named):
    model = replace(SMALL, **change)
    splits = {"splits": 1} if model.has_durable else {}
    with pytest.raises((ValueError, ConvergenceError), match=named):
        solve(model, nodes=20, max_iterations=60, **splits)


@pytest.mark.slow
def test_high_risk_aversion_gets_the_nodes_that_it_needs():
    model = Model(risk_aversion=8, discount=0.936, durable_weight=2.65)
    settings = {"splits": 1, "max_iterations": 100, "tolerance": 1e-6, "max_equity": 64}
    settings |= {"min_durable": 0.177, "max_durable": 8}
    with pytest.raises(ConvergenceError, match="risk_aversion=8.*more nodes"):
        solve(model, nodes=40, **settings)
    with pytest.warns(GridWarning) as caught:
        means = solve(model, accuracy=0.5, **settings).means
    assert any("risk_aversion=8" in str(each.message) for each in caught)
    assert means.iloc[:2].sum() == pytest.approx(1 + model.interest_rate * means["assets"])
