"""An edit to one function of the budget reaches every solver, distribution and simulation."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import durable_goods
from durable_goods import buffer_stock
from durable_goods.buffer_stock._kernels import arrays
from tests.adjustment_cost import edited

LIBRARY = Path(durable_goods.__file__).parent
EDITS = {
    "tax": ("buffer_stock", "wealth / growth + income", "wealth / growth + 0.8 * income"),
    "fixed cost": ("adjustment_cost", "p.cost * stock", "p.cost * stock + 0.06"),
}
SIZES = pytest.mark.parametrize(
    "full",
    [pytest.param(False, marks=pytest.mark.slow), pytest.param(True, marks=pytest.mark.exhaustive)],
    ids=["tiny and interpreted", "default and compiled"],
)


def run_edited(edit, full, folder):
    package, old, new = EDITS[edit]
    copy = folder / "durable_goods"
    shutil.copytree(LIBRARY, copy, ignore=shutil.ignore_patterns("__pycache__"))
    budget = copy / package / "budget.py"
    source = budget.read_text("utf-8")
    assert source.count(old) == 1
    budget.write_text(source.replace(old, new), "utf-8")
    settings = {"PYTHONPATH": folder, "NUMBA_CACHE_DIR": folder, "NUMBA_DISABLE_JIT": int(not full)}
    done = subprocess.run(
        [sys.executable, edited.__file__, edit, str(full)],
        env=os.environ | {name: str(value) for name, value in settings.items()},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@SIZES
def test_a_tax_of_a_fifth_shrinks_every_amount_by_a_fifth(full, tmp_path):
    taxed = run_edited("tax", full, tmp_path)
    for method, amounts in edited.without_cost(full).items():
        assert taxed[method] == pytest.approx(0.8 * np.array(amounts), rel=2e-3)
    for method, untaxed in edited.with_cost(full, 0.05).items():
        for kind in ("exact", "simulated"):
            assert taxed[method][kind] == pytest.approx(np.multiply(untaxed[kind], [1, 0.8]), 2e-3)


@SIZES
def test_a_fixed_cost_alone_makes_households_wait_and_is_paid(full, tmp_path):
    for found in run_edited("fixed cost", full, tmp_path).values():
        assert 0.1 < found["exact"][0] < 0.5
        assert found["simulated"] == pytest.approx(found["exact"], abs=0.015)
        assert found["lost"] == pytest.approx([0.06, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("carried", lambda p, q, k: p.interest_factor * q + (p.equity_return - 0.01) * k),
        ("outlay", lambda p, q, k: p.down_payment * k + q + 0.01 * k**2),
        ("cash_on_hand", lambda wealth, growth, income: 0.99 * wealth / growth + income),
    ],
)
def test_an_edit_that_the_first_order_conditions_would_miss_is_refused(name, edit, monkeypatch):
    monkeypatch.setattr(arrays, name, edit)
    with pytest.raises(ValueError, match="slopes"):
        buffer_stock.solve()


@pytest.mark.parametrize("package", ["buffer_stock", "adjustment_cost"])
def test_kernels_import_nothing_of_a_model_but_its_parameters_and_budget(package):
    for path in (LIBRARY / package / "_kernels").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            parts = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
            if {"buffer_stock", "adjustment_cost"} & set(parts):
                assert {"model", "budget", "_kernels"} & set(parts), (path.name, node.module)
