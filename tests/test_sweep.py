import dataclasses
import importlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import warnings
from functools import cached_property, partial

import joblib
import numpy as np
import pandas as pd
import psutil
import pytest

import durable_goods.sweep
from durable_goods import (
    GridWarning,
    InputWarning,
    adjustment_cost,
    buffer_stock,
    life_cycle,
    relaxation,
    sequence_space,
    ss_aggregation,
)
from durable_goods.sweep import sweep
from tests.full_disk import room_for
from tests.interrupting import LIMIT_SECONDS, assert_stops_at_ctrl_c

run = partial(sweep, workers=1, progress=False)
GRID = {"a": [1, 2, 3], "b": [0, 2]}


def noisy_ratio():
    """A local function, so that workers get it by value, as they would one from a notebook."""

    def function(a, b, seed):
        return {"ratio": a / b, "noise": np.random.default_rng(seed).normal(), "pid": os.getpid()}

    return function


def test_every_combination_is_a_row_and_a_failure_keeps_its_error():
    table = run(lambda a, b: a / b, GRID)
    assert list(table.columns) == ["a", "b", "value", "error"]
    assert list(table["value"].dropna()) == [0.5, 1, 1.5]
    assert list(table["error"][:2]) == ["ZeroDivisionError: division by zero", ""]


def test_a_refused_model_is_a_row():
    table = run(
        lambda discount: buffer_stock.Model(discount=discount).patience, {"discount": [0.9, 2]}
    )
    assert table["value"][0] < 1 and "discount must be" in table["error"][1]


def test_tables_come_back_tidy_and_names_do_not_collide():
    def by_age(a):
        return pd.DataFrame({"a": [7, 8], "error": 0.1}, index=pd.Index([20, 21], name="age"))

    table = run(by_age, pd.DataFrame({"a": [1, 2]}))
    assert list(table.columns) == ["a", "age", "a_result", "error_result", "error"]
    assert list(table["a"]) == [1, 1, 2, 2]


def test_a_points_seed_does_not_depend_on_the_rest_of_the_grid():
    whole, part = (run(noisy_ratio(), {"a": a, "b": [2]}, seed=0) for a in ([1, 2, 3], [3]))
    assert whole["noise"].nunique() == 3 and whole["noise"][2] == part["noise"][0]


def seeds(values):
    return list(run(lambda a, seed: 0, {"a": values}, seed=7)["seed"])


def test_seeds_are_those_of_the_first_release():
    assert seeds([0.5, 3, "nested", True, None, (1, 2.0), [0.1], {"a": 1}]) == [
        1699473996498767,
        3494441470715215,
        2674277501225196,
        2548199945161684,
        1394552015338685,
        3250336294328054,
        747609937308289,
        3331237786110001,
    ]


@pytest.mark.parametrize("value", [0.5, 3, "nested", True])
def test_numpys_values_get_the_seeds_of_pythons(value):
    array = np.array([value])
    assert seeds(array) == seeds(pd.Series(array)) == seeds([value])
    assert seeds([(array[0], 1)]) == seeds([(value, 1)])


@pytest.mark.parametrize(
    ("values", "released"),
    [
        ([0, 1], [757671669310359, 1133160469889440]),
        (range(2), [757671669310359, 1133160469889440]),
        (np.array([0, 0.1]), [1530192936273997, 778329622469381]),
        ([0.0, 0.1], [1530192936273997, 778329622469381]),
        ([False, True], [3261747452199021, 2548199945161684]),
        ([True, 0, 0.1], [2548199945161684, 757671669310359, 778329622469381]),
        ([None, 0, 0.1], [1394552015338685, 757671669310359, 778329622469381]),
        (["a", 0, 0.1], [4365923037090849, 757671669310359, 778329622469381]),
        ([(0, 0.1)], [2045294989624041]),
        (np.float32([0, 0.1]), [1530192936273997, 2393069020619249]),
        (pd.Series([0, 0.1], dtype=object), [757671669310359, 778329622469381]),
        ([2**70, 0.1], [3617142377718169, 778329622469381]),
        ([life_cycle.Model()], [311821439132363]),
        ([life_cycle.Model(constraint=life_cycle.Collateral(0.8))], [2649537659804070]),
        ([life_cycle.MarkovChain([1, 2])], [924992693807293]),
        ([life_cycle.MarkovChain([1, 2], initial=[1, 0])], [46850417177233]),
        ([buffer_stock.Model()], [1456853526079931]),
        ([adjustment_cost.Model()], [2616124395104593]),
        ([sequence_space.Model()], [4477699700470703]),
        ([relaxation.Model()], [4461098228432134]),
        ([ss_aggregation.Model()], [835651412332588]),
    ],
)
def test_seeds_are_those_of_the_second_release(values, released):
    assert seeds(values) == released


@pytest.mark.parametrize(
    "values", [[0, 0.1], (1.5, -2), [np.int8(3), np.float32(0.1)], [1, np.inf]]
)
def test_a_mixed_list_gets_the_arrays_seeds_and_keeps_its_own_values(values):
    table = run(lambda a, seed: type(a), pd.DataFrame([{"a": a} for a in values]), seed=7)
    assert seeds(values) == seeds(iter(values)) == seeds(np.array(values)) == list(table["seed"])
    assert list(run(lambda a, seed: type(a), {"a": values}, seed=7)["value"]) == [
        *map(type, values)
    ]


@dataclasses.dataclass
class Own:
    model: life_cycle.Model

    @cached_property
    def labour(self):
        return self.model.labour


@pytest.mark.parametrize("wrap", [lambda model: model, Own])
@pytest.mark.parametrize("initial", [None, [1, 0]])
def test_using_a_model_changes_neither_its_seed_nor_its_saved_point(tmp_path, wrap, initial):
    chain = life_cycle.MarkovChain([1, 2], initial=initial)
    model = wrap(life_cycle.Model(productivity=chain))

    def function(a, seed):
        return a.labour + model.labour + chain.mean, time.perf_counter_ns()

    first, second = (run(function, {"a": [model]}, seed=0, cache=tmp_path) for _ in range(2))
    assert first["error"][0] == "" and first.equals(second)
    other = wrap(life_cycle.Model(productivity=chain, discount=0.9))
    assert seeds([other]) != seeds([model])


def leaning():
    def function(top):
        for _ in range(3 * (top < 5)):
            warnings.warn("the grid binds", GridWarning, stacklevel=1)
        return 1 / top

    return function


def assert_warns_of_each_point(**options):
    with warnings.catch_warnings(record=True, action="default") as caught:
        table = run(leaning(), {"top": [2, 9, 0]}, **options)
    heard = [str(w.message) for w in caught if w.category is GridWarning]
    assert heard == [f"the grid binds (at top={top})" for top in (2, 0)]
    assert list(table["value"][:2]) == [1 / 2, 1 / 9]


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_warnings_name_their_point_on_every_run(tmp_path, workers):
    for _ in range(2):
        assert_warns_of_each_point(workers=workers, cache=tmp_path)


def test_the_callers_filters_apply_now_and_are_not_saved(tmp_path):
    with warnings.catch_warnings(action="error"):
        errors = run(leaning(), {"top": [2, 9]})["error"]
        assert list(errors) == ["GridWarning: the grid binds", ""]
        warnings.filterwarnings("ignore", "the grid binds", module=__name__)
        assert run(leaning(), {"top": [2]}, cache=tmp_path)["error"][0] == ""
    assert_warns_of_each_point(cache=tmp_path)


def test_a_warning_of_a_class_that_cannot_be_saved_comes_back_as_its_base(tmp_path):
    def function(a):
        class Local(GridWarning):
            def __init__(self, low, high):
                super().__init__(f"from {low} to {high}")

        warnings.warn(Local(0, a), stacklevel=1)

    for _ in range(2):
        with pytest.warns(GridWarning, match="from 0 to 1"):
            run(function, {"a": [1]}, cache=tmp_path)


def test_points_in_threads_keep_their_own_warnings():
    together = threading.Barrier(2, timeout=60)

    def function(a):
        together.wait()
        warnings.warn(f"point {a}", GridWarning, stacklevel=1)
        together.wait()

    with pytest.warns(GridWarning) as caught, joblib.parallel_config(backend="threading"):
        run(function, {"a": range(4)}, workers=2)
    assert [str(each.message) for each in caught] == [f"point {a} (at a={a})" for a in range(4)]


def assert_only_the_fatal_points_fail(**options):
    def function(a):
        if a == 1:
            os._exit(1)
        return sys.exit(3) if a == 4 else a

    table = run(function, {"a": range(7)}, **options)
    errors = [error.partition(":")[0] for error in table["error"]]
    assert errors == ["", "WorkerDied", "", "", "SystemExit", "", ""]
    assert list(table["value"].dropna()) == [0, 2, 3, 5, 6]


@pytest.mark.slow
def test_a_dead_worker_costs_only_its_own_point(tmp_path):
    assert_only_the_fatal_points_fail(workers=2, cache=tmp_path)
    assert len(list(tmp_path.iterdir())) == 5


def test_a_full_disk_leaves_only_whole_points(tmp_path):
    with pytest.raises(OSError, match="not written"), room_for(4096):
        run(lambda a: "x" * a, {"a": [1, 9000]}, cache=tmp_path)
    assert len(list(tmp_path.iterdir())) == 1


def assert_same_but_elsewhere(table):
    alone = run(noisy_ratio(), GRID, seed=0)
    pd.testing.assert_frame_equal(table.drop(columns="pid"), alone.drop(columns="pid"))
    assert os.getpid() not in set(table["pid"])


@pytest.mark.slow
def test_processes_give_the_same_table():
    assert_same_but_elsewhere(run(noisy_ratio(), GRID, seed=0, workers=2))


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_table_and_warnings_even_on_one_core():
    import dask
    from distributed import Client, LocalCluster

    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),  # fewer restarts
        LocalCluster(dashboard_address=None, **options) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        table = sweep(noisy_ratio(), GRID, seed=0, progress=False)
        assert set(table["pid"].dropna()) <= set(client.run(os.getpid).values())
        assert_warns_of_each_point(workers=None)
        assert_only_the_fatal_points_fail(workers=None)
    assert_same_but_elsewhere(table)


@pytest.mark.slow
def test_workers_limits_the_points_that_a_cluster_runs_at_once():
    from distributed import Client

    def span(a):
        start = time.monotonic()
        time.sleep(0.1)
        return {"start": start, "end": time.monotonic()}

    options = {"n_workers": 1, "threads_per_worker": 4, "host": "127.0.0.1"}
    with Client(dashboard_address=None, **options), joblib.parallel_config(backend="dask"):
        table = run(span, {"a": range(8)}, workers=2)
    assert max(((table["start"] <= t) & (t < table["end"])).sum() for t in table["start"]) <= 2


SCRIPT = """
import os, sys
from durable_goods.sweep import sweep

def square(n):
    print(n, end=" ", flush=True)
    if n == 3 and not os.path.exists("resumed"):
        os._exit(9)
    return n * n if n in {0, 1, 2, 3, 4, "any"} else None

print(sweep(square, {"n": range(5)}, workers=1, cache="cache", progress=False)["value"].sum())
"""


@pytest.mark.slow
def test_a_killed_sweep_resumes(tmp_path):
    def attempt():
        command = [sys.executable, "-c", SCRIPT]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.split()

    assert attempt() == ["0", "1", "2", "3"]
    (tmp_path / "resumed").touch()
    assert attempt() == ["3", "4", "30"]


SOURCE = """
import abc, dataclasses, functools, time
import numpy as np
scale = np.array([1.0])
@dataclasses.dataclass
class Unit(abc.ABC):
    _size = 1
    def size(self): return 1 * self._size
unit = Unit()
perf_counter_ns = (n for n in "only an attribute of this name is used")
@functools.cache
def helper(x): return x + 0
def f(x, shift=0): return {"y": [helper(x) * scale[0] * unit.size() + shift for _ in "."][0] * 1,
                           "when": time.perf_counter_ns()}
"""


def from_source(source, folder, **options):
    file = folder / f"script_{len(list(folder.iterdir()))}.py"
    file.write_text(source, "utf-8")
    namespace = {"__name__": "__main__"}
    exec(compile(source, file, "exec"), namespace)
    return run(namespace["f"], {"x": [1]}, cache=folder / "cache", **options).loc[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[1.0]", "[2.0]"),
        ("x + 0", "x + 1"),
        ("shift=0", "shift=1"),
        ("* 1,", "* 2,"),
        ("* 1,", "+ 1,"),
        ("return 1", "return 2"),
        ("_size = 1", "_size = 2"),
    ],
)
def test_a_changed_function_is_not_served_old_results(tmp_path, old, new):
    first = from_source(SOURCE, tmp_path)
    assert from_source("\n\n" + SOURCE, tmp_path)["when"] == first["when"]
    assert (first["y"], from_source(SOURCE.replace(old, new), tmp_path)["y"]) == (1, 2)


def test_an_edit_to_a_module_that_the_function_imports_is_noticed(tmp_path, monkeypatch):
    def function(a):
        import my_calibration

        return a * my_calibration.RATE

    monkeypatch.syspath_prepend(tmp_path)
    for rate in (2, 30):
        (tmp_path / "my_calibration.py").write_text(f"RATE = {rate}")
        importlib.invalidate_caches()
        assert run(function, {"a": [1]}, cache=tmp_path / "cache")["value"][0] == rate
        del sys.modules["my_calibration"]


def test_functions_that_share_their_text_do_not_share_results(tmp_path):
    def times(factor):
        return lambda a: a * factor

    class Scaler:
        def __init__(self, factor):
            self.factor = factor

        def scale(self, a):
            return a * self.factor

    def product(factor, a):
        return a * factor

    functions = [times(1), times(2), partial(product, 3), partial(product, 4)]
    functions += [partial(product, factor=5), partial(product, factor=6)]
    functions += [Scaler(7).scale, Scaler(8).scale, lambda a: 10 - a, lambda a: 10 * a]
    values = [run(f, {"a": [1]}, cache=tmp_path)["value"][0] for f in functions]
    assert values == list(range(1, 11))


def test_a_function_with_no_text_is_cached_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="may miss an edit to <lambda>"):
        tables = [run(eval(f"lambda a: a * {k}"), {"a": [1]}, cache=tmp_path) for k in (2, 3, 2)]
    assert [table["value"][0] for table in tables] == [2, 3, 2]
    assert len(list(tmp_path.iterdir())) == 2


def test_refresh_forgets_every_point_of_that_function_and_no_other(tmp_path):
    file = tmp_path / "rate.txt"

    def read(a):
        return a * int(file.read_text())

    def values(function, points, **options):
        return list(run(function, {"a": points}, cache=tmp_path / "cache", **options)["value"])

    file.write_text("1")
    assert values(read, [1, 2]) == values(partial(read), [1, 2]) == [1, 2]
    file.write_text("10")
    assert values(read, [1]) == [1]
    assert values(read, [1], refresh=True) == [10]
    assert values(read, [1, 2]) == [10, 20]
    assert values(partial(read), [1, 2]) == [1, 2]
    with pytest.warns(InputWarning, match="refresh has no effect without cache"):
        run(read, {"a": [1]}, refresh=True)


def test_a_new_library_or_a_damaged_file_is_recomputed(tmp_path, monkeypatch):
    times = [from_source(SOURCE, tmp_path)["when"]]
    for damage in (b"", b"cno_such_module\nname\n.", pickle.dumps([{"when": 0}])):
        next((tmp_path / "cache").iterdir()).write_bytes(damage)
        times.append(from_source(SOURCE, tmp_path)["when"])
    monkeypatch.setattr(durable_goods.sweep, "library_fingerprint", lambda: "next release")
    assert times[0] < times[1] < times[2] < times[3] < from_source(SOURCE, tmp_path)["when"]


@pytest.mark.parametrize("outcome", [KeyboardInterrupt, SystemError, None])
def test_ctrl_c_is_no_result_whatever_the_function_makes_of_it(tmp_path, outcome):
    def function(a):
        try:
            if a == 2:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            if outcome:
                raise outcome from None
        return a

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(function, {"a": [1, 2, 3]}, cache=tmp_path)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.slow
def test_ctrl_c_stops_a_sweep_of_the_users_own_compiled_function():
    warm_up = """
        import numba, numpy as np
        from durable_goods.sweep import sweep
        @numba.njit(nogil=True)
        def kernel(a):
            total = 0.0
            for i in range(10**7):
                total += np.sin(i * a)
            return np.full(2, total), np.ones(2)
        kernel(1)
    """
    assert_stops_at_ctrl_c(warm_up, "sweep(kernel, {'a': range(300)}, workers=1)", after=0.5)


PARALLEL = """
import os, signal, time
from durable_goods.sweep import sweep

def wait(a):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(60)

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    sweep(wait, {"a": range(6)}, workers=2, progress=False)
except KeyboardInterrupt:
    print("interrupted", flush=True)
    input()
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize("send", ["kill", "killpg"])  # a terminal signals the workers too
def test_ctrl_c_stops_a_parallel_sweep_and_its_workers(send):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PARALLEL], process_group=0, **pipes) as program:
        workers = [int(program.stdout.readline()) for _ in range(2)]
        pressed = time.monotonic()
        getattr(os, send)(program.pid, signal.SIGINT)
        while (line := program.stdout.readline()).strip().isdigit():
            workers.append(int(line))
        delay, alive = time.monotonic() - pressed, list(filter(psutil.pid_exists, workers))
        program.communicate("\n")
    assert (line, alive) == ("interrupted\n", []) and delay < LIMIT_SECONDS


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"a": 0.5}, "list of values"),
        ({"a": "abc"}, "list of values"),
        ({"a": []}, "no points"),
        ([1, 2], "dict of lists"),
        ({"error": [1]}, "kept for the results"),
        ({"a": range(10**6), "b": range(10**6)}, "GB of memory"),
    ],
)
def test_a_bad_grid_is_refused(grid, message):
    with pytest.raises(ValueError, match=message):
        run(print, grid)


def test_a_function_that_cannot_be_watched_is_not_cached(tmp_path):
    stream = (n for n in range(3))
    with pytest.raises(ValueError, match="cache cannot be used"):
        run(lambda a: next(stream), {"a": [1]}, cache=tmp_path)
