"""Read numbers as people write them, and settle whether 1.234 is more than a thousand."""

import math
import re
from collections.abc import Sequence

import numpy as np

# Text as it was typed, or a number that a workbook stored as one. An empty cell is "".
Cell = str | float

_MISSING = re.compile(
    r"(?i)|[.…]+|[-–—−]+|:( [a-z]+)?|\.[a-z]|\(?n[./]?[ad]\.?\)?|\([dsx]\)|<na>|nan|null|missing"
    r"|#(n/a|nv|div/0!|value!|ref!|num!|null!|name\?)"
)
_PLAIN = str.maketrans(
    "０１２３４５６７８９．，－−–’\xa0\u202f\u2009", "0123456789.,---'   "
)  # fmt: skip
CURRENCY = re.compile("[$€£¥₹]")
# Signs, and status flags such as p for provisional and f for a forecast. A scale is not a flag.
_ORNAMENTS = re.compile(
    rf"\s*(?:{CURRENCY.pattern}|%)\s*|\*+$|\s+(?!bn)[bdefnprsu]{{1,3}}$|\s*\([perPER]\)$"
)
# Padded codes, and numbers too long for a float to hold exactly, are labels.
LABEL = re.compile(r"0\d{3,}|\d{16,}")
_NOT_PLAIN = re.compile(rf",(?:{LABEL.pattern}),")
_GAP, _FRACTION = re.compile(r",(?:\.|NA|)(?=,)"), re.compile(r"\.\d")
_PROVEN_POINT = re.compile(r"\.(\d\d?(?!\d)|\d{4})|(\d{4}|\b0)\.")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])(?:\d{{3}}(?P=mark))*\d{{3}}"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    digits = rf"(?:\d+|{grouped}{lakhs})(?:[{decimal}]\d+)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty or holds one of the usual marks for no value."""
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if not isinstance(cell, str):
        return {".": cell, ",": cell} if math.isfinite(cell) else {}
    text = _ORNAMENTS.sub("", cell.translate(_PLAIN))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    values = {
        mark: float(text.translate(_TO_PYTHON[mark]))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def plain(cells: Sequence[Cell]) -> np.ndarray | None:
    """A whole column at once, if it is written as programs write numbers and leaves no doubt."""
    try:
        text = _GAP.sub(",nan", f",{','.join(cells)},")  # type: ignore[arg-type]
        floats = np.loadtxt([text[1:-1]], delimiter=",", comments=None, ndmin=1)
    except (TypeError, ValueError):
        return None
    is_odd = floats.size != len(cells) or np.isinf(floats).any() or ".," in text
    is_unclear = _FRACTION.search(text) and not _PROVEN_POINT.search(text)
    return None if is_odd or is_unclear or _NOT_PLAIN.search(text) else floats


def is_number(cell: Cell) -> bool:
    return bool(readings(cell))


def starts_as_number(cell: Cell) -> bool:
    """Whether the cell could be a value that we cannot read, like ``1.5 m`` or ``<0.1``."""
    return bool(re.match(r"\W{0,3}\d", as_text(cell)))


def as_text(cell: Cell) -> str:
    """The cell as a spreadsheet would show it, with no ``.0`` after a whole number."""
    return cell if isinstance(cell, str) else f"{cell:.0f}" if cell % 1 == 0 else repr(cell)
