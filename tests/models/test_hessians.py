"""Second derivatives, beside differences of an independent likelihood in 60 digits."""

import mpmath
import numpy as np
import oracles
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from statsmodels.tools.numdiff import approx_hess3

import armacheck as ac
from armacheck.models import conditional_loglik, exact_loglik
from armacheck.posterior import ARMA

Y, X = 3 + oracles.simulate(18, [0.5]), np.sin(np.arange(18))
SEASONAL = {"mean": 2.5, "x1": 0.2, "ar1": 0.6, "ma1": -0.3, "sar1": -0.4, "sma1": 0.5, "sigma2": 1.3}


def precise(params, y, order, seasonal, kind):
    ar, ma = oracles.polynomials(params, order, seasonal)
    w = [value - params["mean"] - params["x1"] * x for value, x in zip(y.tolist(), X.tolist(), strict=True)]
    if kind != "exact":
        errors = [0] * len(w)
        for t in range(first := (ar.size - 1) * (kind == "conditional"), len(w)):
            errors[t] = mpmath.fdot(ar[: t + 1], w[t::-1]) - mpmath.fdot(ma[1 : t + 1], errors[:t][::-1])
        return -((len(w) - first) * mpmath.log(params["sigma2"]) + mpmath.fdot(errors, errors) / params["sigma2"]) / 2
    seen, gamma = np.flatnonzero(~np.isnan(y)), oracles.autocovariances(ar, ma, len(w))
    root = mpmath.cholesky(params["sigma2"] * mpmath.matrix([[gamma[abs(i - j)] for i in seen] for j in seen]))
    total, white = 0, []
    for row, t in enumerate(seen):
        white.append((w[t] - mpmath.fdot(root[row, :row], white)) / root[row, row])
        total -= mpmath.log(root[row, row]) + white[-1] ** 2 / 2
    return total


def derivatives(function, params):
    with mpmath.workdps(60):
        step, units = mpmath.mpf(10) ** -20, np.eye(len(params), dtype=int)

        def at(move):
            return function(
                {name: value + step * int(by) for (name, value), by in zip(params.items(), move, strict=True)}
            )

        centre, along = at(0 * units[0]), [at(each) for each in units]
        hessian = np.zeros(units.shape)
        for i, j in zip(*np.triu_indices(len(units)), strict=True):
            hessian[i, j] = hessian[j, i] = (at(units[i] + units[j]) - along[i] - along[j] + centre) / step**2
        return np.array([float((each - centre) / step) for each in along]), hessian


@pytest.mark.parametrize(
    ("kind", "gaps", "changes"),
    [
        ("exact", [], {}),
        ("exact", [], {"ar1": 0.0, "ma1": 0.0, "sar1": 0.0, "sma1": 0.0}),
        ("exact", [], {"sma1": -1.0}),
        ("exact", [], {"ar1": 0.99, "ma1": -1.0}),
        ("exact", [7], {}),
        ("exact", [2, 3, 7, 11, 12, 15], {"ma1": 0.0}),
        ("conditional", [], {"sma1": 0.0}),
        ("conditional-mean", [], {"ar1": 1.05}),
    ],
    ids=["plain", "at zero", "at the edge", "cancelling", "a gap", "many gaps", "conditional", "explosive"],
)
def test_the_score_and_the_hessian_are_exact(kind, gaps, changes):
    y, params, orders = np.where(np.isin(np.arange(18), gaps), np.nan, Y), SEASONAL | changes, ((1, 0, 1), (1, 0, 1, 3))
    model = ac.ARIMA(y, *orders, exog=X, likelihood=kind)
    score, hessian = derivatives(lambda each: precise(each, y, *orders, kind), params)
    np.testing.assert_allclose(model.score(params), score, rtol=1e-8, atol=1e-9)
    np.testing.assert_allclose(model.hessian(params), hessian, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("cancelled", [{}, {"ma1": -1.0}, {"sma1": -1.0}], ids=str)
@pytest.mark.parametrize("distance", [1e-3, 1e-4])
def test_an_ar_root_at_the_edge_costs_no_more_digits_than_the_manual_says(cancelled, distance):
    """If an MA root cancels it, the variance's second derivative is a difference of terms of size 1/distance³."""
    params, orders = SEASONAL | {"ar1": 1 - distance} | cancelled, ((1, 0, 1), (1, 0, 1, 3))
    hessian = derivatives(lambda each: precise(each, Y, *orders, "exact"), params)[1]
    limit = 1e-15 / distance**3 if cancelled else 1e-6
    np.testing.assert_allclose(ac.ARIMA(Y, *orders, X).hessian(params), hessian, rtol=limit)


@pytest.mark.parametrize("arguments", [{}, {"boxcox": "mle"}, {"boxcox": 0, "fixed": {"ma1": 0.1}}], ids=str)
def test_the_hessian_is_in_the_datas_units_and_gives_the_fits_covariance(arguments):
    model = ac.ARIMA(ac.datasets.load("lh") * 3, (1, 0, 1), **arguments)
    fit, free = model.fit(), model.score(model.fit().params).index
    np.testing.assert_allclose(
        np.linalg.inv(-model.hessian(fit.params)), fit.cov().loc[free, free], rtol=1e-4, atol=1e-9
    )
    away = 0.95 * fit.params[free]
    expected = approx_hess3(away.to_numpy(), lambda values: model.loglik(pd.Series(values, free)))
    np.testing.assert_allclose(model.hessian(away), expected, rtol=1e-4, atol=1e-4)
    with pytest.raises(ac.ModelError, match="no derivatives"):
        model.score(away.to_dict() | {"ar1": 1.5})


@pytest.mark.parametrize(("order", "ma"), [((2, 0, 1), [0.4]), ((2, 1, 1), [])], ids=["regular", "boundary"])
def test_a_long_series_takes_longer_steps_and_keeps_its_errors(order, ma):
    fit = (model := ac.ARIMA(oracles.simulate(200_000, [0.5, 0.2], ma), order)).fit()
    np.testing.assert_allclose(fit.std_errors, np.sqrt(np.diag(np.linalg.inv(-model.hessian(fit.params)))), rtol=1e-5)


@pytest.mark.parametrize(("graph", "kind"), [(exact_loglik, "exact"), (conditional_loglik, "conditional")])
@pytest.mark.slow
def test_pytensor_takes_the_graphs_hessian(graph, kind):
    values = pt.dvector()
    total = graph(Y - values[0], values[1:3], values[3:4], values[4]).sum()
    params = {"mean": 2.5, "ar1": 0.6, "ar2": 0.0, "ma1": -0.3, "sigma2": 1.3}
    found = pytensor.gradient.hessian(total, values).eval({values: list(params.values())}, mode="FAST_COMPILE")
    expected = derivatives(lambda each: precise(each | {"x1": 0}, Y, (2, 0, 1), (0, 0, 0, 0), kind), params)[1]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.slow
def test_pymc_compiles_the_second_derivative_of_a_users_model():
    with pm.Model() as model:
        mean, slope, ar, ma, sar, sma, sigma2 = (pm.Flat(name) for name in SEASONAL)
        ARMA("y", ar, ma, sigma2, mean + slope * X, seasonal_ar=sar, seasonal_ma=sma, period=3, observed=Y)
    expected = ac.ARIMA(Y, (1, 0, 1), (1, 0, 1, 3), X).hessian(SEASONAL)
    np.testing.assert_allclose(model.compile_d2logp(negate_output=False)(SEASONAL), expected, rtol=1e-9)


@pytest.mark.slow
def test_our_own_pymc_model_has_a_second_derivative():
    model = ac.ARIMA(Y, (1, 0, 1)).to_pymc()
    mode = {"mode": "FAST_COMPILE"}
    with pytensor.config.change_flags(**mode):
        point = model.initial_point()
    point = {name: value + 0.3 for name, value in point.items()}
    gradient, hessian = model.compile_dlogp(**mode), model.compile_d2logp(negate_output=False, **mode)(point)
    moved = [gradient({name: value + step for name, value in point.items()}) for step in (1e-5, -1e-5)]
    np.testing.assert_allclose(hessian.sum(axis=1), (moved[0] - moved[1]) / 2e-5, rtol=1e-6)
