"""A model's equations for every period at once, with their banded Jacobian.

The unknowns are ordered by period and then by variable. An equation looks only a few periods back
and ahead, so all of the Jacobian lies within a band whose width does not depend on the horizon.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.stacked_equations import Complementary, Model

__all__ = ["Complementary", "System", "finite_series"]


def finite_series(name: str, values: ArrayLike) -> Floats:
    """Return a number or a sequence of numbers as a one-dimensional array."""
    return checks.array(name, np.atleast_1d(checks.array(name, values, None)))


class System:
    """The stacked equations.

    Attributes:
        table: A column for each name, and a row for each period from the first lag to the last
            lead. The rows outside the horizon are the boundary conditions.
        path: The part of ``table`` that is solved for, as a view.
    """

    def __init__(self, model: Model, initial: Mapping[str, Floats], horizon: int) -> None:
        self.model, self.horizon, self.size = model, horizon, model.size
        self.lags, self.leads = max(0, -int(model.shifts.min())), max(0, int(model.shifts.max()))
        self.below = self.size * (self.lags + 1) - 1
        self.above = self.size * (self.leads + 1) - 1
        batch = (model.unknowns + 1) * (len(model.dated) + 8 * self.size)
        band = (2 * self.below + self.above + 1) * self.size
        rows = self.lags + horizon + self.leads
        checks.fits_in_memory(f"a horizon of {horizon:,} periods", 8.0 * rows * (batch + 2 * band))
        self.table = np.tile(model.resting, (rows, 1))
        for name, values in initial.items():
            past = np.append(np.full(self.lags, values[0]), values)
            self.table[: self.lags, model.names.index(name)] = past[len(values) :]
        self.path = self.table[self.lags : self.lags + horizon, : self.size]
        columns, periods = model.columns[:, None], model.shifts[:, None] + np.arange(horizon)
        self._cells = (self.lags + periods) * len(model.names) + columns
        self._place_in_band(periods[: model.unknowns], columns[: model.unknowns])

    def _place_in_band(self, periods: np.ndarray, variables: np.ndarray) -> None:
        """Find where LAPACK keeps each derivative, by (equation, dated unknown, period)."""
        row = np.arange(self.horizon) * self.size + np.arange(self.size)[:, None, None]
        column = periods * self.size + variables
        self._height = 2 * self.below + self.above + 1
        place = column * self._height + self.below + self.above + row - column
        # Derivatives with respect to boundary values go to one spare cell after the band.
        spare = self._height * self.size * self.horizon
        self._places = np.where((periods >= 0) & (periods < self.horizon), place, spare)

    def terminal_gap(self) -> float:
        """How far the last period is from the terminal values."""
        return float(np.abs(self.path[-1] - self.model.resting[: self.size]).max())

    def evaluate(self) -> tuple[Floats, Floats]:
        """:meth:`Model.evaluate` along the path."""
        return self.model.evaluate(self.table.take(self._cells))

    def newton_step(self, residuals: Floats, derivatives: Floats) -> Floats | None:
        """Solve the linearised system by banded elimination. None if it is singular."""
        from scipy.linalg.lapack import dgbsv

        cells = np.zeros(self._height * self.size * self.horizon + 1)
        cells[self._places] = derivatives
        band = cells[:-1].reshape(-1, self._height).T
        *_, step, failed = dgbsv(self.below, self.above, band, -residuals.T.ravel(), True, True)
        return None if failed or not np.isfinite(step).all() else step.reshape(self.path.shape)
