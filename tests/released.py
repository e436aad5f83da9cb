"""The names, arguments and flags that readers' programs may rely on.

``released.json`` lists them as of the last release, and ``test_released.py`` holds the library to
that list. At a release, add the new ones with ``python -m tests.released``.
"""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

RECORD = Path(__file__).with_suffix(".json")
PACKAGES = ["buffer_stock", "adjustment_cost", "ss_aggregation", "life_cycle", "relaxation"]
PACKAGES += ["sequence_space", "empirics", "data", "numerics", "replication"]
MODULES = ["chapters", "checks", "cli", "diagrams", "errors", "plotting", "prose", "sweep"]
IMPORTED_BY_CHAPTERS = [
    "numerics.roots",
    "replication.adda_boucekkine.claims",
    "replication.adda_boucekkine.tables",
    "replication.caballero.samples",
    "replication.luengo_prado_farr.with_cost",
    "replication.simulated",
]


def public_names(module):
    """Its ``__all__``, or else the functions, classes and constants that it defines."""
    if hasattr(module, "__all__"):
        return list(module.__all__)
    return [
        name
        for name, value in vars(module).items()
        if not name.startswith("_")
        and (name.isupper() or getattr(value, "__module__", None) == module.__name__)
    ]


def arguments(function):
    """Each argument's name, kind and default. A required one has the default None."""
    try:
        parameters = inspect.signature(getattr(function, "py_func", function)).parameters
    except ValueError:  # an exception class has no signature of its own
        return []
    return [
        [name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for name, each in parameters.items()
        if not name.startswith("_")  # a result's private fields, which no reader can rely on
    ]


def members(kind):
    """A class's public methods, with their arguments, and its public attributes."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    own = [base for base in kind.__mro__ if base.__module__.startswith("durable_goods")]
    names = {field.name for field in fields} | {name for base in own for name in vars(base)}
    return {
        name: arguments(member) if callable(member := getattr(kind, name, None)) else None
        for name in sorted(names)
        if not name.startswith("_") or name == "__call__"
    }


def describe(value):
    if not callable(value):
        return {}
    found = {"homes": [f"{value.__module__}.{value.__name__}"], "arguments": arguments(value)}
    return found | {"members": members(value)} if inspect.isclass(value) else found


def interface():
    found = {}
    for suffix in ["", *(f".{name}" for name in PACKAGES + MODULES + IMPORTED_BY_CHAPTERS)]:
        module = importlib.import_module(f"durable_goods{suffix}")
        for name in public_names(module):
            found[f"{module.__name__}.{name}"] = describe(getattr(module, name))
    return found


if __name__ == "__main__":
    earlier, now = json.loads(RECORD.read_text("utf-8")), interface()
    for name, entry in earlier.items():
        if "homes" in entry:  # a name that has moved stays importable from every earlier home
            now[name]["homes"] = sorted({*entry["homes"], *now[name]["homes"]})
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted((earlier | now).items())]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
