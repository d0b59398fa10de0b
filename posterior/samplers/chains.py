"""The records that the samplers take and return, and the number of cores that their chains may use."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from armacheck.support.basics import Array3D, Matrix, usable_cores

from .diagnostics import ChainDiagnostics

# The released names of the samplers, as in `idata.attrs["moves"]`. "jumps" is independence Metropolis.
Moves = Literal["nuts", "jumps", "smc"]

_ONE_CORE_ONLY = ContextVar("one_core_only", default=False)


class SamplerSettings(NamedTuple):
    """The settings of one attempt at sampling.

    Attributes:
        tune: The number of warm-up iterations in each chain, which adapt the step size and are then discarded.
        target_accept: The mean acceptance probability at which the step size aims. A higher one gives smaller steps.
        thinning: The chains run this many iterations for each draw that is kept.
    """

    tune: int
    target_accept: float
    thinning: int


class SamplerOverrides(NamedTuple):
    """The settings that the user gave, which take the place of the defaults.

    Attributes:
        tune: The user's number of warm-up iterations, or None.
        target_accept: The user's target acceptance probability, or None.
    """

    tune: int | None = None
    target_accept: float | None = None

    def apply_to(self, defaults: SamplerSettings) -> SamplerSettings:
        """Return the settings for an attempt that has these defaults.

        A first attempt, which is never thinned, takes the user's values as they are. A later one follows a failure, so
        it takes them only where they are more cautious than its defaults.
        """
        tune = self.tune or defaults.tune
        target_accept = float(self.target_accept or defaults.target_accept)

        is_retry = defaults.thinning > 1
        if is_retry:
            tune = max(tune, defaults.tune)
            target_accept = max(target_accept, defaults.target_accept)
        return SamplerSettings(tune, target_accept, defaults.thinning)


@dataclass(frozen=True, eq=False)
class SamplingRequest:
    """What the user asked for, which is the same in every attempt.

    Attributes:
        n_draws: The number of draws to keep from each chain.
        n_chains: The number of chains.
        overrides: The user's own settings.
        generator: The source of all random numbers.
        report_progress: A function that shows a short description of the current step.
    """

    n_draws: int
    n_chains: int
    overrides: SamplerOverrides
    generator: np.random.Generator
    report_progress: Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Chains:
    """The Markov chains of one attempt, after warm-up and thinning.

    Attributes:
        positions: (chains, draws, free parameters). The draws, on the unconstrained scale.
        statistics: The sampler's statistics, each (chains, draws), under ArviZ's names.
        divergent_fraction: The fraction of transitions that diverged, counted before thinning.
        n_evaluations: About how many times the log-density and its gradient were evaluated.
        thinning: The number of iterations for each draw that was kept.
        moves: The sampler that was used.
    """

    positions: Array3D
    statistics: dict[str, np.ndarray]
    divergent_fraction: float
    n_evaluations: int
    thinning: int
    moves: Moves

    @property
    def pooled_positions(self) -> Matrix:
        """The draws of all chains, one chain after another, as (all draws, free parameters)."""
        return self.positions.reshape(-1, self.positions.shape[2])


@dataclass(frozen=True, eq=False)
class Run:
    """The final result of sampling.

    Attributes:
        points: (chains, draws, free parameters). The draws, as points of the `Likelihood`.
        statistics: The sampler's statistics, each (chains, draws), under ArviZ's names.
        diagnostics: The convergence diagnostics of these draws.
        thinning: The number of iterations for each draw that was kept.
        moves: The sampler that was used.
        seconds: The time spent in the samplers, over all attempts.
    """

    points: Array3D
    statistics: dict[str, np.ndarray]
    diagnostics: ChainDiagnostics
    thinning: int = 1
    moves: Moves = "nuts"
    seconds: float = 0.0


@contextmanager
def on_one_core() -> Iterator[None]:
    """Run chains one after another within this context, which gives the same draws.

    This is for a batch of series, whose other workers are using the other cores.
    """
    token = _ONE_CORE_ONLY.set(True)
    try:
        yield
    finally:
        _ONE_CORE_ONLY.reset(token)


def available_cores() -> int:
    """Return the number of chains that may run at the same time."""
    return 1 if _ONE_CORE_ONLY.get() else usable_cores()
