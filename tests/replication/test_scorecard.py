import importlib
from pathlib import Path

import pandas as pd
import pytest

from durable_goods import cli, replication
from durable_goods.replication import Cell, Exhibit
from durable_goods.replication.exhibit import CAUSES, records
from tools import pin

EXHIBITS = pytest.mark.parametrize(
    "exhibit", replication.exhibits(), ids=lambda e: f"{e.paper} {e.printed.stem}"
)


SHORT = "row,column,printed,verdict,note"
FULL = f"{SHORT},cause,input,pinned"


def toy(tmp_path, line, computed, allowance=0.0, header=SHORT):
    path = tmp_path / f"{tmp_path.name}.csv"
    path.write_text(f"{header}\n{line}\n")
    return Exhibit("toy", "Table 1", path, lambda: [Cell("a", "0", computed, allowance)], "A rule.")


@pytest.fixture
def no_stored_tables(monkeypatch):
    monkeypatch.delenv("DURABLE_GOODS_EXHIBIT_CACHE", raising=False)


@pytest.mark.parametrize(
    ("line", "computed", "allowance", "verdict", "explained"),
    [
        ("a,0,0.50,,", 0.504, 0, "matches", True),
        ("a,0,0.500,,", 0.504, 0, "differs", False),
        ("a,0,0.500,,", 0.504, 0.004, "matches", True),
        ("a,0,4.7E-03,,", 0.0048, 0, "differs", False),
        ("a,0,0.50,,A remark is no explanation.", 0.6, 0, "differs", False),
        ("a,0,0.50,differs,", 0.6, 0, "differs", False),
        ("a,0,0.50,,", float("nan"), 1, "differs", False),
        ("a,0,0.50,misprint,See row b.", 0.6, 0, "misprint", True),
        ("a,0,0.50,other data,A later vintage.", 0.5, 0, "other data", True),
        ("b,0,0.50,no data,Not public.", 0.5, 0, "no data", True),
    ],
)
def test_verdicts(tmp_path, no_stored_tables, line, computed, allowance, verdict, explained):
    card = toy(tmp_path, line, computed, allowance).score()
    assert card["verdict"].item() == verdict
    assert replication.unexplained(card).empty == explained


@pytest.mark.parametrize(
    ("line", "computed", "allowance", "strength"),
    [
        ("a,0,0.10,,", 0.1, 0, "sharp"),
        ("a,0,0.09,,", 0.09, 0, "loose"),
        ("a,0,-0.500,,", -0.5, 0.024, "sharp"),
        ("a,0,-0.500,,", -0.5, 0.025, "loose"),
        ("a,0,0.0000,,", 0, 0, "loose"),
        ("a,0,0.500,,", 9, 0, "sharp"),
        ("a,0,0.500,,By construction: we aim at it.", 0.5, 0, "input"),
        ("a,0,0.5,differs,Cause unknown. An input: the mean of income.", 0.5, 0, "input"),
        ("a,0,0.500,other data,A later vintage.", 0.5, 0, "loose"),
        ("b,0,0.500,no data,Not public.", 0.5, 0, "loose"),
    ],
)
def test_strengths(tmp_path, no_stored_tables, line, computed, allowance, strength):
    card = toy(tmp_path, line, computed, allowance).score()
    assert card.columns[9] == "strength" and card["strength"].item() == strength


@pytest.mark.parametrize(
    ("line", "computed", "allowance", "verdict", "explained"),
    [
        ("a,0,0.50,differs,Why.,unknown,,0.6", 0.604, 0, "differs", True),
        ("a,0,0.50,differs,Why.,unknown,,0.6", 0.606, 0, "differs", False),
        ("a,0,0.50,differs,Why.,unknown,,0.6", 0.4, 0, "differs", False),
        ("a,0,0.50,differs,Why.,unknown,,0.6", float("nan"), 0, "differs", False),
        ("a,0,0.50,differs,Why.,unknown,,0.6", 0.5, 0, "matches", True),
        ("a,0,0.50,differs,Why.,unknown,,", 0.6, 0, "differs", False),
        ("a,0,0.50,differs,Why.,unknown,,2", 2.09, 1, "differs", True),
        ("a,0,0.50,differs,Why.,unknown,,2", 2.11, 1, "differs", False),
        ("a,0,0.50,differs,Why.,unknown,,0", 1e-15, 0, "differs", True),
        ("a,0,0.50,misprint,Why.,,,0.6", 0.6, 0, "misprint", True),
        ("a,0,0.50,misprint,Why.,,,0.6", 0.7, 0, "differs", False),
        ("a,0,0.50,other data,Why.,,,0.6", 0.6, 0, "other data", True),
        ("a,0,0.50,other data,Why.,,,0.6", 0.7, 0, "other data", False),
        ("b,0,0.50,no data,Why.,,,", 0.7, 0, "no data", True),
    ],
)
def test_an_explanation_covers_only_its_pinned_value(
    tmp_path, no_stored_tables, line, computed, allowance, verdict, explained
):
    card = toy(tmp_path, line, computed, allowance, FULL).score()
    assert card["verdict"].item() == verdict
    assert replication.unexplained(card).empty == explained


def test_the_categories_come_from_columns_whatever_the_note_says(tmp_path, no_stored_tables):
    lines = ["Conjecture. An input: no.,established,", "Plain words.,conjecture,yes"]
    card = pd.concat(
        toy(tmp_path, f"a,0,0.50,differs,{line},0.6", 0.6, header=FULL).score() for line in lines
    )
    assert list(replication.causes(card)["cause"]) == ["established", "conjecture"]
    assert list(card["strength"]) == ["sharp", "input"]


def test_pinning_changes_only_a_pin_that_fails(tmp_path, no_stored_tables):
    line = 'a,0,0.50,differs,"Why, then.",unknown,,'
    for before, computed, after in [("", 0.6, "0.6"), ("0.6", 0.601, "0.6"), ("0.6", 0.7, "0.7")]:
        exhibit = toy(tmp_path, line + before, computed, header=FULL)
        assert len(pin.pin(exhibit)) == (before != after)
        assert exhibit.printed.read_text() == f"{FULL}\n{line}{after}\n"
        assert replication.unexplained(exhibit.score()).empty


@pytest.fixture
def small_card(tmp_path, no_stored_tables):
    """Read back from a file, so that an empty note is NaN."""
    lines = [
        "a,0,0.500,,",
        "a,0,0.5,,",
        "a,0,0.5,,An input: <given>.",
        "a,0,0.600,differs,Cause established: a coarser grid.",
        "a,0,0.600,differs,Conjecture: a coarser grid.",
        "a,0,0.600,differs,Perhaps a coarser grid.",
        "b,0,0.600,no data,Not public.",
    ]
    card = pd.concat(toy(tmp_path, line, 0.5).score() for line in lines)
    card.to_csv(tmp_path / "card.csv", index=False)
    return pd.read_csv(tmp_path / "card.csv")


def test_the_summary_leads_with_sharp_matches_and_counts_each_row_once(small_card):
    counts = replication.summary(small_card, strengths=True).loc["toy"]
    assert counts.index[0] == "sharp matches"
    assert list(counts) == [1, 1, 1, 3, 0, 3, 0, 1, 7]


def test_a_card_without_strengths_is_summed_by_verdict_alone(small_card):
    counts = replication.summary(small_card.drop(columns="strength")).loc["toy"]
    assert counts.equals(replication.summary(small_card).loc["toy"])
    assert list(counts.index) == [*replication.VERDICTS, "total"]
    assert list(counts) == [3, 0, 3, 0, 1, 7]


@pytest.mark.parametrize("absent", [[], ["cause"]])
def test_without_its_column_a_cause_is_read_from_the_note(small_card, absent):
    card = small_card.drop(columns=absent)
    assert list(replication.causes(card)["cause"]) == ["established", "conjecture", "unknown"]
    assert replication.causes(card[:2]).empty


def test_the_searchable_list_has_every_row_and_escapes_its_text(small_card):
    page = replication.searchable(small_card)._repr_html_()
    assert page.count("<li>") == 7 and "&lt;given&gt;" in page and "nan" not in page
    assert "printed 0.6 · ours 0.50000 · differs · tolerance 0.0005 · sharp" in page


def test_a_printed_number_cannot_be_left_out(tmp_path, no_stored_tables):
    with pytest.raises(LookupError, match="not computed"):
        toy(tmp_path, "b,0,0.50,,", 0.5).score()


def test_a_stored_table_gives_the_same_rows(tmp_path, monkeypatch):
    monkeypatch.setenv("DURABLE_GOODS_EXHIBIT_CACHE", str(tmp_path / "cache"))
    first = toy(tmp_path, "a,0,0.33,,", 1 / 3).score()
    pd.testing.assert_frame_equal(toy(tmp_path, "a,0,0.33,,", 9.0).score(), first, check_exact=True)


@pytest.mark.parametrize(
    ("record", "computed", "status"),
    [
        (",,,,", 0.5, 0),
        (",,,,", 0.7, 1),
        ("differs,Why.,unknown,,0.7", 0.7, 0),
        ("differs,Why.,unknown,,0.7", 0.8, 1),
    ],
)
def test_the_command_fails_on_an_unexplained_gap(
    tmp_path, monkeypatch, no_stored_tables, record, computed, status
):
    module = importlib.import_module("durable_goods.replication.scorecard")
    exhibit = toy(tmp_path, f"a,0,0.50,{record}", computed, header=FULL)
    monkeypatch.setattr(module, "exhibits", lambda *_: [exhibit])
    (tmp_path / "scorecard.csv").write_text("my notes")
    assert cli.main(["replicate", "--out", str(tmp_path)]) == status
    assert pd.read_csv(tmp_path / "scorecard.csv")["computed"].item() == computed
    assert (tmp_path / "scorecard.1.csv").read_text() == "my notes"


def test_an_unknown_paper_lists_the_known_ones(tmp_path, capsys):
    assert cli.main(["replicate", "keynes", "--out", str(tmp_path)]) == 2
    assert "'luengo-prado-farr'" in capsys.readouterr().err


@EXHIBITS
def test_printed_values_are_well_formed(exhibit):
    printed = records(exhibit)
    assert ",".join(printed.columns) == FULL and ",".join(exhibit.printed_values()) == SHORT
    assert not printed.duplicated(["row", "column"]).any()
    assert set(printed["verdict"]) <= {"", *replication.VERDICTS} - {"matches"}
    assert (printed.loc[printed["verdict"] != "", "note"] != "").all()
    assert printed["cause"].ne("").equals(printed["verdict"] == "differs")
    assert printed["pinned"].ne("").equals(printed["verdict"].isin(pin.PINNED))
    assert set(printed["cause"]) <= {"", *CAUSES.values()} and set(printed["input"]) <= {"", "yes"}
    for words, cause in CAUSES.items():  # a note must not contradict its row
        assert (printed.loc[printed["note"].str.startswith(words), "cause"] == cause).all()
    assert exhibit.rule


@pytest.mark.slow
@EXHIBITS
def test_every_gap_is_explained_and_no_explanation_is_stale(exhibit):
    recorded = exhibit.printed_values()["verdict"].replace("", "matches")
    card = exhibit.score()
    assert list(card["verdict"]) == list(recorded)
    moved = replication.unexplained(card)[["row", "column", "computed", "note"]]
    assert moved.empty, f"If you meant this, run `python tasks.py pin`:\n{moved.to_string()}"


@pytest.mark.slow
def test_the_readme_has_the_scorecards_counts():
    card = replication.scorecard()
    counts, causes = (
        replication.summary(card, strengths=True).sum(),
        replication.causes(card)["cause"],
    )
    readme = " ".join((Path(__file__).parents[2] / "README.md").read_text("utf-8").split())
    for phrase in (
        f"Of the {len(card):,} numbers that the papers print, {counts['sharp matches']} match",
        f"Another {counts['loose matches']} match under a loose test",
        f"and {counts['input matches']} are inputs",
        f", {counts['misprint']} are misprints",
        f", {counts['other data'] + counts['no data']} need data",
        f"and {counts['differs']} differ: {sum(causes == 'established')} for an established",
        f", {sum(causes == 'conjecture')} for a conjectured one",
        f"and {sum(causes == 'unknown')} for none",
    ):
        assert phrase in readme
