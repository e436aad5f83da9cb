"""The links under a chapter's title, and pages that show the source of its method."""

from collections.abc import Iterator
from typing import Any

from sphinx.application import Sphinx

from tools.pages import ROOT

LIBRARY = ROOT / "lib/durable_goods"
METHODS = {
    "facts/why_durables": ["empirics/moving_average", "empirics/excess"],
    "buffer_stock/model": ["buffer_stock/endogenous_grid", "buffer_stock/euler_iteration"],
    "buffer_stock/smoothness": ["buffer_stock/simulate", "buffer_stock/statistics"],
    "adjustment_cost/finite_state": ["adjustment_cost/finite_state", "adjustment_cost/nested"],
    "adjustment_cost/lumpy_purchases": ["adjustment_cost/nested", "adjustment_cost/distribution"],
    "ss_aggregation/cross_section": ["ss_aggregation/optimal", "ss_aggregation/finite_volume"],
    "ss_aggregation/estimation": ["ss_aggregation/estimation"],
    "life_cycle/spending_by_age": ["empirics/kernel"],
    "life_cycle/economy": ["life_cycle/choice", "life_cycle/households", "life_cycle/markets"],
    "life_cycle/borrowing_limits": ["life_cycle/limit", "life_cycle/welfare"],
    "relaxation/method": ["numerics/stacked", "relaxation/extended_path"],
    "relaxation/habits": ["relaxation/newton", "relaxation/time_iteration"],
    "sequence_space/cheques": ["sequence_space/household", "sequence_space/distribution"],
    "sequence_space/keynesian_cross": ["sequence_space/fake_news", "sequence_space/cross"],
    "own_model/writing": ["stages/stage", "stages/saving", "stages/choices"],
}
"""The files that hold each chapter's method. The first one's package is the chapter's."""


def add(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object) -> None:
    if not (files := METHODS.get(chapter := page.removeprefix("book/"))):
        return
    part, package = chapter.partition("/")[0], files[0].partition("/")[0]
    links = {"How to run it": "../index.html#how-to-run-it"}
    if (ROOT / f"book/coursework/sources/{part}.ipynb").exists():
        links["Problem set"] = f"../coursework/index.html#set-{part.replace('_', '-')}"
    links[f"Reference for {package}"] = f"../appendix/api/{package}.html"
    items = [f'<a href="{address}">{text}</a>' for text, address in links.items()]
    sources = [f'<a href="../../source/{f}.html">{f.partition("/")[2]}.py</a>' for f in files]
    bar = " · ".join([*items, f"Source: {', '.join(sources)}"])
    context["body"] = context["body"].replace("</h1>", f'</h1><p class="dg-links">{bar}</p>', 1)


def source_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    for file in sorted({file for files in METHODS.values() for file in files}):
        code = (LIBRARY / f"{file}.py").read_text("utf-8")
        listing = app.builder.highlighter.highlight_block(code, "python")
        title = f"durable_goods/{file}.py"
        yield f"source/{file}", {"title": title, "body": f"<h1>{title}</h1>{listing}"}, "page.html"
