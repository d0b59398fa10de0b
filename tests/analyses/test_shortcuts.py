"""The shortcuts that make an analysis quick must give what the full calculations give."""

import numpy as np
import oracles
import pytest

import armacheck as ac
from armacheck.analyses.automatic import choose_model
from armacheck.analyses.automatic import leaders as leaders_module
from armacheck.analyses.candidates import AnalysisOptions, Fitter, Problem
from armacheck.analyses.mixture.component import _forecast_moments
from armacheck.mle.objectives import Likelihood, has_many_regressors
from armacheck.mle.search import find_maxima_quickly
from armacheck.models.data import as_observations
from armacheck.models.prediction import forecaster
from armacheck.posterior.approximate import approximate_draws

SPIKES = [40, 170, 310, 455]
TERMS = [ac.terms.fourier(12, 3), ac.terms.step(250), *map(ac.terms.pulse, SPIKES)]


def spiky(seed, size=600):
    rows = np.arange(size)
    noise = oracles.simulate(size, [0.7], [0.3], seed=seed)
    return 50 + 3 * np.sin(2 * np.pi * rows / 12) + 12 * (rows >= 250) + 10 * np.isin(rows, SPIKES) + noise


@pytest.mark.parametrize("order", [(1, 0, 1), (2, 0, 0), (0, 1, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_the_quick_search_comes_close_to_the_full_one(order, seed):
    model = ac.ARIMA(spiky(seed), order, terms=TERMS)
    likelihood = Likelihood(model._design)
    best = find_maxima_quickly(likelihood, 3, [], {})[0]
    params = dict(zip(model._design.specification.names, likelihood.to_params(best.point), strict=True))
    assert best.loglik == pytest.approx(model.loglik(params), abs=1e-8)
    assert best.loglik == pytest.approx(model.fit().loglik, abs=0.05)


def test_drawing_the_regression_apart_gives_nearly_the_posterior():
    model = ac.ARIMA(spiky(0), (1, 0, 1), terms=TERMS)
    estimate = model._estimate
    assert has_many_regressors(estimate.likelihood)
    drawn = approximate_draws(estimate.likelihood, estimate.maxima, 4000, np.random.default_rng(1)).params
    exact = model.sample(seed=1).draws
    assert (np.abs(drawn.mean(axis=0) - exact.mean()) < 0.35 * exact.std()).all()
    np.testing.assert_allclose(drawn.std(axis=0), exact.std(), rtol=0.1)


def test_repeated_draws_get_the_forecasts_that_each_would_get_alone(huron):
    model = ac.ARIMA(huron, (1, 0, 1), boxcox=0)
    draws = np.repeat(model.sample(10, seed=1).draws.to_numpy()[:4], [3, 1, 2, 1], axis=0)
    draws[:, -1] *= np.arange(1, 8)
    predictor, _ = forecaster(model._design, 5, None)
    shared, (alone, _) = _forecast_moments(predictor, draws), predictor.forecast(draws)
    np.testing.assert_allclose([shared.mean, shared.sd], [alone.mean, alone.sd], rtol=1e-12)


def test_pruning_saves_fits_and_keeps_the_choice(monkeypatch):
    def choose():
        names = []
        options = AnalysisOptions(12, None, None, None, True, True, 0)
        choice = choose_model(Fitter(Problem(as_observations(spiky(1)), options), names.append))
        return choice.candidate, len(names)

    pruned, n_pruned = choose()
    monkeypatch.setattr(leaders_module, "MARGINS", leaders_module.MarginSettings(np.inf, np.inf, np.inf))
    unpruned, n_unpruned = choose()
    assert [term.row for term in pruned.structure.outliers] == sorted([*SPIKES, 250])
    assert (pruned.structure, pruned.orders) == (unpruned.structure, unpruned.orders)
    assert n_pruned < n_unpruned
