"""What nbval cannot see for itself, and proof that it sees the rest."""

import re
import subprocess
import sys

import nbformat
import pytest

from tools import citations, refresh
from tools.check import NBVAL
from tools.pages import ROOT, checked, for_readers, notebooks

NOTEBOOKS = pytest.mark.parametrize("path", checked(), ids=lambda path: path.stem)


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def reasons_nbval_would_check_too_little(path):
    cells = code_cells(path)
    reasons = []
    if any(cell.execution_count is None for cell in cells):
        reasons.append("a cell was never run")
    if not any(cell.outputs for cell in cells):
        reasons.append("no output is stored")
    for cell in cells:
        tags = {tag for tag in cell.metadata.get("tags", []) if re.match("nbval|raises", tag)}
        allowed = {"nbval-ignore-output"} if "slider(" in cell.source else set()
        if tags - allowed or "NBVAL_" in cell.source:
            reasons.append(f"a cell opts out: {cell.source[:40]}")
    return reasons


@NOTEBOOKS
def test_nbval_has_outputs_to_check(path):
    assert reasons_nbval_would_check_too_little(path) == []


@pytest.fixture
def unrun(tmp_path):
    path = tmp_path / "chapter.ipynb"
    cell = nbformat.v4.new_code_cell("print(round(22 / 7, 4))")
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), path)
    return path


def test_a_notebook_without_stored_outputs_cannot_pass(unrun):
    assert len(reasons_nbval_would_check_too_little(unrun)) == 2


@pytest.mark.slow
def test_a_changed_number_fails_nbval(unrun):
    def nbval():
        command = [sys.executable, "-m", "pytest", *NBVAL, "--keep-in", unrun.parent / "kept"]
        return subprocess.run([*command, unrun], cwd=ROOT, capture_output=True).returncode

    refresh.store(refresh.execute(unrun), unrun)
    assert reasons_nbval_would_check_too_little(unrun) == [] and nbval() == 0
    unrun.write_text(unrun.read_text().replace("3.1429", "3.1428"))
    assert nbval() == pytest.ExitCode.TESTS_FAILED


@NOTEBOOKS
def test_only_text_is_stored(path):
    for output in (output for cell in code_cells(path) for output in cell.outputs):
        assert output.output_type != "error" and output.get("name") != "stderr"
        assert "image/png" not in output.get("data", {})


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_every_figure_has_a_name_a_caption_alternative_text_and_folded_code(path):
    for cell in code_cells(path):
        shown = [output.get("data", {}).get("text/plain", "") for output in cell.outputs]
        tags = set(cell.metadata.get("tags", []))
        if any(text.startswith("<Figure") for text in shown):
            options = cell.metadata.get("mystnb", {})
            assert options.get("image", {}).get("alt"), cell.source
            if not tags & {"hide-cell", "remove-input"}:  # a solution's, or the welcome page's
                assert {"name", "caption"} <= set(options.get("figure", {})), cell.source
                assert "hide-input" in tags, cell.source


@NOTEBOOKS
def test_an_exercise_is_cited_only_from_its_own_page(path):
    """From another page, sphinx-exercise's link prints as "Exercise ??" in the PDF."""
    text = path.read_text("utf-8")
    cited = re.findall(r"\{ref\}`(?:[^`<]*<)?(\w+-exercise-[\w-]+)", text)
    assert [label for label in cited if f":label: {label}" not in text] == []


def test_every_notebook_is_in_the_contents():
    found = {
        path for path in ROOT.glob("book/*/*.ipynb") if path.parent.name != ".ipynb_checkpoints"
    }
    assert found == set(for_readers())


def test_the_scorecard_page_links_to_every_exhibit_and_figure():
    from durable_goods import replication

    page = (ROOT / "book/appendix/scorecard.ipynb").read_text("utf-8")
    book = "".join(path.read_text("utf-8") for path in notebooks())
    figures = set(re.findall(rf'"name": "((?:{"|".join(replication.PAPERS)})-figure-[^"]+)"', book))
    assert figures and [label for label in figures if f"<{label}>" not in page] == []
    for exhibit in replication.exhibits():
        assert f"`{exhibit.name} <{exhibit.paper}-" in page, f"{exhibit.paper}, {exhibit.name}"


def test_the_bibliography_is_current_and_lists_only_what_is_cited():
    assert citations.PAGE.read_text("utf-8") == citations.bibliography()
    book = "".join(path.read_text("utf-8") for path in notebooks())
    assert "{cite" not in book
    assert [key for key in citations.entries() if f"<{key}>" not in book] == []


def test_citations_become_links_that_carry_their_own_text():
    assert citations.with_links("{cite:t}`grossman1990asset` {cite:p}`deaton1991saving`") == (
        "{ref}`Grossman and Laroque (1990) <grossman1990asset>` "
        "({ref}`Deaton, 1991 <deaton1991saving>`)"
    )
