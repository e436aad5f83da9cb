"""A stand-in for a full disk."""

import contextlib

import pytest


@contextlib.contextmanager
def room_for(size):
    """Make the system refuse to write any file past ``size`` bytes."""
    resource = pytest.importorskip("resource", reason="Windows cannot limit a file's size")
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
