"""Follow the cross-section along a path of the aggregate target (Proposition 1)."""

import math

from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics import series
from durable_goods.numerics.arrays import Floats, Seed
from durable_goods.ss_aggregation import fourier, monte_carlo, solver
from durable_goods.ss_aggregation.model import Model, model_or_cars
from durable_goods.ss_aggregation.path import Forces, Path
from durable_goods.ss_aggregation.steady import SteadyState

_OPTIONS = {
    "finite_volume": ("accuracy", "cells", "steps"),
    "fourier": ("terms", "growth_from"),
    "monte_carlo": ("agents", "steps", "seed"),
}


def draw_target_growth(
    model: Model | None = None,
    periods: int = 105,
    dt: float = 0.25,
    *,
    autocorrelation: float = 0.0,
    seed: Seed = 0,
) -> Floats:
    """Random growth of the aggregate target, with the model's trend and standard deviation.

    Args:
        model: Supplies g and σ_A.
        periods: How many periods. The default is the length of the paper's sample.
        dt: The length of a period, in years.
        autocorrelation: That of growth from one period to the next. Zero is a random walk.
        seed: Fixes the draws.
    """
    model = model_or_cars(model)
    periods, dt = checks.count("periods", periods), checks.number("dt", dt, above=0)
    rho = checks.fraction("autocorrelation", autocorrelation, above=-1, below=1)
    checks.fits_in_memory(f"{periods:,} periods", 24 * periods)
    shocks = checks.random_generator(seed).standard_normal(periods)
    for t in range(1, periods if rho else 0):
        shocks[t] = rho * shocks[t - 1] + math.sqrt(1 - rho**2) * shocks[t]
    return model.growth * dt + model.sd_aggregate * math.sqrt(dt) * shocks


def simulate(
    model: Model | SteadyState | None = None,
    target_growth: ArrayLike | None = None,
    dt: float = series.QUARTER,
    method: str = "finite_volume",
    *,
    accuracy: float = 5e-5,
    cells: int | None = None,
    steps: int | None = None,
    terms: int = 5,
    growth_from: str = "slopes",
    agents: int = 20_000,
    seed: Seed = 0,
    progress: bool = False,
) -> Path:
    """The cross-section and the aggregate stock, starting from the steady state.

    As in the paper, the target grows evenly within a period, and gaps diffuse with σ_A² + σ_I².
    To resolve the aggregate shock itself, use a short ``dt`` and set ``sd_aggregate`` to zero.

    Args:
        model: The economy, or its steady state. The default is the paper's estimate for cars.
        target_growth: Δlog K*, the log change in each period, trend included. By default, 105
            periods from :func:`draw_target_growth`.
        dt: Years a period. The default follows the dates, if there are any.
        method: ``"finite_volume"``, the paper's ``"fourier"``, or ``"monte_carlo"``.
        accuracy: Finite volumes: the largest error allowed in any period's growth or flows.
        cells: Finite volumes: use this one grid, as it stands, to study the scheme's error.
        steps: Time steps a period, with ``cells`` (by default 8) or for Monte Carlo (by default,
            enough to make two adjustments in one step very rare).
        terms: Fourier: the length of the series. The paper's five can be rough.
        growth_from: Fourier: ``"slopes"`` at the edges, as in the paper, or the change in the
            ``"mean"`` gap, which converges much faster.
        agents: Monte Carlo: the number of households.
        seed: Fixes the Monte Carlo draws, and the default ``target_growth``.
        progress: Whether to count the work done on standard error.

    Raises:
        ValueError: If the Fourier series is asked for an asymmetric band or too strong a drift.
        ConvergenceError: If the series is too short to be meaningful, or ``accuracy`` is out of
            reach.
    """
    model = model.model if isinstance(model, SteadyState) else model_or_cars(model)
    checks.one_of("method", method, _OPTIONS)
    checks.one_of("growth_from", growth_from, ("slopes", "mean"))
    steps = None if steps is None else checks.count("steps", steps, at_most=1_000_000)
    given: dict[str, object] = dict(accuracy=accuracy, cells=cells, steps=steps, terms=terms)
    given |= dict(growth_from=growth_from, agents=agents, seed=0 if target_growth is None else seed)
    idle = {name: value for name, value in given.items() if name not in _OPTIONS[method]}
    checks.ignored(simulate, f'with method="{method}"', **idle)
    if target_growth is None:
        seed = checks.random_generator(seed)  # Monte Carlo carries on from the target's draws
        target_growth = draw_target_growth(model, dt=dt, seed=seed)
    growth, dt = series.log_changes("target_growth", target_growth, dt)
    forces = Forces(model, growth.to_numpy(copy=True), dt, progress)
    if method == "fourier":
        history = fourier.solve(forces, checks.count("terms", terms), growth_from)
    elif method == "monte_carlo":
        history = monte_carlo.solve(forces, checks.count("agents", agents), steps, seed)
    elif cells is not None:
        checks.ignored(simulate, "when cells is given", accuracy=accuracy)
        history = solver.on_fixed_grid(forces, checks.count("cells", cells, at_least=4), steps or 8)
    elif steps is not None:
        raise ValueError("steps needs cells as well: otherwise both are chosen to meet accuracy")
    else:
        history = solver.to_accuracy(forces, checks.number("accuracy", accuracy, at_least=1e-11))
    return Path(model, method, dt, growth.index, forces.target_growth, *history)
