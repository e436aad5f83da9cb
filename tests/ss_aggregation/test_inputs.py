"""Slips that would otherwise give a wrong answer without a word."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from durable_goods import InputWarning, empirics, plotting
from durable_goods import ss_aggregation as ss
from durable_goods.ss_aggregation._kernels import grids
from tests.interrupting import assert_stops_at_ctrl_c

pytestmark = pytest.mark.filterwarnings("error")

TARGET = ss.draw_target_growth(periods=40)
STOCK = ss.simulate(ss.Model(ss.Band.symmetric(0.4)), TARGET).stock_growth
LEVEL = np.exp(TARGET.cumsum())
YEARS = pd.period_range("1960", periods=40, freq="Y")
QUARTERS = pd.period_range("1960", periods=40, freq="Q")
CALLS = {
    "simulate": lambda on, **dt: ss.simulate(None, on(TARGET), **dt).stock_growth,
    "history": lambda on, **dt: ss.impulse_response(periods=3, history=on(TARGET), **dt),
    "inventory": lambda on, **dt: ss.perpetual_inventory(on(LEVEL), **dt),
    "real rate": lambda on, **dt: ss.real_interest_rate(on(TARGET), on(LEVEL), **dt),
    "target": lambda on, **dt: ss.estimate_target(
        on(STOCK.cumsum()), on(TARGET.cumsum()), leads=1, lags=2, **dt
    ).summary(),
    "estimate": lambda on, **dt: ss.estimate(on(STOCK), on(TARGET), **dt).summary(),
}


def dated(index):
    return lambda values: pd.Series(values[: len(index)], index)


@pytest.mark.parametrize("index", [YEARS, YEARS.to_timestamp()], ids=["periods", "timestamps"])
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_annual_dates_mean_annual_periods(call, index):
    by_dates = np.asarray(call(dated(index)))
    assert by_dates == pytest.approx(np.asarray(call(np.array, dt=1)))
    with pytest.warns(InputWarning, match="1 years apart"):
        overruled = np.asarray(call(dated(index), dt=0.25))
    assert overruled == pytest.approx(np.asarray(call(np.array)))
    assert overruled != pytest.approx(by_dates)


@pytest.mark.parametrize("index", [QUARTERS, QUARTERS.to_timestamp(), pd.RangeIndex(40)])
@pytest.mark.parametrize(
    "call",
    [*CALLS.values(), lambda on: ss.regression_response(on(STOCK), on(TARGET))],
    ids=[*CALLS, "regression"],
)
def test_dates_that_run_backwards_skip_or_repeat_are_refused(call, index):
    faults = {"early to late": index[::-1], "gap": index.delete(7), "repeats": index.repeat(2)[:40]}
    for message, dates in faults.items():
        with pytest.raises(ValueError, match=message):
            call(dated(dates))


def test_twelve_years_of_spending_100():
    stock = ss.perpetual_inventory(pd.Series(100, YEARS[:12]))
    assert stock.to_numpy() == pytest.approx(100 / (1 - np.exp(-0.15)))
    assert round(stock.iloc[-1]) == 718


@pytest.mark.parametrize("rate", [{"annual_rate": 0.15}, {"share_per_period": 0.15}])
@pytest.mark.parametrize("index", [YEARS, QUARTERS], ids=["years", "quarters"])
def test_the_two_inventories_agree_when_told_the_same_thing(index, rate):
    bumpy, steady = pd.Series(LEVEL, index), pd.Series(1.01 ** np.arange(40), index)
    survival = 0.85 if "share_per_period" in rate else np.exp(-0.15 / (1 + 3 * (index is QUARTERS)))
    exact = np.convolve(np.r_[7, LEVEL], survival ** np.arange(41))[1:41]
    for inventory in (ss.perpetual_inventory, empirics.perpetual_inventory):
        assert inventory(bumpy, initial=7, **rate).to_numpy() == pytest.approx(exact)
        assert inventory(steady, **rate).to_numpy() == pytest.approx(steady / (1 - survival / 1.01))


def test_depreciation_keeps_its_meaning_in_each_inventory():
    spending = pd.Series(100, QUARTERS)
    assert ss.perpetual_inventory(spending, 0.15).iloc[-1] == pytest.approx(2717, abs=0.5)
    with pytest.warns(InputWarning, match="48% a year"):
        assert empirics.perpetual_inventory(spending, 0.15).iloc[-1] == pytest.approx(100 / 0.15)
    assert empirics.perpetual_inventory(spending, 0.04).iloc[-1] == pytest.approx(2500)
    with pytest.raises(ValueError, match="needs spending to have dates"):
        empirics.perpetual_inventory([1, 2], annual_rate=0.1)


@pytest.mark.parametrize("inventory", [ss.perpetual_inventory, empirics.perpetual_inventory])
def test_an_inventory_takes_one_rate_and_no_infinite_start(inventory):
    with pytest.raises(ValueError, match="only one of depreciation and annual_rate"):
        inventory(pd.Series(100, YEARS), 0.15, annual_rate=0.15)
    with pytest.raises(ValueError, match="infinite stock"):
        inventory(pd.Series(0.9 ** np.arange(40), YEARS), share_per_period=0.1)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("depreciation", lambda: ss.Model(depreciation=15)),
        ("growth", lambda: ss.Model(growth=2.8)),
        ("sd_aggregate", lambda: ss.Model(sd_aggregate=2.2)),
        ("sd_idiosyncratic", lambda: ss.Model(sd_idiosyncratic=30)),
        ("lower|upper", lambda: ss.Band.symmetric(83)),
        ("cost", lambda: ss.optimal_band(cost=5, curvature=150)),
        ("discount_rate", lambda: ss.optimal_band(discount_rate=5)),
        ("depreciation", lambda: ss.optimal_band(depreciation=15)),
        ("growth", lambda: ss.optimal_band(growth=3)),
        ("sd", lambda: ss.optimal_band(sd=10)),
        ("target_growth", lambda: ss.simulate(None, [0.7, 0.7])),
        ("shock", lambda: ss.impulse_response(shock=1)),
        ("history", lambda: ss.impulse_response(history=[2.5])),
        ("nominal_rate", lambda: ss.real_interest_rate(np.full(40, 5.0), LEVEL)),
        ("depreciation", lambda: ss.perpetual_inventory(LEVEL, 15)),
        ("growth", lambda: ss.perpetual_inventory(LEVEL, growth=3)),
        ("annual_rate", lambda: empirics.perpetual_inventory(dated(YEARS)(LEVEL), annual_rate=15)),
        ("the change in log_stock", lambda: ss.estimate_target(100 * LEVEL, LEVEL)),
        ("stock_growth", lambda: ss.estimate(100 * STOCK, TARGET)),
        ("target_growth", lambda: ss.estimate(STOCK, 100 * TARGET)),
        ("depreciation", lambda: ss.estimate(STOCK, TARGET, depreciation=15)),
        ("target_growth", lambda: ss.regression_response(STOCK, 100 * TARGET)),
    ],
)
def test_per_cent_for_a_fraction_gets_a_warning(name, call):
    with pytest.raises(InputWarning, match=f"^({name}) .*0.05 is 5%"):  # warnings are errors here
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: empirics.perpetual_inventory(LEVEL, 15),
        lambda: ss.perpetual_inventory(LEVEL, share_per_period=4),
        lambda: ss.draw_target_growth(autocorrelation=40),
        lambda: ss.estimate(STOCK, TARGET).interval(90),
    ],
)
def test_per_cent_beyond_a_range_is_refused_with_the_same_hint(call):
    with pytest.raises(ValueError, match="0.05 is 5%"):
        call()


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("terms", lambda: ss.simulate(terms=9)),
        ("growth_from", lambda: ss.simulate(growth_from="mean")),
        ("agents", lambda: ss.simulate(agents=9)),
        ("seed", lambda: ss.simulate(None, TARGET, seed=1)),
        ("accuracy", lambda: ss.simulate(cells=50, accuracy=1e-6)),
        ("steps", lambda: ss.simulate(method="fourier", steps=9)),
        ("cells", lambda: ss.simulate(method="monte_carlo", cells=9)),
        ("terms", lambda: ss.estimate(STOCK, TARGET, terms=9)),
        ("growth", lambda: ss.perpetual_inventory(LEVEL, growth=0.1, initial=1)),
    ],
)
def test_an_idle_option_gets_a_warning(name, call):
    with pytest.raises(InputWarning, match=f"^{name} has no effect"):
        call()


@pytest.mark.parametrize("drift", [-1e-9, -1e-16, -1e-120, 1e-300, 1e-60, 1e-16, 1e-9])
def test_results_are_continuous_through_a_drift_of_zero(drift):
    def results(growth):
        model = ss.Model(growth=growth, depreciation=0)
        band = ss.optimal_band(growth=growth, depreciation=0)
        news = np.array([0.01, growth / 4, -0.01])
        paths = [ss.simulate(model, news, method=each) for each in ("finite_volume", "fourier")]
        state = ss.steady_state(model)
        growths = [x for path in paths for x in path.stock_growth]
        return [*state.summary(), *state.density([-0.4, 0.4]), band.lower, band.upper, *growths]

    assert results(drift) == pytest.approx(results(0.0), abs=1e-7)


@pytest.mark.parametrize("nodes_times_steps", [100, 2000])
def test_batches_do_not_change_the_path(monkeypatch, nodes_times_steps):
    whole = ss.simulate(cells=40, steps=7).to_frame()
    monkeypatch.setattr(grids, "_BATCH", nodes_times_steps)
    assert ss.simulate(cells=40, steps=7).to_frame().to_numpy() == pytest.approx(whole, abs=1e-14)


def test_a_series_on_several_panels_agrees_with_one_on_a_single_panel():
    one, two = (
        ss.simulate(None, TARGET[:3], method="fourier", terms=n, growth_from="mean").stock_growth
        for n in (100, 1001)
    )
    assert two == pytest.approx(one, abs=1e-11)


@pytest.mark.parametrize(
    "call",
    [
        lambda **shown: ss.simulate(**shown),
        lambda **shown: ss.simulate(method="fourier", **shown),
        lambda **shown: ss.simulate(method="monte_carlo", agents=100, **shown),
        lambda **shown: ss.estimate(STOCK, TARGET, **shown),
    ],
)
def test_progress_is_shown_only_when_asked_for(call, capsys):
    call()
    assert not capsys.readouterr().err
    call(progress=True)
    assert "100%" in capsys.readouterr().err


def test_every_result_has_a_table_and_a_figure():
    on, solution = dated(QUARTERS), ss.solve(ss.Model())
    assert isinstance(solution, ss.Solution)
    assert np.array_equal(ss.simulate(solution).stock_growth, ss.simulate().stock_growth)
    target = ss.estimate_target(on(STOCK.cumsum()), on(TARGET.cumsum()), leads=1, lags=2)
    for result in (solution, ss.simulate(), target, ss.estimate(on(STOCK), on(TARGET))):
        assert result.summary().index[0] in result._repr_html_()
        figure = plotting.plot(result)
        assert all(ax.lines and ax.get_xlabel() and ax.get_ylabel() for ax in figure.axes)
        plt.close(figure)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["cells=20_000, steps=10**6", "method='fourier', terms=6000"])
def test_ctrl_c_stops_a_long_path(options):
    warm_up = "from durable_goods.ss_aggregation import simulate; simulate()"
    assert_stops_at_ctrl_c(warm_up, f"simulate({options})", after=0.5)


def test_editing_a_series_leaves_its_result_alone():
    fit = ss.estimate(STOCK, TARGET)
    target = ss.estimate_target(STOCK.cumsum(), TARGET.cumsum(), leads=1, lags=2)

    def reports():
        return fit.summary(), fit.interval(draws=20), fit.path.to_frame(), target.summary()

    before = reports()
    for each in (fit.residuals, fit.path.target_growth, fit.path.mean_gap, target.stock_growth):
        each += 100 * np.arange(each.size)
    assert all(old.equals(new) for old, new in zip(before, reports(), strict=True))


def test_levels_for_logs_or_for_changes_get_a_warning():
    with pytest.raises(InputWarning, match="the change in log_prices"):
        ss.estimate_target(STOCK.cumsum(), TARGET.cumsum(), 100 * LEVEL[::-1])
    for levels in (LEVEL, 100 * LEVEL, 5 + np.log(LEVEL)):
        for call in (empirics.fit_ma1, empirics.summed_autocorrelations):
            with pytest.raises(InputWarning, match="looks like levels"):
                call(levels)
    in_per_cent = empirics.fit_ma1(100 * TARGET + 5).coefficient
    assert in_per_cent == pytest.approx(empirics.fit_ma1(TARGET).coefficient, abs=1e-6)
