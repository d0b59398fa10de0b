import numpy as np
import oracles
import pytensor
import pytensor.tensor as pt
import pytest
import reference
import strategies
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import linalg, stats
from scipy.stats import norm

import armacheck as ac
from armacheck.models import conditional_loglik, exact_loglik
from armacheck.models.kernels.banded import CHUNK_ENTRIES

pytestmark = pytest.mark.quick

Y, AR, MA, SIGMA2 = pt.dvector(), pt.dvector(), pt.dvector(), pt.dscalar()
PLAIN = (0, 0, 0, 0)


@pytest.fixture(scope="module")
def exact():
    return pytensor.function([Y, AR, MA, SIGMA2], exact_loglik(Y, AR, MA, SIGMA2))


@given(strategies.arima(), st.integers(1, 40), strategies.generators)
@example(((3, 0, 0), PLAIN, {"ar1": 0.5, "ar2": 0.2, "ar3": -0.3, "sigma2": 2.0}), 2, np.random.default_rng(0))
@example(((0, 0, 0), PLAIN, {"sigma2": 2.0}), 5, np.random.default_rng(0))
@example(((0, 0, 1), (0, 0, 1, 4), {"ma1": -1.0, "sma1": 2.0, "sigma2": 1.0}), 30, np.random.default_rng(0))
def test_exact_terms_sum_to_the_dense_normal(exact, model, size, generator):
    order, seasonal, params = model
    ar, ma = oracles.polynomials(params, order, seasonal)
    y = oracles.simulate(size, -ar[1:], ma[1:], seed=generator) + 0.1 * generator.normal(size=size)
    terms = exact(y, -ar[1:].astype(float), ma[1:].astype(float), params["sigma2"])
    assert terms.shape == (size,)
    assert terms.sum() == pytest.approx(oracles.dense_loglik(y, params, order, seasonal), rel=1e-8)


@given(strategies.arima(differences=2), st.sampled_from([0.0, 0.1, 0.4]), strategies.generators)
def test_model_loglik_is_the_dense_normal_of_the_observed_values(model, missing, generator):
    order, seasonal, params = model
    x, y = generator.normal(size=(2, 45)).cumsum(axis=1)
    y[generator.random(45) < missing] = np.nan
    params = params | {"x1": 0.7, "drift" if order[1] + seasonal[1] else "mean": 0.3}
    expected = oracles.dense_loglik(y, params, order, seasonal, 0.7 * x)
    assert ac.ARIMA(y, order, seasonal, x, constant=True).loglik(params) == pytest.approx(expected, rel=1e-8)


def test_a_season_that_is_never_observed_does_not_count():
    y = np.random.default_rng(1).normal(size=40)
    y[2::4] = np.nan
    params = {"ar1": 0.4, "sma1": -0.5, "sigma2": 1.3}
    model = ac.ARIMA(y, (1, 0, 0), (0, 1, 1, 4))
    assert model.loglik(params) == pytest.approx(oracles.dense_loglik(y, params, (1, 0, 0), (0, 1, 1, 4)), rel=1e-10)
    assert model.fit().nobs == 30 - 3


@given(strategies.arima(ma_moduli=st.floats(-0.95, 0.95)), st.booleans(), st.floats(1, 1.5), strategies.generators)
def test_conditional_likelihoods_match_a_linear_filter(model, first_given, stretch, generator):
    order, seasonal, params = model
    params = {name: value * (stretch if name == "ar1" else 1) for name, value in params.items()} | {"mean": 2.0}
    y = generator.normal(2, size=30)
    ar, ma = oracles.polynomials(params, order, seasonal)
    expected = oracles.conditional_terms(y - 2, ar, ma, params["sigma2"], (len(ar) - 1) * first_given).sum()
    model = ac.ARIMA(y, order, seasonal, likelihood="conditional" if first_given else "conditional-mean")
    assert model.loglik(params) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("presample", "given"), [("given", 2), ("mean", 0)])
def test_the_public_conditional_graph_allows_an_explosive_process(presample, given):
    y = oracles.simulate(20, [0.5])
    terms = conditional_loglik(y, [1.2, 0.1], [0.4], 2.0, presample=presample).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(terms, oracles.conditional_terms(y, [1, -1.2, -0.1], [1, 0.4], 2.0, given))


@pytest.mark.parametrize("ar", [[1.0], [-1.0], [1.5], [0.5, 0.6], [2.0, -1.0], [0.0, 0.0, 1.0], [np.nan], [1e200]])
def test_a_non_stationary_point_is_minus_infinity(exact, ar):
    assert (exact(np.arange(6.0), ar, [0.3], 1.0) == -np.inf).all()


def test_impossible_parameters_give_minus_infinity(huron):
    params = {"mean": 579, "ar1": 0.5, "ma1": 0.2, "sigma2": 1.0}
    model = ac.ARIMA(huron, (1, 0, 1))
    assert model.loglik(params | {"ar1": 1.0}) == model.loglik(params | {"sigma2": 0}) == -np.inf
    assert ac.ARIMA(huron, (1, 0, 1), likelihood="conditional").loglik(params | {"ma1": 1e9}) == -np.inf


def test_hamilton_section_5_7():
    model = ac.ARIMA([0.8, 0.2, -1.2, -0.4, 0], (1, 0, 0), constant=False)
    assert [round(model.loglik({"ar1": ar, "sigma2": 1}), 2) for ar in (0, 0.1)] == [-5.73, -5.71]


def test_closed_form_of_ar1(exact):
    y = oracles.simulate(12, [0.7])
    expected = [norm.logpdf(y[0], 0, np.sqrt(2 / (1 - 0.49))), *norm.logpdf(y[1:], 0.7 * y[:-1], np.sqrt(2))]
    np.testing.assert_allclose(exact(y, [0.7], np.empty(0), 2.0), expected, rtol=1e-12)


def test_closed_form_of_ar2(exact):
    y, a, b, sigma2 = oracles.simulate(12, [0.7]), 0.9, -0.4, 2.0
    start = (1 + b) * ((1 - b) * (y[0] ** 2 + y[1] ** 2) - 2 * a * y[0] * y[1])
    squares = start + ((y[2:] - a * y[1:-1] - b * y[:-2]) ** 2).sum()
    expected = (
        -6 * np.log(2 * np.pi * sigma2) + np.log((1 + b) ** 2 * ((1 - b) ** 2 - a**2)) / 2 - squares / (2 * sigma2)
    )
    assert exact(y, [a, b], np.empty(0), sigma2).sum() == pytest.approx(expected, rel=1e-12)


def test_closed_form_of_ma1(exact):
    y, theta = oracles.simulate(12, ma=[0.6]), 0.6
    sums = np.cumsum(theta ** (2 * np.arange(13)))
    variances, errors = sums[1:] / sums[:-1], y.copy()
    for t in range(1, 12):
        errors[t] -= theta * errors[t - 1] / variances[t - 1]
    np.testing.assert_allclose(exact(y, np.empty(0), [theta], 2.0), norm.logpdf(errors, 0, np.sqrt(2 * variances)))


def test_an_ma1_equals_its_mirror_image(exact):
    y, none = oracles.simulate(400, ma=[0.4]), np.empty(0)
    np.testing.assert_allclose(exact(y, none, [0.4], 1.5), exact(y, none, [1 / 0.4], 0.4**2 * 1.5), rtol=1e-10)


def test_the_public_graph_is_differentiable_in_every_input():
    inputs = [oracles.simulate(30, [0.5]), np.array([0.5, -0.2]), np.array([1.3]), np.array(0.8)]
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        for graph in (exact_loglik, conditional_loglik):
            pytensor.gradient.verify_grad(graph, inputs, rng=np.random.default_rng(0))


@reference.cases("stata/stata_loglik_points.json")
def test_stata_points(case):
    model, ours = reference.stata_model(case)
    # Stata's parameters are rounded to 7 digits, and its log-likelihoods to 4 decimals.
    assert model.loglik(ours(case["params"])) == pytest.approx(case["loglik"], abs=5e-4)


def test_gains_may_converge_on_the_last_row_of_a_chunk():
    y, rows = oracles.simulate(1500), CHUNK_ENTRIES // 6
    model = ac.ARIMA(y, (0, 0, 5), constant=False)
    # They converge when theta to twice the row is about 1e-17, so some of these do so in each row near that one.
    for theta in 1e-17 ** (0.5 / np.linspace(0.9 * rows, 1.1 * rows, 200)):
        root = linalg.cholesky_banded([np.full(1500, 1 + theta**2), np.full(1500, theta)], lower=True)
        expected = stats.norm.logpdf(linalg.solve_banded((1, 0), root, y)).sum() - np.log(root[0]).sum()
        params = dict.fromkeys(("ma2", "ma3", "ma4", "ma5"), 0) | {"ma1": theta, "sigma2": 1}
        assert model.loglik(params) == pytest.approx(expected, rel=1e-10)
