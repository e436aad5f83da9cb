"""The history of an economy along one path of its aggregate target."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from durable_goods.numerics.arrays import Floats
from durable_goods.ss_aggregation._kernels.copies import HandsOutCopies
from durable_goods.ss_aggregation.model import Model


class Forces(NamedTuple):
    """What each method is given."""

    model: Model
    target_growth: Floats
    dt: float
    progress: bool = False

    @property
    def drifts(self) -> Floats:
        """The trend's drift, then μ in each period: an aggregate shock only changes the drift."""
        return self.model.depreciation + np.append(self.model.growth, self.target_growth / self.dt)

    @property
    def widest_cell(self) -> float:
        """On a coarser grid, mass would have to move against the drift at a negative rate."""
        fastest = float(np.abs(self.drifts).max())
        return self.model.sd**2 / fastest if fastest else math.inf

    def growth_by_gaps(self, mean_gap: Floats) -> Floats:
        """The stock grows with its target, and by the change in the mean gap."""
        return self.target_growth + np.diff(mean_gap)

    def growth_by_flows(self, upgrades: Floats, downgrades: Floats) -> Floats:
        """It also grows by what is bought, less what is sold or wears out (Proposition 3)."""
        return upgrades - downgrades - self.model.depreciation * self.dt


class History(NamedTuple):
    """What each method computes. The fields are those of :class:`Path`."""

    stock_growth: Floats
    upgrades: Floats
    downgrades: Floats
    mean_gap: Floats
    grid: Floats
    density: Floats


@dataclass(frozen=True, eq=False)
class Path(HandsOutCopies):
    """Aggregates and the cross-section through time. Flows are log changes a period.

    ``stock_growth`` is ``upgrades - downgrades - model.depreciation * dt`` (Proposition 3), and
    also ``target_growth`` plus the change in ``mean_gap``, up to the method's error.

    Attributes:
        model: The economy.
        method: How the path was computed.
        dt: The length of a period, in years.
        index: The periods: those of ``target_growth`` if it was a Series, or else 1, 2, ...
        target_growth: Δlog K*, the growth of the frictionless stock.
        stock_growth: Δlog K, the growth of the actual stock.
        upgrades: What upgrades add to Δlog K. Divide by ``band.upgrade`` for their number a
            household.
        downgrades: What downgrades take from it, as a positive number.
        mean_gap: Z, at the start and then at the end of each period.
        grid: The gaps at which the density is given, from z_L to z_U.
        density: One row for the start and one for the end of each period.
    """

    model: Model
    method: str
    dt: float
    index: pd.Index = field(repr=False)
    target_growth: Floats = field(repr=False)
    stock_growth: Floats = field(repr=False)
    upgrades: Floats = field(repr=False)
    downgrades: Floats = field(repr=False)
    mean_gap: Floats = field(repr=False)
    grid: Floats = field(repr=False)
    density: Floats = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """The aggregates, one row a period, with the mean gap at its end."""
        names = "target_growth", "stock_growth", "upgrades", "downgrades"
        flows = {name: getattr(self, name) for name in names}
        return pd.DataFrame(flows | {"mean_gap": self.mean_gap[1:]}, self.index)

    def summary(self) -> pd.DataFrame:
        """The mean, standard deviation and extremes of each aggregate. Flows are a period's."""
        return self.to_frame().agg(["mean", "std", "min", "max"]).T
