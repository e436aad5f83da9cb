"""The buttons atop a page, which download or launch the reader's edition of it."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from tools import edition, hosts

_LOGOS = {"Binder": "_static/images/logo_binder.svg", "Colab": "_static/images/logo_colab.png"}


def buttons(page: str, root: str) -> list[dict[str, Any]]:
    """A page's buttons, as the theme describes them. ``root`` leads to the top of the site."""
    name = edition.CONTENTS if page == "book/index" else page.removeprefix("book/")
    found: list[dict[str, Any]] = []
    if name == edition.CONTENTS or name in {each.name for each in edition.included()}:
        launch = [
            {"type": "link", "url": url, "text": host, "icon": _LOGOS[host]}
            for host, url in hosts.launch_links(f"{name}.ipynb").items()
        ]
        if launch:
            found.append(_button("group", "launch", "rocket", "Run this notebook", buttons=launch))
        if name != edition.CONTENTS:  # alone, its links would lead nowhere
            url = f"{root}notebooks/{name}.ipynb"
            found.append(_button("link", "download", "download", "Download this notebook", url=url))
    return [*found, _button("javascript", "print", "print", "Print", javascript="window.print()")]


def _button(kind: str, label: str, icon: str, tooltip: str, **rest: object) -> dict[str, Any]:
    return {"type": kind, "label": label, "icon": f"fas fa-{icon}", "tooltip": tooltip, **rest}


def add(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object) -> None:
    context["header_buttons"][:0] = buttons(page, "../" * page.count("/"))


def mark_downloads(app: Sphinx, error: Exception | None) -> None:
    """The theme's link opens a new tab, where a notebook would show as raw JSON."""
    for page in Path(app.outdir).glob("book/**/*.html"):
        text = page.read_text("utf-8")
        link = r'(<a href="[./]*notebooks/[^"]*") target="_blank"'
        page.write_text(re.sub(link, r"\1 download", text), "utf-8")
