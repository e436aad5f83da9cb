"""Solve and simulate by every method, with whichever copy of the library is first on the path."""

import json
import sys
import warnings

import numpy as np

from durable_goods import GridWarning, adjustment_cost, buffer_stock
from durable_goods.adjustment_cost import iteration, nested
from durable_goods.adjustment_cost._kernels.nested_grid import make_grid
from durable_goods.numerics import geometric_grid

# Twelve outcomes or more make the endogenous-grid method take its expectation in stages.
STAGED = buffer_stock.Model(0.3, discount=0.8, income=buffer_stock.Income(0.02, 0, 0.05, 0.2, 4))
HOUSEHOLD = buffer_stock.Model(
    0.3, depreciation=0.2, discount=0.8, income=buffer_stock.Income(0.02, 0, 0.1, 0.15, 3)
)


def without_cost(full):
    found = {}
    for method in ("endogenous_grid", "euler_iteration"):
        options = {} if full else {"nodes": 24, "max_cash": 4, "tolerance": 1e-4}
        solution = buffer_stock.solve(STAGED, method, **options)
        panel = buffer_stock.simulate(solution, 20, 20)
        found[method] = [solution.threshold, panel.nondurable.mean(), panel.durable.mean()]
    return found


def with_cost(full, cost, scale=1.0):
    """Long-run means, exact and simulated, and what adjusters and keepers were seen to lose."""
    model = adjustment_cost.Model(HOUSEHOLD, cost)
    grids = {
        "equity_grid": scale * np.linspace(0, 0.4, 6),
        "durable_grid": scale * np.linspace(0.5, 2.5, 24),
    }
    with warnings.catch_warnings(action="ignore", category=GridWarning):
        solutions = [adjustment_cost.solve(model, "finite_state", **grids, tolerance=1e-4)]
    if full:
        solutions.append(adjustment_cost.solve(model))
    else:
        grid = make_grid(model, 0.5 * np.linspace(0, 1, 10) ** 2, 0.5 * scale, 2.5 * scale, 0.05)
        grid = grid._replace(cash=grid.cash[0] + geometric_grid(np.ptp(grid.cash), scale, 120))
        guess, settings = np.zeros((grid.durable.size, 10)), iteration.Settings(3, 1e-4, 99, False)
        solutions.append(nested.solve_on_grid(model, grid, guess, settings))
    found = {}
    for solution in solutions:
        panel = adjustment_cost.simulate(solution, 100, 40, burn_in=5)
        lost = panel.cash - panel.nondurable - 0.3 * panel.durable - panel.equity
        found[solution.method] = {
            "exact": [solution.adjustment_frequency, solution.mean_durable],
            "simulated": [panel.adjusted.mean(), panel.durable.mean()],
            "lost": [lost[panel.adjusted].mean(), np.abs(lost[~panel.adjusted]).max()],
        }
    return found


if __name__ == "__main__":
    edit, full = sys.argv[1], sys.argv[2] == "True"
    tax = edit == "tax"
    print(
        json.dumps(without_cost(full) | with_cost(full, 0.05, 0.8) if tax else with_cost(full, 0))
    )
