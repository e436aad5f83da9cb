"""Read the usual spellings of years, quarters, months and days.

One cell is often not enough: 1990.1 may be a quarter or a month, and 01/04/1990 is in January or in
April. So :func:`read` takes a whole column, and accepts a reading only if it is the one that fits.
"""

import datetime
import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from durable_goods.data import numbers
from durable_goods.data.errors import warn


class Date(NamedTuple):
    """A year, quarter, month or day (``unit`` Y, Q, M or D), by the day on which it starts."""

    start: datetime.date
    unit: str


# English, French, German and Spanish.
_MONTH_NAMES = [
    "jan(uary?|v|vier)?|ene(ro)?",
    "feb(ruary?|rero)?|f[ée]v(r|rier)?",
    "mar(ch|s|zo)?|märz?|mrz",
    "a[pbv]r(il)?",
    "mayo?|mai",
    "jun(e|io?)?|juin",
    "jul(y|io?)?|juil(l|let)?",
    "aug(ust)?|ao[ûu]t|ago(sto)?",
    "sep(t|tember|tembre|tiembre)?",
    "o[ck]t(ober|obre|ubre)?",
    "nov(ember|embre|iembre)?",
    "de[cz](ember)?|déc(embre)?|dic(iembre)?",
]
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_QUARTER_WORD = r"(?:q|qtr|quarter|quartal|t|trim|trimestre|k)\.?"
_SPANS = "|".join(
    rf"(?:0?{m}|{_MONTH_NAMES[m - 1]})\.? ?[-–] ?(?:0?{m + 2}|{_MONTH_NAMES[m + 1]})"
    for m in (1, 4, 7, 10)
)
_PARTS = {
    "YEAR": r"(?P<year>1[5-9]\d\d|2[01]\d\d)",
    "YY": r"'?(?P<year>1[5-9]\d\d|2[01]\d\d|\d\d)",
    "QUARTER": rf"{_QUARTER_WORD} ?0?(?P<quarter>[1-4]|i{{1,3}}|iv)",
    "NTH": rf"(?P<quarter>[1-4])(?:st|nd|rd|th|er|e|\.)? ?{_QUARTER_WORD}",
    "ROMAN": r"(?P<quarter>i{1,3}|iv)",
    "SPAN": rf"(?P<span>{_SPANS})\.?",
    "MONTH": r"(?P<month>\d\d?)",
    "NAME": rf"(?P<month>{'|'.join(_MONTH_NAMES)})\.?",
    "DAY": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "~": r"[-–/.:_, ]{0,3}",
    "SEP": r"[-/.]",
    "TIME": r"(?:[t ]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?)?",
}
_SPELLINGS = [
    r"(?:yr?|a)?YEAR(?:[.,]0+|a| \[yr\d{4}\])?",
    r"(?P<year>\d{4}) ad",
    r"YEAR[/ ]+SPAN",
    r"SPAN YEAR",
    r"YY~QUARTER",
    r"QUARTER~YY",
    r"NTH~YY",
    r"YEAR~NTH",
    r"YEAR~ROMAN",
    r"ROMAN~YEAR",
    r"YEAR~m ?MONTH",
    r"mMONTH~YEAR",
    r"YEAR~NAME",
    r"NAME~YY",
    r"YEAR[年 ] ?(?:MONTH月 ?(?:DAY日)?)?",
    r"YEAR(?:-|(?=\d\d$))(?P<month>\d\d)",
    r"YEAR(?P<joint>[-/.:, ])(?P<part>\d\d?)",
    r"YEAR[.,](?P<fraction>\d{3,})",
    r"(?P<part>\d\d?)(?P<joint>[-/])YEAR",
    r"(?P<month>\d\d)\.YEAR",
    r"YEARSEPMONTHSEPDAYTIME",
    r"YEAR(?P<month>\d\d)(?P<day>\d\d)",
    r"DAY~NAME~YYTIME",
    r"NAME~DAY[-/., ]+YYTIME",
    r"(?P<first>\d\d?)SEP(?P<second>\d\d?)SEPYYTIME",
]
_PATTERNS = [
    re.compile(re.sub("|".join(_PARTS), lambda part: _PARTS[part[0]], spelling))
    for spelling in _SPELLINGS
]
_ANY = re.compile("|".join(re.sub(r"\?P<\w+>", "?:", each.pattern) for each in _PATTERNS))
_FLAG = re.compile(r"(\*+|[¹²³]| ?[(\[][a-z1-9][)\]]| \d/|(?<=\d) ?[pr])$")
# A year's average or total, which the BLS numbers as a thirteenth month, or else a half-year's.
_SUMMARY = re.compile(
    r"(?i)(\d{4})\W*(?:(m13|q05|s03|a01|(?:(?:ann(?:ual|uel|ée)?|anual|año|year|jahr\w*|avg|ave"
    r"|average|mean|total|moyenne|media)\b\W*)+)|(?:h|s|half) ?0?[12]|(?:1st|2nd) half)\W*"
)
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)

_Fields = dict[str, str]


def unflagged(text: str) -> str:
    """The text in lower case, without a footnote's mark."""
    return _FLAG.sub("", " ".join(text.lower().split()))


@functools.lru_cache(maxsize=4096)
def _fields(text: str) -> _Fields:
    plain = unflagged(text)
    for pattern in _PATTERNS if _ANY.fullmatch(plain) else ():
        if match := pattern.fullmatch(plain):
            return {name: value for name, value in match.groupdict().items() if value}
    return {}


def is_date(text: str) -> bool:
    return bool(_fields(text))


def is_value(cell: numbers.Cell) -> bool:
    """Whether the cell is a number or a date, and so not a label."""
    return numbers.is_number(cell) or is_date(numbers.as_text(cell))


def is_day(text: str) -> bool:
    return bool({"day", "first"} & set(_fields(text)))


def year(text: str) -> str:
    """The four digits of a date's year, or nothing."""
    found = _fields(text).get("year", "")
    return found if len(found) == 4 else ""


def is_year(text: str) -> bool:
    return list(_fields(text)) == ["year"]


def summary(text: str) -> tuple[str, bool] | None:
    """For a text like "1990 average" or "1990 H1", the year and whether it covers all of it."""
    return (match[1], bool(match[2])) if (match := _SUMMARY.fullmatch(text)) else None


@functools.lru_cache(maxsize=4096)
def part_of_year(text: str) -> str:
    """Q or M for a quarter or a month that lacks its year, S for a summary, and else nothing."""
    if len(text) >= 25 or numbers.is_number(text):
        return ""
    if summary(f"2000 {unflagged(text)}"):
        return "S"
    fields = set(_fields(f"2000 {text}"))
    return "M" if fields == {"year", "month"} else "Q" if fields & {"quarter", "span"} else ""


def is_serial(text: str) -> bool:
    """Whether the text could be a spreadsheet's count of days, between 1908 and 2119."""
    return bool(re.fullmatch(r"[0-9]{4,5}(\.0+)?", text)) and 3000 <= float(text) <= 80000


def read(
    texts: Sequence[str],
    places: Sequence[str],
    day_first: bool | None,
    frequency: str | None = None,
    regular: bool = True,
) -> list[Date]:
    """Read a column of dates. Those of a time series are ``regular``, which helps to read them."""
    if all(map(is_serial, texts)):
        return _from_serials(texts, places)
    cells = []
    for text, place in zip(texts, places, strict=True):
        if not (fields := _fields(text)):
            raise ValueError(f"{place}: {text!r} is not a date like 1990, 1990Q1 or 1990-01-31")
        cells.append(fields | {"text": text, "where": f"{place}: {text!r}"})
    _refuse_fiscal_years(cells)
    _settle_parts(cells, frequency)
    if any("first" in cell for cell in cells):
        if regular:
            _refuse_year_first(cells)
        day_first = _settle_order(cells, regular) if day_first is None else day_first
    found = [_date(cell, bool(day_first)) for cell in cells]
    if any(len(cell["year"]) == 2 for cell in cells):
        warn(
            f"{places[0]}: {texts[0]!r} has no century. The dates were taken to be in the last "
            f"hundred years, from {min(found).start.year} to {max(found).start.year}."
        )
    return found


def _from_serials(texts: Sequence[str], places: Sequence[str]) -> list[Date]:
    days = [_SPREADSHEET_EPOCH + datetime.timedelta(float(text)) for text in texts]
    for day, text, place in zip(days, texts, places, strict=True):
        # Stata and SAS count from 1960, and their days would not land on the ends of months.
        if day.day != 1 and (day + datetime.timedelta(1)).day != 1:
            raise ValueError(f"{place}: {text} is a number. Format the column as dates and save.")
    warn(f"{places[0]}: {texts[0]} was taken for a spreadsheet's way of writing {days[0]}.")
    return [Date(day, "D") for day in days]


def _refuse_year_first(cells: list[_Fields]) -> None:
    """19/03/31 is a day in 1931, unless every last field looks like the start or end of a month."""
    edges = {"01", "28", "29", "30", "31"}
    if len(cells) < 3 or not all("first" in cell and cell["year"] in edges for cell in cells):
        return
    for part in ("first", "second"):
        if all(cell[part].zfill(2) in edges for cell in cells):
            return
    if all(int(cell["second"]) <= 12 for cell in cells):
        raise ValueError(f"{cells[0]['where']} may have the year first or last. Give four digits.")


def _refuse_fiscal_years(cells: list[_Fields]) -> None:
    """2001-02 is February, unless every other date also ends in the number of the next year."""
    endings = (re.fullmatch(r"(\d{4})[-/](\d\d)", cell["text"]) for cell in cells)
    fiscal = all(match and (int(match[1]) + 1) % 100 == int(match[2]) for match in endings)
    if fiscal and len({cell["year"] for cell in cells}) > 1:
        raise ValueError(f"{cells[0]['where']} starts a run of fiscal years. Give calendar years.")


def _settle_parts(cells: list[_Fields], frequency: str | None) -> None:
    """Decide whether what follows the year counts quarters, months or fractions of a year."""
    if any("fraction" in cell or cell.get("part") in ("25", "75") for cell in cells):
        for cell in cells:
            fraction = float("0." + cell.pop("fraction", cell.pop("part", "0")))
            cell.setdefault("month", str(int(12 * fraction + 0.05) + 1))
        return
    open_cells = [cell for cell in cells if "part" in cell]
    if not open_cells:
        return
    padded = any(cell["part"].startswith("0") for cell in open_cells)
    for cell in open_cells:
        # A spreadsheet takes 1990.10 for a number and drops its last digit.
        if padded and cell["joint"] in ".," and cell["part"] == "1":
            cell["part"] = "10"
    parts = {int(cell["part"]) for cell in open_cells}
    if max(parts) > 4 or any("month" in cell for cell in cells):
        unit = "month"
    elif max(parts) > 2 and len(parts) > 1 and len({cell["year"] for cell in open_cells}) > 1:
        unit = "quarter"
    elif frequency in ("Q", "M"):
        unit = "quarter" if frequency == "Q" else "month"
    else:
        raise ValueError(
            f"{open_cells[0]['where']} could be a quarter or a month. "
            "Pass frequency='Q' or frequency='M'. Half-years cannot be read."
        )
    for cell in open_cells:
        cell[unit] = cell.pop("part")


def _settle_order(cells: list[_Fields], regular: bool) -> bool:
    """Whether the day comes first: the order that gives real dates, no two in one month."""
    open_cells = [cell for cell in cells if "first" in cell]
    for cell in open_cells:
        if max(int(cell["first"]), int(cell["second"])) > 12:
            return int(cell["first"]) > 12
    unclear = [cell for cell in open_cells if int(cell["first"]) != int(cell["second"])]
    if not unclear:
        return True
    if regular and (order := _regular_order(open_cells)) is not None:
        return order
    raise ValueError(
        f"{unclear[0]['where']} could have the day or the month first. "
        "Pass day_first=True or day_first=False."
    )


def _regular_order(open_cells: list[_Fields]) -> bool | None:
    days = {order: {_date(cell, order).start for cell in open_cells} for order in (True, False)}
    months = {order: {(day.year, day.month) for day in days[order]} for order in days}
    years = {year for year, _ in months[True]}
    if len(years) == len(days[True]) > 1:
        # One date a year gives the same years in either order.
        return len({month for _, month in months[True]}) == 1
    monthly = [order for order in days if len(months[order]) == len(days[order])]
    if len(monthly) == 1:
        other = sorted(days[not monthly[0]])
        could_be_daily = len(years) == 1 and (other[-1] - other[0]).days < 2 * len(other)
        if not could_be_daily:
            return monthly[0]
    return None


def _date(cell: _Fields, day_first: bool) -> Date:
    year = int(cell["year"])
    if len(cell["year"]) == 2:
        this_year = datetime.date.today().year
        year = this_year - (this_year - year) % 100
    month, day = cell.get("month"), cell.get("day")
    if "first" in cell:
        day, month = (cell["first"], cell["second"])[:: 1 if day_first else -1]
    try:
        if span := re.match(r"\w+", cell.get("span", "")):
            return Date(datetime.date(year, _month_number(span[0]), 1), "Q")
        if quarter := cell.get("quarter"):
            return Date(datetime.date(year, 3 * int(_ROMAN.get(quarter, quarter)) - 2, 1), "Q")
        unit = "D" if day else "M" if month else "Y"
        return Date(datetime.date(year, _month_number(month or "1"), int(day or 1)), unit)
    except ValueError:
        order = f" with day_first={day_first}" if "first" in cell else ""
        raise ValueError(f"{cell['where']} is not a real date{order}") from None


def _month_number(month: str) -> int:
    if month.isdigit():
        return int(month)
    return next(n for n, names in enumerate(_MONTH_NAMES, 1) if re.fullmatch(names, month))
