"""The small extracts of real data that ship with the library, so that the book runs offline."""

from pathlib import Path

import pandas as pd

from durable_goods import checks

_FOLDER = Path(__file__).parent / "bundled"


def sources() -> pd.DataFrame:
    """List the bundled extracts, each with its publisher, vintage, units, licence and package."""
    return pd.read_csv(_FOLDER / "sources.csv", index_col="name", dtype=str)


def variables(name: str = "us_quarterly") -> pd.DataFrame:
    """Give the meaning, units and original name of each column of a bundled extract."""
    checks.one_of("name", name, list(sources().index))
    table = pd.read_csv(_FOLDER / "variables.csv", index_col="column", keep_default_na=False)
    documented_as = "us_quarterly" if name == "us_annual" else name
    return table.loc[table["extract"] == documented_as, ["meaning", "units", "original"]]


def load(name: str = "us_quarterly") -> pd.DataFrame:
    """Return a bundled extract. No value in any of them is missing.

    ``"us_quarterly"``, ``"us_annual"``, ``"us_deflators"``, ``"us_prices"``, ``"new_cars"``,
    ``"furniture"`` and ``"furniture_price"`` are time series with a ``PeriodIndex``.
    ``"scf_wealth"`` and ``"spanish_budgets"`` have one row a household.
    :func:`sources` says where each came from, and :func:`variables` what its columns mean.
    """
    checks.one_of("name", name, list(sources().index))
    survey = _FOLDER / f"{name}.csv.gz"
    if survey.exists():
        return pd.read_csv(survey)
    table = pd.read_csv(_FOLDER / f"{name}.csv", index_col="period", dtype={"period": str})
    table.index = pd.PeriodIndex(table.index, freq=pd.Period(table.index[0]).freq)
    return table.astype(float)
