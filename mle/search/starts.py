"""The angles at which the search starts its climbs."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...models.basics import DataError, Matrix, Vector
from ...models.process import block_polynomial, sign
from ..estimators import hannan_rissanen, yule_walker
from ..objectives import ConcentratedLikelihood

# (AR, MA) moduli of a real pair of inverse roots: notches and peaks, narrow and wide.
REAL_PAIRS = ((0.9, 0.995), (0.99, 0.9), (0.6, 0.95))
PRELIMINARY_ROWS = 20_000


def preliminary(concentrated: ConcentratedLikelihood) -> Iterator[Vector]:
    """Hannan and Rissanen's estimate of the ar and ma blocks (Yule and Walker's without ma), if it exists."""
    p, _, q = concentrated.specification.order
    series = concentrated.inputs.series[0, :PRELIMINARY_ROWS]
    with suppress(DataError, np.linalg.LinAlgError):
        if p + q:
            plain = hannan_rissanen(series, p, q) if q else yule_walker(series, p)[0]
            yield concentrated.coordinates.locate_near(
                np.concatenate([plain, np.zeros(concentrated.coordinates.free.size - p - q)]), 0.98
            )


def scattered(concentrated: ConcentratedLikelihood) -> Iterator[Vector]:
    """An endless, fixed sequence, over the whole region."""
    generator = np.random.default_rng(0)
    # Large partials at many lags make a process too extreme to be a useful start.
    lags = np.concatenate([np.arange(size) for size in concentrated.specification.orders[:4]])
    reach = 1.5 * np.minimum(1.0, 3 / (lags + 1))
    while True:
        for arcsines in reach * generator.uniform(-1, 1, (16, reach.size)):
            yield concentrated.coordinates.from_arcsines(arcsines)


def with_real_pairs(concentrated: ConcentratedLikelihood, smaller: ConcentratedLikelihood, base: Vector) -> Matrix:
    """`base` times a nearly cancelling AR and MA root at frequency 0 or π, plain or seasonal."""
    moduli = (*REAL_PAIRS, (1 - 0.5 / concentrated.length, 1 - 0.01 / concentrated.length))
    pairs = np.array([(side * ar, side * ma) for ar, ma in moduli for side in (1, -1)])
    ar, ma = (np.column_stack([np.ones(len(pairs)), -roots]) for roots in pairs.T)
    return _multiplied(concentrated, smaller, base, ar, ma)


def with_complex_pairs(
    concentrated: ConcentratedLikelihood, smaller: ConcentratedLikelihood, base: Vector, count: int
) -> Matrix:
    """`base` times nearly cancelling pairs of roots at the troughs and peaks of its residuals' spectrum.

    Such narrow maxima are often the highest, and a scattered start rarely falls into one.
    """
    result = smaller.evaluate(smaller.coordinates.locate_near(base))
    residuals = np.where(smaller.inputs.kinds == 0, result.errors / np.sqrt(result.variances), 0.0)
    length = residuals.size
    size = 1 << (4 * length).bit_length()
    covariances = np.fft.irfft(np.abs(np.fft.rfft(residuals, size)) ** 2)[:length]
    found = []
    for width in np.geomspace(2.5 / length, 0.15, max(2, round(np.log(length) / 2))):
        # The spectrum as an MA root of modulus 1 − width smooths it.
        spectrum = np.fft.rfft(covariances * np.exp(-width * np.arange(length)), size).real
        for side, ar_width, ma_width in ((-1, 2 * width, 0.1 * width), (1, 0.4 * width, 1.5 * width)):
            heights = side * spectrum
            crests = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
            for rank, crest in enumerate(crests[np.argsort(-heights[crests])[:count]]):
                found.append((rank, 2 * np.pi * crest / size, 1 - ar_width, 1 - ma_width))
    _, angles, *moduli = np.array(sorted(found, key=lambda entry: entry[0])).reshape(-1, 4).T
    ar, ma = (np.column_stack([np.ones(r.size), -2 * r * np.cos(angles), r**2]) for r in moduli)
    return _multiplied(concentrated, smaller, base, ar, ma)


def _multiplied(
    concentrated: ConcentratedLikelihood, smaller: ConcentratedLikelihood, base: Vector, ar: Matrix, ma: Matrix
) -> Matrix:
    """Angles for `base` with each row of `ar` and of `ma` multiplied into the blocks that `smaller` cut."""
    parts = []
    for block, place in smaller.specification.blocks.items():
        whole = concentrated.specification.blocks[block]
        if whole.stop == whole.start:
            continue
        factors = ar if block.endswith("ar") else ma
        factors = factors[:, : 1 + (whole.stop - whole.start) - (place.stop - place.start)]
        polynomial = block_polynomial(block, base[place])
        product = np.zeros((len(factors), polynomial.size + factors.shape[1] - 1))
        for lag, column in enumerate(factors.T):
            product[:, lag : lag + polynomial.size] += column[:, None] * polynomial
        parts.append(sign(block) * product[:, 1:])
    return concentrated.coordinates.locate(np.hstack(parts))
