"""Call a sweep's function at one point, and keep its rows, its error and its warnings."""

import contextlib
import dataclasses
import inspect
import os
import pickle
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

Point = dict[str, Any]
Rows = list[dict[str, Any]]


class Warned(NamedTuple):
    """A warning, with all that the caller's filters may ask of it."""

    message: str
    category: type[Warning]
    filename: str
    lineno: int
    module: str


class Outcome(NamedTuple):
    rows: Rows
    error: str = ""
    warned: tuple[Warned, ...] = ()

    def pickled(self) -> bytes:
        warned = (w._replace(category=_nearest(w.category, pickle.dumps)) for w in self.warned)
        return pickle.dumps(self._replace(warned=tuple(warned)))


def evaluate(function: Callable[..., Any], point: Point, callers_pid: int) -> Outcome:
    # In a worker, sys.exit ends a point. In the caller's own process it ends the program.
    failures = (Exception,) if os.getpid() == callers_pid else (Exception, SystemExit)
    with _RECORDER.listening() as warned, _never_losing_ctrl_c():
        try:
            rows, error = _as_rows(function(**point)), ""
        except failures as failure:
            if isinstance(failure.__cause__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            rows, error = [], f"{type(failure).__name__}: {failure}"
    return Outcome(rows, error, tuple(warned))


def give_warnings(outcome: Outcome, point: Point) -> Outcome:
    """Give a point's warnings here. One that a filter makes an error is the point's error."""
    for message, category, filename, lineno, module in outcome.warned:
        place = ", ".join(f"{name}={_shown(value)}" for name, value in point.items())
        usable = _nearest(category, lambda kind: kind(""))
        try:
            # The point comes last, because a filter matches the start of a message.
            warnings.warn_explicit(f"{message} (at {place})", usable, filename, lineno, module)
        except usable:
            return Outcome([], f"{category.__name__}: {message}")
    return outcome


def _shown(value: object) -> str:
    text = " ".join(str(value).split())
    return text if len(text) <= 400 else f"{text[:400]}..."


def _nearest(category: type[Warning], use: Callable[[Any], object]) -> type[Warning]:
    """The category, or else the nearest of its bases on which ``use`` works."""
    for kind in category.__mro__:
        with contextlib.suppress(Exception):
            if issubclass(kind, Warning) and use(kind) is not None:
                return kind
    return Warning


def _as_rows(result: Any) -> Rows:
    if isinstance(result, pd.DataFrame):
        plain_index = result.index.names == [None] and isinstance(result.index, pd.RangeIndex)
        return result.reset_index(drop=plain_index).to_dict("records")
    if isinstance(result, (Mapping, pd.Series)):
        return [dict(result)]
    if dataclasses.is_dataclass(result):
        return [{field.name: getattr(result, field.name) for field in dataclasses.fields(result)}]
    return [result._asdict() if hasattr(result, "_asdict") else {"value": result}]


@contextlib.contextmanager
def _never_losing_ctrl_c() -> Iterator[None]:
    """Compiled code can swallow a KeyboardInterrupt, or turn it into another error."""
    usual = signal.default_int_handler
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not usual:
        yield
        return
    pressed: Any = []
    try:
        signal.signal(signal.SIGINT, lambda *call: (pressed.append(True), usual(*call)))
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if pressed:
            raise KeyboardInterrupt


class _Recorder:
    """Sorts warnings by thread. ``catch_warnings`` alone would mix up a Dask worker's points."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._listeners: list[tuple[int, dict[Warned, None]]] = []
        self._restore = contextlib.ExitStack()

    @contextlib.contextmanager
    def listening(self) -> Iterator[dict[Warned, None]]:
        """Collect each distinct warning of this thread, in order, whatever the filters say."""
        listener: tuple[int, dict[Warned, None]] = threading.get_ident(), {}
        with self._lock:
            if not self._listeners:
                self._restore.enter_context(warnings.catch_warnings(action="always"))
                warnings.showwarning = self._record
            self._listeners = [listener, *self._listeners]
        try:
            yield listener[1]
        finally:
            with self._lock:
                self._listeners = [each for each in self._listeners if each is not listener]
                if not self._listeners:
                    self._restore.close()

    def _record(
        self, message: Any, category: Any, filename: str, lineno: int, *_: Any, **__: Any
    ) -> None:
        frame = inspect.currentframe()
        while frame and frame.f_code.co_filename != filename:
            frame = frame.f_back
        module = frame.f_globals.get("__name__", filename) if frame else filename
        listeners = self._listeners
        own = [heard for thread, heard in listeners if thread == threading.get_ident()]
        # A thread that a point has started cannot be traced to it, so tell every running point.
        for heard in own[:1] or [heard for _, heard in listeners]:
            heard[Warned(str(message), category, filename, lineno, module)] = None


_RECORDER = _Recorder()
