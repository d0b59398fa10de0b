"""Which sampler a posterior gets, and what is tried next while its diagnostics fail."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from armacheck.mle.search import Estimate, LocalMaximum
from armacheck.models.kernels import add_matrices, add_vectors, respond
from armacheck.models.likelihood import ops
from armacheck.support.basics import DataError, Matrix, Vector
from armacheck.support.native import WIDTH, compile_all

from .chains import Chains, Run, SamplerOverrides, SamplerSettings
from .density import Density
from .health import examine
from .independence import metrics, run_chain, sample_independence
from .mixture import ImportanceSample, around, importance_sample, mixture_densities, refit
from .modes import Mode, find_modes, missed_share, starting_points
from .nutpie_model import callbacks
from .nuts import sample_nuts

logger = logging.getLogger("armacheck")

# If importance sampling from the modes is this efficient, and there is one that matters, the posterior is regular.
REGULAR, PROBE = 0.4, 1500
# The mixture is refitted to so many draws, for at most so many rounds, until it is this efficient twice running.
ROUND, ROUNDS, GOOD = 4000, 8, 0.4
WITH_JUMPS, MOST_JUMPS = (
    (SamplerSettings(150, 0.9, 1), SamplerSettings(300, 0.96, 2), SamplerSettings(600, 0.98, 6)),
    12,
)
# Beyond so many parameters no mixture fits, and NUTS has to take more care instead.
MOST_MIXED = 20
WITH_NUTS = (SamplerSettings(150, 0.85, 1), SamplerSettings(1000, 0.97, 4), SamplerSettings(2000, 0.99, 16))
# In multiplications. An attempt that is expected to need more is not begun.
BUDGET = 1e11

type Report = Callable[[str], None]


@cache
def _libraries() -> Any:
    return ThreadpoolController()


@cache
def _prepare() -> None:
    """Compile all that any series may need at once, so that no later one has to wait."""
    narrow, wide = (
        [(each, width) for each in ops.PRIMITIVES if width == 1 or each not in ops.FOR_GAPS] for width in (1, WIDTH)
    )
    sums = [(each, width) for each in (add_vectors, add_matrices) for width in (1, WIDTH)]
    compile_all([*narrow, (run_chain,), (mixture_densities,), (respond,), *sums, *wide])
    callbacks()


@contextmanager
def _needing_noise() -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError:
        raise DataError(
            "The model fits the series all but exactly, at the edge of its region, so its posterior is too narrow to "
            "sample. Difference the series further, or take out its deterministic part with terms."
        ) from None


def sample_chains(
    density: Density,
    estimate: Estimate,
    draws: int,
    chains: int,
    generator: np.random.Generator,
    report: Report,
    wishes: SamplerOverrides,
) -> Run:
    """The first attempt that passes its diagnostics, or the last that is worth making."""
    _prepare()
    # The matrices are small, and the draws must not depend on a number of threads.
    with _libraries().limit(limits=1, user_api="blas"), np.errstate(all="ignore"), _needing_noise():
        modes, seconds = find_modes(density, estimate.maxima), 0.0
        start = time.perf_counter()
        for found in _attempts(density, modes, draws, chains, generator, report, wishes):
            seconds += time.perf_counter() - start
            positions = found.positions.reshape(-1, density.size)
            points, log_priors = density.points(positions)
            points = points.reshape(chains, draws, -1)
            health = examine(points, found.divergent, missed_share(modes, positions))
            too_few = draws * chains < 2 * health.wanted_ess
            if not health.problems or too_few or 4 * found.evaluations * density.cost > BUDGET:
                break
            logger.debug("This attempt failed: %s.", health.problems[0])
            start = time.perf_counter()
    return Run(points, found.statistics, health, found.thinning, found.moves, log_priors, seconds)


def resample(density: Density, maxima: Sequence[LocalMaximum], count: int, generator: np.random.Generator) -> Matrix:
    """Points of the `Likelihood`, by importance sampling from the modes: quick, rough, and without diagnostics."""
    _prepare()
    with np.errstate(all="ignore"):
        try:
            sample = importance_sample(density, around(find_modes(density, maxima)), 2 * count, generator)
        except np.linalg.LinAlgError:  # All but an exact fit, whose posterior is a point to rounding.
            return np.tile(maxima[0].point, (count, 1))
        chosen = np.cumsum(sample.truncated_weights).searchsorted((np.arange(count) + 0.5) / count)
        return density.points(sample.positions[chosen])[0]


def _attempts(
    density: Density,
    modes: list[Mode],
    draws: int,
    chains: int,
    generator: np.random.Generator,
    report: Report,
    wishes: SamplerOverrides,
) -> Iterator[Chains]:
    """Each builds on the draws of those before it."""
    starts, mixture = starting_points(density, modes, chains, generator), around(modes)
    if density.size > MOST_MIXED:
        centre, root = modes[0].position, modes[0].root
        for care in map(wishes.granted, (WITH_NUTS[0]._replace(tune=400), *WITH_NUTS[1:])):
            report(f"NUTS, {care.thinning * draws:,} steps a chain")
            yield (found := sample_nuts(density, centre, root, starts, draws, care, generator))
            centre, root = _blended(root, found.positions.reshape(-1, density.size))
        return
    samples = [importance_sample(density, mixture, PROBE, generator)]
    if samples[0].efficiency > REGULAR and modes[0].share > 0.98:
        report("NUTS")
        yield (
            found := sample_nuts(density, *samples[0].moments(), starts, draws, wishes.granted(WITH_NUTS[0]), generator)
        )
        samples.insert(0, _as_sample(found))
    for care in map(wishes.granted, WITH_JUMPS):
        for number in range(ROUNDS):
            report(f"fitting a mixture of {len(mixture.weights)} laws")
            mixture = refit(mixture, samples[-3:])
            samples = [*samples[-3:], importance_sample(density, mixture, ROUND * min(care.thinning, 3), generator)]
            if number and min(each.efficiency for each in samples[-2:]) > GOOD:
                break
        report(f"jumps, {care.thinning * draws:,} turns a chain")
        jumps = min(round(2 / min(each.efficiency for each in samples[-2:])), MOST_JUMPS)
        roots = metrics(density, mixture, samples[-1])
        found, offered = sample_independence(density, mixture, roots, starts, draws, jumps, care, generator)
        yield found
        samples += [_as_sample(found), offered]


def _as_sample(found: Chains) -> ImportanceSample:
    positions = found.positions.reshape(-1, found.positions.shape[2])
    return ImportanceSample(positions, np.zeros(len(positions)))


def _blended(root: Matrix, positions: Matrix) -> tuple[Vector, Matrix]:
    """The draws' mean, and a root of their covariance, with a little of the earlier guess."""
    return positions.mean(axis=0), np.linalg.cholesky(0.9 * np.cov(positions.T) + 0.1 * root @ root.T)
