"""Solve (I - Q) x = D. Q is tridiagonal but for two returning flows, which Woodbury's rule adds."""

from typing import NamedTuple

import numpy as np

from durable_goods.numerics.arrays import Floats, Ints
from durable_goods.numerics.compiled import inlined_in_place, kernel

_NEGLIGIBLE = 1e-200  # smaller numbers are set to zero, before they turn subnormal and slow


class System(NamedTuple):
    factors: Floats  # of the tridiagonal part, in which mass is lost at the edges
    returned: Floats  # where a unit of mass from each return point ends up
    kept: tuple[float, float]  # how much of each unit stays in the band
    crossed: tuple[float, float]  # and how much leaves by the far edge
    leaving: tuple[float, float]  # the rates from the first and last nodes to the edges


@inlined_in_place
def copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target[i] = source[i] if abs(source[i]) > _NEGLIGIBLE else 0.0


@inlined_in_place
def _substitute(factors: Floats, x: Floats) -> None:
    carried = x[0]
    for i in range(1, x.size):
        x[i] = carried = x[i] + factors[1, i - 1] * carried
    carried = 0.0
    for i in range(x.size - 1, -1, -1):
        x[i] = carried = x[i] * factors[0, i] + factors[2, i] * carried


@kernel
def factor(down: Floats, up: Floats, resets: Ints, stay: float) -> System:
    """Factor ``stay`` I - Q. Pivots come from sums alone, so very uneven cells do no harm."""
    factors, returned, leak = np.zeros((3, down.size)), np.zeros((2, down.size)), 1.0
    for i in range(down.size):
        excess = stay + down[i] * leak
        factors[0, i] = inverse = 1 / (excess + up[i])
        factors[1, i] = up[i] * inverse
        factors[2, i] = down[i + 1] * inverse if i + 1 < down.size else 0.0
        leak = excess * inverse
    for edge in range(2):
        returned[edge, resets[edge]] = 1.0
        _substitute(factors, returned[edge])
        copy(returned[edge], returned[edge])
    kept = returned[0].sum(), returned[1].sum()
    crossed = up[-1] * returned[0, -1], down[0] * returned[1, 0]
    return System(factors, returned, kept, crossed, (down[0], up[-1]))


@inlined_in_place
def move(system: System, mass: Floats) -> tuple[float, float]:
    """Solve in place, and return the mass that passed through each edge."""
    factors, returned, (kept_lower, kept_upper), (rises, falls), leaving = system
    _substitute(factors, mass)
    first_lower, first_upper = leaving[0] * mass[0], leaving[1] * mass[-1]
    # Those who return within the stage may leave again, through either edge.
    determinant = kept_lower * kept_upper + kept_lower * falls + kept_upper * rises
    lower = ((kept_upper + falls) * first_lower + falls * first_upper) / determinant
    upper = ((kept_lower + rises) * first_upper + rises * first_lower) / determinant
    for i in range(mass.size):
        mass[i] += lower * returned[0, i] + upper * returned[1, i]
    return lower, upper


@kernel
def at_rest(down: Floats, up: Floats, resets: Ints) -> Floats:
    """The masses with Q D = 0 that sum to one. Spells of each kind start as often as they end."""
    system = factor(down, up, resets, 0.0)
    (rises, falls), kept, mass = system.crossed, system.kept, np.empty(down.size)
    for i in range(mass.size):
        time_here = falls * system.returned[0, i] + rises * system.returned[1, i]
        mass[i] = time_here / (falls * kept[0] + rises * kept[1])
    return mass
