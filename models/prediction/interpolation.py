"""The distribution of a series' missing values, given all of its observed values and the parameters.

This is the additive-outlier approach; see Gómez, Maravall and Peña (1999), "Missing observations in ARIMA models:
skipping approach versus additive outlier approach", Journal of Econometrics 88. Each gap is filled with an arbitrary
value, and is given a pulse: a regressor that is 1 in that row and 0 elsewhere. Its coefficient ω is the error of the
filled value.

Difference the filled series, subtract its regression, and filter it to get the one-step errors e. Difference and filter
the pulses in the same way, to get the columns of X. With the errors' variances sigma2/pₜ and P = diag(pₜ), generalised
least squares gives

    ω̂ = (X′PX)⁻¹ X′Pe,    cov(ω̂) = sigma2 (X′PX)⁻¹.

The missing values are normal, with the mean (filled value − ω̂) and that covariance.
"""

import numpy as np

from armacheck.models.data import (
    Design,
    Response,
    difference,
    differenced_regressors,
    fill_column_gaps,
    fill_gaps,
    plan_rows,
)
from armacheck.models.likelihood import filter_series
from armacheck.support.basics import Integers, Mask, Matrix, ModelError, Vector

from .predictor import Moments

# The limit on memory: the pulses form a matrix with gaps × rows entries.
MAX_PULSE_ENTRIES = 10**8
# The limit on time: the eigendecomposition of X′PX costs about gaps³ operations.
MAX_GAPS = 5000
# An eigenvalue of X′PX that is no more than this share of the largest is taken as zero.
MIN_RELATIVE_EIGENVALUE = 1e-11
# A missing value is undetermined if it has a larger component than this in an eigenvector whose eigenvalue is zero.
MAX_NULL_COMPONENT = 1e-6


def interpolate(design: Design, params: Vector) -> tuple[Response, Moments, Integers]:
    """Compute the mean and standard deviation of each missing value, including those at the ends of the series.

    Args:
        design: The model and its data.
        params: (n_parameters,) Every parameter, in the data's units.

    Returns:
        Three things. First, the `Response` that converts the moments to the scale of y. Second, the moments (n_gaps,),
        which are NaN where the data do not determine the value or a regressor is missing too. Third, the positions
        (n_gaps,) of the gaps in the series.

    Raises:
        ModelError: If there are too many gaps.
    """
    specification = design.specification
    observations = design.observations
    n_rows = observations.values.size
    gap_rows = np.flatnonzero(np.isnan(observations.values))
    power = params[-1] if specification.boxcox == "mle" else design.power
    response = Response(specification, fill_gaps(observations.values), design.response.log_unit)
    if not gap_rows.size:
        return response, Moments(np.empty(0), np.empty(0), power), gap_rows
    _check_size(gap_rows.size, n_rows)

    coefficient_slice = specification.coefficient_slice
    beta, sigma2 = response.from_data_units(params[: coefficient_slice.start], params[coefficient_slice.stop], power)

    # Difference the filled series and the pulses, and subtract the regression from the former.
    lags = specification.difference_lags
    filled_response = response.at(power)
    exog = observations.exog_at(params[specification.rate_slice])
    regressors = differenced_regressors(specification, fill_column_gaps(exog))
    arma_series = difference(filled_response, lags) - beta @ regressors
    pulses = (np.arange(n_rows)[:, None] == gap_rows).astype(float)
    series = np.vstack([arma_series, difference(pulses, lags).T])

    # Filter them all as if no value were missing.
    rows, _ = plan_rows(specification, np.zeros(n_rows, bool))
    errors, precisions = filter_series(params[coefficient_slice], series, specification.orders, rows)
    series_errors = errors[0]
    pulse_errors = errors[1:]

    # Estimate the pulses' coefficients by generalised least squares.
    weighted_pulse_errors = pulse_errors * precisions
    unit_covariance, is_undetermined = _pseudo_inverse(weighted_pulse_errors @ pulse_errors.T)
    filling_errors = unit_covariance @ weighted_pulse_errors @ series_errors

    lacks_regressor = np.isnan(exog[gap_rows]).any(axis=1)
    is_unknown = is_undetermined | lacks_regressor
    mean = np.where(is_unknown, np.nan, filled_response[gap_rows] - filling_errors)
    sd = np.where(is_unknown, np.nan, np.sqrt(sigma2 * np.diag(unit_covariance)))
    return response, Moments(mean, sd, power), gap_rows


def _check_size(n_gaps: int, n_rows: int) -> None:
    """Raise ModelError if interpolating so many gaps would need too much time or memory."""
    if n_gaps * n_rows > MAX_PULSE_ENTRIES or n_gaps > MAX_GAPS:
        raise ModelError(
            f"y has {n_gaps:,} gaps in {n_rows:,} rows. Up to {MAX_GAPS:,} can be filled in, with gaps × rows "
            f"up to {MAX_PULSE_ENTRIES:.0e}. Take the series in parts, with the estimates as fixed=."
        )


def _pseudo_inverse(information: Matrix) -> tuple[Matrix, Mask]:
    """Return the pseudo-inverse of X′PX, and a mask of the coefficients that it leaves undetermined.

    The matrix is singular if, for example, a model with a seasonal difference has no observation for one season.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(information)
    is_positive = eigenvalues > MIN_RELATIVE_EIGENVALUE * eigenvalues[-1]
    range_vectors = eigenvectors[:, is_positive]
    null_vectors = eigenvectors[:, ~is_positive]

    inverse = (range_vectors / eigenvalues[is_positive]) @ range_vectors.T
    is_undetermined = (np.abs(null_vectors) > MAX_NULL_COMPONENT).any(axis=1)
    return inverse, np.asarray(is_undetermined)
