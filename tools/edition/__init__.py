"""The reader's edition: the book's notebooks in plain Markdown, without the checks on the prose.

Building the wheel calls `files`, which may import nothing but YAML and the Markdown parser.
"""

import json
import posixpath
import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from tools import hosts
from tools.edition import cells
from tools.edition.cells import Cell
from tools.edition.markdown import PARSER, Converter, Target
from tools.pages import STUDENT_SETS, Page, for_readers, pages

CONTENTS = "contents"
PROSE_PAGES = ("conclusion", "appendix/glossary", "appendix/notation", "appendix/bibliography")
"""The pages without code that the edition has too. The others are manuals for the site."""
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
_WELCOME = """# Durable Goods

*How households buy cars, furniture and houses: a textbook in which every model runs.*

Open a chapter and run all its cells. Near its top is a cell of parameters, each with a range to \
try. Change any of them, run all the cells again, and see what happens to the figures. The text \
describes the results at the values that you found there.

A chapter takes under two minutes. The first call to each solver is the slowest, because it is \
being compiled. Each computer exercise has a cell to work in, and most have a check. Try one \
before you unfold its solution, whose code runs only if you copy it into a cell."""


def included() -> list[Page]:
    notebooks = for_readers()
    return [page for page in pages() if page.path in notebooks or page.name in PROSE_PAGES]


def write(folder: Path, executed: Mapping[Path, Any] | None = None) -> list[Path]:
    """Write the edition into ``folder``, replacing what is there, and return its files."""
    from durable_goods import _files

    contents = {folder / place: content for place, content in files(executed).items()}
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        _files.write(path, content)
    return list(contents)


def files(executed: Mapping[Path, Any] | None = None) -> dict[str, bytes]:
    """Each notebook of the edition, by its path there.

    Given the ``executed`` sources, it is the published edition. Its figures are drawn, and its
    links lead to the site if that has an address, since a notebook on Colab has no neighbours.
    """
    site = hosts.site()
    # References can point forwards, so a first pass only finds what each label names.
    converters = [each for each, _ in _converted({}, lambda *_: "").values()]
    targets = {label: t for each in converters for label, t in each.targets.items()}
    neighbours = set() if executed and site else {page.name for page in included()}
    refer = partial(_reference, _manual_targets() | targets, neighbours, site)
    book = _converted(executed or {}, refer)
    contents = _contents({page: converter.title for page, (converter, _) in book.items()})
    written = {page.name: content for page, (_, content) in book.items()} | {CONTENTS: contents}
    found = {}
    for name, content in written.items():
        if any(cell["cell_type"] == "code" for cell in content):
            setup = cells.code(hosts.colab_setup(), "colab-setup", "Set-up for Colab")
            content = [setup, *content]
        notebook = {"cells": content, "metadata": METADATA, "nbformat": 4, "nbformat_minor": 5}
        found[f"{name}.ipynb"] = _encoded(notebook)
    return found | {f"coursework/{name}": content for name, content in problem_sets().items()}


def problem_sets() -> dict[str, bytes]:
    """The students' notebooks, by file name, in the order of the parts."""
    found = {}
    for part in dict.fromkeys(page.path.parent.name for page in pages()):
        if (path := STUDENT_SETS / f"{part}.ipynb").exists():
            notebook = json.loads(path.read_text("utf-8"))
            setup = cells.code(hosts.colab_setup([hosts.GRADER]), "cell-0", "Set-up for Colab")
            notebook["cells"].insert(0, setup)
            found[path.name] = _encoded(notebook)
    return found


def _encoded(notebook: dict[str, Any]) -> bytes:
    return f"{json.dumps(notebook, indent=1, ensure_ascii=False)}\n".encode()


def _converted(
    executed: Mapping[Path, Any], refer: Callable[[str, str, str, str], str]
) -> dict[Page, tuple[Converter, list[Cell]]]:
    book = {}
    in_appendices: Counter[str] = Counter()
    for page in included():
        counts = Counter() if page.chapter else in_appendices
        converter = Converter(page.name, page.chapter, counts, partial(refer, page.name))
        text = page.path.read_text("utf-8")
        if page.path.suffix == ".md":
            sources = [cells.markdown(text, "text")]
        else:
            sources = (executed.get(page.path) or json.loads(text))["cells"]
        book[page] = converter, cells.for_readers(sources, converter, page.path in executed)
    return book


def _manual_targets() -> dict[str, Target]:
    """The labels on the pages that only the site has."""
    found = {}
    for page in set(pages()) - set(included()):
        tokens = PARSER.parse(page.path.read_text("utf-8"))
        for place, token in enumerate(tokens):
            if token.type == "myst_target":
                title = next(each.content for each in tokens[place:] if each.type == "inline")
                found[token.content] = Target(token.content, title, page.name, "")
    return found


def _reference(
    targets: dict[str, Target],
    neighbours: set[str],
    site: str | None,
    page: str,
    role: str,
    label: str,
    text: str,
) -> str:
    if label not in targets:
        raise ValueError(f"{page} refers to {label!r}, and no page has that label")
    target = targets[label]
    text = text or target.text
    if role != "ref" and target.page == page:
        return text  # a number is enough to find an equation or a figure nearby
    if target.page not in neighbours:
        if not site:
            return f"{text} (on the book's website)"
        anchor = f"equation-{label}" if role == "eq" else label
        return f"[{text}]({site}/book/{target.page}.html#{anchor})"
    path = posixpath.relpath(f"{target.page}.ipynb", posixpath.dirname(page) or ".")
    # Viewers strip anchors that we might add, but they all make one for each heading. JupyterLab
    # misses those with an accent or punctuation, and can go to a cell instead.
    if target.text == target.heading and re.fullmatch("[A-Za-z0-9 -]+", target.heading):
        return f"[{text}]({path * (target.page != page)}#{target.heading.replace(' ', '-')})"
    at_the_top = not target.heading and not target.page.endswith("bibliography")
    return f"[{text}]({path}{'' if at_the_top else f'#cell-id={target.cell}'})"


def _contents(titles: dict[Page, str]) -> list[Cell]:
    sections = [_WELCOME]
    for part, members in groupby(titles, lambda page: page.part):
        lines = [f"## {part}", ""]
        for page in members:
            colab = hosts.launch_links(f"{page.name}.ipynb").get("Colab")
            elsewhere = f" ([on Colab]({colab}))" if colab else ""
            lines.append(f"- [{titles[page]}]({page.name}.ipynb){elsewhere}")
        sections.append("\n".join(lines))
    lines = ["## Problem sets", "", "Longer than the exercises, with checks but no solutions.", ""]
    for name, content in problem_sets().items():
        text = (cell for cell in json.loads(content)["cells"] if cell["cell_type"] == "markdown")
        title = "".join(next(text)["source"]).partition("\n")[0].lstrip("# ")
        lines.append(f"- [{title}](coursework/{name})")
    return [cells.markdown("\n\n".join([*sections, "\n".join(lines)]), "contents")]
