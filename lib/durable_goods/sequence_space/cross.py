r"""General equilibrium by the intertemporal Keynesian cross.

Both goods are made one for one from labour, and output is whatever is demanded. Households' net
assets are government debt :math:`\bar A`. Transfers and subsidies are borrowed at first,
:math:`d\bar A_t = \rho\, d\bar A_{t-1} + \text{outlay}_t`, and a tax in proportion to income meets
the rest of the government's budget. The central bank sets :math:`dr = \phi_Y\, dY + \varepsilon`.

Output is found from the asset market, :math:`dA = d\bar A`. The goods market then clears by
Walras's law, which is left as a check. The market is cleared far past the horizon, as
``horizon.py`` explains, and the horizon's quarters are reported.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.schedule import Schedule
from durable_goods.reporting import Summarised, tracked
from durable_goods.sequence_space import arguments, horizon
from durable_goods.sequence_space.fake_news import Jacobians
from durable_goods.sequence_space.government import Policy, usual_debt
from durable_goods.sequence_space.horizon import Extended
from durable_goods.sequence_space.nonlinear import exact_equilibrium

_POINTS_PER_QUARTER = 16  # around the unit circle
_SETTLED = 0.002  # how far a rougher path may be from the one reported, as a share of its peak


@dataclass(frozen=True, eq=False)
class Determinacy(Summarised):
    """Whether exactly one bounded path of output clears the asset market.

    Far from quarter 0, the excess demand for assets responds to output j quarters earlier by some
    a_j. The test counts the turns that the sum of a_j z^j makes about zero, as z goes round the
    unit circle.

    Attributes:
        winding_number: The turns, anticlockwise. Below zero there are many equilibria, and above
            zero there is usually none.
        curve: That sum, as complex numbers, from z = 1 back to it.
    """

    winding_number: int
    curve: np.ndarray = field(repr=False)

    @property
    def determinate(self) -> bool:
        """Whether the winding number is zero."""
        return self.winding_number == 0

    def summary(self) -> pd.Series:
        """The verdict, and the curve's closest approach to zero, near which it is fragile."""
        facts = {"determinate": self.determinate, "winding number": self.winding_number}
        facts |= {"distance from zero": np.abs(self.curve).min()}
        return pd.Series(facts, name="determinacy", dtype=object)


def determinacy(jacobians: Jacobians, *, output_rule: float = 0.0) -> Determinacy:
    """The winding-number test, for a central bank that follows ``output_rule``.

    Warns:
        GridWarning: If the verdict depends on the horizon, however far that is extended.
    """
    checks.instance_of("jacobians", jacobians, Jacobians)
    return _winding(jacobians, 1.0, checks.fraction("output_rule", output_rule, doubt_from=5))


def equilibrium(
    jacobians: Jacobians,
    *,
    rate: Schedule = (),
    transfer: Schedule = (),
    subsidy: Schedule = (),
    down_payment: Schedule = (),
    output_rule: float = 0.0,
    debt_persistence: float = 0.95,
    nonlinear: bool = False,
    tolerance: float = 1e-7,
    max_iterations: int = 30,
    progress: bool = False,
) -> pd.DataFrame:
    """Deviations from the steady state by quarter, when spending is someone's income.

    The columns are output, income (after tax), tax, debt and rate, and then the Jacobians' outputs.
    The economy need not be back to normal by the horizon. If that is too short to tell how it goes
    on, longer Jacobians are computed, and kept for later calls.

    Args:
        jacobians: They must have the output assets, and the inputs income and whatever changes.
        rate: A shock to the central bank's rule. Changes are given as in :func:`transition`.
        transfer: An equal cheque for all.
        subsidy: The share of net purchases of the durable that the government pays.
        down_payment: The change in θ.
        output_rule: ϕ_Y, the rise in the quarterly rate for each unit of output.
        debt_persistence: ρ, the share of extra debt that is left a quarter later.
        nonlinear: Whether to correct the first-order answer until households' exact paths clear
            the market. Each step costs one :func:`transition` over the whole horizon.
        tolerance: The nonlinear search stops when output moves by less than this.
        max_iterations: The most steps in that search.
        progress: Whether to count them.

    Raises:
        ValueError: If a change or the debt has not faded by the horizon, or if the equilibrium is
            not determinate.
        ConvergenceError: If the nonlinear search does not settle.

    Warns:
        GridWarning: If the answer depends on the horizon, however far that is extended.
        InputWarning: If a change is so large that it seems to be in per cent.
    """
    given = {"rate": rate, "transfer": transfer, "subsidy": subsidy, "down_payment": down_payment}
    policy = Policy(jacobians, given, debt_persistence)
    rule = checks.fraction("output_rule", output_rule, doubt_from=5)
    checks.instance_of("nonlinear", nonlinear, bool)
    tolerance = checks.number("tolerance", tolerance, above=0)
    max_iterations = checks.count("max_iterations", max_iterations)
    policy.require_faded()
    _require_determinate(jacobians, rule)
    arguments.doubt_units(policy.paths, linear=not nonlinear)

    # To first order, the excess demand for assets is linear in output.
    def slope(extended: Extended) -> Floats:
        return extended.assets("income") + (rule * _rate_effect(extended) if rule else 0)

    extended, output = _clear(policy, slope, "output", uses_rate=bool(rule))
    if nonlinear:
        steps = tracked(iter(range(max_iterations)), progress, "equilibrium", "steps")
        return exact_equilibrium(policy, extended, slope(extended), output, rule, tolerance, steps)
    checks.ignored(
        equilibrium, "unless nonlinear", tolerance=tolerance, max_iterations=max_iterations
    )
    return policy.linear_table(extended, output, rule * output)


def natural_rate(
    jacobians: Jacobians,
    *,
    rate: Schedule = (),
    transfer: Schedule = (),
    subsidy: Schedule = (),
    down_payment: Schedule = (),
    debt_persistence: float = 0.95,
) -> pd.DataFrame:
    """The first-order :func:`equilibrium` in which the rate is set to hold output at normal.

    If ``rate`` is given, the rate follows it for those quarters, and holds output only afterwards.
    A change that is constant when it reaches the horizon lasts for ever, since a lasting change in
    the rate can offset it.

    Without a durable, often no bounded path of the rate holds output from the start. The rate then
    moves spending less in its own quarter than its interest does in the next, so each correction
    calls for a larger one. The result is the bounded path that lets output go for one more quarter.

    Raises:
        ValueError: If many paths of the rate hold output.

    Warns:
        GridWarning: If the answer depends on the horizon, however far that is extended.
        InputWarning: If output cannot be held from the start, if the rate that holds it zigzags, or
            if a change seems to be in per cent or is cut off at the horizon.
    """
    given = {"rate": rate, "transfer": transfer, "subsidy": subsidy, "down_payment": down_payment}
    policy = Policy(jacobians, given, debt_persistence)
    fixed = policy.paths.get("rate", np.empty(0)).size
    if fixed >= jacobians.horizon:
        raise ValueError(
            f"rate must be given for fewer than the horizon's {jacobians.horizon} quarters, to "
            "leave some in which it can hold output"
        )
    arguments.doubt_units(policy.paths, linear=True)
    policy.keep_lasting_changes()
    held = fixed + _quarters_lost(policy, fixed)

    # The unknowns are output until it is held, and the rate once it is free.
    def slope(extended: Extended) -> Floats:
        income, effect = extended.assets("income"), _rate_effect(extended)
        return np.hstack([income[:, :held], effect[:, fixed:]])[:, : extended.length]

    extended, found = _clear(policy, slope, "the natural rate", uses_rate=True)
    output = np.pad(found[:held], (0, extended.length - held))
    response = np.pad(found[held:], (fixed, held - fixed))
    _doubt_zigzag(policy, response[: jacobians.horizon], fixed)
    return policy.linear_table(extended, output, response)


def _rate_effect(extended: Extended) -> Floats:
    """How the rate moves assets, directly and through next quarter's tax."""
    effect = extended.assets("rate")
    effect[:, :-1] -= usual_debt(extended.jacobians) * extended.assets("income")[:, 1:]
    return effect


def _winding(jacobians: Jacobians, output: float, rate: float) -> Determinacy:
    """The test for an unknown that moves output and the rate by these amounts."""

    def curve(extended: Extended) -> np.ndarray:
        points = _POINTS_PER_QUARTER * extended.longest
        z = np.exp(2j * np.pi * np.arange(points + 1) / points)

        def series(name: str) -> np.ndarray:
            lags, leads = extended.terms(name)
            terms = np.concatenate([lags, np.zeros(points - lags.size - leads.size), leads])
            return np.resize(np.fft.fft(terms).conj(), z.size)

        income = series("income")
        if not rate:
            return output * income
        return output * income + rate * (series("rate") - usual_debt(jacobians) * z * income)

    def agree(fine: np.ndarray, rough: np.ndarray) -> bool:
        # Curves that stay nearer to each other than to zero go round it equally often.
        return bool(np.all(np.abs(fine - rough) < 0.1 * np.abs(fine)))

    inputs = ["income", "rate"] if rate else ["income"]
    _, found = horizon.settle(jacobians, inputs, curve, agree, "the winding number")
    return Determinacy(round(np.angle(found[1:] / found[:-1]).sum() / (2 * np.pi)), found)


def _clear(
    policy: Policy, slope: Callable[[Extended], Floats], what: str, uses_rate: bool
) -> tuple[Extended, Floats]:
    """The path of the unknown that clears the asset market, to first order."""
    shown = policy.jacobians.horizon

    def parts(extended: Extended) -> Floats:
        """What offsets the debt, and each input's effect on assets at normal output."""
        normal = np.zeros(extended.length)
        accounts = policy.accounts(normal, normal)
        excess = [extended.assets(name) @ accounts[name] for name in extended.inputs]
        excess[0] -= accounts["debt"]
        return -np.linalg.solve(slope(extended), np.column_stack(excess)).astype(float)

    def agree(fine: Floats, rough: Floats, share: float = _SETTLED) -> bool:
        path, gap = fine[:shown].sum(axis=1), (fine[:shown] - rough[:shown]).sum(axis=1)
        # Where the parts cancel, the path is judged beside a small share of them.
        peak = max(np.abs(path).max(), 0.01 * np.abs(fine[:shown]).max())
        return bool(np.abs(gap).max() <= share * peak)

    inputs = list(dict.fromkeys(["income", *["rate"] * uses_rate, *policy.moved]))
    extended, found = horizon.settle(policy.jacobians, inputs, parts, agree, what)
    # Where later quarters do not matter, give exactly what a reader's own linear solve gives.
    if agree(found, plain := parts(extended.cut()), _SETTLED / 10):
        extended, found = extended.cut(), plain
    return extended, found.sum(axis=1)


def _require_determinate(jacobians: Jacobians, rule: float) -> None:
    if turns := _winding(jacobians, 1.0, rule).winding_number:
        raise ValueError(
            f"the equilibrium is not determinate: the winding number is {turns}, so there "
            f"{'are many' if turns < 0 else 'is usually none'}. Net assets are "
            f"{usual_debt(jacobians):.3g} and output_rule is {rule:g}. "
            f"{'Raise either' if turns < 0 else 'Bring output_rule nearer to zero'}."
        )


def _quarters_lost(policy: Policy, fixed: int) -> int:
    """For how many quarters a free but bounded rate cannot hold output: the winding number."""
    has_durable = policy.jacobians.solution.model.has_durable
    if not (policy.moved if has_durable else {"rate", "transfer"} & set(policy.moved)):
        return 0  # there is nothing to offset
    turns = _winding(policy.jacobians, 0.0, 1.0).winding_number
    if turns < 0:
        raise ValueError(f"many paths of the rate hold output: the winding number is {turns}")
    if turns:
        warn(
            f"no bounded path of the rate holds output from quarter {fixed}, so this one holds it "
            f"from quarter {fixed + turns}. The rate does less in its own quarter than its "
            "interest does in the next, so each correction would call for a larger one. This is "
            "usual without a durable.",
            InputWarning,
        )
    return turns


def _doubt_zigzag(policy: Policy, rate: Floats, fixed: int) -> None:
    """Warn if the rate still zigzags after the changes have stopped jumping."""
    start = fixed
    for name in policy.moved:
        path = policy.change(name, rate.size)
        jumps = np.abs(np.diff(path, 2, prepend=[0, 0])) > 0.05 * np.abs(path).max()
        start = max(start, np.flatnonzero(jumps).max(initial=0) - 1)
    moves = np.diff(rate[start:])
    turns = (moves[1:] * moves[:-1] < 0) & (np.abs(moves[1:]) > 0.05 * np.abs(rate[fixed:]).max())
    if turns.size and np.convolve(turns, np.ones(3)).max() == 3:
        warn(
            "the rate that holds output zigzags, and would at any horizon. It does little in its "
            "own quarter beside what its interest does in the next, so each correction "
            "overshoots. This is usual without a durable.",
            InputWarning,
        )
