r"""Kernel regression on age: equations (2) and (3) of Fernández-Villaverde and Krueger (2002).

Surveys record few distinct ages, so we add up the households of each age first and smooth those
sums. The answer is the same, and the cost barely grows with the sample.

With controls the model is :math:`c = X'b + \mu(\text{age}) + \varepsilon`. We estimate
:math:`b` by comparing households in the same year of age, which keeps the bandwidth's bias out
of it, and then smooth :math:`c - X'b`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from durable_goods import checks
from durable_goods.empirics import _survey
from durable_goods.numerics.arrays import Floats, Ints

_SINGULAR = 1e-9


@dataclass(frozen=True)
class Sample:
    """A survey as arrays. Household ``i`` is aged ``distinct_ages[cell[i]]``."""

    values: Floats
    weights: Floats
    distinct_ages: Floats
    cell: Ints
    dummies: Floats

    def total(self, amounts: Floats) -> Floats:
        """Sums over the households of each distinct age."""
        return np.bincount(self.cell, amounts, len(self.distinct_ages)).astype(float)

    def ages_with(self, households: int, bandwidth: float) -> np.ndarray:
        """The whole ages in the sample's range that have this many households within reach."""
        first, last = np.floor(self.distinct_ages[0]), np.floor(self.distinct_ages[-1])
        checks.fits_in_memory(
            "this range of ages", 48 * (last - first + 1) * len(self.distinct_ages)
        )
        ages = np.arange(int(first), int(last) + 1)
        within = np.abs(ages[:, None] - self.distinct_ages) < bandwidth
        enough = ages[within @ np.bincount(self.cell) >= households]
        if not len(enough):
            raise ValueError(
                f"no whole age has {households} or more households within {bandwidth:g} years: "
                "raise bandwidth, or pass ages"
            )
        return enough


def age_profile(
    households: pd.DataFrame,
    value: str = "spending",
    *,
    age: str = "age",
    weights: str | None = None,
    by: str | None = None,
    controls: str | Sequence[str] = (),
    bandwidth: float = 10.0,
    degree: int = 0,
    ages: Sequence[float] | None = None,
) -> pd.Series:
    """The mean of a column at each age, smoothed with an Epanechnikov kernel.

    Args:
        households: One row a household.
        value: The column to average.
        age: The column of ages, in years.
        weights: The column of survey weights, if any.
        by: A column, such as family size, each of whose values gets its own regression. The
            result is then indexed by group and age, and ``result.loc[group]`` is one profile.
        controls: Columns of categories, such as birth cohort or survey date, that enter as
            dummies. The profile is that of the sample's own mix of categories.
        bandwidth: Households this many years away, or more, get no weight.
        degree: 0 fits a local mean (Nadaraya-Watson), as the paper does. 1 fits a local line,
            which is less biased near the youngest and oldest ages.
        ages: Where to estimate. The default is each whole age that has households within reach.
    """
    bandwidth = checks.number("bandwidth", bandwidth, above=0)
    degree = checks.count("degree", degree, at_least=0, at_most=1)

    def profile(group: pd.DataFrame) -> pd.Series:
        sample = prepare(group, value, age, weights, controls)
        at = sample.ages_with(1, bandwidth) if ages is None else _survey.increasing("ages", ages)
        adjusted = without_controls(sample, sample.values, sample.weights)
        estimate = smooth(sample, adjusted, sample.weights, at, bandwidth, degree)
        return pd.Series(estimate, pd.Index(at, name="age"), name=value)

    if by is None:
        return profile(households)
    households, _ = _survey.weighted(households, weights)
    profiles = {}
    for label, group in households.groupby(_survey.column(households, by), observed=True):
        try:
            profiles[label] = profile(group)
        except ValueError as error:
            raise ValueError(f"where {by} is {label}: {error}") from None
    return pd.concat(profiles, names=[by])


def cross_validation(
    households: pd.DataFrame,
    value: str = "spending",
    *,
    age: str = "age",
    weights: str | None = None,
    controls: str | Sequence[str] = (),
    bandwidths: Sequence[float] = (2, 3, 4, 5, 6, 8, 10, 15, 20),
    cluster: str | None = None,
) -> pd.Series:
    """For each bandwidth, the mean squared error in predicting a household from all the others.

    ``result.idxmin()`` is the bandwidth that predicts best. The prediction is the local mean.
    Households with no neighbour at the smallest bandwidth are left out of every score, and
    controls are estimated once, from the whole sample.

    Args:
        households: One row a household. ``value``, ``age``, ``weights`` and ``controls`` are as
            in :func:`age_profile`.
        bandwidths: The candidates, in increasing order.
        cluster: A column that identifies households, if each has several rows. They are then
            left out together. Otherwise a household predicts itself, which favours narrow windows.
    """
    candidates = _survey.increasing("bandwidths", bandwidths)
    checks.number("the smallest of bandwidths", candidates[0].item(), above=0)
    households, _ = _survey.weighted(households, weights)
    sample = prepare(households, value, age, weights, controls)
    adjusted = without_controls(sample, sample.values, sample.weights)
    rows = np.arange(len(adjusted))
    pairs = _pairs(rows if cluster is None else _survey.labels(households, cluster))
    scores, scored = [], None
    for bandwidth in candidates:
        weight = _sum_over_others(sample, sample.weights, pairs, bandwidth)
        if scored is None:
            scored = weight > _SINGULAR * sample.weights
            if not scored.any():
                raise ValueError(f"no household has a neighbour within {bandwidth:g} years of age")
        total = _sum_over_others(sample, sample.weights * adjusted, pairs, bandwidth)
        errors = adjusted[scored] - total[scored] / weight[scored]
        scores.append(np.average(errors**2, weights=sample.weights[scored]))
    return pd.Series(scores, pd.Index(candidates, name="bandwidth"), name="mean squared error")


def prepare(
    households: pd.DataFrame,
    value: str,
    age: str,
    weights: str | None,
    controls: str | Sequence[str],
) -> Sample:
    """Check the columns and turn them into arrays."""
    households, weight = _survey.weighted(households, weights)
    distinct, cell = np.unique(_survey.numbers(households, age), return_inverse=True)
    categories = [_survey.labels(households, name) for name in _survey.names(controls)]
    count = sum(int(codes.max()) for codes in categories)
    checks.fits_in_memory(f"{count:,} dummies for the controls", 32 * count * (len(cell) + count))
    dummies = [codes[:, None] == np.arange(1, codes.max() + 1) for codes in categories]
    matrix = np.hstack([np.empty((len(cell), 0)), *dummies])
    return Sample(_survey.numbers(households, value), weight, distinct, cell, matrix)


def without_controls(sample: Sample, values: Floats, weights: Floats) -> Floats:
    """``values`` less the effects of the dummies, which are measured from their mean."""
    if not sample.dummies.size:
        return values
    year = np.unique(np.floor(sample.distinct_ages), return_inverse=True)[1][sample.cell]
    weights = weights / weights.sum()
    mass = np.bincount(year, weights)[:, None]
    sums = np.column_stack([np.bincount(year, weights * dummy) for dummy in sample.dummies.T])
    within = sample.dummies - np.divide(sums, mass, out=np.zeros_like(sums), where=mass > 0)[year]
    weighted = within.T * weights
    moments = weighted @ within
    if np.linalg.eigvalsh(moments)[0] < _SINGULAR * weights[weights > 0].min():
        raise ValueError(
            "the controls cannot be told apart from age or from each other. Age is date less "
            "birth year, so control for cohort or for date, not both; cohorts need several survey "
            "dates; and a category with very few households should be merged with another."
        )
    effects = sample.dummies @ np.linalg.solve(moments, weighted @ values)
    return values - (effects - weights @ effects)


def smooth(
    sample: Sample, values: Floats, weights: Floats, ages: Floats, bandwidth: float, degree: int
) -> Floats:
    """The local mean, or the height of the local line, at each of ``ages``."""
    checks.fits_in_memory("the kernel weights", 48 * len(ages) * len(sample.distinct_ages))
    distance = sample.distinct_ages - ages[:, None]
    kernel, mass = _epanechnikov(distance / bandwidth), sample.total(weights)
    reached = np.count_nonzero(kernel * mass, axis=1)
    if (reached <= degree).any():
        found = "households of only one age" if degree and reached.all() else "no household"
        raise ValueError(
            f"age {ages[reached.argmin()]:g} has {found} within {bandwidth:g} years: "
            "raise bandwidth, or pass ages that leave it out"
        )
    kernel /= (kernel @ mass)[:, None]
    if degree:
        centre = ((kernel * distance) @ mass)[:, None]
        spread = ((kernel * (distance - centre) ** 2) @ mass)[:, None]
        kernel *= 1 - centre * (distance - centre) / spread
    return kernel @ sample.total(weights * values)


def _epanechnikov(u: Floats) -> Floats:
    return 0.75 * np.maximum(1 - u**2, 0.0)


def _pairs(clusters: Ints) -> tuple[Ints, Ints]:
    """Every ordered pair of rows in the same cluster, each row with itself included."""
    checks.fits_in_memory(
        "clusters as large as these", 64 * float((np.bincount(clusters) ** 2).sum())
    )
    rows = pd.DataFrame({"cluster": clusters, "row": np.arange(len(clusters))})
    both = rows.merge(rows, on="cluster")
    return both["row_x"].to_numpy(), both["row_y"].to_numpy()


def _sum_over_others(
    sample: Sample, amounts: Floats, pairs: tuple[Ints, Ints], bandwidth: float
) -> Floats:
    """For each row, the kernel-weighted sum of ``amounts`` outside its own cluster."""
    ages = sample.distinct_ages
    checks.fits_in_memory("ages that are not rounded", 32 * len(ages) ** 2)
    kernel = _epanechnikov((ages[:, None] - ages) / bandwidth)
    row, partner = pairs
    own = np.bincount(row, kernel[sample.cell[row], sample.cell[partner]] * amounts[partner])
    return (kernel @ sample.total(amounts))[sample.cell] - own
