"""What a set needs away from this repository: on Colab, and in a grading service's image."""

import tomllib
import zipfile
from pathlib import Path

import nbformat
import yaml
from nbformat import NotebookNode
from packaging.requirements import Requirement

from tools import hosts
from tools.pages import ROOT

LIBRARY_IN_ZIP = "files/durable_goods/"
"""Otter copies ``files/`` to the submission's folder, from which the notebook imports."""

_PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
# The checks are written out from here, so the notebook may have any name, or be no file at all.
_START_OTTER = """\
# @title Load the checks
import pathlib
import tempfile

import otter

_checks = {{
{checks}
}}
_folder = tempfile.mkdtemp()
for _question, _text in _checks.items():
    pathlib.Path(_folder, _question + ".py").write_text(_text, "utf-8")
grader = otter.Notebook(tests_dir=_folder)"""


def carry_checks(notebook: NotebookNode, public_tests: dict[str, str]) -> None:
    """Replace otter's first cell with two that work anywhere, Colab included."""
    checks = "\n".join(f"    {name!r}: {text!r}," for name, text in public_tests.items())
    for cell in notebook.cells:
        if cell.source.startswith("# Initialize Otter"):
            cell.source = _START_OTTER.format(checks=checks)
            cell.metadata |= {"cellView": "form", "jupyter": {"source_hidden": True}}  # folded
    notebook.cells.insert(0, nbformat.v4.new_code_cell(hosts.colab_setup([hosts.GRADER])))


def declare_requirements(master: NotebookNode) -> None:
    """Have the autograder's ``environment.yml`` name what the library needs, at the book's pins."""
    needed = {Requirement(line).name for line in _PROJECT["dependencies"]}
    pins = (ROOT / "requirements.txt").read_text("utf-8").splitlines()
    cell = next(cell for cell in master.cells if cell.source.startswith("# ASSIGNMENT CONFIG"))
    config = yaml.safe_load(cell.source)
    ours = [pin for pin in pins if Requirement(pin).name in needed]
    config["requirements"] = [*ours, *config.get("requirements", [])]
    cell.source = f"# ASSIGNMENT CONFIG\n{yaml.safe_dump(config)}"


def add_library(autograder: Path) -> None:
    """It cannot be a requirement: the image is built before ``files/`` is copied into it."""
    library = ROOT / "lib" / "durable_goods"
    with zipfile.ZipFile(autograder, "a", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.write(ROOT / "LICENSE", f"{LIBRARY_IN_ZIP}LICENSE")
        for path in sorted(library.rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                archive.write(path, LIBRARY_IN_ZIP + path.relative_to(library).as_posix())


def without_library(autograder: Path, copy: Path) -> None:
    """For grading here, where the installed library is compiled already."""
    with zipfile.ZipFile(autograder) as whole, zipfile.ZipFile(copy, "w") as rest:
        for name in whole.namelist():
            if not name.startswith(LIBRARY_IN_ZIP):
                rest.writestr(name, whole.read(name))
