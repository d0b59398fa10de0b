"""Convergence diagnostics of Markov chains, and the limits that they must meet for the draws to be trusted.

R-hat and the effective sample size (ESS) are the rank-normalised, split-chain versions, and equal ArviZ's.

Reference: Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization, folding, and localization: an
improved R-hat for assessing convergence of MCMC", Bayesian Analysis 16.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import ndtri

from armacheck.support.basics import Array3D, Vector

# Vehtari and others recommend an R-hat under 1.01, and an ESS of 100 for each of four chains.
MAX_R_HAT = 1.01
MIN_ESS_PER_CHAIN = 100
MIN_ESS = 400
# A run fails if at least this fraction of its Hamiltonian transitions diverge.
MAX_DIVERGENT_FRACTION = 0.005
# The tail ESS is the smaller ESS of the estimates of these two quantiles.
_TAIL_PROBABILITIES = (0.05, 0.95)


@dataclass(frozen=True)
class ChainDiagnostics:
    """The diagnostics of one run. Users' files hold them, under these names, in `idata.attrs`.

    Attributes:
        r_hat: The largest R-hat of any free parameter.
        ess: The smallest bulk ESS of any free parameter.
        wanted_ess: The ESS that a run with this number of chains must exceed.
        divergent: The fraction of transitions that diverged.
        missed: The approximate posterior probability of the largest known mode that the chains did not visit, or 0.
        max_r_hat: The limit that R-hat must be under. The files of earlier releases lack it.
    """

    r_hat: float
    ess: float
    wanted_ess: float
    divergent: float
    missed: float
    max_r_hat: float = MAX_R_HAT

    @property
    def problems(self) -> list[str]:
        """A description of each check that the run failed. The list is empty if the draws can be trusted."""
        # The conditions are negated, so that a diagnostic that is NaN fails.
        problems = []
        if not self.r_hat < self.max_r_hat:
            problems.append(f"the chains disagree (R-hat {self.r_hat:.3f}, where under {self.max_r_hat} is needed)")
        if not self.ess > self.wanted_ess:
            problems.append(f"there are only {self.ess:.0f} effective draws, of {self.wanted_ess:.0f} needed")
        if not self.divergent < MAX_DIVERGENT_FRACTION:
            problems.append(f"{self.divergent:.1%} of the transitions diverged")
        if self.missed:
            problems.append(f"no chain reached a mode that holds about {self.missed:.0%} of the posterior")
        return problems


def diagnose_chains(draws: Array3D, divergent_fraction: float, missed_probability: float) -> ChainDiagnostics:
    """Compute the diagnostics of draws (chains, draws, free parameters), and add the two that the sampler measured."""
    return ChainDiagnostics(
        r_hat=float(r_hat(draws).max()),
        ess=float(ess(draws).min()),
        wanted_ess=min(MIN_ESS, MIN_ESS_PER_CHAIN * len(draws)),
        divergent=divergent_fraction,
        missed=missed_probability,
    )


def r_hat(draws: Array3D) -> Vector:
    """Return the R-hat of each parameter, from draws (chains, draws, parameters).

    It is the larger of two values: one for the draws, which compares the chains' locations, and one for their distances
    from the median, which compares their spreads. The two halves of a single chain are treated as two chains.
    """
    if len(draws) == 1:
        half_length = draws.shape[1] // 2
        draws = draws[0, : 2 * half_length].reshape(2, half_length, -1)

    split = _split_chains(draws)
    medians = np.median(split.reshape(-1, split.shape[2]), axis=0)
    folded = np.abs(split - medians)

    # ArviZ's arguments 0 and 1 are the axes of the chains and of the draws.
    with np.errstate(all="ignore"):
        bulk_r_hat = array_stats.rhat(_rank_normalise(split), 0, 1, method="identity")
        tail_r_hat = array_stats.rhat(_rank_normalise(folded), 0, 1, method="identity")
    return np.asarray(np.maximum(bulk_r_hat, tail_r_hat))


def ess(draws: Array3D, method: Literal["bulk", "mean", "tail"] = "bulk") -> Vector:
    """Return the effective sample size of each parameter, from draws (chains, draws, parameters).

    The `method` says what is being estimated: the centre of the ranks, the mean, or the 5% and 95% quantiles.
    """
    with np.errstate(all="ignore"):
        if method == "bulk":
            normalised = _rank_normalise(_split_chains(draws))
            return np.asarray(array_stats.ess(normalised, 0, 1, method="identity"))

        # ArviZ takes draws with a tiny spread for a constant, so they are scaled to unit variance first.
        scaled = np.nan_to_num((draws - draws.mean(axis=(0, 1))) / draws.std(axis=(0, 1)))
        probabilities = _TAIL_PROBABILITIES if method == "tail" else None
        return np.asarray(array_stats.ess(scaled, 0, 1, method=method, prob=probabilities))


def _split_chains(draws: Array3D) -> Array3D:
    """Return the first and the second half of each chain as separate chains, so that a drift shows as disagreement."""
    half_length = draws.shape[1] // 2
    return np.concatenate([draws[:, :half_length], draws[:, -half_length:]])


def _rank_normalise(draws: Array3D) -> Array3D:
    """Replace each draw by the normal quantile of its rank among all draws of that parameter. Ties share a mean rank.

    ArviZ gives the same values, but its version takes most of the time of its R-hat and its bulk ESS.
    """
    by_parameter = np.ascontiguousarray(draws.reshape(-1, draws.shape[2]).T)
    n_draws = by_parameter.shape[1]
    quantiles = _normal_quantiles_of_ranks(n_draws)

    normalised = np.empty(by_parameter.shape)
    for values, normalised_values in zip(by_parameter, normalised, strict=True):
        order = values.argsort()
        tie_starts = np.flatnonzero(np.diff(values[order], prepend=np.nan) != 0)
        tie_lengths = np.diff(tie_starts, append=n_draws)
        doubled_mean_ranks = 2 * tie_starts + tie_lengths - 1
        normalised_values[order] = quantiles[np.repeat(doubled_mean_ranks, tie_lengths)]
    return normalised.T.reshape(draws.shape)


@lru_cache(maxsize=4)
def _normal_quantiles_of_ranks(n_draws: int) -> Vector:
    """Return Φ⁻¹((r + 5/8) / (n + 1/4)), which is Blom's formula, for the ranks r = 0, ½, 1, …, n − 1.

    The half-integers are for the mean ranks of ties, so the entry for rank r is at index 2r.
    """
    ranks = np.arange(2 * n_draws - 1) / 2
    return np.asarray(ndtri((ranks + 5 / 8) / (n_draws + 1 / 4)))
