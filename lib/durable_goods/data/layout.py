"""Find the table on a sheet, among titles, units, totals and footnotes."""

import re
from collections.abc import Collection, Sequence
from statistics import mode

import numpy as np

from durable_goods import checks
from durable_goods.data import dates, numbers
from durable_goods.data.dates import is_value
from durable_goods.data.errors import NoTable, warn
from durable_goods.data.numbers import Cell, as_text
from durable_goods.data.sheets import Row, Sheet
from durable_goods.data.table import Table, distinct, key

SEARCHED_ROWS = 100
_NAME_THE_LINE = "Pass header=, the number of the line that has the names, or check separator=."
_NOTE = re.compile(
    r"(?i)(sources?|(foot)?notes?|quelle|fuente|legend)\b ?\d*[:. ]|[*†#]+ ?[^\W\d]|```"
)
_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|sum|summe|gesamt|average|mean)( ?:)?")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|.*[$€£¥%].*|(in )?(units?|years?|persons?|people|per ?cent|index|number"
    r"|count|dollars?|euros?|usd|eur|gbp|(thousand|million|billion)s?\b.*|bn|mn|-)"
)


def count_years(texts: Sequence[str]) -> bool:
    """Values can look like years, but they seldom move by a steady step of a year or less."""
    steps = np.diff([min(numbers.readings(text).values()) for text in texts])
    steps = steps[steps != 0]
    usual = min(steps, key=abs, default=0)
    return bool(0 < abs(usual) <= 1 and np.isclose(steps, usual, atol=0.002).mean() >= 0.5)


def filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def is_note(row: Row) -> bool:
    """Whether the row starts as a footnote does, and is not a row of numbers."""
    first, *rest = filled(row)
    if not _NOTE.match(as_text(first)) or numbers.is_missing(first):
        return False
    # "Source: BEA, 2021" splits into a word and a number.
    allowed = len(rest) // 2 + 1 if ":" in as_text(first) else 0
    return sum(map(numbers.is_number, rest)) <= allowed


def row_at(sheet: Sheet, header: int) -> int:
    """The position of the line that the caller named."""
    lines = sheet.lines.tolist()
    if checks.count("header", header) not in lines:
        raise NoTable(f"{sheet.name} has nothing on line {header}, which header= names")
    return lines.index(header)


def names_above_values(
    sheet: Sheet, expected: Collection[str], marks: Collection[str] = ()
) -> tuple[Table, list[int]]:
    """The table under a row of names, and any lines left out that could be rows of answers.

    ``expected`` holds names that the caller asked for, and ``marks`` the caller's words for no
    value. A row with one of those is data, even if it has no number.
    """
    if not sheet.cells.size:
        raise NoTable(f"{sheet.name} is empty")
    header = sheet.style.header
    top = _find_header(sheet, expected) if header is None else row_at(sheet, header)
    names, below = sheet.row(top), rows_below(sheet, top)
    width = len(filled(names))
    asides = [i for i in _asides(sheet, below, width) if not _has_mark(sheet.row(i), marks)]
    body = below[~np.isin(below, asides)]
    if not body.size:
        raise NoTable(f"{sheet.name} has no rows of data under the names on line {names.line}")
    check_widths(sheet, names, body)
    used = np.flatnonzero((sheet.cells != "")[np.r_[top, body]].any(axis=0))
    labels = [" ".join(as_text(cell).split()) for cell in sheet.cells[top, used]]
    labels = distinct(labels, [f"column {column + 1}" for column in used])
    places = [f"line {line}" for line in sheet.lines[body].tolist()]
    table = Table(sheet.name, labels, sheet.cells[np.ix_(body, used)], places, sheet.style)
    return table, sorted(r.line for r in map(sheet.row, asides) if _could_be_answers(r, width))


def rows_below(sheet: Sheet, top: int) -> np.ndarray:
    """The positions of the rows under the names, without those that only repeat them."""
    return top + np.flatnonzero((sheet.cells[top:] != sheet.cells[top]).any(axis=1))


def check_widths(sheet: Sheet, names: Row, body: np.ndarray) -> None:
    """A field too many or too few would put every later value under the wrong name."""
    widths, full = sheet.widths[body], len(names.cells)
    named = max(column for column, cell in enumerate(names.cells, 1) if cell != "")
    is_odd = (widths < named) | ~np.isin(widths, [mode(widths.tolist()), named, full])
    wrong = body[is_odd | (sheet.cells[body, full:] != "").any(axis=1)]
    if sheet.style.separator and wrong.size:
        raise ValueError(
            f"{sheet.name}, line {sheet.lines[wrong[0]]}, has {sheet.widths[wrong[0]]} fields "
            f"where the names on line {names.line} have {full}. Look for a value left out, or one "
            f"that holds {sheet.style.separator!r} without quotes, or pass separator= or header=."
        )


def _find_header(sheet: Sheet, expected: Collection[str]) -> int:
    """The row of words above the numbers that has the expected names, or else the most names."""
    rows = list(map(sheet.row, range(min(len(sheet.cells), SEARCHED_ROWS))))
    wanted = set(map(key, expected))
    has_values = [any(map(is_value, filled(row))) for row in rows]
    last = max((i for i, has in enumerate(has_values) if has), default=1)

    def merit(position: int) -> tuple[int, bool, int]:
        row, cells = rows[position], list(map(as_text, filled(rows[position])))
        is_remark = cells[0].endswith(":") or is_note(row) and (":" in cells[0] or len(cells) == 1)
        names = set(map(key, cells))
        only_name = len(names) == 1 and len(filled(rows[last % len(rows)])) > 1
        return len(names & wanted), not (is_remark or _is_units(row) or only_name), len(names)

    merits = {i: merit(i) for i in range(last) if not has_values[i]}
    best = [i for i in merits if merits[i] == max(merits.values())]
    if not best:
        raise NoTable(f"{sheet.name} has no row of names above its numbers. {_NAME_THE_LINE}")
    top = next(i for i in best if rows[i].cells == rows[best[-1]].cells)
    if codes := _codes_in_block(rows, best):
        top = codes[0]
    elif top - 1 in best and rows[top - 1].line == rows[top].line - 1 and merits[top][2] > 1:
        lines = f"{rows[top - 1].line} or {rows[top].line}"
        raise ValueError(f"{sheet.name}: the names could be on line {lines}. {_NAME_THE_LINE}")
    _check_header(sheet.name, rows, top)
    return top


def _codes_in_block(rows: Sequence[Row], best: list[int]) -> list[int]:
    """The rows with no spaces in their values, in a block of labelled rows above the first date.

    Such a block gives each series' title, code, units and so on, and its last row is no header.
    """
    start = next((i for i, row in enumerate(rows) if dates.is_date(as_text(row.cells[0]))), 0)
    if not any(row.cells[0] and any(map(is_value, row.cells)) for row in rows[best[-1] : start]):
        return []
    return [i for i in best if " " not in "".join(rows[i].texts[1:])]


def _check_header(name: str, rows: Sequence[Row], top: int) -> None:
    names = len(filled(rows[top]))
    below = [len(filled(row)) for row in rows[top + 1 :]]
    if below and 2 * names < np.median(below):
        raise NoTable(f"{name} has no row of names above its numbers. {_NAME_THE_LINE}")
    for row in rows[:top]:
        if sum(map(is_value, filled(row))) >= max(2, names / 2) and is_value(filled(row)[0]):
            raise ValueError(
                f"{name} has numbers on line {row.line}, above the names on line "
                f"{rows[top].line}. Keep one table in the file. {_NAME_THE_LINE}"
            )


def _has_mark(row: Row, marks: Collection[str]) -> bool:
    words = (cell for cell in row.cells if isinstance(cell, str) and not numbers.is_missing(cell))
    return any(word.lower() in marks and not is_value(word) for word in words)


def _could_be_answers(row: Row, names: int) -> bool:
    """Short words in a full row, such as those of a household that refused every question."""
    if len(row.cells) < names or is_note(row) or _is_ruled(row) or _is_units(row):
        return False
    texts = map(as_text, filled(row))
    return not any(is_value(text) or len(text.split()) > 3 or text[-1] == "?" for text in texts)


def _is_units(row: Row) -> bool:
    cells = filled(row)
    return sum(bool(_UNIT.fullmatch(as_text(cell))) for cell in cells) > len(cells) / 2


def _asides(sheet: Sheet, below: np.ndarray, names: int) -> list[int]:
    """The words between the names and the numbers, and the totals and notes under them."""
    row, body = sheet.row, below.tolist()
    start = next((n for n, i in enumerate(body) if any(map(is_value, filled(row(i))))), 0)
    asides = [i for i in body[:start] if _is_over_numbers(row(i), row(body[start]))]
    body[:start] = [i for i in body[:start] if i not in asides]
    while body:
        if len(body) > 1 and _is_total(row(body[-1]), sheet.cells[body[0] : body[-1]]):
            warn(f"{sheet.name}, line {row(body[-1]).line}, is a total or a mean and was left out.")
        elif not _is_footnote(row(body[-1]), row(body[0]), names):
            break
        asides.append(body.pop())
    return asides


def _is_ruled(row: Row) -> bool:
    return all(re.fullmatch(r"[-–—=_]+", as_text(cell)) for cell in filled(row))


def _is_over_numbers(row: Row, other: Row) -> bool:
    """Whether the row has words or a ruled line where the other has numbers."""
    return _is_ruled(row) or any(
        is_value(value) and not is_value(cell) and not numbers.is_missing(cell)
        for cell, value in zip(row.cells, other.cells, strict=False)
    )


def _is_total(row: Row, above: np.ndarray) -> bool:
    """Whether the row's only word is one like "Total", and no row above has it."""
    words = [cell for cell in row.cells if not (is_value(cell) or numbers.is_missing(cell))]
    is_labelled = len(words) == 1 and bool(_TOTAL.fullmatch(as_text(words[0])))
    return is_labelled and words[0] not in above[:, row.cells.index(words[0])]


def _is_footnote(row: Row, first: Row, names: int) -> bool:
    cells = filled(row)
    if is_note(row) or _is_ruled(row):
        return True
    if names == 1 or all(map(numbers.is_missing, cells)):
        return False
    is_numbered = len(cells) == 2 and re.fullmatch(r"\(?\d\)?", as_text(cells[0]))
    # The number in front of a note's words is not a value.
    words = cells[1:] if is_numbered and len(as_text(cells[1]).split()) > 2 else cells
    if any(map(is_value, words)):
        return False
    is_sentence = len(cells) == 1 and len(as_text(cells[0]).split()) > 3
    return is_sentence or len(row.cells) < names or _is_over_numbers(row, first)
