"""Where time iteration puts its nodes, and how income moves among them."""

import numpy as np

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.relaxation import laws
from durable_goods.relaxation._kernels.tables import Grid
from durable_goods.relaxation.model import Model

_REACH = 4.0  # standard deviations
_WIDEST_GAP = 1.4  # between income nodes, in standard deviations; wider ones distort the variance
_BYTES_PER_NODE = 100


def make_grid(
    model: Model, sd: float, top: float | None, incomes: int, spendings: int, assets: int
) -> Grid:
    """A grid that holds the usual states."""
    mean, unit, rho = model.mean_income, model.steady_state.expenditure, laws.income_slope(model)
    stretch = _REACH / np.sqrt(1 - rho**2)
    ends = mean + stretch * sd * np.array([-1, 1])
    if ends[0] < 0.1 * mean:
        raise ValueError(
            f"sd must be below {0.9 * mean / stretch:.3g} at this persistence: otherwise income "
            "comes near zero within four standard deviations of its mean. It is in the units of "
            f"income: 3% is {0.03 * mean:g}."
        )
    # All that a shock adds to cash over time.
    lasting = (laws.cash(model, 0.0, mean + sd) - unit) / (1 - max(rho, 0))
    prudence = max(model.risk_aversion / 5, 1) ** 0.5  # buffers grow about like its square root
    top = prudence * lasting * (25 + 100 * lasting / unit) if top is None else top
    top = checks.number("max_assets", top, above=0) / unit
    incomes = checks.count("income_nodes", incomes, at_least=5)
    incomes = max(incomes, int(2 * stretch / _WIDEST_GAP) + 2)
    spendings = checks.count("expenditure_nodes", spendings, at_least=3)
    spendings = spendings if model.spending_weights[1] else 1
    assets = checks.count("asset_nodes", assets, at_least=5)
    size = incomes * (spendings * assets + incomes)
    checks.fits_in_memory(f"a grid of {size:,} nodes", size * _BYTES_PER_NODE)
    least, most = laws.cash(model, 0.0, ends) / unit
    drawn_down = max(model.interest_factor - 1, 1 - model.discount) * top
    return Grid(
        np.linspace(ends[0], ends[1], incomes),
        np.linspace(least, most + drawn_down, spendings),
        top * np.linspace(0, 1, assets) ** 2,
    )


def transition(model: Model, income: Floats, sd: float) -> Floats:
    """The normal density at the nodes: the trapezoid rule, which is very accurate for a bell."""
    shocks = (income - laws.expected_income(model, income[:, None])) / sd
    density = np.exp(-(shocks**2) / 2) * (np.abs(shocks) < _REACH + 0.01)
    return density / density.sum(axis=1, keepdims=True)
