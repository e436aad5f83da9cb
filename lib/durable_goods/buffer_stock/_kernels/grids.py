"""Where to put nodes, and how to tell whether there are enough."""

import numpy as np

from durable_goods.buffer_stock._kernels.arrays import Grid, Iterate, Parameters
from durable_goods.buffer_stock.budget import carried, cash_on_hand, outlay
from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import formula, inlined, kernel
from durable_goods.numerics.interpolation import geometric_grid, locate, piece_value

_BEND_SCALE = 0.15  # the rules bend most just past the threshold, over about this share of it
_THRESHOLD_SLACK = 5  # x* is where two nearly parallel lines cross, so it is less well determined
_CORNER_SLACK = 1.5  # the bound on a hidden kink is four times too cautious where a rule is smooth
_FEW_SHOCKS = 9  # up to this many outcomes, the whole sum costs less than the tables
_STEPS = (1e-4, 0.1)  # the least and the most relative spacing that is of any use


@formula
def threshold_cash(p: Parameters, kink: float) -> float:
    """x*: the cash that buys the durable k* and the nondurable Ωk*, and leaves no equity."""
    return p.ratio * kink + outlay(p, 0.0, kink) if kink != np.inf else np.inf


def wealth_grid(p: Parameters, threshold: float, max_cash: float, nodes: int) -> Floats:
    """Where to tabulate: as densely as the rule near the ``threshold``. Empty for few shocks."""
    if p.growth.size * p.transitory.size <= _FEW_SHOCKS:
        return np.empty(0)
    threshold = threshold if threshold < np.inf else 1.0
    # Nodes spread both ways from ζk*, the wealth at the threshold, down to the most that is owed.
    centre = carried(p, 0.0, threshold / (p.ratio + p.down_payment))
    scale = _BEND_SCALE * threshold
    natural_limit = -cash_on_hand(0.0, 1.0, p.transitory[0]) * max(1.0, p.growth[0]) * (1 + 1e-9)
    low = natural_limit if p.equity_return < 0 else 0.0
    centre, width = max(centre, low), p.interest_factor * max(max_cash, 2 * threshold)
    down, up = np.log1p((centre - low) / scale), np.log1p(width / scale)
    step = min(max(up / (nodes - 1), _STEPS[0]), _STEPS[1])
    # Far from the threshold the kinks fade, so the nodes can thin out.
    first, last = -np.arcsinh(down), np.arcsinh(up)
    folds = np.sinh(np.linspace(first, last, int((last - first) / step) + 3))
    wealth = centre + scale * np.sign(folds) * np.expm1(np.abs(folds))
    # A piece that lies wholly past the limit is zero, and so stays zero when it is extended.
    return np.append(2 * low, wealth) if low < 0 else wealth


@kernel
def spacing(p: Parameters, kink: float, grid: Grid) -> tuple[float, Floats]:
    """The durable at the top of the constrained branch, and where each node goes.

    The first ``nodes`` places are shares of that branch. Any others are distances past its end.
    """
    nodes, max_cash, _ = grid
    top = kink if np.isfinite(kink) else max_cash / (p.ratio + p.down_payment)
    cash = threshold_cash(p, top)
    if not cash > 0:  # marginal utility has overflowed, which the solver reports
        return np.nan, np.full(nodes, np.nan)
    shares = geometric_grid(1.0, cash_on_hand(0.0, 1.0, p.transitory[0]) / cash, nodes)
    if not np.isfinite(kink):
        return top, shares
    distances = geometric_grid(max(max_cash, 2 * cash), _BEND_SCALE * cash, nodes)
    return top, np.concatenate((shares, distances[1:]))


@kernel
def largest_change(old: Iterate, cash: Floats, c: Floats) -> float:
    """The largest relative gap between new points and the old rule; NaN if any is NaN."""
    largest, piece = 0.0, 0
    for i in range(1, cash.size):
        piece = locate(old.breaks, cash[i], piece)
        change = abs(piece_value(old.breaks, old.nondurable, piece, cash[i]) / c[i] - 1)
        largest = change if change > largest or np.isnan(change) else largest
    return largest


def piece_table(breaks: Floats) -> Ints:
    """The piece on which each :func:`slot` starts. It spares a simulation most of its search."""
    shares = np.linspace(0, 1, 16 * min(breaks.size, 250_000), endpoint=False)
    return np.searchsorted(breaks, shares / (1 - shares), side="right") - 1


@inlined
def slot(cash: float, slots: int) -> int:
    """Share out all positive cash among equal slots of cash / (1 + cash)."""
    return int((slots - 1) * (1 - 1 / (1 + cash))) if cash > 0 else 0


@kernel
def window(threshold: float, max_cash: float) -> tuple[float, float]:
    """The range of cash over which accuracy is judged."""
    return (0.5 * threshold, 2.5 * threshold) if threshold < np.inf else (0.5, max_cash)


@kernel
def gap(coarse: Iterate, fine: Iterate, max_cash: float, straight: bool) -> float:
    """How far the solution moved from one grid to the next, or could move if it is ``straight``."""
    x, (low, high) = fine.breaks, window(fine.threshold, max_cash)
    moved = 0.0 if coarse.threshold == fine.threshold else abs(coarse.threshold - fine.threshold)
    largest = moved / _THRESHOLD_SLACK
    for old, new in ((coarse.nondurable, fine.nondurable), (coarse.durable, fine.durable)):
        j, before = 0, 0.0
        for i in range(1, x.size):
            # The threshold's own kink is on a node, so it hides nothing.
            after = 0.0 if abs(x[i] / fine.threshold - 1) < 1e-9 else abs(new[i, 1] - new[i - 1, 1])
            if x[i] > low and x[i - 1] < high:
                # The old rule is at its worst between its own nodes, where the new one has others.
                j = locate(coarse.breaks, x[i], j)
                largest = max(largest, abs(piece_value(coarse.breaks, old, j, x[i]) - new[i, 0]))
                # Few shocks leave strong kinks, which two grids can miss alike and so agree.
                if straight and before * after > 0:
                    corner = (x[i] - x[i - 1]) * before * after / (before + after)
                    largest = max(largest, corner / _CORNER_SLACK)
            before = after
    return largest
