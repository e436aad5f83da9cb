"""Read tables with the years one way and the months or quarters the other, as the BLS prints."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from durable_goods.data import date_columns, dates, labels, layout, numbers, wide
from durable_goods.data.errors import listed, warn
from durable_goods.data.numbers import Cell, as_text
from durable_goods.data.sheets import Sheet
from durable_goods.data.table import Table, key


class _Calendar(NamedTuple):
    """``across`` dates the columns and ``down`` the rows of ``body``, each by its position."""

    top: int
    heads: list[str]
    body: list[int]
    margin: Table  # the labels beside the values
    side: int  # the column of the margin that gives ``down``
    across: dict[int, str]
    down: dict[int, str]

    @property
    def years_run_down(self) -> bool:
        return all(map(dates.is_year, self.down.values()))


def unfolded(
    sheet: Sheet, wanted: Collection[str], where: Mapping[str, object], frequency: str | None
) -> Table | None:
    """The values in one run under a first column of dates, or None if the table is not so."""
    calendar = next(filter(None, (_under(sheet, top) for top in wide.possible_tops(sheet))), None)
    if calendar is None:
        return None
    _, heads, body, margin, side, across, down = calendar
    sides = margin.texts(side)
    parts, names = (across, heads) if calendar.years_run_down else (down, sides)
    if not set(map(key, wanted)).isdisjoint(map(key, names)):
        return None  # the caller wants a month, or the publisher's average, as an annual series
    starts = [dates.read([f"2000 {t}"], [""], None)[0].start for t in dict.fromkeys(parts.values())]
    if (turn := starts.index(min(starts))) and starts[turn:] + starts[:turn] == sorted(starts):
        warn(
            f"{sheet.name} may have fiscal years, which start with {[*parts.values()][0]!r}. Each "
            "part of the year was kept as an annual series."
        )
        return None
    _check_shape(sheet, calendar)
    others = [text for row, text in enumerate(sides) if row not in down]
    for i, head in enumerate(heads):
        is_dating = i in across or head in margin.names[: side + 1]
        if not is_dating and any(map(numbers.is_number, sheet.cells[body, i])):
            others.append(head)
    if others := [text for text in others if not (text in names and dates.part_of_year(text))]:
        warn(
            f"{sheet.name} is a table of years and their parts, and {listed(others)} was left out."
        )
    numbered = {text: 0 for text in parts.values() if re.fullmatch(r"(?i)[a-z]?\d+|[iv]+", text)}
    if numbered and frequency not in ("Q", "M"):
        warn(
            f"{sheet.name}: {listed(list(numbered), 4)} were read as parts of a year. Confirm with "
            "frequency='Q' or 'M'. If they are series, such as quartiles, name them in columns=."
        )
    chosen = margin.matches(where)
    return _stacked(sheet, calendar._replace(down={n: down[n] for n in down if chosen[n]}))


def _under(sheet: Sheet, top: int) -> _Calendar | None:
    heads = sheet.row(top).texts
    years = {i: heads[i] for i in wide.dated_columns(heads, fewest=2)}
    counted = {4: "Q", 12: "M"}.get(sum(map(str.isdecimal, heads)), "")
    names_years = any(date_columns.YEAR.fullmatch(key(head)) for head in heads)
    parts = {} if any(map(dates.is_date, heads)) else _parts(heads, counted if names_years else "")
    across = parts or _years([years.get(i, "") for i in range(len(heads))])
    if not across or not (body := wide.rows_with_values(sheet, top, list(across))):
        return None
    for outside in (slice(min(across)), slice(max(across) + 1, len(heads))):
        cells = labels.filled_down(sheet.cells[body, outside])
        margin = Table(sheet.name, heads[outside], cells, [], sheet.style)
        for side, head in enumerate(margin.names):
            texts = margin.texts(side)
            down = _years(texts) if parts else _parts(texts, date_columns.unit(head))
            # Beside a name of its own on every row, I to IV only number the rows.
            is_numbering = down and not parts and _names_each_row(margin.without([side]))
            if down and not is_numbering and dates.part_of_year(head) not in ("Q", "M"):
                return _Calendar(top, heads, body, margin, side, across, down)
    return None


def _names_each_row(margin: Table) -> bool:
    words = ({cell for cell in cells if not dates.is_value(cell)} for cells in margin.cells.T)
    return any(len(each) == len(margin.cells) for each in words)


def _years(texts: list[str]) -> dict[int, str]:
    """The years among the texts, by position, if most of them are years."""
    found = {i: dates.year(text) for i, text in enumerate(texts) if dates.is_year(text)}
    return found if 2 * len(found) >= sum(map(bool, texts)) else {}


def _parts(texts: list[str], unit: str) -> dict[int, str]:
    """The months or quarters among the texts, if most are such. Bare numbers count in ``unit``.

    M1, M2 and M3 are money and Q1 to Q5 are quintiles, so numbered parts must just fill a year.
    """
    texts = [unit + text if text.isdecimal() else text for text in texts]
    kinds = list(map(dates.part_of_year, texts))
    if 2 * sum(map(bool, kinds)) < sum(map(bool, texts)):
        return {}
    found = {i: text for i, text in enumerate(texts) if kinds[i] in ("Q", "M")}
    counts = Counter(kind for kind, _ in {(kinds[i], dates.unflagged(t)) for i, t in found.items()})
    named = {text for text in found.values() if re.fullmatch(r"\w{3}\D*", text)}
    fill_a_year = counts["Q"] >= 4 or counts["M"] >= 12 or len(named) >= 3
    has_more = any(re.fullmatch(r"(?i)[qtk] ?5|v|m14", text) for text in texts)
    return found if fill_a_year and not has_more else {}


def _check_shape(sheet: Sheet, calendar: _Calendar) -> None:
    """The latest year's line may stop early, unless a total could then slide under a month."""
    top, heads, body, _, side, across, down = calendar
    has_only_parts = side < min(across) and side + 1 + len(across) == len(heads)
    if not calendar.years_run_down:
        wide.check_one_table(sheet, top)
    elif len(set(down.values())) > 1 and (has_only_parts or sheet.style.separator != " "):
        latest = {body[n] for n, year in down.items() if year == max(down.values())}
        body = [i for i in body if i not in latest or sheet.widths[i] > len(heads)]
    layout.check_widths(sheet, sheet.row(top), np.array(body))


def _stacked(sheet: Sheet, calendar: _Calendar) -> Table:
    """Blocks that repeat the dates are different series, told apart by the words over them."""
    top, _, body, margin, side, across, down = calendar
    is_dating = [all(map(dates.part_of_year, margin.texts(i))) for i in range(len(margin.names))]
    margin = margin.without([side, *np.flatnonzero(is_dating)])
    beside = margin.cells[list(down)]
    words = [tuple(cell for cell in row if not dates.is_value(cell)) for row in beside]
    rows_repeat = len(set(zip(words, down.values(), strict=True))) < len(down)
    headings = labels.headings(sheet, top, body)
    above = [headings[body[n]] if rows_repeat else ("", "") for n in down]
    names = labels.names(margin.names, beside, above, [*zip(words, above, strict=True)])
    groups = np.full(sheet.cells.shape[1], "", object)
    if top and len(set(across.values())) < len(across):
        groups = labels.filled_down(sheet.cells[top - 1, :, None])[:, 0]
    # A date that a series has twice gets two rows, to be reported like any other repeat.
    rows, places = dict[tuple[str, int], dict[str, Cell]](), dict[tuple[str, int], str]()
    seen, order = Counter[tuple[str, str]](), 1 if calendar.years_run_down else -1
    for (n, label), name in zip(down.items(), names, strict=True):
        for i, head in across.items():
            series = f"{name} {as_text(groups[i])}".strip() or "value"
            date = " ".join((label, head)[::order])
            seen[series, date] += 1
            rows.setdefault((date, seen[series, date]), {})[series] = sheet.cells[body[n], i]
            places.setdefault((date, seen[series, date]), f"line {sheet.lines[body[n]]}")
    names = list(dict.fromkeys(series for series, _ in seen))
    cells = [[date, *(row.get(name, "") for name in names)] for (date, _), row in rows.items()]
    table = np.array(cells, object)
    return Table(sheet.name, ["period", *names], table, [*places.values()], sheet.style)
