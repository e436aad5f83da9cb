"""Names for the array types in signatures, and equality for classes that hold arrays."""

from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
Seed = int | np.random.SeedSequence | np.random.Generator | None


def read_only(values: Floats) -> Floats:
    """A view that refuses edits, for an array that a result both shows and relies on."""
    view = values.view()
    view.flags.writeable = False
    return view


class ComparedByValue:
    """A frozen dataclass with array fields, which NumPy would neither hash nor compare whole."""

    def _key(self: Any) -> tuple[object, ...]:
        values = (getattr(self, each.name) for each in fields(self))
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


class PickledWithoutCaches:
    """An object whose pickle, and so its fingerprint in a sweep, is the same after it is used."""

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }
