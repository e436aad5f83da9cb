"""The rational-expectations rule for M1, M2 and M3, to set against the extended path.

M1 is the problem of Deaton (1991). Habit or durability adds last period's expenditure as a third
state. Income is normal within four standard deviations and cut off there: with no lower bound,
no level of consumption could be financed for sure.
"""

import contextlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.errors import GridWarning, warn
from durable_goods.numerics.arrays import Floats, Seed
from durable_goods.numerics.compiled import batches
from durable_goods.numerics.quadrature import gauss_hermite
from durable_goods.numerics.series import paired
from durable_goods.relaxation import laws, time_iteration
from durable_goods.relaxation._kernels.tables import Grid
from durable_goods.relaxation.grids import make_grid
from durable_goods.relaxation.model import Model, State, accounts, checked
from durable_goods.relaxation.newton import parameters
from durable_goods.relaxation.simulate import checked_columns, checked_income, in_sequence
from durable_goods.relaxation.time_iteration import FLOOR, apply_rule, carry_over, euler, iterate
from durable_goods.reporting import Summarised

_SHARE_OFF_GRID = 0.01


@dataclass(frozen=True, eq=False)
class Rule(Summarised):
    """What a household spends when it expects shocks with the standard deviation ``sd``.

    :func:`solve_rational` returns it. ``Solution`` is another name for this class, although
    :func:`solve` returns a DataFrame.

    Attributes:
        model: The household.
        sd: The standard deviation of the shocks, in the units of income.
        iterations: The backward steps taken.
        residual: The change in the last of them.
    """

    model: Model
    sd: float
    iterations: int
    residual: float
    _grid: Grid = field(repr=False)
    _wanted: Floats = field(repr=False)

    def summary(self) -> pd.Series:
        """What the rule does in the steady state, and how it converged."""
        rest = self.model.steady_state
        usual, lucky = self.expenditure(income=[rest.income, rest.income + self.sd])
        rows = {
            "sd of shocks": self.sd,
            "saving at mean income": rest.expenditure - usual,
            "share spent of a shock of one sd": (lucky - usual) / self.sd,
            "iterations": self.iterations,
            "residual": self.residual,
        }
        return pd.Series(rows, name="rational rule", dtype=object)

    def expenditure(
        self,
        assets: ArrayLike = 0.0,
        previous_expenditure: ArrayLike | None = None,
        income: ArrayLike | None = None,
    ) -> Floats:
        """Expenditure, given last period's assets and expenditure and this period's income.

        The arguments broadcast, and default to the steady state. Series with the same labels are
        paired by them. Beyond its grid the rule is continued in straight lines, with a warning
        from twice ``max_assets`` on.

        Raises:
            ValueError: If a state leaves too little cash to finance consumption or its habit.
        """
        rest, names = self.model.steady_state, ("assets", "previous_expenditure", "income")
        given = paired(
            rest.assets if assets is None else assets,
            rest.expenditure if previous_expenditure is None else previous_expenditure,
            rest.income if income is None else income,
        )
        arrays = np.broadcast_arrays(*given)
        held, past, y = map(checks.array, names, (x.ravel() for x in arrays))
        if held.min() < 0:
            raise ValueError(f"assets must be at least 0, not {held.min():g}")
        if held.max() > 2 * self._most_assets:
            warn("assets is far beyond the grid; solve with a larger max_assets", GridWarning)
        cash = laws.cash(self.model, held, y)
        if (short := self._effective(cash, past) <= 0).any():
            i = short.argmax()
            raise ValueError(
                f"consumption or its habit cannot be financed with assets={held[i]:g}, "
                f"previous_expenditure={past[i]:g} and income={y[i]:g}"
            )
        return (cash - self._saving(held, past, y)).reshape(arrays[0].shape)[()]

    def simulate(
        self, shocks: ArrayLike | None = None, start: State | None = None, *, seed: Seed = 0
    ) -> pd.DataFrame:
        """The path under these shocks, as from :func:`simulate`. By default, 500 seeded draws."""
        model, start = checked(self.model, start)
        income = checked_income(model, start, shocks, self.sd, seed)
        assets = self._saving(start.assets, start.expenditure, income, chained=True)
        path = accounts(model, start, income, assets)
        spending = np.append(start.expenditure, path["expenditure"])
        if (short := self._effective(spending[1:], spending[:-1]) <= FLOOR).any():
            raise ValueError(
                f"consumption or its habit cannot be financed in period {short.argmax() + 1}: "
                "these shocks or this start are far outside what the rule was solved for"
            )
        self._warn_if_off_grid(path)
        return path

    def euler_errors(self, path: pd.DataFrame | None = None) -> Floats:
        """The error in the Euler equation from a path's second period on, as a share of spending.

        Expectations are taken afresh, by Gauss-Hermite quadrature over the next two shocks.
        """
        model, path = self.model, self.simulate() if path is None else in_sequence(path)
        y, k, a = checked_columns(path, ["income", "expenditure", "assets"])
        if len(path) < 2:
            raise ValueError("path must have at least 2 periods")
        checks.fits_in_memory(f"the errors of {len(path):,} periods", len(path) * 9**2 * 80)
        nodes, weights = gauss_hermite(9)

        def advance(y: Floats, k: Floats, a: Floats) -> tuple[Floats, Floats, Floats, Floats]:
            y, k, a = y[..., None], k[..., None], a[..., None]
            y = laws.expected_income(model, y) + self.sd * nodes
            saved = self._saving(a, k, y)
            spent = laws.cash(model, a, y) - saved
            marginal = np.maximum(self._effective(spent, k), FLOOR) ** -model.risk_aversion
            return marginal, y, spent, saved

        first, *state = advance(y[1:], k[1:], a[1:])
        one, two = first @ weights, advance(*state)[0] @ weights @ weights
        gap = (self._effective(k[1:], k[:-1]) - euler(model, one, two)) * (1 + carry_over(model))
        error = np.where(a[1:] > 0, np.abs(gap), np.maximum(gap, 0))
        return error * model.steady_state.expenditure / k[1:]

    @property
    def _most_assets(self) -> float:
        return float(self.model.steady_state.expenditure * self._grid.assets[-1])

    def _effective(self, spending: Floats, past: Floats) -> Floats:
        z = time_iteration.effective(carry_over(self.model), spending, past)
        return z / self.model.steady_state.expenditure

    def _saving(
        self, assets: ArrayLike, past: ArrayLike, income: Floats, chained: bool = False
    ) -> Floats:
        """The assets chosen in each state. If ``chained``, each choice is the next one's state."""
        model, table = self.model, np.zeros((income.size + 1, 3))
        states = table[:-1]
        states[:] = np.stack(np.broadcast_arrays(assets, past, income), axis=-1).reshape(-1, 3)
        after = table[1:] if chained else states
        rule = (parameters(model), self._wanted, self._grid, carry_over(model))
        for rows in batches(len(states)):
            apply_rule(*rule, states[rows], after[rows])
        return after[:, 0].reshape(income.shape)

    def _warn_if_off_grid(self, path: pd.DataFrame) -> None:
        (income, spending, assets), unit = self._grid, self.model.steady_state.expenditure
        axes = {"income": income, "expenditure": unit * spending, "assets": unit * assets}
        for name, nodes in axes.items():
            share = 1 - path[name].between(nodes[0], nodes[-1]).mean()
            if len(nodes) > 1 and share > _SHARE_OFF_GRID:
                advice = "a larger sd" if name == "income" else "a larger max_assets"
                message = f"{name} is off the grid in {share:.0%} of periods; solve with {advice}"
                warn(message, GridWarning)


def solve_rational(
    model: Model | None = None,
    sd: float | None = None,
    *,
    asset_nodes: int = 100,
    expenditure_nodes: int = 25,
    income_nodes: int = 33,
    max_assets: float | None = None,
    tolerance: float = 1e-6,
    max_iterations: int = 5000,
    progress: bool = False,
) -> Rule:
    """Solve the problem of a household that takes future shocks into account.

    Args:
        model: A household with habit or durability or neither. The default is M1.
        sd: The standard deviation of the shocks. The default is 3% of mean income.
        asset_nodes: Grid points for assets.
        expenditure_nodes: Grid points for last period's expenditure, which M1 does not need.
        income_nodes: Grid points for income. More are used if these would be over 1.4 standard
            deviations of the shock apart.
        max_assets: How far the grid reaches. The default grows with ``sd``, the persistence and
            high risk aversion.
        tolerance: Iteration stops when the rule changes by less than this share of mean income.
        max_iterations: The most backward steps.
        progress: Whether to count the steps on standard error.

    Raises:
        ValueError: For M4, which has four states, or if income can come near zero.
        ConvergenceError: If the iteration does not settle.
    """
    model, _ = checked(Model(habit=0, depreciation=1) if model is None else model, None)
    if model.habit * (1 - model.depreciation) > 1e-12:  # the second lag's weight, beyond rounding
        raise ValueError(
            "solve_rational needs habit=0 or depreciation=1: with both habit and durability there "
            "are four states. Use simulate, the extended path, for that model."
        )
    sd = checks.number("sd", 0.03 * model.mean_income if sd is None else sd, above=0)
    if not carry_over(model):
        checks.ignored(solve_rational, "in model M1", expenditure_nodes=expenditure_nodes)
    tolerance = checks.number("tolerance", tolerance, above=0)
    max_iterations = checks.count("max_iterations", max_iterations)
    grid = make_grid(model, sd, max_assets, income_nodes, expenditure_nodes, asset_nodes)
    wanted, iterations, change = iterate(model, sd, grid, tolerance, max_iterations, progress)
    rule = Rule(model, sd, iterations, change, grid, wanted)
    if max_assets is not None:  # a short grid distorts the whole rule, and simulating warns of it
        with contextlib.suppress(ValueError):
            rule.simulate()
    return rule
