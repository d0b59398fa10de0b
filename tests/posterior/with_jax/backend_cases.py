"""The kernels under JAX. `test_jax.py` runs this file in a process of its own."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import oracles
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.sampling.jax import get_jaxified_graph, get_jaxified_logp
from scipy import linalg, stats

import armacheck as ac
from armacheck.models import exact_loglik
from armacheck.posterior import ARMA, forecast_errors
from armacheck.support.jax_backend import calls

Y = oracles.simulate(40, [0.5], [0.3])
POINT = np.array([0.5, -0.2, 0.3, 1.4])


def dense(point, y=Y):
    return oracles.dense_loglik(y, dict(zip(["ar1", "ar2", "ma1", "sigma2"], point, strict=True)), (2, 0, 1))


def differences(function, point, step):
    shifts = step * np.eye(len(point))
    return np.array([(function(point + shift) - function(point - shift)) / (2 * step) for shift in shifts])


def dense_gradient(point):
    return differences(dense, point, 1e-5)


def loglik_graph(y=Y):
    point = pt.tensor("point", shape=(4,))
    return point, exact_loglik(y, point[:2], point[2:3], point[3]).sum()


def jax_loglik(y=Y):
    point, loglik = loglik_graph(y)
    function = get_jaxified_graph([point], [loglik])
    return lambda values: function(values)[0]


@pytest.mark.parametrize("on_processor", [True, False], ids=["called by XLA", "called back, as from a GPU"])
def test_values_and_gradients_of_several_rows_are_the_dense_formulas(on_processor, monkeypatch):
    monkeypatch.setattr(calls, "_runs_on_processor", lambda: on_processor)
    points = np.array([POINT, POINT / 2, [1.5, 0.0, 0.0, 1.0]])
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(jax_loglik())))(points)
    np.testing.assert_allclose(values, [dense(points[0]), dense(points[1]), -np.inf], rtol=1e-12)
    np.testing.assert_allclose(gradients[:2], [dense_gradient(point) for point in points[:2]], rtol=1e-6)


def test_second_derivatives_by_jax_and_by_pytensor_are_the_dense_formulas():
    expected = differences(dense_gradient, POINT, 1e-4)
    np.testing.assert_allclose(jax.jit(jax.hessian(jax_loglik()))(POINT), expected, rtol=1e-4, atol=1e-4)

    point, loglik = loglik_graph()
    first_row = pytensor.grad(pytensor.grad(loglik, point)[0], point)
    np.testing.assert_allclose(pytensor.function([point], first_row, mode="JAX")(POINT), expected[0], rtol=1e-4)


def test_calls_on_several_threads_and_devices_do_not_disturb_each_other():
    function = jax.value_and_grad(jax_loglik(oracles.simulate(20_000, [0.5], [0.3])))
    points = POINT * np.linspace(0.2, 1.0, 64)[:, None]
    compiled = jax.jit(function)
    one_by_one = np.array([compiled(point)[1] for point in points])
    with ThreadPoolExecutor(8) as pool:
        np.testing.assert_array_equal(list(pool.map(lambda point: compiled(point)[1], points)), one_by_one)
    _, on_devices = jax.pmap(jax.vmap(function))(points.reshape(8, 8, 4))
    np.testing.assert_allclose(on_devices.reshape(64, 4), one_by_one, rtol=1e-10)


SERIES = np.exp(Y / 5 + 3)
FEW_GAPS = np.where(np.isin(np.arange(40), [2, 17]), np.nan, SERIES)
MANY_GAPS = np.where(np.arange(40) % 2 == np.arange(40) // 20, np.nan, SERIES)


@pytest.mark.parametrize(
    ("y", "arguments"),
    [
        (FEW_GAPS, {"order": (1, 1, 1), "seasonal_order": (0, 1, 1, 4), "exog": np.cos(np.arange(40))}),
        (MANY_GAPS, {"order": (2, 0, 0), "fixed": {"ar2": 0.1}, "boxcox": "mle"}),
        (SERIES, {"order": (1, 0, 1), "likelihood": "conditional", "terms": [ac.terms.decay(9, "mle")]}),
    ],
)
def test_the_pymc_model_has_the_same_density_and_gradient_under_jax(y, arguments):
    model = ac.ARIMA(y, **arguments).to_pymc()
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        start = model.initial_point()
    point = {name: value + 0.1 for name, value in start.items()}
    outputs = [model.logp(), model.dlogp()]
    expected, expected_gradient = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")(point)

    values = [point[variable.name] for variable in model.value_vars]
    value, gradients = jax.jit(jax.value_and_grad(get_jaxified_logp(model)))(values)
    assert np.isfinite(expected)
    assert value == pytest.approx(expected, rel=1e-10)
    np.testing.assert_allclose(np.concatenate(list(map(np.ravel, gradients))), expected_gradient, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("y", [Y, np.array([Y, Y[::-1] ** 2])], ids=["one series", "two series"])
def test_a_users_seasonal_model_whose_orders_come_from_dimensions(y):
    with pm.Model(coords={"lag": [1, 2], "season": [1]}) as model:
        ARMA("y", ar=pm.Flat("ar", dims="lag"), seasonal_ma=pm.Flat("sma", dims="season"), period=4, observed=y)

    def expected(point):
        params = {"ar1": point[0], "ar2": point[1], "sma1": point[2], "sigma2": 1.0}
        return sum(oracles.dense_loglik(row, params, (2, 0, 0), (0, 0, 1, 4)) for row in np.atleast_2d(y))

    value, gradients = jax.jit(jax.value_and_grad(get_jaxified_logp(model)))([POINT[:2], POINT[2:3]])
    assert value == pytest.approx(expected(POINT[:3]), rel=1e-12)
    np.testing.assert_allclose(np.concatenate(gradients), differences(expected, POINT[:3], 1e-5), rtol=1e-6)


def test_a_users_differenced_series_of_unequal_lengths():
    y = np.array([np.where(np.arange(40) == 9, np.nan, Y), np.where(np.arange(40) >= 31, np.nan, Y**2)])
    with pm.Model(coords={"series": ["a", "b"], "lag": [1]}) as model:
        ARMA("y", ar=pm.Flat("ar", dims=("series", "lag")), d=1, gaps="integrate", observed=y)

    def expected(ar):
        rows = zip(y, ar, strict=True)
        return sum(oracles.dense_loglik(row, {"ar1": ar1, "sigma2": 1.0}, (1, 1, 0)) for row, ar1 in rows)

    value, (gradient,) = jax.jit(jax.value_and_grad(get_jaxified_logp(model)))([POINT[:2, None]])
    assert value == pytest.approx(expected(POINT[:2]), rel=1e-10)
    np.testing.assert_allclose(gradient[:, 0], differences(expected, POINT[:2], 1e-5), rtol=1e-6)


@pytest.mark.filterwarnings("ignore:Skipping CheckAndRaise")
def test_forecasts_of_a_batch_find_its_gaps_as_they_run():
    y = np.array([np.where(np.arange(40) == 1, np.nan, Y), np.full(40, np.nan)])
    residuals = pt.matrix()
    mean = forecast_errors(residuals, [0.5], steps=2, d=2).owner.inputs[2]
    found = pytensor.function([residuals], mean, mode="JAX")(y)
    expected, _ = oracles.dense_forecast(y[0], 2, {"ar1": 0.5, "sigma2": 1.0}, (1, 2, 0))
    np.testing.assert_allclose(found, [expected, [np.nan, np.nan]])


@pytest.mark.filterwarnings("ignore:The RandomType SharedVariables")
def test_draws_have_the_stationary_distribution_and_warn_where_there_is_none():
    draws = pm.draw(ARMA.dist([0.8], [0.4], shape=(4000, 5)), random_seed=0, mode="JAX")
    factor = linalg.cholesky(oracles.covariance_matrix(np.array([1, -0.8]), np.array([1, 0.4]), 1.0, 5), lower=True)
    whitened = linalg.solve_triangular(factor, np.asarray(draws).T, lower=True)
    np.testing.assert_allclose(np.cov(whitened), np.eye(5), atol=5 * np.sqrt(2 / 4000))
    assert stats.kstest(whitened.ravel(), "norm").pvalue > 1e-4

    with pytest.warns(UserWarning, match="not stationary"):
        pm.draw(ARMA.dist([1.2], steps=5), mode="JAX")
        jax.effects_barrier()


def test_orders_that_change_after_compiling_are_an_error_and_not_a_wrong_result():
    orders = pytensor.shared(np.array([1, 0, 1, 0, 4]))
    coefficients = pt.dvector()
    ar, _ = ac.models.likelihood.ops.to_polynomials(coefficients, orders)
    function = pytensor.function([coefficients], ar, mode="JAX")
    np.testing.assert_allclose(function([0.5, 0.2]), [1, -0.5, 0, 0, -0.2, 0.1])

    orders.set_value(np.array([1, 0, 1, 0, 6]))
    with pytest.raises(Exception, match="to_polynomials changed their shapes"):
        np.asarray(function([0.5, 0.2]))


@pytest.mark.filterwarnings("ignore:Explicitly requested dtype")
def test_single_precision_is_refused():
    function = jax_loglik()
    with jax.enable_x64(False), pytest.raises(ac.ModelError, match="double precision"):
        function(POINT.astype(np.float32))


def test_a_function_works_in_a_new_process_as_in_the_workers_of_pymc():
    point, loglik = loglik_graph()
    pickled = pickle.dumps((pytensor.function([point], loglik, mode="JAX"), POINT))
    script = "import pickle, sys; function, point = pickle.load(sys.stdin.buffer); print(function(point))"
    output = subprocess.run([sys.executable, "-c", script], input=pickled, stdout=subprocess.PIPE, check=True).stdout
    assert float(output) == pytest.approx(dense(POINT), rel=1e-12)
