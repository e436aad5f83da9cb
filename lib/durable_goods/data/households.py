"""Read a household survey from a CSV, Excel or Stata file."""

import os
import re
import unicodedata
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.data import dates, layout, numbers, sheets
from durable_goods.data.errors import DataWarning, listed, warn
from durable_goods.data.files import File, open_files
from durable_goods.data.table import Columns, Marks, Style, Table, find, key, renaming

# The Survey of Consumer Finances numbers a row ten times its household plus its imputation.
_SCF_NUMBERS = [("y1", "yy1"), ("x1", "xx1")]
_IMPUTATIONS = 5
_TOTAL = re.compile(r"(?i)(grand |sub-?)?totals?( .*|:)?")
_LABEL_COLUMNS = 3  # a total is labelled at the left
_TRUTH = {"true": 1.0, "false": 0.0}


def read_households(
    path: str | os.PathLike[str],
    columns: Columns = None,
    *,
    sheet: str | None = None,
    member: str | None = None,
    imputation: int | str | None = None,
    text: str | Sequence[str] = (),
    day_first: bool | None = None,
    decimal: str | None = None,
    missing: Marks = (),
    header: int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a survey from a CSV, .xlsx or Stata file, which may be in a .zip or .gz.

    For example::

        names = {"AGE_REF": "age", "FINLWT21": "weight"}
        read_households("intrvw15.zip", names, member="fmli*")

    Args:
        path: The file.
        columns: The columns to read, in any letter case, or a dictionary from those to new names.
            By default, all of them, named in lower case with underscores for spaces.
        sheet: The title of the sheet to read, if more than one holds a table.
        member: The name of the file to read in a ZIP archive. With ``*`` it may match several,
            which are stacked. A column that is text in one of them is text in all.
        imputation: The Survey of Consumer Finances has five rows a household, which differ in
            their imputed values. A number from 1 to 5 keeps that row and multiplies the weight
            ``wgt`` by five, and ``"all"`` keeps all five. The default is 1, with a warning.
        text: Columns to keep as text, though they look like numbers or dates.
        missing: More words or numbers that mean "no value", such as ``[-9, "refused"]``. They
            apply to every column read.

    The other arguments are those of :func:`read_series`.

    Returns:
        One row a household. Missing values are NaN, true and false are 1 and 0, full dates are
        timestamps, and Stata's labelled values come as their codes.

    Raises:
        ValueError: If the file can be read in two ways, or a column of numbers has a word in it.
            The message names the line and the argument that settles it.
    """
    wanted, as_text = renaming("columns", columns), list(renaming("text", text))
    style = Style(missing, sheet, day_first, decimal, header, separator, encoding)
    if imputation not in (None, "all"):
        checks.count("imputation", imputation, at_most=_IMPUTATIONS)

    def read(file: File, as_text: list[str]) -> pd.DataFrame:
        reader = _from_stata if file.is_stata and sheet is None else _from_sheets
        frame = _one_imputation(file.name, reader(file, wanted, as_text, style), imputation)
        names = list(frame.columns)
        chosen = {new: names[find(file.name, names, old)] for old, new in wanted.items()}
        # Stata allows two names that differ only in case.
        plain = key if len(set(map(key, names))) == len(names) else str
        chosen = chosen or {plain(name): name for name in names}
        return frame[list(chosen.values())].set_axis(list(chosen), axis="columns")

    files = open_files(path, member)
    frames = [read(file, as_text) for file in files]
    if len(frames) == 1:
        return frames[0].reset_index(drop=True)
    # A column has one type in the stack, and an empty member has no say in which.
    order = list(dict.fromkeys(name for frame in frames for name in frame))
    frames = [frame.dropna(axis="columns", how="all") for frame in frames]
    kinds = [{name: d.kind.replace("i", "f") for name, d in f.dtypes.items()} for f in frames]
    mixed = [name for name in order if len({kind[name] for kind in kinds if name in kind}) > 1]
    old_names = {new: old for old, new in wanted.items()}
    for file, frame, kind in zip(files, frames, kinds, strict=True):
        if names := [name for name in mixed if kind.get(name, "O") != "O"]:
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                again = read(file, [*as_text, *(old_names.get(name, name) for name in names)])
            frame[names] = again[names].replace(r"\.0+$", "", regex=True).mask(frame[names].isna())
    stack = pd.concat(frames, ignore_index=True).reindex(columns=order)
    for name in mixed:
        labels = set(stack[name].dropna())
        if len({label.lstrip("0") for label in labels}) < len(labels):
            warn(f"{name!r} has codes that differ only in leading zeros. They were kept apart.")
        elif not all(map(str.isdecimal, labels)):
            warn(f"{name!r} is text in only some files, and was kept as text. Confirm with text=.")
    return stack


def _needed(source: str, names: list[str], wanted: dict[str, str]) -> list[str]:
    asked = {names[find(source, names, name)] for name in wanted} or set(names)
    keys = set(map(key, names))
    numbering = {name for pair in _SCF_NUMBERS if keys.issuperset(pair) for name in pair}
    return [name for name in names if name in asked or key(name) in numbering]


def _from_sheets(
    file: File, wanted: dict[str, str], as_text: list[str], style: Style
) -> pd.DataFrame:
    found = sheets.search(
        file, style, lambda sheet: layout.names_above_values(sheet, wanted, style.missing_words)
    )

    def fits(table: Table) -> bool:
        has_names = set(map(key, wanted)) <= set(map(key, table.names))
        return has_names and len(table.names) > 1 and any(map(numbers.is_number, table.cells.flat))

    titles = [title for title, (table, _) in found.items() if len(found) == 1 or fits(table)]
    if len(titles) != 1:
        raise ValueError(
            f"{file.name} has tables on the sheets {listed(titles or list(found), 20)}. "
            "Choose one with sheet=."
        )
    table, left_out = found[titles[0]]
    texts = set(map(table.find, as_text))
    columns = {name: table.find(name) for name in _needed(table.source, table.names, wanted)}
    frame = pd.DataFrame({name: _column(table, i, i in texts) for name, i in columns.items()})
    # No household may vanish unannounced, and no total may pass for a household.
    if left_out:
        warn(
            f"{table.source}, line {left_out[0]}, has words where the other rows have numbers. "
            f"Such rows were left out as labels: {len(left_out)} in all. If they are households, "
            "list their words for no answer in missing=."
        )
    if (row := _first_total(table, frame)) is not None:
        warn(
            f"{table.source}, {table.places[row]}, looks like a total of other rows, and was kept "
            "as a household. If it is a total, delete it and any others."
        )
    return frame


def _column(table: Table, column: int, is_text: bool) -> np.ndarray | pd.Series:
    floats = None if is_text else table.numbers(column, "keep it as it is with text=", labels=True)
    if floats is None:
        codes, distinct = pd.factorize(table.cells[:, column])
        texts = list(map(numbers.as_text, distinct))
        if is_text or any(map(numbers.LABEL.fullmatch, texts)):
            return _words(texts, table.style).array[codes]
        firsts = np.unique(codes, return_index=True)[1]
        places = [f"{table.source}, {table.places[row]}" for row in firsts]
        return _not_numbers(table, table.names[column], texts, places).array[codes]
    is_dated = re.search(r"(?i)date|datum|fecha", table.names[column])
    if is_dated and {dates.is_serial(str(x // 1)) for x in floats[~np.isnan(floats)]} == {True}:
        warn(
            f"{table.source}: {table.names[column]!r} may hold a spreadsheet's count of days, and "
            "was kept as numbers. If so, format the column as dates and save it again."
        )
    return _narrowed(floats)


def _first_total(table: Table, frame: pd.DataFrame) -> int | None:
    """A row with a blank that is labelled as a total, or that ends the table with its sums."""
    blanks = np.flatnonzero((table.cells == "").any(axis=1))
    margin = table.cells[:, :_LABEL_COLUMNS]
    if labels := {cell for cell in set(margin[blanks].flat) if _TOTAL.fullmatch(str(cell))}:
        return next(int(row) for row in blanks if labels.intersection(margin[row]))
    if len(frame) - 1 not in blanks:
        return None
    amounts = frame.select_dtypes("number")
    last = amounts.iloc[-1].dropna()
    above = amounts.iloc[:-1][last.index]
    is_sum = np.isclose(above.sum(), last, rtol=1e-9).all() and (above.nunique() > 2).any()
    return len(frame) - 1 if is_sum else None


def _not_numbers(table: Table, name: str, texts: list[str], places: list[str]) -> pd.Series:
    """The distinct ``texts`` of a column, first met at ``places``, as truths, days or words."""
    labels = {t: at for t, at in zip(texts, places, strict=True) if not table.style.is_missing(t)}
    if all(label.lower() in _TRUTH for label in labels):
        return pd.Series(_narrowed(np.array([_TRUTH.get(text.lower(), np.nan) for text in texts])))
    if all(map(dates.is_day, labels)):
        days = dates.read([*labels], [*labels.values()], table.style.day_first, regular=False)
        return pd.Series(np.array([day.start for day in days], "M8[s]"), [*labels]).reindex(texts)
    if any(map(numbers.is_number, labels)):
        word = next(label for label in labels if not numbers.is_number(label))
        warn(
            f"{table.source}: {name!r} has some numbers but more words, such as {word!r:.40}, "
            "and was kept as text. List them in missing=, or confirm with text=."
        )
    # Text is left as it is, but "Own" and "own." would split one group in two.
    seen: dict[str, str] = {}
    for label in labels:
        twin = seen.setdefault(key(unicodedata.normalize("NFKC", label)).rstrip("."), label)
        if twin != label:
            both = f"{twin!r:.40} and {label!r:.40}"
            warn(f"{table.source} has both {both} in {name!r}. They were kept as different values.")
            break
    return _words(texts, table.style)


def _from_stata(
    file: File, wanted: dict[str, str], as_text: list[str], style: Style
) -> pd.DataFrame:
    idle = ("day_first", "decimal", "header", "separator", "encoding")
    checks.ignored(Style, f"on {file.name}", **{name: getattr(style, name) for name in idle})
    frame = sheets.read_stata(file, style, lambda names: _needed(file.name, names, wanted))
    names, values = list(frame.columns), {}
    text_columns = {names[find(file.name, names, name)] for name in as_text}
    for name, column in frame.items():
        if column.dtype.kind == "M":
            values[name] = column.dt.strftime("%Y-%m-%d") if name in text_columns else column
        elif not pd.api.types.is_numeric_dtype(column):
            values[name] = _words(column.str.strip().tolist(), style)
        elif name in text_columns:
            texts = ["" if np.isnan(x) else numbers.as_text(x) for x in column.astype(float)]
            values[name] = _words(texts, style)
        else:
            # Stata's small integers would overflow in a sum or a square.
            floats = column.astype(float).mask(column.isin(style.missing_codes))
            values[name] = _narrowed(floats.to_numpy())
    return pd.DataFrame(values)


def _words(texts: list[str], style: Style) -> pd.Series:
    """Among words, NA may be Namibia, so only blanks and the caller's marks are missing."""
    return pd.Series([t if t and t.lower() not in style.missing_words else np.nan for t in texts])


def _narrowed(floats: np.ndarray) -> np.ndarray:
    """Whole numbers as integers, whether the file writes 12 or 12.0."""
    is_whole = (floats == np.round(floats)) & (np.abs(floats) < 2**53)
    return floats.astype(np.int64) if is_whole.all() else floats


def _one_imputation(name: str, frame: pd.DataFrame, imputation: int | str | None) -> pd.DataFrame:
    numbering = _imputation_numbers(frame)
    if numbering is None and imputation not in (None, "all"):
        raise ValueError(
            f"imputation is for files with five rows a household, numbered by Y1 and YY1, and "
            f"{name} is not one"
        )
    if numbering is None or imputation == "all":
        return frame
    if imputation is None:
        warn(
            f"{name} has five imputations of each household. The first was kept, and any weight "
            "wgt multiplied by five. Choose with imputation=1 to 5, or imputation='all'."
        )
    frame = frame[numbering == (imputation or 1)]
    weights = [column for column in frame if key(column) == "wgt"]
    return frame.assign(**{column: _IMPUTATIONS * frame[column] for column in weights})


def _imputation_numbers(frame: pd.DataFrame) -> pd.Series | None:
    numeric = {key(name): name for name in frame.select_dtypes("number")}
    for row, household in _SCF_NUMBERS:
        if row in numeric and household in numeric:
            numbering = frame[numeric[row]] - 10 * frame[numeric[household]]
            if set(numbering) == set(range(1, _IMPUTATIONS + 1)):
                return numbering
    return None
