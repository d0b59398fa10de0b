"""Tests whose statistic is not chi-square, and the three forms of the LM test."""

import numpy as np
import oracles
import pytest
from reference import codes
from scipy import stats

import armacheck as ac
from armacheck.mle.inference.bootstrap import MAX_REPLICATES, bootstrap_pvalue

NOISE, AR1 = oracles.simulate(120), oracles.simulate(300, [0.5])


@pytest.mark.parametrize(
    ("y", "order", "likelihood", "null", "cause"),
    [
        (NOISE, (1, 0, 1), "exact", "ar1 = ma1 = 0", "unidentified"),
        (AR1, (2, 0, 1), "exact", "ar2 = ma1 = 0", "unidentified"),
        (NOISE, (0, 1, 1), "exact", "ma1 = -1", "boundary"),
        (NOISE.cumsum(), (1, 0, 0), "conditional", "ar1 = 1", "unit root"),
        (NOISE.cumsum(), (2, 0, 0), "conditional", "ar1 + ar2 = 1", "unit root"),
    ],
)
def test_a_nonstandard_null_is_named_and_bootstrapped(y, order, likelihood, null, cause):
    fit = ac.ARIMA(y, order, likelihood=likelihood).fit()
    default, plain = fit.lr_test(null), fit.lr_test(null, bootstrap=0)
    assert (default.replicates > 0, plain.replicates) == (True, 0)
    assert plain.pvalue == pytest.approx(stats.chi2.sf(default.statistic, default.df))
    assert default == fit.lr_test(null)
    for result in (default, plain, fit.wald_test(null), *[fit.lm_test][: cause != "boundary"]):
        result = result(null) if callable(result) else result
        assert codes(result) == {"nonstandard_null"}
        assert cause in result.findings[0].message


def test_nested_fits_are_bootstrapped_only_where_a_parameter_is_unidentified():
    small, larger, largest = (ac.ARIMA(AR1, order).fit() for order in ((1, 0, 0), (1, 0, 1), (2, 0, 1)))
    assert (larger.lr_test(small).replicates, largest.lr_test(small).replicates > 0) == (0, True)


@pytest.mark.parametrize("null", ["ar2 = 0", "mean = 0", "ar1 = 0.5, sigma2 = 1", "ar1 = ar2 = 0"])
def test_a_regular_null_keeps_its_chi_square_law(null):
    fit = ac.ARIMA(AR1, (2, 0, 0)).fit()
    for result in (fit.lr_test(null), fit.wald_test(null), fit.lm_test(null)):
        assert (result.findings, result.replicates) == ([], 0)
        assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, result.df))


def test_a_wald_test_passes_on_what_spoils_its_standard_error():
    assert codes(ac.ARIMA(NOISE, (0, 1, 1)).fit().wald_test("ma1 = -0.5")) == {"boundary"}


def test_a_wald_test_of_a_slope_doubts_an_estimated_power():
    fit = ac.ARIMA(ac.datasets.load("nile"), (1, 0, 0), boxcox="mle", terms=[ac.terms.step(1899)]).fit()
    assert (codes(fit.wald_test("step_1899 = 0")), codes(fit.wald_test("ar1 = 0"))) == ({"skewed"}, set())


@pytest.mark.parametrize(
    ("arguments", "null"),
    [
        ({"order": (2, 0, 0)}, "ar1 + ar2 = 1"),
        ({"order": (2, 0, 1)}, "2 * ar2 - 2 * ar1 = 2"),
        ({"order": (3, 0, 0), "fixed": {"ar2": 0.25}}, "ar1 + ar3 = 0.75"),
        ({"order": (1, 0, 0), "seasonal_order": (2, 0, 0, 4)}, "sar1 = ar1, sar2 = 1 - ar1"),
    ],
)
def test_the_exact_likelihood_refuses_a_unit_root_however_it_is_written(arguments, null):
    fit = ac.ARIMA(NOISE.cumsum(), **arguments).fit()
    for test in (fit.lr_test, fit.lm_test):
        with pytest.raises(ac.ModelError, match="needs likelihood='conditional'"):
            test(null)


def test_a_bootstrap_under_a_given_power_is_that_of_the_transformed_series():
    y = ac.datasets.load("lynx")
    fits = ac.ARIMA(y, (1, 0, 1), boxcox=0.5).fit(), ac.ARIMA(2 * np.sqrt(y) - 2, (1, 0, 1)).fit()
    first, second = (
        [each.lr_test("ar1 = ma1 = 0", bootstrap=19), each.information_matrix_test(bootstrap=30)] for each in fits
    )
    for ours, expected, count in zip(first, second, (19, 30), strict=True):
        assert (ours.statistic, ours.pvalue, ours.replicates) == pytest.approx(
            (expected.statistic, expected.pvalue, count), rel=1e-3
        )


def test_series_outside_an_estimated_powers_range_are_drawn_again_or_refused():
    fit = ac.ARIMA(np.abs(2.6 + NOISE), (1, 0, 1), boxcox="mle").fit()
    assert fit.lr_test("ar1 = ma1 = 0", bootstrap=9).replicates == 9
    with pytest.raises(ac.ModelError, match="Too few simulated series"):
        fit.lr_test("mean = -1, lambda = 1, ar1 = 0", bootstrap=9)


@pytest.mark.parametrize(("make", "order"), [(ac.terms.pulse, (1, 0, 0)), (ac.terms.step, (0, 1, 1))])
def test_robust_tests_of_an_event_hold_their_size(make, order):
    def rejections(seed):
        y = oracles.simulate(120, [0.5] * order[0], [-0.5] * order[2], seed=seed)
        fit = ac.ARIMA(y.cumsum() if order[1] else y, order, terms=[make(60, name="x")]).fit()
        return [each.pvalue < 0.2 for each in (fit.wald_test("x = 0", kind="sandwich"), fit.lm_test("x = 0", "opg"))]

    rates = np.mean([rejections(seed) for seed in range(200)], axis=0)
    np.testing.assert_allclose(rates, 0.2, atol=3 * np.sqrt(0.2 * 0.8 / 200))


def test_stopping_early_keeps_the_significance_level_and_saves_replicates():
    generator = np.random.default_rng(0)
    found = np.array(
        [bootstrap_pvalue(row[0], row[1:], True) for row in generator.chisquare(2, (20_000, 1 + MAX_REPLICATES))]
    )
    for level in (0.01, 0.05, 0.5):
        assert np.mean(found[:, 0] <= level) == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / 20_000))
    assert found[:, 1].mean() < MAX_REPLICATES / 6
    assert bootstrap_pvalue(100.0, generator.chisquare(2, MAX_REPLICATES), True) == (1 / 120, 119)


def test_the_lm_test_counts_the_informations_rank():
    both, one = ac.ARIMA(NOISE, (1, 0, 1)).lm_test("ar1 = 0, ma1 = 0"), ac.ARIMA(NOISE, (1, 0, 0)).lm_test("ar1 = 0")
    assert (both.df, both.statistic, both.pvalue) == pytest.approx((1, one.statistic, one.pvalue), rel=1e-5)


def test_the_lm_forms_follow_their_formulas_and_fit_only_the_restricted_model(monkeypatch):
    model = ac.ARIMA(AR1, (2, 0, 0), constant=False, likelihood="conditional")
    y, lags = AR1[2:], np.c_[AR1[1:-1], AR1[:-2]]
    errors = y - lags[:, 0] * (lags[:, 0] @ y) / (lags[:, 0] @ lags[:, 0])
    variance = errors @ errors / y.size
    scores = np.c_[lags * errors[:, None] / variance, (errors**2 / variance - 1) / (2 * variance)]
    expected = np.zeros((3, 3))
    expected[:2, :2], expected[2, 2] = lags.T @ lags / variance, y.size / (2 * variance**2)
    hessian, total = expected.copy(), scores.sum(axis=0)
    hessian[2, :2] = hessian[:2, 2] = total[:2] / variance
    whole = model.fit()
    monkeypatch.setattr("armacheck.arima.maximise", None)
    for kind, information in {"expected": expected, "hessian": hessian, "opg": scores.T @ scores}.items():
        statistic = total @ np.linalg.solve(information, total)
        assert model.lm_test("ar2 = 0", kind).statistic == pytest.approx(statistic, rel=1e-5)
        assert whole.lm_test("ar2 = 0", kind).statistic == pytest.approx(statistic, rel=1e-5)
