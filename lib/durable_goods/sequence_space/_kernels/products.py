"""The products of expectation vectors with moved masses, within a budget for memory."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from durable_goods.numerics.arrays import Floats

_LEFT_OUT = 1e-12  # the total mass of the emptiest states, which are left out of the products
_BLOCK = 50  # expectation vectors that are multiplied at once
_KEPT_BYTES = 250e6  # vectors that take more than this are made again for each input


class Products:
    """Multiplies in blocks, over the states that hold households, and keeps what it can reuse.

    A small change moves households only between states that hold some already.

    Attributes:
        occupied: Those states, as positions in a flattened array.
        bytes_needed: For the moved masses of one input, and the vectors that are held at once.
    """

    def __init__(self, masses: Floats, horizon: int, inputs: int, outputs: int) -> None:
        rising = np.sort(masses, axis=None)
        least = rising[np.searchsorted(rising.cumsum(), _LEFT_OUT)]
        self.occupied = np.flatnonzero(masses >= least)
        self._masses, self._rows = masses.take(self.occupied), horizon - 1
        one = 8.0 * horizon * self.occupied.size
        self._keeps = inputs > 1 and one * outputs <= _KEPT_BYTES
        self._kept: dict[str, list[Floats]] = {}
        self.bytes_needed = one * (1 + self._keeps * outputs + _BLOCK / horizon)

    def multiply(self, output: str, vectors: Iterator[Floats], moved: Floats) -> Floats:
        """A row for each of the output's first vectors, and a column for each row of ``moved``."""
        if self._keeps and output not in self._kept:
            self._kept[output] = list(self._blocks(vectors))
        blocks = self._kept.get(output) or self._blocks(vectors)
        return np.vstack([block @ moved.T for block in blocks])

    def _blocks(self, vectors: Iterator[Floats]) -> Iterator[Floats]:
        for first in range(0, self._rows, _BLOCK):
            block = np.empty((min(_BLOCK, self._rows - first), self.occupied.size))
            for row, vector in enumerate(islice(vectors, len(block))):
                block[row] = vector.take(self.occupied)
            # Moved masses add up to zero, so a constant adds nothing but rounding error.
            block -= block @ self._masses[:, None]
            yield block
