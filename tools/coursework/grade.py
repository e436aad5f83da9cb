"""Grade a folder of submissions into a CSV, one row a file.

This runs the students' code with your own rights. "For instructors" says how to isolate it.
"""

import argparse
import csv
import io
import math
import re
import sys
from collections import Counter
from pathlib import Path

from durable_goods import _files
from tools.coursework.runner import CLUTTER, Autograder, Limits, Outcome, run

_LONGEST_NOTE = 300


def submissions(folder: Path) -> list[Path]:
    """Every file in the folder and below it, but for what Jupyter and file managers leave."""
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder. Put the submissions in one.")
    paths = [path for path in folder.rglob("*") if not path.is_dir()]
    files = sorted(p for p in paths if CLUTTER.isdisjoint(p.relative_to(folder).parts))
    if not files:
        raise ValueError(f"{folder} has no files to grade.")
    return files


def as_text(value: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula, a number or a date."""
    value = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in value)
    misread = re.match(r"\s*[=+\-@＝＋－＠]|\s*[\d.][\d\s.,:/%eE+-]*$", value)
    return f"'{value}" if misread else value


def grade(folder: Path, autograder: Autograder, out: Path, limits: Limits) -> Counter[str]:
    """Write each row as soon as it is known, and return how many files had each status."""
    files, points = submissions(folder), autograder.points
    statuses: Counter[str] = Counter()
    out.parent.mkdir(parents=True, exist_ok=True)
    rows: list[list[object]] = [["file", "status", "score", "possible", *points, "note"]]
    _files.write_new(out, _as_csv(rows))
    for number, path in enumerate(files, 1):
        try:
            outcome = run(path, autograder, limits)
        except Exception as error:
            outcome = Outcome("crashed", f"{type(error).__name__}: {error}")
        name = as_text(path.relative_to(folder).as_posix())
        total = sum(outcome.scores.values()) if outcome.scores else ""
        scores = [outcome.scores.get(question, "") for question in points]
        note = as_text(outcome.note[:_LONGEST_NOTE])
        rows.append([name, outcome.status, total, sum(points.values()), *scores, note])
        try:
            _files.write(out, _as_csv(rows))
        except OSError as error:
            # Windows locks a file that is open in Excel. The next write makes up for this one.
            if number == len(files) or not isinstance(error, PermissionError):
                raise OSError(f"{error}. It holds only the earlier rows.") from error
        statuses[outcome.status] += 1
        print(f"[{number}/{len(files)}] {name}: {outcome.status} {total}".strip(), flush=True)
    return statuses


def _as_csv(rows: list[list[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue().encode("utf-8-sig")  # Excel needs the mark to read accented names


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a positive number, not {text}")
    return float(text)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python tasks.py grade", description=__doc__)
    add = parser.add_argument
    add("submissions", type=Path, help="a folder of notebooks or zips for one set, at any depth")
    add("--autograder", type=Path, required=True, help="that set's autograder.zip, or its folder")
    add("--out", type=Path, default=Path("grades.csv"), help="a new file (default: %(default)s)")
    add("--timeout", type=positive, default=Limits.seconds, help="seconds each (%(default)s)")
    add("--memory", type=positive, default=Limits.gigabytes, help="gigabytes each (%(default)s)")
    options = parser.parse_args(arguments)
    archive = options.autograder
    try:
        autograder = Autograder.read(archive / "autograder.zip" if archive.is_dir() else archive)
        limits = Limits(options.timeout, options.memory)
        statuses = grade(options.submissions, autograder, options.out, limits)
    except FileExistsError as error:
        sys.exit(f"{error.filename} exists already. Give another name with --out.")
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(f"Interrupted. The rows so far are in {options.out}.")
    print(f"Wrote {options.out}:", ", ".join(f"{n} {status}" for status, n in statuses.items()))


if __name__ == "__main__":
    main()
