"""The content of the sets. Notebooks run in this process, against their autograders' own tests."""

import ast
import contextlib
import inspect
import io
import json
import re
import zipfile
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from otter.test_files import ExceptionTestFile

from durable_goods import buffer_stock, ss_aggregation
from durable_goods.exercises import Unfinished
from tests.coursework.slips import slips
from tools import edition
from tools.coursework import assign, sources
from tools.coursework.runner import Autograder
from tools.pages import ROOT, notebooks

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:FigureCanvasAgg")]
exhaustive = pytest.mark.exhaustive
each_set = pytest.mark.parametrize("name", sources.SETS)

# A slip that a student might make in each question: the right text, and the wrong.
MISTAKES = {
    "facts": {
        "q2_autocorrelations": ("(1 + d**2 - 2 * a * d)", "(1 + d**2)"),
        "q3_prediction": ("weights[::-1]", "weights"),
        "q4_likelihood": ("scale * variances", "scale"),
        "q5_half_life": ("2 * (values.max() - values) <=", "values.max() - values <="),
    },
    "buffer_stock": {
        "q2_multiple": ("(ratio + model.user_cost)", "(ratio + model.down_payment)"),
        "q3_lottery": ("np.clip(points, grid[0], grid[-1])", "points"),
        "q4_transition": ("Γ * lottery", "growth.mean() * lottery"),
        "q5_stationary": ("matrix.T", "matrix"),
        "q6_response": ("mean_growth * change", "change"),
    },
    "adjustment_cost": {
        "q2_holiday": ("tax / (cost + tax), 0, 1", "cost / (cost + tax), 0, 1"),
        "q3_choice": ("holding.max() - charge * stocks", "holding.max() - charge"),
        "q4_evaluation": ("stocks * adjusts", "stocks"),
        "q5_foresight": ("rules[::-1]", "rules"),
        "q6_turnover": ("mass @ move[choice]", "mass[choice] @ move"),
    },
    "ss_aggregation": {
        "q2_no_drift": ("z**2) / sd**2", "z**2) / sd"),
        "q3_backward": ("drift / (2 * spacing)", "-drift / (2 * spacing)"),
        "q4_mean_lag": ("grid - mean_gap", "grid"),
        "q5_calibration": ("drift * duration + sd * np.sqrt(duration)", "2 * drift * duration"),
    },
    "life_cycle": {
        "q2_pension": ("weights[retired].sum()", "retired.mean()"),
        "q3_markets": ("(1 + interest_rate) * assets", "assets"),
        "q4_update": ("np.outer(surprise, step)", "np.outer(step, surprise)"),
        "q5_search": ("np.column_stack", "np.array"),
    },
    "relaxation": {
        "q2_rental_price": ("prices[-1] / (1 + s)", "prices[-1]"),
        "q3_equations": ("α * β * z_lead", "α * z_lead"),
        "q4_jacobian": ("blocks[which, :, :, j]", "blocks[which, :, j, :]"),
        "q5_halving": ("-back @ lower[earlier]", "-lower[earlier] @ back"),
        "q6_filling_in": ("lower[::2] @ known[:-1]", "lower[::2] @ known[1:]"),
    },
    "sequence_space": {
        "q2_logit": ("noise * np.logaddexp(keep / noise, adjust / noise)", "np.fmax(keep, adjust)"),
        "q3_expectations": ("np.append(rows[-1][1:], rows[-1][-1])", "np.roll(rows[-1], -1)"),
        "q4_fake_news": ("discount ** np.arange(len(Δ))", "discount ** np.arange(len(Δ))[:, None]"),
        "q5_jacobian": ("heard[0] = 1", "pass"),
        "q6_cross": ("(1 + rate - persistence)", "(1 - persistence)"),
    },
}
OTHER_SLIPS_IN_SET_7 = [
    (
        "q2_logit",
        "np.logaddexp(keep / noise, adjust / noise)",
        "np.log(np.exp(keep / noise) + np.exp(adjust / noise))",
    ),
    ("q3_expectations", "hazard * rows[-1][0]", "hazard * rows[-1]"),
    ("q4_fake_news", "hazard * (1 - hazard) / noise", "hazard / noise"),
    ("q4_fake_news", "expected[:-1, older]", "expected[:-1]"),
    ("q5_jacobian", "(1 - attention) ** (u + 1)", "(1 - attention) ** u"),
    ("q5_jacobian", "size - u] * heard", "size - u] * heard[:, None]"),
    ("q6_cross", " + tax_rate * unheld", ""),
    ("q6_cross", "(1 - tax_rate) * assets_by_income", "assets_by_income"),
]


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    @cache
    def built(name, seed):
        return assign.build(name, sources.draw(name, seed), tmp_path_factory.mktemp(name))

    return lambda name, seed=None: built(name, seed)


@pytest.fixture(scope="module")
def solve(build):
    """A solution's variables at its end. It runs once, so a test must leave them as they are."""

    @cache
    def solved(name, seed):
        return execute(build(name, seed).solution, whole=True)

    return lambda name, seed=None: solved(name, seed)


def execute(notebook, *, whole=False, forgiving=False, edit=("", "")):
    """The notebook's variables, by default as they stand before its experiment, and its output."""
    variables = {"__name__": "__main__"}
    with plt.rc_context(), contextlib.redirect_stdout(io.StringIO()) as printed:
        for cell in notebook.cells:
            if cell.source.startswith("## The experiment") and not whole:
                break
            if cell.cell_type == "code" and "grader" not in cell.source:
                try:
                    exec(cell.source.replace(*edit), variables)
                except Exception:
                    if not forgiving:
                        raise
    plt.close("all")
    return variables | {"__printed__": printed.getvalue()}


def results(bundle, variables):
    files = {q: ExceptionTestFile.from_string(text) for q, text in bundle.autograder.tests.items()}
    for file in files.values():
        file.run(variables)
    return files


def scores(bundle, variables):
    return {question: file.score for question, file in results(bundle, variables).items()}


def cases(bundle):
    for text in bundle.autograder.tests.values():
        yield from ExceptionTestFile.from_string(text).test_cases


def answers(bundle):
    """The names that the tests ask a student for."""
    return {
        name for case in cases(bundle) for name in inspect.signature(case.body.test_func).parameters
    }


def number_points(bundle):
    """The points for the number that depends on the seed, as against those for functions."""
    (case,) = (c for c in cases(bundle) if c.body.test_func.__name__ == "test_own_number")
    return case.points


@each_set
@pytest.mark.parametrize("seed", [None, pytest.param(2027, marks=exhaustive)])
def test_solution_runs_and_gets_full_marks(build, solve, name, seed):
    files = results(build(name, seed), solve(name, seed))
    assert all(file.passed_all for file in files.values()), files
    assert sum(file.score for file in files.values()) == 60


@exhaustive
@each_set
@pytest.mark.parametrize("end", [0, -1])
def test_solution_gets_full_marks_at_the_ends_of_the_ranges(name, end, tmp_path):
    parameters = {key: values[end] for key, values in sources.choices(name).items()}
    bundle = assign.build(name, parameters, tmp_path)
    assert scores(bundle, execute(bundle.solution, whole=True)) == bundle.autograder.points


@pytest.mark.parametrize("name", sources.SETS[:6])
def test_a_released_solution_gets_full_marks_from_its_released_autograder(name, tmp_path):
    """The zip holds part of what ``assign --seed 48151 --no-run`` wrote at version 0.1.0."""
    with zipfile.ZipFile(Path(__file__).with_name("released_course.zip")) as course:
        course.extractall(tmp_path)
    folder = tmp_path / "instructor" / name
    solution = nbformat.read(folder / "solution.ipynb", 4)
    bundle = assign.Bundle(None, None, solution, Autograder.read(folder / "autograder.zip"))
    assert sum(scores(bundle, execute(solution, whole=True)).values()) == 60


@each_set
def test_blank_gets_nothing_and_is_told_why(build, name):
    bundle = build(name)
    files = results(bundle, execute(bundle.student, whole=True, forgiving=True))
    for file in files.values():
        assert file.score == 0
        assert all(result.message.endswith("yet.") for result in file.test_case_results)


@pytest.mark.parametrize(("name", "question"), [(n, q) for n in MISTAKES for q in MISTAKES[n]])
def test_a_mistake_is_flagged_and_loses_only_its_own_points(build, name, question):
    bundle = build(name)
    assert MISTAKES[name].keys() == bundle.autograder.points.keys()
    files = results(bundle, execute(bundle.solution, forgiving=True, edit=MISTAKES[name][question]))
    assert [q for q, file in files.items() if file.score < file.possible] == [question]
    assert [q for q, file in files.items() if not file.passed_all_public] == [question]


def visible_results(bundle, variables, questions=None):
    tests = bundle.student.metadata.otter.tests
    files = {q: ExceptionTestFile.from_string(tests[q]) for q in questions or tests}
    for file in files.values():
        file.run(variables)
    return files


def test_an_error_points_to_the_students_line_and_an_unfinished_set_stops_plainly(build, tmp_path):
    cells = [cell.source for cell in build("facts").student.cells if cell.cell_type == "code"]
    guard = next(place for place, text in enumerate(cells) if "require_written" in text)
    code = "\n".join(cells[1 : guard + 1]).replace(
        'best σ²."""\n    ...', '"""\n    return errors[9]'
    )
    path = tmp_path / "student.py"
    path.write_text(code, "utf-8")
    variables = {"__name__": "__main__"}
    with contextlib.chdir(tmp_path), plt.rc_context(), pytest.raises(Unfinished) as stopped:
        exec(compile(code, path, "exec"), variables)
    assert "autocorrelations, prediction_errors, half_lives." in str(stopped.value)
    summary = visible_results(build("facts"), variables)["q4_likelihood"].summary()
    assert "in log_likelihood" in summary and "return errors[9]" in summary


@each_set
def test_a_blank_or_wrong_number_fails_its_visible_check(build, solve, name):
    bundle = build(name)
    (number,) = (key for key in answers(bundle) if key.startswith("my_"))
    for wrong in (..., 0.123, "0.5", np.ones(2), np.nan):
        files = visible_results(bundle, solve(name) | {number: wrong})
        assert sum(not file.passed_all for file in files.values()) == 1, wrong


@each_set
@pytest.mark.filterwarnings("ignore")
def test_a_slip_that_loses_points_fails_a_visible_check(build, solve, name):
    bundle, solved, unseen = build(name), solve(name), []
    code = "\n".join(cell.source for cell in bundle.solution.cells if cell.cell_type == "code")
    functions = {f.name: f for f in ast.parse(code).body if isinstance(f, ast.FunctionDef)}
    for question, text in bundle.autograder.tests.items():
        whole = ExceptionTestFile.from_string(text)
        visible = ExceptionTestFile.from_string(bundle.student.metadata.otter.tests[question])
        (asked, *_) = inspect.signature(whole.test_cases[0].body.test_func).parameters
        # The number was found with the right function, and would give a slip away.
        visible.test_cases = [
            c for c in visible.test_cases if "follows" not in c.body.test_func.__name__
        ]
        for what, slipped in slips(functions[asked]):
            exec(slipped, variables := dict(solved))
            visible.run(variables)
            if visible.passed_all:
                whole.run(variables)
                unseen += [f"{question}: {what}"] * (whole.score < whole.possible)
    assert unseen == []


@pytest.mark.filterwarnings("ignore:overflow", "ignore:divide by zero")
@pytest.mark.parametrize(("question", "right", "wrong"), OTHER_SLIPS_IN_SET_7)
def test_other_slips_in_the_seventh_set_are_caught(build, question, right, wrong):
    bundle = build("sequence_space")
    files = results(bundle, execute(bundle.solution, edit=(right, wrong)))
    assert [q for q, file in files.items() if file.score < file.possible] == [question]
    assert [q for q, file in files.items() if not file.passed_all_public] == [question]


def test_the_seventh_sets_guide_is_true(solve):
    assert_the_seventh_sets_guide(solve("sequence_space"))


@exhaustive
@pytest.mark.parametrize("timing_noise", [0, -1])
def test_the_seventh_sets_guide_is_true_across_its_ranges(timing_noise):
    name, choices = "sequence_space", sources.choices("sequence_space")
    drawn = sources.draw(name, 5) | {"timing_noise": choices["timing_noise"][timing_noise]}
    assert_the_seventh_sets_guide(execute(sources.master(name, drawn), whole=True))


def assert_the_seventh_sets_guide(solved):
    assert solved["__printed__"].count(": True") == 2  # the notebook's own two checks
    np.testing.assert_allclose(solved["tables"]["small model"]["mirror"], 1)
    assert solved["tables"]["chapters' model"]["mirror"][2:].between(0.87, 0.95).all()
    for delay in map(int, sources.choices("sequence_space")["delay"]):
        offer = solved["subsidy"] * np.eye(solved["horizon"])[delay]
        loud, quiet = (solved["in_phases"](solved["output_after"](offer, a), delay) for a in (1, 0))
        assert (
            loud["before"] < -2 and 0 < quiet["before"] < solved["paths"]["surprise"][:delay].sum()
        )
        assert quiet["during"] < loud["during"] and quiet["after"] < loud["after"]
        assert quiet["total"] == pytest.approx(loud["total"], rel=0.15)
        durables = solved["large"] @ offer
        assert 0 < durables[:12].sum() < (durables[delay] - durables[delay - 1]) / 4


@each_set
def test_pasting_the_public_answers_earns_nothing(build, solve, name):
    def pasting(function):
        first = []

        def pasted(*arguments):
            first[:] = first or [function(*arguments)]
            return first[0]

        return pasted

    bundle = build(name)
    solved = solve(name)
    variables = {key: pasting(solved[key]) for key in answers(bundle) if callable(solved[key])}
    assert sum(scores(bundle, variables).values()) == 0


@each_set
def test_right_answers_earn_nothing_if_they_call_the_library(build, solve, name):
    def borrowing(function, innocent_name=ss_aggregation.steady_state):
        return lambda *arguments: (innocent_name(), function(*arguments))[1]

    bundle = build(name)
    solved = solve(name)
    variables = {key: borrowing(solved[key]) for key in answers(bundle) if callable(solved[key])}
    for file in results(bundle, variables).values():
        assert file.score == 0
        assert "Write this one yourself" in file.test_case_results[0].message


def test_a_solver_made_from_the_librarys_is_right_but_earns_nothing(build, solve):
    def backward(grid, drift, sd, flow):
        totals = np.zeros(len(grid))
        for i, z in enumerate(grid[1:-1], 1):
            band = ss_aggregation.Band(grid[0], grid[-1], z, z)
            state = ss_aggregation.steady_state(ss_aggregation.Model(band, drift, 0, 0, sd))
            totals[i] = state.mean_duration * np.trapezoid(flow * state.density(grid), grid)
        return totals

    bundle, grid = build("ss_aggregation"), np.linspace(-1, 0.5, 101)
    solved, arguments = solve("ss_aggregation"), (grid, 0.2, 0.4, np.cos(grid))
    np.testing.assert_allclose(backward(*arguments), solved["backward"](*arguments), rtol=2e-3)
    assert scores(bundle, solved | {"backward": backward})["q3_backward"] == 0


def test_solving_the_household_is_no_substitute_for_the_formula(build, solve):
    def spending_multiple(model):
        renter = buffer_stock.solve(type(model)(**vars(model) | {"down_payment": model.user_cost}))
        return (renter.nondurable(0.1) + renter.durable(0.1)) / 0.1

    bundle = build("buffer_stock")
    solved = solve("buffer_stock")
    assert spending_multiple(solved["household"]) == pytest.approx(solved["my_multiple"], rel=1e-4)
    cheated = scores(bundle, solved | {"spending_multiple": spending_multiple})
    assert cheated["q2_multiple"] == number_points(bundle)


@each_set
@pytest.mark.parametrize("last_year", [None, pytest.param(2027, marks=exhaustive)])
def test_last_years_number_is_wrong_this_year(build, solve, name, last_year):
    this_year = build(name, 2028)
    total = sum(scores(this_year, solve(name, last_year)).values())
    assert total == 60 - number_points(this_year) < 60


@each_set
def test_public_checks_work_whatever_the_students_file_is_called(
    build, solve, name, tmp_path, monkeypatch
):
    bundle = build(name)
    solved = solve(name)
    monkeypatch.chdir(tmp_path)
    nbformat.write(bundle.student, f"{name} (1).ipynb")
    exec(bundle.student.cells[1].source, loaded := {})
    grader = loaded["grader"]
    for question in bundle.autograder.points:
        assert grader.check(question, {key: solved[key] for key in answers(bundle)}).passed_all
        assert "not defined" in grader.check(question, {"nothing": None}).summary()


@each_set
def test_written_questions_are_worth_forty_and_their_guides_add_up(build, name):
    cells = build(name).master.cells
    written = [
        (i, int(match[1]))
        for i, cell in enumerate(cells)
        if (match := re.search(r"manual: true\npoints: (\d+)", cell.source))
    ]
    assert sum(points for _, points in written) == 40
    for start, points in written:
        guide = [cell for cell in cells[start:] if cell.cell_type == "markdown"][1].source
        assert sum(map(int, re.findall(r" \((\d)(?: for [^)]*)?\)", guide))) == points, guide


def test_the_sites_notebooks_hold_no_solutions(build, tmp_path):
    paths = [tmp_path / name for name in edition.problem_sets()]
    for path, content in zip(paths, edition.problem_sets().values(), strict=True):
        path.write_bytes(content)
    page = (ROOT / "book/coursework/index.md").read_text("utf-8")
    assert re.findall(r'<a href="(\S+)" download>', page) == [path.name for path in paths]
    for path in paths:
        student, bundle = nbformat.read(path, 4), build(path.stem)
        nbformat.validate(student)
        assert student.cells[1:] == bundle.student.cells[1:], "refresh the set's source"
        assert student.cells[0].source.endswith(bundle.student.cells[0].source)
        text = json.dumps(student, ensure_ascii=False)
        assert not re.search(r"SOLUTION|HIDDEN|hidden=True|hidden_seed|DRAW|points\.\*\*", text)
        assert "tools.coursework" not in text
        assert not any(cell.get("outputs") for cell in student.cells)
        code = "\n".join(cell.source for cell in student.cells if cell.cell_type == "code")
        for node in ast.parse(code).body:
            if isinstance(node, ast.FunctionDef) and node.name in answers(bundle):
                assert ast.unparse(node.body[-1]) == "..."
        checks = "\n".join(student.metadata.otter.tests.values())
        for right, _ in MISTAKES[path.stem].values():
            assert right not in checks
        prose = "\n".join(cell.source for cell in student.cells if cell.cell_type == "markdown")
        assert not re.search(r"\{[\w:-]+\}`|^(:::|```\{|\(.*\)=$)|\$\$ *\(", prose, re.M), "MyST"
        blanks = [cell.source for cell in student.cells if "Type your answer here," in cell.source]
        assert len(blanks) == 3


def test_no_source_is_a_page_of_the_site_or_the_wheel():
    """Both are built from the table of contents alone."""
    assert {path.stem for path in sources.FOLDER.glob("*.ipynb")} == set(sources.SETS)
    assert not [path for path in notebooks() if sources.FOLDER in path.parents]
    assert "only_build_toc_files: true" in (ROOT / "_config.yml").read_text("utf-8")
