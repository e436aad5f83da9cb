import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from durable_goods import data
from durable_goods.data import sheets
from durable_goods.errors import InputWarning
from tests.interrupting import assert_stops_at_ctrl_c

pytestmark = pytest.mark.filterwarnings("error::durable_goods.data.DataWarning")

EXPECTED = pd.DataFrame(
    {
        "age": [34, 51, 67, 28],
        "family_size": [2, 4, 1, 3],
        "region": ["Málaga", "NA", "South, East", "North"],
        "spending": [12500.5, 30210.0, np.nan, -9800.75],
    }
)
CLEAN = EXPECTED.to_csv(index=False, lineterminator="\n")
HEAD, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)

LAYOUTS = {
    "clean": CLEAN,
    "capitals and spaces": "AGE , Family Size,REGION,Spending\n" + BODY,
    "european": EXPECTED.to_csv(index=False, sep=";", decimal=",", na_rep="n.d."),
    "whole numbers with points": EXPECTED.astype({"age": float}).to_csv(index=False),
    "decomposed accents": CLEAN.replace("á", "a\u0301"),
    "titles": "Budget survey, Spain\nYear,1980\n\n" + CLEAN,
    "group names": "Head,Household,,Money\n" + CLEAN,
    "units": HEAD + "(years),(people),,(euros)\n" + BODY,
    "ruled off": HEAD + "-,-,-,-\n" + BODY,
    "footnotes": CLEAN + ",,,\nSource: INE,,,\nAges are those of the reference person.\n",
    "code fence": f"```csv\n{CLEAN}```\n",
}


def assert_reads(path, expected=EXPECTED, **options):
    pd.testing.assert_frame_equal(data.read_households(path, **options), expected)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_clean_result(saved, layout):
    assert_reads(saved(LAYOUTS[layout]))


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_gives_the_same_result_with_wide_types(tmp_path, version):
    narrow = EXPECTED.astype({"age": "int8", "spending": "float32"}).rename(columns=str.upper)
    labels = {"FAMILY_SIZE": {1: "alone"}}
    narrow.to_stata(tmp_path / "a.dta", write_index=False, version=version, value_labels=labels)
    assert_reads(tmp_path / "a.dta")
    chosen = data.read_households(tmp_path / "a.dta", {"age": "years"}, missing=67)
    np.testing.assert_array_equal(chosen["years"], [34, 51, np.nan, 28])


def test_a_workbook_needs_its_sheet_named_only_if_two_hold_tables(workbook):
    rows = [list(EXPECTED), *EXPECTED.astype(object).where(EXPECTED.notna(), None).values.tolist()]
    cover = [["Budget survey"], ["Please cite us"]]
    assert_reads(workbook({"Cover": cover, "Data": [["Title"], [], *rows]}))
    two = workbook({"1980": rows[:2], "1990": rows})
    with pytest.raises(ValueError, match="'1980', '1990'.*sheet="):
        data.read_households(two)
    assert_reads(two, sheet="1990")


def test_the_members_of_an_archive_are_chosen_and_stacked(tmp_path):
    path = tmp_path / "intrvw.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("intrvw/fmli152.csv", HEAD.upper() + "".join(LINES[2:]))
        archive.writestr("intrvw/fmli151x.csv", HEAD + "".join(LINES[:2]))
        archive.writestr("intrvw/mtbi151.csv", "ucc,cost\n1,2\n")
    assert_reads(path, member="FMLI*")
    with pytest.raises(ValueError, match="mtbi151.*member="):
        data.read_households(path)
    with pytest.raises(ValueError, match="matches nothing"):
        data.read_households(path, member="memi*")


def stacked(tmp_path, *members, **options):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for number, member in enumerate(members):
            archive.writestr(f"part{number}", member)
    return data.read_households(tmp_path / "a.zip", member="part*", **options)


def stata(**columns):
    content = io.BytesIO()
    pd.DataFrame(columns).to_stata(content, write_index=False)
    return content.getvalue()


@pytest.mark.parametrize(
    ("member", "codes"),
    [
        ("ID,age\n1234,30\n012,40\n", ["1234", "012"]),
        ("id,age\n1234.0,30\nNA,40\n", ["1234", "none"]),
        ("id,age\n,30\n,40\n", ["none", "none"]),
        ("id,age\n12345678901234567,30\n", ["12345678901234567"]),
        (stata(id=[1234, np.nan], age=[30, 40]), ["1234", "none"]),
        (stata(id=[2e16], age=[30]), ["20000000000000000"]),
    ],
    ids=["whole", "floats", "empty", "long", "stata", "long in stata"],
)
def test_an_identifier_has_one_type_in_every_member(tmp_path, member, codes):
    padded = "id,age\n0999,50\n"
    table = stacked(tmp_path, member, padded)
    assert list(table["id"].fillna("none")) == [*codes, "0999"]
    assert (table["id"].dtype, table["age"].dtype) == (pd.Series(["a"]).dtype, np.int64)
    renamed = stacked(tmp_path, padded, member, columns={"ID": "unit"})
    assert list(renamed["unit"].fillna("none")) == ["0999", *codes]


@pytest.mark.parametrize(("code", "message"), [("0012", "leading zeros"), ("A7", "text=")])
def test_members_that_write_a_column_in_different_ways_are_reported(tmp_path, code, message):
    with pytest.warns(data.DataWarning, match=f"'id'.*{message}"):
        table = stacked(tmp_path, "id,age\n12,30\n", f"id,age\n{code},40\n")
    assert list(table["id"]) == ["12", code]


def test_a_workbooks_long_identifiers_keep_every_digit(workbook, saved):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(workbook({"Data": [["id", "age"], [777, 30]]})) as book,
        zipfile.ZipFile(content, "w") as copy,
    ):
        for name in book.namelist():  # openpyxl itself writes only sixteen digits
            copy.writestr(name, book.read(name).replace(b">777<", b">12345678901234567<"))
    table = data.read_households(saved(content.getvalue(), "long.xlsx"))
    assert list(table["id"]) == ["12345678901234567"]


def test_five_imputations_become_one_row_a_household(tmp_path):
    household, imputation = np.repeat([1, 2, 4], 5), np.tile(np.arange(1, 6), 3)
    columns = {"YY1": household, "Y1": 10 * household + imputation, "wgt": 20.5, "x": imputation}
    pd.DataFrame(columns).to_stata(tmp_path / "scf.dta", write_index=False)
    with pytest.warns(data.DataWarning, match="five imputations"):
        first = data.read_households(tmp_path / "scf.dta", {"WGT": "weight", "x": "x"})
    assert first.to_dict("list") == {"weight": [102.5] * 3, "x": [1] * 3}
    assert list(data.read_households(tmp_path / "scf.dta", imputation=4)["x"]) == [4] * 3
    everything = data.read_households(tmp_path / "scf.dta", imputation="all")
    assert (len(everything), everything["wgt"].sum()) == (15, first["weight"].sum())


def test_codes_stay_text(saved):
    path = saved(
        "ucc,id,month,zone\n010110,12345678901234567,01,1\n790430,12345678901234568,02,2\n"
    )
    assert data.read_households(path, text="zone").to_dict("list") == {
        "ucc": ["010110", "790430"],
        "id": ["12345678901234567", "12345678901234568"],
        "month": [1, 2],
        "zone": ["1", "2"],
    }


def test_a_word_among_numbers_is_an_error_with_three_ways_out(saved):
    path = saved(CLEAN.replace("51", "refused"))
    with pytest.raises(ValueError, match="line 3: 'refused' in 'age'.*missing=.*text="):
        data.read_households(path)
    assert data.read_households(path, missing=["refused", 67])["age"].isna().sum() == 2
    assert data.read_households(path, text="age")["age"][1] == "refused"
    assert_reads(path, EXPECTED[["spending"]], columns="spending")


def test_dates_and_truth_values(saved):
    path = saved("age,seen,owner\n30,01/02/2015,TRUE\n40,03/04/2016,false\n50,,true\n")
    with pytest.raises(ValueError, match="line 2.*day_first="):
        data.read_households(path)
    table = data.read_households(path, day_first=True)
    np.testing.assert_array_equal(table["seen"].dt.month, [2, 4, np.nan])
    assert list(table["owner"]) == [1, 0, 1]


def test_a_total_is_left_out_but_a_sparse_household_is_not(saved):
    with pytest.warns(data.DataWarning, match="line 6, is a total"):
        assert_reads(saved(CLEAN + "Total,10,,32909.75\n"))
    assert len(data.read_households(saved(HEAD + ",,West,\n" + BODY + ",,West,\n"))) == 6
    assert len(data.read_households(saved("id,cover,age\n#1,total,30\n#2,total,40\n"))) == 2


def test_a_household_is_not_taken_for_a_footnote_or_for_the_names(saved):
    assert len(data.read_households(saved("town,tenure,age\nA,own,3\nSource Hill,own,4\n"))) == 2
    assert list(data.read_households(saved("Title\nsource,age\nA,3\n"))) == ["source", "age"]
    with pytest.raises(ValueError, match="line 1 or 2.*header="):
        data.read_households(saved("region,age\nNorth,NA\nSouth,40\n"))


def test_numbers_outnumbered_by_words_are_reported(saved):
    with pytest.warns(data.DataWarning, match="'pay' has some numbers.*'refused'.*missing="):
        data.read_households(saved("age,pay\n30,refused\n40,refused\n50,100\n"))


def test_labels_that_differ_only_in_case_are_reported(saved):
    with pytest.warns(data.DataWarning, match="both 'north.' and 'North'"):
        data.read_households(saved(CLEAN.replace("NA", "north.")))


def test_two_rows_of_names_are_settled_by_the_names_asked_for(saved):
    path = saved(HEAD + "How old?,How many?,Where?,How much?\n" + BODY)
    with pytest.raises(ValueError, match="line 1 or 2.*header="):
        data.read_households(path)
    assert_reads(path, header=1)
    assert_reads(path, columns=list(EXPECTED))


def test_the_size_limit_counts_the_unpacked_size(saved, tmp_path, monkeypatch):
    monkeypatch.setenv("DURABLE_GOODS_MEMORY_GB", "0.001")
    large = b"age\n" + b"1\n" * 400_000
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", large)
    many_cells = saved(large[:400_000], "cells.csv")
    for path in saved(large), saved(gzip.compress(large), "a.gz"), tmp_path / "a.zip", many_cells:
        with pytest.raises(ValueError, match="DURABLE_GOODS_MEMORY_GB"):
            data.read_households(path)


def test_imputation_is_refused_where_it_means_nothing(saved):
    for imputation in (1, 6, "first"):
        with pytest.raises(ValueError, match="imputation"):
            data.read_households(saved(CLEAN), imputation=imputation)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cex_1980_1992_bpp", "cex_2015_rpms", "scf_10pct_1989_2022"])
def test_real_surveys_agree_with_pandas(real_data, name):
    path = real_data / f"{name}.csv.gz"
    plain = pd.read_csv(path).rename(columns=str.lower)
    pd.testing.assert_frame_equal(data.read_households(path), plain, check_dtype=False, rtol=1e-12)


REFUSALS = "region,age,pay\nNorth,refused,refused\nSouth,30,100\nEast,40,200\nWest,refused,\n"


def test_a_first_or_last_household_that_refused_every_question_is_kept(saved):
    table = data.read_households(saved(REFUSALS), missing="Refused")
    assert table["region"].tolist() == ["North", "South", "East", "West"]
    assert table["age"].isna().tolist() == [True, False, False, True]


def test_rows_of_words_that_could_be_households_are_not_dropped_in_silence(saved):
    with pytest.warns(data.DataWarning, match="line 2, .* 2 in all.* missing="):
        assert len(data.read_households(saved(REFUSALS))) == 2


@pytest.mark.parametrize(
    "total", ["Total,,600\nS,50,1\n", "Total households,,600\n", ",,600\n"], ids=str.strip
)
def test_a_total_that_is_kept_is_reported(saved, total):
    with pytest.warns(data.DataWarning, match="line 5, looks like a total"):
        data.read_households(saved("region,age,pay\nN,25,100\nN,35,200\nN,45,300\n" + total))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,25\n2,45\n3,65-\n", "line 4: '65-' in 'date'.*open band"),
        ("1,$100\n2,€200\n3,$300\n", "line 3: '€200' in 'date' has other units"),
        ("1,5%\n2,0.05\n3,4%\n", "line 3: '0.05' in 'date' has other units"),
        ("1,42005\n2,\n3,42370.5\n", "'date' may hold a spreadsheet's count of days"),
    ],
)
def test_numbers_that_may_mean_something_else_are_reported(saved, rows, message):
    with pytest.warns(data.DataWarning, match=message):
        data.read_households(saved("id,date\n" + rows))


def test_statas_storage_types_change_no_code_and_no_year(tmp_path):
    days = pd.to_datetime(["2019-01-01", None, "2021-01-01"])
    table = pd.DataFrame({"year": days, "day": days, "pay": np.float32([1200, 99999999, 3400])})
    table.to_stata(tmp_path / "a.dta", write_index=False, convert_dates={"year": "ty", "day": "td"})
    found = data.read_households(tmp_path / "a.dta", missing=[99999999])
    np.testing.assert_array_equal(
        found[["year", "pay"]].T, [[2019, np.nan, 2021], [1200, np.nan, 3400]]
    )
    np.testing.assert_array_equal(found["day"], days)
    series = data.read_series(tmp_path / "a.dta", "pay", date="day", missing=[99999999, 3400])
    assert series["pay"].to_dict() == {pd.Period("2019"): 1200}
    with pytest.warns(InputWarning, match="header has no effect on a.dta"):
        data.read_households(tmp_path / "a.dta", header=2)


def test_a_sas_file_is_called_one(saved):
    with pytest.raises(ValueError, match="is a SAS file"):
        data.read_households(saved(b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!\xff"))


def test_a_large_file_gives_what_a_small_one_does(saved, monkeypatch):
    monkeypatch.setattr(sheets, "_MANY_CELLS", 100)
    assert_reads(saved(HEAD + 200 * BODY), pd.concat(200 * [EXPECTED], ignore_index=True))


def test_columns_read_at_once_agree_to_the_last_bit_with_cells_read_singly(saved):
    generator = np.random.default_rng(0)
    values = generator.normal(size=500) * 10.0 ** generator.integers(-20, 15, 500)
    rows = "".join(f"{value!r},{value!r}*\n" for value in values.tolist())
    table = data.read_households(saved("plain,flagged\n" + rows))
    np.testing.assert_array_equal(table.T, [values, values])


def test_ctrl_c_inside_openpyxl_does_not_pass_for_a_damaged_workbook(workbook, monkeypatch):
    from openpyxl.descriptors.base import Integer

    class Pressed(int):
        def __new__(cls, value):
            raise KeyboardInterrupt

    path = workbook({"Data": [["age"], [30]]})
    monkeypatch.setattr(Integer, "expected_type", Pressed)
    with pytest.raises(KeyboardInterrupt):
        data.read_households(path)


@pytest.mark.slow
def test_ctrl_c_stops_a_long_read(saved):
    path = saved(HEAD + 500_000 * BODY)
    call = f"data.read_households({str(path)!r})"
    assert_stops_at_ctrl_c("from durable_goods import data", call, after=0.3)
