"""Build and test the book. Needs only Python 3.11 or later: it sets up .venv by itself.

    python tasks.py book               the website, in _build/html
    python tasks.py test [--quick]     ruff, mypy, nbval, the website and pytest; or the quick part
    python tasks.py test --exhaustive  the long tests that the above leaves out
    python tasks.py lab [--sources]    open your copy of the chapters, or book/, in JupyterLab
    python tasks.py assign --help      make the problem sets, their solutions and autograders
    python tasks.py grade --help       grade a folder of submissions
    python tasks.py refresh [PAGE...]  rerun notebooks and store their outputs
    python tasks.py preview PAGE...    a website of just those pages, in _build/preview
    python tasks.py budget [PAGE...]   each chapter's time and memory on one core, compiled afresh
    python tasks.py explore [PAGE...]  run chapters at the corners of their parameters, and inside
    python tasks.py colab [PAGE...]    run the reader's edition on Colab's package versions
    python tasks.py bench [MODEL...]   speed against other toolkits, scaling and compile times
    python tasks.py stress [MODEL...]  500 random calibrations of each model, each checked
    python tasks.py pin [PAPER...]     record our value for each explained gap in the scorecard
    python tasks.py pdf                the printable book, in _build/latex (needs XeLaTeX)
    python tasks.py setup              only create or update .venv

With --no-venv before the task, it uses the Python that runs it, as in a conda environment.
"""

import contextlib
import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PINS = [ROOT / "requirements.txt", ROOT / "pyproject.toml"]
TOOLS = {
    "book": ["tools.build", "html"],
    "pdf": ["tools.build", "pdf"],
    "preview": ["tools.build", "preview"],
    "refresh": ["tools.refresh"],
    "budget": ["tools.budget"],
    "explore": ["tools.explore"],
    "test": ["tools.check"],
    "bench": ["tests.benchmarks.run"],
    "stress": ["tests.soundness.run"],
    "assign": ["tools.coursework.assign"],
    "grade": ["tools.coursework.grade"],
    "pin": ["tools.pin"],
    "colab": ["tools.colab"],
    "lab": ["tools.lab"],
}


def run(*command: object, env: dict[str, str] | None = None, cwd: Path = ROOT) -> None:
    with subprocess.Popen([str(word) for word in command], cwd=cwd, env=env) as child:
        while child.returncode is None:
            # Ctrl-C reaches the child too, which may want to ask a question or to tidy up.
            with contextlib.suppress(KeyboardInterrupt):
                child.wait()
    if child.returncode:
        sys.exit(child.returncode)


def fingerprint(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(files):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def set_up_venv() -> Path:
    """Install the pinned packages, unless they are there already. Return the venv's Python."""
    python = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp, wanted = VENV / "installed-pins.txt", f"{fingerprint(PINS)} {ROOT}"
    if python.exists() and stamp.exists() and stamp.read_text("utf-8") == wanted:
        return python
    print("Installing the pinned packages in .venv. This takes a few minutes, once.", flush=True)
    if not python.exists():
        run(sys.executable, "-m", "venv", VENV)
    # Earlier pins had this extension, which would redraw the edition's plain Markdown as MyST.
    shutil.rmtree(VENV / "share/jupyter/labextensions/jupyterlab-myst", ignore_errors=True)
    packages = ["-r", "requirements.txt", "-e", "."]
    if shutil.which("uv"):
        run("uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", python, *packages)
    else:
        run(python, "-m", "ensurepip")
        run(python, "-m", "pip", "install", "--quiet", *packages)
    stamp.write_text(wanted, "utf-8")
    return python


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before anything is installed)
        sys.exit(f"The book needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    own_python = arguments[:1] == ["--no-venv"]
    task, *rest = arguments[own_python:] or ["--help"]
    if task not in (*TOOLS, "setup"):
        print(__doc__)
        sys.exit(0 if task in ("-h", "--help") else f"There is no task called {task!r}.")
    python = Path(sys.executable) if own_python else set_up_venv()
    if task == "setup":
        return
    env = os.environ | {
        "PATH": f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}",
        "JUPYTER_PREFER_ENV_PATH": "1",  # else a user's own kernel named python3 runs the book
        "PYTHONUTF8": "1",
        "OPENBLAS_NUM_THREADS": "1",  # our matrices are small, and idle threads hog the cores
        "DURABLE_GOODS_EXHIBIT_CACHE": str(ROOT / "_build" / "cache" / "exhibits"),
    }
    # The first import prints a notice about fonts, which would fail a page or an nbval check.
    run(python, "-c", "import matplotlib.font_manager", env=env)
    if task in ("assign", "grade"):  # their arguments are the caller's own folders
        run(python, "-m", *TOOLS[task], *rest, env=env | {"PYTHONPATH": str(ROOT)}, cwd=Path.cwd())
    else:
        run(python, "-m", *TOOLS[task], *rest, env=env)


if __name__ == "__main__":
    main(sys.argv[1:])
