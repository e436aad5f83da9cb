import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.stats import norm

from durable_goods.numerics import (
    PiecewiseCubic,
    equiprobable_normal,
    gauss_hermite,
    geometric_grid,
)
from durable_goods.numerics.interpolation import read, scatter
from durable_goods.numerics.roots import refine, start_search


@pytest.mark.parametrize("nodes", [1, 2, 5])
def test_equiprobable_nodes_are_conditional_means(nodes):
    cuts = norm.ppf(np.linspace(0, 1, nodes + 1))
    means = [norm.expect(lb=cuts[i], ub=cuts[i + 1], conditional=True) for i in range(nodes)]
    assert equiprobable_normal(nodes) == pytest.approx(means, abs=1e-8)


def test_gauss_hermite_matches_normal_moments():
    z, p = gauss_hermite(4)
    assert [p @ z**power for power in range(8)] == pytest.approx([1, 0, 1, 0, 3, 0, 15, 0])


def test_a_geometric_grid_has_a_constant_ratio():
    assert geometric_grid(15.0, 1.0, 5) == pytest.approx([0, 1, 3, 7, 15])


def test_interpolants_agree_with_numpy_and_scipy():
    x, points = np.geomspace(1, 5, 9), np.linspace(1, 5, 50)
    assert PiecewiseCubic.linear(x, np.sin(x))(points) == pytest.approx(
        np.interp(points, x, np.sin(x))
    )
    assert PiecewiseCubic.spline(x, np.sin(x))(points) == pytest.approx(
        CubicSpline(x, np.sin(x))(points)
    )


def test_a_spline_keeps_a_declared_kink_and_extends_in_a_line():
    x, points = np.linspace(-1, 1, 11), np.linspace(-1, 3, 99)
    assert PiecewiseCubic.spline(x, np.abs(x), kink=5)(points) == pytest.approx(np.abs(points))


@pytest.mark.parametrize("guess", [0.01, 1.9, 50.0])
@pytest.mark.parametrize(
    "f",
    [
        lambda x: x**3 - 8,
        lambda x: np.cbrt(x - 2),
        lambda x: np.sign(x - 2),
        lambda x: np.log(x / 2),
    ],
)
def test_the_search_finds_smooth_steep_and_jumping_roots(f, guess):
    search = start_search(guess, 0.0, 10.0)
    while not search.done:
        search = refine(search, float(f(search.x)))
    assert search.x == pytest.approx(2, rel=1e-11)


@pytest.mark.parametrize("fit", [PiecewiseCubic.linear, PiecewiseCubic.spline])
@pytest.mark.parametrize(
    ("breaks", "values"), [([0, 1, 2], [0, 1]), ([0, 2, 1], [0, 1, 2]), ([0, 1], [0, np.nan])]
)
def test_bad_points_are_refused(fit, breaks, values):
    with pytest.raises(ValueError, match="breaks|values must be finite"):
        fit(breaks, values)


@pytest.mark.parametrize("place", [0.0, 1.25, 3.0])
def test_a_lottery_keeps_the_mean_and_is_the_transpose_of_interpolation(place):
    values, masses = np.array([1.0, 4.0, 2.0, 8.0]), np.zeros(4)
    scatter(masses, place, 1.0)
    assert masses.sum() == 1 and masses @ np.arange(4) == place
    assert masses @ values == read(values, place) == np.interp(place, np.arange(4), values)
