"""Whether a set of chains can be believed."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import ndtri

from armacheck.support.basics import Array3D, Vector

R_HAT, ESS, DIVERGENT = 1.01, 400, 0.005


def _halves(draws: Array3D) -> Array3D:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


@lru_cache(maxsize=4)
def _scores(count: int) -> Vector:
    """By twice the rank from 0, so that a tie's mean rank has its place."""
    return np.asarray(ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4)))


def _normal_scores(draws: Array3D) -> Array3D:
    """ArviZ's rank normalisation, which takes most of the time in its own R-hat and bulk ESS."""
    columns = np.ascontiguousarray(draws.reshape(-1, draws.shape[2]).T)
    scores, count = np.empty(columns.shape), columns.shape[1]
    for column, result in zip(columns, scores, strict=True):
        order = column.argsort()
        firsts = np.flatnonzero(np.diff(column[order], prepend=np.nan) != 0)
        lengths = np.diff(firsts, append=count)
        result[order] = _scores(count)[np.repeat(2 * firsts + lengths - 1, lengths)]
    return scores.T.reshape(draws.shape)


def r_hat(draws: Array3D) -> Vector:
    """The rank-normalised one, for draws (chains, draws, k). A lone chain is compared with itself, by halves."""
    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = draws[0, : 2 * half].reshape(2, half, -1)
    halves = _halves(draws)
    folded = np.abs(halves - np.median(halves.reshape(-1, halves.shape[2]), axis=0))
    with np.errstate(all="ignore"):
        bulk, tail = (array_stats.rhat(_normal_scores(each), 0, 1, method="identity") for each in (halves, folded))
    return np.asarray(np.maximum(bulk, tail))


def ess(draws: Array3D, method: str = "bulk") -> Vector:
    """For draws (chains, draws, k). ArviZ takes any tiny spread for a constant, hence the scaling."""
    with np.errstate(all="ignore"):
        if method == "bulk":
            return np.asarray(array_stats.ess(_normal_scores(_halves(draws)), 0, 1, method="identity"))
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


def examine(draws: Array3D, divergent: float, missed: float) -> Health:
    """`draws` are (chains, draws, free parameters)."""
    wanted = min(ESS, 100 * len(draws))
    return Health(float(r_hat(draws).max()), float(ess(draws).min()), wanted, divergent, missed)
