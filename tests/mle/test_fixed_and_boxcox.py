import numpy as np
import oracles
import pytest
from scipy import optimize, special, stats

import armacheck as ac

pytestmark = pytest.mark.quick

AIRLINE = ac.datasets.load("airline")
ORDERS = (0, 1, 1), (0, 1, 1, 12)


def test_fixed_parameters_are_not_counted(huron):
    fixed, small = ac.ARIMA(huron, (3, 0, 0), fixed={"ar3": 0}).fit(), ac.ARIMA(huron, (2, 0, 0)).fit()
    assert fixed.aicc == pytest.approx(small.aicc)
    assert (fixed.params["ar3"], fixed.std_errors["ar3"]) == (0, 0)
    np.testing.assert_allclose(fixed.std_errors.drop("ar3"), small.std_errors, rtol=1e-5)


def test_a_stationary_point_is_found_when_zeros_are_not_one(huron):
    model = ac.ARIMA(huron, (2, 0, 0), fixed={"ar1": 1.98, "mean": 579, "sigma2": 1})
    best = optimize.minimize_scalar(lambda x: -model.loglik({"ar2": x}), bounds=(-1, -0.98), options={"xatol": 1e-10})
    assert model.fit().params["ar2"] == pytest.approx(best.x, abs=1e-6)


def test_a_partly_fixed_ma_block_slides_along_the_boundary():
    y = oracles.simulate(60, ma=[-1.3, 0.3])
    model = ac.ARIMA(y, (0, 0, 3), constant=False, fixed={"ma1": -1.6, "sigma2": 1})
    grid = [
        (b, c)
        for b in np.linspace(0, 1.3, 131)
        for c in np.linspace(-0.5, 0.3, 81)
        if np.abs(np.roots([1, -1.6, b, c])).max() < 1
    ]
    fit = model.fit()
    assert fit.converged
    assert np.abs(np.roots([1, *fit.params[:3]])).max() < 1 + 1e-6
    assert fit.loglik >= max(model.loglik({"ma2": b, "ma3": c}) for b, c in grid)


def test_impossible_fixed_values_are_refused(huron):
    for order, fixed in (((1, 0, 0), {"ar1": 1}), ((2, 0, 0), {"ar1": 2.5})):
        with pytest.raises(ac.ModelError, match="No stationary"):
            ac.ARIMA(huron, order, fixed=fixed).fit()


@pytest.mark.parametrize("power", [0, 0.4, -0.5])
@pytest.mark.parametrize(("orders", "constant"), [(ORDERS, None), (((2, 0, 0),), True), (((0, 0, 1),), False)])
def test_box_cox_is_the_transformed_fit_plus_the_jacobian(power, orders, constant):
    fit = ac.ARIMA(AIRLINE, *orders, constant=constant, boxcox=power).fit()
    plain = ac.ARIMA(stats.boxcox(AIRLINE, power), *orders, constant=constant).fit()
    np.testing.assert_allclose(fit.params, plain.params, rtol=1e-5)
    np.testing.assert_allclose(fit.residuals, plain.residuals, atol=1e-6)
    assert fit.loglik == pytest.approx(plain.loglik + (power - 1) * np.log(AIRLINE[-fit.nobs :]).sum())
    ours, theirs = fit.forecast(5), plain.forecast(5)
    for mine, other in (("median", "mean"), ("lower", "lower")):
        inside = power * theirs[other].to_numpy() > -1  # Beyond the transform's range, the limit is y = 0.
        np.testing.assert_allclose(ours[mine][inside], special.inv_boxcox(theirs[other][inside], power), rtol=1e-6)
        assert not ours[mine][~inside].any()


def test_a_log_forecast_has_the_lognormal_moments():
    ours, logs = (
        ac.ARIMA(AIRLINE, *ORDERS, boxcox=0).fit().forecast(24),
        ac.ARIMA(np.log(AIRLINE), *ORDERS).fit().forecast(24),
    )
    law = stats.lognorm(logs["se"], scale=np.exp(logs["mean"]))
    np.testing.assert_allclose(ours[["mean", "se"]].T, [law.mean(), law.std()], rtol=1e-6)


def test_an_estimated_power_matches_scipy_for_white_noise():
    y = np.random.default_rng(0).gamma(3, size=200) * 1e6
    fit = ac.ARIMA(y, (0, 0, 0), boxcox="mle").fit()
    transformed, power, interval = stats.boxcox(y, alpha=0.05)
    np.testing.assert_allclose(fit.params, [transformed.mean(), transformed.var(), power], rtol=1e-5)
    assert (fit.profile("lambda").lower, fit.profile("lambda").upper) == pytest.approx(interval, abs=1e-5)
    assert fit.aic == pytest.approx(-2 * fit.loglik + 6)


def test_errors_with_an_estimated_power_are_on_the_natural_scale():
    from scipy.differentiate import hessian

    model = ac.ARIMA(ac.datasets.load("lynx") / 300, (2, 0, 0), boxcox="mle")
    fit = model.fit()

    def loglik(steps):
        return np.apply_along_axis(lambda step: model.loglik(fit.params + step * fit.std_errors), 0, steps)

    scaled = np.linalg.inv(-hessian(loglik, np.zeros(5), initial_step=0.05, order=4, maxiter=1).ddf)
    np.testing.assert_allclose(np.diag(scaled), 1, rtol=1e-4)


def test_forecast_moments_do_not_jump_at_power_zero():
    y = np.exp(0.3 * oracles.simulate(200, [0.9]))
    below, above = (ac.ARIMA(y, (0, 1, 0), boxcox=power).fit().forecast(24) for power in (-1e-5, 1e-5))
    np.testing.assert_allclose(below, above, rtol=2e-3)


def test_a_power_that_leaves_the_mean_no_digits_is_refused(huron):
    with pytest.raises(ac.DataError, match="Divide y"):
        ac.ARIMA(huron * 1e6, (1, 0, 0), boxcox=-2).fit()
