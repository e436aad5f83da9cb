"""The lives of single households."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.life_cycle import budget
from durable_goods.life_cycle.model import by_age
from durable_goods.life_cycle.solution import Economy
from durable_goods.life_cycle.solver import solve
from durable_goods.numerics.arrays import Ints, Seed
from durable_goods.reporting import tracked

_BYTES_PER_ROW = 240


def simulate(
    economy: Economy | None = None,
    agents: int = 2000,
    seed: Seed = 0,
    *,
    mortality: bool = True,
    progress: bool = False,
) -> pd.DataFrame:
    """Simulate lives from birth, one row a household and age.

    The columns are ``household, age, state, income, nondurable, durable, durable_spending,
    financial_assets, net_worth``. Stocks are those chosen at that age, and ``income`` is labour
    income, without the transfer. ``durable_spending`` is negative when the household sells.

    Args:
        economy: The prices and rules to follow. The default is ``solve()``.
        agents: Number of households.
        seed: Seed or generator for productivity and deaths.
        mortality: Whether a household's rows stop at its death, so that the rows together are a
            sample of the population. If not, everybody has the luck to reach the last age.
        progress: Whether to count the ages as they are lived.
    """
    economy = _solved(economy)
    model, agents = economy.model, checks.count("agents", agents)
    ages = model.survival.size
    checks.fits_in_memory(f"{agents:,} lives of {ages:,} years", agents * ages * _BYTES_PER_ROW)
    rng = checks.random_generator(seed)
    lives = _live(economy, model.productivity.draw(agents, ages, rng), progress)
    if not mortality:
        return lives
    alive = rng.random((agents, 1)) < model.population / model.population[0]
    return lives[alive.ravel()].reset_index(drop=True)


def follow(economy: Economy | None = None, states: ArrayLike = 0) -> pd.DataFrame:
    """One household's life, indexed by age, with the columns of :func:`simulate`.

    Args:
        economy: The prices and rules to follow. The default is ``solve()``.
        states: Its position in ``model.productivity.states``: one for life, or one for each age.
            A Series that is labelled by age is read by its labels.
    """
    economy = _solved(economy)
    ages, count = economy._income.shape
    path = np.asarray(by_age("states", states, economy.model.first_age))
    if path.shape not in ((), (ages,)):
        raise ValueError(f"states must be one position or {ages} of them, not shape {path.shape}")
    if path.dtype.kind not in "iu" or path.min() < 0 or path.max() >= count:
        raise ValueError(f"states must be whole numbers from 0 to {count - 1}")
    history = np.broadcast_to(path, (1, ages)).astype(np.int64)
    if economy.default_values()[history[0, 0]] == -np.inf:
        raise ValueError("states begins with a state in which a newborn could not afford to live")
    return _live(economy, history).drop(columns="household").set_index("age")


def _solved(economy: Economy | None) -> Economy:
    economy = solve() if economy is None else economy
    checks.instance_of("economy", economy, Economy)
    return economy


def _live(economy: Economy, states: Ints, progress: bool = False) -> pd.DataFrame:
    model, (agents, ages) = economy.model, states.shape
    chosen = np.zeros((ages + 1, 3, agents))  # the first row is what newborns bring
    for j in tracked(range(ages), progress, "lives", "ages"):
        _, assets, durable = chosen[j]
        chosen[j + 1] = economy._decide(j, states[:, j], assets, durable)[:3]
    nondurable, assets, durable = chosen[1:].transpose(1, 2, 0)
    columns = {
        "household": np.repeat(np.arange(agents), ages),
        "age": np.tile(model.ages, agents),
        "state": states,
        "income": budget.earnings(model, economy.wage)[np.arange(ages), states],
        "nondurable": nondurable,
        "durable": durable,
        "durable_spending": budget.durable_spending(economy._parameters, durable),
        "financial_assets": assets,
        "net_worth": assets + durable,
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})
