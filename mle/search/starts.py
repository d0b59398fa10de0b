"""The angles at which the search starts its climbs."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import numpy as np

from armacheck.mle.estimators import hannan_rissanen, yule_walker
from armacheck.mle.objectives import ConcentratedLikelihood, PartialCoordinates
from armacheck.models.process import sign
from armacheck.support.basics import Array3D, DataError, Matrix, Vector

# (AR, MA) moduli of a real pair of inverse roots: notches and peaks, narrow and wide.
REAL_PAIRS = ((0.9, 0.995), (0.99, 0.9), (0.6, 0.95))
PRELIMINARY_ROWS, BATCH = 20_000, 32


def preliminary(concentrated: ConcentratedLikelihood) -> Iterator[Vector]:
    """Hannan and Rissanen's estimate of the ar and ma blocks (Yule and Walker's without ma), if it exists."""
    p, _, q = concentrated.specification.order
    series = concentrated.series[0, :PRELIMINARY_ROWS]
    with suppress(DataError, np.linalg.LinAlgError):
        if p + q:
            plain = hannan_rissanen(series, p, q) if q else yule_walker(series, p)[0]
            yield concentrated.coordinates.locate_near(
                np.concatenate([plain, np.zeros(concentrated.coordinates.free.size - p - q)]), 0.98
            )


def scattered(concentrated: ConcentratedLikelihood) -> Iterator[Vector]:
    """An endless, fixed sequence, over the whole region."""
    for number in itertools.count():
        yield from _scattered(concentrated.coordinates, number)


@lru_cache(maxsize=1024)
def _scattered(coordinates: PartialCoordinates, number: int) -> Matrix:
    # Large partials at many lags make a process too extreme to be a useful start.
    lags = np.concatenate([np.arange(size) for size in coordinates.specification.orders[:4]])
    return coordinates.from_arcsines(1.5 * np.minimum(1.0, 3 / (lags + 1)) * _uniforms(lags.size, number))


@lru_cache(maxsize=256)
def _uniforms(size: int, number: int) -> Matrix:
    generator = np.random.Generator(np.random.PCG64(0).advance(BATCH * size * number))
    return generator.uniform(-1, 1, (BATCH, size))


def with_real_pairs(concentrated: ConcentratedLikelihood, smaller: ConcentratedLikelihood, base: Vector) -> Matrix:
    """`base` times a nearly cancelling AR and MA root at frequency 0 or π, plain or seasonal."""
    ar, ma = _real_pairs(concentrated.length)
    return _multiplied(concentrated, smaller, base, ar, ma)


@lru_cache(maxsize=256)
def _real_pairs(length: int) -> Array3D:
    moduli = (*REAL_PAIRS, (1 - 0.5 / length, 1 - 0.01 / length))
    return np.array([[(1.0, -side * pair[part]) for pair in moduli for side in (1, -1)] for part in (0, 1)])


def with_complex_pairs(
    concentrated: ConcentratedLikelihood, smaller: ConcentratedLikelihood, base: Vector, count: int
) -> Matrix:
    """`base` times nearly cancelling pairs of roots at the troughs and peaks of its residuals' spectrum.

    Such narrow maxima are often the highest, and a scattered start rarely falls into one.
    """
    residuals = np.nan_to_num(smaller.residuals(smaller.coordinates.locate_near(base)), posinf=0.0)
    length = residuals.size
    size = 1 << (4 * length).bit_length()
    covariances = np.fft.irfft(np.abs(np.fft.rfft(residuals, size)) ** 2)[:length]
    widths, windows = _windows(length)
    # The spectrum as an MA root of modulus 1 − width smooths it: its troughs, and then its peaks.
    heights = np.fft.rfft(covariances * windows, size).real[:, None] * [[-1], [1]]
    inner = heights[..., 1:-1]
    crests = np.where((inner > heights[..., :-2]) & (inner >= heights[..., 2:]), -inner, np.inf)
    best = crests.argsort(axis=-1)[..., :count]
    rank, width, side = np.nonzero(np.isfinite(np.take_along_axis(crests, best, axis=-1)).transpose(2, 0, 1))
    angles = 2 * np.pi * (1 + best[width, side, rank]) / size
    moduli = 1 - widths[width] * np.array([[2, 0.4], [0.1, 1.5]])[:, side]
    ar, ma = (np.column_stack([np.ones(r.size), -2 * r * np.cos(angles), r**2]) for r in moduli)
    return _multiplied(concentrated, smaller, base, ar, ma)


@lru_cache(maxsize=16)
def _windows(length: int) -> tuple[Vector, Matrix]:
    widths = np.geomspace(2.5 / length, 0.15, max(2, round(np.log(length) / 2)))
    return widths, np.exp(-widths[:, None] * np.arange(length))


def _multiplied(
    concentrated: ConcentratedLikelihood, smaller: ConcentratedLikelihood, base: Vector, ar: Matrix, ma: Matrix
) -> Matrix:
    """Angles for `base` with each row of `ar` and of `ma` multiplied into the blocks that `smaller` cut."""
    coefficients = np.empty((len(ar), concentrated.coordinates.free.size))
    for block, place in smaller.specification.blocks.items():
        whole, size = concentrated.specification.blocks[block], place.stop - place.start
        product, factors = coefficients[:, whole], ar if block.endswith("ar") else ma
        product[:, :size], product[:, size:] = base[place], 0.0
        for lag in range(1, 1 + product.shape[1] - size):
            product[:, lag - 1] += sign(block) * factors[:, lag]
            if size:
                product[:, lag : lag + size] += factors[:, lag, None] * base[place]
    return concentrated.coordinates.locate(coefficients)
