import numpy as np
import oracles
import pymc as pm
import pytest
from arviz_stats.base import array_stats
from numba.core import event
from scipy import stats

import armacheck as ac
from armacheck.posterior.samplers import Density, ess, on_one_core, r_hat
from armacheck.posterior.samplers.modes import find_modes, missed_probability

pytestmark = pytest.mark.quick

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


def test_chains_cross_between_mirrored_modes_and_weigh_them_equally():
    posterior = two_modes().sample(seed=1)
    sides = (posterior.idata["posterior"]["ar1"].to_numpy() > 0)[..., None] * 1.0
    assert not posterior.findings
    assert np.abs(posterior.draws["ar1"]).min() > 1
    assert sides.mean() == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(ess(sides, "mean")[0]))


def test_chains_that_all_sit_in_one_mode_are_caught():
    model = two_modes()
    modes = find_modes(Density(model._priors(None)), model._estimate.maxima)
    first, second = (
        mode.laplace.mean + np.random.default_rng(0).normal(size=(999, 5)) @ mode.laplace.covariance_root.T
        for mode in modes[:2]
    )
    assert missed_probability(modes, first) == pytest.approx(0.5, abs=0.05)
    assert missed_probability(modes, np.vstack([first, second])) == 0


def test_a_run_too_short_to_believe_is_inconclusive():
    model = two_modes()
    check = ac.cross_check(model.fit(), model.sample(30, seed=1))
    assert (check.verdict, check.findings[0].code) == ("inconclusive", "sampler_failed")


@pytest.mark.parametrize("order", [(0, 0, 1), (2, 0, 2)])
def test_the_draws_do_not_depend_on_the_cores(order):
    model = ac.ARIMA(load("lh"), order)
    with on_one_core():
        alone = model.sample(300, seed=1)
    assert alone.draws.equals(model.sample(300, seed=1).draws)
    assert alone.idata.attrs["moves"] == ("jumps" if order[0] else "nuts")


def test_many_parameters_are_left_to_nuts():
    x = np.random.default_rng(1).normal(size=(300, 20))
    model = ac.ARIMA(oracles.simulate(300, [0.5]) + x[:, 0], (1, 0, 0), exog=x)
    fit, posterior = model.fit(), model.sample(seed=1)
    assert (posterior.idata.attrs["moves"], posterior.findings) == ("nuts", [])
    np.testing.assert_allclose(posterior.summary()["sd"][:-1], fit.std_errors[:-1], rtol=0.12)


@pytest.mark.parametrize("shape", [(4, 101), (2, 8), (3, 11), (1, 400)])
def test_the_diagnostics_are_arvizs(shape):
    noise = np.random.default_rng(0).normal(size=(*shape, 10))
    tied_walks = noise.cumsum(axis=1).round()
    alternating = np.diff(noise, axis=1, prepend=0)
    apart = noise + np.arange(shape[0])[:, None, None]
    draws = np.concatenate([noise, tied_walks, alternating, apart], axis=2)
    if shape[0] > 1:  # ArviZ has no R-hat for one chain.
        np.testing.assert_allclose(r_hat(draws), array_stats.rhat(draws, 0, 1), rtol=1e-12)
    for method, prob in [("bulk", None), ("mean", None), ("tail", (0.05, 0.95))]:
        expected = array_stats.ess(draws, 0, 1, method=method, prob=prob)
        np.testing.assert_allclose(ess(draws, method), expected, rtol=1e-10)


@pytest.mark.parametrize("method", ["bulk", "mean", "tail"])
def test_the_effective_sample_size_ignores_the_units_and_counts_every_draw_of_a_constant(method):
    draws = np.random.default_rng(0).normal(size=(4, 100, 2)).cumsum(axis=1)
    np.testing.assert_allclose(ess(1e-200 * draws, method), ess(draws, method), rtol=1e-10)
    assert ess(np.full((4, 100, 1), 0.1), method).tolist() == [400]


PRIORS = {"ar1": pm.Normal.dist(0, 0.5), "sigma2": pm.HalfNormal.dist(500)}


@pytest.mark.parametrize(
    ("priors", "others"),
    [
        (
            None,
            [{"order": (0, 1, 1), "seasonal_order": (1, 1, 0, 4)}, {"y": load("presidents")}, {"fixed": {"ar2": 0}}],
        ),
        (PRIORS, [{"order": (1, 0, 2), "exog": np.sin(np.arange(100))}, {"seasonal_order": (1, 0, 0, 4)}]),
    ],
    ids=["default priors", "the user's"],
)
def test_another_order_or_series_compiles_nothing(priors, others):
    usual = {"y": load("nile"), "order": (2, 0, 1)}
    ac.ARIMA(**usual).sample(100, priors=priors).predictive()
    with event.install_recorder("numba:compiler_lock") as recorder:
        for arguments in others:
            ac.ARIMA(**usual | arguments).sample(100, priors=priors).predictive()
    assert not recorder.buffer


def test_a_posterior_forecast_of_white_noise_is_students_t():
    y = oracles.simulate(15)
    posterior = ac.ARIMA(y, (0, 0, 0)).sample(4000, seed=1)
    distribution = stats.t(15 - 3, y.mean(), np.sqrt(15 * y.var() / 12 * (1 + 1 / 15)))
    error = 4 * distribution.std() * posterior.summary()["mcse_mean"].max()
    assert posterior.forecast(2).iloc[1].tolist() == pytest.approx(
        [distribution.mean(), distribution.std(), *distribution.interval(0.95)], abs=error
    )


@pytest.mark.parametrize("name", ["lake_huron", "presidents"])
def test_paths_have_the_forecasts_distribution_and_the_autocorrelation_of_the_process(name):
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


def test_tune_and_target_accept_reach_the_sampler():
    model = ac.ARIMA(oracles.simulate(300, [0.5]), (1, 0, 0))
    bold, careful = (model.sample(seed=1, tune=300, target_accept=rate).idata["sample_stats"] for rate in (0.6, 0.99))
    assert bold["acceptance_rate"].mean() < 0.85 < 0.97 < careful["acceptance_rate"].mean()
    assert not model.sample(seed=1, tune=300).draws.equals(model.sample(seed=1).draws)
    with pytest.raises(ac.ModelError, match="target_accept"):
        model.sample(target_accept=1)


def test_a_posterior_that_is_a_point_to_rounding_is_refused_in_words(monkeypatch):
    monkeypatch.setattr(
        "armacheck.posterior.samplers.strategy.mixture_at_modes", lambda modes: np.linalg.cholesky([[0.0]])
    )
    with pytest.raises(ac.DataError, match="all but exactly"):
        two_modes().sample(30, seed=1)
