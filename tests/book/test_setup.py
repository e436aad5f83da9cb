"""The ways of installing the book agree with each other, and the library keeps its layers."""

import os
import re
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from tools.pages import ROOT

INTEL_MAC = {"sys_platform": "darwin", "platform_machine": "x86_64"}  # the only marker that we use
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))


def test_the_pins_satisfy_pyproject():
    pins = [Requirement(line) for line in (ROOT / "requirements.txt").read_text().splitlines()]
    extras = PROJECT["project"]["optional-dependencies"].values()
    groups = [PROJECT["project"]["dependencies"], *extras, PROJECT["dependency-groups"]["dev"]]
    for wanted in (Requirement(line) for group in groups for line in group):
        versions = [
            str(pin.specifier).removeprefix("==")
            for pin in pins
            if canonicalize_name(pin.name) == canonicalize_name(wanted.name)
            and (not wanted.marker or pin.marker.evaluate(INTEL_MAC))
        ]
        assert versions and all(version in wanted.specifier for version in versions), wanted


def test_binder_installs_the_pins_on_a_supported_python():
    python, pip, packages = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["project"]["requires-python"])
    assert (pip, packages) == ("pip", {"pip": ["-r requirements.txt", "-e ."]})
    assert not (ROOT / "binder").exists() and not (ROOT / ".binder").exists()


def test_the_version_is_stated_consistently():
    from durable_goods import __version__

    assert PROJECT["project"]["version"] == __version__


def test_imports_point_one_way():
    models = {"buffer_stock", "adjustment_cost", "ss_aggregation", "life_cycle", "relaxation"}
    models.add("sequence_space")
    for package in [*models, "stages", "numerics", "empirics", "data"]:
        allowed = {
            package,
            "numerics",
            "checks",
            "errors",
            "reporting",
            "sweep",
            "_compile_cache",
            "_files",
            "ConvergenceError",
            "GridWarning",
            "InputWarning",
            "__version__",
        }
        allowed |= {"buffer_stock"} if package == "adjustment_cost" else set()
        for path in (ROOT / "lib/durable_goods" / package).rglob("*.py"):
            source = path.read_text("utf-8")
            imported = re.findall(r"^\s*from durable_goods(?:\.| import )(\w+)", source, re.M)
            assert set(imported) <= allowed and "import matplotlib" not in source, path


def test_an_unknown_task_is_refused():
    result = subprocess.run(
        [sys.executable, ROOT / "tasks.py", "boook"], capture_output=True, text=True, env=os.environ
    )
    assert result.returncode and "no task called 'boook'" in result.stderr


@pytest.mark.skipif(os.name == "nt", reason="it sends Ctrl-C to a process group")
def test_a_task_may_take_its_time_over_ctrl_c():
    child = (
        "import os, signal, time\n"
        "try: os.killpg(0, signal.SIGINT); time.sleep(60)\n"
        "except KeyboardInterrupt: time.sleep(1); print('tidied'); raise SystemExit(3)"
    )
    program = (
        "import signal, sys, tasks; signal.signal(signal.SIGINT, signal.default_int_handler); "
        f"tasks.run(sys.executable, '-c', {child!r})"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, start_new_session=True
    )
    assert (done.returncode, done.stdout.strip(), done.stderr) == (3, b"tidied", b"")
