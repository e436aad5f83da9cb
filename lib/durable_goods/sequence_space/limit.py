"""How many households have no voluntary equity at all.

The mass on the node at zero is too large, since lotteries put there some of those who have a
little, and many have very little. So this counts those who *choose* none, on nodes that crowd
towards zero.
"""

import numpy as np

from durable_goods.numerics.arrays import Floats
from durable_goods.sequence_space import budget, grids
from durable_goods.sequence_space.steady import SteadyState, on_other_equity


def at_the_limit(steady: SteadyState) -> Floats:
    """The mass that arrives with no equity, by stock and income."""
    fine = on_other_equity(steady, grids.crowded_equity(steady.terms, steady.grid))
    terms, grid, rules = fine.terms, fine.grid, fine.rules
    stock, luck, slide = grid.durable[:, None, None], grid.income[:, None], grid.slide
    enough = fine.knots.cash[:, :, :1]  # the limit binds on those who have less cash than this
    chosen, kept = np.zeros(fine.masses.shape[:2]), slice(stock.size - slide)

    short = enough[kept] - budget.keeper_cash(terms, luck, stock[slide:], grid.equity)
    keepers = (fine.masses * (1 - rules.hazard))[slide:]
    chosen[kept] = (keepers * _share_bound(short, rules.keeper_place[slide:])).sum(axis=-1)
    if grid.has_durable:
        short = enough - budget.buyer_cash(terms, luck, stock, grid.proceeds)
        buyers = fine.sellers * rules.size_share
        chosen += (buyers * _share_bound(short, rules.buyer_place)).sum(axis=-1)
    return chosen @ grid.chain


def _share_bound(short: Floats, place: Floats) -> Floats:
    """A node stands for the stocks around it, of which only some may be ``short`` of cash."""
    across = np.abs(np.gradient(short, axis=0)) if len(short) > 1 else 0.0
    share = np.clip(0.5 + short / (across + 1e-100), 0, 1)
    return np.where((short > 0) & (place > 0), 0.0, share)  # past a fold, saving may be better
