from types import SimpleNamespace

import numpy as np
import oracles
import pytest

import armacheck as ac
from armacheck.mle.optimizers import OPTIMIZERS, maximise_subject_to, optimize

pytestmark = pytest.mark.quick

AIRLINE = ac.datasets.load("airline")
MODELS = {
    "arma": lambda: ac.ARIMA(ac.datasets.load("sunspots"), (2, 0, 1)),
    "gaps": lambda: ac.ARIMA(ac.datasets.load("presidents"), (3, 0, 0), fixed={"ar2": 0.1}),
    "seasonal Box-Cox": lambda: ac.ARIMA(AIRLINE, (0, 1, 1), (0, 1, 1, 12), boxcox="mle"),
    "conditional": lambda: ac.ARIMA(ac.datasets.load("lake_huron"), (2, 0, 0), likelihood="conditional"),
    "boundary": lambda: ac.ARIMA(oracles.simulate(100), (0, 1, 1)),
}


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize("name", MODELS)
def test_all_reach_one_maximum_and_keep_a_trace(name, optimizer):
    model = MODELS[name]()
    best, fit = model.fit(), model.fit(optimizer=optimizer)
    assert fit.converged
    assert fit.loglik == pytest.approx(best.loglik, abs=1e-6)
    assert ((fit.params - best.params).abs() <= 2e-3 * best.std_errors).all()
    trace = fit.trace
    assert trace["loglik"].iloc[0] < trace["loglik"].iloc[-1] == pytest.approx(fit.loglik, abs=1e-6)
    assert optimizer == "grid" or trace["loglik"].is_monotonic_increasing


def test_the_trace_begins_at_a_given_start_and_shows_each_methods_pace(huron):
    model, start = ac.ARIMA(huron, (2, 0, 0)), {"ar1": 0.2, "ar2": 0.1}
    newton, steepest = (model.fit(starts=1, start=start, optimizer=name).trace for name in ("newton", "steepest"))
    assert newton.iloc[0][["ar1", "ar2"]].to_dict() == pytest.approx(start)
    assert len(newton) < len(steepest)


def test_grid_search_refuses_four_coefficients(huron):
    with pytest.raises(ac.ModelError, match="up to 3"):
        ac.ARIMA(huron, (2, 0, 2)).fit(optimizer="grid")


def quadratic(x):
    return -1.5 * x[0] ** 2 - 2 * x[1] ** 2, np.array([-3, -4]) * x


def test_newton_solves_a_quadratic_in_one_step():
    path, converged = optimize("newton", SimpleNamespace(value_and_gradient=quadratic), np.array([-1.0, 5.0]), 1.0)
    assert converged
    np.testing.assert_allclose(path, [[-1, 5], [0, 0]], atol=1e-9)


def test_the_restricted_maximum_of_a_quadratic():
    point, value = maximise_subject_to(
        quadratic, lambda x: (np.array([x[1] - x[0] - 1]), np.array([[-1.0, 1.0]])), [np.zeros(2)]
    )
    assert point == pytest.approx([-4 / 7, 3 / 7])
    assert 2 * (quadratic(np.zeros(2))[0] - value) == pytest.approx(12 / 7)
