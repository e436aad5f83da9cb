"""Numerical tools that know no economics."""

from durable_goods.numerics.interpolation import PiecewiseCubic, geometric_grid
from durable_goods.numerics.markov import MarkovChain, rouwenhorst, tauchen_hussey
from durable_goods.numerics.moments import growth_moments
from durable_goods.numerics.quadrature import equiprobable_normal, gauss_hermite
from durable_goods.numerics.stacked import StackedSolution, extended_path, solve_stacked
from durable_goods.numerics.stacked_equations import Complementary

__all__ = [
    "Complementary",
    "MarkovChain",
    "PiecewiseCubic",
    "StackedSolution",
    "equiprobable_normal",
    "extended_path",
    "gauss_hermite",
    "geometric_grid",
    "growth_moments",
    "rouwenhorst",
    "solve_stacked",
    "tauchen_hussey",
]
