"""Named columns of raw cells, and the way from them to numbers."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from numbers import Real

import numpy as np

from durable_goods import checks
from durable_goods.data import numbers
from durable_goods.data.errors import NoTable, listed, warn
from durable_goods.data.numbers import CURRENCY, LABEL, Cell

Columns = str | Sequence[str] | Mapping[str, str] | None
Marks = str | float | Sequence[str | float]

# Central banks end a series' description with its code.
_CODE = re.compile(r"[a-z].*[ (\[]([A-Z][A-Z\d._]{4,})[)\]]?$")
# Provisional and revised values are still the series. These flags say that a value may not be.
_FLAGS = {"b": "a break", "d": "another definition", "f": "a forecast", "u": "an unreliable value"}


def key(name: str) -> str:
    """A name without the case and the spacing that differ from one copy of a file to the next."""
    return "_".join(name.lower().split())


def renaming(argument: str, columns: Columns) -> dict[str, str]:
    """The names asked for, each with the name to give it."""
    if columns is None:
        return {}
    names = [columns] if isinstance(columns, str) else columns
    if not isinstance(names, Iterable):
        raise ValueError(f"{argument} must be a name or a list of names, not {columns!r}")
    pairs = list(names.items()) if isinstance(names, Mapping) else [(n, n) for n in names]
    if not all(isinstance(name, str) for pair in pairs for name in pair):
        raise ValueError(f"{argument} must hold names, not {columns!r:.80}")
    if len({new for _, new in pairs}) < len(pairs):
        raise ValueError(f"{argument} gives the same name twice: {columns!r:.80}")
    return dict(pairs)


def find(source: str, names: Sequence[str], wanted: str, kind: str = "column") -> int:
    """The position of the name ``wanted``, in any letter case."""
    if wanted in names:
        return names.index(wanted)
    keys = [key(name) for name in names]
    if keys.count(key(wanted)) == 1:
        return keys.index(key(wanted))
    near = difflib.get_close_matches(key(wanted), keys, n=5)
    near += [name for name in keys if name.startswith(key(wanted)) and name not in near]
    hint = f"The nearest are {listed([names[keys.index(name)] for name in near])}"
    raise NoTable(
        f"{source} has no {kind} {wanted!r}. {hint if near else f'It has {listed(names, 30)}'}."
    )


def distinct(names: Sequence[str], places: Sequence[str]) -> list[str]:
    """Add its place to each name that is empty or shared, so that none hides another."""
    counts = Counter(map(key, names))
    return [
        place if not name else name if counts[key(name)] == 1 else f"{name} ({place})"
        for name, place in zip(names, places, strict=True)
    ]


@dataclass
class Style:
    """What the caller said about how the file is written."""

    missing: Marks = ()
    sheet: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    header: int | None = None
    separator: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.day_first is not None:
            checks.instance_of("day_first", self.day_first, bool)
        if self.decimal is not None:
            checks.one_of("decimal", self.decimal, [".", ","])
        separator, missing = self.separator, self.missing
        if separator is not None and not re.fullmatch(r'[^"\r\n\d]', str(separator)):
            raise ValueError(f"separator must be one character, like ';', not {separator!r}")
        is_list = isinstance(missing, Iterable) and not isinstance(missing, str | Mapping)
        self.missing = marks = list(missing) if is_list else [missing]  # type: ignore
        if not all(isinstance(mark, str | Real) for mark in marks):
            raise ValueError(f"missing must be a list of words and numbers, not {missing!r:.80}")
        self.missing_words = {str(mark).strip().lower() for mark in marks}
        self.missing_codes = [v["."] for v in map(numbers.readings, self.missing_words) if "." in v]

    def is_missing(self, cell: Cell) -> bool:
        return numbers.is_missing(cell) or str(cell).lower() in self.missing_words


@dataclass(frozen=True)
class Table:
    """``cells`` has a row for each of ``places`` and a column for each of ``names``."""

    source: str
    names: list[str]
    cells: np.ndarray
    places: list[str]
    style: Style
    labels: Sequence[tuple[str, str]] = ()  # other words for a column, each with its name

    def called(self, name: str) -> list[str]:
        """The columns of this name or, failing that, with this label or code."""
        if found := [each for each in self.names if key(each) == key(name)]:
            return found
        codes = [(code[1], each) for each in self.names if (code := _CODE.search(each))]
        return list({each: 0 for text, each in [*self.labels, *codes] if key(text) == key(name)})

    def find(self, name: str) -> int:
        found = [name] if name in self.names else self.called(name)
        if len(found) > 1:
            raise ValueError(f"{self.source}: {name!r} could be {listed(found)}. Choose one.")
        return find(self.source, self.names, found[0] if found else name)

    def matches(self, where: Mapping[str, object]) -> np.ndarray:
        """Whether each row has the values asked for."""
        keep = np.ones(len(self.cells), bool)
        for name, value in where.items():
            texts = np.array(self.texts(self.find(name)), object)
            wanted = key(numbers.as_text(value) if isinstance(value, float) else str(value))
            there, keep = texts[keep], keep & [key(text) == wanted for text in texts]
            if not keep.any():
                raise ValueError(
                    f"{self.source} has no row where {name!r} is {value!r}. "
                    f"It has {listed(sorted(set(there)), 20)}."
                )
        return keep

    def texts(self, column: int) -> list[str]:
        return [numbers.as_text(cell) for cell in self.cells[:, column]]

    def rows(self, keep: Sequence[bool] | np.ndarray) -> "Table":
        return replace(self, cells=self.cells[keep], places=list(compress(self.places, keep)))

    def without(self, columns: Sequence[int]) -> "Table":
        names = [name for column, name in enumerate(self.names) if column not in columns]
        return replace(self, names=names, cells=np.delete(self.cells, columns, axis=1))

    def numbers(self, column: int, advice: str, labels: bool = False) -> np.ndarray | None:
        """The column as floats, or None if it is mostly words. A stray word is an error.

        With ``labels``, a column that has a code like 0012 counts as words.
        """
        cells = self.cells[:, column].tolist()
        floats = numbers.plain(cells) if self.style.decimal != "," else None
        if floats is None and not (labels and any(map(LABEL.fullmatch, map(str, set(cells))))):
            floats = self._one_by_one(column, cells, advice)
        if floats is not None:
            floats[np.isin(floats, self.style.missing_codes)] = np.nan
        return floats

    def describe(self, column: int, cell: Cell) -> str:
        """Where the cell first occurs in the column, to open a message."""
        place = self.places[self.cells[:, column].tolist().index(cell)]
        return f"{self.source}, {place}: {cell!r:.60} in {self.names[column]!r}"

    def report_flags(self, column: int, pattern: str) -> None:
        """Warn of the status flags that matter, among those that ``pattern`` finds in a column."""
        texts = [cell for cell in dict.fromkeys(self.cells[:, column]) if isinstance(cell, str)]
        flags = [(m[1].lower(), text) for text in texts if (m := re.search(pattern, text))]
        for flag, meaning in _FLAGS.items():
            if cell := next((text for letters, text in flags if flag in letters), None):
                warn(f"{self.describe(column, cell)} may mark {meaning}. The value was kept.")

    def _one_by_one(self, column: int, cells: list[Cell], advice: str) -> np.ndarray | None:
        counts = Counter(cells)
        values = {c: numbers.readings(c) for c in counts if not self.style.is_missing(c)}
        if words := [cell for cell, value in values.items() if not value]:
            if 2 * sum(counts[word] for word in words) > sum(counts[cell] for cell in values):
                return None
            raise ValueError(
                f"{self.describe(column, words[0])} is not a number. Correct it, list it in "
                f"missing= if it means that there is no value, or {advice}."
            )
        mark = self.style.decimal or self._decimal_mark(column, values)
        if others := [cell for cell, value in values.items() if mark not in value]:
            raise ValueError(
                f"{self.describe(column, others[0])} is not a number with decimal={mark!r}. "
                "A column must keep to one decimal mark."
            )
        if any(isinstance(cell, str) for cell in values):
            self._report_signs(column, list(values))
            self.report_flags(column, r"\d\s+([a-z]{1,3})$")
        return np.array([values[cell][mark] if cell in values else np.nan for cell in cells])

    def _report_signs(self, column: int, cells: list[Cell]) -> None:
        """Signs are dropped in silence only if they cannot change what the numbers mean."""
        texts = {numbers.as_text(cell): cell for cell in cells}
        currencies = {sign: cell for t, cell in texts.items() for sign in CURRENCY.findall(t)}
        per_cent = {"%" in text: cell for text, cell in texts.items()}
        if mixed := next((list(k.values()) for k in (currencies, per_cent) if len(k) > 1), None):
            warn(
                f"{self.describe(column, mixed[1])} has other units than {mixed[0]!r}. The signs "
                "were dropped, and nothing was converted."
            )
        if band := next((text for text in texts if re.fullmatch(r"\d+ ?[-–]", text)), None):
            warn(f"{self.describe(column, band)} was read as negative, but may be an open band.")

    def _decimal_mark(self, column: int, values: dict[Cell, dict[str, float]]) -> str:
        """Ask the column, then the rest of the table, then the separator."""
        # 1.5 proves the point, and 1.500 proves nothing.
        if shown := [mark for value in values.values() if len(value) == 1 for mark in value]:
            return max(shown)
        unclear = [cell for cell, value in values.items() if value["."] != value[","]]
        if not unclear:
            return "."
        if len(self._marks_shown) == 1:
            return max(self._marks_shown)
        # Between commas, 1.234 is a decimal. A quoted "1,234" is still unclear.
        is_decimal = all(abs(values[cell]["."]) < 1000 for cell in unclear)
        if not self._marks_shown and self.style.separator == "," and is_decimal:
            return "."
        cell, value = self.describe(column, unclear[0]), values[unclear[0]]
        raise ValueError(
            f"{cell} could be {value['.']:g} or {value[',']:g}. Pass decimal='.' or decimal=','."
        )

    @cached_property
    def _marks_shown(self) -> set[str]:
        values = map(numbers.readings, set(self.cells.flat))
        return {mark for value in values if len(value) == 1 for mark in value}
