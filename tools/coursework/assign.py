"""Make problem sets: a notebook for students, and its solution, marking guide and autograder."""

import argparse
import ast
import os
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import nbformat
from otter.assign import main as otter_assign

from durable_goods import _files
from tools import hosts
from tools.coursework import marking, portable, sources
from tools.coursework.runner import Autograder, Limits, run


class Bundle(NamedTuple):
    """One set at one draw of its parameters."""

    master: nbformat.NotebookNode
    student: nbformat.NotebookNode
    solution: nbformat.NotebookNode
    autograder: Autograder


def build(name: str, parameters: dict[str, str], scratch: Path) -> Bundle:
    """Have otter split the source, in the empty folder ``scratch``. Nothing is run."""
    scratch, file = scratch.resolve(), f"{name}.ipynb"
    master = sources.master(name, parameters)
    portable.declare_requirements(master)
    nbformat.write(master, scratch / file)
    otter_assign(str(scratch / file), str(scratch / "otter"), no_pdfs=True, no_run_tests=True)
    student, solution = (
        nbformat.read(scratch / "otter" / view / file, 4) for view in ("student", "autograder")
    )
    for notebook in (student, solution):
        _stop_if_unfinished(notebook, student)
        portable.carry_checks(notebook, student.metadata.otter.tests)
        for number, cell in enumerate(notebook.cells):
            cell.id = f"cell-{number}"  # otter's are random, and a seed should fix the whole file
    (archive,) = (scratch / "otter" / "autograder").glob("*.zip")
    portable.add_library(archive)
    return Bundle(master, student, solution, Autograder.read(archive))


def student_notebooks(folder: Path) -> list[Path]:
    """Write the students' notebooks, with the book's own parameters, for the site and the edition.

    The cell for Colab is left out, since the edition writes it for the address of the day.
    """
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{name}.ipynb" for name in sources.SETS]
    for path in paths:
        with tempfile.TemporaryDirectory() as scratch:
            student = build(path.stem, sources.draw(path.stem, None), Path(scratch)).student
        del student.cells[0]
        _files.write(path, _text(student))
    return paths


def _stop_if_unfinished(notebook: nbformat.NotebookNode, student: nbformat.NotebookNode) -> None:
    """The experiment calls the student's functions, and a blank one would fail obscurely."""
    code = "\n".join(cell.source for cell in student.cells if cell.cell_type == "code")
    functions = [node for node in ast.parse(code).body if isinstance(node, ast.FunctionDef)]
    blanks = ", ".join(repr(f.name) for f in functions if ast.unparse(f.body[-1]) == "...")
    guard = f"from durable_goods import exercises\n\nexercises.require_written(globals(), {blanks})"
    for place, cell in enumerate(notebook.cells):
        if cell.source.startswith("## The experiment"):
            return notebook.cells.insert(place + 1, nbformat.v4.new_code_cell(guard))


def assign(folder: Path, names: list[str], seed: int | None, check: bool = True) -> None:
    """Write ``student/NAME.ipynb`` and ``instructor/NAME/`` for each set, or refuse at once."""
    targets = {
        name: (folder / "student" / f"{name}.ipynb", folder / "instructor" / name) for name in names
    }
    _refuse_to_overwrite(targets)
    for name, (student, instructor) in targets.items():
        student.parent.mkdir(parents=True, exist_ok=True)  # a bad folder fails before the wait
        with tempfile.TemporaryDirectory() as scratch:
            bundle = build(name, sources.draw(name, seed), Path(scratch))
            if check:
                _run_solution(bundle, Path(scratch))
            autograder = bundle.autograder.path.read_bytes()
        # Part of a set would be of no use, and would make the next attempt refuse.
        _files.write_all_new(
            {
                instructor / "autograder.zip": autograder,
                instructor / "solution.ipynb": _text(bundle.solution),
                instructor / "marking_guide.md": marking.guide(
                    bundle.master, bundle.solution, seed
                ),
                student: _text(bundle.student),
            }
        )
        print(f"{name}: written" + (", and its solution has full marks" * check), flush=True)


def _text(notebook: nbformat.NotebookNode) -> str:
    return nbformat.writes(notebook) + "\n"


def _refuse_to_overwrite(targets: dict[str, tuple[Path, Path]]) -> None:
    taken = [path for pair in targets.values() for path in pair if os.path.lexists(path)]
    if not taken:
        return
    message = f"{taken[0]} exists already. Choose another folder, or move it away."
    if missing := [name for name, pair in targets.items() if set(pair).isdisjoint(taken)]:
        message += f" To add only what the folder lacks, give --sets {' '.join(missing)}"
    raise ValueError(message)


def _run_solution(bundle: Bundle, scratch: Path) -> None:
    """Grade the solution as a submission, and keep its outputs."""
    nbformat.write(bundle.solution, scratch / "solution.ipynb")
    outcome = run(scratch / "solution.ipynb", bundle.autograder, Limits(seconds=900))
    if outcome.status != "graded" or outcome.scores != bundle.autograder.points:
        raise ValueError(
            f"The solution to {bundle.autograder.name} did not get full marks, so that set was not "
            f"written. Status: {outcome.status}. {outcome.note}\n{outcome.feedback}"
        )
    code = [cell for cell in bundle.solution.cells if cell.cell_type == "code"]
    for cell, executed in zip(code, outcome.cells, strict=True):
        cell.outputs = nbformat.from_dict(executed["outputs"])
        cell.execution_count = executed["execution_count"]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python tasks.py assign", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="where to write student/ and instructor/; nothing is overwritten")
    add("--seed", type=int, help="draw the parameters from this number (default: the book's own)")
    add(
        "--sets",
        nargs="+",
        choices=sources.SETS,
        default=sources.SETS,
        metavar="SET",
        help="any of %(choices)s (default: all)",
    )
    add("--no-run", action="store_true", help="quicker: do not run and grade the solutions")
    options = parser.parse_args(arguments)
    try:
        assign(options.folder, options.sets, options.seed, check=not options.no_run)
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    student, instructor = options.folder / "student", options.folder / "instructor"
    print(f"Hand out the notebooks in {student}. Keep {instructor} to yourself.")
    if caveat := hosts.colab_caveat():
        print(caveat, file=sys.stderr)


if __name__ == "__main__":
    main()
