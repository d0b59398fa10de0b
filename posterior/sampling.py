"""From a design and priors to draws."""

from collections.abc import Sequence
from dataclasses import asdict
from numbers import Real

import numpy as np
import xarray as xr

from armacheck.mle.objectives import Likelihood
from armacheck.mle.search import Estimate, LocalMaximum
from armacheck.support.basics import PROGRESS_DELAY, ModelError, check_choice, check_count, check_seed, showing_progress
from armacheck.support.native import reusing_workspace

from . import predictive, tree
from .priors import Priors, free_variables
from .result import Draws, Posterior
from .samplers import Density, Run, SamplerOverrides, resample, sample_chains, sample_smc

# Past this many numbers (800 MB), only each draw's total log-likelihood is kept.
MOST_POINTWISE = 10**8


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
    """The likelihood's maxima, in `estimate`, tell the chains where to start."""
    draws, chains = check_count(draws, "draws", least=8, most=10**6), check_count(chains, "chains", most=64)
    seed, tune = check_seed(seed), None if tune is None else check_count(tune, "tune", least=10, most=10**6)
    if target_accept is not None and not (isinstance(target_accept, Real) and 0 < target_accept < 1):
        raise ModelError(f"target_accept must be between 0 and 1, such as 0.9, not {target_accept!r}.")
    if sampler == "smc" and (tune or target_accept):
        raise ModelError("tune and target_accept are for sampler='nuts'; sequential Monte Carlo has neither.")
    generator = np.random.default_rng(seed)
    with showing_progress("Sampling", delay=PROGRESS_DELAY) as report, reusing_workspace():
        if check_choice(sampler, "sampler", ("nuts", "smc")) == "smc":
            run = sample_smc(priors, draws, chains, generator)
        else:
            run = sample_chains(
                Density(priors), estimate, draws, chains, generator, report, SamplerOverrides(tune, target_accept)
            )
        return as_posterior(run, priors, sampler, seed)


def quick_draws(
    likelihood: Likelihood,
    maxima: Sequence[LocalMaximum],
    count: int,
    generator: np.random.Generator,
    logliks: bool = False,
) -> Draws:
    """One rough chain under the default priors, for work that needs many posteriors and no single one exactly."""
    priors = Priors(likelihood, {})
    points = resample(Density(priors), maxima, count, generator)
    params = likelihood.to_params(points)[None, :, likelihood.design.specification.free]
    return Draws(priors, params, tree.likelihood_terms(likelihood, points, False)[0] if logliks else np.empty(0))


def as_posterior(run: Run, priors: Priors, sampler: str, seed: int) -> Posterior:
    likelihood, design, chains = priors.likelihood, priors.likelihood.design, len(run.points)
    points = run.points.reshape(-1, run.points.shape[2])
    params = likelihood.to_params(points)
    totals, terms = tree.likelihood_terms(likelihood, points, len(points) * design.nobs <= MOST_POINTWISE)
    if (log_priors := run.log_priors) is None:
        from .model import PriorDensity

        log_priors = PriorDensity(priors).values(points)
    # Without the model's free variables, PyMC's predictive functions would silently draw them from the prior.
    groups = {
        "posterior": tree.parameters(design, params, chains).merge(
            tree.by_draw(free_variables(priors, points), chains)
        ),
        "sample_stats": tree.by_draw(
            {name: each.ravel() for name, each in run.statistics.items()} | {"loglik": totals}, chains
        ),
        "log_prior": tree.by_draw({"all": log_priors - priors.log_volume}, chains),
        "observed_data": tree.observed(design),
    }
    if terms.size:
        groups["log_likelihood"] = tree.by_draw_and_time(design, terms, chains)
    groups["sample_stats"].attrs["sampling_time"] = run.seconds
    idata = xr.DataTree.from_dict(groups)
    idata.attrs.update(
        sampler=sampler,
        moves=run.moves,
        seed=seed,
        thinning=run.thinning,
        priors=priors.describe(),
        **asdict(run.health),
    )
    return Posterior(idata, priors)


def sample_prior(priors: Priors, draws: int, seed: int | None) -> xr.DataTree:
    from .model import draw_prior

    design, generator = priors.likelihood.design, np.random.default_rng(check_seed(seed))
    if not design.specification.free_names:
        raise ModelError("Every parameter is fixed, so there is no prior. Use fit().simulate().")
    params = draw_prior(priors, check_count(draws, "draws", most=10**6), generator)
    series = tree.by_draw_and_time(design, predictive.replicate(design, params, generator), 1)
    groups = {
        "prior": tree.parameters(design, params, 1),
        "prior_predictive": series,
        "observed_data": tree.observed(design),
    }
    return xr.DataTree.from_dict(groups)
