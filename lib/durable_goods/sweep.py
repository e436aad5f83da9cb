"""Run a function at every point of a parameter grid, on one machine or a cluster."""

import contextlib
import dataclasses
import itertools
import math
import os
import pickle
import signal
from collections.abc import Callable, Iterable, Mapping, Sized
from pathlib import Path
from threading import current_thread, main_thread
from typing import Any

import joblib
import pandas as pd
from tqdm import tqdm

from durable_goods import _files, checks
from durable_goods._fingerprint import fingerprint, library_fingerprint

__all__ = ["sweep"]

_Point = dict[str, Any]
_Rows = list[dict[str, Any]]
_BYTES_PER_POINT = 2000


def sweep(
    function: Callable[..., Any],
    grid: Mapping[str, Iterable[Any]] | pd.DataFrame,
    *,
    workers: int | None = None,
    cache: str | os.PathLike[str] | None = None,
    refresh: bool = False,
    seed: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Call ``function`` at each point of ``grid`` and gather the results in a table.

    Points run in local processes. Inside ``with joblib.parallel_config(backend="dask"):`` they run
    on the current Dask cluster instead.

    Args:
        function: Takes a point as keyword arguments. It may return one value, a dict, a Series, a
            dataclass or a named tuple, which fill one row, or a DataFrame, which fills several.
        grid: The values of each argument, of which every combination is tried; or a DataFrame with
            one row a point.
        workers: How many points run at once. The default is one for each core.
        cache: A folder in which each point is saved as it finishes, so that an interrupted sweep
            resumes. A point is used again if the library, the function's text and the variables
            that it names are unchanged. The folder holds pickles, so use one that you trust.
        refresh: Whether to start afresh, as you must if a file that the function reads has changed.
        seed: If given, ``function`` also gets a ``seed`` that depends only on this and the point.
        progress: Whether to show a progress bar.

    Returns:
        The arguments, the results and ``error``, in the grid's order whatever the number of
        workers. ``error`` is empty unless the point raised an exception; such points are not saved.
        A result with the name of an argument, or named ``error``, gets the suffix ``_result``.
    """
    if not callable(function):
        raise ValueError(f"function must be callable, not {function!r:.80}")
    jobs = -1 if workers is None else checks.count("workers", workers)
    points = _points(grid)
    if seed is not None:
        points = _with_seeds(points, checks.count("seed", seed, at_least=0))
    if cache is None:
        checks.ignored(sweep, "without cache", refresh=refresh)
    files = [] if cache is None else _cache_files(Path(cache), function, points, refresh)
    results = {i: (rows, "") for i, file in enumerate(files) if (rows := _load(file)) is not None}
    pending = [i for i in range(len(points)) if i not in results]
    calls = (joblib.delayed(_evaluate)(i, function, points[i]) for i in pending)
    run = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
    bar = tqdm(total=len(points), initial=len(results), unit="point", disable=not progress)
    with bar, contextlib.closing(run(calls)) as finished:  # closing it stops the workers
        for i, rows, error in finished:
            results[i] = rows, error
            if files and not error:
                _files.write(files[i], pickle.dumps(rows))  # a worker may not share our disk
            bar.update()
    return _table(points, [results[i] for i in range(len(points))])


def _points(grid: Mapping[str, Iterable[Any]] | pd.DataFrame) -> list[_Point]:
    if isinstance(grid, pd.DataFrame):
        points = grid.to_dict("records")
    elif isinstance(grid, Mapping):
        for name, values in grid.items():
            if isinstance(values, (str, bytes)) or not isinstance(values, Iterable):
                raise ValueError(f"grid[{name!r}] must be a list of values, such as [{values!r}]")
        axes: list[Any] = [v if isinstance(v, Sized) else list(v) for v in grid.values()]
        size = math.prod(map(len, axes))
        checks.fits_in_memory(f"a grid of {size:,} points", size * _BYTES_PER_POINT)
        points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]
    else:
        raise ValueError(f"grid must be a dict of lists or a DataFrame, not {grid!r:.80}")
    if not points or not points[0]:
        raise ValueError("grid has no points: give at least one argument, each with some values")
    if "error" in points[0] or not all(isinstance(name, str) for name in points[0]):
        raise ValueError("grid's names must be strings, and 'error' is kept for the results")
    return points


def _with_seeds(points: list[_Point], seed: int) -> list[_Point]:
    if "seed" in points[0]:
        raise ValueError("give seed either as an argument of sweep or in grid, not both")
    return [p | {"seed": int(fingerprint([seed, sorted(p.items())])[:13], 16)} for p in points]


def _evaluate(index: int, function: Callable[..., Any], point: _Point) -> tuple[int, _Rows, str]:
    # Compiled code can swallow a KeyboardInterrupt or turn it into another error, so note Ctrl-C.
    pressed: Any = []
    usual = signal.default_int_handler
    watching = signal.getsignal(signal.SIGINT) is usual and current_thread() is main_thread()
    try:
        if watching:
            signal.signal(signal.SIGINT, lambda *call: (pressed.append(True), usual(*call)))
        return index, _as_rows(function(**point)), ""
    except Exception as error:
        pressed += [isinstance(error.__cause__, KeyboardInterrupt)]
        return index, [], f"{type(error).__name__}: {error}"
    finally:
        if watching:
            signal.signal(signal.SIGINT, usual)
        if any(pressed):
            raise KeyboardInterrupt


def _as_rows(result: Any) -> _Rows:
    if isinstance(result, pd.DataFrame):
        plain_index = result.index.names == [None] and isinstance(result.index, pd.RangeIndex)
        return result.reset_index(drop=plain_index).to_dict("records")
    if isinstance(result, (Mapping, pd.Series)):
        return [dict(result)]
    if dataclasses.is_dataclass(result):
        return [{field.name: getattr(result, field.name) for field in dataclasses.fields(result)}]
    return [result._asdict() if hasattr(result, "_asdict") else {"value": result}]


def _table(points: list[_Point], results: list[tuple[_Rows, str]]) -> pd.DataFrame:
    taken = {*points[0], "error"}
    records = [
        point | {f"{k}_result" if k in taken else k: v for k, v in row.items()} | {"error": error}
        for point, (rows, error) in zip(points, results, strict=True)
        for row in rows or [{}]
    ]
    table = pd.DataFrame(records)
    return table[[*table.columns.drop("error"), "error"]]


def _cache_files(folder: Path, function: object, points: list[_Point], refresh: bool) -> list[Path]:
    try:
        version, *names = map(fingerprint, [(library_fingerprint(), function), *points])
    except (pickle.PicklingError, TypeError, RecursionError) as error:
        raise ValueError(
            "cache cannot be used, because function or grid refers to an object that cannot be "
            f"checked for changes. Create it inside the function, or drop cache. ({error})"
        ) from error
    folder.mkdir(parents=True, exist_ok=True)
    for file in folder.glob(f"{version}-*.pickle") if refresh else ():
        file.unlink()
    return [folder / f"{version}-{name}.pickle" for name in names]


def _load(file: Path) -> _Rows | None:
    try:
        return pickle.loads(file.read_bytes())
    except Exception:
        return None  # not finished, or damaged: compute it again
