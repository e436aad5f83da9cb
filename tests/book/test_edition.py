"""The notebooks that a reader gets."""

import ast
import functools
import importlib.util
import re
import subprocess
import sys
import types
from collections import Counter
from urllib.parse import urlsplit

import nbformat
import pytest

from durable_goods import cli
from tools import edition, hosts
from tools.coursework.sources import SETS
from tools.edition.markdown import PARSER, Converter
from tools.pages import ROOT, for_readers
from tools.parameters import tags

NAMES = [page.name for page in edition.included()] + [edition.CONTENTS]
EVERY_NOTEBOOK = pytest.mark.parametrize("name", NAMES)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("edition")
    edition.write(folder)
    return folder


def sources(path, kind):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def tokens(path):
    blocks = [token for text in sources(path, "markdown") for token in PARSER.parse(text)]
    return blocks + [child for block in blocks for child in block.children or []]


@functools.cache
def anchors(path):
    cells = nbformat.read(path, 4).cells
    headings = re.findall(r"(?m)^#+ (.*)", "\n".join(sources(path, "markdown")))
    return {"", *(h.replace(" ", "-") for h in headings), *(f"cell-id={c.id}" for c in cells)}


def links(path):
    return [token.attrs["href"] for token in tokens(path) if token.type == "link_open"]


@EVERY_NOTEBOOK
def test_a_notebook_is_valid_and_has_no_myst_and_no_checks(folder, name):
    path = folder / f"{name}.ipynb"
    nbformat.validate(nbformat.read(path, 4))
    kinds = {token.type for token in tokens(path)}
    assert not {kind for kind in kinds if re.match("myst|colon|math_block_label", kind)}
    assert not re.search(r":::|\{\w+(:\w+)?\}`", "\n".join(sources(path, "markdown")))
    for node in ast.walk(ast.parse("\n".join(sources(path, "code")))):
        assert not isinstance(node, ast.Assert) and getattr(node, "id", "") != "quoted"
    assert "<Figure" not in path.read_text("utf-8")


def test_no_cell_needs_a_name_from_a_check(folder):
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821", folder]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0 and "No Python files" not in done.stderr, done.stdout


@EVERY_NOTEBOOK
def test_every_link_leads_to_a_notebook_and_a_heading(folder, name):
    path = folder / f"{name}.ipynb"
    for address in map(urlsplit, links(path)):
        if not address.scheme:
            target = (path.parent / address.path).resolve() if address.path else path
            assert address.fragment in anchors(target), address


def test_the_contents_list_every_notebook(folder):
    local = [link for link in links(folder / "contents.ipynb") if "://" not in link]
    assert local == [f"{name}.ipynb" for name in NAMES[:-1]] + [
        f"coursework/{name}.ipynb" for name in SETS
    ]


@pytest.mark.parametrize("source", for_readers(), ids=lambda path: path.stem)
def test_solutions_are_folded_and_figures_have_captions(folder, source):
    path = folder / source.relative_to(ROOT / "book")
    text, written = ("\n".join(sources(each, "markdown")) for each in (path, source))
    assert text.count("<details>") == written.count(":::{solution}")
    cells = nbformat.read(path, 4).cells
    places = {cell.id: place for place, cell in enumerate(cells)}
    for cell in nbformat.read(source, 4).cells:
        if "hide-cell" in tags(cell) and cell.id not in places:  # a solution, which must not run
            assert f"```python\n{cell.source}\n```" in text
            continue
        assert (cell.id in places) == {"remove-cell", "site-only"}.isdisjoint(tags(cell))
        if {"hide-cell", "check"} & set(tags(cell)):
            assert cells[places[cell.id]].metadata.jupyter.source_hidden
        if "figure" in cell.metadata.get("mystnb", {}):
            assert cells[places[cell.id] + 1].source.startswith("**Fig. ")


def convert(text):
    return Converter("page", 3, Counter(), lambda *asked: "<{}|{}|{}>".format(*asked)).convert(text)


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("(top)=\n# Title", "# 3. Title"),
        (
            "$$\na\n$$ (one)\n\n$$\nb\n$$\n\n$$c$$ (two)",
            "$$a \\tag{3.1}$$\n\n$$b$$\n\n$$c \\tag{3.2}$$",
        ),
        ("1. So\n\n   $$\n   a\n   $$ (one)", "1. So\n\n   $$a \\tag{3.1}$$"),
        ("See {ref}`the\nend <last>` and {eq}`one`.", "See <ref|last|the end> and <eq|one|>."),
        ("| {eq}`a` | {eq}`b` |\n|---|---|", "| <eq|a|> | <eq|b|> |\n|---|---|"),
        ("```\n{eq}`one`\n:::{note}\n```", "```\n{eq}`one`\n:::{note}\n```"),
        (":::{warning}\nMind\n\n$$\na\n$$\n:::", "> **Warning**\n>\n> Mind\n>\n> $$a$$"),
        (":::{prf:algorithm} A step\n:label: a\n\nGo\n:::", "> **Algorithm 3.1.** A step\n>\n> Go"),
    ],
)
def test_myst_becomes_plain_markdown(myst, plain):
    assert convert(myst) == plain


@pytest.mark.parametrize("myst", [":::{margin}\nAside\n:::", "A {term}`word`"])
def test_markup_that_the_edition_cannot_write_is_refused(myst):
    with pytest.raises(ValueError, match="cannot write"):
        convert(myst)


def test_with_an_address_the_published_edition_links_to_the_site(tmp_path, monkeypatch):
    monkeypatch.setattr(hosts, "settings", lambda: {"html": {}})
    monkeypatch.setenv("GITHUB_REPOSITORY", "Someone/book")
    monkeypatch.setenv("GITHUB_SHA", "0123abc")
    edition.write(tmp_path, {path: nbformat.read(path, 4) for path in for_readers()})
    chapter = tmp_path / "buffer_stock/model.ipynb"
    found = links(chapter)
    assert found and all(x.startswith("https://someone.github.io/book/book/") for x in found)
    assert '"git+https://github.com/Someone/book@0123abc"' in sources(chapter, "code")[0]


@pytest.mark.parametrize(
    ("on_colab", "installed", "installs"), [(True, False, 1), (True, True, 0), (False, False, 0)]
)
def test_the_first_cell_installs_the_library_only_on_colab(
    folder, monkeypatch, on_colab, installed, installs
):
    commands = []
    monkeypatch.setattr(subprocess, "run", lambda command, check: commands.append(command))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: installed)
    if on_colab:
        monkeypatch.setitem(sys.modules, "google.colab", types.ModuleType("colab"))
    exec(sources(folder / "buffer_stock/model.ipynb", "code")[0], {"input": lambda _: "a.whl"})
    assert len(commands) == installs
    assert not any("requirements" in word for command in commands for word in command)


def test_a_checkout_copies_the_edition_and_keeps_a_readers_edits(folder, tmp_path):
    mine = tmp_path / "buffer_stock/model.ipynb"
    mine.parent.mkdir()
    mine.write_text("my work")
    assert cli.main(["chapters", str(tmp_path)]) == 0
    assert mine.read_text() == "my work"
    for name in set(NAMES) - {"buffer_stock/model"}:
        assert (tmp_path / f"{name}.ipynb").read_bytes() == (folder / f"{name}.ipynb").read_bytes()
