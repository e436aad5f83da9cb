"""Algorithm C: the stationary equilibrium, a rate and a transfer that clear two markets.

Households' financial assets must equal the capital that firms rent, and the estates of the dead
must equal the transfer. :func:`step` finds the economy at a guess of both, :func:`gaps` says how
far it is from clearing, and :class:`Search` moves the guess by Broyden's method until it does.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from durable_goods.errors import ConvergenceError
from durable_goods.life_cycle import budget, cohorts, households, prices
from durable_goods.life_cycle._kernels.table import DURABLE, SAVING, Parameters, grid
from durable_goods.life_cycle.limit import OUT_OF_RANGE
from durable_goods.life_cycle.model import Collateral, Model, firms, output
from durable_goods.life_cycle.solution import Economy
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.quasi_newton import broyden

MOST_REACH = 1e9
_GRID_SCALE = 0.2  # in units of peak mean income


def step(
    model: Model, rate: float, transfer: float, nodes: int, reach: float, progress: bool = False
) -> Economy:
    """The economy at this interest rate and transfer, whether or not its markets clear."""
    # 1. The interest rate sets the wage. Households then plan backwards, by Algorithm B.
    chain, (_, wage) = model.productivity, firms(model, rate)
    income = budget.earnings(model, wage) + transfer
    p, unit = parameters(model, rate, wage)
    income_alone = budget.cash(p, income, np.zeros(1), np.zeros(1))
    points = partial(grid, nodes, _GRID_SCALE * unit, reach * max(income_alone.max(), unit))
    patience = model.discount * model.survival
    rules = households.backward(p, income, chain.transition, patience, points, progress)
    if np.any(income_alone[0, chain.initial > 0] <= rules[0, 0, 0, SAVING] + p.margin):
        raise ConvergenceError(
            f"with interest_rate={rate:.4g} and transfer={transfer:.4g}, some newborns cannot "
            "afford to eat in every year. Raise efficiency at the first age, or the transfer."
        )
    # 2 and 3. A cohort lives forwards from birth. In a steady state its ages are the population.
    mass, eaten, overflow = cohorts.forward(p, chain, rules, income)
    # 4. Add up, over each age and then over all ages.
    saving, durable = (np.einsum("jsi,jsi->j", mass, rules[..., f]) for f in (SAVING, DURABLE))
    means = np.array([eaten, saving - durable, durable])
    if not np.isfinite(means).all():
        raise ConvergenceError(OUT_OF_RANGE)
    consumption, capital, durables = map(float, means @ model.population)
    totals = rate, wage, transfer, output(model, rate), capital, durables, consumption
    return Economy(model, *totals, nodes, reach, p, income, rules, mass, means, overflow)


def gaps(economy: Economy) -> Floats:
    """Step 4, continued: excess supply of capital, tamed where it explodes, and of bequests."""
    demand = firms(economy.model, economy.interest_rate)[0] * economy.model.labour
    unshared = (economy.bequests - economy.transfer) / economy.output
    return np.array([math.asinh(economy.capital / demand - 1), unshared])


def parameters(model: Model, rate: float, wage: float) -> tuple[Parameters, float]:
    """The model at this interest rate, for compiled code, and a unit: peak mean take-home pay."""
    weight, power, limit = model.nondurable_weight, 1 - model.risk_aversion, model.constraint
    exponent = model.ces_exponent if weight < 1 else 0.0
    # Cobb-Douglas needs ζ = 1 - (1 - φ)(1 - γ). Otherwise ζ = γ is straighter, so ζ moves there.
    share = weight + (1 - weight) * min(10 * abs(exponent), 1)
    down_payment = 1 - limit.loan_to_value if isinstance(limit, Collateral) else 0.0
    given = Parameters(
        weight=weight,
        power=power,
        exponent=exponent,
        floor=model.durable_floor if weight < 1 else 1.0,
        fallback=model.fallback_services if weight < 1 else 0.0,
        curvature=1 - share * power,
        interest_rate=rate,
        depreciation=model.durable_depreciation,
        no_default=not isinstance(limit, Collateral),
        down_payment=down_payment if down_payment >= 1e-3 else 0.0,  # see Collateral
        margin=0.0,
    )
    peak = wage * model.mean_labour.max()
    unit = budget.cash(given, peak, 0.0, 0.0) - budget.cash(given, 0.0, 0.0, 0.0)
    p = budget.with_slopes(given, peak)._replace(margin=1e-10 * unit)
    if p.user_cost <= 0 and weight < 1:
        raise ConvergenceError(f"with interest_rate={rate:.4g}, durables cost nothing to hold")
    return p, unit


def widened(solve_at: Callable[[float], Economy], reach: float) -> Economy:
    """``solve_at(reach)``, with the grid's reach tripled until nobody would save beyond it."""
    while (economy := solve_at(reach))._overflow > 1e-10:
        reach = 3 * economy.reach
        if reach > MOST_REACH:
            raise ConvergenceError("wealth outgrows every grid. Lower interest_rate or discount.")
    return economy


class Search:
    """Step 5, the loop around :func:`step`. Each grid starts where the last one ended."""

    def __init__(self, model: Model, reach: float, report: Callable[[Economy], Economy]) -> None:
        self.model, self.reach, self.report = model, reach, report
        self.point = prices.first_guess(model)
        self.jacobian: Floats | None = None

    def equilibrium(self, nodes: int, tolerance: float) -> Economy:
        """The economy whose markets clear on a grid of this size."""
        return widened(partial(self._clear, nodes, tolerance), self.reach)

    def _gaps_at(self, nodes: int, point: Floats) -> Floats:
        rate = prices.lowest_rate(self.model) + math.exp(point[0])
        transfer = prices.transfer_at(self.model, rate, point[1])
        self.latest = self.report(step(self.model, rate, transfer, nodes, self.reach))
        return gaps(self.latest)

    def _clear(self, nodes: int, tolerance: float, reach: float) -> Economy:
        self.reach, gaps_at = reach, partial(self._gaps_at, nodes)
        for attempt in range(4):
            try:
                if attempt == 1:  # Broyden's method stalled, so find it a better start
                    self.point, self.jacobian = prices.bracketed(self.model, gaps_at), None
                elif attempt > 1:  # the gaps jump a little where a kink crosses a node
                    self.reach *= 1.07
                self.point, self.jacobian = broyden(gaps_at, self.point, tolerance, self.jacobian)
                return self.latest
            except ConvergenceError as error:
                cause = error
        raise ConvergenceError(
            f"no equilibrium was found: {cause}. There may be none, for instance if households "
            "have no reason to save. Use solve_households to plot their capital against the "
            f"interest rate, or try a less extreme discount ({self.model.discount:g}) or "
            f"risk_aversion ({self.model.risk_aversion:g})."
        )
