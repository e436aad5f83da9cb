"""Years by months, dates in two pieces, and series known by their labels, in each kind of file."""

import calendar
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from durable_goods import data

pytestmark = pytest.mark.filterwarnings("error::durable_goods.data.DataWarning")

FILES = Path(__file__).parent / "publishers"
MONTHS = list(calendar.month_abbr)[1:]
QUARTERS = ["Qtr1", "Qtr2", "Qtr3", "Qtr4"]
PARTS = {
    "english": MONTHS,
    "capitals": [month.upper() for month in calendar.month_name[1:]],
    "french": re.split(" ", "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."),
    "german": re.split(" ", "Jan Feb März Apr Mai Juni Juli Aug Sep Okt Nov Dez"),
    "spanish": re.split(" ", "ene feb mar abr may jun jul ago sep oct nov dic"),
    "marked": ["Jan(1)", *MONTHS[1:10], "Nov[a]", "Dec*"],
    "quarters": QUARTERS,
    "spans": ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"],
    "last months": MONTHS[2::3],
}
NUMBERED = [
    ["Q1", "Q2", "Q3", "Q4"],
    ["I", "II", "III", "IV"],
    [f"M{month:02}" for month in range(1, 13)],
    list(range(1, 13)),
]


@pytest.fixture(params=[",", "\t", " ", "xlsx"], ids=["csv", "tsv", "text", "xlsx"])
def written(request, saved, workbook):
    """Save rows in each kind of file."""

    def write(rows):
        if request.param == "xlsx":
            return workbook({"Sheet": rows})
        return saved("".join(request.param.join(map(str, row)) + "\n" for row in rows))

    return write


def by_year(parts, first=0.5, years=(2019, 2020, 2021), extra=()):
    """A table whose values count up from ``first``, one a period."""
    values = (first + np.arange(len(years) * len(parts))).reshape(len(years), -1).tolist()
    rows = [[year, *row, *[-9.5] * len(extra)] for year, row in zip(years, values, strict=True)]
    return [["Year", *parts, *extra], *rows]


def transposed(rows, corner="Month"):
    return [list(row) for row in zip([corner, *rows[0][1:]], *rows[1:], strict=True)]


def assert_counts(series, start, length, first=0.5):
    assert list(series.index) == list(pd.period_range(pd.Period(start), periods=length))
    np.testing.assert_array_equal(series, first + np.arange(length))


def assert_is_the_table(table, parts, years=3):
    assert list(table) == ["value"]
    assert_counts(table["value"], "2019Q1" if len(parts) == 4 else "2019-01", years * len(parts))


@pytest.mark.parametrize("parts", PARTS.values(), ids=PARTS)
def test_years_by_their_parts_are_one_series_either_way_round(written, parts):
    rows = by_year(parts, years=(2019, 2020, "2021(p)"), extra=["Annual", "HALF1", "HALF2"])
    for table in (rows, transposed(rows)):
        path = written([["Invented index"], *table, ["Source: none"]])
        assert_is_the_table(data.read_series(path), parts)


def test_the_years_may_stand_at_the_right(written):
    rows = by_year(MONTHS, extra=["Annual"])
    for table in (rows, transposed(rows)):
        assert_is_the_table(data.read_series(written([row[::-1] for row in table])), MONTHS)


@pytest.mark.parametrize("parts", NUMBERED, ids=lambda parts: str(parts[0]))
def test_numbered_parts_could_be_series_and_are_read_with_a_warning(saved, parts):
    rows = by_year(parts, years=(2019, 2020))
    for table in (rows, transposed(rows)):
        path = saved(pd.DataFrame(table).to_csv(index=False, header=False).replace(".0", ""))
        with pytest.warns(data.DataWarning, match="parts of a year.*frequency=.*columns="):
            assert_is_the_table(data.read_series(path), parts, years=2)
        frequency = "Q" if len(parts) == 4 else "M"
        assert_is_the_table(data.read_series(path, frequency=frequency), parts, years=2)


@pytest.mark.parametrize("names", ["M1 M2 M3 M4", "Q1 Q2 Q3 Q4 Q5", "Q1 Median Q3", "I M X"])
def test_money_and_quintiles_stay_annual_series(written, names):
    rows = by_year(names.split())
    for table in (rows, transposed(rows, "Series")):
        assert list(data.read_series(written(table))) == names.split()


def test_numbered_rows_and_columns_are_not_quarters(saved):
    rows = zip(["I", "II", "III", "IV"], ["Farms", "Mines", "Shops", "Banks"], strict=True)
    text = "no,name,2019,2020,2021\n" + "".join(f"{no},{name},1,2,3\n" for no, name in rows)
    assert data.read_series(saved(text)).shape == (3, 4)
    with pytest.warns(data.DataWarning, match="line 2: '' is not a date"):
        table = data.read_series(saved("year,a,b,c,d\n,1,2,3,4\n1990,5,6,7,8\n1991,5,6,7,8\n"))
    assert list(table) == list("abcd")


def test_months_that_start_in_october_are_not_put_in_calendar_years(written):
    fiscal = MONTHS[9:] + MONTHS[:9]
    for table in (by_year(fiscal), transposed(by_year(fiscal))):
        with pytest.warns(data.DataWarning, match="fiscal years, which start with 'Oct'"):
            assert list(data.read_series(written(table))) == fiscal


def test_quarters_beside_the_months_do_not_split_the_series(written):
    head, *rows = transposed(by_year(MONTHS))
    rows = [[QUARTERS[month // 3], *row] for month, row in enumerate(rows)]
    assert_is_the_table(data.read_series(written([["Quarter", *head], *rows])), MONTHS)


def test_a_month_or_the_publishers_average_can_be_asked_for(written):
    rows = by_year(MONTHS, extra=["Annual"])
    for table in (rows, transposed(rows)):
        found = data.read_series(written(table), ["dec", "Annual"])
        assert found.to_dict("list") == {"dec": [11.5, 23.5, 35.5], "Annual": [-9.5] * 3}
        assert list(data.read_series(written(table), frequency="Y")["value"]) == [6, 18, 30]


def test_other_numbers_in_a_table_of_months_are_reported(written):
    with pytest.warns(data.DataWarning, match="'Change' was left out"):
        assert_is_the_table(data.read_series(written(by_year(MONTHS, extra=["Change"]))), MONTHS)
    with pytest.warns(data.DataWarning, match="'Average' was left out"):
        table = data.read_series(written(by_year(MONTHS, years=(2019, 2020, "Average"))))
    assert_is_the_table(table, MONTHS, years=2)


def test_only_the_latest_year_may_stop_early(written, saved):
    head, *rows = by_year(MONTHS)
    assert_counts(data.read_series(written([head, *rows[:2], rows[2][:4]]))["value"], "2019-01", 27)
    assert_counts(data.read_series(written([head, rows[1][:4], rows[0]]))["value"], "2019-01", 15)
    for text in (
        "Year Jan Feb Mar\n2019 1 2\n2020 1 2 3\n",
        "Year Jan Feb Mar Total\n2019 1 2 3 6\n2020 1 1\n",
    ):
        with pytest.raises(ValueError, match="has 3 fields"):
            data.read_series(saved(text))


@pytest.mark.parametrize("turn", [list, transposed])
def test_blocks_are_named_by_their_headings(written, turn):
    raw, adjusted = turn(by_year(MONTHS)), turn(by_year(MONTHS, 100.5))
    rows = [["NOT ADJUSTED"], *raw, [], ["SEASONALLY ADJUSTED"], *adjusted]
    table = data.read_series(written(rows))
    assert_counts(table["NOT ADJUSTED"], "2019-01", 36)
    assert_counts(table["SEASONALLY ADJUSTED"], "2019-01", 36, 100.5)
    with pytest.raises(ValueError, match="2019-01 is repeated"):
        data.read_series(written(raw + adjusted))


def test_labels_beside_the_years_or_over_the_quarters_name_the_series(written, workbook):
    (head, *cars), (_, *vans) = by_year(QUARTERS), by_year(QUARTERS, 100.5)
    under = [["Good", *head], *(["Cars", *row] for row in cars), *(["Vans", *row] for row in vans)]
    beside = [a + b[1:] for a, b in zip([head, *cars], [head, *vans], strict=True)]
    assert list(data.read_series(written(under), where={"good": "vans"})) == ["Vans"]
    tables = [data.read_series(written(under))]
    tables.append(data.read_series(workbook({"A": [["", "Cars", "", "", "", "Vans"], *beside]})))
    for table in tables:
        assert_counts(table["Cars"], "2019Q1", 12)
        assert_counts(table["Vans"], "2019Q1", 12, 100.5)


@pytest.mark.parametrize(
    ("file", "options", "name", "start", "length", "first"),
    [
        ("year_by_month.xlsx", {}, "value", "2021-01", 24, 100.5),
        ("year_by_month.xlsx", {"frequency": "M"}, "value", "2021-01", 24, 100.5),
        ("thirteenth_month.txt", {}, "value", "2021-01", 24, 1.5),
        ("blank_corner.xlsx", {}, "Cars", "2018", 4, 10.5),
        ("codes_above_dates.xlsx", {}, "Cars", "2021-01", 4, 98.5),
        ("code_inside_name.csv", {"columns": "ZZQB3AA"}, "ZZQB3AA", "2021-01", 3, 1.5),
        ("quarters_as_month_spans.csv", {}, "Durables", "2019Q1", 6, 20.5),
        ("wide_mixed_frequencies.csv", {"frequency": "Q"}, "AAA.SPEND.Q", "2020Q1", 2, 20.5),
    ],
)
def test_a_publishers_layout(file, options, name, start, length, first):
    assert_counts(data.read_series(FILES / file, **options)[name], start, length, first)


def test_each_series_of_a_mixed_file_comes_from_the_periods_that_it_has():
    path = FILES / "wide_mixed_frequencies.csv"
    assert list(data.read_series(path, frequency="Q")["AAA.PRICE.M"]) == [2.5, 5.5]
    assert_counts(data.read_series(path, "AAA.PRICE.M")["AAA.PRICE.M"], "2020-01", 6, 1.5)
    with pytest.warns(data.DataWarning, match="no whole monthly period of 'AAA.SPEND.Q'"):
        data.read_series(path, frequency="M")


def test_a_series_is_found_by_any_label_and_told_apart_by_its_heading():
    path = FILES / "adjusted_and_not.xlsx"
    table = data.read_series(path)
    assert (table["44A NOT ADJUSTED"].iloc[0], table["44A ADJUSTED"].iloc[0]) == (110, 125)
    found = data.read_series(path, {"Bed shops": "beds", "car dealers adjusted": "cars"})
    assert found.to_dict("list") == {"beds": [10, 11, 14], "cars": [125, 126, 127]}
    with pytest.raises(ValueError, match="could be '44A NOT ADJUSTED', '44A ADJUSTED'"):
        data.read_series(path, "Car dealers")


def test_a_word_of_a_name_is_not_its_code(saved):
    with pytest.raises(ValueError, match="no column 'GDP'"):
        data.read_series(saved("year,Debt over GDP\n1990,1\n1991,2\n"), "GDP")


@pytest.mark.parametrize("head", ["Notes", "Origin"])
def test_notes_do_not_name_series(saved, head):
    text = (FILES / "named_by_notes.tsv").read_text()
    path = saved(text.replace("Country/Series-specific Notes", head))
    table = data.read_series(path)
    assert list(table)[:2] == ["Aland Total investment", "Aland Gross debt"]
    assert list(data.read_series(path, where={"country": "Bland"}).iloc[0]) == [21.5, 61.5]


@pytest.mark.parametrize(
    "texts",
    [
        "2019-Q3 Q4 2020-Q1 Q2",
        "2019/7-9 10-12 2020/1-3 4-6",
        "2019/Jul-Sep Oct-Dec 2020/Jan-Mar Apr-Jun",
        "2019-Q3 2019-Q4 2019-Total 2020-Q1 2020-Q2 2020-H1",
        "2019-Sep Dec Average 2020-Mar Jun",
    ],
)
def test_a_year_is_carried_to_its_parts_and_its_summaries_are_dropped(written, texts):
    values = iter(np.arange(0.5, 4).tolist())
    is_summary = ("Total", "H1", "Average")
    rows = [[text, -9.5 if text.endswith(is_summary) else next(values)] for text in texts.split()]
    for table in ([["when", "x"], *rows], transposed([["", "x"], *rows], "series")):
        assert_counts(data.read_series(written(table))["x"], "2019Q3", 4)


def test_a_years_average_is_its_value_where_there_is_nothing_finer(saved):
    rows = "".join(f"{2019 + n},{p},{n}.5\n" for n in range(3) for p in ("S01", "S02", "S03"))
    assert_counts(data.read_series(saved("year,period,x\n" + rows))["x"], "2019", 3)
    with pytest.warns(data.DataWarning, match="only years'.* of 'y'"):
        data.read_series(saved("date,x,y\n2019Q3,1,\n2019Q4,2,\n2019 total,3,4\n"))


def test_years_before_1500(saved):
    years = [1, 730, *range(1300, 1530)]
    with pytest.warns(data.DataWarning, match="gap"):
        table = data.read_series(saved("year,x\n" + "".join(f"{y},{y}.5\n" for y in years)))
    assert list(table.dropna().index.year) == years
    assert list(table["x"].dropna()) == [year + 0.5 for year in years]


def test_dates_of_release_over_a_column_of_dates_do_not_turn_the_table(saved):
    text = "date,x,y,z\n,2024-01-05,2024-02-05,2024-03-05\n"
    rows = "".join(f"{2019 + n},{n}.5,1,2\n" for n in range(3))
    assert_counts(data.read_series(saved(text + rows))["x"], "2019", 3)


@pytest.mark.parametrize(("frequency", "part"), [("Q", "quarter"), ("M", "month")])
@pytest.mark.parametrize("style", ["plain", "ty", "labels", "encoded", "period", "day"])
def test_statas_year_beside_its_parts(tmp_path, frequency, part, style):
    periods = pd.period_range("2019-07", periods=14, freq=frequency)
    days, path = periods.to_timestamp(), tmp_path / "a.dta"
    table = pd.DataFrame({"year": days, part: getattr(periods, part), "x": 0.5 + np.arange(14)})
    formats = {"year": "ty"}
    if style == "plain":
        table["year"], formats = periods.year, {}
    elif style == "labels":  # codes from 0, with the months in the order of the alphabet
        table[part] = pd.Categorical(periods.strftime("Q%q" if frequency == "Q" else "%B"))
    elif style == "encoded":
        table["year"], formats = pd.Categorical(periods.year.astype(str)), {}
    elif style in ("period", "day"):
        table[part] = days
        formats[part] = "td" if style == "day" else f"t{frequency.lower()}"
    table.to_stata(path, write_index=False, convert_dates=formats)
    found = data.read_series(path)
    assert list(found) == ["x"]
    assert_counts(found["x"], str(periods[0]), 14)


def test_statas_half_years_are_refused(tmp_path):
    table = pd.DataFrame({"t": pd.date_range("2019", periods=4, freq="6MS"), "x": 1.5})
    table.to_stata(tmp_path / "a.dta", write_index=False, convert_dates={"t": "th"})
    with pytest.raises(ValueError, match="Half-years"):
        data.read_series(tmp_path / "a.dta")
