r"""The first-order conditions: what both methods and the error check are made of.

Wealth has the marginal value
:math:`M(w) = \beta \mathbb{E}[\Gamma^{-\gamma} c(w / \Gamma + e)^{-\gamma}]`.

- Unconstrained: :math:`c^{-\gamma} = R M(Rq + \zeta k)` and :math:`k = c / \Omega`.
- Constrained: :math:`\theta c^{-\gamma} = \varphi k^{-\gamma} + \zeta M(\zeta k)` and
  :math:`x = c + \theta k`.

The second is equation (13) of Luengo-Prado and Farr (2001), which as printed lacks the
:math:`\theta` on the left.
"""

import numpy as np

from durable_goods.buffer_stock._kernels.arrays import Outlook, Parameters
from durable_goods.buffer_stock.budget import carried, cash_on_hand
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import in_place, inlined_in_place, kernel
from durable_goods.numerics.interpolation import locate, piece_value
from durable_goods.numerics.roots import refine, start_search
from durable_goods.numerics.utility import inverse_marginal_utility, marginal_utility


@inlined_in_place
def marginal_value(p: Parameters, ahead: Outlook, wealth: float) -> float:
    """M(w). It is infinite if some shock would leave nothing to consume."""
    breaks, coefficients, growth, weights, transitory, near = ahead
    total = 0.0
    for g in range(growth.size):
        for v in range(transitory.size):
            cash = cash_on_hand(wealth, growth[g], transitory[v])
            piece = near[g, v] = locate(breaks, cash, near[g, v])
            c = piece_value(breaks, coefficients, piece, cash)
            if c <= 0.0:
                return np.inf
            total += weights[g] * marginal_utility(c, p.risk_aversion)
    return total


@kernel
def marginal_values(p: Parameters, ahead: Outlook, wealth: Floats) -> Floats:
    """M at each point of a grid."""
    values = np.empty(wealth.size)
    for i in range(wealth.size):
        values[i] = marginal_value(p, ahead, wealth[i])
    return values


@inlined_in_place
def unconstrained_nondurable(p: Parameters, ahead: Outlook, wealth: float) -> float:
    """The c at which carrying ``wealth`` satisfies the Euler equation."""
    marginal = p.interest_factor * marginal_value(p, ahead, wealth)
    return inverse_marginal_utility(marginal, p.risk_aversion)


@inlined_in_place
def constrained_nondurable(p: Parameters, durable: float, marginal: float) -> float:
    """The c that goes with ``durable`` at the constraint, given M there. Needs θ > 0."""
    benefit = p.durable_weight * marginal_utility(durable, p.risk_aversion)
    benefit += p.equity_return * marginal
    return inverse_marginal_utility(benefit / p.down_payment, p.risk_aversion)


@inlined_in_place
def constrained_durable(p: Parameters, nondurable: float, marginal: float) -> float:
    """The k that goes with ``nondurable`` at the constraint, given M there. Needs ζ ≤ 0."""
    cost = p.down_payment * marginal_utility(nondurable, p.risk_aversion)
    cost -= p.equity_return * marginal
    return inverse_marginal_utility(cost / p.durable_weight, p.risk_aversion)


@in_place
def excess_durable(p: Parameters, ahead: Outlook, c: float, k: float) -> float:
    """The relative error in the constrained condition: positive if k is too large beside c."""
    marginal = marginal_value(p, ahead, carried(p, 0.0, k))
    # Each form adds positive terms only, so it is defined at every trial value.
    if p.equity_return > 0:
        return constrained_nondurable(p, k, marginal) / c - 1
    return 1 - constrained_durable(p, c, marginal) / k


@in_place
def threshold_durable(p: Parameters, ahead: Outlook, guess: float, max_cash: float) -> float:
    """The k at which the constraint just stops binding, or infinity if that is past ``max_cash``.

    There both conditions hold: q = 0, so w = ζk, and c = Ωk satisfies the Euler equation.
    """
    if p.equity_return > 0:
        high = max_cash / (p.ratio + p.down_payment)
        if p.ratio * high <= unconstrained_nondurable(p, ahead, carried(p, 0.0, high)):
            return np.inf
    else:
        high = 2 * unconstrained_nondurable(p, ahead, 0.0) / p.ratio
    search = start_search(guess, 0.0, high)
    while not search.done:
        wanted = unconstrained_nondurable(p, ahead, carried(p, 0.0, search.x))
        search = refine(search, p.ratio * search.x - wanted)
    return search.x
