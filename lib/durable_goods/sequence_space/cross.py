r"""General equilibrium by the intertemporal Keynesian cross.

Both goods are made one for one from labour, and output is whatever is demanded. Households' net
assets are government debt :math:`B`. Transfers and subsidies are borrowed at first,
:math:`dB_t = \rho_B\, dB_{t-1} + \text{outlay}_t`, and a tax in proportion to income meets the rest
of the government's budget. The central bank sets :math:`dr = \varphi_y\, dY + \text{shock}`.

Output is found from the asset market, :math:`dA = dB`. The goods market then clears by Walras's
law, which is left as a check.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import ConvergenceError
from durable_goods.numerics.anderson import fixed_point
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.schedule import Schedule
from durable_goods.reporting import Summarised, tracked
from durable_goods.sequence_space import arguments
from durable_goods.sequence_space._kernels import changes
from durable_goods.sequence_space.fake_news import FADED, Jacobians
from durable_goods.sequence_space.model import OUTPUTS
from durable_goods.sequence_space.paths import follow

_POINTS_PER_QUARTER = 32  # around the unit circle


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
    """The winding-number test, for a central bank that follows ``output_rule``."""
    checks.instance_of("jacobians", jacobians, Jacobians)
    rule = checks.number("output_rule", output_rule)
    points = _POINTS_PER_QUARTER * jacobians.horizon
    z = np.exp(2j * np.pi * np.arange(points + 1) / points)

    def series(name: str) -> np.ndarray:
        matrix = jacobians._matrix("assets", name)
        leads, lags = matrix[:-1, -1], matrix[-1, ::-1]
        terms = np.concatenate([lags, np.zeros(points - lags.size - leads.size), leads])
        return np.resize(np.fft.fft(terms).conj(), z.size)

    curve = series("income")
    if rule:  # a higher rate also raises next quarter's tax
        curve = curve + rule * (series("rate") - _debt(jacobians) * z * curve)
    return Determinacy(round(np.angle(curve[1:] / curve[:-1]).sum() / (2 * np.pi)), curve)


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

    Args:
        jacobians: They must have the output assets, and the inputs income and whatever changes.
        rate: A shock to the central bank's rule. Changes are given as in :func:`transition`.
        transfer: An equal cheque for all.
        subsidy: The share of net purchases of the durable that the government pays.
        down_payment: The change in θ.
        output_rule: φ_y, the rise in the quarterly rate for each unit of output.
        debt_persistence: ρ_B, the share of extra debt that is left a quarter later.
        nonlinear: Whether to correct the first-order answer until households' exact paths clear
            the market. Each step costs one :func:`transition` over the whole horizon.
        tolerance: The nonlinear search stops when output moves by less than this.
        max_iterations: The most steps in that search.
        progress: Whether to count them.

    Raises:
        ValueError: If a change or the debt has not faded by the horizon, since the answer would
            then depend on it, or if the equilibrium is not determinate.
        ConvergenceError: If the nonlinear search does not settle.
    """
    given = {"rate": rate, "transfer": transfer, "subsidy": subsidy, "down_payment": down_payment}
    policy = _Policy(jacobians, given, debt_persistence)
    rule = checks.number("output_rule", output_rule)
    checks.instance_of("nonlinear", nonlinear, bool)
    tolerance = checks.number("tolerance", tolerance, above=0)
    max_iterations = checks.count("max_iterations", max_iterations)
    policy.require_faded()
    _require_determinate(jacobians, rule)
    arguments.doubt_units(policy.paths, linear=not nonlinear)

    # To first order, the excess demand for assets is linear in output.
    slope = jacobians._matrix("assets", "income")
    if rule:
        slope = slope + rule * _rate_effect(jacobians)
    inverse = np.linalg.inv(slope)
    output: Floats = -inverse @ policy.excess_assets(policy.rate)
    if not nonlinear:
        checks.ignored(
            equilibrium, "unless nonlinear", tolerance=tolerance, max_iterations=max_iterations
        )
        return policy.linear_table(output, policy.rate + rule * output)

    # Newton's method, keeping that slope. What the subsidy costs is found along the way.
    solution, tables = jacobians.solution, list[pd.DataFrame]()

    def improve(guess: Floats) -> Floats:
        output, purchases = guess.reshape(2, -1)
        table = policy.accounts(output, policy.rate + rule * output, purchases)
        means, _ = follow(solution, jacobians.horizon, policy.inputs(table))
        tables[:] = [table.assign(**dict(zip(OUTPUTS, (means - solution._means).T, strict=True)))]
        excess = (tables[0]["assets"] - table["debt"]).to_numpy()
        subsidised = tables[0]["durable_spending"].to_numpy() * (policy.subsidy != 0)
        return np.append(output - inverse @ excess, subsidised)

    steps = tracked(iter(range(max_iterations)), progress, "equilibrium", "steps")
    start = np.append(output, np.zeros_like(output))
    _, change, taken = fixed_point(improve, start, tolerance, steps)
    if not change <= tolerance:
        raise ConvergenceError(
            f"output still moves by {change:.2g} after {taken} steps, against "
            f"tolerance={tolerance:g}. Raise max_iterations or tolerance, or try a smaller change."
        )
    return tables[0][[*tables[0].columns[: -len(OUTPUTS)], *jacobians.outputs]]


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
    A change that lasts to the horizon is allowed, since a lasting change in the rate can offset
    it. The last quarters then show the horizon, and not the economy.
    """
    given = {"rate": rate, "transfer": transfer, "subsidy": subsidy, "down_payment": down_payment}
    policy = _Policy(jacobians, given, debt_persistence)
    fixed = np.arange(jacobians.horizon) < policy.paths.get("rate", np.empty(0)).size
    if fixed.all():
        raise ValueError(
            f"rate must be given for fewer than the horizon's {jacobians.horizon} quarters, to "
            "leave some in which it can hold output"
        )
    arguments.doubt_units(policy.paths, linear=True)
    slope = np.where(fixed, jacobians._matrix("assets", "income"), _rate_effect(jacobians))
    found = -np.linalg.solve(slope, policy.excess_assets(policy.rate))
    return policy.linear_table(np.where(fixed, found, 0.0), np.where(fixed, policy.rate, found))


class _Policy:
    """The changes over the horizon, and the government's accounts."""

    def __init__(
        self, jacobians: Jacobians, given: dict[str, Schedule], persistence: float
    ) -> None:
        checks.instance_of("jacobians", jacobians, Jacobians)
        self.jacobians, self.paths = jacobians, arguments.changes_by_quarter(given)
        self.persistence = checks.fraction("debt_persistence", persistence, at_least=0, at_most=1)
        self.rate, self.transfer, self.subsidy, self.down_payment = (
            changes.over(self.paths.get(name, np.empty(0)), jacobians.horizon) for name in given
        )

    def accounts(
        self, output: Floats, rate: Floats, purchases: Floats | None = None
    ) -> pd.DataFrame:
        """Debt and the tax: exactly if the change in ``purchases`` is given, or to first order."""
        solution = self.jacobians.solution
        bought = solution.means["durable_spending"] + (0 if purchases is None else purchases)
        outlay = self.transfer + self.subsidy * bought
        debt = np.convolve(outlay, self.persistence ** np.arange(outlay.size))[: outlay.size]
        owed = (1 + solution.model.interest_rate) * debt + _debt(self.jacobians) * rate
        if purchases is not None:
            owed += rate * debt
        tax = np.append(0, owed[:-1]) + outlay - debt
        columns = {"output": output, "income": output - tax, "tax": tax, "debt": debt, "rate": rate}
        return pd.DataFrame(columns).rename_axis("quarter")

    def inputs(self, accounts: pd.DataFrame) -> dict[str, Floats]:
        """What households face."""
        set_by_policy = ("transfer", "subsidy", "down_payment")
        faced = {name: accounts[name].to_numpy() for name in ("income", "rate")}
        return faced | {name: getattr(self, name) for name in set_by_policy}

    def excess_assets(self, rate: Floats) -> Floats:
        """Households' assets less the debt, to first order, if output stayed at normal."""
        accounts = self.accounts(np.zeros_like(rate), rate)
        assets = self.jacobians._response("assets", self.inputs(accounts))
        return assets - accounts["debt"].to_numpy()

    def linear_table(self, output: Floats, rate: Floats) -> pd.DataFrame:
        accounts, jacobians = self.accounts(output, rate), self.jacobians
        inputs = self.inputs(accounts)
        return accounts.assign(**{o: jacobians._response(o, inputs) for o in jacobians.outputs})

    def require_faded(self) -> None:
        horizon = self.jacobians.horizon
        debt = self.accounts(self.rate, self.rate)["debt"].to_numpy()
        for name, path in (self.paths | {"debt": debt}).items():
            if (left := changes.unfaded(path, horizon)) > FADED:
                cure = "lower debt_persistence" if name == "debt" else "let it fade sooner"
                raise ValueError(
                    f"{name} has not faded by the horizon of {horizon} quarters: {left:.0%} of its "
                    f"peak is left, so output would depend on it. Raise horizon, or {cure}."
                )


def _debt(jacobians: Jacobians) -> float:
    return jacobians.solution.means["assets"]


def _rate_effect(jacobians: Jacobians) -> Floats:
    """How the rate moves assets, directly and through next quarter's tax."""
    effect = jacobians._matrix("assets", "rate")
    effect[:, :-1] -= _debt(jacobians) * jacobians._matrix("assets", "income")[:, 1:]
    return effect


def _require_determinate(jacobians: Jacobians, rule: float) -> None:
    turns = determinacy(jacobians, output_rule=rule).winding_number
    if turns:
        raise ValueError(
            f"the equilibrium is not determinate: the winding number is {turns}, so there "
            f"{'are many' if turns < 0 else 'is usually none'}. Net assets are "
            f"{_debt(jacobians):.3g} and output_rule is {rule:g}. Raise either, or the horizon if "
            "it is short."
        )
