"""The kinds of starting value: a preliminary estimate, random points, and a smaller model with two roots added.

Every starting value is a vector of angles (the arcsines of the partial autocorrelations), with shape (n_coefficients,).
`schedule.py` decides the order in which they are tried, and `StartSettings` explains the constants.
"""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import numpy as np

from armacheck.mle.estimators import hannan_rissanen, yule_walker
from armacheck.mle.objectives import ConcentratedLikelihood, PartialCoordinates
from armacheck.models.process import sign
from armacheck.support.basics import DataError, Integers, Matrix, Vector

from .settings import SCHEDULE, STARTS

# Random starting values are computed, and cached, in batches of this size.
RANDOM_BATCH_SIZE = 32
# A spectrum is evaluated on a grid at least this many times finer than the Fourier frequencies.
SPECTRUM_OVERSAMPLING = 4


def preliminary_starts(concentrated: ConcentratedLikelihood) -> Iterator[Vector]:
    """Yield the Hannan-Rissanen estimate, or the Yule-Walker estimate if there is no MA part.

    The seasonal coefficients start at zero. Nothing is yielded if the estimate does not exist.
    """
    p, _, q = concentrated.specification.order
    if p + q == 0:
        return
    series, *_regressors = concentrated.series[:, : STARTS.max_preliminary_rows]
    n_seasonal = concentrated.coordinates.free.size - p - q
    with suppress(DataError, np.linalg.LinAlgError):
        if q:
            nonseasonal = hannan_rissanen(series, p, q)
        else:
            nonseasonal, _sigma2 = yule_walker(series, p)
        coefficients = np.concatenate([nonseasonal, np.zeros(n_seasonal)])
        yield concentrated.coordinates.starting_angles(coefficients, STARTS.max_preliminary_modulus)


def random_starts(concentrated: ConcentratedLikelihood) -> Iterator[Vector]:
    """Yield endless points spread over the stationary and invertible region. They are the same on every call."""
    for batch_number in itertools.count():
        yield from _random_batch(concentrated.coordinates, batch_number)


@lru_cache(maxsize=1024)
def _random_batch(coordinates: PartialCoordinates, batch_number: int) -> Matrix:
    """Return one batch of random angles, with shape (RANDOM_BATCH_SIZE, n_coefficients)."""
    block_sizes = coordinates.specification.orders[:4]  # These are p, q, P and Q.
    lags = np.concatenate([np.arange(1, size + 1) for size in block_sizes])
    ranges = STARTS.max_random_angle * np.minimum(1.0, STARTS.n_full_range_lags / lags)
    return coordinates.from_arcsines(ranges * _uniform_batch(lags.size, batch_number))


@lru_cache(maxsize=256)
def _uniform_batch(n_columns: int, batch_number: int) -> Matrix:
    """Return one batch from a fixed stream of uniforms on (−1, 1), with shape (RANDOM_BATCH_SIZE, n_columns)."""
    n_earlier_draws = RANDOM_BATCH_SIZE * n_columns * batch_number
    generator = np.random.Generator(np.random.PCG64(0).advance(n_earlier_draws))
    return generator.uniform(-1, 1, (RANDOM_BATCH_SIZE, n_columns))


def real_pair_starts(
    concentrated: ConcentratedLikelihood, smaller: ConcentratedLikelihood, smaller_coefficients: Vector
) -> Matrix:
    """Return starting values that add a nearly cancelling AR and MA root, at frequency 0 or π, to a smaller model.

    Args:
        concentrated: The likelihood of the model that needs starting values.
        smaller: The likelihood of that model with one AR and one MA coefficient fewer, ordinary or seasonal.
        smaller_coefficients: The ARMA coefficients at a maximum of the smaller model.

    Returns:
        Angles, with shape (n_starts, n_coefficients).
    """
    ar_factors, ma_factors = _real_factors(concentrated.length)
    return _multiply_by_factors(concentrated, smaller, smaller_coefficients, ar_factors, ma_factors)


@lru_cache(maxsize=256)
def _real_factors(n_rows: int) -> tuple[Matrix, Matrix]:
    """Return the AR factors and the MA factors 1 ∓ rL of the real pairs, each with shape (n_starts, 2)."""
    ar_distance, ma_distance = STARTS.narrowest_real_pair
    narrowest_moduli = (1 - ar_distance / n_rows, 1 - ma_distance / n_rows)

    ar_factors = []
    ma_factors = []
    for ar_modulus, ma_modulus in (*STARTS.real_pair_moduli, narrowest_moduli):
        for root_sign in (1, -1):
            ar_factors.append((1.0, -root_sign * ar_modulus))
            ma_factors.append((1.0, -root_sign * ma_modulus))
    return np.array(ar_factors), np.array(ma_factors)


def complex_pair_starts(
    concentrated: ConcentratedLikelihood, smaller: ConcentratedLikelihood, smaller_coefficients: Vector
) -> Matrix:
    """Return starting values that add nearly cancelling complex AR and MA roots to a smaller model.

    The roots are put at the frequencies where the spectrum of the smaller model's residuals has its deepest troughs
    and highest peaks. The narrow maxima that fit such a feature are often the highest, and a random starting value
    rarely leads to one.

    Args:
        concentrated: The likelihood of the model that needs starting values.
        smaller: The likelihood of that model with two AR and two MA coefficients fewer.
        smaller_coefficients: The ARMA coefficients at a maximum of the smaller model.

    Returns:
        Angles, with shape (n_starts, n_coefficients), for the most pronounced troughs and peaks first.
    """
    smaller_angles = smaller.coordinates.starting_angles(smaller_coefficients)
    residuals = smaller.residuals(smaller_angles)
    residuals[~np.isfinite(residuals)] = 0.0
    frequencies, widths, trough_or_peak = _spectral_extremes(residuals)

    ar_moduli = 1 - widths * np.array(STARTS.ar_distances)[trough_or_peak]
    ma_moduli = 1 - widths * np.array(STARTS.ma_distances)[trough_or_peak]
    ar_factors = _quadratic_factors(ar_moduli, frequencies)
    ma_factors = _quadratic_factors(ma_moduli, frequencies)
    return _multiply_by_factors(concentrated, smaller, smaller_coefficients, ar_factors, ma_factors)


def _spectral_extremes(residuals: Vector) -> tuple[Vector, Vector, Integers]:
    """Find the deepest troughs and the highest peaks of the residuals' spectrum, smoothed to several widths.

    Returns:
        Three vectors with an entry for each extreme: its frequency in radians, the width of the smoothing, and 0 for a
        trough or 1 for a peak. The most pronounced extreme of every width comes first, then the second, and so on.
    """
    n_rows = residuals.size
    fft_size = 1 << (SPECTRUM_OVERSAMPLING * n_rows).bit_length()  # The next power of 2.
    periodogram = np.abs(np.fft.rfft(residuals, fft_size)) ** 2
    autocovariances = np.fft.irfft(periodogram)[:n_rows]

    # These are the spectra, with shape (n_widths, n_frequencies), up to a scale and a constant that move no extreme.
    widths, lag_windows = _lag_windows(n_rows)
    spectra = np.fft.rfft(autocovariances * lag_windows, fft_size).real

    # A trough is a local maximum of minus the spectrum. The shape is now (n_widths, 2, n_frequencies).
    signed_spectra = spectra[:, None] * [[-1], [1]]
    interior = signed_spectra[..., 1:-1]
    is_extreme = (interior > signed_spectra[..., :-2]) & (interior >= signed_spectra[..., 2:])
    sort_keys = np.where(is_extreme, -interior, np.inf)
    top_indices = sort_keys.argsort(axis=-1)[..., : SCHEDULE.n_spectral_extremes]

    # A smooth spectrum may have fewer extremes than were asked for. The transpose orders those that exist by rank.
    exists = np.arange(top_indices.shape[-1]) < is_extreme.sum(axis=-1, keepdims=True)
    ranks, width_indices, trough_or_peak = np.nonzero(exists.transpose(2, 0, 1))
    frequency_indices = 1 + top_indices[width_indices, trough_or_peak, ranks]
    return 2 * np.pi * frequency_indices / fft_size, widths[width_indices], trough_or_peak


@lru_cache(maxsize=16)
def _lag_windows(n_rows: int) -> tuple[Vector, Matrix]:
    """Return the smoothing widths, and the lag window exp(−width × lag) of each, with shape (n_widths, n_rows).

    That window smooths the spectrum as a root of modulus 1 − width does.
    """
    n_widths = max(2, round(np.log(n_rows) / 2))
    widths = np.geomspace(STARTS.min_width_times_n / n_rows, STARTS.max_width, n_widths)
    return widths, np.exp(-widths[:, None] * np.arange(n_rows))


def _quadratic_factors(moduli: Vector, frequencies: Vector) -> Matrix:
    """Return the polynomials 1 − 2r cos(ω) L + r²L², whose inverse roots are r·exp(±iω), with shape (n_starts, 3)."""
    return np.array([np.ones(moduli.size), -2 * moduli * np.cos(frequencies), moduli**2]).T


def _multiply_by_factors(
    concentrated: ConcentratedLikelihood,
    smaller: ConcentratedLikelihood,
    smaller_coefficients: Vector,
    ar_factors: Matrix,
    ma_factors: Matrix,
) -> Matrix:
    """Multiply the smaller model's polynomials by factors that restore the full orders, and return the angles.

    Each row of `ar_factors` and of `ma_factors` is a polynomial with leading coefficient 1, and gives one starting
    value. A polynomial that has the same order in both models is copied unchanged.
    """
    coefficients = np.zeros((len(ar_factors), concentrated.coordinates.free.size))
    for block, columns in concentrated.specification.blocks.items():
        if columns.start == columns.stop:
            continue
        factors = ar_factors if block.endswith("ar") else ma_factors
        smaller_block = smaller_coefficients[smaller.specification.blocks[block]]
        smaller_order = smaller_block.size
        product = coefficients[:, columns]  # This view is filled in place.
        factor_degree = product.shape[1] - smaller_order

        # With s = −1 for AR and +1 for MA, the block's polynomial is 1 + s Σ cⱼLʲ. Multiplying it by 1 + Σ fₖLᵏ keeps
        # each cⱼ, adds s·fₖ at lag k, and adds fₖcⱼ at lag j + k.
        product[:, :factor_degree] = sign(block) * factors[:, 1 : 1 + factor_degree]
        if smaller_order:
            for lag in range(factor_degree + 1):
                product[:, lag : lag + smaller_order] += factors[:, lag, None] * smaller_block
    return concentrated.coordinates.to_angles(coefficients)
