"""Whether a set of chains can be believed."""

from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats

from ...models.basics import Stack, Vector

R_HAT, ESS, DIVERGENT = 1.01, 400, 0.005


def r_hat(draws: Stack) -> Vector:
    """For draws (chains, draws, k). A lone chain is compared with itself, by halves."""
    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = draws[0, : 2 * half].reshape(2, half, -1)
    with np.errstate(all="ignore"):
        return np.asarray(array_stats.rhat(draws, 0, 1))


def ess(draws: Stack, method: str = "bulk") -> Vector:
    """For draws (chains, draws, k). ArviZ takes any tiny spread for a constant, hence the scaling."""
    with np.errstate(all="ignore"):
        scaled = np.nan_to_num((draws - draws.mean(axis=(0, 1))) / draws.std(axis=(0, 1)))
        return np.asarray(array_stats.ess(scaled, 0, 1, method=method, prob=(0.05, 0.95) if method == "tail" else None))


@dataclass(frozen=True)
class Health:
    r_hat: float
    ess: float
    wanted_ess: float
    divergent: float
    """The share of transitions."""
    missed: float
    """The largest share of the posterior in a known mode that no chain visited."""

    @property
    def problems(self) -> list[str]:
        checks = (
            (self.r_hat < R_HAT, f"the chains disagree (R-hat {self.r_hat:.3f}, where under {R_HAT} is needed)"),
            (
                self.ess > self.wanted_ess,
                f"there are only {self.ess:.0f} effective draws, of {self.wanted_ess:.0f} needed",
            ),
            (self.divergent < DIVERGENT, f"{self.divergent:.1%} of the transitions diverged"),
            (not self.missed, f"no chain reached a mode that holds about {self.missed:.0%} of the posterior"),
        )
        return [problem for passed, problem in checks if not passed]


def examine(draws: Stack, divergent: float, missed: float) -> Health:
    """`draws` are (chains, draws, free parameters)."""
    wanted = min(ESS, 100 * len(draws))
    return Health(float(r_hat(draws).max()), float(ess(draws).min()), wanted, divergent, missed)
