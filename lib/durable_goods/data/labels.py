"""Name the series of a table whose rows start with labels: codes, descriptions, units and notes."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from durable_goods.data import dates, layout, numbers
from durable_goods.data.numbers import Cell, as_text
from durable_goods.data.sheets import Sheet
from durable_goods.data.table import key

# The nearest line of words above a row, and the nearest that the sheet has only once.
Heading = tuple[str, str]

_REMARKS = re.compile(r"(?i)\b((foot)?note|comment|remark)s?\b")
_SENTENCE = re.compile(r"(\S+ ){4,}\S*[a-z]{2}\.( |$)")


def headings(sheet: Sheet, top: int, body: list[int]) -> dict[int, Heading]:
    """The words over each row of ``body``, such as "Seasonally adjusted"."""
    lines = {}
    for i in sorted(set(range(body[-1])) - set(body)):
        cells = layout.filled(sheet.row(i))
        is_empty_series = any(map(numbers.is_missing, cells)) or dates.is_value(cells[0])
        if not is_empty_series and (sheet.cells[i] != sheet.cells[top]).any():
            lines[i] = _plain(" ".join(map(as_text, cells)))
    counts, heading, found = Counter(lines.values()), ("", ""), {}
    for i in range(body[-1] + 1):
        if i in lines:
            heading = lines[i], lines[i] if counts[lines[i]] == 1 else heading[1]
        found[i] = heading
    return found


def filled_down(cells: np.ndarray) -> np.ndarray:
    """Printed tables give a label only beside the first of its rows."""
    rows = np.maximum.accumulate((cells != "") * np.arange(len(cells))[:, None])
    return np.take_along_axis(cells, rows, axis=0)


def names(
    heads: list[str], labels: np.ndarray, above: list[Heading], series: Sequence[Hashable]
) -> list[str]:
    """Name each row by its code or else its description, and by more where that is shared.

    Rows need different names only if they differ in ``series``. Headings and notes come last.
    """
    columns, notes = list[Sequence[str]](), list[Sequence[str]]()
    for head, cells in zip(heads, labels.T, strict=False):
        column = [_plain(cell) for cell in cells]
        if not all(map(dates.is_value, words := list(filter(None, column)))):
            is_prose = 2 * sum(bool(_SENTENCE.search(text)) for text in words) >= len(words)
            (notes if is_prose or _REMARKS.search(head) else columns).append(column)
    most = max((len(set(column)) for column in columns), default=0)

    def merit(column: Sequence[str]) -> tuple[bool, bool, int]:
        tells_apart = len(set(column)) > 0.8 * most
        return tells_apart, not any(" " in name for name in column), -max(map(len, column))

    columns.sort(key=merit, reverse=True)
    found = [next((c[row] for c in columns + notes if c[row]), "") for row in range(len(labels))]
    for texts in [*columns, *zip(*above, strict=True), *notes]:
        pairs = list(zip(found, texts, strict=True))
        sharing = Counter(name for name, _ in {(key(a), b) for a, b in pairs})
        if len(set(zip(map(key, found), series, strict=True))) > len(sharing):
            found = [f"{a} {b}".strip() if sharing[key(a)] > 1 and a != b else a for a, b in pairs]
    return found


def other_names(
    named: list[str], labels: np.ndarray, above: list[Heading]
) -> list[tuple[str, str]]:
    """Each label of a row, alone and with its heading, paired with the name of its series."""
    rows = zip(named, labels, above, strict=True)
    return [
        (text, name)
        for name, cells, (heading, _) in rows
        for label in filter(None, map(_plain, cells))
        for text in (label, f"{label} {heading}")
    ]


def _plain(label: Cell) -> str:
    r"""A label without its indent, or the BEA's footnote marks, as in ``Population\6\``."""
    return " ".join(re.sub(r"\\[\d,]+\\", "", as_text(label)).split())
