"""Sequential Monte Carlo (SMC), by PyMC.

SMC moves a population of particles from the prior to the posterior, through the tempered densities
prior × likelihoodᵗ for t from 0 to 1. It is slow, but it weighs separate modes without being told where they are.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from armacheck.posterior.priors import POINT, Priors
from armacheck.support.basics import ModelError, ignoring_warnings, raise_unwrapped
from armacheck.support.native import announcing_compilation, double_precision

from .chains import Run
from .diagnostics import diagnose_chains

# At each temperature, PyMC moves the particles until their correlation with where they began falls by less than this
# in a step. It is below PyMC's default of 0.01, so the particles get more steps.
_CORRELATION_THRESHOLD = 0.003


def sample_smc(priors: Priors, n_draws: int, n_chains: int, generator: np.random.Generator) -> Run:
    """Sample by SMC. Each chain is an independent run with `n_draws` particles, so R-hat compares the runs."""
    import pymc as pm

    from armacheck.posterior.model import standardised_model

    improper_name = priors.first_improper_name()
    if improper_name is not None:
        raise ModelError(f"SMC starts from the prior, but the one for {improper_name} is improper. Use sampler='nuts'.")

    # `double_precision` comes first: it keeps other threads out while the other two change process-wide settings.
    with double_precision(), silencing_pymc(), announcing_compilation():
        try:
            idata = pm.sample_smc(
                n_draws,
                model=standardised_model(priors),
                chains=n_chains,
                cores=1,
                random_seed=generator,
                progressbar=False,
                compute_convergence_checks=False,
                correlation_threshold=_CORRELATION_THRESHOLD,
            )
        except SystemError as error:
            raise_unwrapped(error)
    particles = idata["posterior"][POINT].to_numpy()

    # Resampling leaves related particles side by side, which the ESS would misread as a slowly mixing chain.
    permutations = generator.permuted(np.tile(np.arange(n_draws), (n_chains, 1)), axis=1)
    shuffled = np.take_along_axis(particles, permutations[..., None], axis=1)

    points = shuffled[..., priors.likelihood.free]
    diagnostics = diagnose_chains(points, divergent_fraction=0.0, missed_probability=0.0)
    return Run(points, statistics={}, diagnostics=diagnostics, moves="smc")


@contextmanager
def silencing_pymc() -> Iterator[None]:
    """Hide PyMC's progress messages and all warnings within this context."""
    logger = logging.getLogger("pymc")
    previous_level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with ignoring_warnings(), np.errstate(all="ignore"):
            yield
    finally:
        logger.setLevel(previous_level)
