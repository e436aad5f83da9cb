"""A household: its states, and the stages of its period."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from durable_goods.numerics.arrays import Floats
from durable_goods.stages import grids
from durable_goods.stages.choices import in_order
from durable_goods.stages.formulas import Expression
from durable_goods.stages.life import Life
from durable_goods.stages.period import Plan
from durable_goods.stages.steady import Steady
from durable_goods.stages.tables import Arrive


class Household:
    """One period of a household's life, as a list of stages that starts with :class:`Arrive`.

    A formula's arguments are matched by name. A name that some stage sets is a variable, and comes
    as an array. Any other is a parameter, and ``r_lag`` is last period's ``r``. A household never
    changes, so it can be solved at any number of parameters.

    Attributes:
        arrive: The first stage.
        stages: The rest.
    """

    def __init__(self, arrive: Arrive, *stages: Any) -> None:
        if not isinstance(arrive, Arrive):
            raise ValueError(f"a Household's first stage must be Arrive(...), not {arrive!r:.60}")
        self.arrive, self.stages = arrive, in_order(stages, "Household")
        self.plan()

    def plan(self) -> Plan:
        """The steps of a period, for one solve.

        :meta private:
        """
        return Plan(self.arrive, self.stages)

    def steady(
        self,
        parameters: Mapping[str, Any],
        near: Steady | None = None,
        *,
        start: Mapping[str, Any] | None = None,
        progress: bool = False,
    ) -> Steady:
        """Solve for a household that lives for ever, and for the stationary distribution.

        Args:
            parameters: By name. Those that no stage reads are ignored.
            near: A steady state at other parameters or on other grids, to start from.
            start: Where households begin, as in :meth:`life`. It matters only if some states never
                reach others. By default, types that never change are equally common.
            progress: Whether to count the rounds on standard error.

        Raises:
            ConvergenceError: If there is no steady state, or none was found.
        """
        return Steady(self, parameters, near, start, progress)

    def life(
        self,
        parameters: Mapping[str, Any],
        ages: int | range,
        start: Mapping[str, Any],
        bequest: Expression = 0.0,
        *,
        population: ArrayLike | None = None,
        progress: bool = False,
        **by_age: Any,
    ) -> Life:
        """Solve a finite life backwards, and follow a cohort through it.

        Args:
            parameters: Those that are the same at every age.
            ages: How many there are, counted from 0; or their labels, as in ``range(25, 85)``.
            start: For each state, a value; or a weight for each node of its grid; or a dictionary
                from values to weights. The states are drawn independently.
            bequest: The value of arriving after the last age: a formula in the states and
                parameters. It is discounted like any next period, and sees that period's prices.
                With none, households that can borrow die at their limit. To forbid that, use
                ``lambda a: np.where(a < 0, -np.inf, 0)``, with a node at zero.
            population: The relative size of each age, for totals over ages. By default all equal.
            progress: Whether to count the ages on standard error.
            by_age: Parameters with one value for each age, which may be a matrix.
        """
        return Life(self, parameters, ages, start, bequest, population, progress, by_age)

    @property
    def states(self) -> dict[str, Floats]:
        """The grid of each state."""
        return {name: grid.copy() for name, grid in self.arrive.grids.items()}

    @property
    def continuous(self) -> tuple[str, ...]:
        """The variables whose grids stand for a continuum, and which :meth:`regrid` changes.

        They are those of ``Save`` and ``Pool``, those picked with a ``step``, and states that a
        formula moves and that nothing draws or picks from a list.
        """
        return grids.continuous(self.arrive, self.stages)

    def regrid(
        self, function: Callable[[str, Floats], ArrayLike], names: Iterable[str] | None = None
    ) -> Household:
        """The same household, with each continuous grid replaced by ``function(name, grid)``.

        The ``step`` of a ``Pick`` follows its grid. A state that holds a ``Pick``'s nodes gets the
        new ones, and keeps any others beyond them, such as a house of size zero.

        Args:
            function: From a variable's name and a grid, in rising order, to the new grid.
            names: The variables to change, in place of :attr:`continuous`.
        """
        chosen = self.continuous if names is None else [names] if isinstance(names, str) else names
        return Household(*grids.regridded(self.arrive, self.stages, function, chosen))

    def _made_from(self) -> object:
        return self.arrive, self.stages

    def __repr__(self) -> str:
        return f"Household({', '.join(map(repr, (self.arrive, *self.stages)))})"
