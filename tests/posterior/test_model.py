import numpy as np
import oracles
import pymc as pm
import pytest
from scipy import linalg

import armacheck as ac
from armacheck.mle.objectives import Likelihood
from armacheck.posterior.model import standardised_model
from armacheck.posterior.priors import check_priors
from armacheck.posterior.samplers import Density

Y = np.exp(oracles.simulate(40, [0.5], [0.3]) / 5 + 3)
X = np.c_[oracles.simulate(40, seed=1), np.arange(40)]
GAPPY = np.where(np.isin(np.arange(40), [0, 2, 17, 18]), np.nan, Y)
RATES = [ac.terms.decay(9, "mle"), ac.terms.transfer("x1", 1, 1, "mle")]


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
    density = Density(check_priors(Likelihood(model._design), priors))
    pymc_model = standardised_model(density.priors)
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


def test_one_step_draws_follow_the_one_step_predictions():
    model = ac.ARIMA(GAPPY, (1, 1, 0), exog=X[:, 0], boxcox=0)
    posterior = model.sample(2000, seed=1)
    tree = posterior.predictive(one_step=True)
    logs = np.log(tree["posterior_predictive"]["y"].to_numpy().reshape(8000, -1))
    rows = tree["posterior_predictive"]["time"].to_numpy()
    assert (rows == tree["log_likelihood"]["time"]).all()

    # Where the two rows before are observed, the prediction has a closed form.
    slope, ar, sigma2 = posterior.draws[["x1", "ar1", "sigma2"]].to_numpy().T[..., None]
    errors = np.log(GAPPY) - slope * X[:, 0]
    means = slope * X[rows, 0] + errors[:, rows - 1] + ar * (errors[:, rows - 1] - errors[:, rows - 2])
    z_scores = ((logs - means) / np.sqrt(sigma2))[:, np.isfinite(means[0])]
    assert z_scores.shape[1] > 25
    assert np.abs(z_scores.mean(axis=0)).max() < 4 / np.sqrt(8000)
    assert z_scores.std() == pytest.approx(1, abs=4 / np.sqrt(2 * z_scores.size))


def test_a_forecast_from_an_origin_uses_the_values_up_to_it(huron):
    posterior = ac.ARIMA(huron, (1, 0, 0)).sample(300, seed=1)
    table = posterior.forecast(3, origin=1950)
    mean, ar = posterior.draws[["mean", "ar1"]].to_numpy().T[..., None]
    assert list(table.index.year) == [1951, 1952, 1953]
    np.testing.assert_allclose(
        table["mean"], (mean + ar ** np.arange(1, 4) * (huron.iloc[1950 - 1875] - mean)).mean(axis=0)
    )
