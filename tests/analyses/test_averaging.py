"""The parts of the average over models, each against a dense formula or quadrature."""

import numpy as np
import pandas as pd
import pytest
from oracles import covariance_matrix, simulate
from scipy import linalg, special, stats

from armacheck.analyses.effects.average import StudentMixture
from armacheck.analyses.effects.family import Family
from armacheck.analyses.effects.priors import MAX_PARTIAL, PartialPrior, TermPrior
from armacheck.analyses.effects.regression import Models, Regression
from armacheck.analyses.effects.tempering import sample_unit_cube
from armacheck.models.data import as_observations, build_design
from armacheck.models.process import specify
from armacheck.models.terms import Term

pytestmark = pytest.mark.quick

N = 40
TIME = np.arange(N)
STEP = 1.0 * (TIME >= 22)
OPTIONAL = (Term("trend"), Term("pulse", 9, row=9))
OPTIONAL_COLUMNS = np.column_stack([TIME + 1.0, TIME == 9])


def regression(y, order, seasonal_order=(0, 0, 0, 0), optional=OPTIONAL, boxcox=None):
    observations = as_observations(y, pd.DataFrame({"step": STEP}))
    specification = specify(order, seasonal_order, order[1] == 0, observations.regressors, boxcox=boxcox)
    return Regression(build_design(specification, observations), optional)


def models(coefficients, scales):
    return Models(np.array(coefficients), np.array(scales), np.empty((len(scales), 0)))


def error_covariance(ar, ma, d):
    stationary = covariance_matrix(np.r_[1, np.negative(ar)], np.r_[1, ma], 1.0, N)
    sums = np.linalg.matrix_power(np.tri(N), d)
    return sums @ stationary @ sums.T


def dense(y, covariance, regressor=STEP):
    """The log marginal likelihood but for a constant, and the step's t posterior, from the observed values alone."""
    seen = ~np.isnan(y)
    x = np.column_stack([np.ones(N), regressor])[seen]
    covariance = covariance[np.ix_(seen, seen)]
    precision = np.linalg.inv(covariance)
    information = x.T @ precision @ x
    beta = np.linalg.solve(information, x.T @ precision @ y[seen])
    residuals = y[seen] - x @ beta
    sum_of_squares = residuals @ precision @ residuals
    df = seen.sum() - 2
    log_marginal = -(np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1] + df * np.log(sum_of_squares))
    return log_marginal / 2, beta[1], np.sqrt(sum_of_squares / df * np.linalg.inv(information)[1, 1]), df


@pytest.mark.parametrize("gaps", [[], [3, 4, 30]])
@pytest.mark.parametrize("d", [0, 1])
@pytest.mark.parametrize("scales", [(0.0, 0.0), (0.2, 0.0), (0.05, 4.0)])
def test_the_marginal_likelihood_and_the_posterior_match_dense_formulas(gaps, d, scales):
    y = 50 + 7 * (simulate(N, [0.6], seed=1) + 2 * STEP)
    y[gaps] = np.nan
    model = regression(y, (1, d, 1), (1, 0, 0, 4))
    parameters = models([[0.5, -0.3, 0.4]], [scales])

    ar = -np.convolve([1, -0.5], [1, 0, 0, 0, -0.4])[1:]
    optional = OPTIONAL_COLUMNS * scales
    log_marginal, centre, scale, df = dense(y, error_covariance(ar, [-0.3], d) + optional @ optional.T)

    posterior = model.posteriors(parameters)
    assert model.log_marginal_likelihoods(parameters)[0] == pytest.approx(log_marginal, abs=1e-7)
    assert posterior.centres[0, 0] == pytest.approx(centre)
    assert np.linalg.norm(posterior.roots[0, 0]) == pytest.approx(scale)
    assert posterior.degrees_of_freedom == df


@pytest.mark.parametrize("d", [0, 1])
def test_each_model_has_its_own_rate(d):
    y = simulate(N, [0.6], seed=1) + 4 * STEP * 0.8 ** (TIME - 22)
    y[25] = np.nan
    observations = as_observations(y, terms=[Term("decay", 22, rate="mle")])
    specification = specify((1, d, 0), (0, 0, 0, 0), d == 0, observations.regressors, rates=observations.rate_names)
    model = Regression(build_design(specification, observations), OPTIONAL)
    parameters = Models(np.full((2, 1), 0.5), np.full((2, 2), 0.1), np.array([[-0.4], [0.9]]))

    covariance = error_covariance([0.5], [], d) + 0.01 * OPTIONAL_COLUMNS @ OPTIONAL_COLUMNS.T
    expected = np.array([dense(y, covariance, STEP * rate ** (TIME - 22)) for rate in (-0.4, 0.9)])
    assert model.log_marginal_likelihoods(parameters) == pytest.approx(expected[:, 0], abs=1e-7)
    assert model.posteriors(parameters).centres[:, 0] == pytest.approx(expected[:, 1])


def test_under_a_transform_the_posterior_is_that_of_the_transformed_series():
    y = 900 * np.exp(0.1 * simulate(N, [0.6], seed=2))
    parameters = models([[0.5]], [[0.1, 2.0]])
    transformed = regression(y, (1, 0, 0), boxcox=0.5).posteriors(parameters)
    by_hand = regression(special.boxcox(y, 0.5), (1, 0, 0)).posteriors(parameters)
    assert transformed.centres == pytest.approx(by_hand.centres)
    assert linalg.norm(transformed.roots) == pytest.approx(linalg.norm(by_hand.roots))


def test_an_optional_term_that_the_users_regressors_span_changes_nothing():
    y = simulate(N, [0.6], seed=3)
    model = regression(y, (1, 0, 0), optional=(Term("step", 22, row=22),))
    absent, present = model.posteriors(models([[0.5], [0.5]], [[0.0], [3.0]])).roots
    assert linalg.norm(present) == pytest.approx(linalg.norm(absent))


def test_the_average_matches_quadrature_over_an_ar1_a_unit_root_and_an_outlier():
    y = simulate(N, [0.8], seed=4) + STEP + 3.0 * (TIME == 9)
    prior = PartialPrior(negative=0.1, positive=0.5, unit_root=0.2)
    outlier = TermPrior(probability=0.1, min_scale=3.0, max_scale=3.0, starting_probability=0.6)
    family = Family(
        regression(y, (1, 0, 0), optional=OPTIONAL[1:]),
        regression(y, (1, 1, 0), optional=OPTIONAL[1:]),
        (prior,),
        (outlier,),
    )

    nodes, node_weights = special.roots_sh_legendre(40)
    grid = [(error_covariance([0.0], [], 0), 0.2), (error_covariance([0.0], [], 1), 0.2)]
    for sign, probability in ((-1, 0.1), (1, 0.5)):
        for node, weight in zip(nodes, node_weights, strict=True):
            grid.append((error_covariance([sign * MAX_PARTIAL * node], [], 0), probability * weight))
    with_outlier = 9.0 * np.diag(TIME == 9)
    grid = [(each, 0.9 * p) for each, p in grid] + [(each + with_outlier, 0.1 * p) for each, p in grid]
    log_marginals, centres, scales, df = np.array([dense(y, covariance) for covariance, _ in grid]).T
    weights = special.softmax(log_marginals + np.log([p for _, p in grid]))

    values = np.array([-0.5, 0.5, 1.5, 2.5])
    reduced_df = df**2 / (df + 1)
    expected = stats.t.cdf(values[:, None], reduced_df, centres, scales * np.sqrt(df / reduced_df)) @ weights
    marginals = [family.average(seed).marginal("step") for seed in range(12)]
    runs = np.array([[marginal.probability_below(value) for value in values] for marginal in marginals])
    assert np.all(np.abs(runs.mean(axis=0) - expected) < 4.5 * stats.sem(runs))
    assert runs.std(axis=0).max() < 0.02


def test_a_unit_root_is_the_limit_of_the_stationary_models():
    y = np.cumsum(simulate(N, [0.3], seed=5))
    nearly_one = PartialPrior(negative=0.0, positive=1.0, persistence=1e4)
    exactly_one = PartialPrior(negative=0.0, positive=0.0, unit_root=1.0)
    second = PartialPrior(negative=0.5, positive=0.5)
    level, differenced = regression(y, (3, 0, 0), optional=()), regression(y, (3, 1, 0), optional=())
    responses = [
        Family(level, differenced, (first, second, second), ()).average(1).impulse_response(2, 0.5)["estimate"]
        for first in (nearly_one, exactly_one)
    ]
    assert responses[0].to_numpy() == pytest.approx(responses[1].to_numpy(), abs=0.1)


def test_tempering_finds_the_weights_of_two_narrow_modes():
    def log_density(points):
        first = np.log(0.3) + stats.norm.logpdf(points, 0.25, 0.03).sum(axis=1)
        return np.logaddexp(first, np.log(0.7) + stats.norm.logpdf(points, 0.7, 0.02).sum(axis=1))

    runs = [sample_unit_cube(log_density, 2, 128, np.random.default_rng(seed)) for seed in range(12)]
    shares = np.array([(points[:, 0] > 0.5).mean() for points in runs])
    assert abs(shares.mean() - 0.7) < 4.5 * stats.sem(shares) < 0.12


@pytest.mark.parametrize("centres", [[-3.0, 10.0], [0.0, 0.0], [-1e4, 1e4]])
@pytest.mark.parametrize("df", [0.2, 4, 5000])
def test_a_mixtures_quantiles_invert_its_distribution(centres, df):
    mixture = StudentMixture(np.array(centres), np.array([0.1, 5.0]), df)
    for probability in (0.025, 0.5, 0.975):
        value = mixture.quantile(probability)
        assert stats.t.cdf(value, df, centres, [0.1, 5]).mean() == pytest.approx(probability, abs=1e-6)
