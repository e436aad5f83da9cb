"""The reader's edition in a real JupyterLab, with no extensions."""

import json
import os
import re
import secrets
import subprocess
import sys
import time

import nbformat
import pytest

from tools import edition
from tools.pages import ROOT

pytestmark = pytest.mark.slow
CHAPTER = ROOT / "book/facts/why_durables.ipynb"
SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"},  # draw every cell at once
}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """From a notebook's name, its address on a private server that holds the edition."""
    tmp_path = tmp_path_factory.mktemp("lab")
    edition.write(tmp_path / "book")
    for name, values in SETTINGS.items():
        path = tmp_path / "config/lab/user-settings" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    env = os.environ | {
        "JUPYTER_CONFIG_DIR": str(tmp_path / "config"),
        "JUPYTER_RUNTIME_DIR": str(tmp_path / "runtime"),
        "JUPYTER_TOKEN": secrets.token_hex(),
    }
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
    ]
    offline = ["--LabApp.extension_manager=readonly", "--LabApp.news_url=None"]
    command = [sys.executable, "-m", "jupyterlab", *options, *offline]
    with subprocess.Popen(
        command, cwd=tmp_path / "book", env=env, stderr=subprocess.DEVNULL
    ) as server:
        try:
            deadline = time.monotonic() + 120
            while not list(tmp_path.glob("runtime/jpserver-*-open.html")):
                assert server.poll() is None and time.monotonic() < deadline, (
                    "JupyterLab did not start"
                )
                time.sleep(0.2)
            port = json.loads(next(tmp_path.glob("runtime/jpserver-*.json")).read_text())["port"]
            query = f"token={env['JUPYTER_TOKEN']}"
            yield (
                lambda name: (
                    f"http://127.0.0.1:{port}/lab/workspaces/{secrets.token_hex(4)}"
                    f"/tree/{name}.ipynb?{query}"
                )
            )
        finally:
            server.terminate()


def ready(tab, name):
    """The open notebook, once its kernel is waiting and its last cell is drawn."""
    tab.wait_for_function(
        """name => {
            const chapter = window.jupyterapp?.shell.currentWidget;
            return chapter?.context?.path.endsWith(name)
                && chapter.sessionContext.session?.kernel?.status == "idle";
        }""",
        arg=f"{name}.ipynb",
    )
    notebook = tab.locator(".jp-Notebook:visible")
    notebook.locator("h2:has-text('Further reading')").wait_for(state="attached")
    return notebook


def retype(tab, notebook, old, new):
    notebook.locator(".cm-line", has_text=old).first.click()
    tab.keyboard.press("End")
    tab.keyboard.press("Shift+Home")
    tab.keyboard.insert_text(new)


def run_all(tab):
    tab.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    cells = tab.evaluate("jupyterapp.shell.currentWidget.content.model.toJSON().cells")
    return [output for cell in cells for output in cell.get("outputs", [])]


def test_a_reader_changes_a_parameter_gets_an_exercise_wrong_and_runs_all(browser, tab, lab):
    tab.goto(lab("contents"))
    tab.get_by_role("link", name="Why durables are different").first.click()
    notebook = ready(tab, "why_durables")
    notebook.locator("blockquote mjx-container").first.wait_for(state="attached")
    text = notebook.inner_text()
    assert "The dealer" in text and "Hall (1978)" in text and "Fig. 1.1." in text
    assert ":::" not in text and notebook.locator("mjx-merror").count() == 0

    retype(tab, notebook, "depreciation = 0.2  # try", "depreciation = 0.4")
    retype(tab, notebook, "my_share = ...", "my_share = 0.9")
    outputs = run_all(tab)
    assert [x for x in outputs if x["output_type"] == "error" or x.get("name") == "stderr"] == []
    figures = sum("plt.show()" in cell.source for cell in nbformat.read(CHAPTER, 4).cells)
    assert sum("image/png" in output.get("data", {}) for output in outputs) == figures + 1
    text = notebook.inner_text()
    assert "The share: not right yet. You have 0.9." in text and "not answered yet" in text
    assert "lfilter" not in text and "ω = 0.5: ψ" not in text, "a solution ran or showed"
    assert re.search(r"Frictionless\s+-0\.(8|9[0-2])", text), "the table should follow"

    notebook.locator("summary", has_text="Solution to Exercise 1.3").click()
    assert "lfilter" in notebook.inner_text()
    slider = tab.locator(".dg-slider")
    slider.locator("input").press("End")
    assert slider.locator("output").inner_text() == "1"


def test_a_parameter_out_of_range_is_named_and_named_again_with_the_failure(browser, tab, lab):
    tab.goto(lab("facts/why_durables"))
    retype(tab, ready(tab, "why_durables"), "first_year = 1959  # try", "first_year = 1998")
    outputs = run_all(tab)
    said = ["".join(x["text"]) for x in outputs if x.get("name") == "stderr"]
    assert any(x["output_type"] == "error" for x in outputs)
    for text in (said[0], said[-1]):
        assert "first_year = 1998 is outside its range" in text and "1959 to 1975" in text
    assert "A possible cause" in said[-1]


@pytest.mark.parametrize(
    ("page", "link", "there"),
    [
        ("facts/why_durables", "Mankiw (1982)", "Mankiw (1982)."),
        ("appendix/glossary", "Itô", "Itô's lemma"),
        ("facts/why_durables", "Luengo-Prado and Farr", "Table 2: two cells"),
    ],
)
def test_a_link_lands_on_its_heading_or_its_entry(browser, tab, lab, page, link, there):
    tab.goto(lab(page))
    found = tab.get_by_role("link", name=link, exact=link != "Itô").first
    found.wait_for()
    tab.wait_for_function("a => a.href.includes('/files/')", arg=found.element_handle())
    found.click()
    tab.wait_for_function(
        """([page, words]) => {
            const opened = jupyterapp.shell.currentWidget;
            if (opened.context.path.includes(page)) return false;
            return [...opened.node.querySelectorAll(".jp-RenderedMarkdown > *")].some(each => {
                const top = each.getBoundingClientRect().top;
                return each.textContent.includes(words) && 0 < top && top < innerHeight;
            });
        }""",
        arg=[page, there],
    )
