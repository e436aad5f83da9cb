"""Copy the book's notebooks out for a reader to run and edit."""

import atexit
import functools
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from durable_goods import _files
from durable_goods.errors import InputWarning, warn

_PACKAGE = Path(__file__).parent


def notebooks() -> dict[Path, Path]:
    """Each notebook's place in the reader's edition, and the file that holds it."""
    bundled = _PACKAGE / "_book"
    root = bundled if bundled.is_dir() else _edition_of_the_checkout()
    return {path.relative_to(root): path for path in sorted(root.rglob("*.ipynb"))}


@functools.cache
def _edition_of_the_checkout() -> Path:
    """A wheel holds the edition. An editable install writes it from the sources."""
    folder = tempfile.mkdtemp(prefix="durable-goods-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    command = [sys.executable, "-m", "tools.edition", folder]
    done = subprocess.run(command, cwd=_PACKAGE.parents[1], capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise FileNotFoundError(
            f"the notebooks could not be made ({cause}). "
            "If the disk is not full, reinstall durable-goods"
        )
    return Path(folder)


def copy_chapters(folder: str | Path) -> tuple[list[Path], list[Path]]:
    """Copy every notebook into ``folder``. Return the files written and those already there.

    A file that exists is never touched, whatever it holds. One that is not a whole notebook gives
    an :class:`~durable_goods.InputWarning`.
    """
    written, kept = [], []
    for place, source in notebooks().items():
        target = Path(folder).expanduser() / place
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            _files.write_new(target, source.read_bytes())
            written.append(target)
        except FileExistsError:
            kept.append(target)
            if fault := _fault(target):
                advice = "It was left as it is. For a fresh copy, move it away and copy again."
                warn(f"{target} {fault}. {advice}", InputWarning)
    return written, kept


def _fault(notebook: Path) -> str:
    """Why a notebook will not open, if it will not."""
    try:
        json.loads(notebook.read_bytes())
    except OSError as error:
        return f"cannot be read ({error.strerror})"
    except (ValueError, RecursionError):
        return "is damaged: it is not a whole notebook, and may have been cut short by a full disk"
    return ""
