"""Each kind of solve against another, or against a case that can be worked by hand."""

import numpy as np
import pytest

from tests.stages.households import SAVER, TENURE, saver, tenure


@pytest.fixture(scope="module")
def owners():
    return tenure().steady(TENURE)


@pytest.mark.parametrize("name", ["r", "theta", "chi"])
def test_jacobians_are_the_derivatives_of_transitions(owners, name):
    jacobians, level = owners.jacobians(12, name), TENURE[name]
    for date in 0, 1, 5:
        paths = [[level] * date + [level + step] for step in (1e-6, -1e-6)]
        up, down = (owners.transition(12, **{name: path}).means for path in paths)
        for output in up:
            slope = (up[output] - down[output]) / 2e-6
            np.testing.assert_allclose(jacobians[output, name][:, date], slope, atol=2e-5)


def test_the_middle_of_a_long_life_is_the_steady_state():
    household, parameters = saver(), SAVER | {"beta": 0.9}
    life = household.life(parameters, 300, start=dict(e=[1, 1], a=0))
    np.testing.assert_allclose(life.means.loc[150], household.steady(parameters).means, rtol=1e-6)
