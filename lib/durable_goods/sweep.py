"""Run a function at every point of a parameter grid, on one machine or a cluster."""

import contextlib
import itertools
import math
import os
import pickle
from collections.abc import Callable, Iterable, Mapping, Sized
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from durable_goods import _files, _workers, checks
from durable_goods._fingerprint import fingerprint, library_fingerprint
from durable_goods._outcome import Outcome, Point, give_warnings

__all__ = ["sweep"]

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
    on the current Dask cluster instead. Each point's warnings are given at the end, with the
    point's values, whether it ran here, ran on a worker or came from the cache.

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
            In a list that mixes whole numbers with floats, all count as floats.
        progress: Whether to show a progress bar.

    Returns:
        The arguments, the results and ``error``, in the grid's order whatever the number of
        workers. ``error`` is empty unless the point raised an exception or its worker died; such
        points are not saved. A result with the name of an argument, or named ``error``, gets the
        suffix ``_result``.
    """
    if not callable(function):
        raise ValueError(f"function must be callable, not {function!r:.80}")
    workers = None if workers is None else checks.count("workers", workers)
    grid = _checked(grid)
    points = _points(grid)
    if seed is not None:
        points = _with_seeds(points, grid, checks.count("seed", seed, at_least=0))
    if cache is None:
        checks.ignored(sweep, "without cache", refresh=refresh)
    files = [] if cache is None else _cache_files(Path(cache), function, points, refresh)
    done = {i: outcome for i, file in enumerate(files) if (outcome := _load(file))}
    pending = {i: point for i, point in enumerate(points) if i not in done}
    bar = tqdm(total=len(points), initial=len(done), unit="point", disable=not progress)
    with bar, contextlib.closing(_workers.outcomes(function, pending, workers)) as finished:
        for i, outcome in finished:
            done[i] = outcome
            if files and not outcome.error:
                _files.write(files[i], outcome.pickled())  # a worker may not share our disk
            bar.update()
    return _table(points, [give_warnings(done[i], point) for i, point in enumerate(points)])


def _checked(grid: object) -> dict[str, Any] | pd.DataFrame:
    """The grid, in a form that can be read twice."""
    if isinstance(grid, pd.DataFrame):
        return grid
    if not isinstance(grid, Mapping):
        raise ValueError(f"grid must be a dict of lists or a DataFrame, not {grid!r:.80}")
    for name, values in grid.items():
        if isinstance(values, (str, bytes)) or not isinstance(values, Iterable):
            raise ValueError(f"grid[{name!r}] must be a list of values, such as [{values!r}]")
    axes = {name: v if isinstance(v, Sized) else list(v) for name, v in grid.items()}
    size = math.prod(map(len, axes.values()))
    checks.fits_in_memory(f"a grid of {size:,} points", size * _BYTES_PER_POINT)
    return axes


def _points(grid: dict[str, Any] | pd.DataFrame) -> list[Point]:
    if isinstance(grid, pd.DataFrame):
        points = grid.to_dict("records")
    else:
        points = [dict(zip(grid, each, strict=True)) for each in itertools.product(*grid.values())]
    if not points or not points[0]:
        raise ValueError("grid has no points: give at least one argument, each with some values")
    if "error" in points[0] or not all(isinstance(name, str) for name in points[0]):
        raise ValueError("grid's names must be strings, and 'error' is kept for the results")
    return points


def _with_seeds(points: list[Point], grid: dict[str, Any] | pd.DataFrame, seed: int) -> list[Point]:
    if "seed" in points[0]:
        raise ValueError("give seed either as an argument of sweep or in grid, not both")
    if isinstance(grid, dict):
        grid = {name: _as_one_type(values) for name, values in grid.items()}
    seeds = (int(fingerprint([seed, sorted(p.items())])[:13], 16) for p in _points(grid))
    return [point | {"seed": each} for point, each in zip(points, seeds, strict=True)]


def _as_one_type(values: Any) -> Any:
    """A list that mixes whole numbers with floats counts as the array that it would make."""
    if hasattr(values, "dtype"):
        return values
    floats = [isinstance(value, (float, complex, np.inexact)) for value in values]
    whole = [isinstance(v, (int, np.integer)) and not isinstance(v, bool) for v in values]
    mixed = any(floats) and any(whole) and sum(floats) + sum(whole) == len(values)
    return np.array(list(values)) if mixed else values


def _table(points: list[Point], outcomes: list[Outcome]) -> pd.DataFrame:
    taken = {*points[0], "error"}
    records = [
        point | {f"{k}_result" if k in taken else k: v for k, v in row.items()} | {"error": error}
        for point, (rows, error, _) in zip(points, outcomes, strict=True)
        for row in rows or [{}]
    ]
    table = pd.DataFrame(records)
    return table[[*table.columns.drop("error"), "error"]]


def _cache_files(folder: Path, function: object, points: list[Point], refresh: bool) -> list[Path]:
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


def _load(file: Path) -> Outcome | None:
    try:
        saved = pickle.loads(file.read_bytes())
    except Exception:
        return None  # not finished, or damaged: compute it again
    return saved if isinstance(saved, Outcome) else None
