"""The figures behind ``plotting.plot``.

Each model's ``FIGURES`` maps a class to a function ``draw(result, subplots)``. It must get its
axes from ``subplots``, which is called like matplotlib's and may hand back the caller's own. Put
the panel that says most first.
"""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

Subplots = Callable[..., tuple[Figure, Any]]
