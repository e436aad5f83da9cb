import numpy as np
import pytest

from durable_goods.numerics.anderson import fixed_point


def slow_contraction(seed, size=30):
    rng = np.random.default_rng(seed)
    chain = rng.dirichlet(np.full(size, 0.1), size)
    return chain, rng.normal(size=size)


@pytest.mark.parametrize("memory", [3, 20, 50])
@pytest.mark.parametrize("seed", range(3))
def test_a_present_value_matches_the_linear_solve_in_far_fewer_rounds(seed, memory):
    chain, flow = slow_contraction(seed)

    def update(value):
        return flow + 0.99 * chain @ value

    found = fixed_point(update, np.zeros(30), 1e-11, 5000, memory=memory)
    plain = fixed_point(update, np.zeros(30), 1e-11, 5000, memory=0)
    exact = np.linalg.solve(np.eye(30) - 0.99 * chain, flow)
    assert found.value == pytest.approx(exact, abs=1e-8)
    assert plain.value == pytest.approx(exact, abs=1e-8)
    assert found.rounds < plain.rounds / 5


@pytest.mark.parametrize("seed", range(5))
def test_a_bellman_equation_with_kinks_matches_plain_iteration(seed):
    rng = np.random.default_rng(seed)
    chains, flows = rng.dirichlet(np.full(20, 0.05), (4, 20)), rng.normal(size=(4, 20))

    def update(value):
        return (flows + 0.97 * chains @ value).max(axis=0)

    exact = np.zeros(20)
    for _ in range(1200):
        exact = update(exact)
    assert fixed_point(update, np.zeros(20), 1e-11, 500).value == pytest.approx(exact, abs=1e-8)


def test_masses_of_any_shape_keep_their_total():
    chain, _ = slow_contraction(0)
    found = fixed_point(
        lambda m: (m.ravel() @ chain).reshape(5, 6), np.full((5, 6), 1 / 30), 1e-13, 200
    )
    exact = np.linalg.matrix_power(chain, 4096)[0].reshape(5, 6)
    assert found.value == pytest.approx(exact, abs=1e-10)


def test_a_mix_outside_the_domain_is_dropped():
    guesses = []

    def update(x):
        guesses.append(x[0])
        return x - 0.2 * np.tanh(np.log(x)) if x[0] > 0 else np.array([np.nan])

    assert fixed_point(update, [8.0], 1e-12, 500).value == pytest.approx([1.0])
    assert min(guesses) < 0


def test_update_may_write_over_its_argument_or_reuse_a_buffer():
    start, buffer = np.zeros(2), np.empty(2)

    def in_place(x):
        return np.cos(x, out=x)

    for update in (in_place, lambda x: np.cos(x, out=buffer)):
        assert fixed_point(update, start, 1e-12, 50).value == pytest.approx([0.7390851332] * 2)
    assert not start.any()


def test_failure_shows_in_the_change():
    assert fixed_point(lambda x: x + 1, [0.0], 1e-9, iter(range(7)))[1:] == (1.0, 7)
    lost = fixed_point(lambda x: x * np.nan, [1.0], 1e-9, 100)
    assert np.isnan(lost.change)
    assert lost.rounds == 1
    with pytest.raises(ValueError, match="shape of start"):
        fixed_point(lambda x: x[:1], [1.0, 2.0], 1e-9, 100)
