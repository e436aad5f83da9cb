"""What a reader gets in place of each cell of a source notebook."""

import copy
from typing import Any

from tools import parameters
from tools.edition.markdown import Converter, sections
from tools.parameters import tags

Cell = dict[str, Any]
LEFT_OUT = {"remove-cell", "site-only"}
"""The tags of checks, and of text that makes sense only on the website."""
FOR_NOTEBOOKS = {"work", "check"}
"""The tags of the cells in which a reader answers an exercise. The website leaves them out."""
_END_OF_SOLUTION = "</details>"
_CHECKS_IMPORT = "from durable_goods.prose import quoted"


def markdown(source: str, identity: str) -> Cell:
    return {"cell_type": "markdown", "id": identity, "metadata": {}, "source": source}


def code(source: str, identity: str, folded_as: str = "") -> Cell:
    """A cell that has not run. ``folded_as`` is the line that shows while it is folded."""
    cell = markdown(source, identity) | {
        "cell_type": "code",
        "execution_count": None,
        "outputs": [],
    }
    if folded_as:  # Colab reads the title and cellView; JupyterLab and VS Code read the rest
        cell["source"] = f"# @title {folded_as}\n{source}"
        cell["metadata"] = {"cellView": "form", "jupyter": {"source_hidden": True}}
    return cell


def for_readers(sources: list[Cell], converter: Converter, drawn: bool) -> list[Cell]:
    """The cells without the checks, each figure followed by its caption.

    With ``drawn``, the sources have just been run, and their outputs are kept.
    """
    cells: list[Cell] = []
    for source in sources:
        text, identity = "".join(source["source"]), source["id"]
        if LEFT_OUT & set(tags(source)):
            continue
        if source["cell_type"] == "markdown":
            for place, section in enumerate(sections(text)):
                converter.cell = f"{identity}-{place}" if place else identity
                cells.append(markdown(converter.convert(section), converter.cell))
            continue
        converter.cell = identity
        if "hide-cell" in tags(source) and cells[-1]["source"].endswith(_END_OF_SOLUTION):
            # As text, a solution can neither print its answers nor overwrite the reader's names.
            opening = cells[-1]["source"].removesuffix(_END_OF_SOLUTION)
            cells[-1]["source"] = f"{opening}```python\n{text}\n```\n\n{_END_OF_SOLUTION}"
            continue
        lines = [line for line in text.split("\n") if line != _CHECKS_IMPORT]
        cell = code("\n".join(lines), identity, _folded_as(source))
        if kept := [tag for tag in tags(source) if tag in ("parameters", *FOR_NOTEBOOKS)]:
            cell["metadata"]["tags"] = kept
        options = source["metadata"].get("mystnb", {})
        if drawn:
            alt = options.get("image", {}).get("alt")
            cell["outputs"] = [_output(each, alt) for each in source["outputs"]]
        cells.append(cell)
        if ranges := parameters.read({"cells": [source]}):
            title = "Check that the parameters are in range"
            cells.append(code(parameters.check_of(ranges), f"{identity}-check", title))
        if figure := options.get("figure"):
            name = converter.number("figure", "Fig. {}", figure.get("name"))
            caption = f"**{name}.** {converter.convert(figure['caption'])}"
            cells.append(markdown(caption, f"{identity}-caption"))
    return cells


def _folded_as(source: Cell) -> str:
    if "check" in tags(source):
        return "Run this cell to check your answer"
    if not {"hide-cell", "hide-input"} & set(tags(source)):
        return ""
    if "plotting.slider(" in "".join(source["source"]):
        return "Run this cell to move the slider"
    return "Unfold to see the code"


def _output(output: dict[str, Any], alt: str | None) -> dict[str, Any]:
    output = copy.deepcopy(output)
    if "execution_count" in output:
        output["execution_count"] = None
    if "image/png" in output.get("data", {}):
        # Viewers disable a stored slider's script, so show its picture until the cell is run.
        output["data"].pop("text/html", None)
        if alt:
            output["metadata"].setdefault("image/png", {})["alt"] = alt
    return output
