"""The built website, in a real browser with no network."""

import re
from functools import cache
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from tools import edition
from tools.pages import ROOT, chapters, for_readers, pages

pytestmark = pytest.mark.slow

HTML = ROOT / "_build" / "html"
PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text("utf-8"))
EVERY_PAGE = pytest.mark.parametrize("page", PAGES)
MODEL_PARTS = [
    "buffer_stock",
    "adjustment_cost",
    "ss_aggregation",
    "life_cycle",
    "relaxation",
    "sequence_space",
]
THEME_ERROR = "Identifier 'THEBE_JS_URL' has already been declared"
RAW_MARKUP = re.compile(
    r"\\[a-zA-Z]{2,}|\\[(\[]|\$[^$\s][^$]*[_^\\][^$]*\$|\$\$|\{\w+(:\w+)?\}`|:::"
)
PROSE = """() => {
    const article = document.querySelector("article.bd-article").cloneNode(true);
    article.querySelectorAll("pre, code, mjx-container, style, script").forEach(e => e.remove());
    return article.textContent;
}"""
A4_TEXT_WIDTH = 680  # in pixels, inside margins of 15 mm
# What reaches past the column or past a box that clips it, and whether that box says so.
CUT_OFF = """selector => [...document.querySelectorAll(`article.bd-article :is(${selector})`)]
    .flatMap(each => {
        const right = each.getBoundingClientRect().right;
        for (let box = each.parentElement; ; box = box.parentElement) {
            const last = box.matches("article"), style = getComputedStyle(box);
            const clips = last || (style.overflowX != "visible" && style.display != "inline");
            if (clips && right > box.getBoundingClientRect().right + 2) {
                const says = getComputedStyle(box, "::after").content.includes("Scroll");
                const near = each.closest("[id]").id;
                return [{near, scrolls: says && style.overflowX == "auto"}];
            }
            if (last) return [];
        }
    })"""
SMALLEST_EQUATION = """Math.min(99, ...[...document.querySelectorAll("div.math mjx-math")]
    .map(each => parseFloat(getComputedStyle(each).fontSize)))"""


@cache
def parsed(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def local_target(source, address):
    parts = urlsplit(address)
    if parts.scheme or parts.netloc:
        return None
    return (source.parent / unquote(parts.path)).resolve() if parts.path else source


@EVERY_PAGE
def test_a_page_is_typeset_and_loses_nothing_on_a_phone_a_laptop_or_paper(site, tab, page):
    tab.set_viewport_size({"width": 375, "height": 800})
    tab.goto(f"{site}/{page}.html")
    tab.wait_for_selector("html[data-fitted]")
    assert tab.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    assert RAW_MARKUP.search(tab.evaluate(PROSE)) is None
    assert tab.evaluate("document.documentElement.scrollWidth") <= 375
    assert [each for each in tab.evaluate(CUT_OFF, "mjx-math, table") if not each["scrolls"]] == []
    for width, media in ((1280, "screen"), (A4_TEXT_WIDTH, "print")):
        tab.set_viewport_size({"width": width, "height": 800})
        tab.emulate_media(media=media)
        assert tab.evaluate(CUT_OFF, "mjx-math") == [], media
        assert tab.evaluate(SMALLEST_EQUATION) >= 11, f"break it into lines, for {media}"
    assert [problem for problem in tab.problems if THEME_ERROR not in problem] == []


def test_an_equation_that_is_far_too_long_is_noticed(site, tab):
    tab.set_viewport_size({"width": 375, "height": 800})
    tab.goto(f"{site}/book/facts/why_durables.html")
    tab.wait_for_selector("html[data-fitted]")
    tab.locator("div.math mjx-math").first.evaluate("e => e.style.paddingLeft = '60em'")
    assert not tab.evaluate(CUT_OFF, "mjx-math")[0]["scrolls"]
    tab.evaluate("flagWhatScrolls()")
    assert tab.evaluate(CUT_OFF, "mjx-math")[0]["scrolls"]


@EVERY_PAGE
def test_a_page_has_no_broken_link_and_is_light(site, page):
    source = HTML / f"{page}.html"
    for link in parsed(source).select("a[href]"):
        if target := local_target(source, link["href"]):
            assert target.exists(), link["href"]
            if anchor := unquote(urlsplit(link["href"]).fragment):
                assert parsed(target).find(id=anchor), link["href"]
    pictures = {local_target(source, image["src"]) for image in parsed(source).select("img")}
    assert sum(path.stat().st_size for path in {source, *pictures} - {None}) < 3e6


@EVERY_PAGE
def test_a_notebook_can_be_downloaded_and_no_button_is_dead(site, page):
    links = {link["href"]: link for link in parsed(HTML / f"{page}.html").select("a[href]")}
    assert not any("executablebooks" in address for address in links)
    if ROOT / f"{page}.ipynb" in for_readers():
        assert links[f"../../notebooks/{page.removeprefix('book/')}.ipynb"].has_attr("download")


@pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)
def test_a_chapter_links_to_its_tools_and_shows_no_blanks(site, path):
    page = parsed(HTML / path.relative_to(ROOT).with_suffix(".html"))
    addresses = " ".join(link["href"] for link in page.select("h1 + .dg-links a"))
    wanted = ["#how-to-run-it", "appendix/api/", "source/"]
    has_a_set = (ROOT / f"book/coursework/sources/{path.parent.name}.ipynb").exists()
    assert all(part in addresses for part in wanted + ["coursework/index.html#set-"] * has_a_set)
    assert "not answered yet" not in page.text


@pytest.mark.parametrize("part", MODEL_PARTS)
def test_a_reference_page_has_an_example_then_the_model_and_no_private_arguments(site, part):
    page = parsed(HTML / f"book/appendix/api/{part}.html")
    assert page.select_one("article :is(pre, dl.py)").name == "pre"
    names = [each["id"].rpartition(".")[2] for each in page.select("section > dl.py > dt[id]")]
    assert names[:2] == ["Model", "solve"]
    assert [each.text for each in page.select(".sig-param") if each.text.startswith("_")] == []


@pytest.mark.parametrize("page", edition.included(), ids=lambda page: page.name)
def test_the_published_edition_has_the_sites_numbers_and_figures(site, page):
    cells = nbformat.read(HTML / f"notebooks/{page.name}.ipynb", 4).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    article = parsed(HTML / f"book/{page.name}.html").select_one("article.bd-article")
    equations = [each.text.strip("()#") for each in article.select(".eqno")]
    assert re.findall(r"\\tag\{(.*?)\}", text) == equations
    captions = article.select(".caption-number")
    numbered = [" ".join(each.text.split()) for each in captions]
    assert re.findall(r"\*\*([A-Z][a-z.]+ [\d.]*\d)\.\*\*", text) == numbered
    for cell, caption in pairwise(cells):
        if caption.source.startswith("**Fig. "):
            assert any("image/png" in output.get("data", {}) for output in cell.outputs)


@pytest.mark.parametrize("part", MODEL_PARTS)
def test_each_part_has_sliders_that_work_by_keyboard(site, tab, part):
    with_sliders = [
        p for p in PAGES if f"book/{part}/" in p and parsed(HTML / f"{p}.html").select(".dg-slider")
    ]
    assert with_sliders
    for page in with_sliders:
        tab.goto(f"{site}/{page}.html")
        for slider in tab.locator(".dg-slider").all():
            seen = []
            for key in ("Home", "ArrowRight", "End"):
                slider.locator("input").press(key)
                frame = slider.locator("img:visible")
                assert frame.evaluate("image => image.naturalWidth") > 0
                seen.append((frame.get_attribute("src"), slider.locator("output").inner_text()))
            assert all(len(set(column)) == 3 for column in zip(*seen, strict=True))


def test_the_scorecard_can_be_searched_and_downloaded(site, tab):
    tab.goto(f"{site}/book/appendix/scorecard.html")
    with tab.expect_download() as download:
        tab.click("a[href='scorecard.csv']")
    card = pd.read_csv(download.value.path())
    shown = tab.locator(".dg-rows li:visible")
    assert shown.count() == len(card)
    tab.fill(".dg-rows input", "Caballero  14.60")
    assert shown.count() == 1 and "misprint" in shown.inner_text()
    assert tab.inner_text(".dg-rows output") == "1"
    printed = card["printed"].astype(str)
    second = (card["exhibit"] == "Table 2") | card["note"].str.contains("Table 2", na=False)
    for typed, rows in {
        "Fernández-Villaverde and Krueger": card["paper"] == "fernandez-villaverde-krueger",
        "Caballero's table 2": (card["paper"] == "caballero") & second,
        "Luengo–Prado, Table 2": card["paper"].str.contains("luengo-prado") & second,
    }.items():
        tab.fill(".dg-rows input", typed)
        assert shown.count() == rows.sum() > 0, typed
    tab.fill(".dg-rows input", "−0.16")
    assert shown.count() >= printed.str.startswith("-0.16").sum() > 0
    assert all("-0.16" in text.replace("−", "-") for text in shown.all_inner_texts())


def test_the_chapter_list_opens_on_a_phone(site, tab):
    tab.set_viewport_size({"width": 375, "height": 800})
    tab.goto(f"{site}/book/index.html")
    tab.locator(".primary-toggle:visible").first.click()
    tab.locator(".bd-links a[href*='buffer_stock/model.html']:visible").click()
    tab.wait_for_url("**/buffer_stock/model.html")


def test_every_fold_has_a_name(site, tab):
    tab.goto(f"{site}/book/buffer_stock/model.html")
    names = "folds => folds.map(fold => fold.ariaLabel || fold.textContent.trim())"
    assert tab.locator(".bd-links summary").count() and all(
        tab.locator("summary").evaluate_all(names)
    )


def luminance(colour):
    """Of a CSS rgb() or rgba() colour on a white page, as the WCAG define it."""
    *rgb, opacity = [*map(float, re.findall(r"[\d.]+", colour)), 1][:4]
    channels = [opacity * each / 255 + 1 - opacity for each in rgb]
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def test_links_stand_out_from_an_exercises_box(site, tab):
    tab.goto(f"{site}/book/buffer_stock/model.html")
    link = tab.locator("div.exercise a.reference").first
    ink = link.evaluate("link => getComputedStyle(link).color")
    paper = link.evaluate("link => getComputedStyle(link.closest('div.exercise')).backgroundColor")
    assert (luminance(paper) + 0.05) / (luminance(ink) + 0.05) >= 4.5


def test_the_welcome_page_has_a_slider_and_a_picture_for_each_part(site):
    welcome = parsed(HTML / "book/index.html")
    parts = {page.part for page in pages() if page.chapter} - {"Closing"}
    cards = welcome.select("#a-map-of-the-book > section:has(img):has(a.reference)")
    assert {card.h3.text.rstrip("#") for card in cards} == parts and welcome.select(".dg-slider")


def written_answers():
    """A run of plain words from each written answer in the problem sets."""
    for source in (ROOT / "book/coursework/sources").glob("*.ipynb"):
        inside = False
        for cell in nbformat.read(source, 4).cells:
            if cell.cell_type == "raw":
                inside = cell.source.startswith("# BEGIN SOLUTION")
            elif inside and cell.cell_type == "markdown":
                yield max(re.findall("[A-Za-z ,]+", cell.source), key=len).strip()


def test_no_solution_to_a_problem_set_is_published(site):
    answers = [answer for answer in written_answers() if len(answer) > 40]
    assert len(answers) >= 12 and len(list(HTML.glob("book/coursework/*.ipynb"))) == 7
    for path in HTML.rglob("*"):
        if path.suffix in (".html", ".ipynb", ".md"):
            text = path.read_text("utf-8")
            assert not [answer for answer in answers if answer in text], path
            # The guide for instructors names the markers, so only notebooks are searched for them.
            assert path.suffix != ".ipynb" or not re.search("# (BEGIN SOLUTION|HIDDEN)", text), path
