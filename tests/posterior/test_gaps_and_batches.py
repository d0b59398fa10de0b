"""The parts for users' PyMC models under differencing, with gaps and in batches, against the dense formulas."""

import arviz as az
import numpy as np
import oracles
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph import vectorize_graph
from scipy import linalg, stats

import armacheck as ac
from armacheck.models import conditional_loglik, exact_loglik, one_step_errors
from armacheck.posterior import ARMA, add_one_step_terms, flat_coefficients, forecast_errors

# A warning of numba's object mode fails the test, as does one of imputation.
pytestmark = pytest.mark.filterwarnings("error")

INTERPRETED = {"mode": "FAST_COMPILE"}
N = 24
X = np.sin(np.arange(N + 3.0))
PARAMS = {"ar1": 0.5, "ma1": -0.3, "sma1": 0.4, "sigma2": 1.5}
PARTS = {"ar": [0.5], "ma": [-0.3], "sigma2": 1.5, "seasonal_ma": [0.4], "period": 4}
GAPS = {
    "none": [],
    "first": [0, 1, 2],
    "last": [21, 22, 23],
    "padded": [0, 22, 23],
    "starting": [1, 3],
    "season": [2, 6, 10],
    "many": [0, 2, 3, 7, 8, 9, 12, 15, 16, 23],
}
DIFFERENCES = [(0, 0), (2, 0), (1, 1)]


def series_with(*names):
    rows = 50 + np.random.default_rng(0).normal(size=(len(names), N)).cumsum(axis=1)
    for row, name in zip(rows, names, strict=True):
        row[GAPS[name]] = np.nan
    return rows


def dense(y, d, seasonal_d, regression=0.0, **changes):
    return oracles.dense_loglik(y, PARAMS | changes, (1, d, 1), (0, seasonal_d, 1, 4), regression)


@pytest.fixture
def interpreted():
    with pytensor.config.change_flags(**INTERPRETED):
        yield


@pytest.mark.parametrize(("d", "seasonal_d"), DIFFERENCES)
@pytest.mark.parametrize("gaps", GAPS)
def test_the_density_is_that_of_arima(gaps, d, seasonal_d):
    (y,) = series_with(gaps)
    with pm.Model() as model:
        ARMA("y", **PARTS, mean=0.7 * X[:N], d=d, seasonal_d=seasonal_d, gaps="integrate", observed=y)
    found = model.logp().eval(**INTERPRETED)
    arima = ac.ARIMA(y, (1, d, 1), (0, seasonal_d, 1, 4), X[:N], constant=False)
    assert not model.free_RVs
    assert found == pytest.approx(arima.loglik(PARAMS | {"x1": 0.7}), rel=1e-10)
    assert found == pytest.approx(dense(y, d, seasonal_d, 0.7 * X[:N]), rel=1e-9)


@pytest.mark.parametrize(("d", "seasonal_d"), DIFFERENCES)
@pytest.mark.parametrize("names", [("none", "first", "last", "padded"), tuple(GAPS)], ids=["padded", "inner"])
def test_each_series_of_a_batch_has_its_own_gaps(names, d, seasonal_d):
    y = np.vstack([series_with(*names), np.full(N, np.nan)])
    ar = np.linspace(-0.6, 0.8, len(y))
    distribution = ARMA.dist(**PARTS | {"ar": ar[:, None]}, steps=N, d=d, seasonal_d=seasonal_d, gaps="integrate")
    expected = [*(dense(row, d, seasonal_d, ar1=ar1) for row, ar1 in zip(y[:-1], ar, strict=False)), 0.0]
    np.testing.assert_allclose(pm.logp(distribution, y).eval(**INTERPRETED), expected, rtol=1e-9)

    given_later = pt.matrix()
    np.testing.assert_allclose(pm.logp(distribution, given_later).eval({given_later: y}, **INTERPRETED), expected)


@pytest.mark.parametrize(
    "convert",
    [
        lambda y: np.ma.masked_array(np.nan_to_num(y, nan=-99), np.isnan(y)),
        pd.DataFrame,
        lambda y: pd.DataFrame(y).astype("Float64"),
        lambda y: [[None if np.isnan(value) else value for value in row] for row in y],
        pytensor.shared,
    ],
    ids=["masked", "frame", "nullable", "lists", "shared"],
)
def test_any_container_may_hold_the_gaps(convert):
    y = series_with("starting", "padded")
    with pm.Model() as model:
        ARMA("y", **PARTS, d=1, gaps="integrate", observed=convert(y))
    assert model.logp().eval(**INTERPRETED) == pytest.approx(sum(dense(row, 1, 0) for row in y))


def test_gaps_are_imputed_by_default_and_start_near_the_data(interpreted):
    (y,) = series_with("starting")
    with pm.Model() as model, pytest.warns(pm.exceptions.ImputationWarning):
        ARMA("y", **PARTS, d=1, observed=y)
    np.testing.assert_allclose(model.initial_point()["y_unobserved"], [y[0], y[0]])
    completed = np.where(np.isnan(y), 49.0, y)
    assert model.compile_logp()({"y_unobserved": [49.0, 49.0]}) == pytest.approx(dense(completed, 1, 0))
    with pytest.raises(ac.ModelError, match="gaps='integrate'"):
        add_one_step_terms(None, model)


def test_changed_data_give_the_density_and_the_starting_values(interpreted):
    (y,) = series_with("none")
    with pm.Model() as model:
        series = ARMA("y", **PARTS, d=1, observed=pm.Data("data", y))
        pm.set_data({"data": y[5:]})
    assert model.logp().eval() == pytest.approx(dense(y[5:], 1, 0))
    assert pm.draw(series)[0] == pytest.approx(y[5])


def test_a_missing_mean_is_not_taken_for_a_gap():
    (y,) = series_with("padded")
    mean = np.where(np.arange(N) == 5, np.nan, 0.0)
    assert pm.logp(ARMA.dist(**PARTS, mean=mean, gaps="integrate"), y).eval(**INTERPRETED) == -np.inf


def lower_to_numba(inputs, outputs):
    """PyTensor warns of object mode here. The slow part, numba's compiling, would wait for the first call."""
    pytensor.function(inputs, outputs, mode="NUMBA", on_unused_input="ignore")


def batch_model(y):
    with pm.Model(coords={"series": range(len(y)), "time": range(N)}) as model:
        ar = pm.Flat("ar", shape=len(y))
        mean = pm.Flat("slope") * X[:N]
        parts = PARTS | {"ar": ar[:, None]}
        ARMA("y", **parts, mean=mean, d=1, seasonal_d=1, gaps="integrate", observed=y, dims=("series", "time"))
    return model


@pytest.mark.slow
def test_a_batch_with_gaps_has_two_derivatives_without_object_mode(caplog, interpreted):
    y = series_with("many", "starting")
    model = batch_model(y).copy()

    def total(point):
        return sum(dense(row, 1, 1, point[2] * X[:N], ar1=ar) for row, ar in zip(y, point, strict=False))

    point = np.array([0.5, -0.2, 0.7])
    variables = [model["ar"], model["slope"]]
    graphs = [model.logp(), model.dlogp(variables), model.d2logp(variables, negate_output=False)]
    lower_to_numba(model.value_vars, graphs)
    assert "pytensor" not in caplog.text  # PyTensor logs a rewrite that fails.
    density, gradient, hessian = model.compile_fn(graphs, **INTERPRETED)({"ar": point[:2], "slope": point[2]})

    def slopes(function, at):
        return np.array([function(at + step) - function(at - step) for step in 1e-4 * np.eye(3)]) / 2e-4

    assert density == pytest.approx(total(point))
    np.testing.assert_allclose(gradient, slopes(total, point), rtol=1e-6)
    np.testing.assert_allclose(hessian, slopes(lambda at: slopes(total, at), point), rtol=1e-4, atol=1e-4)


def test_one_step_terms_are_zero_where_nothing_is_predicted(interpreted):
    y = series_with("many", "first")
    draws = az.from_dict({"posterior": {"ar": np.full((1, 2, 2), 0.5), "slope": np.zeros((1, 2))}})
    terms = add_one_step_terms(draws, batch_model(y))["log_likelihood"]["y"]
    assert terms.dims == ("chain", "draw", "series", "time")
    for row, found in zip(y, terms.to_numpy()[0, 1], strict=True):
        mean, factor, counted = oracles.law_given_start(row, PARAMS, (1, 1, 1), (0, 1, 1, 4))
        root = linalg.cholesky(factor[counted] @ factor[counted].T, lower=True)
        whitened = linalg.solve_triangular(root, (row - mean)[counted], lower=True)
        expected = np.zeros(N)
        expected[counted] = stats.norm.logpdf(whitened) - np.log(np.diag(root))
        np.testing.assert_allclose(found, expected, rtol=1e-8)


def assert_draws_follow(draws, mean, covariance):
    """Each mean and covariance lies within five of its standard errors."""
    sds = np.sqrt(np.diag(covariance))
    centred = draws - mean
    assert (np.abs(centred.mean(axis=0)) <= 5 * sds / np.sqrt(len(draws)) + 1e-8).all()
    tolerance = 5 * np.outer(sds, sds) * np.sqrt(2 / len(draws)) + 1e-8
    assert (np.abs(centred.T @ centred / len(draws) - covariance) <= tolerance).all()


def test_predictive_draws_are_conditional_on_the_starting_values_alone(interpreted):
    y = series_with("none", "many")
    model = batch_model(y)
    draws = az.from_dict({"posterior": {"ar": np.full((1, 1000, 2), 0.5), "slope": np.full((1, 1000), 0.7)}})
    predictive = pm.sample_posterior_predictive(draws, model, random_seed=1, progressbar=False)
    np.testing.assert_array_equal(predictive["observed_data"]["y"], y)
    for number, row in enumerate(y):
        mean, factor, _ = oracles.law_given_start(row, PARAMS, (1, 1, 1), (0, 1, 1, 4), 0.7 * X[:N])
        assert_draws_follow(predictive["posterior_predictive"]["y"].to_numpy()[0, :, number], mean, factor @ factor.T)

    logliks = pm.compute_log_likelihood(draws.isel(draw=[0]), model=model, progressbar=False)["log_likelihood"]["y"]
    np.testing.assert_allclose(logliks[0, 0], [dense(row, 1, 1, 0.7 * X[:N]) for row in y])


def test_pymcs_own_functions_meet_no_object_mode(monkeypatch):
    y = series_with("padded", "many")
    with pm.Model() as model:
        ar = flat_coefficients("ar", 1, shape=(2, 1))
        trend = pm.Normal("slope") * X[:N]
        ARMA("y", ar, mean=trend, d=1, gaps="integrate", observed=y)
        model.register_rv(forecast_errors(y - trend, ar, steps=2, d=1), "next")
    values = {"ar_partials": np.full((1, 2, 2, 1), 0.6), "slope": np.zeros((1, 2)), "next": np.zeros((1, 2, 2, 2))}
    draws = az.from_dict({"posterior": values})

    # Each graph is lowered to numba, which is where PyTensor warns, and is then run in Python, which starts sooner.
    compile_function = pytensor.function
    n_lowered = []

    def lower_then_interpret(inputs, outputs, **options):
        n_lowered.append(1)
        compile_function(inputs, outputs, **options | {"mode": "NUMBA"})
        return compile_function(inputs, outputs, **options | INTERPRETED)

    monkeypatch.setattr(pytensor, "function", lower_then_interpret)
    for action in (
        lambda: pm.sample_posterior_predictive(draws, model, progressbar=False),
        lambda: pm.sample_prior_predictive(2, model),
        lambda: pm.compute_log_likelihood(draws, model=model, progressbar=False),
        lambda: add_one_step_terms(draws, model),
    ):
        n_lowered.clear()
        action()
        assert n_lowered


@pytest.mark.parametrize(("start", "first_values"), [(None, [3.0, 3.0]), ([10.0, 12.0], [10.0, 12.0])])
def test_unobserved_draws_begin_at_the_given_start_or_at_the_mean(start, first_values):
    distribution = ARMA.dist([0.5], mean=3.0, d=2, start=start, shape=(3000, 6))
    y = np.r_[first_values, np.full(4, np.nan)]
    mean, factor, _ = oracles.law_given_start(y, {"ar1": 0.5, "sigma2": 1.0}, (1, 2, 0))
    assert_draws_follow(pm.draw(distribution, random_seed=1, **INTERPRETED), mean, factor @ factor.T)


@pytest.mark.parametrize(("d", "seasonal_d"), DIFFERENCES)
@pytest.mark.parametrize("names", [("none", "none"), tuple(GAPS)], ids=["complete", "gaps"])
def test_forecasts_of_a_batch_have_the_dense_conditional_distributions(names, d, seasonal_d):
    y = series_with(*names)
    ar = np.linspace(-0.6, 0.8, len(y))
    residuals = y - pt.constant(0.7) * X[:N]
    distribution = forecast_errors(residuals, **PARTS | {"ar": ar[:, None]}, steps=3, d=d, seasonal_d=seasonal_d)
    means, covariances = pytensor.function([], distribution.owner.inputs[2:], **INTERPRETED)()
    for row, ar1, mean, covariance in zip(y, ar, means, covariances, strict=True):
        expected = oracles.dense_forecast(row, 3, PARAMS | {"ar1": ar1}, (1, d, 1), (0, seasonal_d, 1, 4), 0.7 * X)
        np.testing.assert_allclose(mean + 0.7 * X[N:], expected[0], rtol=1e-8)
        np.testing.assert_allclose(covariance, expected[1], rtol=1e-7)


def test_a_series_with_no_past_is_forecast_from_its_stationary_distribution():
    distribution = forecast_errors(np.full(5, np.nan), [0.5], sigma2=np.ones(1), steps=2)
    mean, covariance = pytensor.function([], distribution.owner.inputs[2:], **INTERPRETED)()
    np.testing.assert_array_equal(mean, [0, 0])
    np.testing.assert_allclose(covariance, np.array([[4, 2], [2, 4]]) / 3)


def test_forecasts_find_gaps_as_they_run_and_refuse_a_series_that_cannot_start():
    residuals = pt.matrix()
    distribution = forecast_errors(residuals, **PARTS, steps=3, seasonal_d=1)
    mean_of = pytensor.function([residuals], distribution.owner.inputs[2], **INTERPRETED)
    y = series_with("many", "last")
    expected = [oracles.dense_forecast(row, 3, PARAMS, (1, 0, 1), (0, 1, 1, 4))[0] for row in y]
    np.testing.assert_allclose(mean_of(y), expected)

    y[1, 2::4] = np.nan
    with pytest.raises(ac.DataError, match="one in each season"):
        mean_of(y)
    with pytest.raises(ac.DataError, match="one in each season"):
        forecast_errors(y, **PARTS, steps=3, seasonal_d=1)
    with pytest.raises(ac.DataError, match="too few observed"):
        forecast_errors([np.nan, np.nan, np.nan, 1.0], d=2)


@pytest.mark.parametrize("names", [("none", "none"), ("many", "padded")], ids=["complete", "gaps"])
def test_one_step_errors_are_those_of_the_cholesky_factor(names):
    y = series_with(*names) - 50
    errors, variances = pytensor.function([], one_step_errors(y, [0.5, -0.2], 0.4), **INTERPRETED)()
    covariance = oracles.covariance_matrix(np.array([1, -0.5, 0.2]), np.array([1, 0.4]), 1.0, N)
    np.testing.assert_array_equal(np.isnan(errors), np.isnan(y))
    for row, row_errors, row_variances in zip(y, errors, variances, strict=True):
        seen = ~np.isnan(row)
        root = linalg.cholesky(covariance[np.ix_(seen, seen)], lower=True)
        np.testing.assert_allclose(row_errors[seen], linalg.solve(root / np.diag(root), row[seen]))
        np.testing.assert_allclose(row_variances[seen], np.diag(root) ** 2)


def test_students_t_errors_with_a_changing_variance_across_a_gap(interpreted):
    y = np.array([0.8, 0.2, np.nan, -0.4, 3.0])
    seen = ~np.isnan(y)
    with pm.Model() as model:
        errors, variances = one_step_errors(y - pm.Flat("mean"), pm.Flat("ar"), [])
        scales = pt.exp(pm.Flat("growth") * np.arange(5)) * pt.sqrt(variances)
        pm.Potential("y", pm.logp(pm.StudentT.dist(4, sigma=scales[seen]), errors[seen]))

    def by_hand(mean, ar, growth):
        w = y - mean
        errors = [w[0], w[1] - ar * w[0], w[3] - ar**2 * w[1], w[4] - ar * w[3]]
        scales = np.exp(growth * np.array([0, 1, 3, 4])) * np.sqrt([1 / (1 - ar**2), 1, 1 + ar**2, 1])
        return stats.t.logpdf(errors, 4, scale=scales).sum()

    point = np.array([0.1, 0.6, 0.2])
    evaluate = model.compile_fn([model.logp(), model.dlogp()])
    density, gradient = evaluate(dict(zip(["mean", "ar", "growth"], point, strict=True)))
    assert density == pytest.approx(by_hand(*point))
    slopes = [(by_hand(*point + step) - by_hand(*point - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-6)
    assert evaluate({"mean": 0.0, "ar": 1.1, "growth": 0.0})[0] == -np.inf


def test_vectorised_graphs_meet_no_object_mode():
    (y,) = series_with("starting")
    complete = np.nan_to_num(y - 50)
    ar, many = pt.dscalar(), pt.dvector()
    distribution = ARMA.dist(**PARTS | {"ar": ar}, d=1, seasonal_d=1, gaps="integrate", steps=N)
    graphs = [pm.logp(distribution, y), conditional_loglik(complete, ar, [], 1.5).sum()]
    values = np.array([0.5, -0.2, 0.1])
    vectorised = vectorize_graph(graphs, {ar: many})
    lower_to_numba([many], [*vectorised, pt.grad(sum(vectorised).sum(), many)])
    found = pytensor.function([many], vectorised, **INTERPRETED)(values)
    np.testing.assert_allclose(found[0], [dense(y, 1, 1, ar1=value) for value in values])
    terms = [oracles.conditional_terms(complete, [1, -value], [1], 1.5, 1) for value in values]
    np.testing.assert_allclose(found[1], np.sum(terms, axis=1))


@pytest.mark.parametrize("shape", [(2, 2), None])
def test_a_vectorised_random_variable_draws_for_each_member(shape):
    ar, many = pt.dscalar(), pt.dvector()
    paths = vectorize_graph(ARMA.dist(ar, sigma2=np.array([1.0, 4.0]), steps=2, shape=shape), {ar: many})
    lower_to_numba([many], paths)
    draws = pm.draw(paths, givens={many: np.tile([0.5, -0.8], 2000)}, random_seed=1, **INTERPRETED)
    assert draws.shape == (4000, 2, 2)
    assert_draws_follow(draws[1::2, 1], 0.0, oracles.covariance_matrix(np.array([1, 0.8]), np.ones(1), 4.0, 2))


@pytest.mark.slow
def test_smc_samples_only_the_parameters_of_padded_series():
    y = np.array([oracles.simulate(30, [0.6], seed=seed) for seed in range(2)])
    y[0, :10] = y[1, 25:] = np.nan
    with pm.Model():
        ARMA("y", flat_coefficients("ar", 1), gaps="integrate", observed=y)
        posterior = pm.sample_smc(1000, chains=1, cores=1, random_seed=1, progressbar=False)["posterior"]
    grid = np.linspace(-0.99, 0.99, 67)
    logliks = [sum(oracles.dense_loglik(row, {"ar1": ar, "sigma2": 1}, (1, 0, 0)) for row in y) for ar in grid]
    assert set(posterior) == {"ar", "ar_partials"}
    # The tolerance allows for an effective sample of a quarter of the particles.
    tolerance = 4 * posterior["ar"].std().item() / np.sqrt(250)
    assert posterior["ar"].mean().item() == pytest.approx(np.average(grid, weights=np.exp(logliks)), abs=tolerance)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"gaps": "drop"}, ac.ModelError, "impute, integrate"),
        ({"d": -1}, ac.ModelError, "d must be a whole number"),
        ({"d": 0.5}, ac.ModelError, "d must be a whole number"),
        ({"seasonal_d": 1}, ac.ModelError, "seasonal_d needs a period"),
        ({"seasonal_d": 1, "period": 3}, ac.DataError, "too short"),
        ({"seasonal_d": 1, "period": 12}, ac.DataError, "too short"),
        ({"ar": np.zeros((3, 1)), "observed": np.ones((2, 5))}, ac.ModelError, r"ar for \(3,\), data for \(2,\)"),
        ({"sigma2": np.ones(5), "observed": np.ones((2, 5)), "gaps": "integrate"}, ac.ModelError, "numbers of series"),
        ({"observed": np.ones((5, 2)), "dims": ("series", "time")}, ac.DataError, "transpose"),
        ({"observed": np.ones((5, 1))}, ac.DataError, "not as a column"),
        ({"observed": np.ones((5, 1)), "gaps": "integrate"}, ac.DataError, "not as a column"),
        ({"sigma2": np.ones(3)}, ac.ModelError, "sigma2 has too many axes"),
        ({"sigma2": np.ones((2, 1)), "observed": np.ones((2, 5))}, ac.ModelError, "sigma2 has too many axes"),
        ({"ar": [[0.8], [0.1]]}, ac.ModelError, "ar has too many axes"),
        ({"mean": np.zeros((3, 1))}, ac.ModelError, "mean has too many axes"),
        ({"start": [1.0]}, ac.ModelError, "start needs d"),
        ({"gaps": "integrate", "observed": [1.0, np.inf]}, ac.DataError, r"infinite at the position \[1\]"),
        ({"gaps": "integrate", "observed": [[1.0, 2.0], [1.0]]}, ac.DataError, "padded with NaN"),
        ({"gaps": "integrate", "observed": 1.0}, ac.DataError, "single number"),
    ],
)
def test_bad_options_are_named(options, error, cause):
    with pm.Model(coords={"series": range(2), "time": range(5)}), pytest.raises(error, match=cause):
        ARMA("y", **{"observed": np.array([1.0, 2.0, 4.0])} | options)


@pytest.mark.parametrize("loglik", [exact_loglik, conditional_loglik])
def test_the_plain_likelihoods_refuse_gaps(loglik):
    with pytest.raises(ac.DataError, match="missing value"):
        loglik(np.array([1.0, np.nan, 2.0]), [0.5], [], 1.0)
