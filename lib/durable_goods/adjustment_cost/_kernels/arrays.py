"""The arrays that simulations pass to kernels."""

from typing import NamedTuple

from durable_goods.numerics.arrays import Bools, Floats

Shocks = tuple[Floats, Floats]  # Γ and y, as (periods, agents)

IN_CACHE = 2**14  # the entries of a NumPy temporary that still stays in the processor's cache


class Choices(NamedTuple):
    """(periods, agents) arrays. The nondurable is not positive where nothing is affordable."""

    cash: Floats
    nondurable: Floats
    durable: Floats
    equity: Floats
    adjusted: Bools
