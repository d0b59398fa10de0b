"""The marginal likelihood Z = ∫ likelihood × prior, by bridge sampling.

Let p be likelihood × prior, and let g be a Student t distribution that is fitted to the posterior. With the ratio
l = p / g, and with s₁ and s₂ the fractions of all draws that come from the posterior and from g, the optimal bridge
estimate is the fixed point of

    Z = mean over draws from g of l / (s₁ l + s₂ Z)  ÷  mean over posterior draws of 1 / (s₁ l + s₂ Z).

The integral is over points of the `Likelihood`, with the variance replaced by its log so that g fits better.

References:
    Meng and Wong (1996), "Simulating ratios of normalizing constants via a simple identity: a theoretical
    exploration", Statistica Sinica 6.

    Frühwirth-Schnatter (2004), "Estimating marginal likelihoods for mixture and Markov switching models using bridge
    sampling techniques", Econometrics Journal 7, for the Monte Carlo error.
"""

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from armacheck.support.basics import Array3D, Mask, Matrix, ModelError, Vector

from .model import PriorDensity, draw_block
from .priors import Priors, flat
from .samplers import ess

# The degrees of freedom of g, which are few so that its tails are heavy.
_DEGREES_OF_FREEDOM = 8
# There are this many draws from g for each posterior draw, which gives the fractions s₁ and s₂.
_PROPOSALS_PER_DRAW = 4
_POSTERIOR_FRACTION = 1 / (1 + _PROPOSALS_PER_DRAW)
_PROPOSAL_FRACTION = _PROPOSALS_PER_DRAW / (1 + _PROPOSALS_PER_DRAW)
# The number of fixed-point iterations. They are cheap, so there is no test of convergence.
_N_ITERATIONS = 200
# A log-variance from the far tail of g is capped at this, so that it does not overflow.
_MAX_LOG_VARIANCE = 200


def log_marginal_likelihood(priors: Priors, params: Array3D, generator: np.random.Generator) -> tuple[float, float]:
    """Estimate the log of the marginal likelihood.

    Args:
        priors: The priors, which also hold the model and its data.
        params: (chains, draws, all parameters). Draws from the posterior, in the data's units.
        generator: The source of random numbers.

    Returns:
        The estimate, and its Monte Carlo standard error.

    Raises:
        ModelError: If a prior is improper.
    """
    improper_name = priors.first_improper_name()
    if improper_name is not None:
        raise ModelError(f"The prior for {improper_name} is improper, so the marginal likelihood is not defined.")

    n_chains, n_draws, n_params = params.shape
    is_variance = np.array(priors.specification.free_names) == "sigma2"
    n_free = is_variance.size
    draws = priors.likelihood.to_point(params.reshape(-1, n_params)).reshape(n_chains, n_draws, -1)
    draws[..., is_variance] = np.log(draws[..., is_variance])

    # Using the same draws to fit g and to estimate Z would bias the result, so each gets half of every chain.
    first_halves, second_halves = np.array_split(draws, 2, axis=1)
    fitting_draws = first_halves.reshape(-1, n_free)
    posterior_draws = second_halves.reshape(-1, n_free)

    covariance = np.atleast_2d(np.cov(fitting_draws.T))
    proposal = stats.multivariate_t(fitting_draws.mean(axis=0), covariance, df=_DEGREES_OF_FREEDOM, seed=generator)
    proposal_draws = proposal.rvs(_PROPOSALS_PER_DRAW * len(posterior_draws)).reshape(-1, n_free)

    prior = PriorDensity(priors)
    posterior_log_ratios = _log_joint(prior, posterior_draws, is_variance) - proposal.logpdf(posterior_draws)
    proposal_log_ratios = _log_joint(prior, proposal_draws, is_variance) - proposal.logpdf(proposal_draws)
    log_evidence, variance = _bridge_estimate(posterior_log_ratios, proposal_log_ratios, n_chains)

    # `PriorDensity` leaves out the normalising constant of each block of ARMA coefficients.
    for block in priors.specification.blocks:
        block_prior = draw_block(priors, block, 1, generator)
        log_evidence -= block_prior.log_normaliser
        variance += block_prior.log_normaliser_se**2
    return float(log_evidence), float(np.sqrt(variance))


def _bridge_estimate(posterior_log_ratios: Vector, proposal_log_ratios: Vector, n_chains: int) -> tuple[float, float]:
    """Return log Z and its Monte Carlo variance, from log(p / g) at the posterior's draws and at those from g."""
    log_s1 = np.log(_POSTERIOR_FRACTION)
    log_s2 = np.log(_PROPOSAL_FRACTION)

    # Each ratio is divided by the current Z, so the two means give the factor by which Z must change.
    log_z = float(np.median(posterior_log_ratios))
    for _ in range(_N_ITERATIONS):
        log_numerators = proposal_log_ratios - log_z - np.logaddexp(log_s1 + proposal_log_ratios - log_z, log_s2)
        log_denominators = -np.logaddexp(log_s1 + posterior_log_ratios - log_z, log_s2)
        log_mean_numerator = logsumexp(log_numerators) - np.log(log_numerators.size)
        log_z += float(log_mean_numerator - logsumexp(log_denominators) + np.log(log_denominators.size))

    # The variance of log Z is the sum of the two means' squared relative errors. The posterior's draws are
    # autocorrelated, so their effective sample size takes the place of their number.
    numerators = np.exp(log_numerators)
    denominators = np.exp(log_denominators)
    n_effective = ess(denominators.reshape(n_chains, -1, 1), "mean")[0]
    variance = stats.variation(numerators) ** 2 / numerators.size + stats.variation(denominators) ** 2 / n_effective
    return log_z, variance


def _log_joint(prior: PriorDensity, draws: Matrix, is_variance: Mask) -> Vector:
    """Return log(likelihood × prior) at rows of points whose variance, in the column `is_variance`, is in logs."""
    likelihood = prior.priors.likelihood
    specification = prior.priors.specification

    points = np.where(is_variance, np.exp(np.minimum(draws, _MAX_LOG_VARIANCE)), draws)
    with np.errstate(all="ignore"):
        params = likelihood.to_params(points)
        logliks = [loglik for loglik, _gradient in map(likelihood.value_and_gradient, points)]
        log_joint = prior.values(points) + logliks
    log_joint += draws[:, is_variance].sum(axis=1)  # This is the log-Jacobian of the change to the log-variance.

    # The prior is zero outside the stationary and invertible region. A wholly fixed block may lie anywhere.
    coefficients = params[:, specification.coefficient_slice]
    is_free = specification.free[specification.coefficient_slice]
    for block, block_slice in specification.blocks.items():
        if is_free[block_slice].any():
            log_joint[~flat.contains(block, coefficients[:, block_slice])] = -np.inf
    return np.where(np.isnan(log_joint), -np.inf, log_joint)
