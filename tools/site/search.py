"""The site's search index, with an entry for each section. `searchtools.js` reads it.

Sphinx's own has one for each page, and must fetch a page to quote it, which a local file may not.
"""

import json
import posixpath
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag
from sphinx.application import Sphinx

_NOT_PROSE = ".cell_input, .cell_output, .headerlink, .math, .section-number, .dg-rows, script"
_PARTS = "section[id]:has(> :is(h1, h2, h3, h4)), dl.py:has(> dt[id])"
_entries: dict[str, list[dict[str, str]]] = {}


def collect(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    if doctree is not None:
        _entries[page] = list(_entries_of(page, BeautifulSoup(context["body"], "html.parser")))


def write_index(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        entries = json.dumps([entry for page in _entries.values() for entry in page])
        Path(app.outdir, "searchindex.js").write_text(f"const SECTIONS = {entries};", "utf-8")


def _entries_of(page: str, body: BeautifulSoup) -> Iterator[dict[str, str]]:
    for each in body.select(_NOT_PROSE):
        each.extract()
    title = _text(body.h1) if body.h1 else page

    def entry(kind: str, address: str, heading: str, part: Tag) -> dict[str, str]:
        terms = " | ".join(map(_text, part.select("strong")))
        words = {"heading": heading, "page": title, "terms": terms, "text": _text(part)}
        return {"kind": kind, "address": address, **words}

    if page.endswith("glossary"):  # a term leads straight to the section that teaches it
        for term in body.select("dt"):
            meaning = term.find_next_sibling("dd")
            link = meaning.select("a.reference")[-1]["href"]
            address = posixpath.normpath(posixpath.join(posixpath.dirname(page), link))
            yield entry("term", address, _text(term), meaning)
        return
    # The innermost first, so that each part's text is its own.
    for part in reversed(body.select(_PARTS)):
        part.extract()
        if part.name == "dl":
            yield entry("name", f"{page}.html#{part.dt['id']}", part.dt["id"], part.dd)
        else:
            heading = _text(part.find(["h1", "h2", "h3", "h4"]).extract())
            yield entry("section", f"{page}.html#{part['id']}", heading, part)


def _text(part: Tag) -> str:
    return " ".join(part.get_text().split())
