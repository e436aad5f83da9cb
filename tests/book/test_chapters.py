"""The shape that every chapter keeps: its length, its ending and its exercises."""

import re
from typing import NamedTuple

import nbformat
import pytest
from bs4 import BeautifulSoup

from tools import parameters
from tools.pages import ROOT, chapters, key_of, notebooks
from tools.parameters import tags

CHAPTERS = pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)
MOST_WORDS, MOST_WORDS_IN_FIRST_FOURTEEN = 4500, 56000


class Exercise(NamedTuple):
    title: str
    kind: str
    label: str
    text: str
    cells: list  # from the one that states it, up to the next exercise or section


def prose(path):
    cells = nbformat.read(path, 4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def exercises(path):
    found, pattern = [], r"(?s):::\{exercise\} ([^\n]*) \(([^\n]*)\)\n:label: (\S+)\n(.*?)\n:::"
    for cell in nbformat.read(path, 4).cells:
        stated = re.findall(pattern, cell.source) if cell.cell_type == "markdown" else []
        if found and not cell.source.startswith((":::{exercise}", "## ")):
            found[-1].cells.append(cell)
        found += [Exercise(*each, [cell]) for each in stated]
    return found


def tagged(cells, tag):
    return [cell for cell in cells if tag in tags(cell)]


@CHAPTERS
def test_a_chapter_is_one_sitting_and_ends_with_what_we_learned(path):
    text = prose(path)
    assert len(text.split()) <= MOST_WORDS
    ending = re.findall(r"(?m)^## (.*)", text)[-3:]
    assert ending == ["What we learned", "Exercises", "Further reading"]


def test_the_first_fourteen_chapters_stay_within_their_total():
    assert sum(len(prose(path).split()) for path in chapters()[:14]) <= MOST_WORDS_IN_FIRST_FOURTEEN


@CHAPTERS
def test_each_parameter_says_what_it_means(path):
    assert [p.name for p in parameters.read(nbformat.read(path, 4)) if not p.meaning] == []


@CHAPTERS
def test_every_exercise_is_solved_but_the_harder_ones_at_the_end(path):
    text, found = prose(path), exercises(path)
    assert len(found) == text.count(":::{exercise}") >= 5
    harder = [each for each in found if each.kind == "harder"]
    assert harder and found[-len(harder) :] == harder
    solved = re.findall(r":::\{solution\} (.*)", text)
    assert solved == [each.label for each in found[: -len(harder)]]


@CHAPTERS
def test_a_computer_exercise_has_a_cell_to_work_in_and_each_stage_a_check(path):
    for each in exercises(path):
        if "computer" not in each.kind and each.kind != "harder":
            continue
        assert tagged(each.cells, "work"), each.title
        calls = sum(cell.source.count("exercises.check(") for cell in tagged(each.cells, "check"))
        if "stages" in each.kind:
            assert calls >= len(re.findall(r"(?m)^\d+\. ", each.text)) >= 2, each.title
        if calls and each.kind != "harder":
            # Run at moved parameters too, this shows that the checks keep to the exercise's own.
            proofs = tagged(each.cells, "any-parameters")
            assert any("exercises.assert_solved()" in cell.source for cell in proofs), each.title
        assert not (calls and each.kind == "harder"), "its number is checked in its key"


@CHAPTERS
def test_a_harder_exercise_has_a_hint_and_a_number_that_its_key_computes(path):
    key = "\n".join(cell.source for cell in nbformat.read(key_of(path), 4).cells)
    sections = dict(part.partition("\n")[::2] for part in re.split(r"(?m)^## ", key)[1:])
    harder = [each for each in exercises(path) if each.kind == "harder"]
    assert list(sections) == [each.title for each in harder]
    for each in harder:
        assert "*Hint.*" in each.text, each.title
        checkpoint = each.text.partition("*Check.*")[2].replace("−", "-")
        computed = re.findall(r'quoted\(.*"(.+)"\)', sections[each.title].replace("−", "-"))
        assert any(number.rstrip("%") in checkpoint for number in computed), each.title


def facts_rows(path):
    """The rows of a chapter's table of facts, as nbval holds it to them."""
    for cell in tagged(nbformat.read(path, 4).cells, "facts"):
        table = BeautifulSoup(cell.outputs[-1].data["text/html"], "html.parser")
        yield from (tuple(x.text for x in row.select("th, td")) for row in table.select("tbody tr"))


def test_the_conclusion_shows_every_chapters_facts_and_no_others():
    text = (ROOT / "book/conclusion.md").read_text("utf-8").replace("−", "-")
    table = re.search(r"(?s)\| Economy \|.*?-\|\n(.*?)\n\n", text)[1]
    unlinked = re.sub(r"\{ref\}`(.*?) <.*?>`", r"\1", table)
    shown = [tuple(row.strip("| ").split(" | ")) for row in unlinked.splitlines()]
    assert shown == list(dict.fromkeys(row for path in chapters() for row in facts_rows(path)))


def test_a_glossary_entry_leads_to_a_section_and_not_a_whole_page():
    glossary = (ROOT / "book/appendix/glossary.md").read_text("utf-8")
    book = "\n".join(map(prose, notebooks()))
    sections = set(re.findall(r"(?m)^\((.*)\)=\n(?:\(.*\)=\n)*##", book))
    links = re.findall(r"(?m)^: .*\{ref\}`(?:[^`<]*<)?([\w-]+)>?`", glossary)
    assert len(links) == glossary.count("\n: ") and sorted(set(links) - sections) == []
