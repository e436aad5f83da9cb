"""Gather the exhibits of each paper into the scorecard, and lay it out for reading."""

import importlib
import pkgutil

import pandas as pd

from durable_goods import checks
from durable_goods.replication.exhibit import STRENGTHS, VERDICTS, Exhibit, causes_in_words

# Each paper is a subpackage, and each of its modules may list some EXHIBITS.
PAPERS = tuple(
    module.name.replace("_", "-")
    for module in pkgutil.iter_modules(importlib.import_module(__package__).__path__)
    if module.ispkg
)


def exhibits(paper: str | None = None, exhibit: str | None = None) -> list[Exhibit]:
    """Every exhibit, or one paper's, or those of one paper with a given name."""
    if paper is not None:
        checks.one_of("paper", paper, PAPERS)
    found: list[Exhibit] = []
    for name in PAPERS if paper is None else [paper]:
        package = importlib.import_module(f"{__package__}.{name.replace('-', '_')}")
        for module in pkgutil.iter_modules(package.__path__, prefix=f"{package.__name__}."):
            found += getattr(importlib.import_module(module.name), "EXHIBITS", ())
    if exhibit is not None:
        checks.one_of("exhibit", exhibit, dict.fromkeys(e.name for e in found))
    return [e for e in found if exhibit in (None, e.name)]


def scorecard(
    paper: str | None = None, exhibit: str | None = None, progress: bool = False
) -> pd.DataFrame:
    """Recompute the papers' printed numbers, one row each.

    The columns are ``paper, exhibit, row, column, printed, computed, tolerance, verdict, note,
    strength, cause``. ``computed`` and ``tolerance`` are empty where the verdict is ``no data``,
    and ``cause`` is empty unless it is ``differs``.

    ``strength`` says how much a match would mean. It is ``input`` for an input, or a number that
    is true by construction. It is ``sharp`` for any other number whose tolerance is at most 5% of
    the printed value, unless we lack the paper's data. The rest are ``loose``.

    Args:
        paper: A paper's id, such as ``"luengo-prado-farr"``. The default is every paper.
        exhibit: One of that paper's exhibits, such as ``"Table 1"``. The default is all of them.
        progress: Whether to show a progress bar.
    """
    from tqdm import tqdm

    scored = []
    with tqdm(exhibits(paper, exhibit), unit="exhibit", disable=not progress) as bar:
        for each in bar:
            bar.set_description(f"{each.paper}, {each.name}")
            scored.append(each.score())
    return pd.concat(scored, ignore_index=True)


def summary(
    card: pd.DataFrame, by: str | list[str] = "paper", *, strengths: bool = False
) -> pd.DataFrame:
    """Count the verdicts in scorecard rows.

    With ``strengths``, three more columns come first, and split ``matches`` by ``strength``.
    """
    flags = pd.DataFrame({verdict: card["verdict"] == verdict for verdict in VERDICTS})
    if strengths and "strength" not in card:
        raise ValueError("card has no column strength: compute it again with scorecard()")
    for place, strength in enumerate(STRENGTHS if strengths else []):
        flags.insert(place, f"{strength} matches", flags["matches"] & card["strength"].eq(strength))
    keys = [card[name] for name in ([by] if isinstance(by, str) else by)]
    counts = flags.groupby(keys, sort=False).sum()
    return counts.assign(total=counts[VERDICTS].sum(axis=1))


def causes(card: pd.DataFrame) -> pd.DataFrame:
    """The rows that differ, each with a ``cause``: ``established``, ``conjecture`` or ``unknown``.

    A cause is established if the paper's own numbers show it, or if changing a choice of ours
    closes the gap. One that only fits, or explains only a part, is a conjecture.
    """
    rows = card[card["verdict"] == "differs"]
    recorded = rows.get("cause", pd.Series(index=rows.index, dtype=object))
    in_words = causes_in_words(rows["note"])  # for rows saved without that column
    return rows.assign(cause=in_words.where(recorded.isna().to_numpy(), recorded.to_numpy()))


def unexplained(card: pd.DataFrame) -> pd.DataFrame:
    """The rows with a gap that no recorded explanation covers.

    An explanation covers only the value that it was written for. Ours must stay within tolerance
    of that value, and also within 5% of it or the paper's rounding, whichever is more.
    """
    return card[card["note"].astype(str).str.startswith("UNEXPLAINED:")]


def side_by_side(card: pd.DataFrame, digits: int = 3) -> pd.DataFrame:
    """Scorecard rows in the paper's own layout, with our number under each printed one.

    A dagger marks a number of ours whose verdict is ``differs`` or ``misprint``.
    """
    if card.duplicated(["row", "column"]).any():
        raise ValueError("card must hold one exhibit: some (row, column) pairs are repeated")
    lines: dict[tuple[str, str], dict[str, str]] = {}
    for cell in card.itertuples():
        mark = "†" if cell.verdict in ("differs", "misprint") else ""
        ours = "" if pd.isna(cell.computed) else f"{cell.computed:z.{digits}f}{mark}"
        lines.setdefault((cell.row, "paper"), {})[cell.column] = f"{cell.printed:.{digits}f}"
        lines.setdefault((cell.row, "ours"), {})[cell.column] = ours
    return pd.DataFrame(lines).T[card["column"].unique()].fillna("").rename_axis(columns=None)
