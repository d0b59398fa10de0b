"""Starting values for the estimated rates of terms, from a scan of each rate's whole range.

The likelihood often has several maxima in a rate, above all if the term's effect is small.
"""

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood
from armacheck.support.basics import Vector

from .settings import RATES


def peaks_in_rates(concentrated: ConcentratedLikelihood, angles: Vector, power: float, rates: Vector) -> list[Vector]:
    """Return the vectors of rates at which the likelihood has a peak, for given ARMA angles and Box-Cox power.

    The free rates are scanned one after another. Those that have been scanned stay at their best values, and the
    others at their values in `rates`.

    Returns:
        The peaks that are high enough to compete, the highest first. `rates` itself is among them if it is one. There
        are none if the likelihood is nowhere finite.
    """
    specification = concentrated.specification
    best_rates = rates
    height_of_peak: dict[tuple[float, ...], float] = {}
    for index in np.flatnonzero(specification.free[specification.rate_slice]):
        grid = np.union1d(RATES.grid, best_rates[index])
        candidates = np.tile(best_rates, (grid.size, 1))
        candidates[:, index] = grid
        logliks = concentrated.values_at_rates(angles, power, candidates)

        neighbours = np.pad(logliks, 1, constant_values=-np.inf)
        is_peak = (logliks > neighbours[:-2]) & (logliks >= neighbours[2:])
        height_of_peak |= zip(map(tuple, candidates[is_peak]), logliks[is_peak], strict=True)
        best_rates = candidates[logliks.argmax()]

    min_height = max(height_of_peak.values(), default=0.0) - RATES.max_peak_drop
    peaks = sorted(height_of_peak, key=lambda peak: -height_of_peak[peak])
    return [np.array(peak) for peak in peaks if height_of_peak[peak] >= min_height]
