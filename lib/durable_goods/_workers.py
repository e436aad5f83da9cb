"""Run a sweep's points on local workers or a Dask cluster, and outlive a worker that dies."""

import contextlib
import functools
import itertools
import os
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any

import joblib
from joblib.externals.loky.process_executor import TerminatedWorkerError
from joblib.parallel import get_active_backend

from durable_goods._outcome import Outcome, Point, evaluate

_DEAD = "WorkerDied: the process that ran this point crashed or was killed, perhaps for its memory"
_MOST_QUEUED = 10_000  # enough to keep busy a cluster that grows

_Task = Callable[[int], Callable[[], Outcome]]
_Finished = Generator[tuple[int, Outcome], None, None]


def outcomes(
    function: Callable[..., Any], points: Mapping[int, Point], workers: int | None
) -> _Finished:
    """Each point's outcome, as it finishes. Closing the generator stops the work."""
    backend, _ = get_active_backend()
    on_dask = type(backend).__name__ == "DaskDistributedBackend"
    attempt = functools.partial(_on_cluster, backend) if on_dask else _on_this_machine

    def task(index: int) -> Callable[[], Outcome]:
        return functools.partial(evaluate, function, points[index], os.getpid())

    groups = [list(points)] if points else []
    while groups:
        group = groups.pop()
        waiting = iter(group)
        unfinished = set(group)
        with contextlib.closing(attempt(task, waiting, workers)) as finished:
            for index, outcome in finished:
                unfinished.remove(index)
                yield index, outcome
        if unfinished and len(group) == 1:
            yield group[0], Outcome([], _DEAD)
            continue
        # A death takes other points with it. Halve them until one dies alone, or none does.
        untried = list(waiting)
        suspects = sorted(unfinished.difference(untried))
        groups += filter(None, [untried, suspects[1::2], suspects[::2]])


def _on_this_machine(task: _Task, waiting: Iterator[int], workers: int | None) -> _Finished:
    """Stops early if a worker dies."""
    run = joblib.Parallel(workers or -1, return_as="generator_unordered", batch_size=1)
    with contextlib.suppress(TerminatedWorkerError):
        yield from run(joblib.delayed(_numbered)(index, task(index)) for index in waiting)


def _numbered(index: int, call: Callable[[], Outcome]) -> tuple[int, Outcome]:
    return index, call()


def _on_cluster(
    backend: Any, task: _Task, waiting: Iterator[int], workers: int | None
) -> _Finished:
    """joblib would ignore ``workers``, and would run everything here if just one core were up."""
    from distributed import KilledWorker, as_completed

    backend.effective_n_jobs(-1)  # waits for a first worker, and explains if none comes
    client = backend.client
    running: dict[Any, int] = {}
    finished = as_completed(loop=client.loop)

    def start(count: int) -> None:
        for index in itertools.islice(waiting, count):
            call = functools.partial(_with_the_cluster, task(index))
            future = client.submit(call, key=f"sweep-{uuid.uuid4().hex}", **backend.submit_kwargs)
            running[future] = index
            finished.add(future)

    try:
        start(workers or _MOST_QUEUED)
        with backend.retrieval_context():
            for future in finished:
                with contextlib.suppress(KilledWorker):
                    yield running[future], future.result()
                del running[future]
                future.release()
                start(1)
    finally:
        client.cancel(list(running))


def _with_the_cluster(call: Callable[[], Outcome]) -> Outcome:
    """A point that is itself parallel shares the cluster."""
    with joblib.parallel_config(backend="dask"):
        return call()
