"""Findings about the estimated rate of a decay, a gradual step or a transfer function.

A rate only shapes its term's effect. If that effect is zero, every rate fits equally well, so the rate is not
identified. The search then picks the rate at which the term best fits the noise, and the effect looks more significant
than its standard error admits.

Reference: Davies (1987), "Hypothesis testing when a nuisance parameter is present only under the alternative",
Biometrika 74.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from armacheck.mle.objectives import Likelihood
from armacheck.mle.search import Estimate, find_maxima
from armacheck.models.terms import EstimatedRate

from .findings import Finding

# An effect counts as clearly present if a likelihood-ratio test rejects its absence at this level. The rate is counted
# as a degree of freedom, which allows roughly for the search over it. docs/studies.md gives the measured error rates.
SIGNIFICANCE = 0.01
# The number of starting values for the model without the term, of which the first is the estimate.
N_NULL_STARTS = 8
# A rate of a larger absolute value is at the end of its range.
MAX_INNER_RATE = 0.9999

# What each kind of term becomes as its rate reaches 1.
_ADVICE_AT_ONE = {
    "decay": "The effect does not fade, so use terms.step in its place.",
    "step": "The effect does not level off, so use terms.ramp in its place.",
    "transfer": "The effect does not level off, so take the cumulative sum of the input as the regressor.",
}


def rate_findings(estimate: Estimate) -> Iterator[Finding]:
    """Report each free rate that is not identified, or that lies at an end of its range."""
    specification = estimate.design.specification
    for rate in estimate.design.observations.estimated_rates:
        if rate.name not in specification.free_rates:
            continue
        value = float(estimate.params[specification.names.index(rate.name)])
        if not _has_clear_effect(estimate, rate):
            yield Finding(
                "unidentified_rate",
                f"The effect of {rate.term} cannot be told from zero, so {rate.name} is not identified: without an "
                f"effect, every rate fits alike. Its estimate, {value:.3g}, means little, and the effect's standard "
                "error and p-value ignore that the rate was chosen to fit. Give the rate as a number, or leave the "
                "term out.",
            )
        elif abs(value) > MAX_INNER_RATE:
            advice = _ADVICE_AT_ONE[rate.term.kind] if value > 0 else "The effect alternates in sign without fading."
            yield Finding(
                "boundary",
                f"{rate.name} is at {value:.0f}, the end of its range, where standard errors do not hold. {advice}",
            )


def _has_clear_effect(estimate: Estimate, rate: EstimatedRate) -> bool:
    """Return whether the model fits clearly worse without the term that has this rate."""
    specification = estimate.design.specification
    if any(specification.fixed_values.get(name) for name in rate.term.names):
        return True  # The user has fixed a part of the effect at a value other than zero.

    # Without an effect, the value at which the rate is fixed does not matter.
    without_term = estimate.design.with_fixed(dict.fromkeys([*rate.term.names, rate.name], 0.0))
    with np.errstate(all="ignore"):
        maxima = find_maxima(Likelihood(without_term), N_NULL_STARTS, [estimate.coefficients])
    if not maxima:
        return True

    statistic = 2 * (estimate.loglik - maxima[0].loglik)
    n_restrictions = len(specification.free_names) - len(without_term.specification.free_names)
    return bool(statistic > chdtri(n_restrictions, SIGNIFICANCE))
