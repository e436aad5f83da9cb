"""Scorecard rows as a list that a reader can search, on a web page or in a notebook."""

import html
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

# An attribute, not a script element, so that it needs no id and several lists can share a page.
# Accents, dashes and punctuation do not count, and "Table 2" is one word. A number may be typed as
# the paper has it, such as .3600, and matches from its first digit on.
_FILTER = r"""
const plain = text => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase()
  .replace(/[\u2212\u2010-\u2015]/g, '-').replace(/(\p{L})-(?=\p{L})/gu, '$1 ')
  .replace(/(\d),(?=\d{3})/g, '$1').replace(/[,;:()]|['\u2019]s\b/g, ' ')
  .replace(/\b(table|sections?|figure)\s+/g, '$1_').replace(/\s+/g, ' ');
const number = word => /^-?\d*\.\d+$/.test(word) ? ' ' + Number(word) : word;
const words = plain(this.value).split(' ').filter(word => word != 'and').map(number);
const box = this.parentNode;
let found = 0;
for (const item of box.querySelectorAll('li')) {
  const text = item.plain ??= plain(item.textContent);
  item.hidden = !words.every(w => text.includes(w) || text.includes(w.replace(/^ (?=\d)/, ' -')));
  found += !item.hidden;
}
box.querySelector('output').textContent = found.toLocaleString('en');
"""


@dataclass(frozen=True, eq=False, repr=False)
class _Searchable:
    card: pd.DataFrame

    def __repr__(self) -> str:
        return f"{len(self.card):,} rows, which the website and the notebook let you search."

    def _repr_html_(self) -> str:
        items = "\n".join(_item(row) for row in self.card.fillna({"note": ""}).itertuples())
        return f"""<div class="dg-rows">
<input type="search" aria-label="Words to find in the scorecard" placeholder="Words to find"
 style="width: 100%; box-sizing: border-box" oninput="{html.escape(_FILTER)}">
<p><output>{len(self.card):,}</output> of {len(self.card):,} rows</p>
<ul tabindex="0" style="max-height: 30em; overflow-y: auto; overflow-wrap: anywhere">
{items}
</ul></div>"""


def searchable(card: pd.DataFrame) -> object:
    """Scorecard rows, shown in a notebook under a box that keeps those with the words typed."""
    return _Searchable(card)


def _item(row: Any) -> str:
    place = html.escape(f"{row.paper}, {row.exhibit}: {row.row}; {row.column}")
    facts = [f"printed {row.printed:g}"]
    if math.isfinite(row.computed):
        facts.append(f"ours {_rounded(row.computed, row.tolerance)}")
    facts.append(row.verdict)
    if row.verdict not in ("other data", "no data"):
        facts.append(f"tolerance {row.tolerance:.2g}")
        facts += [row.strength] if hasattr(row, "strength") else []
    note = row.note and f"<br><i>{html.escape(row.note, quote=False)}</i>"
    listed = html.escape(" · ".join(facts))
    return f"<li><b>{place}</b> <br>{listed} {note}</li>"


def _rounded(value: float, tolerance: float) -> str:
    """To the tolerance's second digit, but never so far as to show a computer's rounding noise."""
    decimals = 1 - math.floor(math.log10(tolerance)) if 0 < tolerance < math.inf else 5
    return f"{value:z.{min(max(decimals, 0), 5)}f}"
