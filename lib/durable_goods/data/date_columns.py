"""Find the column, or the pair of columns, that dates a table's rows."""

import contextlib
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from durable_goods.data import dates, layout, numbers
from durable_goods.data.errors import NoTable, listed
from durable_goods.data.table import Table, key

YEAR = re.compile(r"years?|yr|año|ano|année|annee|jahr|anno")
_PART = {
    "Q": re.compile(r"quarter|qtr|q|trimestre|quartal"),
    "M": re.compile(r"month|mo|m|mes|mois|monat"),
}
_DATE = re.compile(r"(observation_|sas)?date|datum|fecha|time|(time_)?p[eé]riod[eo]?|obs")


def find(table: Table) -> list[int]:
    """The column of dates, or of years and then the column of their quarters or months."""
    keys = [key(name) for name in table.names]
    named = [column for column, name in enumerate(keys) if _DATE.fullmatch(name)]
    candidates = _candidates(table, named) or _candidates(table, range(len(keys)))
    if not candidates:
        raise NoTable(
            f"{table.source} has no column of dates like 1990, 1990Q1 or 1990-01-31 among "
            f"{listed(table.names)}. Name it with date=, or the line of names with header=. "
            "Half-years cannot be read."
        )
    if len(candidates) > 1:
        return [_one_of_several(table, candidates)]
    # Months come before quarters, for a file that has both.
    patterns = (_PART["M"], _PART["Q"], _DATE) if YEAR.fullmatch(keys[candidates[0]]) else ()
    parts = [i for pattern in patterns for i, name in enumerate(keys) if pattern.fullmatch(name)]
    years = table.texts(candidates[0])
    if len(set(years)) < len(years) and all(map(dates.is_year, filter(None, years))):
        # Years that repeat need a second column, and its words show it whatever it is called.
        parts += [i for i, cell in enumerate(table.cells[0]) if not numbers.is_number(cell)]
    return candidates + [column for column in parts if _holds_parts(table, column)][:1]


def _one_of_several(table: Table, columns: list[int]) -> int:
    """Columns that agree are one date, best told by the coarsest that tells the rows apart."""
    with contextlib.suppress(ValueError):
        found = {i: dates.read(table.texts(i), table.places, None) for i in columns}
        rank = {i: "YQMD".index(each[0].unit) for i, each in found.items()}
        best = min(found, key=lambda i: (-len(set(found[i])), rank[i]))

        def agrees(i: int) -> bool:
            code, pairs = "YQMD"[min(rank[i], rank[best])], zip(found[i], found[best], strict=True)
            return all(pd.Period(a.start, code) == pd.Period(b.start, code) for a, b in pairs)

        if all(map(agrees, columns)):
            return best
    names = [table.names[column] for column in columns]
    raise ValueError(f"{table.source} has dates in {listed(names)}. Choose with date=.")


def texts(table: Table, columns: list[int]) -> list[str]:
    """Each row's date, as one piece of text."""
    if len(columns) > 2:
        raise ValueError("date must name one column, or a year and a quarter or month")
    own = _early_years(table.names[columns[0]], table.texts(columns[0]))
    if len(columns) == 1:
        return completed(own, table.source, table.places)
    return _joined(own, _parts(table, columns[1]), table.source, table.places)


def completed(texts: list[str], source: str, places: Sequence[str] = ()) -> list[str]:
    """The texts, with each lone quarter or month given the year of the last date before it."""
    kinds = ["" if dates.is_date(text) else dates.part_of_year(text) for text in texts]
    if not {"Q", "M"}.intersection(kinds) or not any(map(dates.year, texts)):
        return texts
    own = ["" if kind else text for text, kind in zip(texts, kinds, strict=True)]
    parts = [kind and f" {text}" for text, kind in zip(texts, kinds, strict=True)]
    return _joined(own, parts, source, places or [f"column {i + 1}" for i in range(len(texts))])


def _joined(years: list[str], parts: list[str], source: str, places: Sequence[str]) -> list[str]:
    joined, year, run, is_carried = [], "", list[dates.Date](), "" in years
    for own, part, place in zip(years, parts, places, strict=True):
        # Printed tables give the year only beside its first quarter.
        year, run = (dates.year(own) or own, []) if own else (year, run)
        joined.append((year + part).strip() if part else own)
        if is_carried and dates.is_date(joined[-1]) and not dates.is_year(joined[-1]):
            run += dates.read(joined[-1:], [f"{source}, {place}"], None, "M")
        # Under one year the periods run one way. If they turn round, a new year went unmarked.
        if run not in (sorted(run), sorted(run, reverse=True)):
            raise ValueError(
                f"{source}, {place}, has no year, and is out of order under the last year "
                "given. Write the year beside every period."
            )
    return joined


def _early_years(name: str, texts: list[str]) -> list[str]:
    """Numbers below 1500 are years only in a column that is so named and reaches back to them."""
    if YEAR.fullmatch(key(name)) and any(re.fullmatch(r"1[0-4]\d\d", text) for text in texts):
        return [f"{t:0>4} AD" if re.fullmatch(r"1?\d{1,3}", t) else t for t in texts]
    return texts


def _candidates(table: Table, columns: Iterable[int]) -> list[int]:
    """Numbers can look like years, so a column's name counts first, and its spelling next."""
    ranks = {}
    for column in columns:
        name, cells = key(table.names[column]), table.cells[: layout.SEARCHED_ROWS, column]
        filled = _early_years(name, [numbers.as_text(cell) for cell in cells if cell != ""])
        found = [text for text in filled if dates.is_date(text) or dates.is_serial(text)]
        if found:
            found += [text for text in filled if dates.part_of_year(text) in ("Q", "M")]
        if not found or 2 * len(found) < len(filled):
            continue
        if _DATE.fullmatch(name):
            ranks[column] = 4
        elif not all(map(numbers.is_number, found)):
            # A date that never changes is that of the download.
            ranks[column] = 3 if len(set(found)) > 1 else 0
        elif YEAR.fullmatch(name) or unit(name):
            ranks[column] = 2
        elif all(map(dates.is_date, found)) and layout.count_years(found):
            ranks[column] = 1
    return [column for column, rank in ranks.items() if rank == max(ranks.values())]


def unit(name: str) -> str:
    """Q or M, if a column of this name holds quarters or months."""
    return next((code for code, pattern in _PART.items() if pattern.fullmatch(key(name))), "")


def _parts(table: Table, column: int) -> list[str]:
    """Quarters or months, ready to follow a year. A colon leaves it open which they are."""
    code = unit(table.names[column]) or ":"
    parts = [text.removesuffix(".0") for text in table.texts(column)]
    return [part and (code if part.isdigit() else " ") + part for part in parts]


def _holds_parts(table: Table, column: int) -> bool:
    """A column called q or m may hold quantities or money instead."""
    parts = list(filter(None, _parts(table, column)))
    parts = [part for part in parts if dates.is_date(f"2000{part}") or dates.summary(f"2000{part}")]
    too_large = any(part[1:].isdigit() and int(part[1:]) > 12 for part in parts)
    return 2 * len(parts) > len(table.places) and (not too_large or len(table.names[column]) > 1)
