"""What a caller hands in: changes by quarter, and tables of levels or of deviations."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics import schedule, series
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.schedule import Schedule
from durable_goods.sequence_space.model import INPUTS

# The size from which a change is more likely a slip than an experiment, and what its unit is.
_DOUBTFUL = {
    "income": (0.5, "It is a fraction, added to the usual 1: 0.05 is a rise of 5%."),
    "subsidy": (1.0, "It is a fraction: 0.05 is 5% of the price."),
    "down_payment": (1.0, "It is a fraction, added to the model's: 0.05 is five points."),
    "rate": (0.05, "It is a fraction a quarter: one point of the annual rate is 0.0025."),
    "transfer": (1.0, "It is in quarters of mean income: 0.05 is 5% of one."),
}


def changes_by_quarter(given: Mapping[str, Schedule], resumed: bool = False) -> dict[str, Floats]:
    """The paths that are not empty, by input. ``resumed`` says that they follow another path."""
    for name, values in given.items():
        checks.one_of("a change", name, INPUTS)
        if isinstance(values, pd.Series | pd.DataFrame):
            _doubt_frequency(name, values.index)
    if resumed:
        given = {name: _remainder(name, values) for name, values in given.items()}
    paths = schedule.by_period(given, unit="quarter")
    return {name: path for name, path in paths.items() if path.size}


def doubt_units(paths: Mapping[str, Floats], *, linear: bool) -> None:
    """Warn of a change that looks like per cent, or like a level."""
    for name, path in paths.items():
        quarter = int(np.abs(path).argmax())
        size, (limit, unit) = abs(path[quarter]), _DOUBTFUL[name]
        # A multiplier is the response to one unit, and an exact path can take any cheque.
        per_unit = linear and name in ("income", "transfer") and size == 1
        if size >= limit and not per_unit and (linear or name != "transfer"):
            warn(
                f"{name} changes by {path[quarter]:g} in quarter {quarter}, which means "
                f"{100 * path[quarter]:g}%. {unit}",
                InputWarning,
            )


def as_deviations(table: pd.DataFrame, usual: pd.Series, stated: bool) -> pd.DataFrame:
    """The table's outputs, less their ``usual`` values unless it holds deviations already."""
    table = table[[name for name in usual.index if name in table.columns]]
    usual = usual[table.columns]
    # Purchases can all but stop, but the nondurable and the stock never stray far from normal.
    steady = [name for name in ("nondurable", "durable") if name in table.columns]
    typical = (table / usual)[steady or ["frequency"]].median(axis=None)
    if stated:
        if (table["frequency"] > 0).all() and abs(typical - 1) < 0.25:
            warn("path seems to hold levels. If it does, leave out deviations=True.", InputWarning)
        return table
    if (table["frequency"] < 0).any() or typical < (0.5 if steady else 0.01):
        return table
    if typical < 0.5:
        warn("path is taken to hold levels. If it does not, pass deviations=True.", InputWarning)
    elif table["frequency"].median() > min(1, 10 * usual["frequency"]):
        warn("path is taken to hold levels, but seems to be in ratios or per cent.", InputWarning)
    return table - usual


def _doubt_frequency(name: str, index: pd.Index) -> None:
    if not schedule.is_dated(index):
        return
    index = index.sort_values()
    apart = series.years_a_period(index)
    if pd.api.types.is_numeric_dtype(index):
        apart = (index[-1] - index[0]) / (len(index) - 1) if len(index) > 1 else 1
    if apart and not math.isclose(apart, 0.25, rel_tol=0.02):
        warn(
            f"the dates of {name} seem to be {apart:.3g} years apart, but each row is taken as a "
            "quarter, from quarter 0. Give one value a quarter.",
            InputWarning,
        )


def _remainder(name: str, values: Schedule) -> Schedule:
    """The tail of an earlier path still has that path's labels."""
    if not isinstance(values, pd.Series) or not pd.api.types.is_integer_dtype(values.index):
        return values
    labels = values.index.to_numpy()
    if labels.size < 2 or labels[0] <= 0 or (np.diff(labels) != 1).any():
        return values
    warn(
        f"{name} is labelled from {labels[0]}, and is taken as the rest of an earlier path, which "
        "begins at once. To confirm that, pass its .to_numpy(). To delay it, pass its .to_dict().",
        InputWarning,
    )
    return values.to_numpy()
