"""Where compiled code is kept: in a folder named for the whole of the library's source.

numba looks only at a kernel's own file, yet its machine code holds a copy of all that it calls.
After an edit or an upgrade, it would run the old version of any callee in another file.
"""

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

_PACKAGE = Path(__file__).parent
_VERSIONS_KEPT = 4


def source_digest() -> str:
    """A digest of the library's Python files as they stand on disk."""
    digest = hashlib.sha256()
    for folder, subfolders, names in os.walk(_PACKAGE):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith((".", "__")))
        for name in sorted(names):
            # An editor's lock file may end in .py too, and may be a link to nowhere.
            if name.endswith(".py") and not name.startswith("."):
                with contextlib.suppress(OSError), open(os.path.join(folder, name), "rb") as file:
                    digest.update(name.encode() + file.read())
    return digest.hexdigest()[:12]


IMPORTED_SOURCE = source_digest()


@functools.cache
def folder() -> Path:
    """The first place that can be written to, or else one that lasts as long as this process."""
    for home in _homes():
        with contextlib.suppress(OSError):
            return versioned_folder(home, IMPORTED_SOURCE)
    return _removed_at_exit(Path(tempfile.mkdtemp(prefix="durable-goods-")))


def is_still_current() -> bool:
    """If the source has been edited since it was imported, this process may mix old and new."""
    if source_digest() == IMPORTED_SOURCE:
        return True
    _removed_at_exit(folder())
    return False


def versioned_folder(home: Path, version: str) -> Path:
    """Make a folder for one version's results, and delete those of versions long out of use."""
    path = home / f"dg-{version}"
    path.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=path).close()
    with contextlib.suppress(OSError):  # another process may be tidying too
        os.utime(path)
        versions = home.glob("dg-" + "[0-9a-f]" * len(version))
        for other in sorted(versions, key=os.path.getmtime)[:-_VERSIONS_KEPT]:
            shutil.rmtree(other, ignore_errors=True)
    return path


def _homes() -> list[Path]:
    variable, default = {
        "win32": ("LOCALAPPDATA", "~/AppData/Local"),
        "darwin": ("", "~/Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", "~/.cache"))
    users = Path(os.path.expanduser(os.environ.get(variable) or default), "durable-goods")
    # On Windows, a path inside an installed package soon passes the limit of 260 characters.
    usual = [users] if sys.platform == "win32" else [_PACKAGE / "__pycache__", users]
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return [Path(chosen).absolute(), *usual] if chosen else usual


@functools.cache
def _removed_at_exit(path: Path) -> Path:
    atexit.register(shutil.rmtree, path, ignore_errors=True)
    return path
