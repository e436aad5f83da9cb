import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import linregress

from durable_goods import InputWarning, plotting
from durable_goods import buffer_stock as bs

USER_COST = bs.Model().user_cost
PERMANENT = bs.Income(sd_aggregate=0, sd_transitory=0)
TRANSITORY = bs.Income(sd_aggregate=0, sd_permanent=0)


def solved(down_payment, income=None, **options):
    return bs.solve(bs.Model(down_payment, income=income or bs.Income()), **options)


def means(down_payment, income):
    return bs.sample_statistics(bs.simulate(solved(down_payment, income), agents=300)).mean()


@pytest.mark.parametrize("aggregate", [False, True])
@pytest.mark.parametrize("method", ["endogenous_grid", "euler_iteration"])
@pytest.mark.parametrize("down_payment", [0, 0.3, 1])
def test_the_budget_holds_in_levels(down_payment, method, aggregate):
    panel = bs.simulate(solved(down_payment, method=method), 50, 40, common_shock=aggregate)
    panel = panel.aggregate() if aggregate else panel
    C, K, Q, Y = panel.permanent_income * [
        panel.nondurable,
        panel.durable,
        panel.equity,
        panel.income,
    ]
    A = Q - (1 - down_payment) * K
    resources = 1.02 * A[:, :-1] + 0.915 * K[:, :-1] + Y[:, 1:]
    assert (A + C + K)[:, 1:] == pytest.approx(resources, abs=1e-10)
    assert Q.min() >= 0


def test_the_panel_follows_the_rules():
    solution = bs.solve()
    panel = bs.simulate(solution, agents=30, periods=50)
    assert panel.nondurable.shape == (30, 50)
    assert panel.nondurable == pytest.approx(solution.nondurable(panel.cash))
    assert np.array_equal(panel.constrained, panel.equity == 0)


def test_a_seed_fixes_the_panel():
    first, again, other = (bs.simulate(agents=5, seed=seed).durable for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_only_a_common_shock_survives_averaging():
    sds = [bs.simulate(common_shock=c).aggregate().growth.std() for c in (False, True)]
    assert sds[0] < 0.003 and sds[1] == pytest.approx(bs.Income().aggregate_values.std(), rel=0.15)


def test_the_aggregate_is_the_sum_of_levels():
    panel = bs.simulate(agents=40, periods=30, common_shock=True)
    total = (panel.durable * panel.permanent_income).sum(axis=0)
    assert panel.aggregate().growth_rate("durable")[0] == pytest.approx(total[1:] / total[:-1] - 1)


def test_economies_are_separate_samples():
    economies = bs.simulate_aggregate(samples=3, agents=20, periods=30)
    assert economies.durable.shape == (3, 30) and len(np.unique(economies.durable[:, 0])) == 3


def test_statistics_agree_with_a_regression():
    panel = bs.simulate(agents=4, periods=60)
    C, Y = (
        panel.nondurable[2] * panel.permanent_income[2],
        panel.income[2] * panel.permanent_income[2],
    )
    g, g_income = C[1:] / C[:-1] - 1, Y[1:] / Y[:-1] - 1
    fit, row = linregress(g_income[:-1], g[1:]), bs.sample_statistics(panel).loc[2]
    assert row["nondurable sensitivity"] == pytest.approx(fit.slope)
    assert row["nondurable sensitivity se"] == pytest.approx(fit.stderr)
    assert row["nondurable smoothness"] == pytest.approx(g.std() / g_income.std())


def test_the_standard_error_predicts_the_spread_across_seeds():
    solution = bs.solve()
    runs = [bs.statistics(bs.simulate(solution, 25, 50, seed=seed)) for seed in range(100)]
    rows = np.array([run.loc["durable smoothness", ["mean", "standard error"]] for run in runs])
    assert rows[:, 0].std() == pytest.approx(rows[:, 1].mean(), rel=0.25)


def test_statistics_refuse_income_that_never_varies():
    with pytest.raises(ValueError, match="does not vary"):
        means(0.2, bs.Income(0.02, 0, 0, 0))


def test_calibration_hits_its_target_on_fresh_shocks():
    model = bs.calibrate_durable_weight(bs.Model(down_payment=0.6), target=0.45)
    assert bs.aggregate_ratio(bs.simulate(bs.solve(model), seed=9)) == pytest.approx(0.45, abs=1e-3)


def test_calibration_at_the_user_cost_has_a_closed_form():
    model = bs.calibrate_durable_weight(bs.Model(USER_COST), agents=10)
    assert model.durable_weight == pytest.approx(USER_COST / 0.36**2)


def test_figure_3_a_higher_down_payment_means_more_equity_but_less_of_it_voluntary():
    low, high = (bs.simulate(solved(value, TRANSITORY), agents=100) for value in (0.1, 0.3))
    assert (high.equity + 0.3 * high.durable).mean() > (low.equity + 0.1 * low.durable).mean()
    assert high.equity.mean() < low.equity.mean()
    assert high.nondurable.std() < low.nondurable.std()


@pytest.mark.parametrize("good", ["nondurable", "durable"])
def test_figure_4_overshooting_full_and_slow_adjustment(good):
    easy, renter, tight, no_credit = (
        bs.impulse_response(solved(value, PERMANENT), permanent=0.05)[good] / 0.05
        for value in (0.05, USER_COST, 0.3, 1)
    )
    assert easy[0] > 1.01 and renter.loc[0:].to_numpy() == pytest.approx(1)
    assert np.all(no_credit.loc[0:5] < tight.loc[0:5]) and tight[0] < 0.9
    assert easy[-1] == 0 and tight[11] == pytest.approx(1, abs=1e-3)


def test_figure_5_nondurable_smoothness_falls_and_durable_smoothness_is_humped():
    table = [means(value, bs.Income()) for value in (0, USER_COST, 0.2, 0.5, 1)]
    assert np.all(np.diff([row["nondurable smoothness"] for row in table]) < 0)
    assert np.argmax([row["durable smoothness"] for row in table]) == 2


@pytest.mark.parametrize("good", ["nondurable", "durable"])
def test_figure_6_growth_a_period_later_is_highest_at_the_middle_down_payment(good):
    low, middle, high = (
        bs.impulse_response(solved(value, PERMANENT))[good].diff() for value in (0.15, 0.3, 1)
    )
    assert low[0] > middle[0] > high[0]
    assert low[1] < high[1] < middle[1]


def test_bad_simulations_are_refused():
    solution = bs.solve()
    with pytest.raises(ValueError, match="GB of memory"):
        bs.simulate(solution, agents=10**8)
    with pytest.raises(ValueError, match="periods"):
        bs.simulate(solution, periods=0)
    with pytest.raises(ValueError, match="seed"):
        bs.simulate(solution, seed=-1)
    with pytest.raises(ValueError, match="solution"):
        bs.simulate(bs.Model())
    with pytest.raises(ValueError, match="debts"):
        bs.follow(solution, [1.0], [1.0], wealth=-2)


def test_a_long_simulation_is_unbroken_where_its_batches_join():
    panel = bs.simulate(agents=6000, periods=200, burn_in=0)
    wealth = 1.02 * panel.equity + bs.Model().equity_return * panel.durable
    cash = wealth[:, :-1] / panel.growth[:, 1:] + panel.income[:, 1:]
    assert np.abs(panel.cash[:, 1:] - cash).max() < 1e-12


def test_a_surprise_in_per_cent_gets_a_warning():
    with pytest.warns(InputWarning, match="permanent.*write 0.01"):
        bs.impulse_response(permanent=1)


def test_the_standard_figures_show_the_results():
    solution = bs.solve()
    cash, nondurable = plotting.plot(solution).axes[0].lines[0].get_data()
    assert nondurable == pytest.approx(solution.nondurable(cash))
    panel = bs.simulate(solution, agents=2, periods=30)
    assert plotting.plot(panel).axes[0].lines[2].get_ydata() == pytest.approx(panel.durable[0])
    plt.close("all")


def test_a_burn_in_that_is_too_short_gets_a_warning():
    patient = bs.solve(bs.Model(discount=0.978, income=bs.Income.stationary()))
    with pytest.warns(InputWarning, match="Raise burn_in"):
        short = bs.simulate(patient, 500, 100)
    with warnings.catch_warnings(action="error"):
        long = bs.simulate(patient, 500, 100, burn_in=500)
        bs.simulate(patient, 500, 100, burn_in=0)
    assert short.equity[:, 0].mean() < 0.8 * long.equity[:, 0].mean()


def test_every_statistic_holds_on_a_finer_grid():
    coarse, fine = (bs.statistics(bs.simulate(bs.solve(nodes=n), 200, 60)) for n in (None, 2000))
    assert coarse.to_numpy() == pytest.approx(fine.to_numpy(), abs=5e-4)


def test_the_rules_refuse_an_edit():
    rule = bs.solve().durable_rule
    for array in (rule.breaks, rule.coefficients):
        with pytest.raises(ValueError, match="read-only"):
            array *= 100
