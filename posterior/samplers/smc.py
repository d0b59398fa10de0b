"""PyMC's sequential Monte Carlo, which tempers from the prior and so weighs separate modes."""

import logging
import warnings

import numpy as np

from armacheck.posterior.priors import POINT, Priors, is_proper
from armacheck.support.basics import ModelError
from armacheck.support.native import announcing_compilation, double_precision

from .chains import Run
from .health import examine


def sample_smc(priors: Priors, draws: int, chains: int, generator: np.random.Generator) -> Run:
    """Each chain is an independent run with `draws` particles, so R-hat compares the runs."""
    import pymc as pm

    from armacheck.posterior.model import build_model

    for name, distribution in priors.given.items():
        if name in (*priors.specification.beta_names, "sigma2", "lambda") and not is_proper(distribution):
            raise ModelError(f"SMC starts from the prior, but the one for {name} is improper. Use sampler='nuts'.")
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"), announcing_compilation(), double_precision():
            warnings.simplefilter("ignore")
            tree = pm.sample_smc(
                draws, model=build_model(priors), chains=chains, cores=1, random_seed=generator,
                progressbar=False, compute_convergence_checks=False, correlation_threshold=0.003,
            )  # fmt: skip
    finally:
        logger.setLevel(level)
    # Resampling leaves related particles side by side, which ESS would misread as a slow chain.
    points = generator.permuted(np.tile(np.arange(draws), (chains, 1)), axis=1)
    shuffled = np.take_along_axis(tree["posterior"][POINT].to_numpy(), points[..., None], axis=1)[
        ..., priors.likelihood.free
    ]
    return Run(shuffled, {}, examine(shuffled, 0.0, 0.0), moves="smc")
