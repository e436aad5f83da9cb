"""A Sphinx extension: what the website has beyond its theme. Its scripts are in book/_static."""

from typing import Any

from sphinx.application import Sphinx


def setup(app: Sphinx) -> dict[str, bool]:
    from tools.site import buttons, links, search

    app.connect("html-page-context", buttons.add, priority=502)  # after the theme has made its own
    app.connect("build-finished", buttons.mark_downloads)
    app.connect("html-page-context", search.collect)
    app.connect("build-finished", search.write_index)
    app.connect("html-page-context", links.add, priority=503)  # they are not text to be searched
    app.connect("html-collect-pages", links.source_pages)
    app.connect("autodoc-process-signature", _without_private_arguments)
    return {"parallel_read_safe": True, "parallel_write_safe": False}


def _without_private_arguments(app: Sphinx, *details: Any) -> tuple[str, str] | None:
    """A class whose constructor needs private arguments is a result, which only a solver makes."""
    *_, signature, returns = details
    return ("", returns) if any(mark in (signature or "") for mark in ("(_", ", _")) else None
