"""The response to one unexpected shock, with perfect foresight from then on."""

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.relaxation._kernels.workspace import BYTES_PER_PERIOD
from durable_goods.relaxation.extended_path import plans
from durable_goods.relaxation.model import Model, State, accounts, checked, doubt_units, income_path


def solve(
    model: Model | None = None,
    shock: float = 0.03,
    start: State | None = None,
    horizon: int = 200,
    *,
    tolerance: float = 1e-8,
    max_horizon: int = 50_000,
) -> pd.DataFrame:
    """The optimal path of a household that meets one shock and expects no more.

    Args:
        model: The household. The default is the paper's M4.
        shock: What is added to income in period 1, in the units of income. One larger than mean
            income gets a warning, in case per cent was meant.
        start: The state in period 0. The default is the steady state.
        horizon: The periods to return. It is extended if the household would save for longer,
            so the path does not depend on it.
        tolerance: Newton's method stops at a step in assets below this share of mean income,
            or at one below 1e-7 that rounding error keeps from shrinking.
        max_horizon: The longest plan to look for.

    Returns:
        A plain DataFrame, and not a ``Solution``, with ``income``, ``expenditure``,
        ``consumption`` and ``assets``, indexed by period from 1.

    Raises:
        ValueError: If the habit cannot be financed, so that there is no solution.
        ConvergenceError: If no plan is found within ``max_horizon`` periods.
    """
    model, start = checked(model, start)
    shocks = np.array([checks.number("shock", shock)])
    doubt_units(model, "shock", shocks)
    horizon = checks.count("horizon", horizon)
    checks.fits_in_memory(f"a horizon of {horizon:,} periods", horizon * BYTES_PER_PERIOD)
    first_income = income_path(model, start.income, shocks)
    _, saving = plans(model, start, first_income, tolerance, max_horizon, progress=False)
    # Three periods without assets bring expenditure and consumption back into line with income.
    periods = horizon if len(saving) < horizon else len(saving) + 3
    income = income_path(model, start.income, np.pad(shocks, (0, periods - 1)))
    return accounts(model, start, income, np.pad(saving, (0, periods - len(saving))))
