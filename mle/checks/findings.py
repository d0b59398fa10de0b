"""Plain-words warnings about a fit, wherever its usual standard errors do not hold."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from armacheck.mle.search import Estimate
from armacheck.models.process import Specification, block_roots
from armacheck.support.basics import Mask, Vector

# A maximum this close to the best is inside a 95% likelihood region in two parameters.
RIVAL_DROP = 3.0
BLOCK_LABELS = {"ar": "AR", "ma": "MA", "sar": "seasonal AR", "sma": "seasonal MA"}
AR_MA_PAIRS = (("ar", "ma"), ("sar", "sma"))

type Roots = dict[str, np.ndarray]


@dataclass(frozen=True)
class Finding:
    """Something to know before relying on a result: a fixed `code`, and a `message` in plain words."""

    code: str
    message: str

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


@dataclass(frozen=True)
class Cancellation:
    """An AR and an MA inverse root so close that the pair does little."""

    block: str
    ar: complex
    ma: complex
    spike: bool
    """The pair is at the unit circle, where it fits one frequency of the noise."""


def _pairs(ar: np.ndarray, others: np.ndarray, nobs: int) -> tuple[np.ndarray, Mask, Mask]:
    """For each AR root, along the last axis: the nearest MA root, and whether the pair cancels or is a spike."""
    nearest = np.abs(ar[..., :, None] - others[..., None, :]).argmin(axis=-1)
    ma = np.take_along_axis(others, nearest, axis=-1)
    distance = np.abs(ar - ma)
    # About twice the log-likelihood that the pair adds.
    effect = nobs * distance**2 / np.maximum(1 - np.abs(ar) ** 2, 1e-12)
    spike = (np.maximum(np.abs(ar), np.abs(ma)) > 1 - _edge(nobs) / 2) & (distance < min(0.2, 20 / nobs))
    return ma, (ar.imag >= 0) & (spike | ((distance < 0.35) & (effect < 10))), spike


def cancellations(roots: Roots, nobs: int) -> list[Cancellation]:
    return [
        Cancellation(block, complex(ar), complex(ma), bool(spike))
        for block, other in AR_MA_PAIRS
        if roots[block].size and roots[other].size
        for ar, ma, cancels, spike in zip(roots[block], *_pairs(roots[block], roots[other], nobs), strict=True)
        if cancels
    ]


def cancelling_share(roots: Roots, nobs: int) -> float:
    """Of rows of roots, the share that have a cancellation."""
    found = [_pairs(roots[ar], roots[ma], nobs)[1] for ar, ma in AR_MA_PAIRS if roots[ar].size and roots[ma].size]
    return float(np.hstack(found).any(axis=1).mean()) if found else 0.0


def has_spike(specification: Specification, coefficients: Vector, nobs: int) -> bool:
    return any(pair.spike for pair in cancellations(block_roots(specification, coefficients), nobs))


def has_spectral_zero(specification: Specification, coefficients: Vector) -> bool:
    """Whether an MA root on the unit circle empties the spectrum at a frequency that differencing does not explain."""
    roots = block_roots(specification, coefficients)["ma"]
    return bool(((np.abs(roots) > 0.99) & (np.abs(roots - 1) > 0.02)).any())


def fit_findings(estimate: Estimate) -> list[Finding]:
    checks = (_convergence, _singularity, _edges, _cancellation, _rivals, _length, _units)
    return [finding for check in checks for finding in check(estimate)]


def irregularities(estimate: Estimate) -> list[Finding]:
    """The findings that spoil the coefficients' standard errors for certain."""
    return [finding for check in (_edges, _cancellation) for finding in check(estimate)]


def _edge(nobs: int) -> float:
    """How near the unit circle an MA root is as good as on it."""
    return min(4 / nobs, 0.05)


def _convergence(estimate: Estimate) -> Iterator[Finding]:
    if not estimate.maxima[0].converged:
        yield Finding(
            "not_converged",
            "The search stopped before the likelihood levelled off, so these estimates may not be a "
            "maximum. Try a smaller model, more differencing or other starting values.",
        )


def _singularity(estimate: Estimate) -> Iterator[Finding]:
    spoilt = np.isnan(np.diag(estimate.inverse_information))
    if spoilt.any():
        names = ", ".join(np.array(estimate.design.specification.free_names)[spoilt])
        yield Finding(
            "singular_hessian",
            f"The likelihood is flat, or still rising at the edge of the allowed region, in {names}. No "
            "Hessian standard error exists there, so NaN is shown. The model probably has more terms "
            "than the data can pin down: lower the order.",
        )


def _edges(estimate: Estimate) -> Iterator[Finding]:
    specification, nobs = estimate.design.specification, estimate.design.nobs
    free = specification.free[specification.coefficient_slice]
    for block, roots in estimate.roots.items():
        if not free[specification.blocks[block]].any():
            continue
        largest = float(np.abs(roots).max())
        root = f"The {BLOCK_LABELS[block]} part has a root of modulus {1 / max(largest, 1e-12):.4f}"
        if block.endswith("ma") and largest > 1 - _edge(nobs):
            differenced = specification.order[1] if block == "ma" else specification.seasonal_order[1]
            hint = differenced and np.abs(roots - 1).min() < _edge(nobs)
            yield Finding(
                "boundary",
                f"{root}, {'on' if largest > 1 - 1e-4 else 'next to'} the edge of the invertible region. "
                "Estimates pile up there, so standard errors and Wald intervals mislead; a cross-check's "
                "intervals allow for it." + " The series may be differenced once too often." * bool(hint),
            )
        # Dickey-Fuller tests cannot tell a root within about 12/n of the circle from a unit root.
        elif block.endswith("ar") and largest > 1 - min(12 / nobs, 0.12):
            state = "so it is explosive" if largest > 1 else f"which {nobs:,} observations cannot tell from 1"
            yield Finding(
                "near_unit_root",
                f"{root}, {state}. Estimates are then biased and not normal, and a mean is poorly "
                "determined. Consider differencing; or report a cross-check's intervals, which allow for it.",
            )


def _cancellation(estimate: Estimate) -> Iterator[Finding]:
    for pair in cancellations(estimate.roots, estimate.design.nobs):
        meaning = (
            "They sit at the unit circle, so this maximum is a narrow spike that fits one frequency, often by chance."
            if pair.spike
            else "The likelihood is then a ridge, and the single coefficients mean little."
        )
        yield Finding(
            "near_cancellation",
            f"The {BLOCK_LABELS[pair.block]} and MA parts have inverse roots that nearly cancel ({_complex(pair.ar)} and "
            f"{_complex(pair.ma)}). {meaning} A model without the pair is likely to do as well.",
        )


def _complex(value: complex) -> str:
    return f"{value.real:.3f}" + (f" ± {abs(value.imag):.3f}i" if abs(value.imag) > 5e-4 else "")


def _rivals(estimate: Estimate) -> Iterator[Finding]:
    drops = [estimate.loglik - maximum.loglik for maximum in estimate.maxima[1:]]
    if close := [drop for drop in drops if drop < RIVAL_DROP]:
        others = "another maximum" if len(close) == 1 else f"{len(close)} other maxima, the best"
        yield Finding(
            "multimodal",
            f"The likelihood has {others} only {max(close[0], 0):.2f} lower in log-likelihood. The standard "
            "errors describe the highest peak alone, and understate the uncertainty. See fit.maxima.",
        )


def _length(estimate: Estimate) -> Iterator[Finding]:
    specification, nobs = estimate.design.specification, estimate.design.nobs
    count = len(specification.free_names)
    wanted = max(30, 8 * count, 3 * specification.period * bool(specification.orders[2:4].any()))
    if nobs < wanted:
        yield Finding(
            "short_sample",
            f"The sample is too short for large-sample errors: {nobs} observations for {count} parameters, "
            f"where about {wanted} are wanted. Treat standard errors and p-values as rough."
            + " AICc is infinite at this length."
            * (nobs <= count + 1),
        )


def _units(estimate: Estimate) -> Iterator[Finding]:
    if estimate.likelihood.has_power and estimate.likelihood.n_beta:
        yield Finding(
            "skewed",
            f"lambda sets the units of {', '.join(estimate.design.specification.beta_names)} and sigma2, so their "
            "standard errors mostly reflect its uncertainty. Test them with lr_test, or refit with boxcox at a "
            "round value near the estimate.",
        )
