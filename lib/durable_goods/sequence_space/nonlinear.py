"""The equilibrium after a change of any size."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from durable_goods.errors import ConvergenceError
from durable_goods.numerics.anderson import fixed_point
from durable_goods.numerics.arrays import Floats
from durable_goods.sequence_space.government import Policy
from durable_goods.sequence_space.horizon import Extended
from durable_goods.sequence_space.model import INPUTS, OUTPUTS
from durable_goods.sequence_space.paths import follow


def exact_equilibrium(
    policy: Policy,
    extended: Extended,
    slope: Floats,
    output: Floats,
    rule: float,
    tolerance: float,
    steps: Iterable[int],
) -> pd.DataFrame:
    """Newton's method, keeping the steady state's slope. It finds the subsidy's cost on the way.

    Households' paths are exact in the known quarters. What comes later is small, and is added to
    first order.
    """
    solution, known, inverse = policy.jacobians.solution, extended.known, np.linalg.inv(slope)
    effects = {name: extended.assets(name) for name in extended.inputs}
    later = np.arange(extended.length) >= known
    # What first order misses of assets in the last known quarter is run down like a windfall.
    windfall = effects["income"][:, 0]
    run_down = np.clip(windfall[later] / (windfall[known - 1] or np.inf), 0, 1)
    last: list[dict[str, Floats]] = []

    def improve(guess: Floats) -> Floats:
        output, purchases = guess.reshape(2, -1)
        accounts = policy.accounts(output, rule * output, purchases)
        means, _ = follow(solution, known, {name: accounts[name][:known] for name in INPUTS})
        exact = dict(zip(OUTPUTS, (means - solution.means.to_numpy()).T, strict=True))
        last[:] = accounts, exact
        assets = np.sum([effects[name] @ accounts[name] for name in effects], axis=0)
        early = sum(effects[name][:known, :known] @ accounts[name][:known] for name in effects)
        missed = exact["assets"] - early
        excess = assets + np.append(missed, missed[-1] * run_down) - accounts["debt"]
        subsidised = np.pad(exact["durable_spending"], (0, later.sum())) * (
            accounts["subsidy"] != 0
        )
        return np.append(output - inverse @ excess, subsidised)

    start = np.append(output, np.zeros_like(output))
    _, change, taken = fixed_point(improve, start, tolerance, steps)
    if not change <= tolerance:
        raise ConvergenceError(
            f"output still moves by {change:.2g} after {taken} steps, against "
            f"tolerance={tolerance:g}. Raise max_iterations or tolerance, or try a smaller change."
        )
    accounts, exact = last
    foreseen = extended.responses({name: accounts[name] * later for name in INPUTS})
    return policy.table(accounts, {name: exact[name] + foreseen[name] for name in foreseen})
