import numpy as np
import oracles
import pymc as pm
import pytest
from scipy import linalg

import armacheck as ac
from armacheck.mle.objectives import Likelihood
from armacheck.posterior.model import PriorDensity
from armacheck.posterior.priors import check_priors
from armacheck.posterior.samplers import Density

Y = np.exp(oracles.simulate(40, [0.5], [0.3]) / 5 + 3)
X = np.c_[oracles.simulate(40, seed=1), np.arange(40)]
GAPPY = np.where(np.isin(np.arange(40), [0, 2, 17, 18]), np.nan, Y)
RATES = [ac.terms.decay(9, "mle"), ac.terms.transfer("x1", 1, 1, "mle")]


@pytest.mark.parametrize(
    ("y", "arguments"),
    [
        (Y, {"likelihood": "exact"}),
        (Y, {"likelihood": "conditional"}),
        (Y, {"likelihood": "conditional-mean"}),
        (GAPPY, {"order": (1, 1, 1), "seasonal_order": (1, 1, 1, 4), "exog": X[:, 0], "constant": True}),
        (Y * 1e9, {"order": (0, 0, 0), "constant": False}),
        (Y, {"exog": X, "fixed": {"x1": 0.3, "ar2": 0.1, "sigma2": 9}}),
        (GAPPY, {"exog": X, "boxcox": 0.3}),
        (Y, {"exog": X, "boxcox": "mle"}),
        (Y, {"constant": False, "boxcox": "mle"}),
        (GAPPY, {"order": (1, 1, 0), "exog": X, "boxcox": "mle", "terms": RATES}),
    ],
)
def test_the_likelihood_term_equals_loglik(y, arguments):
    model = ac.ARIMA(y, **{"order": (2, 0, 1)} | arguments)
    names, pymc_model, random = model.fit(starts=1).params.index, model.to_pymc(), np.random.default_rng(0)
    outputs = [pymc_model.datalogp, *pymc_model.replace_rvs_by_values([pymc_model[name] for name in names])]
    function = pymc_model.compile_fn(outputs, inputs=pymc_model.value_vars, mode="FAST_COMPILE")
    with pm.pytensorf.pytensor.config.change_flags(mode="FAST_COMPILE"):
        start = pymc_model.initial_point()
    for _ in range(5):
        term, *values = function({name: random.uniform(-0.7, 0.7, value.shape) for name, value in start.items()})
        assert np.isfinite(term)
        assert term == pytest.approx(model.loglik(dict(zip(names, map(float, values), strict=True))), rel=1e-9)


@pytest.mark.parametrize(
    ("y", "arguments", "priors"),
    [
        (GAPPY, {"exog": X}, None),
        (Y, {"order": (0, 0, 0), "constant": False}, None),
        (Y, {"order": (1, 1, 3), "seasonal_order": (1, 0, 1, 4), "likelihood": "conditional"}, None),
        (
            np.where(np.arange(40) == 9, np.nan, Y),
            {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 4), "boxcox": 0.3},
            None,
        ),
        (Y, {"order": (2, 0, 2), "exog": X, "fixed": {"x1": 0.3, "ar2": 0.1, "sigma2": 9}}, None),
        (Y, {"exog": X, "terms": RATES, "fixed": {"decay_9_rate": 0.3}}, None),
        (Y, {}, {"ar": pm.Normal.dist(0, 0.5), "mean": pm.Gamma.dist(20, 1)}),
    ],
)
def test_the_samplers_density_is_the_pymc_models_and_has_its_gradient(y, arguments, priors):
    model = ac.ARIMA(y, **{"order": (2, 0, 1)} | arguments)
    density, pymc_model = Density(check_priors(Likelihood(model._design), priors)), model.to_pymc(priors)
    positions = 0.5 * np.random.default_rng(0).normal(size=(50, density.size))  # Enough to be vectorised.
    positions[-1] = positions[np.isfinite(density.values(positions))][-1]
    with pm.pytensorf.pytensor.config.change_flags(mode="FAST_COMPILE"):
        shapes = {name: value.shape for name, value in pymc_model.initial_point().items()}
    parts = np.split(positions[-1], np.cumsum([np.prod(shape, dtype=int) for shape in shapes.values()]))
    point = {name: part.reshape(shape) for (name, shape), part in zip(shapes.items(), parts, strict=False)}
    values, gradients = density.values_and_gradients(positions)
    assert values[-1] == pytest.approx(pymc_model.compile_logp(mode="FAST_COMPILE")(point), rel=1e-11)
    np.testing.assert_allclose(density.values(positions[:9]), values[:9], rtol=1e-12)
    steps = 1e-6 * np.eye(density.size)
    differences = (density.values(positions[-1] + steps) - density.values(positions[-1] - steps)) / 2e-6
    np.testing.assert_allclose(gradients[-1], differences, rtol=1e-5, atol=1e-6)
    points, log_priors = density.points_and_log_priors(positions[-1:])
    if priors is None:
        assert log_priors == pytest.approx(PriorDensity(density.priors).values(points), rel=1e-11)


def test_an_arma11_posterior_matches_quadrature():
    y = oracles.simulate(60, [0.5], [0.3], seed=4) + 10
    nodes, node_weights = np.polynomial.legendre.leggauss(70)
    moments = []
    for ar, ar_weight in zip(nodes, node_weights, strict=True):
        for ma, ma_weight in zip(nodes, node_weights, strict=True):
            gamma = np.r_[1 + 2 * ar * ma + ma**2, (1 + ar * ma) * (ar + ma) * ar ** np.arange(59)] / (1 - ar**2)
            root = linalg.cholesky(linalg.toeplitz(gamma), lower=True)
            ones, values = linalg.solve_triangular(root, np.c_[np.ones(60), y], lower=True).T
            mean = ones @ values / (ones @ ones)
            squares = ((values - mean * ones) ** 2).sum()
            # The mean and sigma2 integrate out under flat priors; sigma2 is then inverse gamma.
            shape = (60 - 1) / 2 - 1
            weight = ar_weight * ma_weight * (squares / 60) ** -shape / np.diag(root).prod() / np.sqrt(ones @ ones)
            moments.append([weight, mean, ar, ma, squares / 2 / (shape - 1), ar**2, ma**2, ar * ma])
    weights, *columns = np.array(moments).T
    draws = ac.ARIMA(y, (1, 0, 1)).sample(draws=4000, seed=1).draws
    draws = draws.assign(a=draws.ar1**2, b=draws.ma1**2, c=draws.ar1 * draws.ma1)
    for name, column in zip(draws, columns, strict=True):
        error = pm.stats.mcse(draws[name].to_numpy().reshape(4, -1))
        assert draws[name].mean() == pytest.approx(weights @ column / weights.sum(), abs=4 * error)


def test_a_posterior_is_reproducible_and_holds_the_pointwise_loglik(huron):
    model = ac.ARIMA(huron, (2, 0, 0))
    posterior = model.sample(draws=300)
    assert posterior.draws.equals(model.sample(draws=300, seed=posterior.seed).draws)
    assert not posterior.draws.equals(model.sample(draws=300, seed=posterior.seed + 1).draws)
    assert list(posterior.draws) == list(posterior.summary().index) == list(model.fit().params.index)
    terms = posterior.idata.log_likelihood["y"]
    assert terms.shape == (4, 300, 98)
    assert (terms["time"] == huron.index).all()
    assert terms[1, 7].sum().item() == pytest.approx(model.loglik(posterior.draws.iloc[307]))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_pymcs_own_functions_can_use_the_draws(huron):
    model = ac.ARIMA(huron, (2, 0, 0))
    posterior = model.sample(100, seed=1)
    with model.to_pymc():
        drawn = pm.sample_posterior_predictive(posterior.idata, progressbar=False, random_seed=1)
        totals = pm.compute_log_likelihood(posterior.idata, extend_inferencedata=False, progressbar=False)
    assert np.median(drawn["posterior_predictive"]["y"].to_numpy().std(axis=-1)) == pytest.approx(huron.std(), rel=0.15)
    np.testing.assert_allclose(totals["y"], posterior.idata["sample_stats"]["loglik"])
