"""The two commands, as an instructor uses them."""

import csv
import hashlib
import json
import sys
import time
import zipfile
from pathlib import Path

import nbformat
import psutil
import pytest

from durable_goods import _files
from tests.full_disk import room_for
from tools.coursework import assign, grade, runner, sources
from tools.coursework.runner import Limits

SET = "ss_aggregation"


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    assign.main([str(folder), "--sets", SET, "--seed", "7", "--no-run"])
    return folder


def graded(course, folder, *options):
    out = folder.parent / "grades.csv"
    grade.main(
        [str(folder), "--autograder", str(course / "instructor" / SET), "--out", str(out), *options]
    )
    with out.open(newline="", encoding="utf-8-sig") as stream:
        return {row["file"]: row for row in csv.DictReader(stream)}


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


def write_notebook(path, code):
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), path)


def write_zip(path, members, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("name", sources.SETS)
def test_a_seed_fixes_the_parameters_and_another_changes_them(name):
    choices = sources.choices(name)
    draws = [sources.draw(name, seed) for seed in range(5)]
    assert sources.draw(name, 3) == draws[3]
    assert len({tuple(v for k, v in d.items() if k != "hidden_seed") for d in draws}) == 5
    for drawn in (*draws, sources.draw(name, None)):
        assert all(float(drawn[key]) in map(float, choices[key]) for key in choices)


def test_a_seed_draws_what_it_drew_at_the_first_release():
    released = {
        "facts": "0.046 0.37 1961 2007 3756",
        "buffer_stock": "0.018 0.120 0.84 0.020 9029",
        "adjustment_cost": "0.040 0.036 0.102 4968",
        "ss_aggregation": "6.3 0.195 0.26 4184",
        "life_cycle": "0.108 0.80 0.933 1149",
        "relaxation": "0.042 0.39 0.48 42",
    }
    assert {name: " ".join(sources.draw(name, 48151).values()) for name in released} == released


def test_the_released_sets_keep_their_ranges_and_their_order():
    """A draw depends only on the seed, the names and these values, so this covers every seed."""
    ranges = json.dumps([(name, sources.choices(name)) for name in sources.SETS[:6]])
    assert hashlib.sha256(ranges.encode()).hexdigest()[:16] == "3a07bac0a7c77f0d"


def test_the_grades_begin_with_the_columns_of_the_first_release(course, inbox):
    (inbox / "a.txt").write_text("text")
    questions = ["q2_no_drift", "q3_backward", "q4_mean_lag", "q5_calibration"]
    released = ["file", "status", "score", "possible", *questions, "note"]
    assert list(graded(course, inbox)["a.txt"])[: len(released)] == released


def test_students_see_the_drawn_parameters(course):
    student = nbformat.read(course / "student" / f"{SET}.ipynb", 4)
    lines = {line for cell in student.cells for line in cell.source.splitlines()}
    drawn = sources.draw(SET, 7)
    assert {f"{key} = {drawn[key]}" for key in ("duration", "drift", "sd")} <= lines
    assert [path.name for path in (course / "student").iterdir()] == [f"{SET}.ipynb"]


def test_assign_writes_nothing_if_it_would_overwrite(course):
    before = {path: path.read_bytes() for path in course.rglob("*") if path.is_file()}
    with pytest.raises(SystemExit, match="exists already"):
        assign.main([str(course), "--sets", "facts", SET, "--no-run"])
    assert {path: path.read_bytes() for path in course.rglob("*") if path.is_file()} == before


@pytest.mark.slow
def test_a_released_course_can_gain_the_seventh_set_and_is_left_as_it_was(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("released_course.zip")) as released:
        released.extractall(tmp_path)

    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before, command = files(), [str(tmp_path), "--seed", "48151", "--no-run"]
    with pytest.raises(SystemExit, match=r"exists already.* --sets sequence_space$"):
        assign.main(command)
    assert files() == before
    assign.main([*command, "--sets", "sequence_space"])
    after = files()
    assert {path: after[path] for path in before} == before
    assert {path.relative_to(tmp_path).as_posix() for path in after.keys() - before} == {
        "student/sequence_space.ipynb",
        "instructor/sequence_space/autograder.zip",
        "instructor/sequence_space/marking_guide.md",
        "instructor/sequence_space/solution.ipynb",
    }


def test_assign_keeps_back_a_set_whose_solution_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(assign, "run", lambda *_: runner.Outcome("graded", scores={"q2": 1}))
    with pytest.raises(SystemExit, match="did not get full marks"):
        assign.main([str(tmp_path), "--sets", "facts"])
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.slow
def test_assign_runs_the_solution_and_puts_its_numbers_in_the_guide(tmp_path):
    assign.main([str(tmp_path), "--sets", "buffer_stock", "--seed", "3"])
    folder = tmp_path / "instructor" / "buffer_stock"
    solution = nbformat.read(folder / "solution.ipynb", 4)
    nbformat.validate(solution)
    outputs = [output for cell in solution.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    guide = (folder / "marking_guide.md").read_text("utf-8")
    assert "seed 3" in guide and "spending multiple: 2." in guide
    assert guide.count("**Answer, out of") == 3


@pytest.mark.slow
def test_a_folder_of_good_and_bad_submissions(course, inbox):
    solution = nbformat.read(course / "instructor" / SET / "solution.ipynb", 4)
    solution.metadata.kernelspec.name = "a-kernel-on-her-laptop"
    (inbox / "Zoë Ng").mkdir()
    nbformat.write(solution, inbox / "Zoë Ng" / "renamed (1).ipynb")
    write_zip(inbox / "blank.zip", {"a.ipynb": (course / "student" / f"{SET}.ipynb").read_bytes()})
    write_notebook(inbox / "crash.ipynb", "import os\nos._exit(1)")
    (inbox / "answers.pdf").write_bytes(b"%PDF-1.7\xff\xfe")
    rows = graded(course, inbox, "--timeout", "1800")
    assert {file: (row["status"], row["score"]) for file, row in rows.items()} == {
        "Zoë Ng/renamed (1).ipynb": ("graded", "60"),
        "answers.pdf": ("not a notebook", ""),
        "blank.zip": ("graded with errors", "0"),
        "crash.ipynb": ("crashed", ""),
    }
    assert rows["Zoë Ng/renamed (1).ipynb"]["q3_backward"] == "24"
    assert "first code cell" in rows["blank.zip"]["note"]
    assert {row["possible"] for row in rows.values()} == {"60"}


def test_an_endless_loop_does_not_stop_the_rest(course, inbox):
    write_notebook(inbox / "a.ipynb", "while True:\n    pass")
    (inbox / "b.txt").write_text("Sorry, I was ill.")
    rows = graded(course, inbox, "--timeout", "1")
    assert [row["status"] for row in rows.values()] == ["timed out", "not a notebook"]


def test_files_that_cannot_be_run_get_a_row_each(course, inbox):
    student = (course / "student" / f"{SET}.ipynb").read_text("utf-8")
    contents = {
        "empty.ipynb": "",
        "cut.ipynb": student[:5000],
        "list.ipynb": "[1]",
        "object.ipynb": "{}",
        "cells.ipynb": json.dumps({"cells": [{"cell_type": "code", "source": 3}]}),
        "=1+1.ipynb": "print(1)",
    }
    for name, text in contents.items():
        (inbox / name).write_text(text, "utf-8")
    other = student.replace(f'"assignment_name": "{SET}"', '"assignment_name": "facts"')
    (inbox / "other.ipynb").write_text(other, "utf-8")
    (inbox / ".ipynb_checkpoints").mkdir()
    (inbox / ".ipynb_checkpoints" / "old.ipynb").write_text(student, "utf-8")
    rows = graded(course, inbox)
    assert rows.pop("other.ipynb")["status"] == "wrong set"
    assert [row["status"] for row in rows.values()] == ["not a notebook"] * len(contents)
    assert "'=1+1.ipynb" in rows


OTHER_SET = json.dumps({"cells": [], "metadata": {"otter": {"assignment_name": "facts"}}})


def test_the_one_notebook_in_a_zip_is_found_among_the_clutter(course, inbox):
    clutter = ["__MACOSX/w/._a.ipynb", "w/.ipynb_checkpoints/a.ipynb", "w/._a.ipynb", "w/a.pdf"]
    write_zip(inbox / "mac.zip", dict.fromkeys(clutter, "") | {"w/a.ipynb": OTHER_SET})
    write_zip(inbox / "windows.ZIP", {"A.IPYNB": OTHER_SET, r".ipynb_checkpoints\a.ipynb": ""})
    assert [row["status"] for row in graded(course, inbox).values()] == ["wrong set"] * 2


def test_a_zip_that_cannot_be_graded_says_why(course, inbox, monkeypatch):
    monkeypatch.setattr(runner, "LARGEST_FILE", 2**20)
    write_zip(inbox / "0 notebooks", {"a.pdf": ""})
    write_zip(inbox / "2 notebooks", {"a.ipynb": OTHER_SET, "b.ipynb": OTHER_SET})
    write_zip(inbox / "over 1 MB", {"a.ipynb": OTHER_SET + " " * 2**20})
    write_zip(inbox / "compression", {"a.ipynb": OTHER_SET}, zipfile.ZIP_BZIP2)
    damaged = inbox / "zip that is damaged"
    write_zip(damaged, {"a.ipynb": OTHER_SET}, zipfile.ZIP_STORED)
    damaged.write_bytes(damaged.read_bytes().replace(b"facts", b"fakts"))
    rows = graded(course, inbox)
    assert [row["status"] for row in rows.values()] == ["not a notebook"] * 5
    assert all(reason in row["note"] for reason, row in rows.items())


@pytest.mark.parametrize("name", ["=A1.ipynb", "+1", "-x", "@SUM(1)", " =1", "007", "1e5", "3/4"])
def test_what_a_spreadsheet_would_evaluate_stays_text(name):
    assert grade.as_text(name) == f"'{name}"


def test_ordinary_names_are_left_alone_and_control_characters_are_spelt_out():
    for name in ("12345.ipynb", "O'Neill, Aoife.ipynb", "王.ipynb", ""):
        assert grade.as_text(name) == name
    assert grade.as_text("\t=1\n\udcff") == r"\t=1\n\udcff"


def test_grade_refuses_bad_arguments_and_keeps_old_grades(course, inbox):
    with pytest.raises(SystemExit, match="no files to grade"):
        graded(course, inbox)
    with pytest.raises(SystemExit, match="not a folder"):
        graded(course, inbox / "missing")
    with pytest.raises(SystemExit, match=r"not an autograder\.zip"):
        graded(inbox, inbox)
    (inbox / "a.txt").write_text("text")
    (inbox.parent / "grades.csv").write_text("marks typed in")
    with pytest.raises(SystemExit, match="exists already"):
        graded(course, inbox)
    assert (inbox.parent / "grades.csv").read_text() == "marks typed in"


def test_a_full_disk_leaves_no_part_of_a_set(tmp_path, monkeypatch):
    def write_new(path, content, write=_files.write_new):
        with room_for(100 if path.parent.name == "student" else 2**30):  # the last file
            write(path, content)

    monkeypatch.setattr(_files, "write_new", write_new)
    with pytest.raises(SystemExit, match="not written"):
        assign.main([str(tmp_path), "--sets", SET, "--no-run"])
    assert [path.name for path in tmp_path.rglob("*")] == ["student"]


def test_a_full_disk_leaves_only_whole_rows_of_grades(course, inbox):
    for number in range(9):
        (inbox / f"{number}.txt").write_text("text")
    with pytest.raises(SystemExit, match="only the earlier rows"), room_for(500):
        graded(course, inbox)
    header, *rows = (inbox.parent / "grades.csv").read_text("utf-8-sig").splitlines(keepends=True)
    assert 0 < len(rows) < 9 and len({row[2:] for row in rows}) == 1


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.parametrize(("pause", "limit", "status"), [(60, 8, "timed out"), (3, 60, None)])
def test_no_process_outlives_its_submission(tmp_path, pause, limit, status):
    """Like a kernel, the child has a session of its own, so a signal to the group would miss it."""
    program = f"""
import pathlib, subprocess, sys, time
sleeper = [sys.executable, "-c", "import time; time.sleep(90)"]
child = subprocess.Popen(sleeper, start_new_session=True)
pathlib.Path("pid").write_text(str(child.pid))
time.sleep({pause})
"""
    outcome = runner.supervise([sys.executable, "-c", program], tmp_path, Limits(seconds=limit))
    assert (outcome and outcome.status) == status
    pid, deadline = int((tmp_path / "pid").read_text()), time.monotonic() + 10
    while not has_ended(pid) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert has_ended(pid)


def test_a_submission_that_takes_too_much_memory_is_stopped(tmp_path):
    command = [sys.executable, "-c", "import time; block = b'x' * 2**27; time.sleep(60)"]
    assert runner.supervise(command, tmp_path, Limits(gigabytes=0.1)).status == "out of memory"
