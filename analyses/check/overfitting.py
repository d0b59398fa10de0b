"""Box and Jenkins' overfitting check: does one more coefficient change the conclusions?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from armacheck.mle.checks import Finding, format_pvalue, has_spectral_zero, has_spike
from armacheck.mle.inference import covariance
from armacheck.mle.objectives import Likelihood
from armacheck.mle.search import EXACT_FIT, Estimate, estimate_from_maxima, find_maxima
from armacheck.models.process import Specification

ALARM = 0.008
STARTS = 8
# A conclusion changes if an estimate moves by so many standard errors, or an error changes by this factor.
MOVED, STRETCHED = 1.0, 1.25


def underfitting(estimate: Estimate) -> Iterator[Finding]:
    design, specification = estimate.design, estimate.design.specification
    df = design.nobs - len(specification.free_names)
    known, found = dict(zip(specification.coefficient_names, estimate.coefficients, strict=True)), []
    with np.errstate(all="ignore"):
        for larger in _one_more(specification, design.nobs) if df > 5 else ():
            likelihood = Likelihood(replace(design, specification=larger))
            start = np.array([known.get(name, 0.0) for name in larger.coefficient_names])
            for maximum in find_maxima(likelihood, STARTS, [start]):
                _, coefficients, sigma2, _ = likelihood.split(maximum.point)
                # Those fit one frequency of the noise, far more often than the chi-square law allows.
                by_chance = has_spike(larger, coefficients, design.nobs) or has_spectral_zero(larger, coefficients)
                found += [(likelihood, maximum)] * (sigma2 > EXACT_FIT and not by_chance)
        if not found:
            return
        likelihood, best = max(found, key=lambda pair: pair[1].loglik)
        # Bartlett's correction, without which short samples raise false alarms.
        pvalue = chdtrc(1, max(2 * (best.loglik - estimate.loglik), 0.0) * (df - 2) / design.nobs)
        if pvalue < ALARM and (changes := _changes(estimate, estimate_from_maxima(likelihood, [best]))):
            yield Finding(
                "underfitted",
                f"{likelihood.design.specification} fits clearly better (likelihood ratio, {format_pvalue(pvalue)}) and "
                f"changes the conclusions: {'; '.join(changes)}. Fit that model instead.",
            )


def _one_more(specification: Specification, nobs: int) -> Iterator[Specification]:
    (p, d, q), (seasonal_p, seasonal_d, seasonal_q, period) = specification.order, specification.seasonal_order
    # With another AR lag, the conditional likelihood would be that of other rows.
    for ar, ma in [(0, 1), (1, 0)][: 1 if specification.likelihood == "conditional" else 2]:
        yield replace(specification, order=(p + ar, d, q + ma))
        if period and nobs > period * (1 + max(seasonal_p + ar, seasonal_q + ma)):
            yield replace(specification, seasonal_order=(seasonal_p + ar, seasonal_d, seasonal_q + ma, period))


def _changes(smaller: Estimate, larger: Estimate) -> list[str]:
    figures = [
        dict(zip(each.design.specification.names, np.c_[each.params, errors], strict=True))
        for each in (smaller, larger)
        for errors in [np.sqrt(np.diag(covariance(each, "hessian")))]
    ]
    changes = []
    for name in smaller.design.specification.free_names:
        (before, error), (after, new_error) = (each[name] for each in figures)
        if abs(after - before) > MOVED * error:
            changes.append(f"{name} goes from {before:.3g} to {after:.3g}")
        elif name != "sigma2" and abs(np.log(new_error / error)) > np.log(STRETCHED):
            changes.append(f"the error of {name} goes from {error:.2g} to {new_error:.2g}")
    return changes[:3]
