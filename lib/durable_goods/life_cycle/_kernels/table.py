"""How a model and its rules are laid out for compiled loops, and how a rule is read.

A *rule* tabulates W, the value of saving, on a grid that starts at the least saving allowed. Its
last two axes are (node, field). Before them come the state, and before that the age.
"""

import math
from typing import NamedTuple

import numpy as np

from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import inlined_in_place

SAVING, INDEX, VALUE, SLOPE, DURABLE, BINDS = range(6)
FIELDS = 6


class Parameters(NamedTuple):
    weight: float  # 1 - φ
    power: float  # 1 - γ
    exponent: float  # b, the CES exponent
    floor: float  # k̲
    fallback: float  # k₀
    curvature: float  # ζ, the power of the index
    interest_rate: float
    depreciation: float  # of the durable
    no_default: bool
    down_payment: float
    margin: float  # a negligible amount of goods, which keeps marginal utility finite
    interest_factor: float = math.nan  # the slope of next year's cash in saving, 1 + r
    user_cost: float = math.nan  # what one more durable takes from that cash, r + δ


def grid(nodes: int, scale: float, top: float, least: float) -> Floats:
    """Nodes for total saving from ``least`` to ``top``, densest within ``scale`` of the first."""
    # Steps grow quadratically at first, because W rises like a square root from a no-default limit.
    stretch = math.asinh(math.sqrt((top + max(-least, 0.0)) / scale)) / (nodes - 1)
    return least + scale * np.sinh(stretch * np.arange(nodes)) ** 2


@inlined_in_place
def between(rule: Floats, node: int, along: float, field: int) -> float:
    return (1 - along) * rule[node, field] + along * rule[node + 1, field]


@inlined_in_place
def value_of_saving(rule: Floats, node: int, along: float, slope: float) -> float:
    """W between two nodes, where it has this ``slope``: integrate from each, lean on the nearer.

    The harmonic mean of the slopes stays finite where W is vertical, at a no-default limit.
    """
    if along == 0:
        return rule[node, VALUE]
    rise = 2 * slope * (rule[node + 1, SAVING] - rule[node, SAVING])
    left = rule[node, VALUE] + along * rise / (1 + slope / rule[node, SLOPE])
    right = rule[node + 1, VALUE] - (1 - along) * rise / (1 + slope / rule[node + 1, SLOPE])
    return right + (left - right) * max(1 - along, 0.0)


@inlined_in_place
def likely_durable(rule: Floats, node: int, otherwise: float) -> float:
    """A guess at the durable for this node, in line with the two before it."""
    if node < 2:
        return otherwise
    first, second = rule[node - 2, SAVING], rule[node - 1, SAVING]
    return between(rule, node - 2, (rule[node, SAVING] - first) / (second - first), DURABLE)
