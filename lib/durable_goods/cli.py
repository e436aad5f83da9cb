"""The ``durable-goods`` command."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from durable_goods import ConvergenceError, InputWarning, __version__, _files


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand. Exit with 1 for a failed check, and 2 for bad input or a full disk."""
    options = _parser().parse_args(arguments)
    try:
        return options.run(options)
    except (ValueError, OSError, ConvergenceError) as error:
        print(f"durable-goods: {error}", file=sys.stderr)
        return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="durable-goods", description="Tools that come with the textbook Durable Goods."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    replicate = commands.add_parser("replicate", help="recompute the papers' printed numbers")
    replicate.add_argument("paper", nargs="?", metavar="PAPER", help="a paper's id (default: all)")
    replicate.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="where to write scorecard.csv"
    )
    replicate.add_argument(
        "--excel", action="store_true", help="mark the file as UTF-8, or Excel garbles its Greek"
    )
    replicate.set_defaults(run=_replicate)

    chapters = commands.add_parser("chapters", help="copy the book's notebooks into a folder")
    chapters.add_argument("folder", type=Path, metavar="DIR", help="existing files are kept")
    chapters.set_defaults(run=_chapters)
    return parser


def _replicate(options: argparse.Namespace) -> int:
    from durable_goods import replication

    replication.exhibits(options.paper)  # a bad id or folder should fail before the long wait
    options.out.mkdir(parents=True, exist_ok=True)
    card = replication.scorecard(options.paper, progress=True)
    path = options.out / "scorecard.csv"
    text = card.to_csv(index=False, float_format="%.6g")
    content = text.encode("utf-8-sig" if options.excel else "utf-8")
    if backup := _files.write_keeping_old(path, content):  # it may hold a reader's edits
        print(f"Kept the earlier {path.name} as {backup}")
    counts = replication.summary(card, strengths=True)
    print(counts.rename(columns=lambda name: name.replace(" matches", "")).to_string())
    print("The first three columns split the matches by the strength of the test.")
    print(f"Wrote {len(card):,} rows to {path}")
    failures = replication.unexplained(card)
    if len(failures):
        print(f"{len(failures)} with no recorded explanation of our value:", file=sys.stderr)
        shown = failures.drop(columns=["verdict", "strength", "cause"])
        shown["note"] = shown["note"].str.partition(" It says:")[0]
        print(shown.to_string(index=False), file=sys.stderr)
    return 1 if len(failures) else 0


def _chapters(options: argparse.Namespace) -> int:
    from durable_goods.chapters import copy_chapters

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        written, kept = copy_chapters(options.folder)
    faults = [str(each.message) for each in caught]
    whole = [path for path in kept if not any(fault.startswith(f"{path} ") for fault in faults)]
    for path in whole:
        print(f"Kept your {path}")
    if whole:
        print("For a fresh copy of one of those, move or delete it and run this again.")
    print(f"Copied {len(written)} notebooks to {options.folder}. Start at contents.ipynb.")
    for fault in faults:
        print(f"durable-goods: {fault}", file=sys.stderr)
    return 0
