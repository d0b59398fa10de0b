"""NUTS by nutpie, run again with more care for as long as its diagnostics fail."""

import logging
from dataclasses import dataclass

import numpy as np
import nutpie

from ...models.basics import Matrix, Stack
from ..model import POINT
from .bridge import POSITION, for_nutpie
from .density import Density
from .health import Health, examine
from .modes import Mode, missed_share, starting_points

logger = logging.getLogger("armacheck")

# (tuning steps, target acceptance, steps for each draw that is kept)
ATTEMPTS = ((600, 0.9, 1), (1500, 0.97, 4), (3000, 0.99, 16))
# In multiplications. An attempt that is expected to need more is not begun.
BUDGET = 1e11
# Chains this far apart sit in separate modes, and no length of run will join them.
HOPELESS_R_HAT = 1.5
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True, eq=False)
class Run:
    """Draws as points of the `Likelihood`, (chains, draws, free parameters), with statistics (chains, draws)."""

    points: Stack
    statistics: dict[str, np.ndarray]
    health: Health
    thinning: int = 1


def sample_nuts(density: Density, modes: list[Mode], draws: int, chains: int, generator: np.random.Generator) -> Run:
    design = density.priors.likelihood.design
    for attempt in ATTEMPTS:
        run = _attempt(density, modes, starting_points(density, modes, chains, generator), draws, attempt, generator)
        work = run.statistics["n_steps"].sum() * run.thinning * (design.cost + 30 * design.nobs)
        too_few = draws * chains < 2 * run.health.wanted_ess
        stuck = run.health.r_hat > HOPELESS_R_HAT and attempt != ATTEMPTS[0]
        if not run.health.problems or too_few or stuck or 6 * work > BUDGET or attempt == ATTEMPTS[-1]:
            break
        logger.info("Sampling again, longer and with smaller steps: %s.", run.health.problems[0])
    return run


def _attempt(
    density: Density,
    modes: list[Mode],
    starts: Matrix,
    draws: int,
    attempt: tuple[int, float, int],
    generator: np.random.Generator,
) -> Run:
    tune, target, thinning = attempt
    # One sampler a chain, as nutpie has no other reproducible way to give each its own start.
    running = [
        nutpie.sample(
            for_nutpie(density, start), draws=draws * thinning, tune=tune, chains=1, cores=1, target_accept=target,
            seed=int(generator.integers(2**32)), save_warmup=False, progress_bar=False, blocking=False,
        )
        for start in starts
    ]  # fmt: skip
    traces = []
    try:
        for sampler in running:
            traces.append(sampler.wait())
    finally:
        for sampler in running[len(traces) :]:
            sampler.cancel()

    def gather(group: str, name: str) -> np.ndarray:
        return np.concatenate([trace[group][name].to_numpy() for trace in traces])

    points = gather("posterior", POINT)[:, ::thinning, density.priors.likelihood.free]
    diverged = gather("sample_stats", "diverging")
    if density.layout.boxed.any():
        # A step out of the region is a correct rejection, and has no energy error to show.
        diverged = diverged & np.isfinite(gather("sample_stats", "divergence_energy_error"))
    missed = missed_share(modes, gather("posterior", POSITION).reshape(-1, density.size))
    statistics = {name: gather("sample_stats", theirs)[:, ::thinning] for theirs, name in STATISTICS.items()}
    return Run(points, statistics, examine(points, float(diverged.mean()), missed), thinning)
