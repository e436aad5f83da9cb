"""Bands from 0.02 to 6 wide: symmetric, lopsided, nearly one-sided or with two return points; or
else the optimal band for a cost over curvature from 0.00001 to 0.1 and a discount rate down to
0.0001 above its limit. Growth from -10% to 10%; depreciation from 0 to 40%; a drift of exactly
zero; idiosyncratic sd from 0.03 to 1.5; aggregate sd from 0 to 0.1; monthly, quarterly or annual
periods; and, in a third of the paths, a jump of up to 20% in the target.

Checked on every draw: Proposition 3; the grid's steady mean and flows against the closed form;
growth, both flows and the mean gap against an extrapolation from two fixed grids, both finer than
the one accepted; and mass and sign on those grids, which are neither clipped nor rescaled. The mass
that the density misplaces is reported, as no accuracy is promised for it. The Fourier series needs
a symmetric band that is not too wide for the drift, so it checks the same shocks with the band
centred and, if need be, narrowed. An optimal band must be cheaper than those nearby. Where 64 steps
a period suffice to simulate households, their flows and mean gap must agree too.
"""

import math
import warnings
from dataclasses import replace

import numpy as np

from durable_goods import ConvergenceError, InputWarning
from durable_goods.ss_aggregation import (
    Band,
    Model,
    draw_target_growth,
    optimal_band,
    simulate,
    steady_state,
)
from tests.ss_aggregation.reference import cost_of_band

PERIODS = 12
AGENTS = 2000
ACCURACY = 5e-5  # what simulate promises by default
SLACK = 1e-5  # the reference's own error, which grows as the discount rate nears its limit


def log_uniform(rng, low, high):
    return low * (high / low) ** rng.uniform()


def draw_band(rng):
    width, (first, second) = log_uniform(rng, 0.02, 6), rng.uniform(0.02, 0.98, 2)
    kinds = [(0.5, 0.5), (first, first), (first, second), (0.999, 0.999), (first, first + 1e-7)]
    resets = width * (np.array(kinds[rng.integers(len(kinds))]) - 0.5)
    return Band(-width / 2, width / 2, *resets)


def draw(rng):
    depreciation = rng.choice([0, *rng.uniform(0, 0.4, 4)])
    growth = rng.choice([-depreciation, *rng.uniform(-0.1, 0.1, 9)])
    sds = rng.choice([0, *rng.uniform(0, 0.1, 9)]), log_uniform(rng, 0.03, 1.5)
    model = Model(draw_band(rng), growth, depreciation, *sds)
    dt = rng.choice([1 / 12, 0.25, 0.25, 1])
    target_growth = draw_target_growth(model, PERIODS, dt, seed=rng)
    target_growth[3] += rng.uniform(-0.2, 0.2) * (rng.random() < 1 / 3)
    discount_rate = max(growth + model.sd**2 / 2, 0) + log_uniform(rng, 1e-4, 0.2)
    choice = log_uniform(rng, 1e-5, 0.1), 1.0, discount_rate, growth, depreciation, model.sd
    return model, target_growth, dt, choice if rng.random() < 0.3 else None


def check_optimal(choice, band):
    points = np.array([band.lower, band.reset_from_lower, band.upper])
    best = cost_of_band(points, *choice)
    assert best > 0, "the cost is not positive"
    for step in 0.03 * band.width * np.vstack([np.eye(3), -np.eye(3)]):
        assert cost_of_band(points + step, *choice) > best * (1 - SLACK), "a nearby band is cheaper"


def require_close(values, others, what):
    gap = np.abs(values - others).max()
    assert gap < ACCURACY, f"{what} by {gap:.2g}"
    return gap


def check_on_finer_grids(path, fastest):
    model, dt = path.model, path.dt
    steps = 8 * max(2, math.ceil(fastest * math.sqrt(dt) / model.sd))
    fine, finer = (
        simulate(model, path.target_growth, dt, cells=n * path.grid.size, steps=n * steps)
        for n in (1, 2)
    )
    assert path.grid.size < fine.grid.size < finer.grid.size, "a rerun is no finer"
    for raw in (fine, finer):
        assert np.abs(np.trapezoid(raw.density, raw.grid) - 1).max() < 1e-9, "mass is lost"
    require_close(np.trapezoid(np.minimum(finer.density, 0), finer.grid), 0, "mass is negative")
    require_close(np.minimum([finer.upgrades, finer.downgrades], 0), 0, "a flow is negative")
    errors = {}
    for name in ("stock_growth", "upgrades", "downgrades", "mean_gap"):
        limit = (4 * getattr(finer, name) - getattr(fine, name)) / 3
        errors[name] = require_close(getattr(path, name), limit, f"{name} differs on finer grids")
    ours = np.array([np.interp(finer.grid, path.grid, row) for row in path.density])
    misplaced = np.trapezoid(np.abs(ours - finer.density), finer.grid).max() / 2
    return errors | {"mass misplaced": misplaced}


def check_by_series(path, fastest):
    """Within these widths the terms do not cancel, and 150 of them resolve a period's diffusion."""
    model, dt = path.model, path.dt
    layer = model.sd**2 / fastest if fastest else math.inf
    half_width = min(model.band.width / 2, 8 * layer, 20 * model.sd * math.sqrt(dt))
    twin = replace(model, band=Band.symmetric(half_width))
    try:
        exact = simulate(twin, path.target_growth, dt, "fourier", terms=150, growth_from="mean")
    except (ValueError, ConvergenceError) as error:
        raise AssertionError(f"the series refused a band that it should take: {error}") from error
    ours = simulate(twin, path.target_growth, dt)
    return require_close(ours.stock_growth, exact.stock_growth, "growth differs from the series")


def check_by_simulation(path):
    """The largest gap from simulated households, over a bound on its standard error."""
    model, band = path.model, path.model.band
    crowd = simulate(model, path.target_growth, path.dt, "monte_carlo", agents=AGENTS)
    gaps = [np.abs(crowd.mean_gap - path.mean_gap).max() / (band.width / 2)]
    for name, jump in (("upgrades", band.upgrade), ("downgrades", band.downgrade)):
        ours, theirs = getattr(path, name) / jump, getattr(crowd, name) / jump
        # Those who return next to an edge come back to it in runs.
        runs = 2 * band.width / min(band.upgrade, band.downgrade)
        gaps.append(np.max(np.abs(ours - theirs) / np.sqrt(runs * (ours + 3 / AGENTS))))
    worst = max(gaps) * math.sqrt(AGENTS)
    assert worst < 5, f"a simulation differs by {worst:.1f} standard errors"
    return worst


def solve(problem):
    warnings.simplefilter("ignore", InputWarning)  # the domain reaches rates that look like slips
    model, target_growth, dt, choice = problem
    if choice is not None:
        model = replace(model, band=optimal_band(*choice))
    return simulate(model, target_growth, dt), steady_state(model)


def check(problem, result):
    (_, target_growth, dt, choice), (path, state) = problem, result
    model, band = path.model, path.model.band
    if choice is not None:
        check_optimal(choice, band)
    by_flows = path.upgrades - path.downgrades - model.depreciation * dt
    require_close(by_flows, path.stock_growth, "Proposition 3 fails")
    require_close(path.mean_gap[0], state.mean, "the steady state is off")
    calm = simulate(model, [model.growth * dt], dt)
    flows = dt * np.array(
        [[state.upgrade_rate * band.upgrade], [state.downgrade_rate * band.downgrade]]
    )
    require_close(flows, [calm.upgrades, calm.downgrades], "the steady flows are off")
    fastest = np.abs([model.drift, *(model.depreciation + target_growth / dt)]).max()
    errors = check_on_finer_grids(path, fastest) | {"series": check_by_series(path, fastest)}
    resets = band.reset_from_lower, band.reset_from_upper
    nearest = min(min(resets) - band.lower, band.upper - max(resets))
    if nearest > max(model.sd * math.sqrt(dt) / 2, fastest * dt / 16):
        errors["simulation, in standard errors"] = check_by_simulation(path)
    return errors
