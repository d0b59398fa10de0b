import numpy as np
import oracles
import pytest
import reference
from scipy import optimize

import armacheck as ac

pytestmark = pytest.mark.quick

BOOK = "brockwell_davis/brockwell_davis.json"


def book_data(case):
    table = reference.table(f"brockwell_davis/{case['data']}")
    return table["y"], table[case["regressors"]] if case["regressors"] else None


@reference.cases(BOOK, lambda case: case["transform"] == "demean" and case["method"] != "mle")
def test_preliminary_estimates_of_brockwell_and_davis(case):
    model = ac.ARIMA(book_data(case)[0], case["order"], constant=True)
    params = model.estimate(case["method"].replace("_", "-")).params
    assert params[list(case["params"])].to_dict() == pytest.approx(case["params"], abs=1e-4)
    if case["aicc"]:
        demeaned = book_data(case)[0] - params["mean"]
        loglik = ac.ARIMA(demeaned, case["order"], constant=False, fixed=params[["ar1", "ar2"]]).fit().loglik
        assert -2 * loglik + 2 * 3 * 98 / (98 - 4) == pytest.approx(case["aicc"], abs=0.01)


@reference.cases(BOOK, lambda case: case["method"] == "mle")
def test_maximum_likelihood_of_brockwell_and_davis(case):
    y, exog = book_data(case)
    if case["transform"] == "demean":
        w = np.diff(y, case["order"][1])
        fit = ac.ARIMA(w - w.mean(), (case["order"][0], 0, case["order"][2]), constant=False).fit()
    else:
        fit = ac.ARIMA(y, case["order"], exog=exog).fit()
    tolerance = 1e-3 if case["id"].startswith("6.6") else 5e-4
    assert fit.params[list(case["params"])].to_dict() == pytest.approx(case["params"], abs=tolerance)


@reference.cases(BOOK, lambda case: case["method"] == "gls_one_step")
def test_generalised_least_squares_of_brockwell_and_davis(case):
    y = book_data(case)[0]
    demeaned = ac.ARIMA(y - y.mean(), case["order"], constant=False).fit().params
    mean = ac.ARIMA(y, case["order"], fixed=demeaned).fit().params["mean"]
    assert {"mean": mean, **demeaned} == pytest.approx(case["params"], rel=1e-3)


@reference.cases(BOOK, lambda case: case["method"] == "fixed")
def test_one_step_predictions_of_brockwell_and_davis(case):
    fit = ac.ARIMA(book_data(case)[0], case["order"], constant=False, fixed={"sigma2": 1} | case["params"]).fit()
    np.testing.assert_allclose(fit.fitted, case["extra"]["one_step"], atol=1e-3)
    if "one_step_variance" in case["extra"]:
        np.testing.assert_allclose(
            (fit.residuals / fit.standardized_residuals) ** 2, case["extra"]["one_step_variance"], atol=1e-4
        )
        np.testing.assert_allclose(fit.acf(2) * 7.17133, case["extra"]["acvf_lags_0_2"], atol=1e-4)


@pytest.mark.parametrize(("ar", "ma"), [([0.5, -0.3], []), ([], [0.5]), ([], [0.4, 0.3]), ([0.6], [0.3])])
def test_moments_reproduce_the_sample_autocovariances(ar, ma):
    y, order = oracles.simulate(400, ar, ma), (len(ar), 0, len(ma))
    params = ac.ARIMA(y, order).estimate("moments").params
    polynomials, count = oracles.polynomials(params, order), sum(order) + 1
    sample = [(y[lag:] - y.mean()) @ (y[: 400 - lag] - y.mean()) / 400 for lag in range(count)]
    np.testing.assert_allclose(oracles.covariance_matrix(*polynomials, params["sigma2"], count)[0], sample)
    assert np.abs(np.roots(polynomials[1])).max(initial=0) < 1


def test_ols_and_css_agree_on_an_autoregression(huron):
    model = ac.ARIMA(huron, (3, 0, 0))
    np.testing.assert_allclose(model.estimate("ols").params, model.estimate("css").params, rtol=1e-7)


def test_least_squares_minimises_the_dense_quadratic_form():
    y = oracles.simulate(40, [0.5], [0.3]) + 3
    y[7] = np.nan
    seen = ~np.isnan(y)

    def squares(x):
        covariance = oracles.covariance_matrix(np.array([1, -x[1]]), np.array([1, x[2]]), 1.0, 40)[np.ix_(seen, seen)]
        return (y[seen] - x[0]) @ np.linalg.solve(covariance, y[seen] - x[0])

    best = optimize.minimize(squares, [3, 0.5, 0.3], bounds=[(0, 6), (-0.99, 0.99), (-1, 1)], tol=1e-12)
    np.testing.assert_allclose(
        ac.ARIMA(y, (1, 0, 1)).estimate("least-squares").params, [*best.x, best.fun / 37], atol=1e-4
    )


@pytest.mark.parametrize(("q", "d"), [(2, 1), (3, 1), (3, 0)])
def test_least_squares_with_a_fixed_coefficient_reaches_a_minimum_on_the_unit_circle_or_inside(q, d):
    y = np.random.default_rng(1).normal(size=100)
    w = np.diff(y, d)

    def polynomial(free):
        return np.array([1, *free, 0.3])

    def squares(free):
        return w @ np.linalg.solve(oracles.covariance_matrix(np.ones(1), polynomial(free), 1.0, w.size), w)

    def invertibility(free):
        return 1 - np.sort(np.abs(np.roots(polynomial(free))))

    constraint = {"type": "ineq", "fun": invertibility}
    best = optimize.minimize(squares, np.zeros(q - 1), method="COBYLA", constraints=constraint, tol=1e-8)
    found = ac.ARIMA(y, (0, d, q), constant=False, fixed={f"ma{q}": 0.3}).estimate("least-squares").params
    assert found[f"ma{q}"] == 0.3
    assert (invertibility(best.x).min() < 1e-6) == (d == 1)
    np.testing.assert_allclose(found, [*best.x, 0.3, best.fun / (w.size - q + 1)], atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "method", "cause"),
    [
        ({"order": (0, 0, 1)}, "moments", "cannot exceed 1/2"),
        ({"order": (1, 0, 1)}, "burg", "an MA part"),
        ({"order": (1, 0, 0), "seasonal_order": (1, 0, 0, 4)}, "yule-walker", "seasonal"),
        ({"order": (2, 0, 0), "fixed": {"ar2": 0}}, "innovations", "fixed"),
        ({"order": (1, 0, 0), "boxcox": "mle"}, "css", "lambda"),
        ({"order": (1, 0, 0), "y": ac.datasets.load("presidents")}, "burg", "gaps"),
        ({"order": (1, 0, 0)}, "guess", "must be one of"),
    ],
)
def test_an_undefined_estimate_is_refused(huron, arguments, method, cause):
    with pytest.raises((ac.ModelError, ac.DataError), match=cause):
        ac.ARIMA(**{"y": huron} | arguments).estimate(method)
