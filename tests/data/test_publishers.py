"""Files in the layouts of statistical offices. Their numbers are invented."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from durable_goods import data

pytestmark = pytest.mark.filterwarnings("error::durable_goods.data.DataWarning")

FILES = Path(__file__).parent / "publishers"
CARS = [11.5, 12.5, 13.5, 14.5]
MIXED = "fred_monthly_and_quarterly.csv"


@pytest.mark.parametrize(
    ("file", "options", "name", "start", "values"),
    [
        ("statcan_unit_row.csv", {}, "Cars", "2021Q1", CARS),
        ("statcan_quote_in_footnote.csv", {}, "Cars", "2021Q1", CARS),
        (MIXED, {"frequency": "Q"}, "QUARTERLY", "2021Q1", [101, 104, 107, 110]),
        (MIXED, {"frequency": "Q"}, "MONTHLY", "2021Q1", [2.5, 5.5, 8.5, 11.5]),
        (MIXED, {"frequency": "Y", "columns": "QUARTERLY"}, "QUARTERLY", "2021", [105.5]),
        ("bundesbank_one.csv", {}, "BBX.M.AAA", "2021-01", np.arange(1.25, 13)),
        ("bundesbank_one.csv", {"header": 1}, "BBX.M.AAA", "2021-01", np.arange(1.25, 13)),
        (
            "bundesbank_one.csv",
            {"columns": "bbx.m.aaa"},
            "bbx.m.aaa",
            "2021-01",
            np.arange(1.25, 13),
        ),
        ("ons.csv", {}, "ZZAA", "2021Q1", [0.1, 0.2, 0.3, 0.4]),
        ("destatis.csv", {}, "Price index", "2020-11", [101.5, 102.5, 103.5, 104.5]),
        ("abs.xlsx", {"columns": "Z0000001A"}, "Z0000001A", "2021Q1", [3.5, 6.5, 9.5, 12.5]),
        ("abs.xlsx", {"sheet": "Data1"}, "Z0000001A", "2021Q1", [3.5, 6.5, 9.5, 12.5]),
        ("ecb_two_agreeing_dates.csv", {}, "Invented", "2021Q1", [1.5, 2.5, 3.5, 4.5]),
        ("world_bank_two_by_two.csv", {}, "ALP XX.SPD", "2019", [11.5, 12.5, 13.5]),
        ("world_bank_two_by_two.csv", {}, "BET XX.OUT", "2019", [12.5, 13.5, 14.5]),
    ],
)
def test_a_publishers_file_gives_its_series(file, options, name, start, values):
    series = data.read_series(FILES / file, **options)[name]
    assert list(series.index) == list(pd.period_range(pd.Period(start), periods=len(values)))
    np.testing.assert_array_equal(series, values)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a,199Z,1991,1992,1993\nx,1,2,3,4\n", {}, "column 2: '199Z' is not a date"),
        ("a,1991,1992,1993,Mean\nx,1,2,3,2\n", {}, "column 5: 'Mean' is not a date"),
        ("date,x\nBase,100\n1990,101\n1991,102\n", {}, "line 2: 'Base' is not a date"),
        ("date,x\nunit multiplier,6\n1990,1\n1991,2\n", {}, "'unit multiplier' is not a date"),
        ("date,x\nDec,5\n1990 Jan,6\nFeb,7\n", {}, "line 2: 'Dec' is not a date"),
        ("date,x\n1990,1\n1991,2\n1992 H1,3\n", {}, "line 4: '1992 H1' is not a date"),
        ("date,x\n1990,1 p\n1991,2 bp\n", {}, "line 3: '2 bp' in 'x' may mark a break"),
        ("date,x,OBS_STATUS\n1990,1,A\n1991,2,F\n", {}, "line 3: 'F'.* may mark a forecast"),
        ("date,x\n1990Q1,1\n1990Q2,2\n1990Q5,3\n", {}, "line 4: '1990Q5' is not a date"),
        ("date,x,y\n1990,1,1.5 m\n1991,2,1.6 m\n", {}, "'1.5 m' in 'y' is not a number"),
        ("a,1991,1992,1993\nx,1,2,3\ny,1 m,2 m,3 m\n", {}, "'1 m' in 'y' is not a number"),
        ("date,x,y\n1990-01,1,\n1990-02,2,5\n1990-03,3,6\n", {"frequency": "Q"}, "period of 'y'"),
    ],
)
def test_no_period_and_no_series_is_lost_in_silence(saved, content, options, message):
    with pytest.warns(data.DataWarning, match=message):
        assert data.read_series(saved(content), **options)["x"].notna().all()


def test_a_forecast_is_kept_and_reported():
    with pytest.warns(data.DataWarning, match="column 5: '4.5 f' .* may mark a forecast"):
        table = data.read_series(FILES / "eurostat_flags.tsv")
    assert table["A,PC,AA"].to_dict() == dict(
        zip(pd.period_range("2019", "2022", freq="Y"), [1.5, 0, 3.5, 4.5], strict=True)
    )


def test_an_empty_line_does_not_split_a_block_of_labels(saved):
    content = (FILES / "ons.csv").read_text().replace('"Source', '\n"Source')
    assert list(data.read_series(saved(content))) == ["ZZAA"]
