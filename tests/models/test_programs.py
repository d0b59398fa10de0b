"""Lanes, the workspace, and the two filters for gaps."""

import os
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import oracles
import pytest
import strategies
from filelock import FileLock
from hypothesis import given
from pytensor.link.numba.cache import NUMBA_CACHE_PATH

import armacheck as ac
from armacheck.mle.objectives import Likelihood, concentrate
from armacheck.models.kernels import add_matrices, add_vectors, innovations
from armacheck.models.likelihood import loglik_graph
from armacheck.models.likelihood.rows import KALMAN, PULSES, choose_filter
from armacheck.support.native import WIDTH, Primitive, parallel, reusing_workspace
from armacheck.support.native.addresses import python_address_of


@pytest.mark.parametrize("likelihood", ["exact", "conditional"])
def test_each_lane_gives_what_it_would_alone_even_beside_impossible_points(likelihood, huron):
    model = ac.ARIMA(huron, (2, 0, 2), (1, 0, 1, 4), np.arange(98), likelihood=likelihood)
    function = Likelihood(model._design).values_and_gradients
    points = np.random.default_rng(0).uniform(-0.8, 0.8, (61, 9)) + np.eye(9)[-1] * 0.6
    values, gradients = function(points)
    assert 5 < np.isinf(values).sum() < 30
    for point, value, gradient in zip(points, values, gradients, strict=True):
        alone = function(point[None])
        np.testing.assert_allclose([value, *gradient], [alone[0][0], *alone[1][0]], rtol=1e-9, atol=1e-9)


@given(strategies.arima(differences=1), strategies.generators)
def test_pulses_and_kalmans_filter_agree_in_every_row_and_gradient(model, generator):
    order, seasonal, params = model
    x, y = generator.normal(size=(2, 40))
    y[[1, *generator.integers(2, 39, 4)]] = np.nan
    design = ac.ARIMA(y, order, seasonal, x, constant=False)._design
    coefficients = np.array([params[name] for name in design.specification.coefficient_names], float)
    inputs = np.ones(1), coefficients, np.array([0.7]), design.series, design.specification.orders, *design.rows
    names = "errors", "precisions", "loglik", "beta_gradient", "coefficients_gradient", "series_gradient"
    for first, second in zip(
        *(loglik_graph.program(names, method)(*inputs) for method in (PULSES, KALMAN)), strict=True
    ):
        np.testing.assert_allclose(first, second, rtol=1e-7, atol=1e-7 * (1 + np.abs(second).max(initial=0)))


def test_a_few_gaps_at_a_long_period_are_pulses_and_exact():
    y, orders = oracles.simulate(400, [0.5]).cumsum(), ((1, 0, 1), (0, 1, 1, 96))
    y[[3, 150, 151, 247]] = np.nan
    model, params = ac.ARIMA(y, *orders), {"ar1": 0.9, "ma1": 0.3, "sma1": -0.7, "sigma2": 1.2}
    assert choose_filter(model._design.specification.orders, model._design.rows) == PULSES
    assert model.loglik(params) == pytest.approx(oracles.dense_loglik(y, params, *orders), rel=1e-10)


def test_an_evaluation_of_a_long_series_allocates_nothing_of_its_length():
    concentrated = concentrate(Likelihood(ac.ARIMA(oracles.simulate(300_000, [0.5]), (1, 0, 1))._design))
    with reusing_workspace():
        first = concentrated.objective(np.array([0.5, 0.1]))
        tracemalloc.start()
        second = concentrated.objective(np.array([0.5, 0.1]))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert (first == second).all() and peak < 10_000
    assert (pickle.loads(pickle.dumps(concentrated.objective))(np.array([0.5, 0.1])) == first).all()


def test_the_filter_is_compiled_to_vector_instructions(monkeypatch):
    monkeypatch.setattr("numba.core.caching.Cache.load_overload", lambda *_: None)  # Cached code cannot be read.
    monkeypatch.setattr("numba.core.caching.Cache.save_overload", lambda *_: None)
    (code,) = innovations.innovations._compile(WIDTH).inspect_llvm().values()
    assert code.count("fdiv reassoc nsz contract <8 x double>") and "fdiv reassoc nsz contract double" not in code


FILTERED = """
import numpy as np
from armacheck.models.likelihood import RowPlan, filter_graph

rows = RowPlan(np.ones(1, int), np.zeros(30, int), np.empty((0, 1)))
series, orders = np.sin(np.arange(30.0))[None], np.array([1, 1, 0, 0, 0])
bound = filter_graph.bind({"errors": 30}, [(2,)], series, orders=orders, rows=rows)
print(*bound.map(np.random.default_rng(0).uniform(-1, 1, (50, 2)))[:, -1])
"""


def test_a_cpu_without_wide_registers_gets_the_same_lanes_from_the_same_cache():
    def errors(**settings):
        printed = subprocess.check_output([sys.executable, "-c", FILTERED], env=os.environ | settings)
        return np.array(printed.split(), float)

    np.testing.assert_allclose(errors(), errors(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES=""), rtol=1e-10)


def test_a_primitive_that_is_being_compiled_elsewhere_is_passed_over():
    held, free = Primitive(add_vectors.function), Primitive(add_matrices.function)
    with FileLock(NUMBA_CACHE_PATH / f"armacheck_{held.lock_name(1)}.lock"):
        parallel.compile_unclaimed([(held, 1), (free, 1)])
    assert (held.compiled.cache_info().currsize, free.compiled.cache_info().currsize) == (0, 1)


def test_the_second_process_fills_the_cache_without_the_rest_of_the_package(tmp_path):
    """Its failure would be silent, since the first process would then compile everything."""
    code = parallel._SECOND_PROCESS_CODE + "assert 'pandas' not in sys.modules"
    environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
    jobs = pickle.dumps([(add_vectors, 1)])
    subprocess.run([sys.executable, "-P", "-c", code], input=jobs, env=environment, check=True)
    assert list(tmp_path.rglob("*add_vectors*.nbc"))


def test_an_address_is_numpys_own_for_views_and_read_only_arrays_too():
    matrix = np.arange(12.0).reshape(3, 4)
    for array in (matrix, matrix[1:], matrix[2, 1:], np.frombuffer(bytes(16)), np.arange(3)):
        assert python_address_of(array) == array.ctypes.data
