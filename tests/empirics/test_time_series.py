import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from durable_goods import InputWarning, empirics
from durable_goods.empirics.moving_average import MA1, _wald
from durable_goods.numerics.moments import growth_moments


def dated(values, start="1960", freq="Y"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq), dtype=float)


def levels(seed, n=40):
    return dated(np.exp(np.random.default_rng(seed).normal(0.02, 0.02, n).cumsum()))


def moving_average(coefficient, n, seed):
    shocks = np.random.default_rng(seed).normal(size=n + 1)
    return 0.3 + shocks[1:] + coefficient * shocks[:-1]


def test_labour_income_bears_its_share_of_taxes():
    parts = dict(wages=60, supplements=10, contributions=5, taxes=20, personal_income=100)
    series = {name: dated([value, 2 * value]) for name, value in parts.items()}
    assert_allclose(empirics.labour_income(**series), [53, 106])
    with pytest.raises(ValueError, match="same units"):
        empirics.labour_income(**{**series, "wages": 1000 * series["wages"]})


def test_chain_index_is_exact_for_cobb_douglas_and_can_subtract():
    quantities = pd.DataFrame({"a": levels(0), "b": levels(1)})
    spending = pd.DataFrame({"a": 0.3 * levels(2), "b": 0.7 * levels(2)})
    total = empirics.chain_index(spending, quantities[["b", "a"]])
    exact = quantities["a"] ** 0.3 * quantities["b"] ** 0.7
    assert_allclose(total, exact / exact.iloc[0])
    rest = empirics.chain_index(
        pd.DataFrame({"all": levels(2), "b": -spending["b"]}),
        pd.DataFrame({"all": total, "b": quantities["b"]}),
    )
    assert_allclose(rest, quantities["a"] / quantities["a"].iloc[0])
    with pytest.raises(ValueError, match="must be the same"):
        empirics.chain_index(spending, quantities[["a"]])


def test_perpetual_inventory_starts_on_the_balanced_path():
    stock = empirics.perpetual_inventory(dated(1.03 ** np.arange(10)), 0.1)
    assert_allclose(empirics.growth(stock, log=False), 0.03)
    assert_allclose(empirics.perpetual_inventory([1, 0, 2], 0.5, initial=4), [3, 1.5, 2.75])
    with pytest.raises(ValueError, match="pass initial"):
        empirics.perpetual_inventory([8, 4, 2], 0.1)


def test_period_means_drop_incomplete_periods():
    months = dated(np.arange(26), "1999-12", "M")
    assert empirics.period_means(months).to_dict() == dated([6.5, 18.5], "2000").to_dict()
    assert len(empirics.period_means(months, "Q")) == 8
    with pytest.raises(ValueError, match="do not fit"):
        empirics.period_means(levels(0), "Q")
    with pytest.raises(ValueError, match="whole period"):
        empirics.period_means(months.iloc[:5])


@pytest.mark.parametrize("log", [False, True])
def test_smoothness_and_sensitivity_agree_with_least_squares_and_the_simulations(log):
    spending, income = levels(0), levels(1)
    row = empirics.smoothness_and_sensitivity(spending, income, log=log).iloc[0]
    c, y = (
        np.diff(np.log(x)) if log else x.pct_change().to_numpy()[1:] for x in (spending, income)
    )
    fit = sm.OLS(c[1:], sm.add_constant(y[:-1])).fit()
    assert_allclose(row, [c.std() / y.std(), fit.params[1], fit.bse[1], fit.tvalues[1], 39])
    assert row["sensitivity"] == pytest.approx(growth_moments(c[None], y[None])["sensitivity"][0])


def test_each_column_is_matched_to_income_by_date():
    table = pd.DataFrame({"long": levels(0), "short": levels(2).iloc[5:-3]})
    both = empirics.smoothness_and_sensitivity(table, levels(1))
    alone = empirics.smoothness_and_sensitivity(levels(2).iloc[5:-3], levels(1).iloc[5:-3])
    assert both["observations"].tolist() == [39, 31]
    assert_allclose(both.loc["short"], alone.iloc[0])


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("1960", periods=40, freq="QE"),
        pd.date_range("1960", periods=40, freq="W"),
        pd.Index(range(1960, 2000)),
        pd.Index(1960 + np.arange(40) / 12),
    ],
)
def test_any_regular_dates_will_do_and_a_gap_in_them_is_noticed(index):
    series = levels(0).set_axis(index)
    assert_allclose(empirics.growth(series), empirics.growth(levels(0)))
    with pytest.raises(ValueError, match="gap"):
        empirics.growth(series.drop(index[7]))


@pytest.mark.parametrize(
    ("spending", "message"),
    [
        (levels(0).drop(pd.Period("1970")), "gap after 1969"),
        (levels(0).iloc[::2], "gap after 1960"),
        (levels(0).iloc[::-1], "early to late"),
        (pd.concat([levels(0), levels(0).iloc[-1:]]), "repeats"),
        (levels(0).mask(lambda x: x.index.year == 1970), "missing or infinite at 1970"),
        (levels(0) - 1.2, "positive"),
        (levels(0).astype(str), "numbers"),
        (levels(0).iloc[:4], "at least 5"),
        (dated(levels(0).to_numpy(), freq="Q"), "same frequency"),
        (dated(1.02 ** np.arange(40)), "fitted exactly"),
        (levels(0).rename(str), "indexed by dates"),
        (3.0, "one series"),
    ],
)
def test_bad_series_are_refused(spending, message):
    with pytest.raises(ValueError, match=message):
        empirics.smoothness_and_sensitivity(spending, levels(1))


def test_undated_series_of_different_lengths_are_not_guessed_at():
    with pytest.raises(ValueError, match="same length"):
        empirics.smoothness_and_sensitivity(levels(0).to_numpy()[3:], levels(1).to_numpy())


@pytest.mark.parametrize("coefficient", [-0.8, -0.3, 0.0, 0.6])
def test_ma1_agrees_with_the_kalman_filter(coefficient):
    sample = moving_average(coefficient, 150, seed=1)
    ours = empirics.fit_ma1(sample)
    theirs = sm.tsa.ARIMA(sample, order=(0, 0, 1)).fit(cov_type="approx")
    assert_allclose([ours.mean, ours.coefficient, ours.sd**2], theirs.params, atol=2e-4)
    assert ours.standard_error == pytest.approx(theirs.bse[1], rel=0.01)


@pytest.mark.parametrize("scale", [1e-8, 1e9])
def test_ma1_does_not_depend_on_units(scale):
    sample = moving_average(-0.4, 100, seed=2)
    plain, scaled = empirics.fit_ma1(sample), empirics.fit_ma1(scale * sample)
    assert scaled.coefficient == pytest.approx(plain.coefficient, abs=1e-5)
    assert scaled.standard_error == pytest.approx(plain.standard_error, rel=1e-3)


def test_ma1_finds_a_coefficient_at_the_edge():
    fits = [empirics.fit_ma1(moving_average(-0.97, 124, seed)) for seed in range(30)]
    assert all(-1 <= fit.coefficient < -0.8 and 0 < fit.standard_error < 1 for fit in fits)
    assert any(fit.coefficient < -0.9999 for fit in fits)


@pytest.mark.parametrize("method", ["likelihood_ratio", "wald"])
def test_the_subsample_test_has_its_size_and_some_power(method):
    def compare(second, seed):
        samples = [moving_average(-0.4, 200, seed), 5 * moving_average(second, 200, 1000 + seed)]
        return empirics.compare_ma1(samples, method=method)

    # A chi-squared with one degree of freedom has mean 1 and variance 2.
    mean = np.mean([compare(-0.4, seed).statistic for seed in range(50)])
    assert abs(mean - 1) < 3 * np.sqrt(2 / 50)
    assert compare(0.2, 0).p_value < 1e-4


def test_the_wald_test_of_two_samples_is_a_squared_t_statistic():
    samples = [moving_average(-0.4, 60, 0), moving_average(0.1, 90, 1)]
    a, b = map(empirics.fit_ma1, samples)
    expected = (a.coefficient - b.coefficient) ** 2 / (a.standard_error**2 + b.standard_error**2)
    assert empirics.compare_ma1(samples, method="wald").statistic == pytest.approx(expected)
    assert empirics.compare_ma1([*samples, samples[0]]).degrees_of_freedom == 2


def test_summed_autocorrelations_of_an_ma1_are_flat():
    sums = empirics.summed_autocorrelations(moving_average(-0.5, 100_000, 0), 6)
    assert_allclose(sums, -0.5 / 1.25, atol=0.02)


def test_all_the_autocorrelations_of_any_sample_sum_to_minus_a_half():
    with pytest.warns(InputWarning, match="looks like levels"):
        assert empirics.summed_autocorrelations(levels(0), 39).loc[39] == pytest.approx(-0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: empirics.fit_ma1(np.full(30, 0.1)), "does not vary"),
        (lambda: empirics.fit_ma1([1.0, 2.0]), "at least 8"),
        (lambda: empirics.compare_ma1(levels(0)), "two or more"),
        (lambda: empirics.summed_autocorrelations(levels(0).diff(), 39), "at most 38"),
    ],
)
def test_bad_samples_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_wald_statistics_that_the_scorecard_takes_from_caballeros_printed_table():
    printed = [(-0.447, 0.124), (-0.147, 0.195), (-0.571, 0.133)]
    fits = [MA1(*pair, mean=0, sd=1, observations=0) for pair in printed]
    assert [_wald(fits[:2]), _wald(fits[1:])] == pytest.approx([1.7, 3.2], abs=0.05)
