import numpy as np
import oracles
import pytest
import strategies
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.differentiate import derivative

import armacheck as ac
from armacheck.mle.objectives import Likelihood, concentrate

pytestmark = pytest.mark.quick


def assert_gradient(function, point, gradient, step=1e-4):
    for direction, claimed in zip(np.eye(len(point)), gradient, strict=True):
        along = np.vectorize(lambda distance, direction=direction: function(point + distance * direction))
        expected = derivative(along, 0.0, initial_step=step, maxiter=1).df
        assert claimed == pytest.approx(expected, rel=1e-6, abs=1e-6 * (1 + np.abs(gradient).max()))


def assert_natural_gradient(model, params):
    likelihood = Likelihood(model._design)
    point = likelihood.to_point(model._design.specification.to_vector(params))
    assert_gradient(lambda x: likelihood.value_and_gradient(x)[0], point, likelihood.value_and_gradient(point)[1], 1e-5)


@given(
    strategies.arima(differences=1),
    st.sampled_from(["exact", "gaps", "conditional", "conditional-mean"]),
    strategies.generators,
)
def test_gradient_in_the_parameters(model, kind, generator):
    order, seasonal, params = model
    x, y = generator.normal(size=(2, 40))
    if kind == "gaps":
        y[generator.random(40) < 0.2] = np.nan
    model = ac.ARIMA(y, order, seasonal, x, constant=False, likelihood=kind.replace("gaps", "exact"))
    # Under a threefold root on the circle the value is so large and so rounded that its differences mean nothing.
    assume(model.loglik(params | {"x1": 0.2}) > -1e4)
    assert_natural_gradient(model, params | {"x1": 0.2})


@pytest.mark.parametrize(("theta", "gaps"), [(-1.0, False), (-0.95, False), (-0.3, False), (-0.9, True)])
def test_gradient_across_checkpoints(theta, gaps):
    y = oracles.simulate(4000, [0.5], [0, 0, 0, 0, 0, theta])
    y[5::17] = np.nan if gaps else y[5::17]
    params = {"mean": 0.1, "ar1": 0.4, "ma1": 0.1, "sma1": theta, "sigma2": 1.1}
    assert_natural_gradient(ac.ARIMA(y, (1, 0, 1), (0, 0, 1, 6)), params)


@given(strategies.generators)
def test_gradient_in_the_search_coordinates(huron, generator):
    concentrated = concentrate(Likelihood(ac.ARIMA(huron, (3, 0, 3), (1, 0, 2, 4), exog=np.arange(98))._design))
    point = generator.uniform(-0.9, 0.9, 9) + 2 * concentrated.coordinates.folds * generator.integers(-1, 2, 9)
    assert_gradient(lambda x: concentrated.objective(x)[0], point, concentrated.objective(point)[1:10])
