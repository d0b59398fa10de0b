"""Which sampler a posterior gets, and what is tried next if its diagnostics fail.

Most ARIMA posteriors are close to normal, and NUTS samples them well. But nearly cancelling AR and MA roots give
curved ridges and several modes, which NUTS does not cross. Those posteriors get independence Metropolis, from a
mixture that is first fitted to them. `_attempts` lists the attempts in order, and `STRATEGY` holds the constants.
"""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from armacheck.mle.search import LocalMaximum
from armacheck.models.kernels import add_matrices, add_vectors
from armacheck.models.likelihood import ops
from armacheck.models.process import filter_noise
from armacheck.support.basics import DataError, Matrix, SharedSetting
from armacheck.support.native import WIDTH, compile_all

from .adaptation import update_mixture
from .chains import Chains, Run, SamplerSettings, SamplingRequest
from .density import Density
from .diagnostics import ChainDiagnostics, diagnose_chains
from .importance import ImportanceSample, importance_sample
from .independence import IndependenceMoves, inverse_mass_roots, sample_independence
from .independence_kernel import run_chain
from .mixture import ProposalMixture, mixture_at_modes, mixture_densities
from .modes import Mode, NormalApproximation, find_modes, missed_probability, starting_positions
from .nutpie_model import callbacks
from .nuts import sample_nuts

logger = logging.getLogger("armacheck")


@dataclass(frozen=True)
class Strategy:
    """The constants that choose among the samplers and set their effort.

    An *efficiency* is the effective sample size of an importance sample, as a fraction of its number of draws.

    Attributes:
        max_mixture_parameters: With more free parameters than this no mixture fits well, so only NUTS is used.
        nuts_only_settings: The successive attempts for such a large model.
        draws_covariance_weight: After a failed attempt on a large model, the next one's guess at the covariance
            gives this weight to the covariance of the failed draws.
        previous_covariance_weight: That guess gives this weight to the previous guess, which keeps it nonsingular.
        n_pilot_draws: The size of the pilot importance sample, which tests whether the posterior is near normal.
        min_pilot_efficiency: NUTS is tried first only if the pilot sample's efficiency exceeds this.
        min_main_mode_probability: NUTS is tried first only if one mode also has more than this probability.
        nuts_settings: The settings of that attempt.
        independence_settings: The successive attempts with independence Metropolis.
        max_adaptation_rounds: Before each of those attempts, the mixture is updated at most this many times.
        n_draws_per_round: The size of the importance sample after each update, in a first attempt.
        max_round_multiple: A later attempt multiplies that size by its thinning, but by at most this.
        n_recent_samples: Each update is fitted to this many of the latest samples.
        target_efficiency: The updates stop when the efficiency has exceeded this twice running.
        effective_proposals: Each iteration makes this number, divided by the efficiency, of independence proposals.
        max_proposals: Each iteration makes at most this many independence proposals.
        min_draws_per_needed_ess: There is no further attempt if the user asked for fewer draws than this multiple of
            the effective sample size that the diagnostics need.
        retry_cost_ratio: The next attempt is expected to cost this multiple of the last.
        max_cost: An attempt that is expected to need more multiplications than this is not begun.
    """

    max_mixture_parameters: int = 20
    nuts_only_settings: tuple[SamplerSettings, ...] = (
        SamplerSettings(tune=400, target_accept=0.85, thinning=1),
        SamplerSettings(tune=1000, target_accept=0.97, thinning=4),
        SamplerSettings(tune=2000, target_accept=0.99, thinning=16),
    )
    draws_covariance_weight: float = 0.9
    previous_covariance_weight: float = 0.1

    n_pilot_draws: int = 1500
    min_pilot_efficiency: float = 0.4
    min_main_mode_probability: float = 0.98
    nuts_settings: SamplerSettings = SamplerSettings(tune=150, target_accept=0.85, thinning=1)  # noqa: RUF009

    independence_settings: tuple[SamplerSettings, ...] = (
        SamplerSettings(tune=150, target_accept=0.9, thinning=1),
        SamplerSettings(tune=300, target_accept=0.96, thinning=2),
        SamplerSettings(tune=600, target_accept=0.98, thinning=6),
    )
    max_adaptation_rounds: int = 8
    n_draws_per_round: int = 4000
    max_round_multiple: int = 3
    n_recent_samples: int = 3
    target_efficiency: float = 0.4
    effective_proposals: int = 2
    max_proposals: int = 12

    min_draws_per_needed_ess: int = 2
    retry_cost_ratio: int = 4
    max_cost: float = 1e11


STRATEGY = Strategy()

# `importance_resample` makes this many weighted draws for each one that it returns.
_RESAMPLING_RATIO = 2


def sample_chains(density: Density, maxima: Sequence[LocalMaximum], request: SamplingRequest) -> Run:
    """Return the first attempt at sampling that passes its diagnostics, or else the last that is worth making.

    Args:
        density: The posterior's log-density.
        maxima: The local maxima of the likelihood, the best first. The search for the posterior's modes starts there.
        request: The numbers of draws and chains, the user's settings, and the source of random numbers.
    """
    _compile_samplers()
    compile_all([*density.jobs, (mixture_densities,)])
    # The matrices are small, and the draws must not depend on the number of BLAS threads.
    with _ONE_BLAS_THREAD, np.errstate(all="ignore"), _explaining_degenerate_posterior():
        modes = find_modes(density, maxima)

        seconds = 0.0
        start_time = time.perf_counter()
        for chains in _attempts(density, modes, request):
            seconds += time.perf_counter() - start_time

            points = density.to_points(chains.pooled_positions)
            points = points.reshape(request.n_chains, request.n_draws, -1)
            missed = missed_probability(modes, chains.pooled_positions)
            diagnostics = diagnose_chains(points, chains.divergent_fraction, missed)
            if not _should_retry(density, chains, diagnostics):
                break

            logger.debug("This attempt failed: %s.", diagnostics.problems[0])
            start_time = time.perf_counter()
    return Run(points, chains.statistics, diagnostics, chains.thinning, chains.moves, seconds)


def _attempts(density: Density, modes: list[Mode], request: SamplingRequest) -> Iterator[Chains]:
    """Yield the chains of each attempt, in order. The caller asks for another only if the last has failed."""
    starts = starting_positions(density, modes, request.n_chains, request.generator)
    mixture = mixture_at_modes(modes)

    # 1. A large model gets only NUTS, with longer runs and smaller steps after each failure.
    if density.size > STRATEGY.max_mixture_parameters:
        approximation = modes[0].laplace
        for defaults in STRATEGY.nuts_only_settings:
            settings = request.overrides.apply_to(defaults)
            request.report_progress(f"NUTS, {settings.thinning * request.n_draws:,} steps a chain")
            chains = sample_nuts(density, approximation, starts, settings, request)
            yield chains
            approximation = _updated_approximation(approximation, chains.pooled_positions)
        return

    # 2. Otherwise, a pilot importance sample shows how well the Laplace approximations describe the posterior.
    pilot = importance_sample(density, mixture, STRATEGY.n_pilot_draws, request.generator)
    samples = [pilot]

    # 3. If the posterior has one mode and is near enough normal, try NUTS once.
    is_near_normal = pilot.efficiency > STRATEGY.min_pilot_efficiency
    has_one_mode = modes[0].probability > STRATEGY.min_main_mode_probability
    if is_near_normal and has_one_mode:
        request.report_progress("NUTS")
        settings = request.overrides.apply_to(STRATEGY.nuts_settings)
        chains = sample_nuts(density, pilot.normal_approximation(), starts, settings, request)
        yield chains
        samples = [ImportanceSample.equally_weighted(chains.pooled_positions), pilot]

    # 4. Fit the mixture to the posterior, and run independence Metropolis from it. After each failure, fit it further,
    #    to the failed draws too, and run longer with smaller steps.
    for defaults in STRATEGY.independence_settings:
        settings = request.overrides.apply_to(defaults)
        mixture, samples = _adapt_mixture(density, mixture, samples, settings, request)

        request.report_progress(f"independence Metropolis, {settings.thinning * request.n_draws:,} steps a chain")
        moves = _independence_moves(density, mixture, samples)
        chains, proposals = sample_independence(density, moves, starts, settings, request)
        yield chains
        samples = [*samples, ImportanceSample.equally_weighted(chains.pooled_positions), proposals]


def _should_retry(density: Density, chains: Chains, diagnostics: ChainDiagnostics) -> bool:
    """Return whether an attempt has failed, and another both could pass and is affordable."""
    if not diagnostics.problems:
        return False
    has_too_few_draws = len(chains.pooled_positions) < STRATEGY.min_draws_per_needed_ess * diagnostics.wanted_ess
    expected_cost = STRATEGY.retry_cost_ratio * chains.n_evaluations * density.cost
    return not has_too_few_draws and expected_cost <= STRATEGY.max_cost


def _updated_approximation(previous: NormalApproximation, positions: Matrix) -> NormalApproximation:
    """Return a normal approximation with the draws' mean, and mostly their covariance but partly the previous one."""
    from_draws = STRATEGY.draws_covariance_weight * np.cov(positions.T)
    from_previous = STRATEGY.previous_covariance_weight * previous.covariance_root @ previous.covariance_root.T
    return NormalApproximation(positions.mean(axis=0), np.linalg.cholesky(from_draws + from_previous))


def _adapt_mixture(
    density: Density,
    mixture: ProposalMixture,
    samples: list[ImportanceSample],
    settings: SamplerSettings,
    request: SamplingRequest,
) -> tuple[ProposalMixture, list[ImportanceSample]]:
    """Fit the mixture to the posterior by population Monte Carlo: refit it to recent samples, draw anew, and repeat.

    Returns:
        The fitted mixture, and the latest samples, of which the last was drawn from that mixture.
    """
    n_draws = STRATEGY.n_draws_per_round * min(settings.thinning, STRATEGY.max_round_multiple)
    for round_index in range(STRATEGY.max_adaptation_rounds):
        request.report_progress(f"fitting a mixture of {mixture.n_components} distributions")
        recent_samples = samples[-STRATEGY.n_recent_samples :]
        mixture = update_mixture(mixture, recent_samples)
        samples = [*recent_samples, importance_sample(density, mixture, n_draws, request.generator)]

        if round_index > 0 and _recent_efficiency(samples) > STRATEGY.target_efficiency:
            break
    return mixture, samples


def _recent_efficiency(samples: Sequence[ImportanceSample]) -> float:
    """Return the lower efficiency of the last two samples, since one alone may have missed the largest weights."""
    return min(sample.efficiency for sample in samples[-2:])


def _independence_moves(
    density: Density, mixture: ProposalMixture, samples: Sequence[ImportanceSample]
) -> IndependenceMoves:
    """Return the moves for a fitted mixture. The worse it fits, the more proposals each iteration makes."""
    n_proposals = round(STRATEGY.effective_proposals / _recent_efficiency(samples))
    return IndependenceMoves(
        mixture=mixture,
        n_proposals=min(n_proposals, STRATEGY.max_proposals),
        inverse_mass_roots=inverse_mass_roots(density, mixture, samples[-1]),
    )


def importance_resample(
    density: Density, maxima: Sequence[LocalMaximum], n_draws: int, generator: np.random.Generator
) -> Matrix:
    """Return approximate posterior draws, as points of the `Likelihood`, by sampling importance resampling.

    The proposal is the mixture of Laplace approximations at the modes. This is much quicker than Markov chains, but it
    has no diagnostics.
    """
    _compile_samplers()
    with np.errstate(all="ignore"):
        try:
            mixture = mixture_at_modes(find_modes(density, maxima))
            sample = importance_sample(density, mixture, _RESAMPLING_RATIO * n_draws, generator)
        except np.linalg.LinAlgError:
            # The fit is all but exact, so the posterior is a single point, to within rounding.
            return np.tile(maxima[0].point, (n_draws, 1))
        return density.to_points(sample.resample(n_draws))


@contextmanager
def _explaining_degenerate_posterior() -> Iterator[None]:
    """Turn a singular covariance matrix, anywhere in the samplers, into an error that says what the user can do."""
    try:
        yield
    except np.linalg.LinAlgError:
        raise DataError(
            "The model fits the series all but exactly, at the edge of its region, so its posterior is too narrow to "
            "sample. Difference the series further, or take out its deterministic part with terms."
        ) from None


@cache
def _thread_pools() -> Any:
    """Return the controller of the numerical libraries' threads. It is slow to create, so it is kept."""
    return ThreadpoolController()


_ONE_BLAS_THREAD = SharedSetting(lambda: _thread_pools().limit(limits=1, user_api="blas"))


_IS_SAMPLING_ONCE = ContextVar("is_sampling_once", default=False)


@contextmanager
def sampling_once() -> Iterator[None]:
    """Within this block, compile only what the posterior at hand needs. It is for a program that samples no other."""
    token = _IS_SAMPLING_ONCE.set(True)
    try:
        yield
    finally:
        _IS_SAMPLING_ONCE.reset(token)


def _compile_samplers() -> None:
    """Compile at once all the code that sampling any series may need, so that no later series has to wait."""
    if _IS_SAMPLING_ONCE.get():
        return

    # A width of 1 is the scalar version of a primitive, and WIDTH is the vectorised one. Series with missing values
    # are never vectorised.
    scalar = [(primitive, 1) for primitive in ops.COMPILED_AHEAD]
    vectorised = [(primitive, WIDTH) for primitive in ops.COMPILED_AHEAD if primitive not in ops.FOR_GAPS]
    sums = [(primitive, width) for primitive in (add_vectors, add_matrices) for width in (1, WIDTH)]
    compile_all([*scalar, (run_chain,), (mixture_densities,), (filter_noise,), *sums, *vectorised])
    callbacks()
