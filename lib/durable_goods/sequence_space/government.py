"""The changes in policy, and the debt and tax that pay for them."""

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.schedule import Schedule
from durable_goods.sequence_space import arguments
from durable_goods.sequence_space._kernels import changes
from durable_goods.sequence_space.fake_news import FADED, Jacobians
from durable_goods.sequence_space.horizon import Extended
from durable_goods.sequence_space.model import INPUTS


class Policy:
    """The changes, and the government's accounts over any number of quarters."""

    def __init__(
        self, jacobians: Jacobians, given: dict[str, Schedule], persistence: float
    ) -> None:
        checks.instance_of("jacobians", jacobians, Jacobians)
        self.jacobians, self.paths = jacobians, arguments.changes_by_quarter(given)
        self.persistence = checks.fraction("debt_persistence", persistence, at_least=0, at_most=1)
        self.moved = [name for name, path in self.paths.items() if path.any()]
        self.lasting: set[str] = set()

    def change(self, name: str, quarters: int) -> Floats:
        path = self.paths.get(name, np.empty(0))[:quarters]
        return np.pad(
            path, (0, quarters - path.size), "edge" if name in self.lasting else "constant"
        )

    def accounts(
        self, output: Floats, response: Floats, purchases: Floats | None = None
    ) -> dict[str, Floats]:
        """Debt, the tax and what households face, if the bank adds ``response`` to its shock.

        They are exact if the change in ``purchases`` is given, and otherwise of first order.
        """
        solution, quarters = self.jacobians.solution, output.size
        paths = {name: self.change(name, quarters) for name in INPUTS}
        rate = paths["rate"] + response
        bought = solution.means["durable_spending"] + (0 if purchases is None else purchases)
        outlay = paths["transfer"] + paths["subsidy"] * bought
        debt = np.convolve(outlay, self.persistence ** np.arange(quarters))[:quarters]
        owed = (1 + solution.model.interest_rate) * debt + usual_debt(self.jacobians) * rate
        if purchases is not None:
            owed += rate * debt
        tax = np.append(0, owed[:-1]) + outlay - debt
        found = {"output": output, "income": output - tax, "tax": tax, "debt": debt, "rate": rate}
        return paths | found

    def table(self, accounts: dict[str, Floats], outputs: dict[str, Floats]) -> pd.DataFrame:
        """The horizon's quarters, as the caller gets them."""
        columns = {name: accounts[name] for name in ("output", "income", "tax", "debt", "rate")}
        columns |= {name: outputs[name] for name in self.jacobians.outputs}
        shown = {name: path[: self.jacobians.horizon] for name, path in columns.items()}
        return pd.DataFrame(shown).rename_axis("quarter")

    def linear_table(self, extended: Extended, output: Floats, response: Floats) -> pd.DataFrame:
        accounts = self.accounts(output, response)
        return self.table(accounts, extended.responses(accounts))

    def require_faded(self) -> None:
        quarters = self.jacobians.horizon
        debt = self.accounts(np.zeros(quarters), np.zeros(quarters))["debt"]
        for name, path in (self.paths | {"debt": debt}).items():
            if (left := changes.unfaded(path, quarters)) > FADED:
                cure = "lower debt_persistence" if name == "debt" else "let it fade sooner"
                raise ValueError(
                    f"{name} has not faded by the horizon of {quarters} quarters: {left:.0%} of "
                    f"its peak is left, so much of its effect is unseen. Raise horizon, or {cure}."
                )

    def keep_lasting_changes(self) -> None:
        for name, path in self.paths.items():
            if path.size < self.jacobians.horizon or changes.unfaded(path, path.size) <= FADED:
                continue
            if np.isclose(path[-1], path[-2], rtol=1e-4, atol=0):
                self.lasting.add(name)
            else:
                warn(
                    f"{name} is still moving when it ends, after {path.size} quarters, and is then "
                    "taken to drop to zero. Continue it until it fades or is constant.",
                    InputWarning,
                )


def usual_debt(jacobians: Jacobians) -> float:
    return jacobians.solution.means["assets"]
