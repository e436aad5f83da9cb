"""Searching, tapping and unfolding on the built website."""

import pytest

from tests.book.conftest import HTML

pytestmark = pytest.mark.slow
CHAPTER = "book/facts/why_durables.html"


def open_page(tab, address, width=1280):
    tab.set_viewport_size({"width": width, "height": 800})
    tab.goto(address)
    tab.wait_for_selector("html[data-fitted]")


def in_view(locator):
    box = locator.bounding_box()
    return box is not None and 0 <= box["y"] < 800


@pytest.mark.parametrize(
    ("query", "pages", "marked", "local"),
    [
        ("Ito", ("primer", "cross_section"), "Itô", True),
        ("HJB", ("primer", "cross_section"), "HJB", False),
        ("down payments", ("buffer_stock/model",), "own payment", False),
        ("time aggregation", ("why_durables",), "time aggregation", True),
    ],
)
def test_search_lands_on_the_section_that_teaches_a_term(site, tab, query, pages, marked, local):
    if local:
        tab.route("file://**", lambda route: route.continue_())
    open_page(tab, f"{HTML.as_uri() if local else site}/search.html?q={query}")
    tab.locator("ul.search a").first.click()
    tab.wait_for_url("**mark=**")
    tab.wait_for_selector("html[data-fitted]")
    assert any(f"{page}.html" in tab.url for page in pages) and "#" in tab.url
    marks = tab.locator("article .highlighted", has_text=marked).all()
    assert any(map(in_view, marks))
    assert tab.locator("mjx-merror").count() == 0


def test_a_query_stays_text(site, tab):
    open_page(tab, f"{site}/search.html?q=<b>durable</b>(")
    assert tab.locator("#search-results b").count() == 0 and tab.inner_text(".search-summary")


def test_the_link_in_a_solutions_title_opens_that_solution(site, tab):
    open_page(tab, f"{site}/{CHAPTER}")
    solutions = tab.locator("div.solution")
    solutions.nth(1).locator(".admonition-title a").click()
    shut = solutions.evaluate_all("all => all.map(e => e.classList.contains('toggle-hidden'))")
    assert [place for place, is_shut in enumerate(shut) if not is_shut] == [1]
    assert in_view(solutions.nth(1))


def test_a_tap_enlarges_a_figure_and_another_puts_it_back(site, tab):
    open_page(tab, f"{site}/{CHAPTER}", width=375)
    figure = tab.locator("figure img").first
    figure.click()
    enlarged = tab.locator("dialog[open] img")
    assert enlarged.bounding_box()["width"] > 2 * figure.bounding_box()["width"]
    tab.get_by_role("button", name="Close", exact=True).click()
    assert enlarged.count() == 0


def test_the_contents_drawer_closes_after_a_choice(site, tab):
    open_page(tab, f"{site}/{CHAPTER}", width=375)
    tab.locator(".secondary-toggle:visible").first.click()
    tab.locator("dialog[open] a", has_text="What we learned").click()
    tab.wait_for_function(
        "Math.abs(document.getElementById('what-we-learned').getBoundingClientRect().top) < 300"
    )
    assert tab.locator("dialog[open]").count() == 0
