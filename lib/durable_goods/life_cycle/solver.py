"""Solve the economy in equilibrium, or its households at given prices."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from durable_goods import checks
from durable_goods.errors import ConvergenceError, InputWarning, warn
from durable_goods.life_cycle import markets
from durable_goods.life_cycle.model import Model, firms
from durable_goods.life_cycle.prices import ROUGH, lowest_rate
from durable_goods.life_cycle.solution import Economy
from durable_goods.numerics.refinement import settle

ROUGH_NODES = 50
_SIZES = (100, 200, 400, 800, 1600, 3200, 6400)
_RATIO_SLACK = 20  # a capital-output ratio moves about this many times as much as r
_BYTES_PER_POINT = 100


def solve(
    model: Model | None = None,
    *,
    nodes: int | None = None,
    accuracy: float = 2e-4,
    reach: float = 20.0,
    tolerance: float = 1e-8,
    max_iterations: int = 5000,
    progress: bool | None = None,
) -> Economy:
    """Find the stationary equilibrium. No starting guess is needed.

    Overlapping generations can have several steady states. This returns one of them.

    Args:
        model: The economy. The default is ``Model()``.
        nodes: The size of the grid for total saving. By default the grid is doubled until it meets
            ``accuracy``.
        accuracy: The most that the interest rate may move when the grid is doubled. The ratios of
            capital and durables to output may move 20 times as much. Ignored if ``nodes`` is given.
        reach: The top of the grid, in years of the highest income. It is raised if need be.
        tolerance: The relative gap allowed in the markets for capital and bequests.
        max_iterations: The most prices to try, over all grids.
        progress: Whether to report each trial price. By default, only on a terminal.

    Raises:
        ConvergenceError: If no equilibrium is found, or it does not settle as the grid is refined.
    """
    model = checked_model(model)
    size = checked_nodes(model, _SIZES[1] if nodes is None else nodes)
    accuracy = checks.fraction("accuracy", accuracy, above=0)
    reach = checks.number("reach", reach, at_least=1, at_most=markets.MOST_REACH)
    tolerance = checks.number("tolerance", tolerance, at_least=1e-11, at_most=1e-3)
    with trials("equilibrium", progress, checks.count("max_iterations", max_iterations)) as report:
        search = markets.Search(model, reach, report)
        search.equilibrium(min(ROUGH_NODES, size), ROUGH)  # most trials are cheap ones
        if nodes is not None:
            checks.ignored(solve, "when nodes is given", accuracy=accuracy)
            return search.equilibrium(size, tolerance)
        finer = (
            search.equilibrium(checked_nodes(model, n), ROUGH if n < size else tolerance)
            for n in _SIZES
        )
        return settle(finer, _distance, accuracy, "Loosen accuracy, or fix the grid with nodes.")


def solve_households(
    model: Model | None = None,
    interest_rate: float = 0.04,
    transfer: float = 0.05,
    *,
    nodes: int = 200,
    reach: float = 20.0,
    progress: bool = False,
) -> Economy:
    """Solve the households at given prices, whether or not markets clear.

    Args:
        model: The economy. The default is ``Model()``.
        interest_rate: The return on savings. The wage is the one that firms pay at this rate.
        transfer: What every household receives each year, in goods.
        nodes: The size of the grid for total saving.
        reach: The top of the grid, in years of the highest income. It is raised if need be.
        progress: Whether to count the ages as they are solved.
    """
    model = checked_model(model)
    rate = checks.fraction("interest_rate", interest_rate, above=lowest_rate(model))
    transfer, nodes = checks.number("transfer", transfer), checked_nodes(model, nodes)
    if transfer >= 1 and transfer > (peak := firms(model, rate)[1] * model.mean_labour.max()):
        warn(
            f"transfer is {transfer:g}, and mean earnings peak at {peak:.3g}. It is in goods, and "
            "not in per cent.",
            InputWarning,
        )
    solve_at = partial(markets.step, model, rate, transfer, nodes, progress=progress)
    return markets.widened(solve_at, checks.number("reach", reach, at_least=1))


def checked_model(model: Model | None) -> Model:
    model = Model() if model is None else model
    checks.instance_of("model", model, Model)
    return model


def checked_nodes(model: Model, nodes: int) -> int:
    nodes = checks.count("nodes", nodes, at_least=10)
    ages, states = model.survival.size, model.productivity.states.size
    what = f"{ages:,} ages and {states:,} states with nodes={nodes:,}"
    checks.fits_in_memory(what, ages * states * nodes * _BYTES_PER_POINT)
    return nodes


@contextmanager
def trials(what: str, progress: bool | None, most: int) -> Iterator[Callable[[Economy], Economy]]:
    """A function that numbers each trial economy, and shows it if ``progress`` asks."""
    from tqdm import tqdm

    def report(trial: Economy) -> Economy:
        if (number := next(numbers, None)) is None:
            raise ConvergenceError(f"the search needs more than max_iterations={most} trials")
        bar.set_postfix_str(f"r = {trial.interest_rate:.4%}, {trial.nodes} nodes", refresh=False)
        bar.update()
        return replace(trial, iterations=number)

    numbers, hidden = iter(range(1, most + 1)), None if progress is None else not progress
    with tqdm(desc=what, unit=" trials", disable=hidden, leave=bool(progress)) as bar:
        yield report


def _distance(coarse: Economy, fine: Economy) -> float:
    ratios = [np.array([each.capital, each.durables]) / each.output for each in (coarse, fine)]
    moved = np.abs(ratios[0] - ratios[1]).max() / _RATIO_SLACK
    return max(moved, abs(coarse.interest_rate - fine.interest_rate))
