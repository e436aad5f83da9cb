"""What a reader meets around the solvers: tables, figures, warnings, progress and Ctrl-C."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from durable_goods import numerics, plotting, relaxation
from durable_goods.errors import InputWarning
from durable_goods.relaxation import Model, simulate, solve, solve_rational
from tests.interrupting import assert_stops_at_ctrl_c


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def test_a_path_is_a_plain_table_with_a_summary_and_a_figure():
    path = solve(Model(0, 1, 0), shock=0.03)
    assert type(path) is pd.DataFrame
    row = relaxation.summary(path).loc["income", ["first", "last", "mean", "highest"]]
    assert row.tolist() == pytest.approx([1.03, 1, 1 + 0.03 / 200, 1.03])
    periods, assets = plotting.plot(path).axes[3].lines[0].get_data()
    assert 7 < len(periods) < 20 and assets.tolist() == path["assets"][: len(periods)].tolist()
    assert len(plotting.plot(simulate()).axes[0].lines[0].get_xdata()) == 500


@pytest.mark.parametrize("use", [plotting.plot, relaxation.summary])
def test_a_table_that_is_not_a_path_is_refused(use):
    with pytest.raises(ValueError, match="path.*columns"):
        use(pd.DataFrame({"income": [1, 2]}))


def test_a_rule_has_a_summary_and_a_figure():
    rule = solve_rational(Model(0, 1, mean_income=10))
    saved = rule.simulate([0.0]).loc[1, "assets"]
    assert rule.summary()["saving at mean income"] == pytest.approx(saved) and saved > 0
    assert "<table" in rule._repr_html_() and isinstance(rule, relaxation.Solution)
    assets, spending = plotting.plot(rule).axes[0].lines[1].get_data()
    assert spending == pytest.approx(rule.expenditure(assets))


def test_a_stacked_solution_has_a_summary_and_a_figure(capsys):
    solved = numerics.extended_path(
        lambda x, e: x[0] - x[-1] / 2 - e[0], {"x": 0}, {"e": [8, 0]}, horizon=3, progress=True
    )
    assert "2/2" in capsys.readouterr().err
    assert solved.summary()[["periods", "terminal gap"]].tolist() == pytest.approx([2, 2])
    assert plotting.plot(solved).axes[0].lines[0].get_ydata() == pytest.approx([8, 4])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(shocks=[0.01], seed=1), "seed has no effect"),
        (lambda: solve_rational().simulate([0.01], seed=1), "seed has no effect"),
        (lambda: solve_rational(expenditure_nodes=9), "expenditure_nodes has no effect"),
        (lambda: solve(shock=3), "3% is 0.03"),
        (lambda: simulate(shocks=[0.5, 3]), "3% is 0.03"),
        (lambda: solve(Model(mean_income=100), 3, relaxation.State(assets=50)), "steady_state"),
        (lambda: simulate(shocks=pd.Series([0.01, 0.02], [7, 8])), "taken in order"),
        (lambda: simulate(shocks=pd.Series([0.01, 0.02, 0.01], [3, 1, 3])), "taken in order"),
        (lambda: relaxation.statistics(simulate().query("assets > 0")), "skips"),
        (lambda: Model(discount=0.1, interest_rate=4), "write 0.04"),
    ],
)
def test_a_likely_slip_gets_a_warning(call, message):
    with pytest.warns(InputWarning, match=message):
        call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "shocks",
    [
        {3: 0.1},
        pd.Series({3: 0.1}),
        pd.Series([0, 0, 0.1]),
        pd.Series([0.1, 0, 0], [3, 2, 1]),
        pd.Series([0.1, 0, 0], [2002, 2001, 2000]),
        pd.Series([0, 0, 0.1], pd.period_range("2000Q1", periods=3, freq="Q")),
    ],
)
def test_shocks_are_read_by_their_labels(shocks):
    assert simulate(shocks=shocks).equals(simulate(shocks=[0, 0, 0.1]))


def test_a_path_and_a_rules_states_are_read_by_their_labels():
    rule, path = solve_rational(), simulate()
    for read in (relaxation.statistics, relaxation.summary):
        assert read(path.sort_values("income")).equals(read(path))
    paired = rule.expenditure(path["assets"], income=path["income"][::-1])
    assert paired.tolist() == rule.expenditure(path["assets"], income=path["income"]).tolist()


@pytest.mark.parametrize("call", [simulate, solve_rational])
def test_progress_is_shown_only_on_request(call, capsys):
    call()
    assert not capsys.readouterr().err
    call(progress=True)
    assert capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "r.simulate(r.Model(0.75, 0.15, 0.75, 3), r.draw_shocks(2_000_000))",
        "r.solve(r.Model(persistence=0.999999, risk_aversion=3), 0.5, max_horizon=2_000_000)",
    ],
)
def test_ctrl_c_stops_a_long_call(call):
    warm_up = "from durable_goods import relaxation as r; r.solve(shock=30)"
    assert_stops_at_ctrl_c(warm_up, call, after=2.0)
