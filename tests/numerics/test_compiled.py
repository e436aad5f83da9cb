"""Kernels survive Ctrl-C and a damaged cache."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import durable_goods
from durable_goods.numerics import compiled, geometric_grid, roots
from tests.interrupting import assert_stops_at_ctrl_c

MODULE = """
import numpy as np
from durable_goods.numerics.compiled import kernel
from durable_goods.numerics.roots import Search, start_search

@kernel
def inner(n):
    total = 0.0
    for i in range(n):
        total += np.sin(i)
    return np.full(2, total)

@kernel
def outer(n):
    return inner(n), inner(1)

@kernel
def named(n) -> Search:
    return start_search(inner(n)[0], 0.0, 1.0)
"""


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again(tmp_path):
    def run():
        command = [sys.executable, "-c", "import sums; print(round(sums.outer(3)[0][0], 4))"]
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip()

    (tmp_path / "sums.py").write_text(MODULE)
    assert run() == "1.7508"
    for pattern, kept in (("*.nbi", 0), ("*.nbc", 200)):
        files = list((tmp_path / "cache").rglob(pattern))
        assert len(files) >= 2
        for path in files:
            path.write_bytes(path.read_bytes()[:kept])
        assert run() == "1.7508"


@pytest.mark.slow
def test_a_full_disk_costs_only_the_cache(tmp_path):
    pytest.importorskip("resource", reason="Windows has no quota that a process can set")
    (tmp_path / "sums.py").write_text(MODULE)
    program = (
        "import resource, sums; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "
        "print(round(sums.outer(3)[0][0], 4))"
    )
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=env)
    assert printed.strip() == b"1.7508" and not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize("body", ["np.zeros(x.size)[0]", "(2 * x)[0]", "x.copy()[0]"])
def test_a_new_array_in_a_kernel_that_takes_no_memory_is_explained(body):
    function = compiled.in_place(eval(f"lambda x: {body}", {"np": np}))
    with pytest.raises(TypeError, match="marked @in_place .* makes a new array"):
        function(np.ones(2))


def test_a_cache_that_cannot_be_cleared_is_named(tmp_path):
    (tmp_path / "stuck.nbi").mkdir()
    with pytest.raises(OSError, match=f"{tmp_path.name} is damaged"):
        compiled._clear_cache(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["outer", "named"])
def test_ctrl_c_during_a_kernel_that_returns_objects_is_a_keyboard_interrupt(tmp_path, name):
    (tmp_path / "sums.py").write_text(MODULE)
    warm_up = f"import sys; sys.path.append({str(tmp_path)!r}); import sums; sums.{name}(1)"
    assert_stops_at_ctrl_c(warm_up, f"[sums.{name}(10**7) for _ in range(1000)]", after=0.3)


def test_a_readers_own_compiled_code_can_call_the_public_kernels():
    @numba.njit
    def mine():
        return geometric_grid(7.0, 1.0, 4)[2] + roots.start_search(9.0, 0.0, 1.0).x

    assert mine() == pytest.approx(3.5)
    assert pickle.loads(pickle.dumps(roots.refine)) is roots.refine


def test_a_huge_grid_is_refused_before_it_is_made():
    with pytest.raises(ValueError, match="GB of memory"):
        geometric_grid(1.0, 1.0, 10**12)


def test_only_one_module_sets_numbas_options():
    library = Path(durable_goods.__file__).parent
    users = [path.name for path in library.rglob("*.py") if "njit" in path.read_text("utf-8")]
    assert users == ["compiled.py"]
