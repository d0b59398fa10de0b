"""NUTS, by nutpie."""

from collections import deque
from typing import Any

import numpy as np
import nutpie
import pyarrow

from armacheck.support.basics import Matrix, Vector

from .chains import Chains, SamplerSettings, cores
from .density import Density
from .nutpie_model import NAME, for_nutpie

STATISTICS = {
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
    centre: Vector,
    root: Matrix,
    starts: Matrix,
    draws: int,
    care: SamplerSettings,
    generator: np.random.Generator,
) -> Chains:
    """A chain from each start. root @ root.T is a guess at the covariance, and acts as a dense mass matrix."""
    running, traces, workers = deque[Any](), [], cores()
    try:
        # One sampler a chain, as nutpie has no other reproducible way to give each its own start.
        for number, start in enumerate(starts, start=1):
            running.append(
                nutpie.sample(
                    for_nutpie(density, centre, root, start),
                    draws=draws * care.thinning,
                    tune=care.tune,
                    chains=1,
                    cores=1,
                    target_accept=care.target_accept,
                    seed=int(generator.integers(2**32)),
                    save_warmup=False,
                    progress_bar=False,
                    blocking=False,
                    return_raw_trace=True,
                )
            )
            while len(running) >= workers or (running and number == len(starts)):
                traces.append(running[0].wait().get_arrow_trace())
                running.popleft()
    finally:
        for sampler in running:
            sampler.cancel()

    def gather(name: str) -> np.ndarray:
        columns = (pyarrow.record_batch(stats[0])[name][-draws * care.thinning :] for _, stats in traces)
        return np.array([column.to_numpy(zero_copy_only=False) for column in columns])

    columns = (pyarrow.record_batch(values[0])[NAME][-draws * care.thinning :] for values, _ in traces)
    standardised = np.array(
        [column.flatten().to_numpy().reshape(-1, density.size)[:: care.thinning] for column in columns]
    )
    diverged = gather("diverging")
    if density.layout.boxed.any():
        # A step out of the region is a correct rejection, and has no energy error to show.
        diverged = diverged & np.isfinite(gather("divergence_energy_error"))
    statistics = {name: gather(theirs)[:, :: care.thinning] for theirs, name in STATISTICS.items()}
    evaluations = int(statistics["n_steps"].sum()) * care.thinning
    return Chains(
        centre + standardised @ root.T, statistics, float(diverged.mean()), evaluations, care.thinning, "nuts"
    )
