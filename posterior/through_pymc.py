"""The steps from a model to a `Posterior` when one of PyMC's NUTS samplers makes the draws.

The draws then go the same way as those that a user brings, and so are tested against our own sampler's.
"""

from typing import Any

import numpy as np

from armacheck.mle.search import Estimate
from armacheck.support.basics import PROGRESS_DELAY, showing_progress

from .from_tree import posterior_from_tree
from .priors import Priors, variable_name
from .pymc_nuts import sample_pymc_nuts
from .result import Posterior
from .samplers import SamplingRequest
from .sampling import check_arguments


def sample_through_pymc(
    estimate: Estimate,
    priors: Priors,
    draws: int,
    chains: int,
    seed: int | None,
    sampler: str,
    tune: int | None = None,
    target_accept: float | None = None,
) -> Posterior:
    """Sample the posterior by `pm.sample`. This does the work of `ARIMA.sample` for each of PYMC_SAMPLERS.

    The arguments and the errors are those of `sampling.sample`. A sampler that is not installed is a `ModelError`.
    """
    n_draws, n_chains, seed, overrides = check_arguments(draws, chains, seed, sampler, tune, target_accept)
    variables = [variable_name(name) for name in priors.specification.free_names]

    def build_model() -> Any:
        from .named import named_model

        return named_model(priors, estimate.params)

    with showing_progress("Sampling", delay=PROGRESS_DELAY) as report_progress:
        request = SamplingRequest(n_draws, n_chains, overrides, np.random.default_rng(seed), report_progress)
        idata = sample_pymc_nuts(build_model, variables, sampler, request)
        return posterior_from_tree(idata, priors, sampler, seed, estimate)
