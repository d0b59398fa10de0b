import json

import arviz as az
import numpy as np
import oracles
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import reference
from scipy import stats

import armacheck as ac
from armacheck.models import conditional_loglik
from armacheck.posterior import ARMA, add_one_step_terms, flat_coefficients, forecast_errors, from_partials

INTERPRETED = {"mode": "FAST_COMPILE"}


def test_the_density_of_a_batch_is_each_series_dense_normal():
    y, ar = np.random.default_rng(0).normal(size=(2, 3, 15)), np.array([[0.5, -0.2], [0.1, 0.3], [1.2, -0.5]])
    trend = np.arange(15) / 10
    found = pm.logp(ARMA.dist(ar, [0.4], np.array([[1.0], [2.0]]), trend), y).eval(**INTERPRETED)
    for i, j in np.ndindex(2, 3):
        params = {"ar1": ar[j, 0], "ar2": ar[j, 1], "ma1": 0.4, "sigma2": 1 + i}
        assert found[i, j] == pytest.approx(oracles.dense_loglik(y[i, j], params, (2, 0, 1), regression=trend))
    assert pm.logp(ARMA.dist(ar=1.0, steps=15), y[0, 0]).eval(**INTERPRETED) == -np.inf


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("part", "order"), [("ar", (1, 0, 0)), ("ma", (0, 0, 1))])
@pytest.mark.slow
def test_a_batch_with_one_polynomial_compiles_with_its_gradient(part, order):
    y, values = np.random.default_rng(0).normal(size=(3, 12)), np.array([[0.5], [-0.2], [0.1]])
    with pm.Model(coords={"series": range(3), "lag": [1], "time": range(12)}) as model:
        ARMA("y", **{part: pm.Flat("c", dims=("series", "lag"), shape=(3, 1))}, observed=y, dims=("series", "time"))
    density, gradient = model.compile_fn([model.logp(), model.dlogp()])({"c": values})

    def dense(shift):
        rows = zip(y, values[:, 0] + shift, strict=True)
        return np.array([oracles.dense_loglik(row, {f"{part}1": c, "sigma2": 1}, order) for row, c in rows])

    assert density == pytest.approx(dense(0).sum())
    np.testing.assert_allclose(gradient, (dense(1e-6) - dense(-1e-6)) / 2e-6, rtol=1e-6)


def test_draws_have_the_stationary_covariance_from_the_first_value():
    draws = pm.draw(ARMA.dist([1.2, -0.4], [0.5], 2.0, mean=3.0, shape=(5000, 4)), random_seed=1, **INTERPRETED)
    expected = oracles.covariance_matrix(np.array([1, -1.2, 0.4]), np.array([1, 0.5]), 2.0, 4)
    np.testing.assert_allclose(
        (draws - 3).T @ (draws - 3) / 5000, expected, atol=4 * expected[0, 0] * np.sqrt(2 / 5000)
    )


@pytest.mark.filterwarnings("error")
def test_seasonal_draws_compile_and_have_their_covariance():
    parts = {"seasonal_ar": [0.5], "seasonal_ma": [-0.3], "period": 2}
    draws = pm.draw(ARMA.dist([[0.6], [-0.2]], [0.4], **parts, shape=(4000, 2, 5)), random_seed=1)[:, 1]
    ar, ma = oracles.polynomials({"ar1": -0.2, "ma1": 0.4, "sar1": 0.5, "sma1": -0.3}, (1, 0, 1), (1, 0, 1, 2))
    expected = oracles.covariance_matrix(ar, ma, 1.0, 5)
    np.testing.assert_allclose(draws.T @ draws / 4000, expected, atol=4 * expected[0, 0] * np.sqrt(2 / 4000))
    with pytest.raises(ac.ModelError, match="needs a period"):
        ARMA.dist(seasonal_ma=[0.3], steps=5)


@pytest.mark.parametrize("mode", [None, "FAST_COMPILE"])
def test_a_prior_outside_the_region_gives_paths_from_the_mean_and_says_so(mode):
    with pm.Model():
        ARMA("y", ar=pm.Uniform("ar", 1.0, 1.1), mean=5.0, steps=3)
        with pytest.warns(UserWarning, match="not stationary"):
            prior = pm.sample_prior_predictive(2000, random_seed=1, compile_kwargs={"mode": mode})["prior"]
    y, ar = prior["y"].to_numpy()[0] - 5, prior["ar"].to_numpy()[0]
    np.testing.assert_allclose(np.c_[y[:, 0], y[:, 2] - ar * y[:, 1]].var(axis=0), 1, atol=4 * np.sqrt(2 / 2000))


def test_one_step_terms_are_the_differences_of_dense_likelihoods():
    y = oracles.simulate(12, [0.5])
    with pm.Model(coords={"time": range(2000, 2012)}) as model:
        ARMA("y", ar=flat_coefficients("ar", 1), sigma2=pm.HalfNormal("sigma2"), observed=y, dims="time")
    draws = {"ar_partials": np.full((2, 3, 1), 0.8), "sigma2": np.arange(1.0, 7).reshape(2, 3)}
    with pytensor.config.change_flags(**INTERPRETED):
        terms = add_one_step_terms(az.from_dict({"posterior": draws}), model, "y")["log_likelihood"]["y"]
    totals = [oracles.dense_loglik(y[:size], {"ar1": 0.6, "sigma2": 6}, (1, 0, 0)) for size in range(1, 13)]
    assert terms.dims == ("chain", "draw", "time")
    np.testing.assert_allclose(terms[1, 2].cumsum(), totals)
    with pytest.raises(ac.ModelError, match="no observed ARMA"):
        add_one_step_terms(None, model, "sigma2")
    with pytest.raises(ac.DataError, match="lack ar_partials"):
        add_one_step_terms(az.from_dict({"posterior": {"sigma2": draws["sigma2"]}}), model)


@pytest.mark.filterwarnings("error:.*a row for each date")
@pytest.mark.parametrize("use", [lambda table: ARMA("y", [0.5], observed=table), forecast_errors])
def test_a_table_with_a_row_for_each_date_gets_a_warning(use):
    table = pd.DataFrame(np.ones((5, 2)), pd.date_range("2020", periods=5))
    with pm.Model(), pytest.warns(UserWarning, match="a row for each date"):
        use(table)
    with pm.Model():
        use(table.T)


def test_a_single_partial_autocorrelation_is_its_coefficient():
    assert from_partials(0.5).eval(**INTERPRETED).tolist() == [0.5]


def test_forecast_errors_have_the_dense_conditional_distribution():
    y, future = oracles.simulate(9), np.array([0.3, -1.0, 0.5, 2.0])
    distribution = forecast_errors(y, [0.5], [-0.95], 1.5, 4, seasonal_ma=[0.4], period=3)
    params = {"ar1": 0.5, "ma1": -0.95, "sma1": 0.4, "sigma2": 1.5}
    expected = stats.multivariate_normal(*oracles.dense_forecast(y, 4, params, (1, 0, 1), (0, 0, 1, 3)))
    assert pm.logp(distribution, future).eval(**INTERPRETED) == pytest.approx(expected.logpdf(future))


def test_dims_and_the_support_point():
    with pm.Model(coords={"series": ["a", "b"], "time": range(7), "lag": [1, 2]}) as model:
        ar = flat_coefficients("ar", 2, dims=("series", "lag"))
        ARMA("latent", ar=ar, mean=np.array([[1.0], [2.0]]), dims=("series", "time"))
    with pytensor.config.change_flags(**INTERPRETED):
        np.testing.assert_array_equal(model.initial_point()["latent"], [[1] * 7, [2] * 7])
    with pytest.raises(ac.ModelError, match="length"):
        ARMA.dist(ar=[0.5])


@pytest.mark.parametrize("coords", [{}, {"series": ["a", "b"]}, {"series": ["a", "b"], "time": range(7)}], ids=len)
def test_dims_beside_a_shape(coords):
    with pm.Model(coords=coords) as model:
        y = ARMA("y", ar=[[0.5], [0.2]], dims=("series", "time"), shape=(2, 7))
    assert (model.dim_lengths["time"].eval(**INTERPRETED), *y.shape.eval(**INTERPRETED)) == (7, 2, 7)


@pytest.mark.parametrize(("part", "sign"), [("ar", -1), ("ma", 1)])
def test_partials_map_into_the_region(part, sign):
    values = from_partials(np.random.default_rng(0).uniform(-1, 1, (50, 4)), part).eval(**INTERPRETED)
    assert max(np.abs(np.roots([1, *sign * row])).max() for row in values) < 1


@pytest.mark.parametrize("sampler", ["nutpie", "pymc"])
@pytest.mark.slow
def test_independent_series_in_one_model_get_their_own_posteriors(sampler):
    y = np.array([oracles.simulate(80, [ar], [0.3], seed=seed) for seed, ar in enumerate((0.7, -0.6))])
    with pm.Model():
        ARMA("y", flat_coefficients("ar", 1, shape=(2, 1)), [0.3], 1.0, observed=y)
        draws = pm.sample(600, tune=400, chains=2, cores=1, nuts_sampler=sampler, random_seed=1, progressbar=False)[
            "posterior"
        ]["ar"]
    grid = np.linspace(-0.999, 0.999, 400)
    for number, series in enumerate(y):
        model = ac.ARIMA(series, (1, 0, 1), constant=False)
        weights = np.exp([model.loglik({"ar1": ar, "ma1": 0.3, "sigma2": 1}) for ar in grid])
        chains = draws[:, :, number, 0].to_numpy()
        assert chains.mean() == pytest.approx(weights @ grid / weights.sum(), abs=4 * az.mcse(chains))


def posteriordb(name, build):
    expected = json.loads((reference.FOLDER / f"posteriordb/{name}.json").read_text())["posterior"]
    with pm.Model():
        build(reference.table(f"posteriordb/{name}.csv")["y"].to_numpy(), pm.HalfCauchy("sigma", 2.5))
        draws = pm.sample(2000, chains=4, random_seed=1, progressbar=False, nuts_sampler="nutpie", target_accept=0.9)[
            "posterior"
        ]
    for key, figures in expected.items():
        chains = (draws["beta"][..., int(key[5]) - 1] if "[" in key else draws[key]).to_numpy()
        assert chains.mean() == pytest.approx(figures["mean"], abs=4 * np.hypot(az.mcse(chains), figures["mcse_mean"]))
        assert chains.std() == pytest.approx(
            figures["sd"], abs=4 * np.hypot(az.mcse(chains, method="sd"), figures["mcse_mean"])
        )


@reference.needed
def test_posteriordb_autoregression():
    def build(y, sigma):
        alpha, beta = pm.Normal("alpha", 0, 10), pm.Normal("beta", 0, 10, shape=5)
        pm.Potential("terms", conditional_loglik(y - alpha / (1 - beta.sum()), beta, [], sigma**2))

    posteriordb("arK-arK", build)


@reference.needed
def test_posteriordb_arma():
    def build(y, sigma):
        mu, phi, theta = pm.Normal("mu", 0, 10), pm.Normal("phi", 0, 2), pm.Normal("theta", 0, 2, initval=0.0)
        # The intercept also stands in for the value before the first.
        pm.Potential("terms", conditional_loglik(pt.concatenate([[mu], y]) - mu / (1 - phi), phi, theta, sigma**2))

    posteriordb("arma-arma11", build)
