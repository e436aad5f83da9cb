"""Find the steady state: first the grid's bounds, then finer grids until the means settle."""

from collections.abc import Iterator

from durable_goods import checks
from durable_goods.errors import GridWarning, warn
from durable_goods.numerics.refinement import settle
from durable_goods.sequence_space import adequacy, grids
from durable_goods.sequence_space.grids import Settings
from durable_goods.sequence_space.model import Model
from durable_goods.sequence_space.solution import Solution
from durable_goods.sequence_space.steady import SteadyState, UnsettledError, extremes, steady_state

_NODES = (40, 80, 120, 180, 270, 400, 600, 900)
_MOST_TO_SETTLE = 180  # nodes that are tried, if iteration does not settle on fewer
_ROUGH = 1e-6  # the tolerance on a grid that will not be the last


def solve(
    model: Model | None = None,
    *,
    nodes: int | None = None,
    accuracy: float = 2e-3,
    splits: int | None = None,
    max_equity: float | None = None,
    min_durable: float | None = None,
    max_durable: float | None = None,
    tolerance: float = 1e-10,
    max_iterations: int = 1000,
    progress: bool = False,
) -> Solution:
    """Find the household's rules and the stationary distribution.

    Args:
        model: The household. The default is the book's.
        nodes: Grid points for equity. By default they are added until the means meet ``accuracy``.
        accuracy: The largest relative error in a mean, as estimated from the last two grids.
            Equity and assets may be off by ten times this, in quarters of income, and the
            responses to three trial changes by ten times this share of their peak.
        splits: Steps of the durable's grid in one quarter's depreciation. By default there are
            enough for both tastes to span several nodes, and for responses to settle.
        max_equity: The top of the grid for equity. A bound that is not given is moved out until
            hardly any household reaches it.
        min_durable: The smallest stock.
        max_durable: The largest stock.
        tolerance: Iteration stops when values and masses change by less than this.
        max_iterations: The most rounds on one grid.
        progress: Whether to count the rounds as they are taken.

    Raises:
        ConvergenceError: If the iteration, the bounds or the refinement do not settle.

    Warns:
        GridWarning: If households reach a bound that was given, or the noise and risk are too
            small for the grid to give smooth responses.
    """
    model = Model() if model is None else model
    checks.instance_of("model", model, Model)
    accuracy = checks.number("accuracy", accuracy, above=0)
    tolerance = checks.number("tolerance", tolerance, above=0, below=1)
    max_iterations = checks.count("max_iterations", max_iterations)
    given = _checked(splits, max_equity, min_durable, max_durable)
    if nodes is not None:
        nodes = checks.count("nodes", nodes, at_least=8)
        checks.ignored(solve, "when nodes is given", accuracy=accuracy)
    if not model.has_durable:
        unused = {"splits": splits, "min_durable": min_durable, "max_durable": max_durable}
        checks.ignored(solve, "without a durable", **unused)
    first = grids.first_settings(model, min(_NODES[0], nodes or _NODES[0]))._replace(**given)
    if model.has_durable and first.min_durable >= first.max_durable:
        raise ValueError(
            f"min_durable, {first.min_durable:g}, must be below max_durable, {first.max_durable:g}"
        )

    def roomy(wanted: Settings, tolerance: float) -> SteadyState:
        """Solve, and again for as long as the grid falls short in a way that may be mended."""
        while True:
            try:
                steady = steady_state(
                    model,
                    wanted,
                    tolerance=tolerance,
                    max_iterations=max_iterations,
                    progress=progress,
                )
            except UnsettledError:
                most = min(nodes or _MOST_TO_SETTLE, _MOST_TO_SETTLE)
                if wanted.nodes >= most:
                    raise
                wanted = wanted._replace(nodes=min(2 * wanted.nodes, most))
                continue
            moves = {k: v for k, v in adequacy.shortfalls(steady).items() if k not in given}
            if not moves:
                return steady
            adequacy.require_bounded(first, moves)
            wanted = wanted._replace(**moves)

    def more_splits(steady: SteadyState) -> SteadyState:
        while adequacy.can_split(steady):
            finer = roomy(steady.settings._replace(splits=steady.settings.splits + 1), rough)
            if adequacy.responses_agree(steady, finer):
                break
            steady = finer
            if not adequacy.can_split(steady):
                warn(
                    "responses to policy still move on the finest grid for the durable that solve "
                    "tries, though the means may be accurate. Raise timing_noise, size_noise or "
                    "income_sd, or choose splits yourself.",
                    GridWarning,
                )
        return steady

    def more_nodes(steady: SteadyState) -> Iterator[SteadyState]:
        yield steady
        for size in _NODES:
            if size >= 1.4 * steady.settings.nodes:
                steady = roomy(steady.settings._replace(nodes=size), tolerance)
                yield steady

    # The bounds and the durable's step are chosen with few nodes, where a solve is cheap.
    rough, settings = max(tolerance, _ROUGH), first
    if nodes is None or len(given) < len(Settings._fields) - 1:
        steady = roomy(first, rough)
        steady = more_splits(steady) if splits is None else steady
        settings = steady.settings
    if nodes is None:
        advice = f"{extremes(model)}Loosen accuracy, or choose nodes yourself."
        steady = settle(more_nodes(steady), adequacy.error, accuracy, advice)
    else:
        steady = roomy(settings._replace(nodes=nodes), tolerance)
    adequacy.warn_of_edges(adequacy.steady_edges(steady), "in the steady state")
    adequacy.warn_if_too_sharp(steady)
    return Solution(model, steady.iterations, steady.residual, steady)


def _checked(splits: int | None, *bounds: float | None) -> dict:
    given: dict = {} if splits is None else {"splits": checks.count("splits", splits)}
    for name, bound in zip(adequacy.BOUNDS, bounds, strict=True):
        if bound is not None:
            given[name] = checks.number(name, bound, at_least=1e-9, at_most=1e9)
    return given
