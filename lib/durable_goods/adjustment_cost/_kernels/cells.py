"""Choices between nodes, which let long-run averages move smoothly with the parameters."""

import numpy as np

from durable_goods.numerics.arrays import Floats, Ints


def peak(worth: Floats) -> tuple[Ints, Ints, Floats]:
    """For each column, the top of a parabola through the best row and those on either side.

    Returns the best row, the row towards which the top lies, and the share of the way there.
    """
    columns, best = np.arange(worth.shape[1]), worth.argmax(axis=0)
    inner = np.clip(best, 1, len(worth) - 2)
    below, at, above = (worth[inner + step, columns] for step in (-1, 0, 1))
    smooth = (inner == best) & np.isfinite(below + above) & (at > below)
    below, at, above, shift = below[smooth], at[smooth], above[smooth], np.zeros(best.size)
    shift[smooth] = (above - below) / (2 * (2 * at - above - below))
    return best, best + np.sign(shift).astype(int), np.abs(shift)


def across_the_trigger(keeping: Floats, moving: Floats) -> Floats:
    """The share of each row's cell in which the option that is worse at its node is the better.

    A cell reaches half way to the next row on each side, and values are linear between rows.
    """
    with np.errstate(invalid="ignore"):  # where neither option is affordable
        gain = moving - keeping
    moves, finite = gain > 0, np.isfinite(gain)
    crossed = (moves[:-1] != moves[1:]) & finite[:-1] & finite[1:]
    below, above = gain[:-1][crossed], gain[1:][crossed]
    past_the_middle, share = below / (below - above) - 0.5, np.zeros(gain.shape)
    share[:-1][crossed] += np.maximum(-past_the_middle, 0)
    share[1:][crossed] += np.maximum(past_the_middle, 0)
    return share
