import numpy as np
import oracles
import pytest
from numba.core import event
from scipy import stats

import armacheck as ac
from armacheck.posterior.samplers import Density, find_modes, nuts

load = ac.datasets.load


@pytest.mark.parametrize(
    "arguments",
    [
        {"y": oracles.simulate(200).cumsum() * 1e-12, "order": (1, 0, 0)},
        {"y": oracles.simulate(200).cumsum() * 1e3 + 1e10, "order": (1, 0, 0), "likelihood": "conditional"},
        {"y": oracles.simulate(200), "order": (0, 1, 1), "likelihood": "conditional-mean"},
        {"y": load("presidents"), "order": (1, 1, 1), "exog": np.sin(np.arange(120)) + 1e6},
        {"y": load("sunspots"), "order": (9, 0, 0), "fixed": {f"ar{lag}": 0 for lag in range(3, 9)}},
        {"y": load("lynx"), "order": (2, 0, 0), "boxcox": "mle"},
    ],
    ids=["unit root", "conditional", "boundary", "gaps", "subset", "Box-Cox"],
)
def test_the_default_sampler_copes(arguments):
    model = ac.ARIMA(**arguments)
    fit, posterior = model.fit(), model.sample(seed=1)
    summary, draws = posterior.summary(), posterior.draws[::40]
    assert not posterior.findings
    assert (summary["r_hat"] < 1.01).all()
    logliks = posterior.idata["log_likelihood"]["y"].sum("time").to_numpy().ravel()
    np.testing.assert_allclose(logliks[::40], [model.loglik(row) for _, row in draws.iterrows()], rtol=1e-7)
    # Draws lie below the maximum by half their dimension on average: from half that at an edge, to twice on a ridge.
    free = len(fit.params) - len(arguments.get("fixed", ()))
    assert logliks.max() < fit.loglik + 1e-6
    assert 0.5 < 2 * (fit.loglik - logliks.mean()) / free < 2


def two_modes():
    """With every other value zero the spectrum is its own mirror image, and an ARMA(2,2) can take only one cycle."""
    t = np.arange(300)
    return ac.ARIMA((oracles.simulate(300) + 2 * np.sin(0.8 * t)) * (t % 2), (2, 0, 2), constant=False)


def test_separate_modes_do_not_pass_as_converged():
    model = two_modes()
    check = ac.cross_check(model.fit(), model.sample(300, seed=1))
    assert check.verdict == "inconclusive"
    assert check.findings[0].code == "sampler_failed"


def test_chains_that_all_sit_in_one_mode_are_caught():
    model = two_modes()
    density, generator = Density(model._priors(None)), np.random.default_rng(0)
    modes = find_modes(density, model._estimate)
    run = nuts._attempt(density, modes, np.tile(modes[0].position, (4, 1)), 1000, (600, 0.95, 2), generator)
    assert run.health.r_hat < 1.01
    assert run.health.missed == pytest.approx(0.5, abs=0.05)


def test_new_data_of_the_same_order_compiles_nothing():
    ac.ARIMA(load("lh"), (2, 0, 0)).sample(100)
    with event.install_recorder("numba:compiler_lock") as recorder:
        ac.ARIMA(load("presidents"), (2, 0, 0)).sample(100)
    assert not recorder.buffer


def test_a_posterior_forecast_of_white_noise_is_students_t():
    y = oracles.simulate(15)
    posterior = ac.ARIMA(y, (0, 0, 0)).sample(4000, seed=1)
    law = stats.t(15 - 3, y.mean(), np.sqrt(15 * y.var() / 12 * (1 + 1 / 15)))
    error = 4 * law.std() * posterior.summary()["mcse_mean"].max()
    assert posterior.forecast(2).iloc[1].tolist() == pytest.approx(
        [law.mean(), law.std(), *law.interval(0.95)], abs=error
    )


@pytest.mark.parametrize("name", ["lake_huron", "presidents"])
def test_paths_have_the_forecasts_law_and_the_processs_memory(name):
    model = ac.ARIMA(load(name), (2, 0, 0))
    posterior = model.sample(seed=1)
    table, paths = posterior.forecast(6), posterior.forecast_paths(6)
    assert paths.index.equals(table.index)
    assert table["se"].iloc[-1] > model.fit().forecast(6)["se"].iloc[-1]
    np.testing.assert_allclose(paths.mean(axis=1), table["mean"], atol=4 * table["se"].max() / 4000**0.5)
    np.testing.assert_allclose(paths.lt(table["upper"], axis=0).mean(axis=1), 0.975, atol=4 * (0.025 / 4000) ** 0.5)
    psi = model.fit().psi_weights(1)[1]
    assert paths.T.corr().iloc[0, 1] == pytest.approx(psi / np.hypot(1, psi), abs=0.05)
    replicated = posterior.predictive()["posterior_predictive"]["y"]
    assert np.median(replicated.std("time")) == pytest.approx(load(name).std(), rel=0.15)
