r"""Households that leave a durable alone until it is too far from the stock that they want.

A household's gap is :math:`z = \log(k / k^*)`, the log of its stock over its frictionless target.
Left alone it follows :math:`dz = -(g + \delta) dt - \sigma_A dB_A - \sigma_I dB_I`. On reaching
either edge of the band it jumps to a return point. Time is in years.
"""

import math
from dataclasses import dataclass, field

from durable_goods import checks

# Sizes from which a number is more likely to be in per cent than meant.
DOUBTFUL_RATE, DOUBTFUL_SD, _DOUBTFUL_GAP = 0.5, 4.0, 25.0


@dataclass(frozen=True)
class Band:
    """A rule for adjusting, in log gaps. The defaults are Caballero's (1993) estimate for cars.

    Args:
        lower: z_L, the gap at which the household upgrades.
        upper: z_U, the gap at which it downgrades.
        reset_from_lower: The gap just after an upgrade.
        reset_from_upper: The gap just after a downgrade.

    Raises:
        ValueError: Unless both return points lie strictly between the edges.
    """

    lower: float = -0.83
    upper: float = 0.83
    reset_from_lower: float = 0.0
    reset_from_upper: float = 0.0

    def __post_init__(self) -> None:
        checks.fraction_field(self, "lower", doubt_from=_DOUBTFUL_GAP)
        checks.fraction_field(self, "upper", doubt_from=_DOUBTFUL_GAP, above=self.lower)
        checks.number_field(self, "reset_from_lower", above=self.lower, below=self.upper)
        checks.number_field(self, "reset_from_upper", above=self.lower, below=self.upper)
        # Beyond these the closed forms, which hold cubes of the width, leave the range of a float.
        checks.number("upper - lower", self.width, at_least=1e-50, at_most=1e50)

    @classmethod
    def symmetric(cls, half_width: float = 0.83) -> "Band":
        """The band that the paper estimates: z_L = -z_U, with a single return point at zero."""
        half_width = checks.number("half_width", half_width, above=0)
        return cls(-half_width, half_width, 0.0, 0.0)

    @property
    def width(self) -> float:
        """z_U - z_L."""
        return self.upper - self.lower

    @property
    def upgrade(self) -> float:
        """The rise in a household's log stock when it upgrades."""
        return self.reset_from_lower - self.lower

    @property
    def downgrade(self) -> float:
        """The fall in its log stock when it downgrades."""
        return self.upper - self.reset_from_upper


@dataclass(frozen=True)
class Model:
    """A band and the forces that move households across it. The defaults are the paper's cars.

    Args:
        band: The rule that every household follows.
        growth: g, the trend growth of the target stock, a year.
        depreciation: δ, a year.
        sd_aggregate: σ_A, the annual standard deviation of the shock that all targets share.
        sd_idiosyncratic: σ_I, that of each household's own shock. It must be positive.

    Raises:
        ValueError: If an argument is outside its range.
    """

    band: Band = field(default_factory=Band)
    growth: float = 0.028
    depreciation: float = 0.15
    sd_aggregate: float = 0.022
    sd_idiosyncratic: float = 0.3

    def __post_init__(self) -> None:
        checks.instance_of("band", self.band, Band)
        checks.fraction_field(self, "growth", doubt_from=DOUBTFUL_RATE)
        checks.fraction_field(self, "depreciation", at_least=0)
        checks.fraction_field(
            self, "sd_aggregate", doubt_from=DOUBTFUL_RATE, at_least=0, at_most=100
        )
        checks.fraction_field(
            self, "sd_idiosyncratic", doubt_from=DOUBTFUL_SD, at_least=1e-6, at_most=100
        )

    @property
    def sd(self) -> float:
        """σ, the annual standard deviation of both shocks together."""
        return math.hypot(self.sd_aggregate, self.sd_idiosyncratic)

    @property
    def drift(self) -> float:
        """μ = g + δ, the average speed at which a gap falls."""
        return self.growth + self.depreciation


def model_or_cars(model: Model | None) -> Model:
    """The caller's model, or the paper's cars if there is none."""
    checks.instance_of("model", model := Model() if model is None else model, Model)
    return model
