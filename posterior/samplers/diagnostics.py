"""Convergence diagnostics of Markov chains, and the limits that they must meet for the draws to be trusted.

R-hat and the effective sample size (ESS) are the rank-normalised, split-chain versions, and equal ArviZ's. They are
computed here because importing ArviZ takes several times as long as sampling a short series.

Reference: Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization, folding, and localization: an
improved R-hat for assessing convergence of MCMC", Bayesian Analysis 16.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.special import ndtri

from armacheck.support.basics import Array3D, Matrix, Vector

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

    with np.errstate(all="ignore"):
        bulk_r_hat = _scale_reduction(_rank_normalise(split))
        tail_r_hat = _scale_reduction(_rank_normalise(folded))
    return np.asarray(np.maximum(bulk_r_hat, tail_r_hat))


def ess(draws: Array3D, method: Literal["bulk", "mean", "tail"] = "bulk") -> Vector:
    """Return the effective sample size of each parameter, from draws (chains, draws, parameters).

    The `method` says what is being estimated: the centre of the ranks, the mean, or the 5% and 95% quantiles.
    """
    with np.errstate(all="ignore"):
        if method == "bulk":
            return _ess_of_means(_rank_normalise(_split_chains(draws)))
        if method == "mean":
            return _ess_of_means(_split_chains(draws))

        quantiles = np.quantile(draws, _TAIL_PROBABILITIES, axis=(0, 1))
        lower_ess, upper_ess = (_ess_of_means(_split_chains(draws <= quantile)) for quantile in quantiles)
        return np.asarray(np.minimum(lower_ess, upper_ess))


def _variance_estimates(draws: Array3D) -> tuple[Vector, Vector]:
    """Return each parameter's mean variance within a chain, and the estimate that also counts that between chains."""
    n_draws = draws.shape[1]
    within = draws.var(axis=1, ddof=1).mean(axis=0)
    between = draws.mean(axis=1).var(axis=0, ddof=1)
    return within, within * (n_draws - 1) / n_draws + between


def _scale_reduction(draws: Array3D) -> Vector:
    """Return Gelman and Rubin's potential scale reduction factor for each parameter, from two or more chains."""
    within, total = _variance_estimates(draws)
    return np.sqrt(total / within)


def _ess_of_means(draws: Array3D) -> Vector:
    """Return the ESS for estimating each parameter's mean, from two or more chains. A constant has all its draws."""
    n_chains, n_draws, n_parameters = draws.shape
    n_total = n_chains * n_draws
    sizes = np.full(n_parameters, float(n_total))
    for index in np.flatnonzero(draws.min(axis=(0, 1)) != draws.max(axis=(0, 1))):
        time = _autocorrelation_time(_autocorrelations(draws[:, :, index]))
        # Chains that alternate can have a time near 0, so the ESS is limited to n log₁₀ n.
        sizes[index] = n_total / np.maximum(time, 1 / np.log10(n_total))
    return sizes


def _autocorrelations(chains: Matrix) -> Vector:
    """Return one parameter's autocorrelation at each lag from 0, from its draws (chains, draws).

    Chains that disagree raise the autocorrelations, and so lower the ESS.
    """
    n_draws = chains.shape[1]
    scaled = chains / np.abs(chains).max()  # In extreme units, the squares would overflow or underflow.
    centred = scaled - scaled.mean(axis=1, keepdims=True)
    # Padding to twice the length keeps the Fourier transform from joining a chain's end to its start.
    periodogram = np.abs(np.fft.rfft(centred, 2 * n_draws)) ** 2 / n_draws
    autocovariances = np.fft.irfft(periodogram.mean(axis=0))[:n_draws]

    within, total = _variance_estimates(scaled[:, :, None])
    autocorrelations: Vector = 1 - (within - autocovariances) / total
    autocorrelations[0] = 1.0
    return autocorrelations


def _autocorrelation_time(autocorrelations: Vector) -> float:
    """Return 1 + 2 Σ ρₖ over the lags k ≥ 1, by Geyer's (1992) initial monotone sequence estimator.

    For a reversible chain, the sums ρ₀ + ρ₁, ρ₂ + ρ₃, … are positive and decrease. So their estimates are used up to
    the first that is not positive, and each is lowered to the least of those before it.
    """
    n_pairs = (autocorrelations.size - 1) // 2
    pairs = autocorrelations[: 2 * n_pairs].reshape(n_pairs, 2)
    pair_sums = pairs.sum(axis=1)
    n_used = min(np.flatnonzero(pair_sums <= 0), default=n_pairs - 1)
    monotone_sums = np.minimum.accumulate(pair_sums[:n_used])

    # Adding the next even lag improves the estimate for chains that alternate. It is left out if it is only noise.
    next_even = pairs[n_used, 0]
    is_noise = next_even < 0 and pair_sums[n_used] < 0
    return float(2 * monotone_sums.sum() - 1 + (0.0 if is_noise else next_even))


def _split_chains(draws: Array3D) -> Array3D:
    """Return the first and the second half of each chain as separate chains, so that a drift shows as disagreement."""
    half_length = draws.shape[1] // 2
    return np.concatenate([draws[:, :half_length], draws[:, -half_length:]])


def _rank_normalise(draws: Array3D) -> Array3D:
    """Replace each draw by the normal quantile of its rank among all draws of that parameter. Ties share a mean rank.

    The draws are (chains, draws, parameters), and so is the result.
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
