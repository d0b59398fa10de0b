import numpy as np
import oracles
import pandas as pd
import pytest
import reference
import strategies
from hypothesis import given
from hypothesis import strategies as st
from reference import codes
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa import stattools

import armacheck as ac
from armacheck.mle.checks.diagnostics import prepare_residuals

pytestmark = pytest.mark.quick


@given(strategies.arima(differences=1), st.sampled_from([0.0, 0.2]), strategies.generators)
def test_a_forecast_is_the_dense_normals_conditional_law(model, missing, generator):
    order, seasonal, params = model
    x, y = generator.normal(size=50), generator.normal(size=42).cumsum()
    y[generator.random(42) < missing] = np.nan
    params = params | {"x1": 0.7, "drift" if order[1] + seasonal[1] else "mean": 0.3}
    table = ac.ARIMA(y, order, seasonal, x[:42], True, fixed=params).fit().forecast(8, x[42:], level=0.8)
    mean, covariance = oracles.dense_forecast(y, 8, params, order, seasonal, 0.7 * x)
    np.testing.assert_allclose(table["mean"], mean, atol=1e-5 * table["se"].max())
    np.testing.assert_allclose(table["se"] ** 2, np.diag(covariance), rtol=1e-5)
    np.testing.assert_allclose(table["upper"] - table["mean"], stats.norm.ppf(0.9) * table["se"])


@reference.cases("r/cases.json", lambda case: "forecast" in case)
def test_r(case):
    exog = {"t": np.arange(99, 105)} if case["trend_regressor"] else None
    table = reference.r_model(case).fit().forecast(6, exog)
    np.testing.assert_allclose(table["mean"], case["forecast"], atol=1e-3 * case["forecast_se"][0])
    np.testing.assert_allclose(table["se"], case["forecast_se"], rtol=1e-3)


@reference.cases("stata/stata.json", lambda case: case.get("extra"))
def test_stata_predictions_and_append(case):
    later = reference.table("stata/friedman2.csv")[77:]
    fit = reference.stata_model(case)[0].fit()
    np.testing.assert_allclose(fit.forecast(15, later)["mean"], case["extra"]["forecast_rows_78_92"], rtol=1e-5)
    np.testing.assert_allclose(fit.append(later["y"], later).fitted, case["extra"]["one_step_rows_1_92"], rtol=1e-4)


def test_a_conditional_forecast_continues_an_explosive_recursion():
    y = oracles.simulate(60, [1.05], [0.4], burn=0)
    fit = ac.ARIMA(y, (1, 0, 1), constant=False, likelihood="conditional").fit()
    ar, ma, sigma2 = fit.params
    first = ar * y[-1] + ma * fit.residuals.iloc[-1]
    assert ar > 1
    np.testing.assert_allclose(
        fit.forecast(2)[["mean", "se"]].T, [[first, ar * first], np.sqrt([sigma2, sigma2 * (1 + (ar + ma) ** 2)])]
    )


def test_append_moves_the_origin_and_keeps_the_estimates():
    y = ac.datasets.load("airline")
    orders = (0, 1, 1), (0, 1, 1, 12)
    fit = ac.ARIMA(y[:120], *orders, boxcox="mle").fit()
    whole = ac.ARIMA(y, *orders, boxcox="mle", fixed=fit.params).fit()
    for longer in (fit.append(y[120:]), fit.append(y[120:143].tolist()).append(y.iloc[-1])):
        assert longer.params.equals(fit.params)
        assert longer.loglik == pytest.approx(whole.loglik)
        pd.testing.assert_frame_equal(longer.forecast(3), whole.forecast(3))
    assert fit.nobs == 107
    assert fit.append(y[122:]).residuals[120:123].isna().tolist() == [True, True, False]
    with pytest.raises(ac.DataError, match="not after"):
        fit.append(y[119:])


def test_future_regressors_are_matched_by_name(huron):
    past, future = (pd.DataFrame({"a": np.sin(t), "b": t}) for t in (np.arange(98), np.arange(98, 101)))
    fit = ac.ARIMA(huron, (1, 0, 0), exog=past).fit()
    pd.testing.assert_frame_equal(
        fit.forecast(3, future[["b", "a"]].assign(note="x")), fit.forecast(3, future.to_numpy())
    )
    for exog, cause in (
        (None, "must give a, b"),
        (future[:2], "2 rows"),
        (future.rename(columns={"a": "c"}), "regressors are a, b"),
    ):
        with pytest.raises(ac.DataError, match=cause):
            fit.forecast(3, exog)


@pytest.mark.parametrize("likelihood", ["exact", "conditional", "conditional-mean"])
def test_simulated_series_have_standard_normal_one_step_errors(likelihood):
    arguments = {"order": (2, 1, 1), "constant": True, "exog": np.sin(np.arange(9)), "likelihood": likelihood}
    params = {"drift": 2, "x1": 3, "ar1": 1.2, "ar2": -0.4, "ma1": 0.5, "sigma2": 4}
    y = 10 * oracles.simulate(9)
    paths = ac.ARIMA(y, **arguments, fixed=params).fit().simulate(600, seed=1)
    errors = np.array(
        [ac.ARIMA(paths[i], **arguments, fixed=params).fit().standardized_residuals.dropna() for i in paths]
    )
    np.testing.assert_allclose(paths[: 9 - errors.shape[1]].T, np.tile(y[: 9 - errors.shape[1]], (600, 1)))
    np.testing.assert_allclose(errors.T @ errors / 600, np.eye(errors.shape[1]), atol=4 * np.sqrt(2 / 600))


def test_the_models_correlations_weights_and_roots():
    fit = ac.ARIMA(ac.datasets.load("sunspots"), (2, 1, 1)).fit()
    ar, ma = oracles.polynomials(fit.params, (2, 1, 1))
    covariance = oracles.covariance_matrix(ar, ma, 1.0, 6)
    np.testing.assert_allclose(fit.acf(5), covariance[0] / covariance[0, 0])
    assert fit.pacf(5)[5] == pytest.approx(np.linalg.solve(covariance[:5, :5], covariance[0, 1:])[-1])
    np.testing.assert_allclose(fit.psi_weights(9), signal.lfilter(ma, ar, np.ones(10)))
    np.testing.assert_allclose(
        np.sort_complex(fit.roots.query("part == 'ar'")["root"]), np.sort_complex(np.roots(ar[::-1]))
    )


def test_sample_correlations_and_diagnostics_match_statsmodels(huron):
    np.testing.assert_allclose(ac.acf(huron, 10), stattools.acf(huron, nlags=10))
    np.testing.assert_allclose(ac.pacf(huron, 10), stattools.pacf(huron, 10, "ywm"))
    fit = ac.ARIMA(huron, (3, 0, 1), fixed={"ar3": 0}).fit()
    table = fit.diagnostics(12)
    assert table.loc["ljung_box", "df"] == 9
    assert table.loc["ljung_box", "pvalue"] == pytest.approx(
        acorr_ljungbox(fit.standardized_residuals, [12], model_df=3).iloc[0, 1]
    )
    assert table.loc["jarque_bera", "pvalue"] == pytest.approx(stats.jarque_bera(fit.standardized_residuals).pvalue)


@pytest.mark.parametrize(
    ("y", "code"),
    [
        (oracles.simulate(300, [0.5, -0.5]), "autocorrelated_residuals"),
        (np.random.default_rng(0).standard_t(2, 300), "non_gaussian"),
        (np.random.default_rng(0).uniform(-1, 1, 150) * np.linspace(1, 2.5, 150), "non_gaussian"),
    ],
)
def test_diagnostics_feed_the_findings(y, code):
    assert code in codes(ac.ARIMA(y, (1, 0, 0)).fit())


def test_the_findings_screen_equals_the_libraries_tests():
    alarms = []
    for seed in range(150):
        noise = np.random.default_rng(seed).standard_t(9, 80) * np.linspace(1, 1.6, 80)
        fit = ac.ARIMA(signal.lfilter([1, 0, 0.3], [1], noise), (1, 0, 0)).fit()
        table = fit.diagnostics()
        quick = prepare_residuals(fit.standardized_residuals.to_numpy(), fit._specification, None).quick_tests()
        np.testing.assert_allclose([quick[name] for name in table.index], table, rtol=1e-8)
        alarms.append(table["pvalue"] < 0.005)
        assert alarms[-1].iloc[0] == ("autocorrelated_residuals" in codes(fit))
        assert alarms[-1].iloc[1:].any() == ("non_gaussian" in codes(fit))
    assert (np.sum(alarms, axis=0) > 5).all()
