import datetime
import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from durable_goods import data

pytestmark = pytest.mark.filterwarnings("error::durable_goods.data.DataWarning")

QUARTERS = pd.period_range("2019Q1", periods=5, freq="Q", name="period")
EXPECTED = pd.DataFrame(
    {"cars": [1473.292, 1509.5, 1531.4, 1539.25, 1484.9], "rate": [2.39, -2.3, 1.98, 1.5, 1.11]},
    index=QUARTERS,
)
CLEAN = EXPECTED.to_csv(index_label="date", lineterminator="\n")
HEAD, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def assert_reads(path, expected=EXPECTED, **options):
    pd.testing.assert_frame_equal(data.read_series(path, **options), expected)


def dated(texts):
    return "date;x\n" + "".join(f"{text};{n}\n" for n, text in enumerate(texts))


LAYOUTS = {
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "space after commas": CLEAN.replace(",", ", "),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,\n,,,\n",
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("Q1;1", "Q1;1.").replace("Q2;1", "Q2;1."),
    "thousands spaces": EUROPEAN.replace("Q1;1", "Q1;1\xa0").replace("Q2;1", "Q2;1\u202f"),
    "thousands commas": CLEAN.replace("1509.5", '"1,509.5"'),
    "apostrophes": CLEAN.replace("1509.5", "1'509.5"),
    "typographic minus": CLEAN.replace("-2.3", "−2.3"),
    "brackets": CLEAN.replace("-2.3", "(2.3)"),
    "trailing minus": CLEAN.replace("-2.3", "2.3-"),
    "signs and flags": HEAD + BODY.replace("\n", "%\n").replace("1484.9", "$1484.9 p"),
    "titles": "Cars, vans, and lorries\nExported:,2024-01-05\nBase year,2012\n\n" + CLEAN,
    "group names": ",Spending,\n" + CLEAN,
    "units": HEAD + ",($bn),per cent\n" + BODY,
    "ruled off": HEAD + "-,-,-\n" + BODY,
    "footnotes": CLEAN + "\n1. Provisional\nSource: BEA, 2021\n* See notes, page 3\n",
    "empty rows": HEAD + "\n   \n,,\n".join(LINES),
    "repeated names": HEAD + "".join(LINES[:2]) + HEAD + "".join(LINES[2:]),
    "newest first": HEAD + "".join(reversed(LINES)),
    "dates last": EXPECTED.assign(when=QUARTERS).to_csv(index=False),
    "unnamed dates": CLEAN.removeprefix("date"),
    "column of words": EXPECTED.assign(country="Spain").to_csv(),
    "across the page": EXPECTED.T.to_csv(index_label="series"),
    "fred-qd": "sasdate,cars,rate\nfactors,0,1\ntransform,5,5\n"
    + EXPECTED.set_axis([f"{3 * q.quarter}/1/{q.year}" for q in QUARTERS]).to_csv(header=False),
    "years over quarters": "Line,,2019,,,,2020\nLine,,Q1,Q2,Q3,Q4,Q1\n"
    + EXPECTED.T.reset_index().to_csv(header=False),
    "year and quarter": EXPECTED.assign(
        Year=[2019, "", "", "", 2020], Quarter=QUARTERS.quarter
    ).to_csv(index=False),
    "year and period": EXPECTED.assign(Year=QUARTERS.year, Period=QUARTERS.strftime("Q0%q")).to_csv(
        index=False
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_clean_result(saved, layout):
    assert_reads(saved(LAYOUTS[layout]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_are_recognised(saved, encoding):
    assert_reads(saved("Año\n" + CLEAN, encoding=encoding))


def test_a_code_page_is_never_guessed_in_silence(saved):
    western = saved(CLEAN.replace("cars", "vehículos"), encoding="cp1252")
    with pytest.warns(data.DataWarning, match="Western European.*encoding="):
        assert list(data.read_series(western)) == ["vehículos", "rate"]
    cyrillic = saved(CLEAN.replace("cars", "машины"), encoding="cp1251")
    with pytest.raises(ValueError, match="line 1.*encoding="):
        data.read_series(cyrillic)
    assert list(data.read_series(cyrillic, encoding="cp1251")) == ["машины", "rate"]


@pytest.mark.parametrize(
    ("frequency", "spelling"),
    [
        ("Y", s)
        for s in ["%Y", "%Y.0", "%Y [YR%Y]", "%Y-01-01", "12/31/%Y", "01/07/%Y", "%Y*", "%Y-12"]
    ]
    + [
        ("Q", s)
        for s in [
            "%Yq%q",
            "%Y-Q%q",
            "Q%q %Y",
            "%qQ%Y",
            "%Y:%q",
            "%Y.%q",
            "%Y:0%q",
            "%Y T%q",
            "%b %Y",
        ]
    ]
    + [("Q", s) for s in ("%Y Quarter %q", "%d/%m/%Y", "01.%m.%Y", "%m/01/%Y")]
    + [
        ("M", s)
        for s in [
            "%YM%m",
            "%Y-%m",
            "%m/%Y",
            "%Y%m",
            "%Y.%m",
            "%B %Y",
            "%Y %b",
            "%Y%m%d",
            "%d %b %Y",
        ]
    ]
    + [("M", s) for s in ("%B %d, %Y", "%Y/%m/%d", "%Y-%m-%dT00:00:00Z", "01/%m/%Y", "%m/01/%Y")],
)
def test_spellings_of_dates(saved, frequency, spelling):
    periods = pd.period_range("1998-04", periods=26, freq=frequency)
    table = data.read_series(saved(dated(period.strftime(spelling) for period in periods)))
    assert list(table.index) == list(periods)
    assert list(table["x"]) == list(range(26))


@pytest.mark.parametrize(
    ("texts", "first", "last"),
    [
        (["1990:III", "1990:IV", "1991:I"], "1990Q3", "1991Q1"),
        (["3rd quarter 1990", "4th quarter 1990"], "1990Q3", "1990Q4"),
        (["1990.5", "1990.75", "1991", "1991.25"], "1990Q3", "1991Q2"),
        (["1990.833", "1990.917", "1991"], "1990-11", "1991-01"),
        (["1990.09", "1990.1", "1990.11"], "1990-09", "1990-11"),
        (["juin 1990", "juil. 1990", "Août 1990"], "1990-06", "1990-08"),
    ],
)
def test_rarer_spellings(saved, texts, first, last):
    index = data.read_series(saved(dated(texts))).index
    assert (str(index[0]), str(index[-1]), len(index)) == (first, last, len(texts))


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["10/1/99", "1/1/00", "4/1/00"], "1999 to 2000"),
        (["36434", "36526", "36617"], "1999-10-01"),
    ],
)
def test_dates_that_a_spreadsheet_mangled_are_read_with_a_warning(saved, texts, message):
    with pytest.warns(data.DataWarning, match=message):
        table = data.read_series(saved(dated(texts)))
    assert list(table.index.astype(str)) == ["1999Q4", "2000Q1", "2000Q2"]


@pytest.mark.parametrize(
    ("content", "option", "first_period", "first_value"),
    [
        (dated(["01/02/2024", "01/03/2024"]), {"day_first": True}, "2024-02", 0),
        (dated(["1990.2", "1990.3"]), {"frequency": "Q"}, "1990Q2", 0),
        (dated(["1990-04-01"]), {"frequency": "Q"}, "1990Q2", 0),
        (dated(["1990", "1990 Q1", "1990 Q2"]), {"frequency": "Q"}, "1990Q1", 1),
        ("year;x\n1990;1.234\n1991;987\n", {"decimal": ","}, "1990", 1234),
        ("year\tx\n1990\t1,234\n1991\t987\n", {"decimal": ","}, "1990", 1.234),
        ('year,x\n1990,"1,234"\n1991,987\n', {"decimal": "."}, "1990", 1234),
        ("year,x\n1990,secret\n1991,7\n1992,8\n", {"missing": "Secret"}, "1991", 7),
        ("from,to,x\n1990Q1,1990Q2,1\n1990Q2,1990Q3,2\n", {"date": "to"}, "1990Q2", 1),
        ("geo,year,x\nFR,1990,1\nDE,1990,2\n", {"where": {"GEO": "de"}}, "1990", 2),
        ("t,x,y\ndate,cars,vans\n1990Q1,1,2\n", {"header": 2}, "1990Q1", 1),
    ],
)
def test_an_ambiguity_names_the_argument_that_settles_it(
    saved, content, option, first_period, first_value
):
    with pytest.raises(ValueError, match=f"{next(iter(option))}="):
        data.read_series(saved(content))
    table = data.read_series(saved(content), **option)
    assert (str(table.index[0]), table.iloc[0, 0]) == (first_period, first_value)


def test_values_that_look_like_years_are_not_taken_for_dates(saved):
    rows = "Spain,1975Q1,1923,2165\nSpain,1975Q2,1924,1990\nSpain,1975Q3,1925,2001\n"
    table = data.read_series(saved("country,when,cars,vans\n" + rows))
    assert table.to_dict("list") == {"cars": [1923, 1924, 1925], "vans": [2165, 1990, 2001]}


def test_one_column_settles_the_decimal_mark_of_another(saved):
    table = data.read_series(saved("year;a;b\n1990;1.234;0,5\n1991;2.000;1\n"))
    assert list(table["a"]) == [1234, 2000]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1509.5", "1,509.5"), "line 3, has 4 fields"),
        (CLEAN.replace("1509.5,", ""), "line 3, has 2 fields"),
        (CLEAN.replace("1509.5", '"1509.5'), "line 3, has a stray quotation mark"),
        (CLEAN.replace("1509.5", '"1509,5"'), "line 3: '1509,5'.*one decimal mark"),
        (CLEAN.replace("1509.5", "1509.5¹"), "line 3.*not a number"),
        (CLEAN.replace("1509.5", "1.5 m"), "line 3.*not a number"),
        (CLEAN.replace("1509.5", "1.5 bn"), "line 3.*not a number"),
        (CLEAN.replace("1509.5", "1_509"), "line 3.*not a number"),
        (CLEAN.replace("1509.5", "inf"), "line 3.*not a number"),
        (CLEAN + '2020Q2,"see the "old" series for this",1\n', "line 7, has a stray quotation"),
        (CLEAN.replace("1509.5", "1e999"), "line 3.*not a number"),
        (CLEAN.replace("2019Q2", "2019Q5"), "line 3: '2019Q5' is not a date"),
        (CLEAN.replace("2019Q2", ""), "line 3: '' is not a date"),
        (CLEAN.replace("2019Q2", "2019Q1"), "2019Q1 is repeated, in line 2 and line 3"),
        (dated(["2019-01-31", "2019-02-30"]), "not a real date"),
        (dated(["13/01/2019", "02/13/2019"]), "not a real date with day_first=True"),
        (CLEAN + "\nyear,vans,price\n1990,1,2\n", "numbers on line 2.*header="),
        ("a,1990,1991,1992\nx,1,2,3\nb,2000,2001,2002\ny,4,5,6\n", "other dates on line 3"),
        ("a,1990,1991,199Z,1993\nx,1,2,3,4\n", "column 4: '199Z' is not a date"),
        ("x,y\n1923,5\n1950,6\n1931,7\n", "no column of dates"),
        (BODY, "no row of names"),
        (HEAD, "no rows of data"),
        ("", "is empty"),
        ("\n\n", "is empty"),
        ("<!DOCTYPE html><p>Sign in", "a web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel 97-2003"),
        (gzip.compress(CLEAN.encode())[:-20], "cut short"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"<stata_dta><header>", "not a sound Stata file"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "file",
)
def test_a_faulty_file_is_refused_with_the_cause(saved, content, message):
    with pytest.raises(ValueError, match=message):
        data.read_series(saved(content))


@pytest.mark.parametrize("mark", [".", "", "..", ":", "n/a", "NA", "#N/A", "(NA)", ".....", "-999"])
def test_a_missing_value_inside_a_series_is_reported(saved, mark):
    with pytest.warns(data.DataWarning, match="gap: no value for '2019Q2' in 'cars'"):
        table = data.read_series(saved(CLEAN.replace("1509.5", mark)), missing=[-999])
    assert list(table["cars"].isna()) == [False, True, False, False, False]


def test_a_missing_date_gets_a_row_and_a_warning_at_the_callers_line(saved):
    with pytest.warns(data.DataWarning, match="gap: no value for '2019Q2'") as caught:
        table = data.read_series(saved(CLEAN.replace(LINES[1], "")))
    assert table.index.equals(QUARTERS)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("extra", "message"), [(LINES[0], "repeated"), ("Total,9,9\n", "total")])
def test_a_row_that_is_left_out_is_reported(saved, extra, message):
    with pytest.warns(data.DataWarning, match=message):
        assert_reads(saved(CLEAN + extra))


def test_finer_data_are_averaged_over_whole_periods_only(saved):
    assert_reads(
        saved(CLEAN),
        EXPECTED[:4]
        .mean()
        .to_frame()
        .T.set_axis(pd.PeriodIndex(["2019"], freq="Y", name="period")),
        frequency="annual",
    )
    days = pd.bdate_range("2021-01-20", "2021-04-09")
    path = saved(pd.DataFrame({"month_number": days.month}, days).to_csv())
    with pytest.raises(ValueError, match="two dates in one month.*frequency="):
        data.read_series(path)
    assert list(data.read_series(path, frequency="M")["month_number"]) == [2, 3]
    with pytest.raises(ValueError, match="is quarterly"):
        data.read_series(saved(CLEAN), frequency="M")


def test_columns_are_found_in_any_case_and_renamed(saved):
    assert list(data.read_series(saved(CLEAN), ["RATE", "Cars"])) == ["RATE", "Cars"]
    assert data.read_series(saved(CLEAN), {"CARS": "x"})["x"].equals(EXPECTED["cars"])
    with pytest.raises(ValueError, match="no column 'car'. The nearest are 'cars'"):
        data.read_series(saved(CLEAN), "car")
    twins = saved(CLEAN.replace("rate", "Cars"))
    assert list(data.read_series(twins)) == ["cars (column 2)", "Cars (column 3)"]


def bea_sheet(dates, *series):
    rows = [[str(n), f"  Title {n}\\1\\", *row] for n, row in enumerate(series, 1)]
    return [["Table 2.3"], [], ["Line", None, None, *dates], *rows, [], ["1. A footnote."]]


def test_a_workbook_in_the_layout_of_the_national_accounts(workbook):
    quarters = list(QUARTERS.astype(str))
    path = workbook(
        {
            "Contents": [["Code", "Title"], ["T20100", "Income"]],
            "T20100-A": bea_sheet(["2017", "2018", "2019"], ["cars", ".....", 5, 6]),
            "T20100-Q": bea_sheet(quarters, ["cars", *EXPECTED["cars"]], ["x", 1, 2, 3, 4, 5]),
            "T20303-Q": bea_sheet(quarters, ["rate", *EXPECTED["rate"]], ["x", 1, 2, 3, 4, 6]),
        }
    )
    assert_reads(path, columns=["cars", "rate"], frequency="Q")
    assert list(data.read_series(path, sheet="t20100-a ")["cars"]) == [5, 6]
    for options, message in [
        ({}, "sheet=, or name the series"),
        ({"columns": "cars"}, "more than one frequency"),
        ({"columns": "x"}, "different values for 'x'"),
        ({"sheet": "T9"}, "no sheet 'T9'"),
    ]:
        with pytest.raises(ValueError, match=message):
            data.read_series(path, **options)


def test_a_workbooks_own_dates_and_numbers_are_not_parsed_again(workbook):
    rows = [[datetime.datetime(1990, month, 1), 1.234] for month in (1, 2, 3)]
    table = data.read_series(workbook({"Monthly": [["date", "x"], *rows]}), decimal=",")
    assert (table.index.freqstr, list(table["x"])) == ("M", [1.234] * 3)


def test_a_formula_that_was_never_calculated_does_not_pass_for_missing(workbook):
    with pytest.raises(ValueError, match="'=B2' in 'x' is not a number"):
        data.read_series(workbook({"Sheet": [["year", "x"], [1990, 1], [1991, "=B2"]]}))


def test_stata_and_compressed_files(saved, tmp_path):
    stata = EXPECTED.assign(t=QUARTERS.to_timestamp())
    stata.to_stata(tmp_path / "a.dta", write_index=False, convert_dates={"t": "tq"})
    assert_reads(tmp_path / "a.dta")
    assert_reads(saved(gzip.compress(CLEAN.encode()), "a.csv.gz"))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("README.txt", "Notes")
        archive.writestr("quarterly.csv", CLEAN)
    assert_reads(tmp_path / "a.zip")


@pytest.mark.parametrize(
    "option",
    [
        {"frequency": "W"},
        {"decimal": ";"},
        {"separator": ";;"},
        {"encoding": "klingon"},
        {"header": 0},
        {"header": 99},
        {"day_first": "yes"},
        {"columns": 3},
        {"columns": ["cars", "cars"]},
        {"missing": None},
        {"where": "FR"},
        {"sheet": "A"},
        {"member": "A"},
    ],
)
def test_a_bad_argument_is_named(saved, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        data.read_series(saved(CLEAN), **option)


def test_a_path_that_is_not_a_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="no file"):
        data.read_series(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="path must be a file"):
        data.read_series(tmp_path)


def test_random_styles_give_the_right_numbers_or_ask_for_the_decimal_mark(saved):
    generator, read = np.random.default_rng(0), 0
    for _ in range(150):
        digits, size = generator.integers(0, 5), generator.integers(2, 9)
        values = (generator.normal(size=size) * 10.0 ** generator.integers(0, 8)).round(digits)
        decimal, thousands = generator.choice([".,", ",.", ", ", ".'", "._", ",_"])
        marks = str.maketrans({".": decimal, ",": thousands.strip("_")})
        cells = [f"{value:,.{digits}f}".translate(marks) for value in values]
        separator = generator.choice([";", "\t", "|"])
        rows = [f"{1950 + n}{separator}{cell}\n" for n, cell in enumerate(cells)]
        path = saved(f"year{separator}x\n" + "".join(rows))
        try:
            table = data.read_series(path)
            read += 1
        except ValueError as error:
            assert "decimal=" in str(error)
            table = data.read_series(path, decimal=decimal)
        np.testing.assert_allclose(table["x"], values, rtol=1e-14)
    assert read > 120


@pytest.mark.slow
def test_official_files_agree_with_pandas_told_their_layout(real_data):
    path = real_data / "fred_qd.csv"
    with pytest.warns(data.DataWarning, match="UMCSENTx"):
        table = data.read_series(path)
    plain = pd.read_csv(path, skiprows=[1, 2], index_col=0).dropna(how="all")
    np.testing.assert_allclose(table, plain, rtol=1e-12)
    assert table.index.equals(pd.period_range("1959Q1", "2021Q3", freq="Q"))

    path = real_data / "bea_nipa_Section2All_xls.xlsx"
    table = data.read_series(path, sheet="T20303-Q")
    plain = pd.read_excel(path, "T20303-Q", header=7, index_col=2, na_values=".....")
    np.testing.assert_array_equal(table, plain.loc[list(table), table.index.astype(str)].T)
    assert list(table) == list(plain.index.dropna())

    path = real_data / "bea_detailresidential.xlsx"
    table = data.read_series(path, "residential totals", sheet="Net Stock (Fixed-Cost)")
    assert table.index.equals(pd.period_range("1925", "2017", freq="Y"))


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["2001-02", "2002-03", "2003-04"], "fiscal years"),
        (["1998/99", "1999/00", "2000/01"], "fiscal years"),
        (["19/03/31", "19/06/30", "19/09/30"], "year first or last"),
        (["2001-1", "2001-2", "2002-1", "2002-2"], "Half-years"),
    ],
)
def test_fiscal_years_and_half_years_do_not_pass_for_months_or_quarters(saved, texts, message):
    with pytest.raises(ValueError, match=message):
        data.read_series(saved(dated(texts)))


@pytest.mark.parametrize("rows", ["2001,3,5\n,4,6\n,1,7\n", "2002,1,5\n,4,6\n,3,7\n"])
def test_a_year_is_not_carried_down_past_its_end(saved, rows):
    with pytest.raises(ValueError, match="line 4, has no year"):
        data.read_series(saved("year,quarter,x\n" + rows))


def test_daily_data_with_months_missing_give_a_gap_and_not_a_mean_of_the_rest(saved):
    table = pd.DataFrame({"x": 1.0, "y": 2.0}, pd.bdate_range("2020-01-01", "2020-12-31"))
    table.loc["2020-04":"2020-05", "x"] = np.nan
    with pytest.warns(data.DataWarning, match="no value for '2020Q2' in 'x'"):
        means = data.read_series(saved(table.to_csv(index_label="date")), frequency="Q")
    assert means.isna().sum().tolist() == [1, 0]


def test_a_daily_series_that_ends_before_the_others_gives_no_mean_of_part_of_a_month(saved):
    table = pd.DataFrame({"x": 1.0, "y": 2.0}, pd.bdate_range("2020-01-01", "2020-03-31"))
    table.loc[:"2020-01-10", "x"] = table.loc["2020-03-20":, "x"] = np.nan
    means = data.read_series(saved(table.to_csv(index_label="date")), frequency="M")
    assert means.notna().to_dict("list") == {"x": [False, True, False], "y": [True] * 3}
