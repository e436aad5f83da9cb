"""Run chapters as a reader who has changed their parameters would.

A run passes if no cell raises or warns, nothing printed is NaN, every figure has something in it,
the hidden checks tagged `any-parameters` hold, and it keeps to a chapter's time.
"""

import argparse
import ast
import contextlib
import io
import os
import re
import sys
import time
import traceback
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import nbformat
import numpy as np

from durable_goods import _files
from durable_goods.checks import MEMORY_LIMIT_VARIABLE
from tools import parameters
from tools.budget import BINDER_MEMORY_GB, SECONDS
from tools.pages import chosen
from tools.parameters import Point, tags


def run(path: Path, point: Point, pictures: Path | None = None) -> str:
    """Run a chapter's code at ``point`` in this process, and return what it printed."""
    names: dict[str, Any] = {"__name__": "__main__"}
    printed = io.StringIO()
    plt.switch_backend("Agg")
    with contextlib.chdir(path.parent), warnings.catch_warnings(), plt.rc_context():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*non-interactive")  # what plt.show() says here
        for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)  # as Python does for a reader
        for number, cell in enumerate(nbformat.read(path, 4).cells):
            hidden = "remove-cell" in tags(cell)
            if cell.cell_type != "code" or (hidden and "any-parameters" not in tags(cell)):
                continue
            try:
                with contextlib.redirect_stdout(printed):
                    # A reader does not run the checks, so their names must not reach later cells.
                    _run_cell(cell.source, dict(names) if hidden else names)
                _look_at_figures(pictures and pictures / f"{path.stem}-{number:02}.png")
            except Exception as error:
                error.add_note(f"in cell {number} of {path.name} at {point}")
                raise
            finally:
                plt.close("all")
            names |= point if "parameters" in tags(cell) else {}
    return printed.getvalue()


def _run_cell(source: str, names: dict[str, Any]) -> None:
    """Like a notebook, show the value of a last line."""
    tree = ast.parse(source)
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, "<cell>", "exec"), names)
    if last:
        value = eval(compile(ast.Expression(last.value), "<cell>", "eval"), names)
        if value is not None:
            print(value.to_string() if hasattr(value, "to_string") else value)


def _look_at_figures(picture: Path | None) -> None:
    for figure in map(plt.figure, plt.get_fignums()):
        for ax in figure.axes:
            lines = [np.asarray(line.get_xydata()) for line in ax.lines]
            if any(len(points) and not np.isfinite(points[:, 1]).any() for points in lines):
                raise AssertionError(f"a line in the panel {ax.get_title('left')!r} is all NaN")
        if picture:
            figure.savefig(drawn := io.BytesIO(), format="png", dpi=80)
            _files.write(picture, drawn.getvalue())


def problems(path: Path, point: Point, pictures: Path | None = None) -> list[str]:
    """What went wrong in a run, if anything did."""
    try:
        printed = run(path, point, pictures)
        if pictures:
            _files.write(pictures / f"{path.stem}.txt", printed)
    except Exception:
        return [traceback.format_exc(limit=-4)]
    return [f"it printed {line!r}" for line in re.findall(r".*\bnan\b.*", printed)]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python tasks.py explore", description=__doc__)
    parser.add_argument("pages", nargs="*", metavar="PAGE")
    parser.add_argument("--random", type=int, default=3, metavar="N", help="random points to try")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-corners", action="store_true")
    parser.add_argument("--at", nargs="*", metavar="NAME=VALUE", help="try just this point")
    parser.add_argument("--save", type=Path, metavar="DIR", help="keep the last run's output")
    options = parser.parse_args()
    if options.save:
        options.save.mkdir(parents=True, exist_ok=True)
    os.environ[MEMORY_LIMIT_VARIABLE] = BINDER_MEMORY_GB
    failed = 0
    for page in chosen(options.pages):
        ranges = parameters.read(nbformat.read(page, 4))
        if not ranges:
            continue
        points = [] if options.no_corners else parameters.corners(ranges)
        points += parameters.random_points(ranges, options.random, options.seed)
        if options.at is not None:
            given = dict(pair.partition("=")[::2] for pair in options.at)
            if unknown := set(given) - {p.name for p in ranges}:
                parser.error(f"{page.name} has no parameter {', '.join(sorted(unknown))}")
            points = [{name: ast.literal_eval(value) for name, value in given.items()}]
        for point in points:
            started = time.process_time()
            found = problems(page, point, options.save and options.save.resolve())
            if (seconds := time.process_time() - started) > SECONDS:
                found.append(f"a chapter may take {SECONDS} s")
            print(f"{page.stem} {point}: {'FAILED' if found else 'ok'}, {seconds:.0f} s")
            print(*found, sep="\n", end="\n" * bool(found), flush=True)
            failed += bool(found)
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
