r"""The income process.

Income is :math:`Y_t = P_t e_t`, and permanent income follows :math:`P_t = G_t N_t P_{t-1}`.
The three shocks are independent of each other and over time. Each takes ``nodes`` equally
likely values, in the solvers and in simulations alike.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from durable_goods import checks
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.quadrature import equiprobable_normal

MOST_NODES, MOST_SD = 200, 2.0
_HAIR = 1e-12  # keeps 1 and 2 off the upper bounds, where they would not be doubted as per cent


@dataclass(frozen=True)
class Income:
    """Growth and shocks. The defaults are those of Luengo-Prado and Farr (2001).

    Args:
        growth: g, the mean of log aggregate growth, ln G.
        sd_aggregate: Standard deviation of ln G.
        sd_permanent: Standard deviation of ln N, the household's own permanent shock.
        sd_transitory: Standard deviation of ln e, or of e itself if it is normal.
        nodes: Values that each shock takes: the means of equally likely slices of a normal.
        transitory: ``"lognormal"`` for e = exp(sd ε), ``"normal"`` for e = 1 + sd ε.
    """

    growth: float = 0.02
    sd_aggregate: float = 0.025
    sd_permanent: float = 0.05
    sd_transitory: float = 0.07
    nodes: int = 5
    transitory: str = "lognormal"
    _doubt_from: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        checks.fraction_field(self, "growth", at_least=-1, at_most=1 + _HAIR)
        for name in ("sd_aggregate", "sd_permanent", "sd_transitory"):
            doubt = self._doubt_from if name == "sd_transitory" else 1.0
            checks.fraction_field(self, name, doubt_from=doubt, at_least=0, at_most=MOST_SD + _HAIR)
        object.__setattr__(self, "nodes", checks.count("nodes", self.nodes, at_most=MOST_NODES))
        checks.one_of("transitory", self.transitory, ("lognormal", "normal"))
        if self.transitory_values[0] <= 0:
            limit = -1 / equiprobable_normal(self.nodes)[0]
            raise ValueError(
                f"sd_transitory must be below {limit:.4g} for a normal shock on {self.nodes} "
                f"nodes, or the worst income is not positive; it is {self.sd_transitory:g}"
            )

    @classmethod
    def stationary(cls, sd: float = 0.2, nodes: int = 5) -> "Income":
        """Independent normal income with mean one, as in Farr and Luengo-Prado (2001)."""
        return cls(0.0, 0.0, 0.0, sd, nodes, "normal")

    def _deviations(self, sd: float) -> Floats:
        return sd * equiprobable_normal(self.nodes if sd > 0 else 1)

    @property
    def aggregate_values(self) -> Floats:
        """The equally likely values of G, in increasing order."""
        return np.exp(self.growth + self._deviations(self.sd_aggregate))

    @property
    def permanent_values(self) -> Floats:
        """The equally likely values of N, in increasing order."""
        return np.exp(self._deviations(self.sd_permanent))

    @property
    def growth_values(self) -> Floats:
        """The equally likely values of Γ, the growth factor of permanent income, in order."""
        return np.sort(np.outer(self.aggregate_values, self.permanent_values), axis=None)

    @property
    def transitory_values(self) -> Floats:
        """The equally likely values of e, in increasing order."""
        deviations = self._deviations(self.sd_transitory)
        return np.exp(deviations) if self.transitory == "lognormal" else 1 + deviations

    @property
    def median_transitory(self) -> float:
        """e when its shock is zero."""
        return 1.0


@dataclass(frozen=True)
class ScaledIncome(Income):
    """Income whose e is multiplied by ``scale``, so that a split period can keep its mean."""

    scale: float = field(default=1.0, kw_only=True)
    _doubt_from: ClassVar[float] = np.inf  # a short period's shock is large without any slip

    def __post_init__(self) -> None:
        checks.number_field(self, "scale", above=0)
        super().__post_init__()

    @property
    def transitory_values(self) -> Floats:
        return self.scale * super().transitory_values

    @property
    def median_transitory(self) -> float:
        return self.scale
