"""A chapter's `parameters` cell: the numbers that a reader is invited to change."""

import itertools
import random
import re
from typing import Any, NamedTuple

_NUMBER = r"-?\d[\d_]*(?:\.\d+)?"
_LINE = re.compile(rf"(\w+) = ({_NUMBER})  # try ({_NUMBER}) to ({_NUMBER})(?:, at most (\d+))?")

Point = dict[str, float]


class Parameter(NamedTuple):
    name: str
    value: float  # an int if the chapter writes one, and then only whole numbers are tried
    low: float
    high: float
    most: int | None = None  # a size beyond this would exhaust memory, and is refused
    meaning: str = ""  # the comment on the line above

    def at(self, share: float) -> float:
        """The value this share of the way along the range."""
        x = self.low + share * (self.high - self.low)
        return round(x) if isinstance(self.value, int) else float(f"{x:.4g}")


def tags(cell: Any) -> list[str]:
    return cell["metadata"].get("tags", [])


def read(notebook: Any) -> list[Parameter]:
    """The parameters of a notebook; none if it has no such cell."""
    found, meaning = [], ""
    for cell in notebook["cells"]:
        for line in "".join(cell["source"]).splitlines() if "parameters" in tags(cell) else []:
            if not line or line.startswith("# "):
                meaning = line.removeprefix("# ")
                continue
            if not (match := _LINE.fullmatch(line)):
                raise ValueError(f"{line!r} is not like 'risk_aversion = 2.0  # try 1 to 5'")
            name, value, low, high, most = match.groups()
            kind = float if "." in value else int
            limit = int(most) if most else None
            found.append(Parameter(name, kind(value), kind(low), kind(high), limit, meaning))
            meaning = ""
    return found


def check_of(parameters: list[Parameter]) -> str:
    """The code that tells a reader when one of them has left its range."""
    lines = [f"    {p.name}={(p.low, p.high, p.most)[: 2 + bool(p.most)]}," for p in parameters]
    opening = "from durable_goods.exercises import check_parameters\n\ncheck_parameters("
    return "\n".join([opening, "    globals(),", *lines, ")"])


def corners(parameters: list[Parameter]) -> list[Point]:
    shares = itertools.product((0, 1), repeat=len(parameters))
    return [{p.name: p.at(s) for p, s in zip(parameters, each, strict=True)} for each in shares]


def random_points(parameters: list[Parameter], count: int, seed: int) -> list[Point]:
    rng = random.Random(seed)
    return [{p.name: p.at(rng.random()) for p in parameters} for _ in range(count)]


def moved(parameters: list[Parameter]) -> Point:
    """Each parameter two thirds of the way from its value to the farther end of its range."""
    point = {}
    for p in parameters:
        share = (p.value - p.low) / (p.high - p.low)
        point[p.name] = p.at((share + 2 * (share < 0.5)) / 3)
    return point
