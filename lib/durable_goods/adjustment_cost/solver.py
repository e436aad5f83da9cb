"""Solve the household's problem by either method."""

import numpy as np
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.adjustment_cost import finite_state
from durable_goods.adjustment_cost.iteration import Settings
from durable_goods.adjustment_cost.model import Model
from durable_goods.adjustment_cost.refinement import MOST_REFINEMENTS, solve_nested
from durable_goods.adjustment_cost.solution import Solution
from durable_goods.buffer_stock.solver import naming_risk_aversion
from durable_goods.numerics.arrays import Floats


def solve(
    model: Model | None = None,
    method: str = "nested",
    *,
    equity_grid: ArrayLike | None = None,
    durable_grid: ArrayLike | None = None,
    accuracy: float = 0.003,
    refinements: int | None = None,
    margin: float = 1.0,
    evaluations: int = 20,
    tolerance: float = 1e-7,
    max_iterations: int = 2000,
    progress: bool = False,
) -> Solution:
    """Find when the household adjusts, what it buys and what it saves.

    Args:
        model: The household and its cost. The default is the paper's.
        method: ``"nested"`` has exact inaction and chooses its own grid. ``"finite_state"`` is
            the papers' method, in which a move of up to one step of ``durable_grid`` is free.
        equity_grid: For ``"finite_state"``: increasing values of voluntary equity, from zero. The
            default is the paper's for down payments up to 0.4, 35 nodes from 0 to 0.3.
        durable_grid: For ``"finite_state"``: increasing stocks. The default is the paper's, 75
            nodes from 0.01 to 2.5. If they are uneven, the two nodes around the inherited stock
            are the free ones.
        accuracy: For ``"nested"``: the error allowed in the frequency of adjustment. The mean
            stock may be off by 10/3 as much, or in proportion if it exceeds 15. The grid is
            refined until both move by less than half their allowance, and three grids in a row
            agree on the frequency. With almost no income risk a household can stick at a node,
            and then the distance between nodes must also be within half the stock's allowance.
            Refinement gives up after a grid of more than a million states.
        refinements: For ``"nested"``: refine the grid exactly this many times, from 0 to 6, without
            checking ``accuracy``, which then only shortens the steps for a large stock. Each time
            triples the number of states.
        margin: For ``"nested"``: widen the grid by this factor on every side, to ask about states
            far from those that households visit.
        evaluations: Periods for which each new policy is followed before the next search. Zero
            gives plain value iteration.
        tolerance: Iteration stops when no value changes by more than this, relative to one plus
            a period's utility.
        max_iterations: The most policy improvements on one grid.
        progress: Whether to count the improvements on each grid as they are made.

    Raises:
        ConvergenceError: If the iteration, the distribution or the refinement does not settle.

    Warns:
        GridWarning: If households spend time at the highest equity node, or at the highest or
            lowest durable node. ``Solution.edge_mass`` has the amounts.
    """
    model = Model() if model is None else model
    checks.instance_of("model", model, Model)
    checks.one_of("method", method, ("nested", "finite_state"))
    accuracy = checks.fraction("accuracy", accuracy, above=0)
    margin = checks.number("margin", margin, at_least=1, at_most=1000)
    if refinements is not None:
        refinements = checks.count("refinements", refinements, at_least=0, at_most=MOST_REFINEMENTS)
    settings = Settings(
        checks.count("evaluations", evaluations, at_least=0),
        checks.number("tolerance", tolerance, above=0, below=1),
        checks.count("max_iterations", max_iterations),
        progress,
    )
    if method == "finite_state":
        if refinements is not None or margin != 1:
            raise ValueError("refinements and margin are for method='nested', not 'finite_state'")
        checks.ignored(solve, "with method='finite_state'", accuracy=accuracy)
        equity = _grid("equity_grid", equity_grid, np.linspace(0, 0.3, 35))
        durable = _grid("durable_grid", durable_grid, np.linspace(0.01, 2.5, 75))
        if equity[0] != 0:
            raise ValueError(f"equity_grid must start at 0, the borrowing limit, not {equity[0]:g}")
        with naming_risk_aversion(model.household):
            solution = finite_state.solve_on_grid(model, equity, durable, settings)
    elif equity_grid is None and durable_grid is None:
        with naming_risk_aversion(model.household):
            solution = solve_nested(model, settings, accuracy, refinements, margin)
    else:
        raise ValueError(
            "equity_grid and durable_grid are for method='finite_state': 'nested' chooses its own"
        )
    solution._warn_of_edge_mass()
    return solution


def _grid(name: str, values: ArrayLike | None, default: Floats) -> Floats:
    grid = checks.array(name, default if values is None else values, None)
    if grid.ndim != 1 or grid.size < 2:
        raise ValueError(f"{name} must be a flat sequence of at least 2 numbers")
    if not (grid[0] >= 0 and np.all(np.diff(grid) > 0)):
        raise ValueError(f"{name} must be strictly increasing, and not negative")
    return grid
