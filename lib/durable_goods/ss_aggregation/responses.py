"""How the stock answers a permanent change in the target: in the model, and by regression."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics import series
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.regression import complete_rows, require_identified, shifted
from durable_goods.ss_aggregation import solver
from durable_goods.ss_aggregation.model import DOUBTFUL_RATE, Model, model_or_cars
from durable_goods.ss_aggregation.path import Forces


def _by_lag(values: Floats) -> pd.Series:
    return pd.Series(values, pd.RangeIndex(values.size, name="periods after"), name="stock_growth")


def impulse_response(
    model: Model | None = None,
    shock: float = 0.01,
    periods: int = 24,
    dt: float = series.QUARTER,
    *,
    history: ArrayLike = (),
) -> pd.Series:
    """The extra growth of the stock in each period, when the target rises once and for all.

    Args:
        model: The economy.
        shock: The log change in the target, spread evenly over period 0. It may be negative.
        periods: How many periods to follow, period 0 included.
        dt: Years a period. The default follows the dates of ``history``, if it has any.
        history: The target's growth, trend included, in the periods before the shock. By default
            the shock meets the steady state. Afterwards the target grows at its trend.
    """
    model = model_or_cars(model)
    shock = checks.fraction("shock", shock, doubt_from=DOUBTFUL_RATE, above=-1e6, below=1e6)
    periods = checks.count("periods", periods)
    checks.fits_in_memory(f"{periods:,} periods", 3000 * periods)
    past, dt = series.log_changes("history", history, dt, at_least=0)
    calm = np.concatenate([past, np.full(periods, model.growth * dt)])
    shocked = calm + shock * (np.arange(calm.size) == past.size)
    accuracy = float(np.clip(2e-4 * abs(shock), 1e-8, 5e-5))
    after, usual = (solver.to_accuracy(Forces(model, x, dt), accuracy) for x in (shocked, calm))
    return _by_lag((after.stock_growth - usual.stock_growth)[past.size :])


def regression_response(
    stock_growth: ArrayLike = (),
    target_growth: ArrayLike = (),
    shock: float = 0.01,
    periods: int = 24,
    *,
    lags: int = 6,
) -> pd.Series:
    """The average response in a sample, as in the paper's Section III.

    Δlog K is regressed on a constant, its own lag, and the current and lagged Δlog K*. Nothing
    forces the response to add up to ``shock``, so its sum is a check on the target.

    Args:
        stock_growth: Δlog K.
        target_growth: Δlog K*.
        shock: The change in the target in period 0. The response is in the same units.
        periods: How many periods to follow, period 0 included.
        lags: How many past values of Δlog K* to include.
    """
    stock = series.checked("stock_growth", stock_growth, at_least=8)
    target = series.alongside("target_growth", target_growth, stock.index)
    series.doubt_per_cent("stock_growth", stock)
    series.doubt_per_cent("target_growth", target)
    shock, periods = checks.number("shock", shock), checks.count("periods", periods)
    lags = checks.count("lags", lags, at_least=0, at_most=len(stock))
    checks.fits_in_memory(f"{periods:,} periods", 16 * periods)
    design, rows = complete_rows(stock.shift(), shifted(target, range(lags + 1)))
    require_identified(design, "Use fewer lags.")
    persistence, *impacts, _ = np.linalg.lstsq(design, stock.to_numpy()[rows])[0]
    if abs(persistence) >= 1:
        raise ValueError(
            f"stock_growth is not stationary: its own lag has the weight {persistence:.3g}"
        )
    response = shock * np.pad(impacts, (0, periods))[:periods]
    for t in range(1, periods):
        response[t] += persistence * response[t - 1]
    return _by_lag(response)
