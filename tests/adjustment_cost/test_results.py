"""What results report, with and without the cost, and how they take labels and edits."""

import contextlib

import numpy as np
import pandas as pd
import pytest

from durable_goods import ConvergenceError, InputWarning, adjustment_cost, buffer_stock
from durable_goods._fingerprint import fingerprint
from durable_goods.adjustment_cost import Model, simulate, solve


@pytest.fixture(scope="module")
def solution():
    return solve()


@pytest.fixture(params=[buffer_stock, adjustment_cost], ids=["no cost", "cost"])
def either(request, solution):
    return request.param, solution if request.param is adjustment_cost else buffer_stock.solve()


def test_every_column_holds_on_a_finer_grid_and_in_a_simulation(solution):
    finer = solve(refinements=4)
    assert solution.summary().to_numpy() == pytest.approx(finer.summary().to_numpy(), abs=5e-4)
    assert solution.band(1.2).to_numpy() == pytest.approx(finer.band(1.2).to_numpy(), rel=2e-3)
    assert solution.hazard(8).to_numpy() == pytest.approx(finer.hazard(8).to_numpy(), abs=5e-3)
    panels = [simulate(each, agents=2000, periods=60) for each in (solution, finer)]
    coarse, fine = (buffer_stock.statistics(panel) for panel in panels)
    # The two panels share their shocks but not their starting states.
    assert np.all((coarse - fine)["mean"].abs() < 3e-3 + fine["standard error"])
    means = [getattr(panels[0], name).mean() for name in ("adjusted", "durable", "equity")]
    assert means == pytest.approx(list(solution.summary()[:3]), abs=1e-3, rel=1e-3)
    # Only spells that start early are counted, so that long ones are not cut off.
    times = [np.flatnonzero(row) for row in panels[0].adjusted]
    spells = np.concatenate([np.diff(t)[t[:-1] < 40] for t in times])
    shares = np.bincount(spells, minlength=9)[1:9] / spells.size
    assert shares == pytest.approx(solution.hazard(8)["share"].to_numpy(), abs=0.012)


@pytest.mark.parametrize("down_payment", [0, 0.2])
def test_with_no_cost_the_share_constrained_is_the_buffer_stock_models(down_payment):
    household = buffer_stock.Model(down_payment)
    ours = simulate(solve(Model(household, 0)), 500, 100, burn_in=60)
    exact = buffer_stock.simulate(buffer_stock.solve(household), 500, 100, burn_in=60)
    assert ours.constrained.mean() == pytest.approx(exact.constrained.mean(), abs=0.01)


def test_local_slopes_in_the_cost_are_the_wide_ones(solution):
    def slopes(step):
        low, high = (solve(Model(cost=0.05 + h)).summary()[:3] for h in (-step, step))
        return (high - low).to_numpy() / (2 * step)

    wide = slopes(0.003)
    for step in (1e-8, 1e-6, 1e-4):
        assert slopes(step) == pytest.approx(wide, rel=0.1)


def test_high_risk_aversion_solves_or_is_named():
    model = Model(buffer_stock.Model(risk_aversion=15))
    solution = solve(model, refinements=2)
    simulated = simulate(solution, 500, 100).adjusted.mean()
    assert simulated == pytest.approx(solution.adjustment_frequency, abs=0.005)
    with pytest.raises(ConvergenceError, match="risk_aversion=15"):
        solve(model, max_iterations=2)


def test_a_tidy_panel_has_one_row_a_household_and_period(either, monkeypatch):
    package, solved = either
    panel = package.simulate(solved, agents=3, periods=5)
    table, before = panel.to_frame(), panel.history(2)
    assert list(table.columns[:2]) == ["household", "period"] and len(table) == 15
    assert table.query("household == 2").set_index("period")[before.columns].equals(before)
    assert np.array_equal(table["permanent_income"], panel.permanent_income.ravel())
    table.loc[:, "durable"] = 0.0
    assert panel.history(2).equals(before)
    monkeypatch.setenv("DURABLE_GOODS_MEMORY_GB", "1e-6")
    with pytest.raises(ValueError, match="15 rows"):
        panel.to_frame()


def test_progress_changes_no_draw(either, capsys):
    package, solved = either
    quiet = package.simulate(solved, 4, 6).to_frame()
    assert capsys.readouterr().err == ""
    assert package.simulate(solved, 4, 6, progress=True).to_frame().equals(quiet)
    assert "simulating" in capsys.readouterr().err


@pytest.mark.filterwarnings("error")
def test_a_history_follows_the_labels_of_its_shocks(either):
    package, solved = either
    years = pd.period_range("2000", periods=4, freq="Y")
    growth, income = pd.Series([1, 1.1, 0.9, 1], years), pd.Series([1, 1.1, 1, 0.9], years)
    plain = package.follow(solved, growth.to_numpy(), income.to_numpy())
    history = package.follow(solved, growth[::-1], income.iloc[[1, 0, 3, 2]])
    assert history.index.equals(years) and history.set_axis(plain.index).equals(plain)
    with pytest.warns(InputWarning, match="different labels"):
        package.follow(solved, growth, income.set_axis(years + 1))
    with pytest.warns(InputWarning, match="gap after 2001"):
        package.follow(solved, growth.drop(years[2]), income.drop(years[2]))


def test_decisions_follow_the_labels_of_their_states(solution):
    cash, stock = pd.Series({"a": 1.1, "b": 1.3}), pd.Series({"b": 1.2, "a": 2.0})
    assert solution.decide(cash, stock).equals(
        solution.decide([1.1, 1.3], [2, 1.2]).set_axis(["a", "b"])
    )


@pytest.mark.parametrize(("growth", "income"), [(2, 1), (0.02, 1), (102, 1), (1.02, 100)])
def test_shocks_that_are_not_factors_get_a_warning(growth, income):
    with pytest.warns(InputWarning, match="it is a factor"):
        buffer_stock.follow(buffer_stock.solve(max_cash=1e4), [growth], [income])


@pytest.mark.filterwarnings("ignore::durable_goods.GridWarning")
@pytest.mark.parametrize("options", [{"refinements": 0}, {"method": "finite_state"}])
def test_neither_use_nor_an_edit_of_its_arrays_changes_a_solution(options):
    solution = solve(**options)
    fresh, summary, panel = fingerprint(solution), solution.summary(), simulate(solution, 5, 5)
    assert fingerprint(solution) == fresh
    table = solution.distribution()
    table.loc[:, :] = 0.0
    for name in ("mass", "value", "durable_grid", "equity_nodes"):
        with contextlib.suppress(ValueError):
            getattr(solution, name)[...] = 0
    assert solution.summary().equals(summary)
    assert simulate(solution, 5, 5).to_frame().equals(panel.to_frame())
