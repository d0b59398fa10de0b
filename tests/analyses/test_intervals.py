"""The intervals to report, and the checks of the model itself."""

import numpy as np
import oracles
import pandas as pd
import pymc as pm
import pytest
from reference import codes
from scipy import signal, stats

import armacheck as ac
from armacheck.mle.checks import arch_test


def checked(y, order, priors=None, **arguments):
    model = ac.ARIMA(y, order, **arguments)
    return ac.cross_check(model.fit(), model.sample(seed=1, priors=priors))


def message(result, code):
    return next(finding.message for finding in result.findings if finding.code == code)


def with_arch(size, seed):
    shocks = np.random.default_rng(seed).normal(size=size)
    for t in range(1, size):
        shocks[t] *= np.sqrt(0.6 + 0.4 * shocks[t - 1] ** 2)
    return signal.lfilter([1.0], [1.0, -0.5], shocks)


def test_a_regular_model_keeps_its_wald_intervals_and_fixed_parameters_have_none():
    check = checked(oracles.simulate(3000, [0.5]), (2, 0, 0), fixed={"ar2": 0})
    assert list(check.intervals.columns) == ["estimate", "lower", "upper", "method"]
    assert check.intervals["method"].to_dict() == dict.fromkeys(["mean", "ar1", "sigma2"], "wald")
    pd.testing.assert_frame_equal(check.intervals[["lower", "upper"]], check.fit.conf_int().drop("ar2"))


def test_an_over_differenced_series_has_the_boundary_in_its_interval():
    for seed in range(3):
        check = checked(oracles.simulate(200, [0.5], seed=seed), (1, 1, 1))
        assert (check.intervals.loc["ma1", "lower"], check.table.loc["ma1", "lower"] > -1) == (-1, True)
        assert not any(word in str(check.findings) for word in ("profile interval", "posterior interval"))


def test_sigma2_of_a_short_sample_gets_an_interval_that_covers_and_a_headline_that_warns():
    check = checked(oracles.simulate(25), (0, 0, 0))
    estimate, lower, upper, method = check.intervals.loc["sigma2"]
    assert method == "profile+posterior"
    assert "can be reported as it stands" not in check.headline
    # The ends are fixed multiples of the estimate, whose distribution is chi-square.
    assert 0.95 < np.diff(stats.chi2.cdf([25 * estimate / upper, 25 * estimate / lower], 24))[0] < 0.98


def test_arch_is_named_and_gets_sandwich_intervals():
    check = checked(with_arch(1500, 0), (1, 0, 0))
    assert "heteroskedastic" in codes(check)
    assert "cast doubt" in check.headline
    _, lower, upper, method = check.intervals.loc["ar1"]
    assert (method, upper - lower) == (
        "sandwich",
        pytest.approx(3.92 * check.fit.cov("sandwich").iloc[1, 1] ** 0.5, 1e-3),
    )
    assert check.fit.diagnostics(arch=True).loc["arch", "pvalue"] < 1e-4


@pytest.mark.parametrize("df", [6, 1000])
def test_the_arch_test_keeps_its_significance_level_under_heavy_tails(df):
    pvalues = np.array([arch_test(row)[2] for row in np.random.default_rng(0).standard_t(df, (4000, 200))])
    assert np.mean(pvalues < 0.05) == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 4000))


@pytest.mark.parametrize("order", [(1, 0, 0), (1, 1, 0)])
def test_outliers_are_named_by_date_with_terms_that_cure_them(order):
    y = oracles.simulate(200, [0.5])
    y = pd.Series(y.cumsum() if order[1] else y, pd.date_range("2000-01-01", periods=200, freq="MS"))
    y.iloc[[30, 90, 91]] += [9, -9, np.nan]
    y.iloc[150:] += 12 * order[1]
    planted = [ac.terms.pulse("2002-07"), ac.terms.pulse("2007-07"), *[ac.terms.step("2012-07")] * order[1]]
    check = checked(y, order)
    assert f"terms={planted}" in message(check, "outliers")
    assert "sandwich" not in str(check.findings).lower()
    assert check.intervals.loc["ar1", "method"] != "sandwich"
    assert ac.ARIMA(y, order, terms=planted).fit().findings == []


def test_an_outliers_t_is_that_of_least_squares():
    y = oracles.simulate(80)
    y[17] += 8
    others = np.delete(y, 17)
    t = (y[17] - others.mean()) / (others.std(ddof=1) * np.sqrt(1 + 1 / 79))
    assert f"a pulse at 17 (t = {t:.1f})" in message(ac.ARIMA(y, (0, 0, 0)).fit(), "outliers")


def test_a_larger_model_that_changes_the_conclusions_is_named():
    y = oracles.simulate(1500, [0.95], [-0.85])
    check = checked(y, (1, 0, 0))
    assert message(check, "underfitted").startswith("ARIMA(1,0,1) fits clearly better")
    assert "the error of mean goes from" in message(check, "underfitted")
    assert "underfitted" not in codes(checked(y, (1, 0, 1)))


def test_a_shift_by_the_prior_is_not_blamed_on_ml():
    y, priors = oracles.simulate(500, [0.5]), {"ar1": pm.Normal.dist(0.0, 0.05)}
    check, flat = checked(y, (1, 0, 0), priors), checked(y, (1, 0, 0))
    assert check.table.loc["ar1", "wald_mass"] < 0.1
    assert (check.verdict, codes(check)) == ("agree", {"prior_sensitive"})
    assert "move ar1 by" in message(check, "prior_sensitive")
    pd.testing.assert_frame_equal(check.intervals, flat.intervals)
    assert {"boundary", "prior_sensitive"} <= codes(checked(y, (1, 1, 1), priors))


def test_a_forecast_without_moments_has_a_stable_se_and_says_so():
    model = ac.ARIMA(ac.datasets.load("lynx"), (2, 0, 0), boxcox="mle")
    tables = [model.sample(seed=seed).forecast(10) for seed in range(4)]
    errors = np.array([table["se"].iloc[-1] for table in tables])
    assert np.ptp(errors) < 0.1 * errors.mean()
    assert "no mean or variance exists" in tables[0].attrs["note"]


def test_a_sandwich_interval_stays_in_the_region():
    model = ac.ARIMA(ac.datasets.load("presidents"), (1, 1, 1), boxcox=0, terms=[ac.terms.step("1960-01")])
    row = ac.cross_check(model.fit(), model.sample(seed=1)).intervals.loc["ar1"]
    assert (row["method"], row["lower"]) == ("sandwich", -1)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_singular_hessian_has_no_sandwich():
    # A trend that the model must take for AR unit roots leaves the estimate on the region's edge.
    y = np.random.default_rng(27).standard_t(3, 120) + np.arange(120) / 2
    check = checked(y, (2, 0, 2), seasonal_order=(0, 1, 1, 12))
    assert {"singular_hessian", "non_gaussian"} <= codes(check)
    assert check.fit.cov("sandwich").isna().all(axis=None)
    assert set(check.intervals["method"]) == {"profile+posterior"}
    _, lower, upper, _ = check.intervals.loc["sigma2"]
    assert 1 < lower < upper < 9  # The noise has variance 3.
    with pytest.raises(ac.ModelError, match="no Wald test"):
        check.fit.wald_test("sma1 = 0", kind="sandwich")
