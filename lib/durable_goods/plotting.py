"""The book's figure style, and sliders that work without a kernel."""

import base64
import html
import importlib
import importlib.util
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.pyplot as plt
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From the Okabe-Ito palette for colour-blind readers. Dashes carry the same distinction in grey.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = COLORS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#666666"
DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 3)))
WIDTH = 7.4
"""The width of the text column, in inches. A wider figure is shrunk, and its labels with it."""

# Journals refuse the Type 3 fonts that matplotlib embeds by default.
_TRUE_TYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
_STYLE: dict[Any, Any] = {
    **_TRUE_TYPE,
    "axes.prop_cycle": cycler(color=COLORS, linestyle=DASHES),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    # An opaque background keeps black labels readable on the site's dark theme.
    "axes.facecolor": "white",
    "figure.facecolor": "white",
    "savefig.facecolor": "white",
    "figure.constrained_layout.use": True,
    "figure.dpi": 130,
    "figure.figsize": (WIDTH, 3.5),
    "font.size": 10,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.6,
    "image.cmap": "cividis",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
}


def use_style() -> None:
    """Draw every later figure in the book's style."""
    plt.rcParams.update(_STYLE)


def plot(result: object, *, ax: Any = None, label: str | None = None) -> Figure:
    """The standard figure of a solved model or a simulation, in the book's style.

    To overlay two calibrations, hand the first figure to the second call::

        figure = plotting.plot(low, label="10% down")
        plotting.plot(high, ax=figure, label="30% down")

    Args:
        result: What a model's ``solve`` or ``simulate`` returned, or another of its results.
        ax: Where to draw: one matplotlib ``Axes``, several, or a figure that has some. With
            fewer axes than the standard figure has panels, only its first panels are drawn.
        label: A name for this result in the legend.
    """
    from durable_goods._figures.canvas import Canvas

    home = type(result).__module__.split(".")
    package = home[1] if home[0] == "durable_goods" else _home_of_table(result)
    module = f"durable_goods._figures.{package}"
    figures = importlib.import_module(module).FIGURES if importlib.util.find_spec(module) else {}
    for kind, draw in figures.items():
        if isinstance(result, kind):
            with plt.rc_context(_STYLE):
                canvas = Canvas(ax, label)
                draw(result, canvas.subplots)
                return canvas.finish()
    raise ValueError(f"result must come from a model's solve or simulate, not {result!r:.80}")


def _home_of_table(table: object) -> str:
    """Lives and paths are plain DataFrames, so their labels must tell whose they are."""
    columns = set(getattr(table, "columns", ()))
    if "net_worth" in columns:
        return "life_cycle"
    by_quarter = getattr(getattr(table, "index", None), "name", None) == "quarter"
    return "sequence_space" if by_quarter and "expenditure" not in columns else "relaxation"


def reference_line(ax: Axes, *, x: float | None = None, y: float | None = None) -> None:
    """A thin grey line at a benchmark value, behind the data."""
    if x is not None:
        ax.axvline(x, color=GREY, linewidth=0.8, linestyle="-", zorder=1)
    if y is not None:
        ax.axhline(y, color=GREY, linewidth=0.8, linestyle="-", zorder=1)


def label_source(figure: Figure, text: str) -> None:
    """Say on the figure itself where its data come from, so that a copy cannot mislead."""
    figure.suptitle(text, x=0.995, ha="right", fontsize=9, style="italic", color="#444444")


@dataclass(frozen=True, repr=False)
class Slider:
    """Frames drawn in advance and a control that shows one. A notebook displays it."""

    html: str
    png: bytes

    def __repr__(self) -> str:
        return "<slider>"

    def _repr_html_(self) -> str:
        return self.html

    def _repr_png_(self) -> bytes:
        return self.png


_ON_INPUT = (
    "const box = this.closest('.dg-slider'), frames = box.querySelectorAll('img');"
    "frames.forEach((f, i) => f.style.display = i == this.value ? 'block' : 'none');"
    "const text = frames[this.value].dataset.label;"
    "box.querySelector('output').textContent = text; this.setAttribute('aria-valuetext', text);"
)


def slider(
    draw: Callable[[Any], Figure],
    values: Sequence[Any],
    label: str,
    alt: str,
    *,
    start: int = 0,
    value_format: str = "{:g}",
) -> Slider:
    """A figure with a slider that needs no kernel and no network.

    Args:
        draw: Returns the figure for one value. Fix its axis limits, so that only the data move.
        values: The slider's positions.
        label: The name of what varies.
        alt: A description of the figure, for readers who cannot see it.
        start: The position shown first, and in print.
        value_format: How to write a value.
    """
    if not 0 <= start < len(values):
        raise ValueError(f"start must be a position among the {len(values)} values, not {start}")
    texts = [html.escape(value_format.format(value)) for value in values]
    label, alt = html.escape(label), html.escape(alt)
    frames, png = [], b""
    for position, (value, text) in enumerate(zip(values, texts, strict=True)):
        figure = draw(value)
        source = base64.b64encode(_saved(figure, "svg")).decode()
        if position == start:
            png = _saved(figure, "png")
        plt.close(figure)
        display = "block" if position == start else "none"
        frames.append(
            f'<img src="data:image/svg+xml;base64,{source}" alt="{alt} {label}: {text}." '
            f'data-label="{text}" style="width:100%;display:{display}">'
        )
    control = (
        f'<label style="display:flex;flex-wrap:wrap;gap:.8em;align-items:center;margin:.5em 0">'
        f'{label} <input type="range" min="0" max="{len(values) - 1}" value="{start}" '
        f'autocomplete="off" aria-label="{label}" aria-valuetext="{texts[start]}" style="flex:1" '
        f'oninput="{html.escape(_ON_INPUT)}"><output style="min-width:4em">{texts[start]}</output>'
        "</label>"
    )
    return Slider(f'<div class="dg-slider">{control}{"".join(frames)}</div>', png)


def _saved(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    with plt.rc_context({"svg.fonttype": "none"}):  # text as text keeps each frame small
        figure.savefig(buffer, format=file_format)
    return buffer.getvalue()
