"""The marginal likelihood, by bridge sampling (Meng and Wong 1996) between the posterior and a Student t."""

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from armacheck.support.basics import Array3D, Matrix, ModelError, Vector

from .model import PriorDensity, draw_block
from .priors import Priors, flat, is_proper
from .samplers import ess


def log_marginal_likelihood(priors: Priors, params: Array3D, generator: np.random.Generator) -> tuple[float, float]:
    """The estimate and its Monte Carlo error, from posterior draws (chains, draws, all parameters)."""
    likelihood, specification = priors.likelihood, priors.specification
    for name, distribution in priors.given.items():
        if name in (*specification.beta_names, "sigma2", "lambda") and not is_proper(distribution):
            raise ModelError(f"The prior for {name} is improper, so the marginal likelihood is not defined.")
    is_variance = np.array(specification.free_names) == "sigma2"
    points = likelihood.to_point(params.reshape(-1, params.shape[2])).reshape(*params.shape[:2], -1)
    points[..., is_variance] = np.log(points[..., is_variance])
    # One half shapes the proposal and the other is used, as the same draws for both would bias the result.
    shaping, kept = (half.reshape(-1, is_variance.size) for half in np.array_split(points, 2, axis=1))
    proposal = stats.multivariate_t(shaping.mean(axis=0), np.atleast_2d(np.cov(shaping.T)), df=8, seed=generator)
    proposed = proposal.rvs(4 * len(kept)).reshape(-1, is_variance.size)
    prior = PriorDensity(priors)
    on_kept, on_proposed = (
        _log_posterior(prior, rows, is_variance) - proposal.logpdf(rows) for rows in (kept, proposed)
    )

    estimate, share = float(np.median(on_kept)), np.log(0.2)
    for _ in range(200):
        upper = on_proposed - estimate - np.logaddexp(share + on_proposed - estimate, np.log(0.8))
        lower = -np.logaddexp(share + on_kept - estimate, np.log(0.8))
        estimate += float(logsumexp(upper) - np.log(upper.size) - logsumexp(lower) + np.log(lower.size))
    effective = ess(np.exp(lower).reshape(len(params), -1, 1), "mean")[0]
    variance = stats.variation(np.exp(upper)) ** 2 / upper.size + stats.variation(np.exp(lower)) ** 2 / effective
    for block in specification.blocks:
        _, log_mass, error = draw_block(priors, block, 1, generator)
        estimate, variance = estimate - log_mass, variance + error**2
    return float(estimate), float(np.sqrt(variance))


def _log_posterior(prior: PriorDensity, rows: Matrix, is_variance: np.ndarray) -> Vector:
    """Likelihood times prior, as a density of the likelihood's points with sigma2 in logs."""
    likelihood, specification = prior.priors.likelihood, prior.priors.specification
    points = np.where(is_variance, np.exp(np.minimum(rows, 200)), rows)
    with np.errstate(all="ignore"):
        params = likelihood.to_params(points)
        total = prior.values(points) + [likelihood.value_and_gradient(point)[0] for point in points]
    total += rows[:, is_variance].sum(axis=1)
    for block, place in specification.blocks.items():
        if specification.free[specification.coefficient_slice][place].any():
            total[~flat.contains(block, params[:, specification.coefficient_slice][:, place])] = -np.inf
    return np.where(np.isnan(total), -np.inf, total)
