"""Helpers for the tests in a problem set. Each is copied into the tests that use it."""

import sys
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np


def expect(answer: Any, wanted: Any, hint: str, tolerance: float = 1e-6) -> None:
    """Require the shape of ``wanted``, and its values to within ``tolerance`` of the largest."""
    assert answer is not None and answer is not Ellipsis, "There is no answer here yet."
    wanted = np.asarray(wanted, dtype=float)
    try:
        answer = np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        raise AssertionError(f"Expected numbers, and got {answer!r:.80}.") from None
    assert answer.shape == wanted.shape, f"The shape is {answer.shape}, not {wanted.shape}."
    if not np.all(np.abs(answer - wanted) <= tolerance * (np.abs(wanted).max() or 1.0)):
        got, aim = (np.array2string(x, precision=5, threshold=12) for x in (answer, wanted))
        raise AssertionError(f"{hint}\nYours:\n{got}\nExpected:\n{aim}")


def follows(number: Any, from_function: Callable[[], Any], hint: str) -> None:
    """Require a number to be what the student's own function gives, without saying what that is."""
    assert number is not None and number is not Ellipsis, "There is no number here yet."
    assert np.ndim(number) == 0 and not isinstance(number, str), f"{number!r:.60} is not a number."
    wanted = from_function()
    assert abs(number - wanted) <= 1e-4 * abs(wanted), hint


def own_work(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a student's function, which may read a model's parameters but not use its solvers.

    Watching the calls catches a solver under any alias, however early it was imported.
    """
    assert callable(function), "The function is not defined. Run the cell that holds it."
    borrowed = []

    def watch(frame: Any, event: str, _: Any) -> None:
        if event != "call" or frame.f_back is None:
            return
        module, caller = (str(f.f_globals.get("__name__")) for f in (frame, frame.f_back))
        package, *inside = module.split(".")
        barred = ("durable_goods", "statsmodels", "quantecon")
        entering = package in barred and caller.split(".")[0] not in barred
        parameters = package == "durable_goods" and inside[1:] in (["model"], ["income"])
        if entering and not parameters:
            name = f"{module}.{frame.f_code.co_name}"
            borrowed.append("a compiled routine of the library" if "compiled" in inside else name)

    # Copies, so that a function that writes on its arguments cannot change the expected answer.
    copies = [x.copy() if isinstance(x, np.ndarray) else x for x in arguments]
    previous = sys.getprofile()
    sys.setprofile(watch)
    try:
        answer = function(*copies)
    except Exception as error:
        # Otter would quote a line of the test, and the student needs a line of their own.
        home = getattr(getattr(function, "__code__", None), "co_filename", None)
        own = [each for each in traceback.extract_tb(error.__traceback__) if each.filename == home]
        if own and own[-1].name != "own_work":
            where = f"line {own[-1].lineno} of your cell, in {own[-1].name}:\n    {own[-1].line}"
            error.args = (f"{error}\nIt stopped at {where}",)  # a test may expect its very kind
        raise
    finally:
        sys.setprofile(previous)
    assert not borrowed, f"Write this one yourself, with NumPy and SciPy. It calls {borrowed[0]}."
    assert answer is not None and answer is not Ellipsis, "The function returns nothing yet."
    return answer
