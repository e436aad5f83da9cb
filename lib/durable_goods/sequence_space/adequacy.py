"""Whether a grid reaches far enough and is fine enough, judged from steady states on it."""

import numpy as np

from durable_goods.errors import ConvergenceError, GridWarning, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.sequence_space import distribution, household
from durable_goods.sequence_space.grids import Settings
from durable_goods.sequence_space.model import OUTPUTS
from durable_goods.sequence_space.steady import SteadyState, extremes

BOUNDS = ("max_equity", "min_durable", "max_durable")
SHARPEST = 0.03
"""Below this ``timing_noise``, small responses depend on where the nodes happen to fall."""

_RIM = 0.1  # how far in from its end, in logs, the durable's grid counts as its edge
_FLOOR = 0.4  # likewise, how far up the smallest stock puts buyers off
_WORTH_MOVING = {"max_equity": 1e-6, "min_durable": 1e-4, "max_durable": 1e-4}
_WORTH_A_WARNING = {"max_equity": 2e-4, "min_durable": 3e-3, "max_durable": 3e-3}
_WIDER = {"max_equity": 2.0, "min_durable": 0.5, "max_durable": 2**0.5}
_FURTHEST = 2000  # times that a bound may be moved out from the first guess
_SHORTEST_STEP = 0.004
# A cheque, a tax on purchases (which is feasible where a subsidy may not be) and a rate cut.
_TRIALS: list[list[dict[str, float]]] = [
    [{"transfer": 0.05}],
    [{"subsidy": -0.005}],
    [{}, {"last_rate": -0.0025}, {"last_rate": -0.0025}],
]
_TRIAL_QUARTERS = 8
_RESPONSES_SETTLE_BY = 400  # nodes. Beyond that, only the means ask for more.


def edges(steady: SteadyState, masses: Floats) -> Floats:
    """The share of these masses at each of the ``BOUNDS``. For the durable it is of buyers."""
    grid, top = steady.grid, masses[:, :, -1].sum()
    if not grid.has_durable:
        return np.array([top, 0.0, 0.0])
    rim = max(round(_RIM / grid.step), 1)
    smallest, largest = masses[: grid.slide].sum(), masses[-rim:].sum()
    return np.array([top, smallest / steady.frequency, largest / steady.frequency])


def steady_edges(steady: SteadyState) -> Floats:
    """The steady state's :func:`edges`, with the buyers who pick a size just above the smallest.

    Nobody may keep the smallest, so buyers shy away from it, and it can shape their choice while
    standing empty.
    """
    shares = edges(steady, steady.masses)
    if steady.grid.has_durable:
        near = steady.purchases[: round(_FLOOR / steady.grid.step)]
        shares[BOUNDS.index("min_durable")] += near.sum() / steady.purchases.sum()
    return shares


def warn_of_edges(shares: Floats, when: str) -> None:
    for name, share in zip(BOUNDS, shares, strict=True):
        if share > _WORTH_A_WARNING[name]:
            who = "households" if name == "max_equity" else "buyers"
            warn(
                f"{when}, {min(share, 1):.2%} of {who} are at the grid's {name}, which may be "
                f"shaping the result. Solve again with a {'lower' if 'min' in name else 'higher'} "
                f"{name}.",
                GridWarning,
            )


def warn_if_too_sharp(steady: SteadyState) -> None:
    model = steady.model
    if not model.has_durable:
        return
    if model.timing_noise < SHARPEST or _hazard_jump(steady) > 0.25:
        least = f" to {SHARPEST:g} at the least" if model.timing_noise < SHARPEST else ""
        warn(
            f"with timing_noise={model.timing_noise:g} the hazard is too sharp to "
            "differentiate: it jumps between nodes, so Jacobians and responses to small "
            f"changes depend on the grid. {extremes(model)}Raise timing_noise{least}, or compare "
            "several values of nodes and splits.",
            GridWarning,
        )
    if _stuck(steady, 0.5) > 0.01:
        warn(
            f"with size_noise={model.size_noise:g} buyers stick to the nodes of the "
            "durable's grid, so responses depend on it. Raise size_noise or splits.",
            GridWarning,
        )


def shortfalls(steady: SteadyState) -> dict:
    """New values for the bounds that households reach, and for steps that are too long."""
    wanted = {
        name: getattr(steady.settings, name) * _WIDER[name]
        for name, share in zip(BOUNDS, steady_edges(steady), strict=True)
        if share > _WORTH_MOVING[name]
    }
    # Sums over the stock's nodes respond smoothly only if both tastes span several of them.
    if can_split(steady) and (_stuck(steady, 0.75) > 0.005 or _hazard_jump(steady) > 0.17):
        wanted["splits"] = steady.settings.splits + 1
    return wanted


def can_split(steady: SteadyState) -> bool:
    splits = steady.settings.splits
    return steady.grid.step * splits / (splits + 1) >= _SHORTEST_STEP


def require_bounded(first: Settings, wanted: dict) -> None:
    causes = {
        "max_equity": "Lower discount or risk_aversion",
        "min_durable": "Their tastes outweigh the use that they have for the durable. Raise "
        "durable_weight or risk_aversion, lower size_noise or hassle",
        "max_durable": "Lower size_noise, discount or risk_aversion",
    }
    for name, cause in causes.items():
        if name in wanted and not 1 / _FURTHEST < wanted[name] / getattr(first, name) < _FURTHEST:
            raise ConvergenceError(
                f"households still reach the end of the grid as {name} goes to "
                f"{wanted[name]:.3g}. {cause}, or give {name} yourself."
            )


def error(coarse: SteadyState, fine: SteadyState) -> float:
    """The error left with more nodes, if errors in the means fall with the square of the step.

    Responses converge less evenly, so a lower power is counted on for them.
    """
    ratio = fine.settings.nodes / coarse.settings.nodes
    is_wealth = np.isin(OUTPUTS, ["equity", "assets"])
    scale = np.where(is_wealth, 10.0, np.abs(fine.means).clip(min=1e-12))
    means = (np.abs(fine.means - coarse.means) / scale).max() / (ratio**2 - 1)
    if fine.settings.nodes >= _RESPONSES_SETTLE_BY:
        return means
    return max(means, _response_gap(coarse, fine) / (ratio**1.5 - 1) / 10)


def responses_agree(coarse: SteadyState, fine: SteadyState) -> bool:
    """Whether one more split would leave the trial responses much as they are."""
    return _response_gap(coarse, fine) < 0.02 / coarse.settings.splits**0.5


def _stuck(steady: SteadyState, steps: float) -> float:
    """The share of buyers whose taste spreads them over fewer ``steps``, in standard deviations."""
    nodes = np.arange(steady.grid.durable.size)
    mean, square = np.tensordot([nodes, nodes**2], steady.rules.size_share, axes=1)
    return float(steady.sellers[square - mean**2 < steps**2].sum() / steady.sellers.sum())


def _hazard_jump(steady: SteadyState) -> float:
    """How far the hazard moves from one stock to the next, for the households that it moves."""
    jumps = np.abs(np.diff(steady.rules.hazard, axis=0))
    moved = jumps * steady.masses[1:]
    return float((moved * jumps).sum() / max(moved.sum(), 1e-3 * steady.frequency))


def _response_gap(coarse: SteadyState, fine: SteadyState) -> float:
    """The largest gap in spending on either good, as a share of the peak in that trial."""
    gaps = []
    for trial in _TRIALS:
        first, second = (_response(each, trial) for each in (coarse, fine))
        gaps.append(np.abs(first - second).max() / (np.abs(second).max() + 1e-5))
    return float(np.nan_to_num(gaps).max())


def _response(steady: SteadyState, trial: list[dict[str, float]]) -> Floats:
    usual, values = steady.terms, steady.values
    quarters = [(usual, steady.rules)] * _TRIAL_QUARTERS
    for t, change in reversed(list(enumerate(trial))):
        terms = usual._replace(**{key: getattr(usual, key) + by for key, by in change.items()})
        rules, values = household.step_back(terms, steady.grid, values)
        quarters[t] = terms, rules
    masses, spending = steady.masses, []
    for terms, rules in quarters:
        means, masses = distribution.step_forward(terms, steady.grid, rules, masses)
        spending.append((means - steady.means)[:2])
    return np.array(spending)
