"""The steady state: the rules, the hazard, and where households are."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.reporting import Summarised
from durable_goods.sequence_space import adequacy, distribution, envelope, limit
from durable_goods.sequence_space._kernels import arrays
from durable_goods.sequence_space._kernels.arrays import Grid, Knots
from durable_goods.sequence_space.model import OUTPUTS, Model
from durable_goods.sequence_space.steady import SteadyState


@dataclass(frozen=True, eq=False)
class Solution(Summarised):
    """Rules and the stationary distribution, in units of a quarter's mean income.

    A state is last quarter's ``stock`` and ``equity``, with this quarter's ``income``. Income
    states are numbered from 0, the poorest.

    Attributes:
        model: The household that was solved.
        iterations: Rounds on the last grid. Each covers a whole spell of ownership.
        residual: The largest change in the values at the last round.
    """

    model: Model = field(repr=False)
    iterations: int
    residual: float
    _steady: SteadyState = field(repr=False)

    @property
    def means(self) -> pd.Series:
        """Mean nondurable, durable_spending, durable, equity, assets, and frequency of buying."""
        return pd.Series(self._steady.means, index=OUTPUTS, name="mean", copy=True)

    @property
    def nodes(self) -> int:
        """Grid points for equity."""
        return self._steady.settings.nodes

    @property
    def settings(self) -> dict[str, float]:
        """The arguments with which ``solve`` would use this grid again."""
        settings = self._steady.settings._asdict()
        used = settings if self.model.has_durable else ("nodes", "max_equity")
        return {name: settings[name] for name in used}

    @property
    def edges(self) -> pd.Series:
        """The share of households at the top of equity, and of buyers at each end of the stock."""
        return pd.Series(adequacy.steady_edges(self._steady), adequacy.BOUNDS, name="share")

    def summary(self) -> pd.Series:
        """The means, the share of households with no voluntary equity, and the effort spent."""
        at_limit = float(limit.at_the_limit(self._steady).sum())
        facts = {"share at the limit": at_limit, "states": self._steady.masses.size}
        facts |= {"iterations": self.iterations}
        return pd.Series(self.means.to_dict() | facts, name="steady state", dtype=object)

    def distribution(self) -> pd.DataFrame:
        """A row for each state: income_state, income, stock, equity, share and hazard.

        A node's share includes some of the households on either side of it. The node at zero
        equity therefore holds more than the share at the limit, which :meth:`summary` gives.
        """
        return self._table({})

    def rules(self) -> pd.DataFrame:
        """:meth:`distribution`, with what a keeper and an adjuster choose in each state.

        The columns are keeper_nondurable, keeper_equity, adjuster_nondurable, adjuster_durable and
        adjuster_equity. An adjuster's are means over its taste for size. A keeper's are missing
        where keeping is not possible, and an adjuster's if there is no durable.
        """
        steady = self._steady
        chosen = distribution.choices(steady.terms, steady.grid, steady.rules)
        cannot_keep = chosen["keeper_nondurable"] <= 0
        cannot_keep[: steady.grid.slide] = True
        for name, choice in chosen.items():
            choice[cannot_keep if "keeper" in name else not self.model.has_durable] = np.nan
        return self._table(chosen)

    def hazard(self, equity: float | None = None) -> pd.DataFrame:
        """The chance of adjusting, with a row for each stock and a column for each income.

        Args:
            equity: The equity at which to read it. By default it is the mean over the households
                with that stock and income, or, where there are none, with that income.
        """
        nodes = self._steady.grid.equity
        if equity is None:
            weights = self._steady.masses + 1e-12 * self._steady.masses.sum(axis=0) + 1e-300
        else:
            equity = checks.number(
                "equity", equity, at_least=0, at_most=self._steady.settings.max_equity
            )
            place = np.interp(equity, nodes, np.arange(nodes.size))
            weights = np.maximum(1 - np.abs(np.arange(nodes.size) - place), 0)
        weighted = (weights * self._steady.rules.hazard).sum(axis=-1)
        return by_stock(self._steady.grid, weighted / weights.sum(axis=-1))

    def stocks(self) -> pd.DataFrame:
        """The share of households that arrive with each stock (rows) and income (columns)."""
        return by_stock(self._steady.grid, self._steady.masses.sum(axis=-1))

    def purchases(self) -> pd.DataFrame:
        """The share of households that buy each stock (rows) in a quarter, by income (columns)."""
        return by_stock(self._steady.grid, self._steady.purchases)

    def folds(self) -> pd.DataFrame:
        """The income_state and new stock of each endogenous grid that folds back, deepest first.

        The depth is the furthest that cash retreats.
        """
        cash = self._steady.knots.cash
        depth = (np.maximum.accumulate(cash, axis=-1) - cash).max(axis=-1)
        stock, state = np.nonzero(depth)
        table = {
            "income_state": state,
            "stock": self._steady.grid.durable[stock],
            "depth": depth[depth > 0],
        }
        return pd.DataFrame(table).sort_values("depth", ascending=False, ignore_index=True)

    def endogenous_grid(self, income_state: int, stock: float) -> pd.DataFrame:
        """For each node of equity: the cash and nondurable that meet the Euler equation, and value.

        ``stock`` is the one held this quarter, and the nearest node is used.
        """
        cash, value, _ = self._knots(income_state, stock)
        equity = self._steady.grid.equity
        return pd.DataFrame(
            {"cash": cash, "nondurable": cash - equity, "equity": equity, "value": value}
        )

    def upper_envelope(self, income_state: int, stock: float, cash: ArrayLike) -> pd.DataFrame:
        """The best of the choices that :meth:`endogenous_grid` offers at each ``cash``."""
        points = np.atleast_1d(checks.array("cash", cash, dimensions=None)).ravel()
        if np.any(points <= 0):
            raise ValueError("cash must be positive")
        rising, back = np.unique(points, return_inverse=True)
        value, place, nodes = np.empty_like(rising), np.empty_like(rising), self._steady.grid.equity
        knots = self._knots(income_state, stock)
        envelope.save(self.model.risk_aversion, nodes, *knots, rising, value, place)
        equity = np.interp(place, np.arange(nodes.size), nodes)[back]
        return pd.DataFrame(
            {"cash": points, "nondurable": points - equity, "equity": equity, "value": value[back]}
        )

    def warn_if_too_sharp(self) -> None:
        """Give a :class:`~durable_goods.GridWarning` if the noise leaves no usable derivative."""
        adequacy.warn_if_too_sharp(self._steady)

    def _knots(self, income_state: int, stock: float) -> Knots:
        top = self._steady.grid.income.size - 1
        if isinstance(income_state, float) and income_state % 1 == 0:  # as in a row of folds()
            income_state = int(income_state)
        state = checks.count("income_state", income_state, at_least=0, at_most=top)
        nodes = self._steady.grid.durable
        stock = checks.number("stock", stock, at_least=0.9 * nodes[0], at_most=1.1 * nodes[-1])
        nearest = np.abs(nodes - stock).argmin()
        return Knots(*(each[nearest, state].copy() for each in self._steady.knots))

    def _table(self, columns: dict[str, Floats]) -> pd.DataFrame:
        steady = self._steady
        return by_state(
            steady.grid, {"share": steady.masses, "hazard": steady.rules.hazard} | columns
        )


def steady_state_of(solution: Solution) -> SteadyState:
    """The arrays behind a caller's ``solution``, for the package's other files."""
    checks.instance_of("solution", solution, Solution)
    return solution._steady


def by_stock(grid: Grid, values: Floats) -> pd.DataFrame:
    """A copy, with a row for each stock and a column for each income."""
    stocks = pd.Index(grid.durable, name="stock", copy=True)
    return pd.DataFrame(values, stocks, pd.Index(grid.income, name="income", copy=True), copy=True)


def by_state(grid: Grid, columns: dict[str, Floats]) -> pd.DataFrame:
    """A copy, with a row for each state."""
    stock, state, node = np.indices(arrays.shape(grid))
    states = {"income_state": state, "income": grid.income[state]}
    states |= {"stock": grid.durable[stock], "equity": grid.equity[node]}
    return pd.DataFrame(
        {name: each.ravel() for name, each in (states | columns).items()}, copy=True
    )
