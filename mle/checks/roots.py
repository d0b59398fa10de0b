"""Patterns in the roots of a model's AR and MA polynomials that make its estimates unreliable.

This module works with inverse roots, which lie inside the unit circle if the model is stationary and invertible.
A *block* is one of the four polynomials: "ar", "ma", and the seasonal "sar" and "sma".

- A *cancellation* is an AR and an MA root so close together that the pair has little effect.
- A *spike* is such a pair at the unit circle. It makes a narrow peak or trough in the spectrum, which fits one
  frequency of the noise.
- A *spectral zero* is an MA root on the unit circle, which makes the spectrum zero at one frequency.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from armacheck.models.process import Specification, block_polynomial, has_roots_within, inverse_roots
from armacheck.support.basics import Mask, Vector

BLOCK_LABELS = {"ar": "AR", "ma": "MA", "sar": "seasonal AR", "sma": "seasonal MA"}
# The pairs of blocks whose roots can cancel each other.
AR_MA_PAIRS = (("ar", "ma"), ("sar", "sma"))

type Roots = dict[str, np.ndarray]
"""The complex inverse roots of each block, along the last axis."""


@dataclass(frozen=True)
class RootThresholds:
    """When inverse roots count as close to each other or to the unit circle.

    Roots near the circle are estimated with an error of order 1/n. So those distances are a multiple of 1/n, with a
    cap for short series.

    Attributes:
        ma_margin_times_n: An MA root within this distance of the circle, over n, is as good as on it.
        max_ma_margin: The cap on that distance.
        ar_margin_times_n: Dickey-Fuller tests cannot tell an AR root within this distance, over n, from a unit root.
        max_ar_margin: The cap on that distance.
        spike_distance_times_n: The two roots of a spike are within this distance of each other, over n.
        max_spike_distance: The cap on that distance.
        max_cancelling_distance: The two roots of any cancellation, a spike too, are within this distance of each other.
        max_cancelling_gain: Such a pair also adds less than about this to twice the log-likelihood.
        min_zero_modulus: An MA root with a larger modulus makes a spectral zero.
        min_zero_distance: That root must be this far from 1, where over-differencing would explain it.
    """

    ma_margin_times_n: float = 4
    max_ma_margin: float = 0.05
    ar_margin_times_n: float = 12
    max_ar_margin: float = 0.12
    spike_distance_times_n: float = 20
    max_spike_distance: float = 0.2
    max_cancelling_distance: float = 0.35
    max_cancelling_gain: float = 10
    min_zero_modulus: float = 0.99
    min_zero_distance: float = 0.02


THRESHOLDS = RootThresholds()


@dataclass(frozen=True)
class Cancellation:
    """An AR and an MA inverse root so close together that the pair has little effect.

    Attributes:
        block: The AR root's block, "ar" or "sar".
        ar: The AR inverse root. Of a complex conjugate pair, it is the one with a positive imaginary part.
        ma: The nearest MA inverse root.
        is_spike: Whether the pair lies at the unit circle.
    """

    block: str
    ar: complex
    ma: complex
    is_spike: bool


class _RootPairs(NamedTuple):
    """Each AR root paired with the nearest MA root. Every array has the shape of the AR roots.

    Attributes:
        nearest_ma: The nearest MA root.
        cancels: Whether the pair is a cancellation. Only one root of a complex conjugate pair is marked.
        is_spike: Whether the pair is a spike.
    """

    nearest_ma: np.ndarray
    cancels: Mask
    is_spike: Mask


def ma_margin(nobs: int) -> float:
    """Return the distance from the unit circle within which an MA root is as good as on it."""
    return min(THRESHOLDS.ma_margin_times_n / nobs, THRESHOLDS.max_ma_margin)


def ar_margin(nobs: int) -> float:
    """Return the distance from the unit circle within which an AR root cannot be told from a unit root."""
    return min(THRESHOLDS.ar_margin_times_n / nobs, THRESHOLDS.max_ar_margin)


def cancellations(roots: Roots, nobs: int) -> list[Cancellation]:
    """Return the pairs of AR and MA roots that nearly cancel, in one model that was fitted to `nobs` rows."""
    cancelling = []
    for ar_block, ma_block in AR_MA_PAIRS:
        root_pairs = product(roots[ar_block].tolist(), roots[ma_block].tolist())
        if any(abs(ar - ma) < THRESHOLDS.max_cancelling_distance for ar, ma in root_pairs):
            pairs = _pair_roots(roots[ar_block], roots[ma_block], nobs)
            for ar, ma, cancels, is_spike in zip(roots[ar_block], *pairs, strict=True):
                if cancels:
                    cancelling.append(Cancellation(ar_block, complex(ar), complex(ma), bool(is_spike)))
    return cancelling


def cancelling_share(roots: Roots, nobs: int) -> float:
    """Return the share of posterior draws that have a cancellation. Each block's roots are (draws, roots)."""
    cancels = [
        _pair_roots(roots[ar_block], roots[ma_block], nobs).cancels
        for ar_block, ma_block in AR_MA_PAIRS
        if roots[ar_block].size and roots[ma_block].size
    ]
    return float(np.hstack(cancels).any(axis=1).mean()) if cancels else 0.0


def has_spike(specification: Specification, coefficients: Vector, nobs: int) -> bool:
    """Return whether an AR and an MA root of these coefficients nearly cancel at the unit circle."""
    for ar_block, ma_block in AR_MA_PAIRS:
        ar = coefficients[specification.blocks[ar_block]]
        ma = coefficients[specification.blocks[ma_block]]
        if not (ar.size and ma.size):
            continue

        # Most models have no root near the circle, which can be seen without finding the roots.
        radius = _min_spike_modulus(nobs)
        if has_roots_within(ar_block, ar, radius) and has_roots_within(ma_block, ma, radius):
            continue

        ar_roots = inverse_roots(block_polynomial(ar_block, ar))
        ma_roots = inverse_roots(block_polynomial(ma_block, ma))
        if _pair_roots(ar_roots, ma_roots, nobs).is_spike.any():
            return True
    return False


def has_spectral_zero(specification: Specification, coefficients: Vector) -> bool:
    """Return whether an ordinary MA root lies on the unit circle, at a frequency that differencing does not explain."""
    ma = coefficients[specification.blocks["ma"]]
    if has_roots_within("ma", ma, THRESHOLDS.min_zero_modulus):
        return False

    roots = inverse_roots(block_polynomial("ma", ma))
    is_on_circle = np.abs(roots) > THRESHOLDS.min_zero_modulus
    is_away_from_one = np.abs(roots - 1) > THRESHOLDS.min_zero_distance
    return bool((is_on_circle & is_away_from_one).any())


def _min_spike_modulus(nobs: int) -> float:
    """Return the modulus that one of the two inverse roots of a spike must exceed."""
    return 1 - ma_margin(nobs) / 2


def _pair_roots(ar_roots: np.ndarray, ma_roots: np.ndarray, nobs: int) -> _RootPairs:
    """Pair each AR root with the nearest MA root, and classify the pairs. The roots lie along the last axis."""
    nearest = np.abs(ar_roots[..., :, None] - ma_roots[..., None, :]).argmin(axis=-1)
    nearest_ma = ma_roots[nearest] if ma_roots.ndim == 1 else np.take_along_axis(ma_roots, nearest, axis=-1)
    distance = np.abs(ar_roots - nearest_ma)

    is_at_circle = np.maximum(np.abs(ar_roots), np.abs(nearest_ma)) > _min_spike_modulus(nobs)
    spike_distance = min(THRESHOLDS.max_spike_distance, THRESHOLDS.spike_distance_times_n / nobs)
    is_spike = is_at_circle & (distance < spike_distance)

    # For inverse roots a and b, the pair adds about n |a − b|² / (1 − |a|²) to twice the log-likelihood.
    gain = nobs * distance**2 / np.maximum(1 - np.abs(ar_roots) ** 2, 1e-12)
    has_little_effect = (distance < THRESHOLDS.max_cancelling_distance) & (gain < THRESHOLDS.max_cancelling_gain)

    cancels = (ar_roots.imag >= 0) & (is_spike | has_little_effect)
    return _RootPairs(nearest_ma, cancels, is_spike)
