"""Let households decide more often than they are observed: quarterly choices, annual data."""

import math
from dataclasses import asdict, fields, replace

import numpy as np

from durable_goods import checks
from durable_goods.buffer_stock.income import MOST_SD, Income, ScaledIncome
from durable_goods.buffer_stock.model import Model
from durable_goods.buffer_stock.panel import AnyPanel, Panel
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.quadrature import equiprobable_normal

_MOST_PARTS = 366


def split_period(model: Model | None = None, parts: int = 4) -> Model:
    """The same household with its period cut into ``parts``: by default, a year into quarters.

    Discounting, interest, depreciation and growth compound to what they were. Permanent shocks
    add up, so each has 1/``parts`` of the variance. Transitory shocks are independent and average
    out, so e has ``parts`` times the variance, and the same mean. A wider lognormal would have a
    higher mean, so the new income has a ``scale`` that multiplies e and undoes this. The down
    payment does not change, and nor should an adjustment cost: both are shares of a stock.

    Stocks are then measured in the shorter period's income, and are about ``parts`` times as large.
    The durable's weight is set so that an unconstrained household gives the user cost of its
    durable the same share of its spending as before.
    """
    model = Model() if model is None else model
    checks.instance_of("model", model, Model)
    parts = checks.count("parts", parts, at_most=_MOST_PARTS)
    shorter = replace(
        model,
        interest_rate=model.interest_factor ** (1 / parts) - 1,
        depreciation=1 - (1 - model.depreciation) ** (1 / parts),
        discount=model.discount ** (1 / parts),
        income=_split_income(model.income, parts),
    )
    # Spending on the durable over spending on the nondurable is (φ ν^(γ-1))^(1/γ), ν the user cost.
    scale = (model.user_cost / shorter.user_cost) ** (model.risk_aversion - 1)
    return replace(shorter, durable_weight=model.durable_weight * scale)


def _split_income(income: Income, parts: int) -> Income:
    root, values = math.sqrt(parts), income.transitory_values
    short = replace(
        income,
        growth=income.growth / parts,
        sd_aggregate=income.sd_aggregate / root,
        sd_permanent=income.sd_permanent / root,
    )
    if parts == 1 or values.size == 1:
        return short
    z = equiprobable_normal(income.nodes)
    if income.transitory == "normal":
        if root * income.sd_transitory * z[0] <= -1:
            raise ValueError(
                f"with parts={parts}, a normal shock with sd_transitory={income.sd_transitory:g} "
                "would make the worst income negative. Use fewer parts, or a lognormal shock."
            )
        return replace(short, sd_transitory=root * income.sd_transitory)
    sd = _widened(z, income.sd_transitory, root)
    scale = values.mean() / np.exp(sd * z).mean()
    return replace(ScaledIncome(**asdict(short)), sd_transitory=sd, scale=scale)


def _widened(z: np.ndarray, sd: float, factor: float) -> float:
    """The s at which exp(sε) has ``factor`` times the coefficient of variation of exp(sd ε)."""
    from scipy.optimize import brentq

    def variation(s: float) -> float:
        excess = np.expm1(s * z)
        return float(excess.std() / (1 + excess.mean()))

    wanted = factor * variation(sd)
    if wanted < variation(MOST_SD):
        return brentq(lambda s: variation(s) - wanted, sd, MOST_SD, xtol=1e-12 * sd)
    warn(
        f"a shock on {z.size} nodes cannot vary enough for so short a period: a whole period's "
        f"transitory income will have {variation(MOST_SD) / wanted:.0%} of the standard deviation "
        "that it had. Use fewer parts, more nodes or a smaller sd_transitory.",
        InputWarning,
    )
    return MOST_SD


def join_periods(panel: AnyPanel, parts: int = 4, *, stock: str = "end") -> AnyPanel:
    """Record every ``parts`` periods as one, as the national accounts make years of quarters.

    The flows, ``nondurable`` and ``income``, are summed. Amounts are in units of the year's total
    permanent income, so they can be set beside an annual model's. A yes-or-no field becomes the
    share of the year's periods in which it held. The first year has no year before it, so its
    ``growth`` is measured from the period just before the panel.

    Args:
        panel: Households or economies, with or without adjustment costs. Add households up before
            joining their periods, or the shares will be weighted by income.
        parts: Periods in a year. It must divide the panel's length.
        stock: Whether ``durable``, ``equity`` and ``cash`` are those of the year's last period,
            ``"end"``, as in published stocks and a perpetual inventory, or the year's ``"mean"``.
    """
    checks.instance_of("panel", panel, Panel)
    parts = checks.count("parts", parts)
    checks.one_of("stock", stock, ("end", "mean"))
    rows, periods = panel.growth.shape
    if periods % parts:
        raise ValueError(f"parts must divide the panel's {periods} periods, and {parts} does not")
    shape = rows, periods // parts, parts
    # Permanent income is measured from the end of the year before, so that it cannot overflow.
    permanent = panel.growth.reshape(shape).cumprod(axis=2)
    total = permanent.sum(axis=2)
    growth = total / parts
    growth[:, 1:] = total[:, 1:] * permanent[:, :-1, -1] / total[:, :-1]

    def joined(name: str) -> np.ndarray:
        series = getattr(panel, name).reshape(shape)
        if name not in ("nondurable", "income", "durable", "equity", "cash"):
            return series.mean(axis=2)
        levels = series * permanent
        if name in ("nondurable", "income"):
            return levels.sum(axis=2) / total
        return (levels[:, :, -1] if stock == "end" else levels.mean(axis=2)) / total

    names = [field.name for field in fields(panel) if field.name != "growth"]
    return type(panel)(growth=growth, **{name: joined(name) for name in names})
