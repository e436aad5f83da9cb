"""Solve the household's problem, refining the grid until the answer stops moving."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from durable_goods import checks
from durable_goods.buffer_stock import endogenous_grid, euler_iteration
from durable_goods.buffer_stock._kernels import arrays, grids
from durable_goods.buffer_stock._kernels.arrays import Grid, Iterate
from durable_goods.buffer_stock.model import Model
from durable_goods.buffer_stock.solution import Solution
from durable_goods.errors import ConvergenceError
from durable_goods.numerics.arrays import read_only
from durable_goods.numerics.interpolation import PiecewiseCubic
from durable_goods.numerics.refinement import settle
from durable_goods.reporting import tracked

_METHODS = {"endogenous_grid": endogenous_grid.iterate, "euler_iteration": euler_iteration.iterate}
_SIZES = [2**power + 1 for power in range(6, 15)]
_HARD = 513  # a model that needs more nodes than this has its Euler errors checked too
_ROUGH = 2e-5  # the tolerance on a grid that will not be the last
_BATCH = 1_000_000  # nodes, times values of a shock, that a kernel may update before Ctrl-C acts
_BYTES_PER_NODE = 600
_HIGH_RISK_AVERSION = 8


def solve(
    model: Model | None = None,
    method: str = "endogenous_grid",
    *,
    nodes: int | None = None,
    accuracy: float = 2e-4,
    max_cash: float = 100.0,
    tolerance: float = 1e-9,
    max_iterations: int = 20_000,
    progress: bool = False,
) -> Solution:
    """Find the optimal rules for the nondurable and the durable.

    Args:
        model: The household. The default is the paper's.
        method: ``"endogenous_grid"``, or the papers' slower ``"euler_iteration"``.
        nodes: Grid points on each side of the threshold. By default their number and the
            grid's reach are doubled until the rules meet ``accuracy``.
        accuracy: The most that either rule may move, for cash from half to 2.5 times the
            threshold, when the grid is doubled. The threshold may move five times as much.
        max_cash: The grid reaches at least this far, in units of permanent income.
        tolerance: Iteration stops when the nondurable changes by less than this share everywhere.
        max_iterations: The most backward steps on one grid.
        progress: Whether to count the steps as they are taken.

    Raises:
        ConvergenceError: If the iteration or the refinement does not settle.
    """
    model = Model() if model is None else model
    checks.instance_of("model", model, Model)
    checks.one_of("method", method, _METHODS)
    accuracy = checks.number("accuracy", accuracy, above=0)
    max_cash = checks.number("max_cash", max_cash, at_least=2, at_most=1e9)
    tolerance = checks.number("tolerance", tolerance, above=0, below=1)
    max_iterations = checks.count("max_iterations", max_iterations)
    p, steps, straight = arrays.parameters(model), Counter[int](), method == "endogenous_grid"
    gap = partial(grids.gap, max_cash=max_cash, straight=straight)
    # The papers' method keeps to one tolerance, so that its steps can be set against theirs.
    rough = max(tolerance, min(accuracy / 10, _ROUGH)) if straight else tolerance

    def converge(rule: Iterate, size: int, reach: float, tolerance: float) -> Iterate:
        grid = Grid(size, reach, grids.wealth_grid(p, rule.threshold, reach, size))
        most = max(_BATCH // (size * model.income.nodes), 1)
        rounds = iter(range(steps[size], max_iterations, most))  # of unknown length, to a reader
        for done in tracked(rounds, progress, f"{size:,} nodes", "rounds"):
            rule = _METHODS[method](p, rule, grid, tolerance, min(most, max_iterations - done))
            steps[size] += rule.steps
            if not rule.change > tolerance:
                break
        _require_convergence(rule, method, steps[size], tolerance)
        return rule

    def doublings(fine: Iterate) -> Iterator[Iterate]:
        for doubling, size in enumerate(_SIZES):
            # Where the grid ends can matter too, if the household is patient and shocks are large.
            reach = max_cash / 2 * 2**doubling
            coarse, fine = fine, converge(fine, size, reach, rough)
            if doubling and fine.change > tolerance and gap(coarse, fine) <= accuracy:
                fine = converge(fine, size, reach, tolerance)  # only the last grid is polished
            yield fine

    def solution(rule: Iterate) -> Solution:
        breaks, *goods = map(read_only, (rule.breaks, rule.nondurable, rule.durable))
        c, k = (PiecewiseCubic(breaks, good) for good in goods)
        effort = max(steps), max_cash, steps.total(), rule.change
        return Solution(model, method, float(rule.threshold), *effort, c, k)

    def doubt(coarse: Iterate, fine: Iterate) -> float:
        moved = gap(coarse, fine)
        if moved > accuracy or max(steps) <= _HARD or model.equity_return >= 0:
            return moved
        # Marginal utility spikes at the natural borrowing limit, and two grids can both miss it.
        return max(moved, solution(fine).euler_errors().max() / 5)

    rule = _first_guess(model)
    if nodes is None:
        advice = "Loosen accuracy, or choose nodes yourself."
        with naming_risk_aversion(model):
            rule = settle(doublings(rule), doubt, accuracy, advice)
    else:
        nodes = checks.count("nodes", nodes, at_least=4)
        checks.fits_in_memory(f"a grid with nodes={nodes:,}", nodes * _BYTES_PER_NODE)
        checks.ignored(solve, "when nodes is given", accuracy=accuracy)
        with naming_risk_aversion(model):
            if nodes > _SIZES[1]:  # a coarse solution is a cheap start, and locates the threshold
                rule = converge(rule, _SIZES[0], max_cash, max(tolerance, _ROUGH))
            rule = converge(rule, nodes, max_cash, tolerance)
    return solution(rule)


@contextmanager
def naming_risk_aversion(model: Model) -> Iterator[None]:
    """Add a high risk aversion to the suspects in any failure to converge."""
    try:
        yield
    except ConvergenceError as error:
        if model.risk_aversion >= _HIGH_RISK_AVERSION:
            error.args = (
                f"{error} With risk_aversion={model.risk_aversion:g}, utility curves very sharply, "
                "which may be the cause.",
            )
        raise


def _first_guess(model: Model) -> Iterate:
    """Spend everything up to cash of one, and beyond that what the very rich would."""
    ratio = model.unconstrained_ratio
    at_one = ratio / (ratio + model.down_payment)
    slope = min(at_one, max(model.limiting_mpc, 0.005) * ratio / (ratio + model.user_cost))
    rule = PiecewiseCubic.linear([0.0, 1.0, 2.0], [0.0, at_one, at_one + slope])
    threshold = (ratio + model.down_payment) / (ratio + model.user_cost)  # spending is one there
    return Iterate(rule.breaks, rule.coefficients, rule.coefficients, threshold, np.inf, 0)


def _require_convergence(result: Iterate, method: str, steps: int, tolerance: float) -> None:
    if np.isnan(result.change) or not np.isfinite(result.durable).all():
        raise ConvergenceError(
            f"{method} broke down after {steps} iterations: marginal utility left the "
            "range of floating-point numbers. Try the other method, or a less extreme "
            "risk_aversion or durable_weight."
        )
    if result.change > tolerance:
        raise ConvergenceError(
            f"{method} did not converge in {steps} iterations: the rule still changes "
            f"by {result.change:.2g} a step, against tolerance={tolerance:g}. Raise "
            "max_iterations, loosen tolerance or lower max_cash. A patient household is slowest."
        )
