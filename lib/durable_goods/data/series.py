"""Read time series from a file as its publisher, or a spreadsheet, saved it."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from durable_goods.data import (
    calendars,
    date_columns,
    dates,
    layout,
    numbers,
    periods,
    sheets,
    wide,
)
from durable_goods.data.errors import NoTable, listed, warn
from durable_goods.data.files import open_files
from durable_goods.data.table import Columns, Marks, Style, Table, find, key, renaming

_BEA_SHEET = re.compile(r"[A-Za-z]+\d+[A-Z]*-([AQM])")
# Rows above the data that say how to print or model a series, and not what its values mean.
_SETTING = re.compile(r"(?i)(decimals|dezimalstellen|factors|transform|tcode):?")

# A table without its date columns, and the text of each row's date.
_Dated = tuple[Table, list[str]]


def read_series(
    path: str | os.PathLike[str],
    columns: Columns = None,
    *,
    frequency: str | None = None,
    sheet: str | None = None,
    member: str | None = None,
    where: Mapping[str, object] | None = None,
    date: str | Sequence[str] | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    missing: Marks = (),
    header: int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read time series from a CSV, .xlsx or Stata file, which may be in a .zip or .gz.

    Dates may run down the page, as in FRED's files, or across it, as in the BEA's. A table of
    years by months or quarters, as the BLS prints, gives one series. For example::

        codes = {"DMOTRA": "vehicles", "B230RC": "people"}
        read_series("Section2All_xls.xlsx", codes, frequency="Q")

    Args:
        path: The file.
        columns: The names, codes or labels of the series to read, in any letter case, or a
            dictionary from those to new names. They are looked for on every sheet. By default,
            every column of numbers, named as in the file.
        frequency: ``"Y"``, ``"Q"`` or ``"M"``. It chooses among a BEA workbook's sheets, and among
            the rows of a file that mixes frequencies. Finer data are *averaged* over whole periods.
        sheet: The title of the one sheet to read.
        member: The name of the file to read in a ZIP archive. It may contain ``*``.
        where: Keeps the rows with these values, as in ``{"country": "France"}``.
        date: The column of dates, or a column of years and one of quarters or months.
        day_first: Whether 01/04/1990 is in April.
        decimal: ``"."`` or ``","``.
        missing: More words or numbers that mean "no value", such as ``[-999]``.
        header: The number of the line that has the names, counting from 1.
        separator: The character between the fields of a text file.
        encoding: The encoding of a text file, such as ``"cp1252"``.

    Returns:
        Columns of floats on an unbroken, rising ``PeriodIndex``. A gap is filled with NaN and
        reported in a :class:`DataWarning`.

    Raises:
        ValueError: If the file can be read in two ways, or gives one date two values. The message
            names the line and the argument that settles it.
    """
    style = Style(missing, sheet, day_first, decimal, header, separator, encoding)
    wanted, date_names = renaming("columns", columns), list(renaming("date", date))
    code = periods.frequency_code(frequency)
    if where is not None and not isinstance(where, Mapping):
        raise ValueError(f"where must be a dictionary like {{'country': 'FR'}}, not {where!r:.80}")
    renaming("where", list(where or ()))
    file, *others = open_files(path, member)
    if others:
        names = [each.name for each in (file, *others)]
        raise ValueError(f"member={member!r} must match one file, and matches {listed(names)}")
    tables = sheets.search(
        file,
        style,
        lambda page: _dated_table(page, list(wanted), date_names, where or {}, code),
        lambda titles: _worth_reading(titles, code),
    )
    return periods.unbroken(file.name, _gather(file.name, tables, wanted, code))


def _worth_reading(titles: list[str], frequency: str | None) -> list[str]:
    """The BEA ends the title of each sheet with its frequency."""
    matches = filter(None, map(_BEA_SHEET.fullmatch, titles))
    return [
        match[0] for match in matches if periods.frequency_code(match[1]) == frequency
    ] or titles


def _gather(
    name: str, tables: dict[str, _Dated], wanted: dict[str, str], frequency: str | None
) -> pd.DataFrame:
    """Collect the series asked for from whichever sheets have them."""
    if len(tables) == 1:
        return _read(*next(iter(tables.values())), wanted, frequency)
    if not wanted:
        raise ValueError(
            f"{name} has series on the sheets {listed(list(tables), 60)}. Choose one with sheet=, "
            "or name the series with columns=."
        )
    everything = {key(column): column for table, _ in tables.values() for column in table.names}
    for column in wanted:
        if not any(table.called(column) for table, _ in tables.values()):
            find(name, list(everything.values()), column)
    frames: dict[tuple[str, str], pd.Series] = {}
    for title, (table, texts) in tables.items():
        # A name on one sheet outranks a label on another.
        elsewhere = everything.keys() - map(key, table.names)
        if here := {o: n for o, n in wanted.items() if key(o) not in elsewhere and table.called(o)}:
            frames |= {(new, title): s for new, s in _read(table, texts, here, frequency).items()}
    advice = f"on the sheets {listed(list({title: 0 for _, title in frames}))}. Choose with sheet="
    if len({series.index.freqstr for series in frames.values()}) > 1:
        raise ValueError(f"{name} has these at more than one frequency, {advice} or frequency=.")
    copies = pd.DataFrame(frames)
    for new in wanted.values():
        if (copies[new].nunique(axis="columns") > 1).any():
            raise ValueError(f"{name} has different values for {new!r} {advice}.")
    return pd.DataFrame({new: copies[new].max(axis="columns") for new in wanted.values()})


def _read(
    table: Table, texts: list[str], wanted: dict[str, str], frequency: str | None
) -> pd.DataFrame:
    values = {}
    for old, new in (wanted or {name: name for name in table.names}).items():
        column = table.find(old)
        if (floats := table.numbers(column, "leave it out with columns=")) is not None:
            values[new] = floats
            continue
        cells = [c for c in dict.fromkeys(table.cells[:, column]) if not table.style.is_missing(c)]
        words = [cell for cell in cells if not numbers.is_number(cell)]
        problem = f"{table.describe(column, words[0])} is not a number"
        if wanted or len(words) < len(cells):
            raise ValueError(f"{problem}. List it in missing=, or leave it out with columns=.")
        if sum(numbers.starts_as_number(w) and not dates.is_date(w) for w in words) > 1:
            warn(f"{problem}, so that series was left out.")
    if not values:
        raise ValueError(f"{table.source} has dates but no column of numbers")
    for column, name in enumerate(table.names):
        if re.search(r"(?i)(flags?|status)$", name):
            table.report_flags(column, r"(?i)^([bdefnprsu]{1,3})$")
    places = [f"{table.source}, {place}" for place in table.places]
    found = dates.read(texts, places, table.style.day_first, frequency)
    frame = periods.by_period(table.source, pd.DataFrame(values), found, table.places, frequency)
    empty = np.isnan(frame.to_numpy()).all(axis=0)
    lost = [new for new in compress(values, empty) if not np.isnan(values[new]).all()]
    if lost and not empty.all():
        word = periods.WORDS[frame.index.freqstr[0]]
        warn(f"{table.source} has no whole {word} period of {listed(lost)}, only NaN.")
    return frame


def _dated_table(
    sheet: sheets.Sheet, wanted: list[str], date: list[str], where: Mapping, frequency: str | None
) -> _Dated:
    if not date and (
        turned := calendars.unfolded(sheet, wanted, where, frequency)
        or wide.dates_above_values(sheet, where)
    ):
        return _observations(turned, [0])
    table, _ = layout.names_above_values(sheet, [*wanted, *date, *where])
    if wanted and not any(map(table.called, wanted)):
        table.find(wanted[0])  # raises NoTable, so that this sheet's other faults do not matter
    table = table.rows(table.matches(where))
    return _observations(table, [table.find(name) for name in date] or date_columns.find(table))


def _observations(table: Table, columns: list[int]) -> _Dated:
    """The rows from the first date to the last. Among them, numbers with no date are an error."""
    table, texts = _without_summaries(table.without(columns), date_columns.texts(table, columns))
    keep = [dates.is_date(text) or dates.is_serial(text) for text in texts]
    first, last = np.argmax(keep), len(keep) - 1 - np.argmax(keep[::-1])
    for row in np.flatnonzero(np.logical_not(keep)):
        has_numbers = any(map(numbers.is_number, table.cells[row]))
        keep[row] = bool(has_numbers and first <= row <= last)
        if has_numbers and not keep[row] and not _SETTING.fullmatch(texts[row]):
            place = f"{table.source}, {table.places[row]}"
            warn(f"{place}: {texts[row]!r:.60} is not a date, so its numbers were left out.")
    if not any(keep):
        raise NoTable(f"{table.source} has no row with a date and a number")
    return table.rows(keep), list(compress(texts, keep))


def _without_summaries(table: Table, texts: list[str]) -> _Dated:
    """Drop a year's average or halves where its months or quarters are given too."""
    found = {text: each for text in texts if (each := dates.summary(text))}
    if not found:
        return table, texts
    if others := [text for text in texts if text not in found and dates.is_date(text)]:
        covered = {dates.year(text) for text in others if not dates.is_year(text)}
    else:
        # With no other dates, the averages stand for their years.
        years = {text: year for text, (year, is_whole) in found.items() if is_whole}
        texts = [years.get(text, text) for text in texts]
        covered = set(texts)
    keep = np.array([text not in found or found[text][0] not in covered for text in texts])
    for name, cells in zip(table.names, table.cells.T, strict=True):
        if not any(map(numbers.is_number, cells[keep])) and any(map(numbers.is_number, cells)):
            warn(f"{table.source} has only years' or half-years' values of {name!r}, so it is NaN.")
    return table.rows(keep), list(compress(texts, keep))
