"""What a chapter's notebook uses to check a reader's answers and parameters."""

import inspect
import numbers
import sys
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from durable_goods import checks
from durable_goods.errors import InputWarning, warn

RIGHT, WRONG, BLANK = "right", "not right yet", "not answered yet"


class _Check(NamedTuple):
    name: str
    answer: Callable[[], object]
    wanted: object
    within: float
    hint: str


_unanswered: dict[str, _Check] = {}
_doubts: list[str] = []


def check(
    name: str, answer: Callable[[], object], wanted: object, *, within: float, hint: str
) -> None:
    """Say whether an answer is right, with a hint if it is not. It never stops the notebook.

    Args:
        name: What is being checked, such as "Stage 2".
        answer: Computes the reader's value. An answer of ``...`` or None counts as a blank.
        wanted: The right number or numbers.
        within: How far each may be off.
        hint: What to look at if they are not.
    """
    asked = _Check(name, answer, wanted, within, hint)
    verdict, detail = _judge(asked)
    if verdict == BLANK:
        _unanswered[name] = asked
    print(f"{name}: {verdict}.{detail}" + f"\n  Hint: {hint}" * (verdict == WRONG))


def assert_solved() -> None:
    """For authors: the checks that have just found blanks must pass now that a solution has run."""
    waiting = list(_unanswered.values())
    _unanswered.clear()
    if not waiting:
        raise AssertionError("no check has found a blank since the last solution")
    for asked in waiting:
        verdict, detail = _judge(asked)
        if verdict != RIGHT:
            raise AssertionError(f"{asked.name} calls the solution {verdict}.{detail}")


def _judge(asked: _Check) -> tuple[str, str]:
    try:
        value = asked.answer()
    except NotImplementedError:
        return BLANK, ""
    except Exception as error:
        if "ellipsis" in str(error).lower():
            return BLANK, ""
        return WRONG, f" {_where(error)} raised {type(error).__name__}: {error}"
    if _is_blank(value):
        return BLANK, ""
    wanted = np.asarray(asked.wanted, dtype=float)
    try:
        found = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return WRONG, f" It should be numbers, and is {value!r:.60}."
    if found.squeeze().shape != wanted.squeeze().shape:
        return WRONG, f" It has the shape {found.shape}, and should have {wanted.shape}."
    if np.all(np.abs(found.squeeze() - wanted.squeeze()) <= asked.within):
        return RIGHT, ""
    return WRONG, f" You have {np.array2string(found, precision=4, threshold=12)}."


def _is_blank(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_is_blank, value))
    return value is None or value is Ellipsis


def _where(error: Exception) -> str:
    """The last line of the reader's own that ran, which is in no installed package."""
    frames = zip(
        traceback.walk_tb(error.__traceback__),
        traceback.extract_tb(error.__traceback__),
        strict=True,
    )
    own = [each for (frame, _), each in frames if frame.f_globals.get("__name__") == "__main__"]
    if len(own) < 2:  # the first is the check's own line
        return "Using your answer"
    return f"Your line `{own[-1].line}` in {own[-1].name}"


class Unfinished(Exception):
    """A problem set's experiment needs a function that is still blank."""

    def _render_traceback_(self) -> list[str]:  # a notebook shows this in place of a traceback
        return [str(self)]


def require_written(values: Mapping[str, Any], *names: str) -> None:
    """Stop a notebook, with a plain message, if any of these functions still ends in ``...``."""

    def is_blank(name: str) -> bool:
        try:
            return inspect.getsource(values[name]).rstrip().endswith("\n    ...")
        except (OSError, TypeError):  # it has no source to read, so it is not our blank
            return False

    if blanks := [name for name in names if name not in values or is_blank(name)]:
        raise Unfinished(
            f"The experiment needs your functions, and these are not written yet: "
            f"{', '.join(blanks)}. Replace each ... above, run that cell, and come back."
        )


def check_parameters(values: Mapping[str, Any], **ranges: tuple[float, ...]) -> None:
    """Warn of each parameter outside the range for which a chapter was written.

    In a notebook, the warning is given again under any cell that then fails.

    Args:
        values: The notebook's ``globals()``.
        ranges: For each name, its lowest and highest value, which are whole numbers if it must be
            one. A third entry is the most that fits in memory, and more is refused.
    """
    _doubts.clear()
    for name, (low, high, *most) in ranges.items():
        value: Any = values.get(name)
        span = f"This chapter was written for {low:g} to {high:g}"
        try:
            checks.number(name, value)
            if isinstance(low, int) and not isinstance(value, numbers.Integral):
                raise ValueError(f"{name} must be a whole number, not {value!r}")
            if most and value > most[0]:
                raise ValueError(f"{name} = {value} would exhaust memory: the most is {most[0]}")
        except ValueError as error:
            raise ValueError(f"{error}. {span}.") from None
        if not low <= value <= high:
            _doubts.append(f"{name} = {value:g} is outside its range. {span}.")
    for doubt in _doubts:
        warn(f"{doubt} You may go on, but later cells may fail.", InputWarning)
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell and _remind not in shell.events.callbacks["post_run_cell"]:
        shell.events.register("post_run_cell", _remind)


def _remind(result: Any) -> None:
    if result is not None and result.error_in_exec is not None:
        for doubt in _doubts:
            print(f"A possible cause: {doubt}", file=sys.stderr)
