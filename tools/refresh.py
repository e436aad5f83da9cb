"""Rerun notebooks and store the outputs that nbval compares. The site redraws the pictures."""

import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from durable_goods import _files
from tools import citations
from tools.edition import METADATA
from tools.pages import ROOT, STUDENT_SETS, chosen


def execute(
    path: Path, notebook: nbformat.NotebookNode | None = None, **options: object
) -> nbformat.NotebookNode:
    """Run the notebook at ``path``, or this copy of it, from its own folder, as a reader would."""
    notebook = notebook or nbformat.read(path, as_version=4)
    NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=900,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
        **options,
    ).execute()
    return notebook


def store(notebook: nbformat.NotebookNode, path: Path) -> None:
    """Write an executed notebook. If a cell gave a warning, stop and leave the file alone."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        if cell.cell_type != "code":
            cell.source = citations.with_links(cell.source)
            continue
        for output in cell.outputs:
            if output.get("name") == "stderr":
                sys.exit(f"{path.name}: a cell gave a warning:\n{output.text}\n{cell.source}")
            output.get("data", {}).pop("image/png", None)
        tags = cell.metadata.get("tags", [])
        if "nbval-ignore-output" in tags:
            cell.outputs = []
        if "hide-cell" in tags or "remove-cell" in tags:  # fold it in JupyterLab too
            cell.metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
    _files.write(path, nbformat.writes(notebook) + "\n")


def main(arguments: list[str]) -> None:
    _files.write(citations.PAGE, citations.bibliography())
    pages = chosen(arguments)
    if not arguments or any(page.parent.name == "sources" for page in pages):
        from tools.coursework.assign import student_notebooks

        student_notebooks(STUDENT_SETS)
    for page in pages:
        started = time.perf_counter()
        store(execute(page), page)
        print(f"{page.relative_to(ROOT)}: {time.perf_counter() - started:.0f} s", flush=True)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except OSError as error:
        sys.exit(str(error))
