"""Approximate draws under the default priors, for work that needs many posteriors and none of them exactly."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from armacheck.mle.objectives import Likelihood, has_many_regressors, relative_beta_covariance
from armacheck.mle.search import LocalMaximum
from armacheck.support.basics import Matrix

from . import tree
from .priors import Priors
from .result import Draws
from .samplers import Density, importance_resample


def approximate_draws(
    likelihood: Likelihood,
    maxima: Sequence[LocalMaximum],
    n_draws: int,
    generator: np.random.Generator,
    logliks: bool = False,
) -> Draws:
    """Return approximate draws as a single chain, by sampling importance resampling.

    Args:
        likelihood: The model and its data.
        maxima: The likelihood's local maxima, the best first.
        n_draws: The number of draws.
        generator: The source of random numbers.
        logliks: Whether to compute each draw's log-likelihood. If not, `Draws.logliks` is empty.
    """
    priors = Priors(likelihood, {})
    if has_many_regressors(likelihood) and priors.has_free_variance:
        points = _draw_beta_apart(likelihood, maxima, n_draws, generator)
    else:
        points = importance_resample(Density(priors), maxima, n_draws, generator)
    one_chain = likelihood.to_params(points)[None, :, likelihood.design.specification.free]

    totals = np.empty(0)
    if logliks:
        totals, _ = tree.total_and_pointwise_loglik(likelihood, points, keep_pointwise=False)
    return Draws(priors, one_chain, totals)


def _draw_beta_apart(
    likelihood: Likelihood, maxima: Sequence[LocalMaximum], n_draws: int, generator: np.random.Generator
) -> Matrix:
    """Return draws as points of the likelihood, taking β to be independent of the ARMA coefficients.

    That holds in large samples. The other parameters are drawn with β fixed at its estimate, so that the regressors
    are not filtered for each draw. β is then drawn from the normal distribution of generalised least squares.
    """
    design = likelihood.design
    n_beta = likelihood.n_beta
    estimate = maxima[0].point

    estimates = dict(zip(design.specification.names, likelihood.to_params(estimate).tolist(), strict=True))
    beta_names = design.specification.free_names[:n_beta]
    given_beta = Likelihood(design.with_fixed({name: estimates[name] for name in beta_names}))
    starts = [replace(maximum, point=given_beta.to_point(likelihood.to_params(maximum.point))) for maximum in maxima]
    other_points = importance_resample(Density(Priors(given_beta, {})), starts, n_draws, generator)
    points = likelihood.to_point(given_beta.to_params(other_points))

    # Estimating β uses up degrees of freedom, which fixing it has hidden from σ².
    variance_column = design.specification.free_names.index("sigma2")
    points[:, variance_column] *= design.nobs / (design.nobs - n_beta)

    covariance = relative_beta_covariance(likelihood, estimate)
    errors = generator.multivariate_normal(np.zeros(n_beta), covariance, n_draws, check_valid="ignore", method="eigh")
    points[:, :n_beta] = estimate[:n_beta] + np.sqrt(points[:, variance_column, None]) * errors
    return points
