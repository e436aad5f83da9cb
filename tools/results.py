"""Run the notebooks in parallel, and keep each one's outputs for as long as they can be trusted."""

import functools
import hashlib
import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import distributions
from itertools import groupby
from pathlib import Path
from typing import Any

import nbformat

from durable_goods._compile_cache import versioned_folder
from durable_goods._fingerprint import library_fingerprint
from tools.pages import ROOT
from tools.refresh import execute

_MOST_KERNELS = 4  # each can take a gigabyte


def cache_folder() -> Path:
    """Where outputs are kept for the library as it stands."""
    return versioned_folder(ROOT / "_build" / "cache" / "outputs", library_fingerprint())


def executed(paths: list[Path]) -> dict[Path, nbformat.NotebookNode]:
    """Each notebook with its present text and the outputs of its present code."""
    folder, found = cache_folder(), {}
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_KERNELS)) as pool:
        for batches in _rounds(paths):
            for done in pool.map(lambda some: {p: with_outputs(p, folder) for p in some}, batches):
                found |= done
    return found


def _rounds(paths: list[Path]) -> list[list[list[Path]]]:
    """A part's chapters share their compiled code, and the other pages reuse the chapters' work."""
    chapters = [path for path in paths if path.parent.name not in ("appendix", "book")]
    parts = [list(part) for _, part in groupby(chapters, lambda path: path.parent)]
    return [parts, [[path] for path in paths if path not in chapters]]


def with_outputs(path: Path, folder: Path) -> nbformat.NotebookNode:
    """Run a notebook, unless ``folder``, named for the library, has its outputs."""
    notebook = nbformat.read(path, as_version=4)
    try:
        outputs = json.loads(_place(path, notebook, folder).read_text("utf-8"))
    except (OSError, ValueError):  # never run, or cut short while it was being written
        started = time.perf_counter()
        outputs = [cell.outputs for cell in _code(execute(path, notebook))]
        keep(path, notebook, outputs, folder)
        print(f"Ran {path.name} in {time.perf_counter() - started:.0f} s", flush=True)
    for cell, each in zip(_code(notebook), outputs, strict=True):
        cell.outputs = [nbformat.from_dict(output) for output in each]
    return notebook


def keep(path: Path, notebook: nbformat.NotebookNode, outputs: list[Any], folder: Path) -> None:
    """Save what each of a notebook's code cells gave."""
    folder.mkdir(parents=True, exist_ok=True)
    _place(path, notebook, folder).write_text(json.dumps(outputs), "utf-8")


def _place(path: Path, notebook: nbformat.NotebookNode, folder: Path) -> Path:
    return folder / f"{path.stem}-{_key(path, notebook)}.json"


def _code(notebook: nbformat.NotebookNode) -> list[nbformat.NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _key(path: Path, notebook: nbformat.NotebookNode) -> str:
    """All else that outputs depend on: the code, the Python, and any data files beside it."""
    code = [[cell.source, cell.metadata.get("tags")] for cell in _code(notebook)]
    data = [
        [str(file.relative_to(path.parent)), file.stat().st_size, file.stat().st_mtime_ns]
        for file in sorted(path.parent.rglob("*"))
        if file.is_file()
        and file.suffix not in (".ipynb", ".md")
        and not any(name.startswith((".", "__")) for name in file.relative_to(path.parent).parts)
    ]
    return hashlib.sha256(json.dumps([code, data, _environment()]).encode()).hexdigest()[:16]


@functools.cache
def _environment() -> list[str]:
    """With --no-venv the packages need not be the pinned ones."""
    return [sys.version, *sorted(f"{each.name} {each.version}" for each in distributions())]
