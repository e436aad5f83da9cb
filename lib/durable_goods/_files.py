"""Write a file whole or not at all, so that a full disk or Ctrl-C never leaves half of one.

The content goes to a draft beside the file, which takes the file's name only when it is complete.
"""

import contextlib
import errno
import itertools
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path


def write(path: Path, content: bytes | str) -> None:
    """Create or replace a file. Text is written as UTF-8, with its line endings as they are.

    A file that is replaced keeps its permissions, and a symbolic link still leads to it.
    """
    if path.exists() and not os.access(path, os.W_OK):  # a rename would not ask
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    _replace(path, content)


def write_new(path: Path, content: bytes | str) -> None:
    """Create a file, or raise ``FileExistsError`` if anything has its name."""
    with _errors_naming(path):
        if os.path.lexists(path):  # known without a draft, for which there may be no room
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST))
        with _draft(path, content) as draft:
            try:
                os.link(draft, path)  # unlike a rename, this fails if the name was taken meanwhile
            except OSError:
                # FAT and many network drives have no hard links. There, claim the name first.
                path.touch(exist_ok=False)
                with _removed_on_failure([path]):
                    draft.replace(path)


def write_all_new(files: Mapping[Path, bytes | str]) -> None:
    """Create all of these files, and the folders that they need, or leave none of them."""
    with _removed_on_failure([]) as made:
        for path, content in files.items():
            for folder in reversed(path.parents):
                if not folder.exists():
                    folder.mkdir()
                    made.append(folder)
            write_new(path, content)
            made.append(path)


def write_keeping_old(path: Path, content: bytes) -> Path | None:
    """Write a file. If it held something else, keep that under a numbered name, and return it."""
    if not path.is_file():
        write(path, content)
        return None
    if (old := path.read_bytes()) == content:
        return None
    names = (path.with_suffix(f".{number}{path.suffix}") for number in itertools.count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    write_new(backup, old)
    with contextlib.suppress(OSError):  # some drives keep no permissions or dates
        shutil.copystat(path, backup)
    try:
        _replace(path, content)
    except OSError:
        backup.unlink()
        raise
    return backup


def _replace(path: Path, content: bytes | str) -> None:
    with _errors_naming(path):
        if path.exists() and not path.is_file():  # a pipe or a device is written to, not replaced
            path.write_bytes(_encoded(content))
            return
        target = Path(os.path.realpath(path))
        with _draft(target, content) as draft:
            draft.replace(target)


@contextlib.contextmanager
def _draft(path: Path, content: bytes | str) -> Iterator[Path]:
    # Not tempfile, whose files only their owner may read.
    draft = path.parent / f".{secrets.token_hex(6)}.partial"
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):  # the file is new, or its drive has no permissions
                shutil.copymode(path, draft)
            file.write(_encoded(content))
            file.flush()
            os.fsync(file.fileno())  # a network drive may report a full disk only here
        yield draft
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def _removed_on_failure(made: list[Path]) -> Iterator[list[Path]]:
    try:
        yield made
    except BaseException:
        for path in reversed(made):
            with contextlib.suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        raise


@contextlib.contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    """A full disk names no file, and other errors would name the draft."""
    try:
        yield
    except OSError as error:
        reason = f"{error.strerror or error}, so this file was not written"
        raise OSError(error.errno, reason, str(path)) from None


def _encoded(content: bytes | str) -> bytes:
    return content.encode("utf-8") if isinstance(content, str) else content
