"""Paths of changes against a horizon."""

import numpy as np

from durable_goods.numerics.arrays import Floats


def unfaded(path: Floats, horizon: int) -> float:
    """What is left of a path from the horizon's last quarter on, as a share of its peak."""
    left = np.abs(path[horizon - 1 :]).max(initial=0.0)
    return float(left and left / np.abs(path).max())


def over(path: Floats, horizon: int) -> Floats:
    """A path cut or padded to the horizon."""
    return np.pad(path[:horizon], (0, max(horizon - path.size, 0)))
