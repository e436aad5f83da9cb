"""The models of *Durable Goods*.

Each part of the book has a subpackage, imported when it is first used::

    from durable_goods import buffer_stock

    solution = buffer_stock.solve(buffer_stock.Model())
"""

import importlib
import importlib.util
from types import ModuleType

from durable_goods import _compile_cache  # noqa: F401 (it notes the source before any is loaded)
from durable_goods.errors import ConvergenceError, GridWarning, InputWarning

__all__ = ["ConvergenceError", "GridWarning", "InputWarning", "__version__"]
__version__ = "0.2.0"


def __getattr__(name: str) -> ModuleType:
    if name.isidentifier() and importlib.util.find_spec(f"{__name__}.{name}"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
