"""Compare steady states by what a household would pay to live in one or the other."""

import numpy as np

from durable_goods import checks
from durable_goods.life_cycle._kernels.table import DURABLE, SAVING
from durable_goods.life_cycle.cohorts import arrivals
from durable_goods.life_cycle.solution import Economy
from durable_goods.numerics.utility import NEAR_LOG, inverse_box_cox

_TASTES = ("discount", "nondurable_weight", "risk_aversion", "ces_exponent", "durable_floor")


def consumption_equivalent(
    base: Economy, other: Economy, state: int | None = None, *, age: int | None = None
) -> float:
    """The gain from living in ``other`` and not in ``base``, as a share of consumption.

    Raising the nondurable and the services of the durable by this share, at every age and in every
    state of ``base``, would leave a newborn indifferent. The transition between the two steady
    states is ignored.

    Args:
        base: The economy to compare with.
        other: An economy with the same tastes and survival.
        state: The household's position in ``model.productivity.states``. By default it does not
            yet know its productivity.
        age: Compare the rest of life for a household drawn at random from this age, with the
            wealth that such households have in each economy. The default is the first age.
            Solve both on the same ``nodes``: the lottery spreads wealth a little each year, and
            the error that this leaves at old ages then mostly cancels.
    """
    checks.instance_of("base", base, Economy)
    checks.instance_of("other", other, Economy)
    for name in (*_TASTES, "survival", "first_age"):
        if not np.array_equal(getattr(base.model, name), getattr(other.model, name)):
            raise ValueError(f"base and other must have the same {name} for welfare to be compared")
    power, j = base._parameters.power, base._age_index(age, base.model.ages[-1])
    before, after = _mean_value(base, j, state), _mean_value(other, j, state)
    if abs(power) >= NEAR_LOG:
        return (after / before) ** (1 / power) - 1
    # The same formula, for values that leave out 1 / (1 - γ) a year. It holds at γ = 1 too.
    gain = (after - before) / (base._years_left(j) + power * before)
    return float(np.expm1(inverse_box_cox(gain, power)))


def _mean_value(economy: Economy, j: int, state: int | None) -> float:
    chain = economy.model.productivity
    rule, mass, chances, _ = arrivals(economy._parameters, chain, economy._rules, economy._mass, j)
    if state is not None:
        checks.count("state", state, at_least=0, at_most=chain.states.size - 1)
    total = people = 0.0
    for now in range(chain.states.size) if state is None else [state]:
        shares = mass * chances[:, now, None]
        held = shares > 0
        saving, durable = rule[held, SAVING], rule[held, DURABLE]
        total += shares[held] @ economy._decide(j, now, saving - durable, durable)[3]
        people += shares.sum()
    if people == 0:
        raise ValueError(f"no household of that age is in state {state}")
    return float(total / people)
