"""Small economies, and checks that any solved economy should pass."""

import numpy as np

from durable_goods.life_cycle import (
    Collateral,
    MarkovChain,
    Model,
    NoDefault,
    rouwenhorst,
    simulate,
)


def small(**changes):
    """Five ages, the last in retirement, and two states."""
    defaults = {
        "survival": [0.99, 0.98, 0.95, 0.8, 0],
        "efficiency": [0.8, 1.2, 1.5, 1.3, 0],
        "productivity": MarkovChain([0.7, 1.3], [[0.8, 0.2], [0.3, 0.7]], [0.5, 0.5]),
        "durable_depreciation": 0.25,
    }
    return Model(**defaults | changes)


def random_model(rng):
    ages = int(rng.integers(3, 13))
    working = int(rng.integers(max(2, ages // 2), ages + 1))
    hump = 1 + rng.uniform(0, 1) * np.sin(np.linspace(0, 2.5, working))
    deaths = rng.choice([0, 1e-4, *rng.uniform(0, 0.4, 6)]) * np.linspace(0.2, 1, ages - 1) ** 2
    persistence, sd = rng.uniform(0, 0.99), rng.choice([0, 1e-4, *rng.uniform(0, 0.8, 5)])
    chain = rouwenhorst(int(rng.integers(1, 5)), persistence, sd * np.sqrt(1 - persistence**2))
    loan_to_value = rng.choice([0, 1, rng.uniform(), rng.uniform()])
    return Model(
        discount=rng.choice([1, *rng.uniform(0.7, 1.05, 5)]),
        nondurable_weight=rng.choice([1, *rng.uniform(0.5, 0.98, 7)]),
        risk_aversion=rng.choice([0.5, 1, 2, 10, *0.5 * 20 ** rng.random(3)]),
        ces_exponent=rng.choice([0, 0, rng.uniform(-2, 0), rng.uniform(0, 0.7)]),
        durable_floor=10 ** rng.uniform(-6, 0),
        capital_share=rng.uniform(0.15, 0.4),
        capital_depreciation=rng.choice([1, *rng.uniform(0.05, 0.6, 7)]),
        durable_depreciation=rng.choice([1, *rng.uniform(0.02, 0.6, 7)]),
        survival=np.append(1 - deaths, 0),
        efficiency=np.append(hump, np.zeros(ages - working)),
        productivity=chain.exp(mean=1),
        constraint=NoDefault() if rng.random() < 0.5 else Collateral(loan_to_value),
    )


def marginal_utility(model, c, durable):
    weight, tau = model.nondurable_weight, model.ces_exponent
    services = durable + model.durable_floor
    if tau == 0:
        bundle = c**weight * services ** (1 - weight)
    else:
        bundle = (weight * c**tau + (1 - weight) * services**tau) ** (1 / tau)
    return weight * bundle ** (1 - model.risk_aversion - tau) * c ** (tau - 1)


def at_the_limit(economy, lives):
    """Whether each row of simulated ``lives`` has borrowed all that it may."""
    bound = np.zeros(len(lives), bool)
    for age in economy.model.ages[:-1]:
        rows = (lives["age"] == age).to_numpy()
        stocks, which = np.unique(lives["durable"][rows], return_inverse=True)
        slack = lives["financial_assets"][rows] - economy.borrowing_limit(age, stocks)[which]
        bound[rows] = slack < 1e-5 * economy.wage
    return bound


def euler_errors(economy, agents=20):
    """The relative error in the nondurable, for simulated households well inside their limit."""
    gaps, free = euler_gaps(economy, agents)
    return np.abs(gaps[free])


def euler_gaps(economy, agents):
    """How much less each simulated household would rather eat, as a share, and who is free."""
    model, gaps, free = economy.model, [], []
    lives, chain = simulate(economy, agents, mortality=False), model.productivity
    held = np.zeros(agents)
    for j, age in enumerate(model.ages[:-1]):
        now = lives[lives["age"] == age]
        assets, durable = now["financial_assets"].to_numpy(), now["durable"].to_numpy()
        after = [economy.choices(age + 1, assets, durable, n) for n in range(chain.states.size)]
        slopes = [marginal_utility(model, each["nondurable"].to_numpy(), durable) for each in after]
        expected = (chain.transition[now["state"]] * np.transpose(slopes)).sum(axis=1)
        wanted = model.discount * model.survival[j] * (1 + economy.interest_rate) * expected
        ratio = wanted / marginal_utility(model, now["nondurable"].to_numpy(), held)
        slack = assets - economy.borrowing_limit(age, durable)
        assert slack.min() > -1e-6 * economy.wage, f"the limit is broken at age {age}"
        free += list(slack > 0.05 * economy.wage + 0.05 * durable)
        gaps += list(ratio ** (1 / max(model.risk_aversion, 1)) - 1)
        held = durable
    return np.array(gaps), np.array(free)
