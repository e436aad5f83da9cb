"""Saving with habits, durability and no borrowing, by relaxation (Adda and Boucekkine, 1995).

:func:`solve` and :func:`simulate` find paths, and return plain DataFrames. Only
:func:`solve_rational` returns a :class:`Rule`, for which ``Solution`` is another name.
"""

from durable_goods.relaxation.model import Model, State
from durable_goods.relaxation.rational import Rule, solve_rational
from durable_goods.relaxation.simulate import draw_shocks, simulate, statistics, summary
from durable_goods.relaxation.solver import solve

Solution = Rule

__all__ = [
    "Model",
    "Rule",
    "Solution",
    "State",
    "draw_shocks",
    "simulate",
    "solve",
    "solve_rational",
    "statistics",
    "summary",
]
