import mpmath
import numpy as np
import oracles
import pandas as pd
import pytest
import reference

import armacheck as ac

pytestmark = pytest.mark.quick


@reference.cases("r/cases.json")
def test_r(case):
    fit = reference.r_model(case).fit()
    assert fit.converged
    for name, value in case["params"].items():
        assert fit.params[name] == pytest.approx(value, abs=2e-3 * fit.std_errors[name])
    if "loglik" in case:
        assert (fit.loglik, fit.aic / 2) == pytest.approx((case["loglik"], case["aic"] / 2), abs=2e-3)
        assert fit.nobs == case["nobs"]
        assert fit.std_errors[list(case["std_errors"])].to_dict() == pytest.approx(case["std_errors"], rel=0.01)


@reference.cases("stata/stata.json")
def test_stata(case):
    model, ours = reference.stata_model(case)
    fit = model.fit()
    assert (fit.loglik, fit.aic, fit.bic) == pytest.approx((case["loglik"], case["aic"], case["bic"]), abs=2e-4)
    for name, value in ours(case["params"]).items():
        assert fit.params[name] == pytest.approx(value, abs=2.5e-3 * fit.std_errors[name])
    for name, error in ours(case["se"].get("oim", {}), errors=True).items():
        assert fit.std_errors[name] == pytest.approx(error, rel=2e-3)


@pytest.mark.parametrize(
    ("y", "order", "seasonal"),
    [
        (ac.datasets.load("lh").to_numpy(), (1, 0, 1), (0, 0, 0, 0)),
        (ac.datasets.load("www_usage").to_numpy()[:50], (2, 0, 0), (0, 0, 0, 0)),
        (oracles.simulate(50, ma=[0.3]).cumsum() + 2 * np.arange(50), (2, 0, 1), (0, 0, 0, 0)),
        (oracles.simulate(50, [0.6], [0, 0, 0, 0.5]), (1, 0, 0), (0, 0, 1, 4)),
    ],
    ids=["regular", "persistent", "trending", "seasonal"],
)
def test_hessian_errors_against_high_precision(y, order, seasonal):
    fit = ac.ARIMA(y, order, seasonal).fit()
    with mpmath.workdps(50):
        centre, step = np.array([mpmath.mpf(value) for value in fit.params]), mpmath.mpf("1e-15")

        def loglik(shift):
            params = dict(zip(fit.params.index, centre + step * shift, strict=True))
            w = [mpmath.mpf(value) - params["mean"] for value in y]
            return oracles.precise_loglik(w, *oracles.polynomials(params, order, seasonal), params["sigma2"])

        axes, hessian = np.eye(len(centre), dtype=int), mpmath.zeros(len(centre))
        for i, j in zip(*np.triu_indices(len(centre)), strict=True):
            corners = (
                loglik(axes[i] + axes[j])
                + loglik(-axes[i] - axes[j])
                - loglik(axes[i] - axes[j])
                - loglik(axes[j] - axes[i])
            )
            hessian[int(i), int(j)] = hessian[int(j), int(i)] = corners / (4 * step**2)
        expected = np.sqrt(np.diag(np.array((-(hessian**-1)).tolist(), dtype=float)))
    np.testing.assert_allclose(fit.std_errors, expected, rtol=1e-5)


@pytest.mark.parametrize(
    "y",
    [oracles.simulate(80, [0.6, -0.3]) + 5, oracles.simulate(60, [1.06, 0.0], burn=0)],
    ids=["stationary", "explosive"],
)
def test_the_conditional_autoregression_is_least_squares(y):
    fit = ac.ARIMA(y, (2, 0, 0), likelihood="conditional").fit()
    solution, squares, *_ = np.linalg.lstsq(np.c_[np.ones(len(y) - 2), y[1:-1], y[:-2]], y[2:])
    assert fit.nobs == len(y) - 2
    np.testing.assert_allclose([fit.intercept, *fit.params[1:]], [*solution, squares[0] / fit.nobs], rtol=1e-7)


@pytest.mark.parametrize("likelihood", ["conditional", "conditional-mean"])
def test_conditional_fits_are_invertible(likelihood):
    for seed in range(20):
        y = oracles.simulate(25, ma=[-2.0, 1.0], seed=seed)
        params = ac.ARIMA(y, (0, 0, 2), likelihood=likelihood).fit().params
        assert np.abs(np.roots([1, params["ma1"], params["ma2"]])).max() < 1


def test_white_noise_has_the_textbook_covariance():
    y = 3 * oracles.simulate(70) + 2
    fit, variance = ac.ARIMA(y, (0, 0, 0)).fit(), y.var()
    np.testing.assert_allclose(fit.params, [y.mean(), variance], rtol=1e-12)
    np.testing.assert_allclose(fit.cov(), np.diag([variance / 70, 2 * variance**2 / 70]), rtol=1e-6, atol=1e-9)
    assert fit.aicc == pytest.approx(-2 * fit.loglik + 2 * 2 * 70 / (70 - 2 - 1))
    assert fit.conf_int(0.9).loc["mean", "upper"] == pytest.approx(y.mean() + 1.644854 * np.sqrt(variance / 70))


def test_residuals_line_up_with_the_dates():
    y = np.log(ac.datasets.load("airline"))
    y.iloc[[40, -1]] = np.nan
    fit = ac.ARIMA(y, (0, 1, 1), (0, 1, 1, 12)).fit()
    assert fit.residuals.index.equals(y.index)
    assert list(np.flatnonzero(fit.residuals.isna())) == [*range(13), 40, 143]
    np.testing.assert_allclose((fit.fitted + fit.residuals).dropna(), y[fit.residuals.notna()])
    mean, covariance = oracles.dense_forecast(y.to_numpy()[:53], 1, fit.params, (0, 1, 1), (0, 1, 1, 12))
    assert fit.fitted.iloc[53] == pytest.approx(mean[0], rel=1e-10)
    assert fit.standardized_residuals.iloc[53] == pytest.approx((y.iloc[53] - mean[0]) / covariance[0, 0] ** 0.5)


@pytest.mark.filterwarnings("error")
def test_a_gap_among_the_starting_rows():
    y, orders = reference.table("hard_inputs/missing_airline.csv")["y"], ((1, 1, 0), (0, 1, 0, 12))
    fit = ac.ARIMA(y, *orders).fit()
    assert fit.converged
    assert fit.nobs == y.count() - 13
    assert fit.loglik == pytest.approx(oracles.dense_loglik(y, fit.params, *orders), rel=1e-8)


@pytest.mark.parametrize(("scale", "level"), [(1e-12, 0), (1e12, 0), (1e3, 1e10)])
@pytest.mark.parametrize("order", [(2, 0, 2), (1, 1, 1)])
def test_results_do_not_depend_on_units(huron, scale, level, order):
    x = oracles.simulate(98, [0.5])
    plain = ac.ARIMA(huron, order, exog=x).fit()
    scaled = ac.ARIMA(huron * scale + level, order, exog=x * scale + level).fit()
    names = plain.params.index.drop(["mean", "sigma2"], errors="ignore")
    np.testing.assert_allclose(scaled.params[names], plain.params[names], atol=1e-5)
    np.testing.assert_allclose(scaled.std_errors[names], plain.std_errors[names], rtol=1e-4)
    assert scaled.loglik == pytest.approx(plain.loglik - plain.nobs * np.log(scale), abs=1e-5)


def test_the_summary_keeps_users_names_as_text(huron):
    name = "[bold]<b>x</b>"
    summary = ac.ARIMA(huron, (2, 0, 0), exog=pd.DataFrame({name: np.arange(1, 99)})).fit().summary()
    assert name in str(summary)
    assert "1.0048" in str(summary)
    assert "&lt;b&gt;x" in summary._repr_html_()
    assert "<b>x" not in summary._repr_html_()
