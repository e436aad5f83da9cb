r"""Algorithm A: how much to eat and how much to save, given the value of saving.

A household with cash :math:`x` and durables :math:`k` chooses its total saving :math:`n = a' + k'`:

.. math:: V_j(x, k, e) = \max_n \; u(x - n, k) + W_j(n, e).

``households.py`` tabulates :math:`W_j` as a *rule*. The household saves the least that it may, or
else :math:`u_c = W_j'(n)`. Both sides of that condition are compared as an *index*,
:math:`(u_c / (1 - \varphi))^{-1/\zeta}` with the power :math:`\zeta` that makes it nearly straight
in saving.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from durable_goods.life_cycle._kernels import table
from durable_goods.life_cycle._kernels.table import INDEX, SAVING, Parameters
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import formula, in_place, inlined, inlined_in_place
from durable_goods.numerics.interpolation import locate
from durable_goods.numerics.roots import refine, start_search
from durable_goods.numerics.utility import box_cox, inverse_box_cox, marginal_utility, utility

Slope = TypeVar("Slope", float, Floats)
_Found = tuple[float, int, float]  # the nondurable, node and along of a Choice


class Choice(NamedTuple):
    nondurable: float
    value: float  # V, less the constant that numerics.utility leaves out near γ = 1
    cash_slope: float  # its slope in cash, which is u_c by the envelope theorem
    durable_slope: float  # its slope in the durable, u_k
    node: int  # saving lies between this node and the next,
    along: float  # this share of the way


@inlined
def _log_mean(p: Parameters, log_ratio: float) -> float:
    """ln(bundle / (k + k̲)) given ln(c / (k + k̲)), in a form that is smooth at Cobb-Douglas."""
    return inverse_box_cox(p.weight * box_cox(log_ratio, p.exponent), p.exponent)


@inlined
def enjoy(p: Parameters, nondurable: float, durable: float) -> tuple[float, float, float]:
    """Utility, u_c and u_k."""
    services, risk_aversion = durable + p.floor, 1 - p.power
    log_ratio = math.log(nondurable / services)
    bundle = services * math.exp(_log_mean(p, log_ratio))
    # The two goods' shares in the bundle are as `own` to φ.
    own = p.weight * math.exp(p.exponent * log_ratio) if p.exponent else p.weight
    per_share = bundle * marginal_utility(bundle, risk_aversion) / (own + (1 - p.weight))
    u_c, u_d = per_share * own / nondurable, per_share * (1 - p.weight) / services
    return utility(bundle, risk_aversion), u_c, u_d


@formula
def index_of(p: Parameters, slope: Slope) -> Slope:
    """The index of a marginal utility, or of a slope of W."""
    return (slope / p.weight) ** (-1 / p.curvature)


@in_place
def choose(p: Parameters, rule: Floats, cash: float, durable: float, guess: float) -> Choice:
    """Solve the Bellman equation at one point, with the ``rule`` of the household's age and state.

    ``cash`` must exceed the least saving. A good ``guess`` at the nondurable only saves time.
    """
    if p.exponent == 0:
        nondurable, node, along = _by_endogenous_grid(p, rule, cash, durable)
    else:
        nondurable, node, along = _by_search(p, rule, cash, durable, guess)
    # 3. The marginal utilities, and the value.
    u, u_c, u_d = enjoy(p, nondurable, durable)
    value = u + table.value_of_saving(rule, node, along, u_c)
    return Choice(nondurable, value, u_c, u_d, node, along)


@inlined_in_place
def _by_endogenous_grid(p: Parameters, rule: Floats, cash: float, durable: float) -> _Found:
    """Steps 1 and 2 for Cobb-Douglas tastes, with which u_c = W' can be solved by hand."""
    # 1. Each node is chosen along with this multiple of its index, and so at one level of cash.
    multiple = (durable + p.floor) ** ((1 - p.weight) * p.power / p.curvature)
    # 2. With less cash than the first node needs, save the least. Otherwise interpolate.
    if cash - rule[0, SAVING] <= multiple * rule[0, INDEX]:
        return cash - rule[0, SAVING], 0, 0.0
    node, above = 0, len(rule) - 1
    while above - node > 1:  # the levels differ for each durable, so only these few are worked out
        middle = (node + above) // 2
        reached = _cash_at(rule, middle, multiple) <= cash
        node, above = (middle, above) if reached else (node, middle)
    start, end = _cash_at(rule, node, multiple), _cash_at(rule, above, multiple)
    along = max((cash - start) / (end - start), 0.0)
    return multiple * table.between(rule, node, along, INDEX), node, along


@inlined_in_place
def _cash_at(rule: Floats, node: int, multiple: float) -> float:
    return rule[node, SAVING] + multiple * rule[node, INDEX]


@in_place
def _by_search(p: Parameters, rule: Floats, cash: float, durable: float, guess: float) -> _Found:
    """Steps 1 and 2 for other tastes: search for the nondurable at which u_c = W'."""
    most, log_services = cash - rule[0, SAVING], math.log(durable + p.floor)
    if rule[0, INDEX] == math.inf:  # at the last age
        return most, 0, 0.0
    # The bracket is wider than the corner, so that a step that points past it tries it.
    search = start_search(min(guess, most), 0.0, 2 * most)
    node = int(np.searchsorted(rule[1:, SAVING], cash - search.x))
    while True:
        nondurable = min(search.x, most)
        log_c = math.log(nondurable)
        log_bundle = log_services + _log_mean(p, log_c - log_services)
        log_u_c = (p.power - p.exponent) * log_bundle - (1 - p.exponent) * log_c  # less ln(1 - φ)
        index = math.exp(-log_u_c / p.curvature)
        if nondurable == most and index <= rule[0, INDEX]:  # it would like to borrow more
            return most, 0, 0.0
        node, along = _on_the_grid(rule, cash - nondurable, node)
        search = refine(search, index - table.between(rule, node, along, INDEX))
        if search.done or (search.steps > 1 and abs(search.x - nondurable) < 1e-8 * nondurable):
            nondurable = min(search.x, most)  # one more secant step, which need not be checked
            node, along = _on_the_grid(rule, cash - nondurable, node)
            return nondurable, node, along


@inlined_in_place
def _on_the_grid(rule: Floats, saving: float, near: int) -> tuple[int, float]:
    node = min(locate(rule[:, SAVING], saving, near), len(rule) - 2)
    start, end = rule[node, SAVING], rule[node + 1, SAVING]
    return node, max((saving - start) / (end - start), 0.0)
