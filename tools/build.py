"""Build the website, the PDF or a preview.

The notebooks' outputs are reused while their code stands. Sphinx always starts from nothing: a
partial run keeps old cross-references, and forgets the warnings of the pages that it skips.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import yaml

from durable_goods import _files, replication
from tools import edition, hosts, results
from tools.edition.cells import FOR_NOTEBOOKS
from tools.pages import ROOT, chosen, notebooks
from tools.parameters import tags

BUILD = ROOT / "_build"
STRICT = ["-W", "-n", "--keep-going"]


def configuration() -> dict[str, Any]:
    """_config.yml, with a button for the repository if its address is known."""
    config = hosts.settings()
    config.pop("repository", None)
    if url := hosts.repository():
        config["repository"] = {"url": url, "branch": hosts.branch()}
        config["html"]["use_repository_button"] = True
    return config


def jupyter_book(
    executed: dict[Path, nbformat.NotebookNode], contents: str, output: Path, *options: str
) -> int:
    """Build a copy of book/ in which these notebooks have their outputs."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder)
        shutil.copytree(ROOT / "book", source / "book", ignore=shutil.ignore_patterns("*.ipynb"))
        for path, notebook in executed.items():
            shown = [cell for cell in notebook.cells if FOR_NOTEBOOKS.isdisjoint(tags(cell))]
            page = nbformat.from_dict({**notebook, "cells": shown})
            nbformat.write(page, source / path.relative_to(ROOT))
        (source / "_config.yml").write_text(yaml.safe_dump(configuration()), "utf-8")
        (source / "_toc.yml").write_text(contents, "utf-8")
        program = "from jupyter_book.cli.main import main; main()"
        command = [sys.executable, "-c", program, "build", folder, "--path-output", str(output)]
        return subprocess.run([*command, *options], cwd=ROOT).returncode


def whole_book(output: str, *options: str) -> dict[Path, nbformat.NotebookNode]:
    for name in (output, ".doctrees", "jupyter_execute"):
        if (BUILD / name).exists():
            shutil.rmtree(BUILD / name)
    executed = results.executed(notebooks())
    contents = (ROOT / "_toc.yml").read_text("utf-8")
    if status := jupyter_book(executed, contents, ROOT, *options, *STRICT):
        sys.exit(status)
    return executed


def html() -> None:
    executed = whole_book("html")
    edition.write(BUILD / "html" / "notebooks", executed)
    for name, content in edition.problem_sets().items():
        (BUILD / "html" / "book" / "coursework" / name).write_bytes(content)
    # The scorecard's page has left its tables in the cache.
    path = BUILD / "html" / "book" / "appendix" / "scorecard.csv"
    text = replication.scorecard().to_csv(index=False, float_format="%.6g")
    _files.write(path, text.encode("utf-8-sig"))  # without the mark, Excel garbles the Greek


def pdf() -> None:
    if not (shutil.which("xelatex") and shutil.which("latexmk")):
        sys.exit("The PDF needs xelatex and latexmk. CONTRIBUTING.md lists the packages.")
    whole_book("latex", "--builder", "pdflatex")


def preview(*arguments: str) -> int:
    """Links to pages outside the preview give warnings, so warnings do not fail it."""
    if not arguments:
        sys.exit("Name the pages to preview, such as book/buffer_stock/model.ipynb.")
    paths = chosen(list(arguments))
    pages = [path.relative_to(ROOT).with_suffix("").as_posix() for path in paths]
    output = BUILD / "preview" / pages[0].removeprefix("book/").replace("/", "-")
    shutil.rmtree(output, ignore_errors=True)
    root = "book/appendix/bibliography"
    files = [{"file": page} for page in dict.fromkeys(pages) if page != root]
    contents = {"format": "jb-book", "root": root, "options": {"numbered": True}}
    executed = results.executed([path for path in paths if path.suffix == ".ipynb"])
    return jupyter_book(executed, yaml.safe_dump(contents | {"chapters": files}), output, "-n")


if __name__ == "__main__":
    sys.exit({"html": html, "pdf": pdf, "preview": preview}[sys.argv[1]](*sys.argv[2:]))
