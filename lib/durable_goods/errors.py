"""How a computation reports that its answer cannot be trusted."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

_NOT_THE_CALLER = ("durable_goods.", "dataclasses", "functools")
Held = list[tuple[str, type[Warning]]]
_HELD: ContextVar[Held | None] = ContextVar("held", default=None)


class ConvergenceError(RuntimeError):
    """A solver stopped short of its tolerance. The message says what to try."""


class GridWarning(UserWarning):
    """A result leans on the edge of a grid, so the grid may be shaping it."""


class InputWarning(UserWarning):
    """An argument is allowed, but looks like a slip or has no effect."""


def warn(message: str, category: type[Warning]) -> None:
    """Give a warning that points at the caller's line, however deep in the library it arose."""
    if (held := _HELD.get()) is not None:
        held.append((message, category))
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_NOT_THE_CALLER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def held_warnings() -> Iterator[Held]:
    """List what :func:`warn` is given, and show none of it. Other threads still give theirs."""
    held: Held = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)
