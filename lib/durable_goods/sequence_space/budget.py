"""The household's budgets and laws of motion, which every other file takes from here.

Each is plain Python that works on arrays too, and is compiled into the loops that call it. To add a
parameter, give :class:`Model` and :class:`Terms` a field of the same name.

The method relies on three things. Equity enters cash only through :func:`gross_return`. A keeper's
stock shrinks in proportion. And a seller's proceeds do not depend on its income.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

from durable_goods.numerics.compiled import formula

if TYPE_CHECKING:
    from durable_goods.sequence_space.model import Model

Amount = Any  # a number or an array


class Terms(NamedTuple):
    """Every number that households face in one quarter, in a form that compiled code can take."""

    # The model's own, under the same names.
    discount: float
    risk_aversion: float
    durable_weight: float
    depreciation: float
    cost: float
    hassle: float
    timing_noise: float
    size_noise: float
    # What policy can move. This quarter's rate acts only as the next one's last_rate.
    income: float
    transfer: float
    subsidy: float
    down_payment: float
    last_down_payment: float
    last_rate: float


ACTS_THROUGH: dict[str, tuple[str | None, str | None]] = {
    "income": ("income", None),
    "transfer": ("transfer", None),
    "subsidy": ("subsidy", None),
    "down_payment": ("down_payment", "last_down_payment"),
    "rate": (None, "last_rate"),
}
"""The field of the terms that each input moves in its own quarter, and in the next."""


def steady_terms(model: "Model") -> Terms:
    """The terms of a quarter in which policy is as usual."""
    policy = {"income": 1.0, "transfer": 0.0, "subsidy": 0.0}
    policy |= {"last_down_payment": model.down_payment, "last_rate": model.interest_rate}
    own = {name: getattr(model, name) for name in Terms._fields if name not in policy}
    return Terms(**own, **policy)


@formula
def earnings(terms: Terms, luck: Amount) -> Amount:
    """Y e + τ."""
    return terms.income * luck + terms.transfer


@formula
def gross_return(terms: Terms) -> float:
    """1 + r, on savings and on debt."""
    return 1 + terms.last_rate


@formula
def loan(down_payment: float, stock: Amount) -> Amount:
    """(1 - θ) k: the most that can be borrowed. Financial assets are equity less this."""
    return (1 - down_payment) * stock


@formula
def depreciated(terms: Terms, stock: Amount) -> Amount:
    """(1 - δ) k: what is left of last quarter's stock."""
    return (1 - terms.depreciation) * stock


@formula
def resale(terms: Terms, stock: Amount) -> Amount:
    """(1 - χ)(1 - δ) k: what last quarter's stock counts for against a new one."""
    return (1 - terms.cost) * depreciated(terms, stock)


@formula
def price(terms: Terms) -> float:
    """1 - s, for new and used durables alike."""
    return 1 - terms.subsidy


@formula
def savings_due(terms: Terms, stock: Amount, equity: Amount) -> Amount:
    """Last quarter's financial assets with their interest. With earnings, it is the chapter's b."""
    return gross_return(terms) * (equity - loan(terms.last_down_payment, stock))


@formula
def keeper_cash(terms: Terms, luck: Amount, stock: Amount, equity: Amount) -> Amount:
    """What a keeper can spend or save, after repaying the old loan and taking the largest new."""
    borrowed = loan(terms.down_payment, depreciated(terms, stock))
    return earnings(terms, luck) + savings_due(terms, stock, equity) + borrowed


@formula
def seller_proceeds(terms: Terms, stock: Amount, equity: Amount) -> Amount:
    """What an adjuster has after selling and repaying. With earnings, it is the chapter's x."""
    return savings_due(terms, stock, equity) + price(terms) * resale(terms, stock)


@formula
def buyer_cash(terms: Terms, luck: Amount, size: Amount, proceeds: Amount) -> Amount:
    """What a buyer can spend or save, after paying the part of the price that it cannot borrow."""
    down = price(terms) * size - loan(terms.down_payment, size)
    return earnings(terms, luck) + proceeds - down


def money_down(terms: Terms) -> float:
    """The cash that one more unit of the durable takes from a buyer."""
    return buyer_cash(terms, 1.0, 0.0, 0.0) - buyer_cash(terms, 1.0, 1.0, 0.0)
