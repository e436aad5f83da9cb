"""Households that have an independent solution, for the tests, soundness draws and benchmark."""

import numpy as np

from durable_goods.numerics.markov import rouwenhorst
from durable_goods.stages import (
    Arrive,
    Choose,
    Discount,
    Draw,
    Grow,
    Household,
    Let,
    Pick,
    Pool,
    Record,
    Require,
    Save,
    Shock,
    Utility,
)
from tests.stages.households import crra


def housing_utility(c, s, rho):
    return crra(c**0.7 * s**0.3, rho)


def crowded(top, nodes, scale=0.25):
    """A grid from zero whose nodes crowd below ``scale``."""
    return np.geomspace(scale, top + scale, nodes) - scale


def income_chain(states, persistence, sd):
    """Incomes with a mean of one, and their matrix. ``sd`` is that of log income."""
    chain = rouwenhorst(states, persistence, sd * np.sqrt(1 - persistence**2)).exp(mean=1)
    return np.array(chain.states), np.array(chain.transition)


def one_asset(incomes, grid):
    """Its parameters are beta, rho, r, w and Pi."""
    return Household(
        Arrive(e=incomes, a=grid),
        Save("a", cash=lambda a, e, r, w: (1 + r) * a + w * e, utility=crra),
        Record(assets="a"),
        Discount("beta"),
        Shock("e", "Pi"),
    )


def retirement(grid):
    """Iskhakov and others' worker. Its parameters are beta, R, wage and effort."""
    work = [Require(lambda worked: worked > 0), Utility(lambda effort: -effort)]
    return Household(
        Arrive(worked=[0, 1], a=grid),
        Let(m=lambda a, worked, R, wage: R * a + wage * worked),
        Choose(work=work, retire=[Let(worked=0)]),
        Save("a", cash="m", utility=lambda c: np.log(c)),
        Discount("beta"),
    )


HOUSES, INCOMES = [1.5, 3.0], [0.6, 1.4]
TENURE = {"beta": 0.94, "rho": 2, "r": 0.03, "y": 1.0, "Pi": [[0.9, 0.1], [0.1, 0.9]]}
TENURE |= {"price": 1.0, "theta": 0.2, "chi": 0.06, "upkeep": 0.09, "rent": 0.1}
TENURE |= {"noise": 0.05, "legacy": 1.5}


def rent_or_own(grid, houses=HOUSES, incomes=INCOMES):
    """A down payment and a selling cost. q is equity beyond the down payment."""

    def funds(q, h, e, y, r, theta_lag, price_lag):
        return y * e + (1 + r) * (q - (1 - theta_lag) * price_lag * h)

    def after_housing(x, h, price, theta, upkeep):
        return x - (theta * price + upkeep) * h

    sell = Let(x=lambda z, h, price, chi: z + (1 - chi) * price * h)
    live = Save("q", cash=after_housing, utility=lambda c, h, rho: housing_utility(c, h, rho))
    stay = [Require(lambda h: h > 0), Let(x=lambda z, h, price: z + price * h)]
    move = [sell, Pick(new=houses, noise="noise"), Require(lambda new, h: new != h), Let(h="new")]
    lease = Save("q", cash=lambda x, rent: x - rent, utility=lambda c, rho: crra(c**0.7, rho))
    return Household(
        Arrive(e=incomes, h=[0.0, *houses], q=grid),
        Let(z=funds),
        Choose(
            owner=[Choose(stay=stay, buy=move, noise="noise"), live],
            renter=[sell, lease, Let(h=0.0)],
            noise="noise",
        ),
        Record(housing="h", assets=lambda q, h, theta, price: q - (1 - theta) * price * h),
        Discount("beta"),
        Shock("e", "Pi"),
    )


def estate(q, h, theta_lag, price_lag, chi, price, legacy):
    return legacy * np.log(1 + q - (1 - theta_lag) * price_lag * h + (1 - chi) * price * h)


def tenure_life(model, p, incomes=INCOMES, **by_age):
    ages = len(next(iter(by_age.values())))
    start = {"e": np.ones(len(incomes)), "h": 0, "q": 0}
    return model.life(p, ages, start, bequest=estate, **by_age)


CAR = {"beta": 0.93, "rho": 2, "r": 0.02, "y": 1.0, "Pi": [[0.9, 0.1], [0.1, 0.9]]}
CAR |= {"price": 1.0, "resale": 0.6, "joy": 0.25, "breaks": 0.15, "noise": 0.05}


def car(grid, incomes=INCOMES):
    """A car of one size, which is bought with cash and may break down."""
    buy = [Require(lambda k: k == 0), Let(x=lambda x, price: x - price, k=1)]
    sell = [Require(lambda k: k == 1), Let(x=lambda x, price, resale: x + resale * price, k=0)]
    return Household(
        Arrive(e=incomes, k=[0, 1], a=grid),
        Let(x=lambda a, e, r, y: (1 + r) * a + y * e),
        Choose(wait=[], buy=buy, sell=sell, noise="noise"),
        Save("a", cash="x", utility=crra),
        Utility(lambda k, joy: joy * k),
        Record(cars="k", assets="a"),
        Draw(lambda broken, breaks: np.where(broken, breaks, 1 - breaks), broken=[0, 1]),
        Let(k=lambda k, broken: k * (1 - broken)),
        Discount("beta"),
        Shock("e", "Pi"),
    )


def policy(solution):
    """The household of ``sequence_space`` and its parameters, on the nodes of a solution."""
    model, table = solution.model, solution.distribution()
    stocks, equity = (np.unique(table[name]) for name in ("stock", "equity"))

    def funds(e, d, q, income, transfer, rate_lag, down_payment_lag):
        return income * e + transfer + (1 + rate_lag) * (q - (1 - down_payment_lag) * d)

    keep = [
        Let(d=lambda d, psi: psi * d),
        Let(cash=lambda z, d, down_payment: z + (1 - down_payment) * d),
    ]
    proceeds = crowded(equity[-1] + stocks[-1] + 2 * model.income.states[-1], equity.size, 1.0)
    adjust = [
        Utility(lambda hassle: -hassle),
        Record(durable_spending=lambda d, resale: -resale * d),
        Let(x=lambda z, d, subsidy, resale: z + (1 - subsidy) * resale * d),
        Pool(x=0.9 * model.income.states[0] + proceeds),
        Pick(d=stocks, noise="size_noise", step=np.log(stocks[1] / stocks[0])),
        Record(durable_spending="d"),
        Let(cash=lambda x, d, down_payment, subsidy: x - (down_payment - subsidy) * d),
    ]
    household = Household(
        Arrive(e=model.income.states, d=stocks, q=equity),
        Let(z=funds),
        Choose(keep=keep, frequency=adjust, noise="timing_noise"),
        Save("q", cash="cash", utility=crra),
        Utility(lambda d, durable_weight, rho: durable_weight * crra(d, rho)),
        Record(durable="d", equity="q"),
        Discount("discount"),
        Shock("e", model.income.transition),
    )
    same = "discount", "durable_weight", "hassle", "timing_noise", "size_noise", "down_payment"
    parameters = {name: getattr(model, name) for name in same}
    parameters |= {"rho": model.risk_aversion, "rate": model.interest_rate}
    parameters |= {"psi": 1 - model.depreciation, "resale": model.resale_value}
    return household, parameters | {"income": 1.0, "transfer": 0.0, "subsidy": 0.0}


def collateral_life(economy, top, nodes):
    """The life of a ``life_cycle`` household with a down payment, at an economy's prices.

    It saves s, in assets and the durable together, and then splits it. Each node of s is the down
    payment on one size of durable, so the limit always lies on the grid.
    """
    model, chain = economy.model, economy.model.productivity
    down = 1 - model.constraint.loan_to_value
    saving = crowded(top, nodes, 0.1 * down * economy.wage)

    def cash(s, d, e, y, r):
        return y * e + economy.transfer + (1 + r) * s - (r + model.durable_depreciation) * d

    def utility(c, d):
        share, tau, services = model.nondurable_weight, model.ces_exponent, d + model.durable_floor
        if tau == 0:
            return crra(c**share * services ** (1 - share), model.risk_aversion)
        return crra(
            (share * c**tau + (1 - share) * services**tau) ** (1 / tau), model.risk_aversion
        )

    stocks = saving[saving < top * down] / down
    household = Household(
        Arrive(e=chain.states, d=stocks, s=saving),
        Save("s", cash=cash, utility=utility),
        Pool(s=saving),  # forgets the old durable
        Pick(d=stocks),
        Require(lambda s, d: down * d <= s * (1 + 1e-9)),
        Record(durable="d", financial_assets=lambda s, d: s - d),
        Discount("patience"),
        Shock("e", chain.transition),
    )
    by_age = {"y": economy.wage * model.efficiency, "patience": model.discount * model.survival}
    start = {"e": chain.initial, "d": 0, "s": 0}
    return household.life({"r": economy.interest_rate}, model.survival.size, start, **by_age)


def buffer_stock(model, sizes, top, nodes):
    """The steady state of a ``buffer_stock`` household, in units of permanent income."""
    growth, transitory = model.income.growth_values, model.income.transitory_values
    rho, least = model.risk_aversion, min(model.equity_return, 0) * sizes[-1]
    equity = crowded(top, nodes, 0.1)
    household = Household(
        Arrive(w=least + crowded(1.2 * top + sizes[-1], nodes)),
        Grow(np.full(growth.size, 1 / growth.size), g=growth, divide="w", degree=1 - rho),
        Draw(np.full(transitory.size, 1 / transitory.size), v=transitory),
        Let(x=lambda w, v: w + v),
        Pool(x=0.1 + np.linspace(0, np.sqrt(2 * top + 2 * sizes[-1]), 2 * nodes) ** 2),
        Pick(k=sizes),
        Save("q", cash=lambda x, k: x - model.down_payment * k, utility=crra, grid=equity),
        Utility(lambda k: model.durable_weight * crra(k, rho)),
        Record(durable="k", equity="q"),
        Let(w=lambda q, k: model.interest_factor * q + model.equity_return * k),
        Discount(model.discount),
    )
    return household.steady({"rho": rho})
