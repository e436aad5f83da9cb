"""Households that several test files solve."""

import numpy as np

from durable_goods.stages import (
    Arrive,
    Choose,
    Discount,
    Household,
    Let,
    Pick,
    Pool,
    Record,
    Require,
    Save,
    Shock,
)

CHAIN = [[0.9, 0.1], [0.1, 0.9]]
SAVER = dict(beta=0.95, r=0.02, rho=2.0, y=1.0)
TENURE = dict(beta=0.93, rho=2, r=0.03, theta=0.2, chi=0.06, y=1.0)


def grid(nodes, top=40.0):
    return np.geomspace(0.5, top + 0.5, nodes) - 0.5


def crra(c, rho):
    return np.log(c) if rho == 1 else c ** (1 - rho) / (1 - rho)


def saver(nodes=60, top=40.0, utility=crra, chain=CHAIN):
    return Household(
        Arrive(e=[0.5, 1.5], a=grid(nodes, top)),
        Save("a", cash=lambda a, e, r, y: (1 + r) * a + y * e, utility=utility),
        Record(assets="a"),
        Discount("beta"),
        Shock("e", chain),
    )


def tenure(nodes=60, noise=0.05, rent=0.1):
    """Renting or owning, with a selling cost and a down payment."""

    def u(c, s, rho):
        return (c**0.7 * s**0.3) ** (1 - rho) / (1 - rho)

    houses = [1.5, 2.4, 3.6]
    sell = Let(x=lambda z, h, chi: z + (1 - chi) * h)
    stay = [Require(lambda h: h > 0), Let(x=lambda z, h: z + h)]
    own = [
        Choose(
            stay=stay, buy=[sell, Pool(x=grid(nodes)), Pick(h=houses, noise=noise)], noise=noise
        ),
        Save(
            "q",
            cash=lambda x, h, theta: x - (theta + 0.02) * h,
            utility=lambda c, h, rho: u(c, h, rho),
        ),
    ]
    renting = [
        sell,
        Save("q", cash=lambda x: x - rent, utility=lambda c, rho: u(c, 1, rho)),
        Let(h=0.0),
    ]
    return Household(
        Arrive(e=[0.6, 1.4], h=[0.0, *houses], q=grid(nodes)),
        Let(z=lambda q, h, e, y, r, theta_lag: y * e + (1 + r) * (q - (1 - theta_lag) * h)),
        Choose(owner=own, renter=renting, noise=noise),
        Record(assets=lambda q, h, theta: q - (1 - theta) * h, house="h"),
        Discount("beta"),
        Shock("e", CHAIN),
    )
