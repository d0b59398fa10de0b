"""The No-U-Turn Sampler (NUTS), run by nutpie.

Reference: Hoffman and Gelman (2014), "The No-U-Turn Sampler: adaptively setting path lengths in Hamiltonian Monte
Carlo", Journal of Machine Learning Research 15.
"""

from collections import deque
from typing import Any

import numpy as np
import pyarrow

from armacheck.support.basics import Array3D, Matrix

from .chains import Chains, SamplerSettings, SamplingRequest, available_cores
from .density import Density
from .modes import NormalApproximation
from .nutpie_model import NAME, for_nutpie, nutpie

# ArviZ's name for each of nutpie's statistics that is kept.
_ARVIZ_NAMES = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def sample_nuts(
    density: Density,
    approximation: NormalApproximation,
    starts: Matrix,
    settings: SamplerSettings,
    request: SamplingRequest,
) -> Chains:
    """Run one chain of NUTS from each start.

    Args:
        density: The posterior's log-density.
        approximation: A guess at the posterior's mean and covariance. NUTS runs in the coordinates in which this is
            standard normal, so that correlations between the parameters do not force it to take short steps. (This has
            the effect of a "dense mass matrix", a full covariance matrix for the simulated momentum.)
        starts: (chains, free parameters). The position at which each chain starts.
        settings: The length of the warm-up, the target acceptance probability and the thinning.
        request: The number of draws, and the source of the chains' seeds.
    """
    thinning = settings.thinning
    n_iterations = request.n_draws * thinning
    traces = _run_nutpie(density, approximation, starts, settings, request)

    standardised = _read_draws(traces, n_iterations, thinning, density.size)
    positions = approximation.mean + standardised @ approximation.covariance_root.T

    statistics = {
        arviz_name: _read_statistic(traces, nutpie_name, n_iterations)[:, ::thinning]
        for nutpie_name, arviz_name in _ARVIZ_NAMES.items()
    }

    diverged = _read_statistic(traces, "diverging", n_iterations)
    if density.layout.is_boxed.any():
        # Boxed coefficients are sampled directly, between their own limits (see `priors/layout.py`), so they can step
        # out of the stationary region. nutpie calls that a divergence, but it is a correct rejection. The log-density
        # there is −inf, so the energy error (the change in the Hamiltonian along the path) is not a finite number. In a
        # true divergence it is large but finite.
        diverged = diverged & np.isfinite(_read_statistic(traces, "divergence_energy_error", n_iterations))

    return Chains(
        positions=positions,
        statistics=statistics,
        divergent_fraction=float(diverged.mean()),
        n_evaluations=int(statistics["n_steps"].sum()) * thinning,
        thinning=thinning,
        moves="nuts",
    )


def _run_nutpie(
    density: Density,
    approximation: NormalApproximation,
    starts: Matrix,
    settings: SamplerSettings,
    request: SamplingRequest,
) -> list[Any]:
    """Run the chains, as many at a time as there are cores, and return each one's Arrow tables (draws, statistics).

    Each chain gets a sampler of its own, since nutpie has no other reproducible way to give each its own start.

    The draws and the statistics are each a list with a table for each of the sampler's chains, so with just one. A
    table begins with the warm-up, in spite of `save_warmup=False`. Its readers therefore take only the last rows.
    """
    n_cores = available_cores()
    running = deque[Any]()
    traces = []

    def finish_oldest() -> None:
        traces.append(running[0].wait().get_arrow_trace())
        running.popleft()  # Only now, so that a sampler is still cancelled if the wait is interrupted.

    try:
        for start in starts:
            sampler = nutpie.sample(
                for_nutpie(density, approximation.mean, approximation.covariance_root, start),
                draws=request.n_draws * settings.thinning,
                tune=settings.tune,
                chains=1,
                cores=1,
                target_accept=settings.target_accept,
                seed=int(request.generator.integers(2**32)),
                save_warmup=False,
                progress_bar=False,
                blocking=False,
                return_raw_trace=True,
            )
            running.append(sampler)
            if len(running) >= n_cores:
                finish_oldest()
        while running:
            finish_oldest()
    finally:
        for sampler in running:
            sampler.cancel()
    return traces


def _read_draws(traces: list[Any], n_iterations: int, thinning: int, n_parameters: int) -> Array3D:
    """Return the thinned draws (chains, draws, n_parameters) from the last `n_iterations` of each trace."""
    chains = []
    for draw_tables, _ in traces:
        column = pyarrow.record_batch(draw_tables[0])[NAME][-n_iterations:]
        draws = column.flatten().to_numpy().reshape(-1, n_parameters)
        chains.append(draws[::thinning])
    return np.array(chains)


def _read_statistic(traces: list[Any], name: str, n_iterations: int) -> np.ndarray:
    """Return one of nutpie's statistics for the last `n_iterations` of each trace, as (chains, n_iterations)."""
    chains = []
    for _, statistic_tables in traces:
        column = pyarrow.record_batch(statistic_tables[0])[name][-n_iterations:]
        chains.append(column.to_numpy(zero_copy_only=False))
    return np.array(chains)
