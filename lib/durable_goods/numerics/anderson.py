"""Anderson's acceleration of a fixed-point iteration."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from durable_goods.numerics.arrays import Floats

_SETBACK = 3.0  # a change this many times the smallest yet discredits the extrapolation


class FixedPoint(NamedTuple):
    """The last update, the most that it moved any entry, and the number of updates made."""

    value: Floats
    change: float
    rounds: int


def fixed_point(
    update: Callable[[Floats], Floats],
    start: ArrayLike,
    tolerance: float,
    rounds: int | Iterable[object],
    *,
    memory: int = 20,
) -> FixedPoint:
    """Look for an array that ``update`` moves by no more than ``tolerance``.

    Each guess is the mix of recent updates whose changes come nearest to cancelling. The weights
    add up to one, so a total that ``update`` keeps is kept, but a sign may not be. A guess that
    does badly, or whose update is not finite, is dropped for plain updates, which converge for any
    contraction. SciPy's version has no such retreat.

    Failure raises nothing, since only the caller can name its cause: test ``change <= tolerance``.

    Args:
        update: From an array to one of the same shape. It may write over its argument, or return
            the same buffer each time.
        start: The first guess, of any shape. Its entries should be in comparable units.
        tolerance: The largest change in any entry that counts as none.
        rounds: The most updates, or something to count them off, such as a progress bar.
        memory: How many past steps are mixed, at two arrays each. Zero gives plain iteration.
    """
    shape = np.shape(start)
    guess = np.array(start, dtype=float).ravel()
    history = _History(memory, guess.size)
    new, size, smallest, taken = guess, np.inf, np.inf, 0
    plain, setbacks = 2, 0  # the rounds to go before mixing, and the mixes that have failed
    for _ in range(rounds) if isinstance(rounds, int | np.integer) else rounds:
        new = np.array(update(guess.reshape(shape).copy()), dtype=float)
        if new.shape != shape:
            raise ValueError(f"update must return the shape of start, {shape}, not {new.shape}")
        new, taken = new.ravel(), taken + 1
        change = new - guess
        size = float(np.abs(change).max(initial=0.0))
        if size <= tolerance or not (history.steps or np.isfinite(size)):
            break
        if history.steps and not size < _SETBACK * smallest:
            setbacks += 1
            guess, plain = history.update, setbacks
            history.restart(history.update, history.change)
        elif plain or not memory:
            guess, smallest, plain = new, size, max(plain - 1, 0)
            history.restart(new, change)
        else:
            smallest = min(smallest, size)
            history.add(new, change)
            guess = history.mix()
    return FixedPoint(new.reshape(shape), size, taken)


class _History:
    """The latest update and its change, and how both moved in recent steps."""

    def __init__(self, memory: int, size: int) -> None:
        self.update_steps, self.change_steps = np.empty((2, memory, size))
        self.products = np.empty((memory, memory))  # of the change_steps with each other
        self.restart(np.empty(0), np.empty(0))

    def restart(self, update: Floats, change: Floats) -> None:
        self.update, self.change, self.steps = update, change, 0

    def add(self, update: Floats, change: Floats) -> None:
        """Write over the oldest step. Each is scaled to unit length, or late ones would be lost."""
        row, step = self.steps % len(self.products), change - self.change
        length = np.linalg.norm(step) + 1e-300
        self.change_steps[row] = step / length
        self.update_steps[row] = (update - self.update) / length
        self.update, self.change, self.steps = update, change, self.steps + 1
        products = self.change_steps[: self.steps] @ self.change_steps[row]
        self.products[row, : self.steps] = self.products[: self.steps, row] = products

    def mix(self) -> Floats:
        """Undo the mix of steps that best accounts for the latest change, by least squares."""
        used = slice(self.steps)
        target = self.change_steps[used] @ self.change
        weights = np.linalg.lstsq(self.products[used, used], target, rcond=1e-13)[0]
        return self.update - weights @ self.update_steps[used]
