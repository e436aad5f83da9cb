"""Choose the durable's weight in utility to match an aggregate ratio of nondurable to durable."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from durable_goods import checks
from durable_goods.buffer_stock.model import Model
from durable_goods.buffer_stock.panel import Panel
from durable_goods.buffer_stock.simulate import simulate
from durable_goods.buffer_stock.solver import solve
from durable_goods.errors import ConvergenceError
from durable_goods.reporting import tracked

_MOST_STEPS = 50


def calibrate_durable_weight(
    model: Model | None = None,
    target: float = 0.36,
    agents: int = 2000,
    periods: int = 200,
    burn_in: int = 20,
    seed: int = 0,
    *,
    progress: bool = False,
) -> Model:
    """Return ``model`` with the ``durable_weight`` at which aggregate C/K averages ``target``.

    Every trial is simulated on the same shocks, so the ratio is a smooth function of the weight.
    """
    model = Model() if model is None else model
    checks.instance_of("model", model, Model)
    seed = checks.count("seed", seed, at_least=0)
    panel = partial(simulate, agents=agents, periods=periods, burn_in=burn_in, seed=seed)
    return match_ratio(model, lambda trial: panel(solve(trial)), target, 1e-5, progress)


def aggregate_ratio(panel: Panel) -> float:
    """Total nondurable over total durable, averaged over the panel's periods."""
    total = panel.aggregate()
    return float((total.nondurable / total.durable).mean())


def match_ratio(
    model: Model,
    panel_for: Callable[[Model], Panel],
    target: float,
    tolerance: float,
    progress: bool = False,
) -> Model:
    """Adjust the durable's weight until the log of the panel's C/K is within ``tolerance``.

    Without the constraint C/K is proportional to the weight to the power -1/γ. That gives the
    starting point and the slope for a Newton step.
    """
    target = checks.fraction("target", target, above=0, doubt_from=10)
    weight = model.user_cost * target**-model.risk_aversion
    for _ in tracked(iter(range(_MOST_STEPS)), progress, "calibrating", "trials"):
        trial = replace(model, durable_weight=weight)
        miss = math.log(aggregate_ratio(panel_for(trial)) / target)
        if abs(miss) < tolerance:
            return trial
        weight *= math.exp(model.risk_aversion * miss)
    raise ConvergenceError(
        f"no durable_weight was found that gives C/K = {target:g}: after {_MOST_STEPS} steps the "
        f"ratio is off by {miss:.2%}. Try more agents, or a target closer to the model's own ratio."
    )
