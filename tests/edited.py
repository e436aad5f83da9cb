"""Run a program on a copy of the library in which one line has been changed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import durable_goods


def run_edited(folder, file, edits, program):
    """What ``program`` leaves in ``result``, as JSON. Nothing is compiled, so keep it small."""
    copy, skipped = folder / "durable_goods", shutil.ignore_patterns("*.nb[ic]", "bundled")
    shutil.copytree(Path(durable_goods.__file__).parent, copy, ignore=skipped)
    source = (copy / file).read_text("utf-8")
    for old, new in edits.items():
        assert source.count(old) == 1
        source = source.replace(old, new)
    (copy / file).write_text(source, "utf-8")
    path = os.pathsep.join([str(folder), str(Path(__file__).parents[1])])
    run = subprocess.run(
        [sys.executable, "-c", f"{program}\nimport json; print(json.dumps(result))"],
        env=os.environ | {"PYTHONPATH": path, "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)
