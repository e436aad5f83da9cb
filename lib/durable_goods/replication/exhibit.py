"""A paper's table: what it prints, what we compute, and the verdict on each number.

The printed values are a CSV with the columns ``row, column, printed, verdict, note``.
``printed`` keeps the paper's digits, which say how it was rounded. ``verdict`` is empty unless
a gap has been looked into: then it is the verdict that applies, and ``note`` gives the reason.
A note without a verdict is a remark.

Two things are read from a note's words. The note of a number that ``differs`` opens with
"Cause established", "Conjecture" or "Cause unknown". And a note that holds "An input:" or
"By construction:" marks a number that tests no model.
"""

import functools
import json
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from durable_goods import _files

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
"""How the note of a number that differs opens, and what that says of its cause."""
UNEXPLAINED = "UNEXPLAINED: outside tolerance, and no cause is recorded."
STANDARD_ERRORS = 4
"""Two simulations may be this many standard errors apart. Chance exceeds it once in 16,000."""

_INPUT_MARKS = ("An input:", "By construction:")
_UNTESTED = ("other data", "no data")
# tasks.py points this at a folder named for the library's contents, so it cannot go stale.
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
        """The CSV, as text."""
        return pd.read_csv(self.printed, dtype=str, keep_default_na=False, encoding="utf-8")

    def score(self) -> pd.DataFrame:
        """This exhibit's rows of the scorecard."""
        cells = _cells(self)
        rows = []
        for row, column, printed, recorded, note in self.printed_values().itertuples(index=False):
            cell = cells.get((row, column))
            if cell is None and recorded != "no data":
                raise LookupError(f"{self.paper}, {self.name}: ({row}, {column}) was not computed")
            cell = cell or Cell(row, column, math.nan, math.nan)
            tolerance = rounding(printed) + cell.allowance
            within = abs(cell.computed - float(printed)) <= tolerance
            strength = _strength(float(printed), tolerance, recorded, note)
            verdict, note = _judge(within, recorded, note)
            values = (float(printed), cell.computed, tolerance, verdict, note, strength)
            rows.append((self.paper, self.name, row, column, *values))
        return pd.DataFrame(rows, columns=COLUMNS)


def rounding(printed: str) -> float:
    """Half a unit in the last printed digit."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def _strength(printed: float, tolerance: float, recorded: str, note: str) -> str:
    """How much a match would mean. It does not depend on whether there is one."""
    if any(mark in note for mark in _INPUT_MARKS):
        return "input"
    # 0.005 is exactly 5% of 0.10, whatever floating point makes of it.
    narrow = tolerance <= SHARP_SHARE * abs(printed) * (1 + 1e-9)
    return "sharp" if narrow and recorded not in _UNTESTED else "loose"


def _judge(within: bool, recorded: str, note: str) -> tuple[str, str]:
    if recorded in _UNTESTED:
        return recorded, note
    if within:
        return "matches", "" if recorded else note
    return (recorded, note) if recorded and note else ("differs", UNEXPLAINED)


@functools.cache
def _cells(exhibit: Exhibit) -> dict[tuple[str, str], Cell]:
    """Compute once a process, or once a build: a chapter and the scorecard show the same table."""
    folder = os.environ.get(_CACHE_VARIABLE)
    stored = Path(folder, f"{exhibit.paper}-{exhibit.printed.stem}.json") if folder else None
    if stored and stored.exists():
        cells = [Cell(*values) for values in json.loads(stored.read_text("utf-8"))]
    else:
        cells = [Cell(r, c, float(x), float(a)) for r, c, x, a in exhibit.compute()]
        if stored:
            stored.parent.mkdir(parents=True, exist_ok=True)
            _files.write(stored, json.dumps(cells))
    return {(cell.row, cell.column): cell for cell in cells}
