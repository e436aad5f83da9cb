import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

from durable_goods import ConvergenceError, GridWarning, InputWarning, plotting
from durable_goods.life_cycle import (
    Collateral,
    MarkovChain,
    Model,
    calibrate,
    consumption_equivalent,
    follow,
    markets,
    rouwenhorst,
    simulate,
    solve,
    solve_households,
    tauchen_hussey,
)
from tests.interrupting import assert_stops_at_ctrl_c
from tests.life_cycle.economies import small


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [Model(), Model(discount=0.8), Model(discount=0.97), Model(constraint=Collateral(0.8))],
)
def test_default_settings_are_accurate_for_rates_from_one_to_twenty_percent(model):
    economy = solve(model)
    moved = (economy.aggregates() - solve(model, nodes=800).aggregates()).abs()
    assert moved["r"] < 2e-4 and moved[["K/Y", "Kd/Y"]].max() < 0.004
    assert economy.residuals().abs().max() < 1e-6
    assert economy.output == pytest.approx(economy.capital**0.3 * model.labour**0.7, rel=1e-7)


@pytest.mark.parametrize(("rate", "transfer"), [(0.0, 0.0), (0.04, 0.2), (0.3, 0.05)])
def test_walras_law_holds_at_any_prices(rate, transfer):
    gaps = solve_households(small(), rate, transfer).residuals()
    assert abs(gaps["capital"]) > 0.01
    others = gaps["bequests"] - (rate + 0.1125) * gaps["capital"]
    assert gaps["goods"] == pytest.approx(others, abs=1e-12)


def test_the_printed_transfer_loses_the_return_on_estates():
    model = small(bequests="as_printed")
    economy = solve(model)
    dying, means = model.population * (1 - model.survival), economy.profiles
    assert economy.transfer == pytest.approx(dying @ means["net_worth"])
    lost = dying @ (economy.interest_rate * means["financial_assets"] - 0.25 * means["durable"])
    assert economy.residuals()["goods"] == pytest.approx(lost / economy.output, abs=1e-7)


@pytest.mark.parametrize("discount", [0.3, 0.9, 5.0])
def test_two_ages_and_log_utility_give_diamonds_steady_state(discount):
    model = Model(
        discount=discount,
        nondurable_weight=1,
        risk_aversion=1,
        survival=[1, 0],
        efficiency=[1, 0],
        productivity=MarkovChain(),
    )
    economy = solve(model)
    assert economy.transfer == 0
    assert economy.interest_rate == pytest.approx(0.3 / 0.7 * (1 + 1 / discount) - 0.1125, abs=1e-6)


def test_the_bracketing_search_finds_the_same_equilibrium(monkeypatch):
    expected, real, calls = solve(small()).interest_rate, markets.broyden, []

    def fail_once(*arguments):
        calls.append(arguments)
        if len(calls) == 1:
            raise ConvergenceError("stalled")
        return real(*arguments)

    monkeypatch.setattr(markets, "broyden", fail_once)
    assert solve(small()).interest_rate == pytest.approx(expected, abs=1e-7)
    assert calls[1][1][0] == pytest.approx(np.log(expected + 0.1125), abs=0.01)


def test_the_units_of_efficiency_do_not_matter():
    model = small()
    scaled = replace(model, efficiency=1e4 * model.efficiency, durable_floor=1e3)
    assert solve(scaled).interest_rate == pytest.approx(solve(model).interest_rate, abs=1e-6)


def test_splitting_a_state_in_two_changes_nothing():
    rows = [[0.8, 0.1, 0.1], [0.3, 0.6, 0.1], [0.3, 0.2, 0.5]]
    split = small(productivity=MarkovChain([0.7, 1.3, 1.3], rows, [0.5, 0.4, 0.1]))
    assert solve(split).interest_rate == pytest.approx(solve(small()).interest_rate, abs=1e-7)


@pytest.mark.parametrize(
    ("model", "rate", "ratio"),
    [(Model(), 0.04, 6.2), (small(ces_exponent=-0.5, constraint=Collateral(0.5)), 0.2, 3.0)],
)
def test_a_calibrated_economy_hits_its_targets(model, rate, ratio):
    rows = solve(calibrate(model, rate, ratio), nodes=200).aggregates()
    assert (rows["r"], rows["C/Id"]) == pytest.approx((rate, ratio), rel=1e-4)


@pytest.mark.parametrize("sigma", [0.5, 0.96, 1 - 1e-16, 1, 1 + 1e-9, 1 + 1e-6, 1.06, 3])
def test_ten_percent_more_of_everything_is_worth_ten_percent(sigma):
    model = small(risk_aversion=sigma, nondurable_weight=1)
    base = solve_households(model, 0.05, 0.1)
    richer = solve_households(replace(model, efficiency=1.1 * model.efficiency), 0.05, 0.11)
    for state, age in [(None, None), (0, 20), (1, 22), (None, 24)]:
        assert consumption_equivalent(base, richer, state, age=age) == pytest.approx(0.1, abs=1e-6)


@pytest.mark.parametrize("step", [-1e-7, -1e-16, 1e-12, 2e-7])
@pytest.mark.parametrize(("name", "limit"), [("ces_exponent", 0), ("risk_aversion", 1)])
def test_prices_welfare_and_calibration_pass_smoothly_through_special_cases(name, limit, step):
    def results(model):
        economy, fitted = solve(model, nodes=30), calibrate(model, 0.2, 3.0, nodes=30)
        gain = consumption_equivalent(economy, solve_households(model, nodes=30), age=21)
        return economy.interest_rate, gain, fitted.discount, fitted.nondurable_weight

    at, near = (results(small(**{name: limit + each})) for each in (0, step))
    assert near == pytest.approx(at, abs=2e-6)


def test_welfare_by_age_agrees_with_simulated_lives():
    economies = [solve_households(small(), rate) for rate in (0.05, 0.3)]
    values = []
    for economy in economies:
        lives = simulate(economy, 20_000, mortality=False)
        before = lives[lives["age"] == 21][lives.loc[lives["age"] == 22, "state"].to_numpy() == 0]
        values.append(economy.choices(22, before["financial_assets"], before["durable"])["value"])
    simulated = values[0].mean() / values[1].mean() - 1
    assert consumption_equivalent(*economies, 0, age=22) == pytest.approx(simulated, abs=1e-3)


def test_the_value_of_a_newborn_is_the_utility_that_simulated_lives_enjoy():
    model = small()
    economy = solve_households(model)
    lives = simulate(economy, 50_000)
    held = lives.groupby("household")["durable"].shift(fill_value=0)
    utility = -1 / (lives["nondurable"] ** 0.81 * (held + 0.1) ** 0.19)
    totals = (utility * model.discount ** (lives["age"] - 20)).groupby(lives["household"]).sum()
    value = np.mean([economy.choices(state=state)["value"][0] for state in range(2)])
    assert totals.mean() == pytest.approx(value, abs=4 * totals.sem())


def test_easier_credit_hurts_nobody_at_given_prices():
    tight, easy = (solve_households(small(constraint=Collateral(ltv))) for ltv in (0.2, 0.6))
    assert all(consumption_equivalent(tight, easy, state) > 0 for state in range(2))


def test_progress_is_shown_when_asked_and_silent_off_a_terminal(capsys):
    solve(small())
    assert capsys.readouterr() == ("", "")
    solve(small(), progress=True)
    assert "r = " in capsys.readouterr().err


@pytest.mark.parametrize(
    "call",
    [
        lambda **options: calibrate(small(), 0.2, 3.0, **options),
        lambda **options: solve_households(small(), **options),
        lambda **options: simulate(solve_households(small()), 5, **options),
    ],
)
def test_other_long_calls_show_progress_only_when_asked(call, capsys):
    call()
    assert capsys.readouterr() == ("", "")
    call(progress=True)
    assert capsys.readouterr().err


def test_the_summary_counts_the_trials_that_max_iterations_limits():
    economy = solve(small())
    summary = economy.summary()
    assert summary["interest_rate"] == economy.interest_rate and summary["largest_residual"] < 1e-7
    assert solve(small(), max_iterations=summary["iterations"]).capital == economy.capital
    with pytest.raises(ConvergenceError, match="max_iterations"):
        solve(small(), max_iterations=economy.iterations - 1)


def test_an_economy_and_its_lives_can_be_plotted():
    economy = solve_households(small())
    lives, life = simulate(economy, 20), follow(economy)
    means = lives.groupby("age").mean()
    for result, table in ((economy, economy.profiles), (lives, means), (life, life)):
        figure = plotting.plot(result)
        drawn = {line.get_label(): line.get_ydata() for line in figure.axes[1].lines}
        assert drawn["net worth"] == pytest.approx(table["net_worth"].to_numpy())
        plt.close(figure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: calibrate(small(), interest_rate=4, nodes=20), "write 0.04"),
        (lambda: solve_households(small(), 4), "write 0.04"),
        (lambda: solve_households(small(), 0.04, 5, nodes=20), "not in per cent"),
        (lambda: Model().wage(4), "write 0.04"),
        (lambda: Model().capital_intensity(4), "write 0.04"),
        (lambda: Model(discount=93.75), "factor"),
        (lambda: Model(discount=5), "factor"),
        (lambda: rouwenhorst(7, 0.9, 2).exp(mean=1), "0.05 is 5%"),
        (lambda: solve(small(), accuracy=1), "write 0.01"),
        (lambda: solve(small(), nodes=20, accuracy=1e-6), "accuracy has no effect"),
    ],
)
def test_a_likely_slip_gets_one_warning(call, message):
    with pytest.warns(InputWarning, match=message) as caught:
        call()
    assert len(caught) == 1 and caught[0].filename == __file__


@pytest.mark.parametrize(
    "name", ["nondurable_weight", "capital_share", "capital_depreciation", "durable_depreciation"]
)
def test_a_share_in_per_cent_is_refused_with_a_hint(name):
    with pytest.raises(ValueError, match="write 0.15"):
        Model(**{name: 15})


def test_a_high_rate_or_discount_that_the_solver_finds_is_no_slip():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert solve(small(discount=0.3)).summary()["interest_rate"] > 1
        assert calibrate(small(), 0.2, 3.0).discount > 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "solve_households(Model(ces_exponent=0.5, **short), nodes=20_000)",
        "calibrate(nodes=50_000)",
    ],
)
def test_ctrl_c_stops_a_long_call(call):
    warm_up = """
        from durable_goods.life_cycle import Model, calibrate, rouwenhorst, solve_households
        solve_households(nodes=10)
        chain = rouwenhorst(200, 0.5, 0.02).exp(mean=1)
        short = dict(survival=[1, 0], efficiency=[1, 1], productivity=chain)
    """
    assert_stops_at_ctrl_c(warm_up, call)


def test_failures_are_loud():
    with pytest.raises(ConvergenceError, match="Loosen accuracy"):
        solve(small(), accuracy=1e-15)
    with pytest.raises(ConvergenceError, match="no equilibrium was found"):
        solve(small(efficiency=[0, 1, 1, 1, 0], survival=[1, 1, 1, 1, 0], constraint=Collateral()))
    with pytest.raises(ConvergenceError, match="cannot afford"):
        solve_households(small(), transfer=-5)
    with pytest.warns(GridWarning, match="reach"):
        solve_households(small()).choices(financial_assets=1e6)


def test_models_compare_by_value():
    assert Model() == Model() != Model(constraint=Collateral())
    assert len({Model(), Model(), small()}) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model(discount=0), "discount"),
        (lambda: Model(nondurable_weight=1.1), "nondurable_weight"),
        (lambda: Model(ces_exponent=1), "ces_exponent"),
        (lambda: Model(fallback_services=-0.1), "fallback_services"),
        (lambda: Model(durable_floor=0), "durable_floor"),
        (lambda: Model(survival=[0.9, 0]), "one entry an age"),
        (lambda: small(survival=[0.9] * 5), "last entry of survival"),
        (lambda: small(survival=[0.9, 0, 0.9, 0.9, 0]), "survival must be above 0"),
        (lambda: small(survival=[99, 98, 95, 80, 0]), "write 0.99"),
        (lambda: solve_households(small()).quantiles(levels=50), "write 0.5"),
        (lambda: solve_households(small()).quantiles("wealth"), "net_worth"),
        (lambda: solve_households(small()).quantiles(ages=range(20, 30)), "age"),
        (lambda: small(efficiency=[0] * 5), "efficiency"),
        (lambda: Model(productivity=rouwenhorst()), "chain.exp"),
        (lambda: Model(constraint="none"), "constraint"),
        (lambda: Model(bequests="burnt"), "bequests"),
        (lambda: Collateral(1.2), "loan_to_value"),
        (lambda: Collateral(80), "write 0.8"),
        (lambda: solve(max_iterations=0), "max_iterations"),
        (lambda: solve("model"), "model"),
        (lambda: solve(nodes=10**8), "GB"),
        (lambda: solve_households(interest_rate=-0.09), "interest_rate"),
        (lambda: simulate(solve_households(small()), agents=10**9), "GB"),
        (lambda: follow(solve_households(small()), 2), "states"),
        (lambda: follow(solve_households(small()), [0, 1]), "states"),
        (lambda: solve_households(small()).choices(21, -50), "financial_assets"),
        (lambda: solve_households(small()).choices(21, [0, 1], [0, 1, 2]), "same length"),
        (lambda: MarkovChain([20_000, 50_000]).exp(mean=1), "already in levels"),
        (lambda: tauchen_hussey(3, 0.999, 0.1, base_sd=2.2), "Lower base_sd"),
        (lambda: solve_households(small()).borrowing_limit(24), "age"),
        (lambda: solve_households(small()).borrowing_limit(20, -1), "durable"),
        (lambda: calibrate(Model(durable_depreciation=0)), "durable_depreciation"),
        (lambda: consumption_equivalent(solve(small()), solve(small(discount=0.9))), "discount"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
