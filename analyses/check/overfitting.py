"""Box and Jenkins' check by overfitting: does one more AR or MA coefficient change the conclusions?

The model is refitted with each of p, q, P and Q raised by one. It is called underfitted if the best of those models is
significantly better and also changes an estimate or a standard error by enough to matter. See Box and Jenkins (1976),
Time Series Analysis: Forecasting and Control, chapter 8.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from armacheck.mle.checks import Finding, format_pvalue, has_spectral_zero, has_spike
from armacheck.mle.inference import covariance
from armacheck.mle.objectives import Likelihood
from armacheck.mle.search import EXACT_FIT, Estimate, LocalMaximum, estimate_from_maxima, find_maxima
from armacheck.models.process import Specification

from .thresholds import OVERFITTING

# The finding's message lists at most this many changes.
MAX_CHANGES_LISTED = 3


class LargerFit(NamedTuple):
    """A local maximum of a model with one more coefficient.

    Attributes:
        likelihood: The likelihood of the larger model.
        maximum: One of its local maxima.
    """

    likelihood: Likelihood
    maximum: LocalMaximum


def underfitting_findings(estimate: Estimate) -> list[Finding]:
    """Return the finding `underfitted` if one more coefficient changes the conclusions, and otherwise no finding."""
    nobs = estimate.design.nobs
    residual_df = nobs - len(estimate.design.specification.free_names)
    if residual_df < OVERFITTING.min_residual_df:
        return []

    with np.errstate(all="ignore"):
        best = max(_larger_fits(estimate), key=lambda fit: fit.maximum.loglik, default=None)
        if best is None:
            return []

        # The factor (df − 2) / n is a Bartlett correction. Without it, short samples raise too many false alarms.
        likelihood_ratio = max(2 * (best.maximum.loglik - estimate.loglik), 0.0)
        pvalue = chdtrc(1, likelihood_ratio * (residual_df - 2) / nobs)
        is_significant = pvalue < OVERFITTING.significance_level
        if not is_significant:
            return []

        changes = _changed_conclusions(estimate, estimate_from_maxima(best.likelihood, [best.maximum]))

    if not changes:
        return []
    message = (
        f"{best.likelihood.design.specification} fits clearly better (likelihood ratio, {format_pvalue(pvalue)}) and "
        f"changes the conclusions: {'; '.join(changes[:MAX_CHANGES_LISTED])}. Fit that model instead."
    )
    return [Finding("underfitted", message)]


def _larger_fits(estimate: Estimate) -> Iterator[LargerFit]:
    """Yield the local maxima of every model with one more coefficient, except for spurious maxima."""
    design = estimate.design
    current = dict(zip(design.specification.coefficient_names, estimate.coefficients, strict=True))

    for larger in _larger_specifications(design.specification, design.nobs):
        likelihood = Likelihood(replace(design, specification=larger))
        # The first start is the current estimate, with the new coefficient at zero.
        start = np.array([current.get(name, 0.0) for name in larger.coefficient_names])

        for maximum in find_maxima(likelihood, OVERFITTING.n_starts, [start]):
            _, coefficients, sigma2, *_ = likelihood.split(maximum.point)
            # A nearly cancelling pair of roots at the unit circle (a spike), or an MA root on it (a spectral zero),
            # fits one frequency of the noise. That happens far more often than the chi-square distribution allows.
            fits_one_frequency = has_spike(larger, coefficients, design.nobs) or has_spectral_zero(larger, coefficients)
            has_residual_variance = sigma2 > EXACT_FIT
            if has_residual_variance and not fits_one_frequency:
                yield LargerFit(likelihood, maximum)


def _larger_specifications(specification: Specification, nobs: int) -> Iterator[Specification]:
    """Yield the models with one more MA, seasonal MA, AR or seasonal AR coefficient, in that order."""
    p, d, q = specification.order
    seasonal_p, seasonal_d, seasonal_q, period = specification.seasonal_order

    additions = [(0, 1)]
    # The conditional likelihood takes the first p observations as given. With another AR lag it would be the density
    # of fewer observations, and the two likelihoods could not be compared.
    if specification.likelihood != "conditional":
        additions.append((1, 0))

    for extra_ar, extra_ma in additions:
        yield replace(specification, order=(p + extra_ar, d, q + extra_ma))

        larger_p = seasonal_p + extra_ar
        larger_q = seasonal_q + extra_ma
        has_enough_cycles = nobs > period * (1 + max(larger_p, larger_q))
        if period and has_enough_cycles:
            yield replace(specification, seasonal_order=(larger_p, seasonal_d, larger_q, period))


def _changed_conclusions(smaller: Estimate, larger: Estimate) -> list[str]:
    """Describe each estimate or standard error of the smaller model that the larger model changes materially."""
    before = _values_and_std_errors(smaller)
    after = _values_and_std_errors(larger)

    changes = []
    for name in smaller.design.specification.free_names:
        old_value, old_error = before[name]
        new_value, new_error = after[name]
        if abs(new_value - old_value) > OVERFITTING.max_estimate_shift * old_error:
            changes.append(f"{name} goes from {old_value:.3g} to {new_value:.3g}")
        elif name != "sigma2" and abs(np.log(new_error / old_error)) > np.log(OVERFITTING.max_std_error_factor):
            changes.append(f"the error of {name} goes from {old_error:.2g} to {new_error:.2g}")
    return changes


def _values_and_std_errors(estimate: Estimate) -> dict[str, tuple[float, float]]:
    """Map each parameter's name to its estimate and its standard error from the Hessian."""
    std_errors = np.sqrt(np.diag(covariance(estimate, "hessian")))
    pairs = zip(estimate.params, std_errors, strict=True)
    return dict(zip(estimate.design.specification.names, pairs, strict=True))
