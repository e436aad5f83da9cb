r"""The first stage: from spending, wealth and prices to the frictionless target (Section II.B).

The target is :math:`\log K^* = c_0 + \xi_H \log H + \xi' \log p`. The gap :math:`\log(K / K^*)` is
stationary but moves against recent changes in the target, which biases a static regression towards
zero. Dynamic OLS soaks that up with leads and lags of the changes in every driver.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics import inventory, series
from durable_goods.numerics.regression import complete_rows, require_identified, shifted
from durable_goods.ss_aggregation._kernels.copies import HandsOutCopies
from durable_goods.ss_aggregation.model import DOUBTFUL_RATE

_PAPERS_RATE = series.Unstated(0.15)
_START_YEARS = 2


def perpetual_inventory(
    spending: ArrayLike = (),
    depreciation: float = _PAPERS_RATE,
    dt: float = series.QUARTER,
    *,
    growth: float | None = None,
    initial: float | None = None,
    share_per_period: float | None = None,
    annual_rate: float | None = None,
) -> pd.Series:
    """The stock at the end of each period. The paper does not say how it built its own.

    In :func:`durable_goods.empirics.perpetual_inventory`, ``depreciation`` is a
    ``share_per_period``. The last three keywords mean the same in both, so prefer them.

    Args:
        spending: Real purchases in each period. Multiply annual rates by ``dt`` first.
        depreciation: Here, another name for ``annual_rate``.
        dt: Years a period. The default follows the dates, if there are any.
        growth: The annual log growth before the sample. The default is the sample's mean.
        initial: The stock before the first period. By default, earlier spending grew steadily, on
            a path through the mean of the first two years.
        share_per_period: The share of the stock lost in one period, however long that is.
        annual_rate: Instead δ, a continuous rate a year: exp(-δ dt) survives each period.
    """
    flow = series.checked("spending", spending, at_least=2, positive=initial is None)
    dt = series.period_length(dt, flow.index)
    share = inventory.share_lost(dt, depreciation, "annual_rate", share_per_period, annual_rate)
    if initial is not None:
        checks.ignored(perpetual_inventory, "when initial is given", growth=growth)
    elif growth is not None:
        growth = checks.fraction("growth", growth, doubt_from=DOUBTFUL_RATE) * dt
    return inventory.stock(flow, share, initial, growth, math.ceil(_START_YEARS / dt))


def real_interest_rate(
    nominal_rate: ArrayLike = (),
    price: ArrayLike = (),
    dt: float = series.QUARTER,
    *,
    lags: int = 4,
) -> pd.Series:
    """The nominal rate less the inflation in a good's price that its own lags predict.

    This is the paper's footnote 29. Until there are ``lags`` past values, the missing ones are
    replaced by mean inflation.

    Args:
        nominal_rate: A year, as a fraction: 0.05 is five per cent.
        price: The level of the good's price.
        dt: Years a period. The default follows the dates, if there are any.
        lags: How many values of inflation, the latest included, predict the next.
    """
    level = series.checked("price", price, at_least=2, positive=True)
    rate = series.alongside("nominal_rate", nominal_rate, level.index)
    series.doubt_per_cent("nominal_rate", rate)
    dt, lags = series.period_length(dt, level.index), checks.count("lags", lags, at_most=level.size)
    inflation = np.log(level).diff() / dt
    past = shifted(inflation, range(lags))
    table, _ = complete_rows(inflation.shift(-1), past)
    require_identified(table[:, 1:], "Use fewer lags.")
    weights = np.linalg.lstsq(table[:, 1:], table[:, 0])[0]
    expected = complete_rows(past.fillna(inflation.mean()))[0] @ weights
    return (rate - expected).rename("real_rate")


@dataclass(frozen=True, eq=False)
class Target(HandsOutCopies):
    """The estimated frictionless stock, over the periods left by the leads and lags.

    Attributes:
        dt: The length of a period, in years.
        coefficients: The ``estimate`` and Newey-West ``standard_error`` for each regressor.
        stock_growth: Δlog K.
        target_growth: Δlog K*.
        gap: Z = log(K / K*), with a mean of zero, since its level is not identified.
    """

    dt: float
    coefficients: pd.DataFrame
    stock_growth: pd.Series = field(repr=False)
    target_growth: pd.Series = field(repr=False)
    gap: pd.Series = field(repr=False)

    def statistics(self) -> pd.Series:
        """The moments in the paper's Table 3. Growth and standard deviations are annual."""
        stock, target = self.stock_growth, self.target_growth
        moments = {
            "growth": target.mean() / self.dt,
            "sd of stock growth": stock.std() / math.sqrt(self.dt),
            "sd of target growth": target.std() / math.sqrt(self.dt),
            "ratio of sds": stock.std() / target.std(),
            "autocorrelation of stock growth": stock.autocorr(),
            "autocorrelation of target growth": target.autocorr(),
        }
        return pd.Series(moments)

    def summary(self) -> pd.Series:
        """The :meth:`statistics`, and then the estimated coefficients."""
        return pd.concat([self.statistics(), self.coefficients["estimate"]]).rename("target")


def estimate_target(
    log_stock: ArrayLike = (),
    log_wealth: ArrayLike = (),
    log_prices: ArrayLike | None = None,
    dt: float = series.QUARTER,
    *,
    leads: int = 4,
    lags: int = 20,
    wealth_elasticity: float | None = 1.0,
    controls: ArrayLike | None = None,
) -> Target:
    """Estimate the frictionless target by dynamic OLS.

    Series are matched to ``log_stock`` by date, and arrays by position.

    Args:
        log_stock: log K, per head.
        log_wealth: log H, per head. If log income is a random walk, it serves as log H.
        log_prices: One relative price, or a DataFrame of several.
        dt: Years a period. The default follows the dates, if there are any.
        leads: How many future changes in each driver to include.
        lags: How many past ones, besides the current change.
        wealth_elasticity: ξ_H, which the paper sets to one. ``None`` estimates it.
        controls: Stationary series that enter the regression in levels but not the target. The
            real interest rate here is the paper's first check.
    """
    from statsmodels.regression.linear_model import OLS

    stock = series.checked("log_stock", log_stock, at_least=8)
    dt = series.period_length(dt, stock.index)
    leads = checks.count("leads", leads, at_least=0, at_most=stock.size)
    lags = checks.count("lags", lags, at_least=0, at_most=stock.size)
    wealth = series.alongside("log_wealth", log_wealth, stock.index)
    series.doubt_per_cent("the change in log_stock", stock.diff().iloc[1:])
    series.doubt_per_cent("the change in log_wealth", wealth.diff().iloc[1:])
    prices = series.table("log_prices", log_prices, stock.index)
    for name, price in prices.loc[:, (prices > 0).all()].items():  # these could be levels
        series.doubt_per_cent(f"the change in {name}", price.diff().iloc[1:])
    drivers = pd.concat([wealth.rename("wealth"), prices], axis=1)
    if wealth_elasticity is None:
        free, imposed = drivers, 0 * wealth
    else:
        free, imposed = prices, checks.number("wealth_elasticity", wealth_elasticity) * wealth
    levels = pd.concat([free, series.table("controls", controls, stock.index)], axis=1)
    design, rows = complete_rows(levels, shifted(drivers.diff(), range(-leads, lags + 1)))
    require_identified(design, "Use fewer leads and lags.")
    window = {"maxlags": min(math.ceil(2 / dt), len(design) // 3), "use_correction": True}
    fit = OLS((stock - imposed).to_numpy()[rows], design).fit(cov_type="HAC", cov_kwds=window)
    size = levels.shape[1]
    table = {"estimate": fit.params[:size], "standard_error": fit.bse[:size]}
    target = imposed + free.to_numpy() @ fit.params[: free.shape[1]]
    gap = (stock - target)[rows]
    return Target(
        dt=dt,
        coefficients=pd.DataFrame(table, levels.columns),
        stock_growth=stock.diff()[rows].rename("stock_growth"),
        target_growth=target.diff()[rows].rename("target_growth"),
        gap=(gap - gap.mean()).rename("gap"),
    )
