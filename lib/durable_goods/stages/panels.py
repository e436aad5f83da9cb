"""Simulated households, walked through the stages one period at a time, off the grids."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.numerics.arrays import Floats, Ints, Seed
from durable_goods.reporting import tracked
from durable_goods.stages._kernels.curves import WORST
from durable_goods.stages.choices import Choosing
from durable_goods.stages.formulas import Points, frozen
from durable_goods.stages.period import Period, Plan
from durable_goods.stages.stage import Rule

_AT_ONCE = 5_000  # households, each of which weighs every option


class Panel:
    """One period of a simulation. The hidden variable ``_who`` numbers the households."""

    def __init__(self, period: Period, rng: np.random.Generator, size: int) -> None:
        self.period, self.rng = period, rng
        self.grids = period.plan.states.grids
        self.records = {name: np.zeros(size) for name in period.plan.records}
        self.growth = np.ones(size)
        self.states = {name: np.empty(size) for name in self.grids}
        self.nodes = {name: np.full(size, -1) for name in self.grids}

    def record(self, name: str, people: Points, outcome: np.ndarray) -> None:
        self.records[name][people.values["_who"]] += outcome

    def grow(self, people: Points, factor: Floats) -> None:
        self.growth[people.values["_who"]] *= factor

    def draw(self, chances: Floats, people: Points) -> Ints:
        """One row of ``chances`` for each household."""
        cumulative = chances.cumsum(axis=0)
        return (cumulative <= self.rng.random(people.shape) * cumulative[-1]).sum(axis=0)

    def sample(self, choice: Choosing) -> Ints:
        """The option that each household takes."""
        self.check(choice)
        return self.draw(choice.chances, choice.points)

    def check(self, rule: Rule) -> None:
        if (index := rule.points.first(rule.value < WORST)) is not None:
            raise ValueError(
                f"a simulated household between the grids' nodes, with "
                f"{rule.points.describe(index)}, has no feasible choice: {rule.why(index)}."
            )

    def arrive(self, people: Points) -> None:
        """Note the states with which these households end the period."""
        who = people.values["_who"]
        for name, grid in self.grids.items():
            self.states[name][who] = np.minimum(people.values[name], grid.max())
            if name in people.nodes and people.nodes[name][0] is grid:
                self.nodes[name][who] = people.nodes[name][1]


def simulate(
    plan: Plan,
    periods: Iterable[Period],
    index: pd.Index,
    start: Floats,
    households: int,
    seed: Seed,
    progress: bool,
) -> pd.DataFrame:
    """A tidy panel of households drawn from the masses ``start``."""
    size, rng = checks.count("households", households), checks.random_generator(seed)
    grids = plan.states.grids
    width = len(grids) + len(plan.records) + 4
    checks.fits_in_memory(f"a panel of {size * len(index):,} rows", 24 * width * size * len(index))
    drawn = rng.choice(start.size, size, p=start.ravel() / start.sum())
    nodes = dict(zip(grids, np.unravel_index(drawn, start.shape), strict=True))
    states = {name: grid[nodes[name]] for name, grid in grids.items()}
    income, history = np.ones(size), []
    for period in tracked(periods, progress, "Simulating", "periods"):
        panel = Panel(period, rng, size)
        for first in range(0, size, _AT_ONCE):
            who = np.arange(first, min(first + _AT_ONCE, size))
            values = {name: frozen(state[who]) for name, state in states.items()} | {"_who": who}
            known = {n: (grids[n], node[who]) for n, node in nodes.items() if node.min() >= 0}
            with np.errstate(all="ignore"):
                plan.first.walk(Points(values, known, who.shape), panel)
            period.rules.clear()
        row = states | ({"permanent_income": income, "growth": panel.growth} if plan.grows else {})
        taken = {*row, "household", index.name}
        history.append(
            row | {f"{n}_recorded" if n in taken else n: x for n, x in panel.records.items()}
        )
        states, nodes, income = panel.states, panel.nodes, income * panel.growth
    columns = {name: np.stack([row[name] for row in history], 1).ravel() for name in history[0]}
    labels = {"household": np.repeat(np.arange(size), len(index)), index.name: np.tile(index, size)}
    return pd.DataFrame(
        labels | {f"{n}_recorded" if n in labels else n: x for n, x in columns.items()}
    )
