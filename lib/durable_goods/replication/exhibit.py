"""A paper's table: what it prints, what we compute, and the verdict on each number.

The printed values are a CSV with these columns:

- ``row``, ``column``: the number's place.
- ``printed``: the paper's own digits, which say how it was rounded.
- ``verdict``: empty unless a gap has been looked into. Then it is the verdict that applies.
- ``note``: the reason for the verdict. Without a verdict it is a remark.
- ``cause``: for a number that ``differs``, one of ``established``, ``conjecture`` and ``unknown``.
- ``input``: ``yes`` for a number that tests no model.
- ``pinned``: our value when the verdict was recorded. The verdict covers no other.

A CSV may stop at ``note``. Its verdicts then hold at any value, and its notes' words give the rest.
"""

import functools
import json
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from durable_goods import _files
from durable_goods._compile_cache import versioned_folder
from durable_goods._fingerprint import library_fingerprint

COLUMNS = [
    "paper",
    "exhibit",
    "row",
    "column",
    "printed",
    "computed",
    "tolerance",
    "verdict",
    "note",
    "strength",
    "cause",
]
VERDICTS = ["matches", "misprint", "differs", "other data", "no data"]
STRENGTHS = ["sharp", "loose", "input"]
SHARP_SHARE = 0.05
"""A test is sharp if its tolerance is at most this share of the printed value."""
CAUSES = {
    "Cause established": "established",
    "Conjecture": "conjecture",
    "Cause unknown": "unknown",
}
"""The kinds of cause, by the words that a note uses for each."""
UNEXPLAINED = "UNEXPLAINED: outside tolerance, and no cause is recorded."
STANDARD_ERRORS = 4
"""Two simulations may be this many standard errors apart. Chance exceeds it once in 16,000."""

_PRINTED_COLUMNS = ["row", "column", "printed", "verdict", "note"]
_UNTESTED = ("other data", "no data")
_CACHE_VARIABLE = "DURABLE_GOODS_EXHIBIT_CACHE"


class Cell(NamedTuple):
    """One computed number. ``allowance`` is its tolerance, apart from the paper's rounding."""

    row: str
    column: str
    computed: float
    allowance: float = 0.0


def sampling_allowance(sd: float, our_samples: int, their_samples: int) -> float:
    """How far apart two independent simulated means may be, if one sample has this ``sd``."""
    return STANDARD_ERRORS * sd * math.sqrt(1 / our_samples + 1 / their_samples)


@dataclass(frozen=True)
class Exhibit:
    """A table, or the numbers in a passage of text, and the function that recomputes it.

    Attributes:
        paper: The paper's id.
        name: For instance ``"Table 1"``. A table that two modules share has one exhibit in each.
        printed: The CSV of printed values.
        compute: Yields a :class:`Cell` for each printed number that can be computed.
        rule: The rule behind the allowances, in a sentence.
    """

    paper: str
    name: str
    printed: Path
    compute: Callable[[], Iterable[Cell]]
    rule: str

    def printed_values(self) -> pd.DataFrame:
        """The CSV's first five columns, as text."""
        return records(self).iloc[:, : len(_PRINTED_COLUMNS)].copy()

    def score(self) -> pd.DataFrame:
        """This exhibit's rows of the scorecard."""
        cells = _cells(self)
        rows = []
        for record in records(self).itertuples(index=False):
            row, column, printed = record.row, record.column, float(record.printed)
            cell = cells.get((row, column))
            if cell is None and record.verdict != "no data":
                raise LookupError(f"{self.paper}, {self.name}: ({row}, {column}) was not computed")
            cell = cell or Cell(row, column, math.nan, math.nan)
            tolerance = rounding(record.printed) + cell.allowance
            verdict, note, cause = _judge(record, cell.computed, tolerance)
            values = (printed, cell.computed, tolerance, verdict, note)
            strength = _strength(record, tolerance)
            rows.append((self.paper, self.name, row, column, *values, strength, cause))
        return pd.DataFrame(rows, columns=COLUMNS)


def records(exhibit: Exhibit) -> pd.DataFrame:
    """An exhibit's CSV, as text, with every column."""
    table = pd.read_csv(exhibit.printed, dtype=str, keep_default_na=False, encoding="utf-8")
    if len(table.columns) != len(_PRINTED_COLUMNS):
        if missing := {*_PRINTED_COLUMNS, "cause", "input", "pinned"} - {*table.columns}:
            raise ValueError(f"{exhibit.printed} lacks the columns {sorted(missing)}")
        return table
    table.columns = _PRINTED_COLUMNS
    return table.assign(
        cause=causes_in_words(table["note"]).where(table["verdict"] == "differs", ""),
        input=table["note"]
        .str.contains("An input:|By construction:")
        .map({True: "yes", False: ""}),
    )


def causes_in_words(notes: pd.Series) -> pd.Series:
    """For a table that has no column of causes: what each note's opening words say."""
    opening = notes.astype(str).str.extract(f"^({'|'.join(CAUSES)})", expand=False)
    return opening.map(CAUSES).fillna("unknown")


def pin_holds(record: Any, computed: float, tolerance: float) -> bool:
    """Whether ``computed`` is still the value that a record's verdict was written for.

    It must be within tolerance of the pinned value, and a loose tolerance is cut to a sharp one:
    5% of the pinned value, or the paper's rounding if that is more.
    """
    pinned = float(record.pinned or "nan")
    sharp = max(SHARP_SHARE * abs(pinned), rounding(record.printed))
    return abs(computed - pinned) <= min(tolerance, sharp)


def rounding(printed: str) -> float:
    """Half a unit in the last printed digit."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def _strength(record: Any, tolerance: float) -> str:
    """How much a match would mean. It does not depend on whether there is one."""
    if record.input:
        return "input"
    # 0.005 is exactly 5% of 0.10, whatever floating point makes of it.
    narrow = tolerance <= SHARP_SHARE * abs(float(record.printed)) * (1 + 1e-9)
    return "sharp" if narrow and record.verdict not in _UNTESTED else "loose"


def _judge(record: Any, computed: float, tolerance: float) -> tuple[str, str, str]:
    """The verdict, the note and the cause."""
    if record.verdict == "no data":
        return record.verdict, record.note, ""
    if record.verdict != "other data":
        if abs(computed - float(record.printed)) <= tolerance:
            return "matches", "" if record.verdict else record.note, ""
        if not (record.verdict and record.note):
            return "differs", UNEXPLAINED, "unknown"
    if not hasattr(record, "pinned") or pin_holds(record, computed, tolerance):
        return record.verdict, record.note, record.cause
    covered = f"a value of {record.pinned}" if record.pinned else "no pinned value"
    note = f"UNEXPLAINED: the recorded explanation covers {covered}. It says: {record.note}"
    if record.verdict == "other data":
        return record.verdict, note, ""
    return "differs", note, "unknown"


@functools.cache
def _cells(exhibit: Exhibit) -> dict[tuple[str, str], Cell]:
    """Compute once a process, or once a build: a chapter and the scorecard show the same table."""
    home = os.environ.get(_CACHE_VARIABLE)
    folder = home and versioned_folder(Path(home), library_fingerprint())
    stored = Path(folder, f"{exhibit.paper}-{exhibit.printed.stem}.json") if folder else None
    if stored and stored.exists():
        cells = [Cell(*values) for values in json.loads(stored.read_text("utf-8"))]
    else:
        cells = [Cell(r, c, float(x), float(a)) for r, c, x, a in exhibit.compute()]
        if stored:
            stored.parent.mkdir(parents=True, exist_ok=True)
            _files.write(stored, json.dumps(cells))
    return {(cell.row, cell.column): cell for cell in cells}
