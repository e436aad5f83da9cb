"""A solved household: its rules, and how well they satisfy the Euler equations."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.buffer_stock import euler
from durable_goods.buffer_stock._kernels import arrays, grids
from durable_goods.buffer_stock.budget import carried, outlay
from durable_goods.buffer_stock.model import Model
from durable_goods.errors import GridWarning, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.interpolation import PiecewiseCubic
from durable_goods.reporting import Summarised


@dataclass(frozen=True, eq=False)
class Solution(Summarised):
    """Optimal rules as functions of cash on hand, all in units of permanent income.

    Attributes:
        model: The household that was solved.
        method: The solver's name.
        threshold: x*, the cash at and below which the constraint binds. It is infinite if the
            constraint binds all the way up to ``max_cash``, as it can for the very impatient.
        nodes: Grid points on each side of the threshold.
        max_cash: The rules were solved at least this far. Past the grid they are straight lines,
            and using them there gives a :class:`~durable_goods.GridWarning`.
        iterations: Backward steps taken, on all the grids tried.
        residual: The largest relative change in the nondurable rule at the last step.
    """

    model: Model = field(repr=False)
    method: str
    threshold: float
    nodes: int
    max_cash: float
    iterations: int
    residual: float
    nondurable_rule: PiecewiseCubic = field(repr=False)
    durable_rule: PiecewiseCubic = field(repr=False)

    def nondurable(self, cash: ArrayLike) -> Floats:
        """c(x)."""
        return self.nondurable_rule(self._checked(cash))

    def durable(self, cash: ArrayLike) -> Floats:
        """k(x), the stock held this period."""
        return self.durable_rule(self._checked(cash))

    def equity(self, cash: ArrayLike) -> Floats:
        """q(x), voluntary equity: exactly zero up to the threshold."""
        x = self._checked(cash)
        left = x - self.nondurable_rule(x) - outlay(self.model, 0.0, self.durable_rule(x))
        return np.maximum(left, 0.0) * (x > self.threshold)

    def euler_errors(self, cash: ArrayLike | None = None) -> Floats:
        """The relative error in the first-order condition at each ``cash``.

        An error of 1e-4 says that, taking tomorrow's rule as given, the condition calls for a
        purchase 0.01% away from the rule's. The default is 1,000 points from half to 2.5 times
        the threshold.
        """
        spread = np.linspace if self.threshold < np.inf else np.geomspace
        usual = spread(*grids.window(self.threshold, self.max_cash), 1000)
        x = self._checked(usual if cash is None else cash)
        if np.any(x == 0):
            raise ValueError("cash must be positive: marginal utility is infinite at zero")
        p, rule = arrays.parameters(self.model), self.nondurable_rule
        ahead = arrays.outlook(
            p, rule.breaks.copy(), rule.coefficients.copy(), p.growth, p.transitory
        )
        choices = (np.ravel(rule(x)) for rule in (self.nondurable, self.durable, self.equity))
        errors = []
        for c, k, q in zip(*choices, strict=True):
            if q > 0:
                errors.append(euler.unconstrained_nondurable(p, ahead, carried(p, q, k)) / c - 1)
            else:
                errors.append(euler.excess_durable(p, ahead, c, k))
        return np.abs(errors).reshape(x.shape)

    def summary(self) -> pd.Series:
        """The threshold, the effort spent, and the mean and largest Euler error."""
        errors = self.euler_errors()
        facts = {"threshold": self.threshold, "nodes": self.nodes, "iterations": self.iterations}
        facts |= {"mean Euler error": errors.mean(), "largest Euler error": errors.max()}
        return pd.Series(facts, name=self.method, dtype=object)

    def warn_if_past_grid(self, cash: float) -> None:
        """Give a :class:`~durable_goods.GridWarning` if ``cash`` is past the last node."""
        top = self.nondurable_rule.breaks[-1]
        if cash > top:
            warn(
                f"cash of {cash:.4g} is past the end of the grid, {top:.4g}, where the rules are "
                "only extended as straight lines. Solve again with a larger max_cash.",
                GridWarning,
            )

    def _checked(self, cash: ArrayLike) -> Floats:
        x = checks.array("cash", cash, dimensions=None)
        if np.any(x < 0):
            raise ValueError("cash must not be negative")
        self.warn_if_past_grid(x.max(initial=0.0))
        return x
