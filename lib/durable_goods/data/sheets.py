"""Give a text file, a workbook's sheets and a Stata file one form: numbered rows of cells."""

import contextlib
import datetime
import io
import re
import struct
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from operator import methodcaller
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.data import dates, text
from durable_goods.data.errors import NoTable
from durable_goods.data.files import DAMAGED, File
from durable_goods.data.numbers import Cell, as_text
from durable_goods.data.table import Style, find

_BYTES_A_CELL, _BYTES_A_DISTINCT_CELL, _BYTES_A_ROW = 16, 150, 200
_ROWS_A_BATCH, _MANY_CELLS = 200, 2_000_000
_NEVER_CALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>)?</c>')
_FRONT_MATTER = re.compile(r"(?i)read ?me|contents|notes|structure|meta ?data.*|codebook")
_UNSOUND = (*DAMAGED, ArithmeticError, LookupError, OSError, SyntaxError, TypeError, ValueError)

_Choice = Callable[[list[str]], list[str]]
_Found = TypeVar("_Found")


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    @property
    def texts(self) -> list[str]:
        return list(map(as_text, self.cells))


class Sheet(NamedTuple):
    """The rows that are not empty, filled out with blanks, and the line and width of each."""

    name: str
    cells: np.ndarray
    lines: np.ndarray
    widths: np.ndarray
    style: Style  # only a text file's has a separator

    def row(self, position: int) -> Row:
        return Row(self.lines[position], self.cells[position, : self.widths[position]].tolist())


def search(
    file: File, style: Style, read: Callable[[Sheet], _Found], choose: _Choice = list
) -> dict[str, _Found]:
    """What ``read`` finds on each sheet that has it, by title. Only workbooks have titles."""
    sheets, found, failures = _sheets(file, style, choose), {}, []
    for title, sheet in sheets.items():
        try:
            found[title] = read(sheet)
        except NoTable as failure:
            failures.append(str(failure))
        except ValueError as error:
            if len(sheets) == 1:
                raise
            raise ValueError(f"{error} To read another sheet alone, pass sheet=.") from None
    if not found:
        raise ValueError(" ".join(failures[:3]) or f"{file.name} has no visible sheet")
    return found


def _sheets(file: File, style: Style, choose: _Choice) -> dict[str, Sheet]:
    if style.sheet is not None and not file.is_workbook:
        raise ValueError(f"sheet is for workbooks, and {file.name} is not one")
    if not (file.is_workbook or file.is_stata):
        content = text.normalised(text.decode(file, style.encoding))
        separator = style.separator or text.find_separator(content)
        rows = text.split(file.name, content, separator)
        return {"": _sheet(file.name, rows, replace(style, separator=separator), str.strip)}
    checks.ignored(Style, f"on {file.name}", separator=style.separator, encoding=style.encoding)
    style = replace(style, separator=None)
    if file.is_stata:
        table = read_stata(file, style, spell_dates=True)
        values = [list(table.columns), *table.astype(object).to_numpy().tolist()]
        return {"": _sheet(file.name, enumerate(values), style, _clean)}
    with warnings.catch_warnings():
        # openpyxl warns about styles and extensions, which do not affect the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        return _workbook(file, style, choose)


def _sheet(
    name: str, rows: Iterator[tuple[int, Sequence]], style: Style, clean: Callable[[Any], Cell]
) -> Sheet:
    cells, lines, widths, distinct = list[Cell](), list[int](), list[int](), dict[Cell, Cell]()
    while batch := dict(islice(rows, _ROWS_A_BATCH)):
        new = list(map(clean, chain.from_iterable(batch.values())))
        # Surveys repeat few values, so in a large one a single copy of each saves most memory.
        cells += map(distinct.setdefault, new, new) if len(cells) > _MANY_CELLS else new
        lines += batch
        widths += map(len, batch.values())
        size = _BYTES_A_CELL * len(cells) + _BYTES_A_DISTINCT_CELL * len(distinct)
        checks.fits_in_memory(f"Reading {name}", size + _BYTES_A_ROW * len(lines))
    width = max(widths, default=0)
    checks.fits_in_memory(f"Reading {name}", _BYTES_A_CELL * len(lines) * width)
    grid = np.full((len(lines), width), "", object)
    grid[np.arange(width) < np.array(widths)[:, None]] = np.fromiter(cells, object, len(cells))
    del cells
    kept = (grid != "").any(axis=1)
    return Sheet(name, grid[kept], np.array(lines)[kept], np.array(widths)[kept], style)


def _clean(value: object) -> Cell:
    if isinstance(value, str):
        return text.normalised(value).strip()
    if value is None or pd.isna(value):
        return ""
    if isinstance(value, int | float):
        # A float would round a long identifier.
        return str(value) if isinstance(value, int) and abs(value) > 2**53 else float(value)
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value)


def read_stata(
    file: File, style: Style, choose: _Choice = list, spell_dates: bool = False
) -> pd.DataFrame:
    """The chosen variables of a Stata file, with labelled values left as their codes.

    With ``spell_dates``, years, half-years and values labelled as dates come as text.
    """

    def attempt(step: Callable[[Any], Any]) -> Any:
        with _reporting_damage(file), pd.read_stata(io.BytesIO(file.content), iterator=True) as dta:
            return step(dta)

    names = attempt(lambda dta: list(dta.variable_labels()))
    chosen = choose(names)
    # A one-byte variable takes eight once it is widened.
    share = len(chosen) / max(len(names), 1)
    checks.fits_in_memory(f"Reading {file.name}", len(file.content) * (2 + 8 * share))
    table = attempt(lambda dta: dta.read(columns=chosen, convert_categoricals=False))
    if table.empty:
        raise ValueError(f"{file.name} has no rows of data")
    for name, column in table.select_dtypes("float32").items():
        # Stata's floats have seven digits, so they hold the code 99999999 as 100000000.
        table[name] = column.mask(column.isin(np.array(style.missing_codes, "float32")))
    if dated := list(table.select_dtypes("datetime")):
        # pandas turns every kind of date into a day. What Stata stored shows which kind it was.
        options = {"columns": dated, "convert_categoricals": False, "convert_dates": False}
        for name, stored in attempt(lambda dta: dta.read(**options)).items():
            year, half = table[name].dt.year, table[name].dt.month // 7
            if not (stored - year).any():
                table[name] = stored.map("{:.0f}A".format, "ignore") if spell_dates else stored
            elif spell_dates and stored.any() and not (stored - 2 * (year - 1960) - half).any():
                table[name] = year.map("{:.0f}H".format, "ignore") + (half + 1).map("{:.0f}".format)
    # Stata's encode numbers the months in the order of the alphabet, so only the labels are right.
    for codes in attempt(lambda dta: dta.value_labels()).values() if spell_dates else ():
        if all(dates.is_date(text) or dates.is_date(f"2000 {text}") for text in codes.values()):
            for name in table.columns[(table.isin(list(codes)) | table.isna()).all()]:
                with contextlib.suppress(ValueError):  # another variable's labels may repeat
                    labelled = attempt(methodcaller("read", columns=[name]))[name]
                    if labelled.isin(list(codes.values())).any():
                        table[name] = labelled
    return table


def _workbook(file: File, style: Style, choose: _Choice) -> dict[str, Sheet]:
    import openpyxl

    with _reporting_damage(file):
        book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
        formulas = None
        if _has_formulas_without_values(file):
            formulas = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True)
    if style.sheet is None:
        visible = [page.title for page in book.worksheets if page.sheet_state == "visible"]
        titles = choose([each for each in visible if not _FRONT_MATTER.fullmatch(each)] or visible)
    else:
        checks.instance_of("sheet", style.sheet, str)
        titles = [page.title for page in book.worksheets]
        titles = [titles[find(file.name, titles, style.sheet, "sheet")]]
    sheets = {}
    for title in titles:
        rows = _values(file, book[title])
        if formulas:
            # Showing the formula makes the cell an error, where a blank would pass for missing.
            rows = (
                [formula if value is None else value for value, formula in zip(*pair, strict=True)]
                for pair in zip(rows, _values(file, formulas[title]), strict=True)
            )
        sheets[title] = _sheet(f"{file.name}, sheet {title!r}", enumerate(rows, 1), style, _clean)
    return sheets


@contextlib.contextmanager
def _reporting_damage(file: File) -> Iterator[None]:
    try:
        yield
    except (*_UNSOUND, struct.error, StopIteration) as error:
        # openpyxl reports whatever stops it while it converts a value as a TypeError.
        if isinstance(error.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        kind = "Stata file" if file.is_stata else ".xlsx workbook"
        raise ValueError(f"{file.name} is not a sound {kind}: {error}") from None


def _values(file: File, page: Any) -> Iterator[Sequence[object]]:
    # Some programs record a wrong size for the sheet, which would cut it short.
    page.reset_dimensions()
    with _reporting_damage(file):
        yield from page.iter_rows(values_only=True)


def _has_formulas_without_values(file: File) -> bool:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        pages = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        return any(b"</f>" in page and _NEVER_CALCULATED.search(page) for page in pages)
