"""After an edit or an upgrade, no old compiled code runs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import durable_goods
from durable_goods import _compile_cache

CALLEE = """from durable_goods.numerics.compiled import inlined
@inlined
def after_tax(income):
    return {share} * income
"""
CALLER = """from durable_goods.budget import after_tax
from durable_goods.numerics.compiled import kernel
@kernel
def spend(income):
    return after_tax(income)
"""
SPEND = "from durable_goods.rule import spend; print(spend(1.0), len(spend.stats.cache_hits))"


class Installation:
    """A copy of the library, with a kernel that calls a function in another file."""

    def __init__(self, folder, **settings):
        self.package = folder / "durable_goods"
        self.env = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA")}
        self.env |= {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1", **settings}
        self.install(1.0)

    def install(self, share):
        """As pip does, replace every source file and leave the caches behind."""
        for path in self.package.rglob("*.py"):
            path.unlink()
        original = Path(durable_goods.__file__).parent
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(original, self.package, ignore=caches, dirs_exist_ok=True)
        (self.package / "rule.py").write_text(CALLER)
        self.edit(share)

    def edit(self, share):
        (self.package / "budget.py").write_text(CALLEE.format(share=share))

    def run(self, program=SPEND):
        command = [sys.executable, "-c", program]
        return subprocess.check_output(command, env=self.env, text=True).split()


@pytest.mark.slow
def test_an_edit_to_a_callee_reaches_its_caller_and_an_unedited_library_is_reused(tmp_path):
    library = Installation(tmp_path)
    assert library.run() == ["1.0", "0"]
    library.edit(0.8)
    assert library.run() == ["0.8", "0"]
    assert library.run() == ["0.8", "1"]


@pytest.mark.slow
def test_so_does_an_upgrade_even_with_a_cache_of_the_users_choosing(tmp_path):
    library = Installation(tmp_path / "site", NUMBA_CACHE_DIR=str(tmp_path / "chosen"))
    assert library.run() == ["1.0", "0"] and list((tmp_path / "chosen").rglob("*.nbc"))
    library.install(0.8)
    assert library.run() == ["0.8", "0"]


@pytest.mark.slow
def test_a_process_that_mixes_old_and_new_source_leaves_nothing_behind(tmp_path):
    library = Installation(tmp_path)
    edit = f"open({str(library.package / 'budget.py')!r}, 'w').write({CALLEE.format(share=0.8)!r})"
    assert library.run(f"import durable_goods.budget; {edit}; {SPEND}") == ["1.0", "0"]
    assert not list(tmp_path.rglob("*.nbc"))
    assert library.run() == ["0.8", "0"]


def test_only_our_own_oldest_folders_are_deleted(tmp_path):
    others = [tmp_path / "notes", tmp_path / "dg-my-work"]
    for path in others:
        path.mkdir()
        os.utime(path, (0, 0))
    for version in range(1, 8):
        os.utime(_compile_cache.versioned_folder(tmp_path, f"{version:07}"), (version, version))
    kept = {path.name for path in tmp_path.iterdir()} - {path.name for path in others}
    assert kept == {f"dg-{version:07}" for version in (4, 5, 6, 7)}
    assert all(path.exists() for path in others)
