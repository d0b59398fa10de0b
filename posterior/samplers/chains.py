"""What the samplers give, and the cores that their chains may use."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from armacheck.support.basics import Array3D, Vector, usable_cores

from .health import Health

_ALONE = ContextVar("alone", default=False)


class SamplerSettings(NamedTuple):
    tune: int
    target_accept: float
    thinning: int


class SamplerOverrides(NamedTuple):
    """A user's settings, where there are any."""

    tune: int | None = None
    target_accept: float | None = None

    def granted(self, care: SamplerSettings) -> SamplerSettings:
        """As they are for a run of the usual length; a longer one takes at least its own care."""
        tune, target_accept = self.tune or care.tune, float(self.target_accept or care.target_accept)
        if care.thinning == 1:
            return SamplerSettings(tune, target_accept, 1)
        return SamplerSettings(max(tune, care.tune), max(target_accept, care.target_accept), care.thinning)


@dataclass(frozen=True, eq=False)
class Chains:
    """Positions (chains, draws, size) with their statistics (chains, draws), thinned from a longer run."""

    positions: Array3D
    statistics: dict[str, np.ndarray]
    divergent: float
    """The share of all transitions."""
    evaluations: int
    thinning: int
    moves: str


@dataclass(frozen=True, eq=False)
class Run:
    """Draws as points of the `Likelihood`, (chains, draws, free parameters), with statistics (chains, draws)."""

    points: Array3D
    statistics: dict[str, np.ndarray]
    health: Health
    thinning: int = 1
    moves: str = "nuts"
    """"nuts", "jumps" or "smc"."""
    log_priors: Vector | None = None
    seconds: float = 0.0
    """Those spent in the samplers."""


@contextmanager
def on_one_core() -> Iterator[None]:
    """For a batch, whose workers have the other cores. The draws are the same either way."""
    token = _ALONE.set(True)
    try:
        yield
    finally:
        _ALONE.reset(token)


def cores() -> int:
    return 1 if _ALONE.get() else usable_cores()
