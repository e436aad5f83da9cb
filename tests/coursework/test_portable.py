"""The sets where courses are run, with stand-ins for Gradescope's image and Colab's shell."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import nbformat
import pytest
import yaml

from tools.coursework import assign, sources

pytestmark = pytest.mark.slow
SET = "buffer_stock"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=1500, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def declared_environment(source, folder):
    """Its Python. The packages that the zip would take from conda come from pip too."""
    *from_conda, from_pip = yaml.safe_load((source / "environment.yml").read_text())["dependencies"]
    packages = [*(name for name in from_conda if not name.startswith("python=")), *from_pip["pip"]]
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if shutil.which("uv"):
        run("uv", "venv", "--python", sys.executable, folder, env=env)
        run("uv", "pip", "install", "--python", python, *packages, env=env, cwd=folder)
    else:
        run(sys.executable, "-m", "venv", folder, env=env)
        run(python, "-m", "pip", "install", "--no-compile", *packages, env=env, cwd=folder)
    return python


def test_the_autograder_needs_only_what_it_declares(tmp_path):
    assign.main([str(tmp_path), "--sets", SET, "--seed", "7", "--no-run"])
    made, root = tmp_path / "instructor" / SET, tmp_path / "autograder"
    with zipfile.ZipFile(made / "autograder.zip") as archive:
        archive.extractall(root / "source")
    python = declared_environment(root / "source", tmp_path / "image")
    ours = ("PYTHON", "NUMBA", "DURABLE_GOODS", "JUPYTER", "MPL")
    env = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    env |= {"JUPYTER_PREFER_ENV_PATH": "1", "PYTHONUTF8": "1"}
    find = "import importlib.util; print(importlib.util.find_spec('durable_goods'))"
    assert run(python, "-c", find, env=env, cwd=root).strip() == "None"

    for folder in ("submission", "results"):
        (root / folder).mkdir()
    shutil.copy(made / "solution.ipynb", root / "submission" / f"{SET} (1).ipynb")
    script = (
        (root / "source" / "run_otter.py").read_text().replace('"/autograder"', repr(str(root)))
    )
    run(python, "-c", script, env=env, cwd=root)
    tests = json.loads((root / "results" / "results.json").read_text())["tests"]
    assert sum(test.get("score", 0) for test in tests) == 60, tests
    others = "adjustment_cost, data, life_cycle, relaxation, sequence_space, ss_aggregation"
    run(python, "-c", f"from durable_goods import {others}", env=env, cwd=root / "submission")


# Otter knows Colab by the name of its shell. The notebook is not a file in the working folder.
COLAB = """
import json, sys, types
from unittest import mock
from IPython.core.interactiveshell import InteractiveShell

sys.modules["google.colab"] = types.ModuleType("google.colab")
shell = type("Shell", (InteractiveShell,), {"__module__": "google.colab._shell"}).instance()
report = []
for setup, *cells in json.load(sys.stdin):
    shell.reset()
    not_installed = mock.patch("importlib.util.find_spec", return_value=None)
    with not_installed, mock.patch("subprocess.run") as pip:
        exec(setup, shell.user_ns)
    checks = []
    for cell in cells:
        if cell.startswith("grader.check"):
            checks.append(eval(cell, shell.user_ns).passed_all)
        else:
            shell.run_cell(cell, silent=True)
    report.append([shell.user_ns["grader"].interpreter.name, pip.call_args[0][0][-2:], checks])
print("\\n" + json.dumps(report))
"""


def test_the_checks_work_on_colab(tmp_path, monkeypatch):
    monkeypatch.setattr("tools.hosts.repository", lambda: "https://github.com/someone/book")
    monkeypatch.setattr("tools.hosts.version", lambda: "0123abc")
    bundle = assign.build(SET, sources.draw(SET, None), tmp_path)
    notebooks = []
    for notebook in (bundle.student, bundle.solution):
        nbformat.validate(notebook)
        end = [cell.source.startswith("## The experiment") for cell in notebook.cells].index(True)
        notebooks.append([cell.source for cell in notebook.cells[:end] if cell.cell_type == "code"])
    (tmp_path / "content").mkdir()
    env = os.environ | {"MPLBACKEND": "Agg", "IPYTHONDIR": str(tmp_path), "PYTHONUTF8": "1"}
    options = {"input": json.dumps(notebooks), "cwd": tmp_path / "content", "env": env}
    blank, solved = json.loads(run(sys.executable, "-c", COLAB, **options).splitlines()[-1])
    installed = ["git+https://github.com/someone/book@0123abc", "otter-grader>=7,<8"]
    assert blank == ["COLAB", installed, [False] * 5]
    assert solved == ["COLAB", installed, [True] * 5]
