"""Continue series that fade as sums of the same few geometric sequences.

The leading singular vectors of their recent past span those sequences. The matrix that shifts that
span on by one period then shifts it on by any number. There must be at least as many series as
sequences, and a damped wave counts as two.
"""

from dataclasses import dataclass

import numpy as np

from durable_goods.numerics.arrays import Floats

_WEAKEST = 1e-6  # a pattern this small beside the strongest is left out
_NOISE = 1e-10  # and so is one this small beside the series' peak
_MOST_SERIES = 100


@dataclass(frozen=True, eq=False)
class Tail:
    """A linear map from the known periods of a series to its later ones.

    Attributes:
        weights: How much of each pattern a series has, (pattern, known period).
        patterns: How each goes on, (later period, pattern).
        sizes: The size in each later period of the series that were fitted, as a share of its peak.
    """

    weights: Floats
    patterns: Floats
    sizes: Floats

    def extend(self, series: Floats, length: int) -> Floats:
        """The columns of ``series``, continued to ``length`` rows."""
        return np.vstack([series, self.patterns[: length - len(series)] @ (self.weights @ series)])

    def length(self, faded: float) -> int:
        """The periods in all, after which no more than the share ``faded`` is left."""
        return self.weights.shape[1] + int(np.flatnonzero(self.sizes > faded).max(initial=-1)) + 1


def fit(series: Floats, longest: int) -> Tail:
    """The tail, up to ``longest`` periods in all, of series that are given as columns."""
    known, count = series.shape
    series = series[:, np.unique(np.geomspace(1, count, _MOST_SERIES).round().astype(int)) - 1]
    peak = max(np.linalg.norm(series, axis=1).max(), np.finfo(float).tiny)
    start = known // 3  # by then the quickest patterns have died
    span, strengths, _ = np.linalg.svd(series[start:], full_matrices=False)
    strong = np.sum(strengths > max(_WEAKEST * strengths[0], _NOISE * peak))
    for rank in range(min(int(strong), len(span) // 3), -1, -1):
        shift = np.linalg.lstsq(span[:-1, :rank], span[1:, :rank], rcond=None)[0]
        if np.all(np.abs(np.linalg.eigvals(shift)) < 1):  # a pattern that grows is noise
            break
    patterns, row = np.zeros((longest - known, rank)), span[-1, :rank]
    for period in range(longest - known):
        patterns[period] = row = row @ shift
        if period % 50 == 0 and np.abs(row).max(initial=0) < _NOISE**2:
            break
    weights = np.pad(span[:, :rank].T, ((0, 0), (start, 0)))
    return Tail(weights, patterns, np.linalg.norm(patterns * strengths[:rank], axis=1) / peak)
