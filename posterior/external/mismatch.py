"""A test of whether draws come from the posterior, by comparison with reference draws that are known to.

Each parameter is compared, and so is the log-likelihood, which shows a wrong dependence between the parameters. A draw
x of one of these quantities is replaced by its *normal score* Φ⁻¹(F(x)), where F is the distribution function of the
reference draws. If the draws are right, their scores are standard normal, however skewed, heavy-tailed or multimodal
the posterior is. Three things are then tested:

- the centre: the mean of the scores should be 0;
- the spread: the log of their standard deviation should be 0;
- the range: little of the reference should lie beyond all the draws, as it does if they miss a mode.

A difference counts only if it is both too large for the Monte Carlo errors of the two samples and large enough to
matter. Without the second condition, a long enough run would fail for its rounding errors.

A test of the gradient's identities (Stein's) would need no reference draws, but it cannot see a missed mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from armacheck.mle.display import NORMAL_INTERVAL_WIDTH, interval, number
from armacheck.posterior.samplers import ess
from armacheck.support.basics import Array3D, Matrix

# The code of the finding that the draws are not from this posterior.
WRONG_POSTERIOR = "wrong_posterior"


@dataclass(frozen=True)
class MismatchThresholds:
    """When draws differ from the reference. `analyses/scripts/external_draws_study.py` measures the result.

    Attributes:
        false_alarm_rate: The nominal probability that Monte Carlo error alone fails any of the tests. It is shared
            equally among them (Bonferroni's rule). It is small, because the effective sample sizes are only estimates.
        max_shift: A shift of the centre by up to this many standard deviations never counts.
        max_spread_factor: Nor does a spread that is too large or too small by up to this factor.
        max_unvisited: Nor does it count if up to this share of the posterior lies beyond all the draws, on one side.
        n_described: At most this many parameters are described, the worst first.
    """

    false_alarm_rate: float = 0.002
    max_shift: float = 0.15
    max_spread_factor: float = 1.08
    max_unvisited: float = 0.03
    n_described: int = 3


THRESHOLDS = MismatchThresholds()
_N_TESTS_PER_QUANTITY = 3
# Draws whose centre is off by more than this many standard deviations are described by that alone.
_FAR_SHIFT = 1.0


class _Mismatch(NamedTuple):
    """The worst result of the tests of one quantity.

    Attributes:
        severity: The difference as a multiple of the largest that is allowed, so the test fails if this exceeds 1.
        fault: What is wrong with the draws, such as "are too high", with the figures that show it.
    """

    severity: float
    fault: str


def describe_mismatches(names: Sequence[str], draws: Array3D, reference: Array3D) -> list[str]:
    """Describe how the draws differ from the reference. The list is empty if they do not.

    Args:
        names: The names of the k free parameters.
        draws: (chains, draws, k + 1). The draws to be tested. The last entry is each draw's log-likelihood.
        reference: (chains, draws, k + 1). The same for draws from the posterior, which may differ in number.
    """
    n_quantities = draws.shape[2]
    test_level = THRESHOLDS.false_alarm_rate / (_N_TESTS_PER_QUANTITY * n_quantities)
    *mismatches, loglik_mismatch = (
        _compare(draws[..., index], reference[..., index], test_level) for index in range(n_quantities)
    )

    failed = [index for index, mismatch in enumerate(mismatches) if mismatch.severity > 1]
    failed.sort(key=lambda index: -mismatches[index].severity)
    worst = failed[: THRESHOLDS.n_described]
    descriptions = [f"the draws of {names[index]} {mismatches[index].fault}" for index in worst]
    if others := [names[index] for index in failed[THRESHOLDS.n_described :]]:
        descriptions.append(f"those of {', '.join(others)} differ too")

    # A wrong parameter nearly always changes the log-likelihood as well, which is then not worth saying.
    if not failed and loglik_mismatch.severity > 1:
        descriptions.append(
            f"no parameter is far off by itself, but jointly they are, since their log-likelihoods "
            f"{loglik_mismatch.fault}"
        )
    return descriptions


def _compare(draws: Matrix, reference: Matrix, test_level: float) -> _Mismatch:
    """Test the centre, the spread and the range of one quantity's draws (chains, draws), and return the worst."""
    scores = _normal_scores(draws, reference)
    reference_scores = _normal_scores(reference, reference)
    critical_value = -ndtri(test_level / 2)

    # The scores of draws that are far off are all alike, so the autocorrelation is measured on their own ranks.
    own_scores = _normal_scores(draws, draws)
    centre_variance = 1 / _ess(own_scores) + 1 / _ess(reference_scores)
    # The log of the standard deviation of n independent normal values has the variance 1 / (2 n).
    spread_variance = 1 / (2 * _ess(own_scores**2)) + 1 / (2 * _ess(reference_scores**2))

    shift = scores.mean() - reference_scores.mean()
    allowed_shift = max(THRESHOLDS.max_shift, critical_value * np.sqrt(centre_variance))
    medians = f"median {_median(draws)}, where the posterior has {_median(reference)}"
    centre = _Mismatch(abs(shift) / allowed_shift, f"are too {'high' if shift > 0 else 'low'} ({medians})")
    # Draws that are far to one side also seem narrow and to miss the other side, which would be a poor description.
    if centre.severity > 1 and abs(shift) > _FAR_SHIFT:
        return centre

    log_spread_ratio = np.log(max(scores.std() / reference_scores.std(), np.finfo(float).eps))
    allowed_log_ratio = max(np.log(THRESHOLDS.max_spread_factor), critical_value * np.sqrt(spread_variance))
    intervals = f"95% interval {_interval(draws)}, where the posterior has {_interval(reference)}"
    spread_fault = f"vary too {'much' if log_spread_ratio > 0 else 'little'} ({intervals})"
    spread = _Mismatch(abs(log_spread_ratio) / allowed_log_ratio, spread_fault)

    # n independent draws all miss a region of probability p with the probability (1 − p)ⁿ, or about exp(−n p).
    share_below = np.mean(reference < draws.min())
    share_above = np.mean(reference > draws.max())
    unvisited = max(share_below, share_above)
    allowed_share = max(THRESHOLDS.max_unvisited, -np.log(test_level / 2) * max(centre_variance, 2 * spread_variance))
    side = "lowest" if share_below > share_above else "highest"
    extent = _Mismatch(unvisited / allowed_share, f"never reach the {side} {unvisited:.0%} of the posterior")

    # A wrong centre or spread also leaves a tail unvisited, and is then the better description.
    worst = max(centre, spread)
    return worst if worst.severity > 1 else extent


def _normal_scores(values: Matrix, reference: Matrix) -> Matrix:
    """Return Φ⁻¹(F(x)) for each x in `values`, where F is the empirical distribution function of `reference`."""
    ordered = np.sort(reference, axis=None)
    # Ties count as half, and the half that is added keeps a value beyond all the reference finite.
    n_below = (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2
    return np.asarray(ndtri((n_below + 0.5) / (ordered.size + 1)))


def _ess(values: Matrix) -> float:
    """Return the effective sample size of the mean of values (chains, draws), but no more than their number."""
    return float(np.fmin(ess(values[..., None], "mean")[0], values.size))


def _median(values: Matrix) -> str:
    """Format the median of some draws."""
    lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975])
    return number(median, (upper - lower) / NORMAL_INTERVAL_WIDTH)


def _interval(values: Matrix) -> str:
    """Format the central 95% interval of some draws."""
    lower, upper = np.quantile(values, [0.025, 0.975])
    return interval(lower, upper, (upper - lower) / NORMAL_INTERVAL_WIDTH)
