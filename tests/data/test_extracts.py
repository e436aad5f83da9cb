import functools
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from durable_goods import data, empirics

BUNDLED = Path(data.__file__).parent / "bundled"
REPOSITORY = Path(__file__).parents[2]


@pytest.mark.parametrize("name", data.sources().index)
def test_each_extract_is_complete_and_documented(name):
    table, source = data.load(name), data.sources().loc[name]
    assert np.isfinite(table.to_numpy(float)).all()
    assert list(table) == list(data.variables(name).index)
    assert source.notna().all()
    assert (BUNDLED / f"{source['licence']}.txt").exists()
    assert (REPOSITORY / source["script"]).exists()
    assert f"{name}.csv" in (BUNDLED / "NOTICE.txt").read_text()
    if isinstance(table.index, pd.PeriodIndex):
        assert list(table.index) == list(
            pd.period_range(*source["coverage"].split("-"), freq=table.index.freq)
        )


def test_the_package_declares_and_carries_every_licence_that_its_data_name():
    named = set(data.sources()["licence"])
    for path in BUNDLED.parents[1].rglob("*.csv"):
        for licence in re.findall(r"(?m)^#.* under the (\S+) licence", path.read_text("utf-8")):
            assert path.name in (BUNDLED / "NOTICE.txt").read_text()
            named.add(licence)
    assert named == {path.stem for path in BUNDLED.glob("*.txt")} - {"NOTICE"}
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text("utf-8"))["project"]
    assert named <= {each.removesuffix("-only") for each in project["license"].split(" AND ")}


def test_the_national_accounts_add_up():
    us = data.load("us_quarterly")
    parts = us["durables"] + us["nondurables"] + us["services"]
    np.testing.assert_allclose(parts, us["consumption"], rtol=2e-5)
    after_tax = us["personal_income"] - us["personal_taxes"]
    np.testing.assert_allclose(after_tax, us["disposable_income"], rtol=3e-4)
    deflated = 100 * us["disposable_income"] / us["consumption_price"]
    np.testing.assert_allclose(deflated, us["real_disposable_income"], rtol=2e-3)


def test_years_are_the_means_of_their_quarters():
    quarters = data.load("us_quarterly").loc[:"2021Q4"]
    means = quarters.groupby(quarters.index.year).mean()
    np.testing.assert_allclose(data.load("us_annual"), means, rtol=2e-6)


def test_the_wealth_survey_weights_add_up_to_the_number_of_households():
    totals = data.load("scf_wealth").groupby("year")["weight"].sum()
    assert totals.between(115e6, 130e6).all()
    assert totals.is_monotonic_increasing


def test_an_unknown_name_lists_the_known_ones():
    for function in (data.load, data.variables):
        with pytest.raises(ValueError, match="name must be one of 'us_quarterly'"):
            function("../sources")


@functools.cache
def official_accounts(folder):
    codes = ["DDURRC", "A034RC", "A061RC", "DDURRG", "DNDGRG", "DSERRG", "DFDHRG"]
    path = folder / "bea_nipa_Section2All_xls.xlsx"
    return data.read_series(path, [*codes, "DFDHRA", "DMOTRA"], frequency="Q")


def official_series(folder, codes):
    return official_accounts(folder)[list(codes)].rename(columns=codes).dropna(how="all")


def test_the_extract_agrees_with_the_official_workbook(real_data):
    codes = {"DDURRC": "durables", "A034RC": "wages", "A061RC": "social_insurance"}
    official = official_series(real_data, codes).loc["1959":"2015"]
    bundled = data.load().loc["1959":"2015", list(official)]
    # Contributions are a difference of six series, each rounded to 0.1 billion.
    np.testing.assert_allclose(bundled, official / 1000, rtol=1e-4, atol=0.3)


def growth(series):
    return np.log(series).diff().dropna()


def test_the_three_deflators_chain_into_the_price_of_all_consumption():
    us, prices = data.load("us_quarterly"), data.load("us_deflators")
    shares = us[list(prices)].div(us["consumption"], axis=0).rolling(2).mean().dropna()
    inflation = (shares * growth(prices)).sum(axis="columns")
    # The two extracts are four years apart in vintage, and revisions are largest near the end.
    expected = growth(us["consumption_price"])
    np.testing.assert_allclose(inflation[:"2012"], expected[:"2012"], atol=5e-4)


def test_the_price_indexes_agree_with_the_official_workbook(real_data):
    codes = {"DDURRG": "durables", "DNDGRG": "nondurables", "DSERRG": "services", "DFDHRG": "f"}
    official = growth(official_series(real_data, codes).loc["1959":"2012"])
    bundled = growth(data.load("us_deflators").loc[:"2012"])
    np.testing.assert_allclose(bundled, official[list(bundled)], atol=1e-3)
    assert growth(data.load("furniture_price"))["furniture"].corr(official["f"]) > 0.7


def test_the_series_labelled_cars_moves_with_furnishings_and_not_with_vehicles(real_data):
    codes = {"DFDHRA": "furnishings", "DMOTRA": "vehicles"}
    official = growth(official_series(real_data, codes))
    ours = growth(empirics.period_means(data.load("furniture")["spending"], "Q"))
    assert official.corrwith(ours).round(2).to_dict() == {"furnishings": 0.94, "vehicles": 0.48}
