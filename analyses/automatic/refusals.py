"""The errors that an analysis raises for a series that no model suits."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from armacheck.analyses.candidates import Fitter
from armacheck.mle.search import maximise, require_enough_observations
from armacheck.mle.selection import ModelStructure
from armacheck.support.basics import DataError, Vector

from .orders import default_orders

# A series is deterministic if a regression on this many of its own lags leaves errors that are all below this share
# of its typical second difference.
N_RECURSION_LAGS = 6
MAX_RELATIVE_ERROR = 1e-6


def refuse_deterministic_series(values: Vector) -> None:
    """Raise a `DataError` if each value is an exact linear function of the few before it.

    Polynomials, exponentials and sine waves are such series. They would drive the search to the edge of the
    stationary region, where it would model their rounding errors.
    """
    window_length = 1 + N_RECURSION_LAGS
    windows = sliding_window_view(values, min(window_length, values.size))
    windows = windows[~np.isnan(windows).any(axis=1)]
    if len(windows) <= 2 * window_length:
        return  # In so few rows, a close fit would prove nothing.

    if np.ptp(windows[:, -1]) == 0:
        return  # The series has gone flat after its first few values, which says nothing of how those arose.

    windows = windows - windows.mean(axis=0)
    lagged = windows[:, :-1]
    current = windows[:, -1]
    errors = current - lagged @ np.linalg.lstsq(lagged, current)[0]

    typical_second_difference = np.median(np.abs(np.diff(windows, 2)))
    if np.abs(errors).max() < MAX_RELATIVE_ERROR * typical_second_difference:
        raise DataError(
            "Each value of y follows exactly from those before it, as in a polynomial, an exponential or a sine "
            "wave, so no noise is left to model. The series is deterministic, and continues as it is."
        )


def no_model_error(fitter: Fitter, structures: Sequence[ModelStructure]) -> Exception:
    """Return the error to raise when none of the structures could be fitted: that of the simplest model."""
    options = fitter.problem.options
    simplest = min(structures, key=lambda structure: (structure.d, len(structure.terms), structure.constant))
    orders = default_orders(simplest, options)
    if options.order is None:
        orders = orders._replace(p=0, q=0)

    try:
        design = fitter.cache.build_design(simplest, orders)
        require_enough_observations(design)
        maximise(design)
    except ValueError as error:
        return error
    return AssertionError("The analysis found no model, although the simplest one can be fitted.")
