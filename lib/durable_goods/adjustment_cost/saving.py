"""Inside steps 1 and 2 of the nested method: how much to save, given the durable.

The value of saving is a straight line between equity nodes, and need not be concave. On one
segment its slope fixes the nondurable, by the first-order condition. So each segment, and each
node, is a local optimum for a range of cash that we know in closed form. Walking through those
ranges and keeping the best gives the global optimum.
"""

import math

import numpy as np

from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import in_place
from durable_goods.numerics.utility import inverse_marginal_utility, utility

Pair = tuple[Floats, Floats]


def best_saving(equity: Floats, payoff: Floats, rows: Ints, cash: Floats, rho: float) -> Pair:
    """The most that u(cash - q) + payoff(q) can be, and the place among all states that gives it.

    ``cash[r]`` goes with row ``rows[r]`` of the states, and increases along its second and last
    axis. A row that is off the grid is worth minus infinity.
    """
    best = np.full(cash.shape, -np.inf), np.zeros(cash.shape)
    _walk_rows(equity, payoff, rows, cash, rho, np.empty((3, equity.shape[1])), best)
    return best


@in_place
def _walk_rows(
    equity: Floats, payoff: Floats, rows: Ints, cash: Floats, rho: float, pieces: Floats, best: Pair
) -> None:
    width = equity.shape[1]
    for r, j in enumerate(rows):
        if not 0 <= j < len(equity):
            continue
        # For the segment after each node: its slope, its nondurable, and the utility of that.
        for i in range(width):
            slope, spent = 0.0, math.inf if payoff[j, i] > -math.inf else 0.0
            if spent and i + 1 < width and payoff[j, i + 1] > payoff[j, i]:
                slope = (payoff[j, i + 1] - payoff[j, i]) / (equity[j, i + 1] - equity[j, i])
                spent = inverse_marginal_utility(slope, rho)
            pieces[0, i], pieces[1, i], pieces[2, i] = slope, spent, utility(spent, rho)
        for m in range(cash.shape[1]):
            out = best[0][r, m], best[1][r, m]
            _walk(equity[j], payoff[j], pieces, j * width, cash[r, m], rho, out)


@in_place
def _walk(
    equity: Floats, payoff: Floats, pieces: Floats, first: int, cash: Floats, rho: float, out: Pair
) -> None:
    (worth, places), slope, spent, enjoyed, n = out, pieces[0], pieces[1], pieces[2], 0
    for i in range(equity.size):
        if payoff[i] == -math.inf:
            continue
        following = equity[min(i + 1, equity.size - 1)]
        low = equity[i] + min(spent[i], spent[i - 1] if i else 0.0)
        leaves_node, high = equity[i] + spent[i], following + spent[i]
        while n > 0 and cash[n - 1] >= low:
            n -= 1
        while n < cash.size and cash[n] <= high:
            beyond = cash[n] - leaves_node
            if beyond > 0:
                candidate = enjoyed[i] + payoff[i] + slope[i] * beyond
                place = i + min(beyond / (following - equity[i]), 1.0)
            else:
                candidate, place = utility(cash[n] - equity[i], rho) + payoff[i], i
            if candidate > worth[n]:
                worth[n], places[n] = candidate, first + place
            n += 1
