"""The steps from a model and its priors to a `Posterior`: check the arguments, run a sampler, and label the draws."""

from dataclasses import asdict
from numbers import Real

import numpy as np
import xarray as xr

from armacheck.mle.search import Estimate
from armacheck.support.basics import PROGRESS_DELAY, ModelError, check_choice, check_count, check_seed, showing_progress
from armacheck.support.native import reusing_workspace

from . import predictive, tree
from .external import is_external
from .priors import Priors
from .pymc_nuts import PYMC_SAMPLERS
from .result import Posterior, draws_of, groups_of
from .samplers import (
    Density,
    Run,
    SamplerOverrides,
    SamplingRequest,
    sample_chains,
    sample_smc,
)

# The size of a run that the user did not ask for, which is the default of `ARIMA.sample`.
DEFAULT_DRAWS = 1000
DEFAULT_CHAINS = 4
# The limits on the user's arguments.
MIN_DRAWS = 8
MAX_DRAWS = 10**6
MAX_CHAINS = 64
MIN_TUNE = 10
MAX_TUNE = 10**6
# If the pointwise log-likelihood would hold more numbers than this (800 MB), only each draw's total is kept.
MAX_POINTWISE_ENTRIES = 10**8


def sample(
    estimate: Estimate,
    priors: Priors,
    draws: int,
    chains: int,
    seed: int | None,
    sampler: str,
    tune: int | None = None,
    target_accept: float | None = None,
) -> Posterior:
    """Sample the posterior. This does the work of `ARIMA.sample`.

    Args:
        estimate: The maximum-likelihood fit, whose local maxima tell the chains where to start.
        priors: The priors, which also hold the model and its data.
        draws: The number of draws to keep from each chain.
        chains: The number of chains.
        seed: The seed of all random numbers, or None for a fresh one.
        sampler: "smc" for sequential Monte Carlo, or "nuts" for Markov chains. The latter are NUTS or independence
            Metropolis, as `samplers/strategy.py` decides.
        tune: The number of warm-up iterations, or None for the default.
        target_accept: The acceptance probability at which the step size aims, or None for the default.

    Raises:
        ModelError: If an argument is out of range, or every parameter is fixed.
        DataError: If the model fits so exactly that its posterior is too narrow to sample.
    """
    n_draws, n_chains, seed, overrides = check_arguments(draws, chains, seed, sampler, tune, target_accept)

    generator = np.random.default_rng(seed)
    with showing_progress("Sampling", delay=PROGRESS_DELAY) as report_progress, reusing_workspace():
        if sampler == "smc":
            run = sample_smc(priors, n_draws, n_chains, generator)
        else:
            request = SamplingRequest(n_draws, n_chains, overrides, generator, report_progress)
            run = sample_chains(Density(priors), estimate.maxima, request)
        return as_posterior(run, priors, sampler, seed)


def sample_again(posterior: Posterior, estimate: Estimate, priors: Priors, seed: int) -> Posterior:
    """Run the default sampler in place of `posterior`, on other data or under other priors.

    The run has the same size, unless that was chosen for another sampler, whose needs may be quite different.
    """
    n_chains, n_draws, _ = draws_of(posterior).chains.shape
    if is_external(groups_of(posterior).attrs):
        n_chains = DEFAULT_CHAINS
        n_draws = DEFAULT_DRAWS
    return sample(estimate, priors, n_draws, n_chains, seed, "nuts")


def check_arguments(
    draws: int, chains: int, seed: int | None, sampler: str, tune: int | None, target_accept: float | None
) -> tuple[int, int, int, SamplerOverrides]:
    """Check the arguments of `ARIMA.sample`. Return the numbers of draws and of chains, the seed and the settings."""
    n_draws = check_count(draws, "draws", least=MIN_DRAWS, most=MAX_DRAWS)
    n_chains = check_count(chains, "chains", most=MAX_CHAINS)
    seed = check_seed(seed)
    overrides = _check_overrides(sampler, tune, target_accept)
    check_choice(sampler, "sampler", ("nuts", "smc", *PYMC_SAMPLERS))
    return n_draws, n_chains, seed, overrides


def _check_overrides(sampler: str, tune: int | None, target_accept: float | None) -> SamplerOverrides:
    """Return the user's sampler settings, or raise `ModelError` if they are invalid or do not apply."""
    if tune is not None:
        tune = check_count(tune, "tune", least=MIN_TUNE, most=MAX_TUNE)
    if target_accept is not None and not (isinstance(target_accept, Real) and 0 < target_accept < 1):
        raise ModelError(f"target_accept must be between 0 and 1, such as 0.9, not {target_accept!r}.")
    if sampler == "smc" and (tune or target_accept):
        raise ModelError("tune and target_accept are for sampler='nuts'; sequential Monte Carlo has neither.")
    return SamplerOverrides(tune, target_accept)


def as_posterior(run: Run, priors: Priors, sampler: str, seed: int) -> Posterior:
    """Convert a sampler's draws to the data's units, and arrange them in ArviZ's groups."""
    likelihood = priors.likelihood
    design = likelihood.design
    n_chains = len(run.points)
    points = run.points.reshape(-1, run.points.shape[2])

    parameters = tree.parameters(design, likelihood.to_params(points), n_chains)

    keep_pointwise = len(points) * design.nobs <= MAX_POINTWISE_ENTRIES
    logliks, pointwise_logliks = tree.total_and_pointwise_loglik(likelihood, points, keep_pointwise)

    statistics = {name: values.ravel() for name, values in run.statistics.items()}
    sample_stats = tree.by_draw(statistics | {"loglik": logliks}, n_chains)
    sample_stats.attrs["sampling_time"] = run.seconds

    groups = {
        "posterior": tree.with_partial_autocorrelations(parameters, priors),
        "sample_stats": sample_stats,
        "log_prior": tree.log_priors(priors, points, n_chains),
        "observed_data": tree.observed_data(design),
    }
    if keep_pointwise:
        groups["log_likelihood"] = tree.by_draw_and_time(design, pointwise_logliks, n_chains)

    attrs = {
        "sampler": sampler,
        "moves": run.moves,
        "seed": seed,
        "thinning": run.thinning,
        "priors": priors.describe(),
        **asdict(run.diagnostics),
    }
    return Posterior(tree.Groups(groups, attrs), priors)


def sample_prior(priors: Priors, draws: int, seed: int | None) -> xr.DataTree:
    """Draw parameters from the prior, and a series for each. This does the work of `ARIMA.sample_prior`.

    Returns:
        ArviZ's groups prior, prior_predictive and observed_data, with the draws as a single chain.
    """
    from .model import draw_prior

    design = priors.likelihood.design
    generator = np.random.default_rng(check_seed(seed))
    if not design.specification.free_names:
        raise ModelError("Every parameter is fixed, so there is no prior. Use fit().simulate().")

    params = draw_prior(priors, check_count(draws, "draws", most=MAX_DRAWS), generator)
    series = predictive.replicate(design, params, generator)
    groups = {
        "prior": tree.parameters(design, params, n_chains=1),
        "prior_predictive": tree.by_draw_and_time(design, series, n_chains=1),
        "observed_data": tree.observed_data(design),
    }
    return xr.DataTree.from_dict(groups)
