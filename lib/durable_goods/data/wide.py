"""Read tables whose dates run across the page, as the BEA's and the World Bank's do."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest

import numpy as np

from durable_goods.data import date_columns, dates, labels, layout, numbers
from durable_goods.data.numbers import as_text
from durable_goods.data.sheets import Row, Sheet
from durable_goods.data.table import Table, distinct, key


def dates_above_values(sheet: Sheet, where: Mapping[str, object]) -> Table | None:
    """The table turned so that its first column holds the dates, or None if it is not wide."""
    for top in possible_tops(sheet):
        heads = sheet.row(top).texts
        if top + 1 < len(sheet.cells) and (both := _years_over_quarters(heads, sheet.row(top + 1))):
            return _turn(sheet, top + 1, both, where)
        if dated_columns(heads := date_columns.completed(heads, sheet.name)):
            return _turn(sheet, top, heads, where)
    return None


def possible_tops(sheet: Sheet) -> Iterator[int]:
    """The rows down to the first with numbers, unless those only count or code the columns."""
    if sheet.style.header is not None:
        yield layout.row_at(sheet, sheet.style.header)
        return
    for top in range(min(len(sheet.cells) - 1, layout.SEARCHED_ROWS)):
        yield top
        texts = sheet.row(top).texts[:10]
        found = list(filter(numbers.is_number, texts))
        codes = sorted({text for text in found if text.isdecimal()}, key=int)
        if len(found) > 1 and (found != codes or any(map(dates.is_date, texts))):
            return


def _years_over_quarters(years: list[str], parts: Row) -> list[str]:
    """Join a row of years, each written once or repeated, to the quarters or months under it."""
    joined, year, own = [], "", parts.texts
    for above, part in zip_longest(years[: len(own)], own, fillvalue=""):
        year = above or year
        is_pair = dates.is_year(year) and dates.part_of_year(part)
        joined.append(f"{dates.year(year)} {part}" if is_pair else part or above)
    has_pairs = any(part and part != text for part, text in zip(own, joined, strict=True))
    return joined if has_pairs and dated_columns(joined) and not dated_columns(own) else []


def dated_columns(texts: list[str], fewest: int = 3) -> list[int]:
    """The positions of the dates, if these texts are a row of dates beside some labels."""
    if not any(map(dates.is_date, texts[:20])):
        return []
    if any(not dates.is_date(text) and numbers.is_number(text) for text in texts):
        return []
    columns = [column for column, text in enumerate(texts) if dates.is_date(text)]
    has_labels = columns[0] > 0 or len(columns) < sum(map(bool, texts))
    if len(columns) < fewest or not has_labels:
        return []
    found = [texts[column] for column in columns]
    spelled = sum(not numbers.is_number(text) for text in found)
    # A row like "Spain, 1975Q1, 1923, 2165" has one date and two values.
    if spelled >= fewest:
        return columns
    found = list(map(dates.year, found)) if all(map(dates.is_year, found)) else found
    return columns if all(map(numbers.is_number, found)) and layout.count_years(found) else []


def rows_with_values(sheet: Sheet, top: int, columns: list[int]) -> list[int]:
    def has_values(cells: np.ndarray) -> bool:
        unread = map(numbers.starts_as_number, filled := cells[cells != ""])
        return any(map(numbers.is_number, filled)) or 2 * sum(unread) > len(cells)

    body = [i for i in layout.rows_below(sheet, top) if has_values(sheet.cells[i, columns])]
    return [i for i in body if not layout.is_note(sheet.row(i))]


def _turn(sheet: Sheet, top: int, heads: list[str], where: Mapping[str, object]) -> Table | None:
    columns = dated_columns(heads)
    body = rows_with_values(sheet, top, columns)
    # Over dates that run down the page, a row of dates only says when each series was published.
    are_days = all(dates.is_day(heads[i]) for i in columns)
    down = ["", *map(as_text, sheet.cells[body, 0])]
    if not body or are_days and columns[0] and dated_columns(down):
        return None
    check_one_table(sheet, top)
    layout.check_widths(sheet, Row(sheet.lines[top], [*heads]), np.array(body))
    headings = labels.headings(sheet, top, body)
    heads = heads + [""] * (sheet.cells.shape[1] - len(heads))
    chosen = Table(sheet.name, heads, sheet.cells[body], [], sheet.style).matches(where)
    body = np.array(body)[chosen].tolist()
    cells = sheet.cells[body]
    values = list(map(tuple, cells[:, columns]))
    side = slice(columns[0]) if columns[0] else slice(columns[-1] + 1, None)
    above = [headings[i] for i in body]
    names = labels.names(heads[side], cells[:, side], above, values)
    # The BEA prints some series on two lines of one table.
    rows = {(key(name), values[i]): i for i, name in enumerate(names)}
    lines = [f"line {sheet.lines[body[i]]}" for i in rows.values()]
    final = dict(zip(rows, distinct([names[i] for i in rows.values()], lines), strict=True))
    named = [final[key(name), values[i]] for i, name in enumerate(names)]
    # Columns without a sound date are turned too, to be reported, unless they are labels.
    kept = [i for i, head in enumerate(heads) if i >= columns[0] or numbers.starts_as_number(head)]
    turned = np.vstack([np.array(heads, object), cells[list(rows.values())]]).T[kept]
    places = [f"column {i + 1}" for i in kept]
    others = labels.other_names(named, cells[:, side], above)
    return Table(sheet.name, ["period", *final.values()], turned, places, sheet.style, others)


def check_one_table(sheet: Sheet, top: int) -> None:
    """The rows of a second table would be read under the first one's dates."""
    for row in map(sheet.row, layout.rows_below(sheet, top)):
        if not any(dates.is_date(as_text(cell)) for cell in row.cells[:20]):
            continue
        texts = [as_text(row.cells[column]) for column in dated_columns(row.texts)]
        years = [int(text) for text in texts if text.isdigit()]
        are_years = len(years) == len(texts) > 0 and set(np.abs(np.diff(years))) == {1}
        if are_years or not all(map(numbers.is_number, texts)):
            raise ValueError(
                f"{sheet.name} has dates on line {sheet.lines[top]} and other dates on line "
                f"{row.line}. Keep one table on a sheet, or pass header= to read the last."
            )
