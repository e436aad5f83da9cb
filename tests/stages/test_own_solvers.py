"""The households of three chapters, written in stages, against the solvers written for them."""

import numpy as np
import pytest

from durable_goods import buffer_stock, life_cycle, sequence_space
from tests.life_cycle.economies import small
from tests.sequence_space.households import SMALL
from tests.stages import models
from tests.stages.test_references import assert_near

pytestmark = pytest.mark.slow
RISKY = buffer_stock.Income(0.01, 0.0, 0.1, 0.2, nodes=3)


@pytest.mark.parametrize(
    "model",
    [
        buffer_stock.Model(),
        buffer_stock.Model(1.0, 0.04, 0.2, 0.9, 1, 0.3, RISKY),
        buffer_stock.Model(0.05, 0.01, 0.1, 0.9, 3, 1.5, RISKY),  # it ends periods in debt
    ],
)
def test_the_buffer_stock_household_with_permanent_shocks(model):
    theirs, income = buffer_stock.solve(model), model.income
    panel = buffer_stock.simulate(theirs, agents=2000, periods=100, burn_in=150)
    sizes = np.geomspace(0.8 * panel.durable.min(), 1.2 * panel.durable.max(), 150)
    ours = models.buffer_stock(model, sizes, top=4, nodes=120)
    states = ours.cross_section().query("mass > 1e-4")
    carried = states["w"].to_numpy()[:, None, None]
    cash = carried / income.growth_values[:, None] + income.transitory_values
    for name, rule in ("c", "nondurable"), ("durable", "durable"):
        assert_near(states[name], getattr(theirs, rule)(cash).mean(axis=(1, 2)), 0.005)
        assert ours.means[name] == pytest.approx(getattr(panel, rule).mean(), rel=0.003)
    assert ours.means["equity"] == pytest.approx(panel.equity.mean(), abs=0.005)


@pytest.mark.parametrize(
    ("model", "top"),
    [
        (life_cycle.Model(constraint=life_cycle.Collateral(0.8)), 60),
        (small(constraint=life_cycle.Collateral(0.5), ces_exponent=-1, risk_aversion=3), 5),
        (small(constraint=life_cycle.Collateral(0.0), risk_aversion=1), 5),
    ],
)
def test_the_life_cycle_household_with_a_down_payment(model, top):
    economy = life_cycle.solve_households(model)
    ours = models.collateral_life(economy, top, 200).means
    assert_near(ours["c"], economy.profiles["nondurable"], 0.002)
    for name in "durable", "financial_assets":  # its sizes are 2% to 4% apart
        assert_near(ours[name], economy.profiles[name], 0.01)


@pytest.mark.filterwarnings("ignore::durable_goods.GridWarning")  # both sides share the grid
@pytest.mark.parametrize(
    ("model", "bounds"),
    [(sequence_space.Model(), {"min_durable": 0.4, "max_durable": 12}), (SMALL, {})],
)
def test_the_policy_household(model, bounds):
    theirs = sequence_space.solve(model, nodes=100, splits=1, max_equity=45, **bounds)
    household, p = models.policy(theirs)
    ours = household.steady(p)
    names = {"nondurable": "c"} | {n: n for n in ("durable_spending", "durable", "frequency")}
    for name, record in (names | {"equity": "equity"}).items():
        assert ours.means[record] == pytest.approx(theirs.means[name], rel=1e-3)
    inputs = sequence_space.INPUTS
    our_matrices, their_matrices = ours.jacobians(8, inputs), sequence_space.jacobians(theirs, 8)
    for each in inputs:
        peak = max(their_matrices[good, each].abs().max().max() for good in list(names)[:2])
        for name in list(names)[:3]:
            gap = our_matrices[names[name], each] - their_matrices[name, each].to_numpy()
            # On these nodes the package's own error reaches 2%, and the toolkit's 5%.
            assert np.abs(gap).max() < 0.05 * max(peak, their_matrices[name, each].max().max())
    changes = {
        "subsidy": [0.01] * 2,
        "transfer": [0.2],
        "down_payment": [0.05] * 3,
        "rate": [0.002],
    }
    paths = {name: p[name] + np.array(change) for name, change in changes.items()}
    our_path = ours.transition(8, **paths).means - ours.means
    their_path = sequence_space.transition(theirs, 8, **changes) - theirs.means
    for name, record in names.items():
        assert_near(our_path[record], their_path[name], 0.02)
