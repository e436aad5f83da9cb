"""How every kernel in the library is compiled, and called from Python."""

import functools
import os
import re
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar, cast, get_args

import numba
from numba.extending import register_jitable, typeof_impl

from durable_goods import _compile_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# This option is private to numba. If a release drops it, kernels run slower but still run.
_OPTIONS = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
_NO_COUNTING = {"_nrt": False} if hasattr(_OPTIONS, "_nrt") else {}
_NEEDS_MEMORY = "_allocate|NRT required|Only accept returning of array"  # numba's words for it
_SETTINGS = vars(numba.config)
_changing_settings = threading.Lock()
_MOST_RETRIES = 200  # more than any kernel has callees


class Kernel:
    """A compiled function that stops cleanly at Ctrl-C, and survives a damaged or full cache."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher
        functools.update_wrapper(self, dispatcher.py_func)
        result = dispatcher.py_func.__annotations__.get("return")
        named = any(hasattr(kind, "_fields") for kind in (result, *get_args(result)))
        self._run = functools.partial(_holding_ctrl_c, dispatcher) if named else dispatcher

    def __getattr__(self, name: str) -> Any:
        return getattr(self.dispatcher, name)

    def __reduce__(self) -> str:
        return self.__qualname__  # pickled by name, like a plain function

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        retries = 0
        while True:
            try:
                return self._run(*arguments, **options)
            except Exception as error:
                retries += 1
                if retries > _MOST_RETRIES or not _recovered_from(error):
                    raise


@typeof_impl.register(Kernel)
def _called_from_compiled_code(value: Kernel, _: Any) -> Any:
    return numba.typeof(value.dispatcher)


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        if _SETTINGS["DISABLE_JIT"]:  # numba's switch for stepping through a kernel
            return function
        jit = functools.partial(numba.njit, nogil=True, error_model="numpy", **options)
        return cast(Function, Kernel(_cached(jit, function) or jit()(function)))

    return decorate


def _cached(jit: Callable[..., Any], function: Callable[..., Any]) -> Any:
    """A dispatcher that keeps its code in this version's folder, or None if it cannot."""
    file = function.__code__.co_filename
    if not os.path.exists(file) or not _loaded_unedited(file, os.path.getmtime(file)):
        return None
    folder = _compile_cache.folder()
    with _changing_settings:  # the reader's own compiled functions stay where numba puts them
        usual, _SETTINGS["CACHE_DIR"] = _SETTINGS.get("CACHE_DIR"), str(folder)
        try:
            dispatcher = jit(cache=True)(function)
        except RuntimeError:  # numba found nowhere to write
            return None
        finally:
            _SETTINGS["CACHE_DIR"] = usual
    return dispatcher if Path(dispatcher.stats.cache_path).is_relative_to(folder) else None


@functools.cache
def _loaded_unedited(file: str, modified: float) -> bool:
    """The arguments make this one look at the source for each module, and not for each kernel."""
    return _compile_cache.is_still_current()


kernel = _compiler()
"""Compile a function and cache it on disk. Dividing by zero gives infinity, as in NumPy."""

inlined = _compiler(forceinline=True)
"""A kernel of a few lines that inner loops call, which is copied into its callers."""

in_place = _compiler(**_NO_COUNTING)
"""A kernel that takes no memory, and so need not count references to the arrays in a tuple."""

inlined_in_place = _compiler(forceinline=True, **_NO_COUNTING)
"""Both of the above."""

formula: Callable[[Function], Function] = register_jitable(error_model="numpy", forceinline=True)
"""Plain arithmetic, such as a budget, that NumPy runs on arrays and kernels copy in."""


def batches(points: int, cost: int = 1, most: int = 100_000) -> list[slice]:
    """Split work into compiled calls so short that Python soon notices Ctrl-C between them.

    ``cost`` is the work at each point, in units of a microsecond or less. A batch has at most
    ``most`` units, or else one point.
    """
    size = max(most // cost, 1)
    return [slice(first, min(first + size, points)) for first in range(0, points, size)]


def _holding_ctrl_c(dispatcher: Any, *arguments: Any, **options: Any) -> Any:
    """numba crashes if Ctrl-C surfaces while it hands a named tuple to Python, so hold it back."""
    usual, held = signal.getsignal(signal.SIGINT), []
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        return dispatcher(*arguments, **options)

    def hold(number: int, frame: FrameType | None) -> None:
        if frame and frame.f_back and frame.f_back.f_code is _holding_ctrl_c.__code__:
            held.append(number)
        else:  # the compiler, for one, can be stopped at once
            usual(number, frame)

    try:
        signal.signal(signal.SIGINT, hold)
        return dispatcher(*arguments, **options)
    finally:
        signal.signal(signal.SIGINT, usual)
        if held:
            usual(signal.SIGINT, None)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _recovered_from(error: Exception) -> bool:
    """Whether a call is worth another try. An error that numba words obscurely is put plainly."""
    causes = list(_causes(error))
    # A signal that arrives during a kernel surfaces as its results are handed to Python.
    if isinstance(error, SystemError) and any(isinstance(c, KeyboardInterrupt) for c in causes):
        raise KeyboardInterrupt from None
    if isinstance(error, numba.NumbaError) and re.search(_NEEDS_MEMORY, str(error)):
        raise TypeError(
            "a kernel marked @in_place or @inlined_in_place makes a new array, or calls a function "
            "that does. Mark it and the kernels that call it @kernel, or pass the array in."
        ) from error
    for cause in filter(_arose_in_the_cache, causes):
        # On a full disk the code is already in memory, and each try gets one callee further.
        if not isinstance(cause, OSError) or isinstance(cause, PermissionError):
            _clear_cache(_compile_cache.folder())
        return True
    return False


def _arose_in_the_cache(error: BaseException) -> bool:
    modules = (
        frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__)
    )
    return any(re.fullmatch(r"numba\..*cach\w*", str(module)) for module in modules)


def _clear_cache(folder: Path) -> None:
    try:
        for path in folder.rglob("*.nb[ic]"):
            path.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(
            f"the compiled code kept in {folder} is damaged. Delete that folder, or set the "
            "environment variable NUMBA_CACHE_DIR to an empty one."
        ) from error
