import numpy as np
import pytest

from durable_goods.numerics import tails


@pytest.mark.parametrize("seed", range(5))
def test_sums_of_geometric_sequences_are_continued(seed):
    rng, t = np.random.default_rng(seed), np.arange(600)[:, None]
    wave = (0.95 * np.exp(1j * rng.uniform(1, 2))) ** t
    patterns = np.hstack([0.99**t, rng.uniform(0.8, 0.9) ** t, wave.real, wave.imag])
    series = patterns @ rng.normal(size=(4, 6))
    tail = tails.fit(series[:40], 600)
    np.testing.assert_allclose(tail.extend(series[:40], 600), series, atol=1e-8)
    assert np.abs(series[tail.length(0.05) :]).max() < 0.15 * np.abs(series).max()


@pytest.mark.parametrize("factor", [0, 1.1])
def test_what_has_ended_or_grows_has_no_tail(factor):
    series = factor ** np.arange(30.0)[:, None]
    assert not tails.fit(series, 50).extend(series, 50)[30:].any()
