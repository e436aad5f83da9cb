"""Which pages the book has."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

ROOT = Path(__file__).resolve().parents[1]
WELCOME = ROOT / "book/index.ipynb"
STUDENT_SETS = ROOT / "book/coursework/student"
"""`refresh` writes these from the sets' sources, so that building the wheel needs no otter."""


class Page(NamedTuple):
    path: Path
    part: str = ""
    chapter: int | None = None  # appendices have no number

    @property
    def name(self) -> str:
        """Its place under book/, such as ``buffer_stock/model``."""
        return self.path.relative_to(ROOT / "book").with_suffix("").as_posix()


def pages() -> list[Page]:
    """Every page in the table of contents, in reading order."""
    contents = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))
    found, chapter = [Page(_source(contents["root"]))], 0
    for part in contents["parts"]:
        for name in _files(part["chapters"]):
            chapter += "numbered" in part
            found.append(
                Page(_source(name), part["caption"], chapter if "numbered" in part else None)
            )
    return found


def _files(entries: list[dict[str, Any]]) -> Iterator[str]:
    for entry in entries:
        yield entry["file"]
        yield from _files(entry.get("sections", []))


def _source(name: str) -> Path:
    notebook = ROOT / f"{name}.ipynb"
    return notebook if notebook.exists() else ROOT / f"{name}.md"


def notebooks() -> list[Path]:
    """The pages that are notebooks."""
    return [page.path for page in pages() if page.path.suffix == ".ipynb"]


def for_readers() -> list[Path]:
    """The notebooks that readers run. The welcome page is for the site alone."""
    return [path for path in notebooks() if path != WELCOME]


def chapters() -> list[Path]:
    """The notebooks that are not appendices."""
    return [page.path for page in pages() if page.chapter and page.path.suffix == ".ipynb"]


def key_of(chapter: Path) -> Path:
    """The notebook that solves a chapter's harder exercises. It never reaches the site."""
    return ROOT / "book/coursework/sources/harder" / f"{chapter.parent.name}-{chapter.name}"


def checked() -> list[Path]:
    """Every notebook whose outputs are stored, for nbval to compare."""
    return notebooks() + [key for key in map(key_of, chapters()) if key.exists()]


def chosen(arguments: list[str]) -> list[Path]:
    """The pages named on a command line, or every notebook if there are none."""
    paths = [ROOT / argument for argument in arguments]
    for path in paths:
        if not path.is_file():
            sys.exit(f"There is no page {path}. Give its path from the top of the repository.")
    return paths or notebooks()
