"""Digests that are the same in a new process, to name a sweep's saved points and draw its seeds."""

import copy
import dataclasses
import functools
import inspect
import re
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib
import numpy as np

from durable_goods._compile_cache import IMPORTED_SOURCE
from durable_goods.errors import InputWarning, warn

_PARTS = {
    functools.partial: ["func", "args", "keywords"],
    MethodType: ["__func__", "__self__"],
    property: ["fget"],
    functools.cached_property: ["func"],
    CodeType: ["co_names", "co_consts"],  # as loaded, in case the file has been edited since
}


def fingerprint(value: object) -> str:
    """Data count by their values, the user's code by its text, and installed code by its name."""
    return joblib.hash(_describe(value, []))


@functools.cache
def library_fingerprint() -> str:
    """A digest of this library's files and the versions of what it computes with."""
    files = [p for p in sorted(Path(__file__).parent.rglob("*")) if "__pycache__" not in p.parts]
    versions = [version(package) for package in ("numpy", "scipy", "numba", "pandas")]
    contents = [path.read_bytes() for path in files if path.is_file()]
    # After an edit, a running process still computes with the source that it imported.
    return joblib.hash([versions, IMPORTED_SOURCE, contents])


def _describe(value: Any, seen: list[object]) -> object:
    if isinstance(value, (tuple, list)):
        return [type(value).__name__, *(_describe(item, seen) for item in value)]
    if isinstance(value, dict):
        return [(_describe(key, seen), _describe(item, seen)) for key, item in value.items()]
    if isinstance(value, (set, frozenset)):
        return sorted(map(fingerprint, value))
    if isinstance(value, (ModuleType, FunctionType, type)):
        if value in seen:
            return seen.index(value)
        seen.append(value)
        return _describe(_definition(value), seen)
    # numba's and functools' decorators keep the function in __wrapped__.
    if parts := ["__wrapped__"] if hasattr(value, "__wrapped__") else _PARTS.get(type(value)):
        return _describe([getattr(value, part) for part in parts], seen)
    if hasattr(type(value), "_made_from"):  # one of the library's objects that hold users' code
        return _describe((type(value), value._made_from()), seen)
    if hasattr(value, "__dict__") and _is_own(type(value).__module__):
        return _describe((type(value), _as_constructed(value)), seen)
    return joblib.hash(value.item() if isinstance(value, np.generic) else _unused(value, {}))


def _as_constructed(value: object) -> dict[str, Any]:
    """An object's attributes, without the cached properties that have been filled in since."""
    attributes = dict(vars(value))
    for name in reversed(vars(value)):  # the newest first
        if not isinstance(getattr(type(value), name, None), functools.cached_property):
            break
        del attributes[name]
    return attributes


def _unused(value: Any, copies: dict[int, Any]) -> Any:
    """One of the library's objects as it was before it, or any part of it, was used."""
    ours = type(value).__module__.partition(".")[0] == __package__
    if not (ours and hasattr(value, "__dict__")):
        return value
    if id(value) not in copies:  # a part that appears twice must stay one object
        attributes = _as_constructed(value)
        # An option that a later release adds must not change the seeds of those who leave it out.
        for field in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
            if field.kw_only and field.default is None and attributes.get(field.name) is None:
                attributes.pop(field.name, None)
        copies[id(value)] = twin = copy.copy(value)
        if twin is not value:
            vars(twin).clear()
            vars(twin).update({name: _unused(part, copies) for name, part in attributes.items()})
    return copies[id(value)]


def _definition(value: Any) -> object:
    module = value.__name__ if isinstance(value, ModuleType) else value.__module__
    closure = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
    if not _is_own(module):
        return module, getattr(value, "__qualname__", ""), closure
    if not isinstance(value, FunctionType):
        data = [name for name in vars(value) if not name.startswith(("__", "_abc_"))]
        members = {k: v for k, v in vars(value).items() if k in data or inspect.isfunction(v)}
        return getattr(value, "__bases__", ()), members
    code = value.__code__
    try:
        text = inspect.getsource(code)
    except OSError:
        text = ""
        if not code.co_name.startswith("__"):  # those that a dataclass writes for itself
            warn(f"cache may miss an edit to {code.co_name}, which is in no file", InputWarning)
    names = _names(code) & set(re.findall(r"(?<![.\w])\w+", text)) if text else _names(code)
    named = {name: value.__globals__[name] for name in sorted(names & value.__globals__.keys())}
    imported = map(find_spec, sorted(names - named.keys()))  # the rest are modules or built in
    files = [Path(str(each.origin)).read_bytes() for each in imported if each and each.has_location]
    columns = [place[2:] for place in code.co_positions()]  # two lambdas may share their line
    return text, columns, code, files, value.__defaults__, value.__kwdefaults__, closure, named


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if inspect.iscode(c)))


def _is_own(module: str | None) -> bool:
    package = str(module).partition(".")[0]
    path = getattr(sys.modules.get(str(module)), "__file__", "")
    installed = package in (__package__, *sys.stdlib_module_names)
    return module == "__main__" or not (installed or re.search("(site|dist)-packages", str(path)))
