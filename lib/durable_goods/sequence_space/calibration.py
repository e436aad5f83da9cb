"""Choose the discount, the durable's weight and the hassle to meet three targets."""

import warnings
from dataclasses import replace

import numpy as np

from durable_goods import checks
from durable_goods.errors import ConvergenceError, GridWarning
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.quasi_newton import broyden
from durable_goods.reporting import tracked
from durable_goods.sequence_space.model import OUTPUTS, Model
from durable_goods.sequence_space.solution import steady_state_of
from durable_goods.sequence_space.solver import solve
from durable_goods.sequence_space.steady import SteadyState, steady_state

_MOST_GRIDS = 5
_TOLERANCE = 1e-6


def calibrate(
    model: Model | None = None,
    assets: float | None = 1.0,
    durable_share: float | None = 0.12,
    frequency: float | None = 0.05,
    *,
    nodes: int | None = None,
    progress: bool = False,
) -> Model:
    """The same model, with a parameter moved for each target. A target of None is dropped.

    Args:
        model: The starting point, which has the parameters that stay. Without a durable, only
            the first target applies.
        assets: Mean net financial assets, in quarters of income. It sets ``discount``.
        durable_share: The durable's share of all spending. It sets ``durable_weight``.
        frequency: The share of households that buy in a quarter. It sets ``hassle``.
        nodes: As in :func:`solve`, whose means with the same ``nodes`` will meet the targets.
        progress: Whether to count the grids that are tried.

    Raises:
        ConvergenceError: If no parameters are found that meet the targets.
    """
    model = Model() if model is None else model
    checks.instance_of("model", model, Model)
    targets = {}
    if assets is not None:
        targets["discount"] = checks.number(
            "assets", assets, above=None if model.has_durable else 0
        )
    if not model.has_durable:
        checks.ignored(
            calibrate,
            "without a durable",
            **{k: v for k, v in (("durable_share", durable_share), ("frequency", frequency)) if v},
        )
        durable_share = frequency = None
    if durable_share is not None:
        targets["durable_weight"] = checks.fraction(
            "durable_share", durable_share, above=0, below=1
        )
    if frequency is not None:
        targets["hassle"] = checks.fraction("frequency", frequency, above=0, below=1)
    if not targets:
        return model

    # The grid is held still during a search, so that the means are smooth in the parameters.
    # A rough one gets near, and then the grid that solve would choose there is tried.
    slopes, tried = None, []
    for attempt in tracked(iter(range(_MOST_GRIDS)), progress, "calibration", "grids"):
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", GridWarning
            )  # solving the result gives those that apply
            steady = steady_state_of(solve(model, nodes=nodes if attempt else min(nodes or 40, 40)))
        if attempt and steady.settings in tried:
            break
        tried.append(steady.settings)
        model, slopes = _search(steady, targets, slopes)
    return model


def _search(
    steady: SteadyState, targets: dict[str, float], slopes: Floats | None
) -> tuple[Model, Floats]:
    """Broyden's method, in logs so that every trial is a valid model."""
    model, latest = steady.model, [steady]
    start = {
        "discount": 1 / model.patience - 1,
        "durable_weight": model.durable_weight,
        "hassle": model.hassle or model.timing_noise,
    }

    def trial(x: Floats) -> Model:
        values = dict(zip(targets, np.exp(x).tolist(), strict=True))
        if "discount" in values:
            values["discount"] = model.discount / model.patience / (1 + values["discount"])
        try:
            return replace(model, **values)
        except ValueError as error:
            raise ConvergenceError(str(error)) from None

    def gaps(x: Floats) -> Floats:
        latest[0] = steady_state(trial(x), steady.settings, guess=latest[0].guess)
        found = _moments(latest[0])
        return np.array([_scaled(k, found[k]) - _scaled(k, v) for k, v in targets.items()])

    try:
        x, slopes = broyden(gaps, np.log([start[name] for name in targets]), _TOLERANCE, slopes)
    except ConvergenceError as error:
        last, found = latest[0].model, _moments(latest[0])
        reached = "; ".join(
            f"{name}={getattr(last, name):.4g} gave {found[name]:.4g} for {target:g}"
            for name, target in targets.items()
        )
        raise ConvergenceError(
            f"the targets were not met: {error}. At the last try, {reached}. They may be out of "
            "reach: even with no hassle, the resale cost limits the frequency, and the down "
            "payment limits debt. Try nearer targets, or start from a nearer model."
        ) from None
    return trial(x), slopes


def _moments(steady: SteadyState) -> dict[str, float]:
    """What each parameter is meant to move."""
    means = dict(zip(OUTPUTS, steady.means, strict=True))
    share = means["durable_spending"] / (means["durable_spending"] + means["nondurable"])
    return {"discount": means["assets"], "durable_weight": share, "hassle": means["frequency"]}


def _scaled(parameter: str, moment: float) -> float:
    return np.arcsinh(moment) if parameter == "discount" else np.log(moment)
