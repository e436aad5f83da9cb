"""Where a standard figure is drawn: on new axes, or on the caller's, over what is there."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from durable_goods import plotting

_TITLE_PLACES = ("left", "center", "right")
_MOST_ENTRIES_INSIDE = 4


class BookFigure(Figure):
    """matplotlib reads its choice of fonts when a figure is saved, long after it was styled."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with plt.rc_context(plotting._TRUE_TYPE):
            super().savefig(*arguments, **options)


class _Discarded(Figure):
    """Takes the panels for which the caller has no axes, and whatever is not drawn on axes."""

    def legend(self, *arguments: Any, **options: Any) -> Any:
        return None


class Canvas:
    """Lends axes to a drawing function, and then sets its marks apart from earlier ones."""

    def __init__(self, ax: object, label: str | None) -> None:
        self.given = None if ax is None else _listed(ax)
        self.label = label
        self.before: list[tuple[Axes, set[Artist], dict[Any, str]]] = []

    def subplots(self, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
        squeeze = options.pop("squeeze", True)
        if self.given is None:
            figure, grid = plt.subplots(
                rows, columns, squeeze=False, FigureClass=BookFigure, **options
            )
            used = list(grid.flat)
        else:
            figure = _Discarded()
            grid = figure.subplots(rows, columns, squeeze=False)
            used = self.given[: grid.size]
            grid.flat[: len(used)] = used
        self.figure: Any = used[0].figure.figure  # the whole figure, even from a subfigure
        self.before = [(ax, set(ax.get_children()), _titles(ax)) for ax in used]
        if not squeeze:
            return figure, grid
        return figure, grid.item() if grid.size == 1 else grid.squeeze()

    def finish(self) -> Figure:
        if self.given is None and self.label is None:
            for ax, _, _ in self.before:
                _layers(ax).append(_titles(ax))
                vars(ax)["_standard_lines"] = _series(list(ax.lines))
            self.figure._standard_legends = list(self.figure.legends)
            return self.figure
        # A legend for the whole figure would describe one layer only.
        ours = self.figure.legends if self.given is None else []
        for legend in [*ours, *vars(self.figure).pop("_standard_legends", [])]:
            legend.remove()
        for ax, old, titles in self.before:
            self._set_apart(ax, [mark for mark in ax.get_children() if mark not in old])
            _keep_true_titles(ax, titles)
            entries = len(ax.get_legend_handles_labels()[0])
            if entries > _MOST_ENTRIES_INSIDE:
                wide = ax.get_position().width > 0.6
                ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=1 + wide)
            elif entries:
                ax.legend()
        return self.figure

    def _set_apart(self, ax: Axes, marks: list[Artist]) -> None:
        """A series keeps its colour from layer to layer, and a layer has its own dashes."""
        layer = len(_layers(ax))
        for line in vars(ax).pop("_standard_lines", []):
            line.set_linestyle(plotting.DASHES[0])
        lines = _series(marks)
        for place, line in enumerate(lines):
            line.set_color(plotting.COLORS[(layer if len(lines) == 1 else place) % 6])
            line.set_linestyle(plotting.DASHES[layer % 6])  # type: ignore[arg-type]
        for patch in set(ax.patches) & set(marks):
            patch.set(color=plotting.COLORS[layer % 6], alpha=0.4, linewidth=0)
        if self.label is None:
            return
        for mark in marks:
            name = str(mark.get_label())
            if isinstance(mark, Line2D | PathCollection) and not name.startswith("_"):
                mark.set_label(f"{self.label}: {name}")
            elif lines == [mark]:
                mark.set_label(self.label)


def _listed(ax: object) -> list[Axes]:
    found = list(np.ravel(np.array(ax.axes if isinstance(ax, Figure) else ax, dtype=object)))
    if not found or not all(isinstance(each, Axes) for each in found):
        raise ValueError(f"ax must be matplotlib axes, or a figure that has some, not {ax!r:.80}")
    return found


def _series(marks: list[Artist]) -> list[Line2D]:
    """The lines that show data. Benchmarks are grey."""
    return [m for m in marks if isinstance(m, Line2D) and m.get_color() != plotting.GREY]


def _layers(ax: Axes) -> list[dict[Any, str]]:
    """The titles that each earlier call of ``plot`` left on these axes."""
    return vars(ax).setdefault("_standard_layers", [])


def _titles(ax: Axes) -> dict[Any, str]:
    return {place: ax.get_title(place) for place in _TITLE_PLACES}  # type: ignore[arg-type]


def _keep_true_titles(ax: Axes, earlier: dict[Any, str]) -> None:
    """The caller's title stays. Ours stays only while it is true of every layer."""
    layers, drawn = _layers(ax), _titles(ax)
    if any(earlier.values()) and earlier not in layers:
        layers.append({})
        drawn = earlier
    else:
        layers.append(drawn)
        if any(each != drawn for each in layers):
            drawn = dict.fromkeys(drawn, "")
    for place, title in drawn.items():
        ax.set_title(title, loc=place)
