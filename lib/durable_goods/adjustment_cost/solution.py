"""A solved household: its choices, its (S,s) band, and where it spends its time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.adjustment_cost.iteration import Chain
from durable_goods.adjustment_cost.model import Model, omitted_value
from durable_goods.buffer_stock.panel import matched
from durable_goods.errors import GridWarning, warn
from durable_goods.numerics.arrays import Floats, PickledWithoutCaches, read_only
from durable_goods.reporting import Summarised

_BAND_POINTS = 4000
_NEGLIGIBLE = 1e-9  # less than this is what the search for the distribution leaves behind


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Summarised, PickledWithoutCaches):
    """Optimal choices and their long-run distribution, in units of permanent income.

    Arrays over states have one row for each node of ``durable_grid``.

    Attributes:
        model: The problem that was solved.
        method: The solver's name.
        value: W, the discounted expected value of ending a period in each state. It is minus
            infinity where the household could not be sure of paying its debts.
        mass: The ergodic probability of each state, found without simulation. It is read-only.
        changes: The scaled change in ``value`` at each improvement on the last grid.
    """

    model: Model
    method: str
    value: Floats
    mass: Floats
    changes: Floats
    _chain: Chain

    def __repr__(self) -> str:
        rows, columns = self.value.shape
        return (
            f"Solution({self.method}, {columns} x {rows} nodes: adjusts in "
            f"{self.adjustment_frequency:.1%} of periods, mean stock {self.mean_durable:.2f})"
        )

    @property
    def durable_grid(self) -> Floats:
        """The durable stock in each row of states."""
        return self._chain.durable[:, 0].copy()

    @property
    def equity_nodes(self) -> Floats:
        """Voluntary equity in each state. In the nested method it scales with the row's stock."""
        return self._chain.equity.copy()

    @property
    def iterations(self) -> int:
        """Policy improvements on the last grid."""
        return self.changes.size

    @cached_property
    def adjustment_frequency(self) -> float:
        """The long-run share of periods in which a household adjusts."""
        return max(1 - float(self._keepers().sum()), 0.0)

    @property
    def mean_durable(self) -> float:
        """The long-run mean of the stock."""
        return float(self.mass.sum(axis=1) @ self.durable_grid)

    @property
    def mean_equity(self) -> float:
        """The long-run mean of voluntary equity."""
        return float(np.sum(self.mass * self.equity_nodes))

    @property
    def edge_mass(self) -> dict[str, float]:
        """The long-run probability of each edge that belongs to the grid and not to the model."""
        return {
            "highest equity": float(self.mass[:, -1].sum()),
            "highest durable": float(self.mass[-1].sum()),
            "lowest durable": float(self.mass[0].sum()),
        }

    def summary(self) -> pd.Series:
        """Long-run moments, and the mass on each edge of the grid."""
        moments = {
            "adjustment frequency": self.adjustment_frequency,
            "mean durable": self.mean_durable,
            "mean equity": self.mean_equity,
        }
        edges = {f"mass at {edge}": mass for edge, mass in self.edge_mass.items()}
        return pd.Series(moments | edges, name=self.method)

    def distribution(self) -> pd.DataFrame:
        """The ergodic distribution: the ``equity``, ``durable`` and ``mass`` of occupied states.

        In the nested method a saving between nodes is a lottery, so the mass at zero equity is a
        little more than the share constrained. A simulation's ``constrained`` gives that share.
        """
        occupied = self.mass > 0
        columns = {"equity": self.equity_nodes, "durable": self._chain.durable, "mass": self.mass}
        return pd.DataFrame({name: values[occupied] for name, values in columns.items()})

    def hazard(self, periods: int = 20) -> pd.DataFrame:
        """The chance of adjusting, by the number of periods since the last adjustment.

        The columns are that ``hazard``, and the ``share`` of all spells that end at each age. The
        table stops before ``periods`` if every spell has ended.
        """
        periods = checks.count("periods", periods, at_most=100_000)
        cohort = np.maximum(self.mass - self._keepers(), 0.0)
        if cohort.sum() < 1e-6:
            raise ValueError("this household never adjusts in the long run, so it has no hazard")
        cohort /= cohort.sum()
        surviving = [1.0]
        while len(surviving) <= periods and surviving[-1] > 1e-6:
            cohort = self._chain.push(cohort, keepers_only=True)
            surviving.append(min(cohort.sum(), surviving[-1]))
        share = np.subtract(surviving[:-1], surviving[1:])
        age = pd.RangeIndex(1, len(surviving), name="age")
        return pd.DataFrame({"hazard": share / surviving[:-1], "share": share}, index=age)

    def decide(self, cash: ArrayLike = 1.5, stock: ArrayLike = 2.0) -> pd.DataFrame:
        """The choice of a household with this ``cash`` on hand and this inherited ``stock``.

        Cash on hand counts the inherited stock at its full value, before any cost. The arguments
        are broadcast and flattened, and Series are matched by their labels, which the table keeps.
        The columns are those two, then ``nondurable``, ``durable``, ``equity`` and ``adjusted``.
        """
        cash, stock, labels = matched(cash=cash, stock=stock)
        given = checks.array("cash", cash, None), checks.array("stock", stock, None)
        x, n = (a.flatten() for a in np.broadcast_arrays(*given))
        if np.any(n < 0):
            raise ValueError("stock must not be negative")
        _, c, k, q, adjusted = self._chain.decide(x, n)
        if np.any(c <= 0):
            worst = c.argmin()
            raise ValueError(
                f"with cash of {x[worst]:.4g} and a stock of {n[worst]:.4g}, the household can "
                "afford nothing on the grid. Give it more cash."
            )
        self._warn_if_on_edge(k, q)
        columns = {"nondurable": c, "durable": k, "equity": q, "adjusted": adjusted}
        index = labels if labels is not None and len(labels) == x.size else None
        return pd.DataFrame({"cash": x, "stock": n} | columns, index)

    def band(self, cash: ArrayLike = 1.5) -> pd.DataFrame:
        """The (S,s) rule at each level of cash on hand.

        A household adjusts if its inherited stock is below the ``lower trigger`` or above the
        ``upper trigger``, and from there it moves to the ``target from below`` or the ``target
        from above``. The targets differ because a larger stock costs more to sell. Where no stock
        is kept, as when adjusting is free, the four are equal.
        """
        levels = checks.array("cash", cash, None).ravel()
        grid = self.durable_grid
        stocks = np.linspace(grid[0], grid[-1], _BAND_POINTS)
        names = ["lower trigger", "upper trigger", "target from below", "target from above"]
        rows = [self._band_at(x, stocks) for x in levels]
        table = pd.DataFrame(rows, index=pd.Index(levels, name="cash"), columns=names)
        if np.any(table.to_numpy() <= stocks[1]) or np.any(table.to_numpy() >= stocks[-2]):
            ends = f"{grid[0]:.3g} to {grid[-1]:.3g}"
            self._warn(f"the band reaches an edge of the grid of stocks, {ends}")
        return table

    def _keepers(self) -> Floats:
        """The long-run mass in each state of those who got there without adjusting."""
        return self._chain.push(self.mass.copy(), keepers_only=True)

    def _band_at(self, cash: float, stocks: Floats) -> tuple[float, float, float, float]:
        _, c, k, _, adjusted = self._chain.decide(np.full(stocks.size, cash), stocks)
        if not np.any(c > 0):
            raise ValueError(
                f"with cash of {cash:.4g} the household can afford nothing on the grid"
            )
        kept = np.flatnonzero((c > 0) & ~adjusted)
        if kept.size == 0:
            target = k[np.where(c > 0, np.abs(k - stocks), np.inf).argmin()]
            return target, target, target, target
        below, above = max(kept[0] - 1, 0), min(kept[-1] + 1, stocks.size - 1)
        return stocks[kept[0]], stocks[kept[-1]], k[below], k[above]

    def _warn(self, problem: str) -> None:
        remedy = "Widen equity_grid or durable_grid, or use method='nested'."
        if self.method == "nested":
            remedy = "Solve again with a larger margin."
        warn(f"{problem}. {remedy}", GridWarning)

    def _warn_if_on_edge(self, durable: Floats, equity: Floats) -> None:
        """Warn if any of these choices was made at an edge of the grid."""
        grid, top = self.durable_grid, self.equity_nodes[:, -1]
        limit = top[0] if self.method == "finite_state" else durable * (top[0] / grid[0])
        reached = {
            "highest equity": np.any(equity >= limit * (1 - 1e-3)),
            "highest durable": np.any(durable >= grid[-1]),
            "lowest durable": np.any(durable <= grid[0]),
        }
        if edges := [edge for edge, hit in reached.items() if hit]:
            self._warn(f"some choices are at the grid's {' and '.join(edges)}")

    def _warn_of_edge_mass(self) -> None:
        shares = [
            f"{100 * mass:.3g}% of the time at the grid's {edge}"
            for edge, mass in self.edge_mass.items()
            if mass > (_NEGLIGIBLE if self.method == "finite_state" else 1e-6)
        ]
        if shares:
            spent = " and ".join(shares)
            self._warn(f"households spend {spent}, so the grid may be shaping the answer")


def solved(method: str, chain: Chain, value: Floats, mass: Floats, changes: Floats) -> Solution:
    """The result of iterating on ``chain``, with ``value`` in the units of the model's utility."""
    value = value + omitted_value(chain.model)
    return Solution(chain.model, method, value, read_only(mass), changes, chain)
