"""Record our value beside each explained gap in the scorecard. Only pins that fail are changed."""

import argparse
import math

from durable_goods import _files, replication
from durable_goods.replication.exhibit import Exhibit, pin_holds, records

PINNED = ("differs", "misprint", "other data")


def pin(exhibit: Exhibit) -> list[str]:
    """Update an exhibit's CSV, and describe each change."""
    table = records(exhibit)
    if "pinned" not in table:
        table["pinned"] = ""
    pins, changes = [], []
    for record, ours in zip(table.itertuples(), exhibit.score().itertuples(), strict=True):
        place = f"{exhibit.paper}, {exhibit.name}: {record.row}; {record.column}"
        if record.verdict not in PINNED:
            pins.append("")
        elif pin_holds(record, ours.computed, ours.tolerance):
            pins.append(record.pinned)
        elif math.isfinite(ours.computed):
            pins.append(f"{ours.computed:.6g}")
        else:
            raise ValueError(f"{place} is {ours.computed}, which cannot be pinned")
        if pins[-1] != record.pinned:
            move = f"{record.pinned or 'none'} -> {pins[-1] or 'none'}"
            changes.append(f"{place}: {move} (printed {record.printed})\n    {record.note}")
    if changes:
        text = table.assign(pinned=pins).to_csv(index=False, lineterminator="\n")
        _files.write(exhibit.printed, text)
    return changes


def main() -> None:
    parser = argparse.ArgumentParser(prog="python tasks.py pin", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help="a paper's id (default: all)")
    papers = parser.parse_args().papers or replication.PAPERS
    try:
        for exhibit in [each for paper in papers for each in replication.exhibits(paper)]:
            for change in pin(exhibit):
                print(change, flush=True)
    except (OSError, ValueError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
