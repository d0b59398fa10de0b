"""Findings about a maximum likelihood estimate: plain-words warnings wherever its usual standard errors do not hold.

The findings about the residuals are in `residuals.py`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from armacheck.mle.search import Estimate, unit_root_coefficients

from .roots import BLOCK_LABELS, ar_margin, cancellations, ma_margin

# Another maximum is reported if its log-likelihood is less than this below the highest. It then lies inside a 95%
# likelihood region for two parameters.
MAX_LOGLIK_DROP = 3.0
# A message says that a root is on the unit circle, and not just next to it, if it is within this distance.
ON_CIRCLE_TOLERANCE = 1e-4

# Large-sample standard errors want at least this many observations: in all, for each parameter, and in seasonal
# cycles if the model has seasonal coefficients.
MIN_OBSERVATIONS = 30
MIN_OBSERVATIONS_PER_PARAMETER = 8
MIN_SEASONAL_CYCLES = 3


@dataclass(frozen=True)
class Finding:
    """Something to know before relying on a result.

    Attributes:
        code: A short name for programs to test, such as "near_unit_root". It stays the same between releases.
        message: What was found and what to do about it, in plain words.
    """

    code: str
    message: str

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


@dataclass(frozen=True)
class Searched:
    """What was chosen automatically for a fit, so that no finding advises a search that has just been made.

    The fields are saved in users' files under these names.

    Attributes:
        orders: Whether the orders and the differencing were chosen.
        outliers: Whether the outliers were searched for.
        transform: Whether the transform was chosen.
    """

    orders: bool = False
    outliers: bool = False
    transform: bool = False


NOTHING_SEARCHED = Searched()


def fit_findings(estimate: Estimate, searched: Searched = NOTHING_SEARCHED) -> list[Finding]:
    """Return all findings about the estimate and the shape of the likelihood around it."""
    return [
        *_check_convergence(estimate),
        *_check_hessian(estimate),
        *_check_unit_circle(estimate, searched),
        *_check_cancellation(estimate),
        *_check_other_maxima(estimate),
        *_check_sample_size(estimate),
        *_check_boxcox_units(estimate),
    ]


def root_findings(estimate: Estimate) -> list[Finding]:
    """Return the findings that certainly invalidate the ARMA coefficients' standard errors: those about the roots."""
    return [*_check_unit_circle(estimate, NOTHING_SEARCHED), *_check_cancellation(estimate)]


def _check_convergence(estimate: Estimate) -> Iterator[Finding]:
    """Report an optimisation that did not converge."""
    if not estimate.maxima[0].converged:
        yield Finding(
            "not_converged",
            "The search stopped before the likelihood levelled off, so these estimates may not be a "
            "maximum. Try a smaller model, more differencing or other starting values.",
        )


def _check_hessian(estimate: Estimate) -> Iterator[Finding]:
    """Report the parameters for which the Hessian gives no standard error."""
    lacks_variance = np.isnan(estimate.inverse_information.diagonal())
    if not lacks_variance.any():
        return

    names = ", ".join(np.array(estimate.design.specification.free_names)[lacks_variance])
    if np.array_equal(lacks_variance, unit_root_coefficients(estimate.likelihood, estimate.point)):
        yield Finding(
            "singular_hessian",
            f"The restricted likelihood is highest at an AR unit root, so there is no standard error for {names}. The "
            "other standard errors take the AR part as known. Difference the series in place of that root.",
        )
    else:
        yield Finding(
            "singular_hessian",
            f"The likelihood is flat, or still rising at the edge of the allowed region, in {names}. No "
            "Hessian standard error exists there, so NaN is shown. The model probably has more terms "
            "than the data can pin down: lower the order.",
        )


def _check_unit_circle(estimate: Estimate, searched: Searched) -> Iterator[Finding]:
    """Report each AR or MA polynomial that has an estimated coefficient and a root at or near the unit circle."""
    specification = estimate.design.specification
    nobs = estimate.design.nobs
    is_free = specification.free[specification.coefficient_slice].tolist()

    for block, inverse_roots in estimate.roots.items():
        if not any(is_free[specification.blocks[block]]):
            continue
        largest_modulus = max(map(abs, inverse_roots.tolist()))
        if block.endswith("ma") and largest_modulus > 1 - ma_margin(nobs):
            yield _boundary_finding(estimate, block, largest_modulus)
        elif block.endswith("ar") and largest_modulus > 1 - ar_margin(nobs):
            yield _unit_root_finding(nobs, block, largest_modulus, searched)


def _describe_root(block: str, inverse_modulus: float) -> str:
    """Return the words that open a finding about a root. They give the modulus of the root, not of its inverse."""
    return f"The {BLOCK_LABELS[block]} part has a root of modulus {1 / max(inverse_modulus, 1e-12):.4f}"


def _boundary_finding(estimate: Estimate, block: str, inverse_modulus: float) -> Finding:
    """Describe an MA root at the edge of the invertible region."""
    position = "on" if inverse_modulus > 1 - ON_CIRCLE_TOLERANCE else "next to"
    message = (
        f"{_describe_root(block, inverse_modulus)}, {position} the edge of the invertible region. "
        "Estimates pile up there, so standard errors and Wald intervals mislead; a cross-check's "
        "intervals allow for it."
    )

    # An MA root at 1 cancels a difference.
    specification = estimate.design.specification
    n_differences = specification.d if block == "ma" else specification.seasonal_d
    if n_differences and np.abs(estimate.roots[block] - 1).min() < ma_margin(estimate.design.nobs):
        message += " The series may be differenced once too often."
    return Finding("boundary", message)


def _unit_root_finding(nobs: int, block: str, inverse_modulus: float, searched: Searched) -> Finding:
    """Describe an AR root near or inside the unit circle."""
    consequence = "so it is explosive" if inverse_modulus > 1 else f"which {nobs:,} observations cannot tell from 1"
    advice = "Report" if searched.orders else "Consider differencing; or report"
    return Finding(
        "near_unit_root",
        f"{_describe_root(block, inverse_modulus)}, {consequence}. Estimates are then biased and not normal, and a "
        f"mean is poorly determined. {advice} a cross-check's intervals, which allow for it.",
    )


def _check_cancellation(estimate: Estimate) -> Iterator[Finding]:
    """Report each pair of AR and MA roots that nearly cancel."""
    for pair in cancellations(estimate.roots, estimate.design.nobs):
        consequence = (
            "They sit at the unit circle, so this maximum is a narrow spike that fits one frequency, often by chance."
            if pair.is_spike
            else "The likelihood is then a ridge, and the single coefficients mean little."
        )
        yield Finding(
            "near_cancellation",
            f"The {BLOCK_LABELS[pair.block]} and MA parts have inverse roots that nearly cancel "
            f"({_format_root(pair.ar)} and {_format_root(pair.ma)}). {consequence} A model without the pair is "
            "likely to do as well.",
        )


def _format_root(root: complex) -> str:
    """Format a root to three decimals: as a real number, or as a conjugate pair if its imaginary part would show."""
    if abs(root.imag) > 5e-4:
        return f"{root.real:.3f} ± {abs(root.imag):.3f}i"
    return f"{root.real:.3f}"


def _check_other_maxima(estimate: Estimate) -> Iterator[Finding]:
    """Report other local maxima that are nearly as high as the estimate."""
    drops = [estimate.loglik - maximum.loglik for maximum in estimate.maxima[1:]]
    small_drops = [drop for drop in drops if drop < MAX_LOGLIK_DROP]
    if small_drops:
        others = "another maximum" if len(small_drops) == 1 else f"{len(small_drops)} other maxima, the best"
        yield Finding(
            "multimodal",
            f"The likelihood has {others} only {max(small_drops[0], 0):.2f} lower in log-likelihood. The standard "
            "errors describe the highest peak alone, and understate the uncertainty. See fit.maxima.",
        )


def _check_sample_size(estimate: Estimate) -> Iterator[Finding]:
    """Report a sample that is too short for large-sample standard errors."""
    specification = estimate.design.specification
    nobs = estimate.design.nobs
    n_parameters = len(specification.free_names)

    n_wanted = max(MIN_OBSERVATIONS, MIN_OBSERVATIONS_PER_PARAMETER * n_parameters)
    seasonal_p, _, seasonal_q, period = specification.seasonal_order
    if seasonal_p or seasonal_q:
        n_wanted = max(n_wanted, MIN_SEASONAL_CYCLES * period)
    if nobs >= n_wanted:
        return

    message = (
        f"The sample is too short for large-sample errors: {nobs} observations for {n_parameters} parameters, "
        f"where about {n_wanted} are wanted. Treat standard errors and p-values as rough."
    )
    if nobs <= n_parameters + 1:
        message += " AICc is infinite at this length."
    yield Finding("short_sample", message)


def _check_boxcox_units(estimate: Estimate) -> Iterator[Finding]:
    """Report that an estimated Box-Cox power makes the units of the regression coefficients uncertain."""
    if estimate.likelihood.has_power and estimate.likelihood.n_beta:
        yield Finding(
            "skewed",
            f"lambda sets the units of {', '.join(estimate.design.specification.beta_names)} and sigma2, so their "
            "standard errors mostly reflect its uncertainty. Test them with lr_test, or refit with boxcox at a "
            "round value near the estimate.",
        )
