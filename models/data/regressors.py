"""Differencing the regressors, making them orthonormal, and detecting those whose effect cannot be estimated.

The filter takes a matrix with one series in each row, so from here on each regressor is a row and not a column.
"""

import math

import numpy as np

from armacheck.models.likelihood import RowPlan, filter_series
from armacheck.models.process import Specification
from armacheck.support.basics import DataError, Mask, Matrix, Vector

from .gaps import difference, fill_gaps

# A remainder this small, relative to the values that it was computed from, is rounding error.
RELATIVE_ROUNDING_ERROR = 1e-14
# A regressor must exceed its rounding error by this factor, after differencing and orthogonalisation.
ROUNDING_SAFETY_FACTOR = 8
# A regressor is collinear with those before it if they leave no more than this share of its root mean square.
COLLINEARITY_TOLERANCE = 1e-9
# The error message names each regressor that accounts for more than this share of the collinear one's magnitude.
MIN_SHARE_TO_NAME = 1e-7
# Gram-Schmidt is applied twice to each row, since the second pass removes the rounding error of the first.
N_ORTHOGONALISATION_PASSES = 2


def fill_column_gaps(exog: Matrix) -> Matrix:
    """Apply `fill_gaps` to each column of the regressors (n_rows, n_regressors)."""
    if not np.isnan(exog).any():
        return exog
    return np.column_stack([fill_gaps(column) for column in exog.T])


def differenced_regressors(specification: Specification, exog: Matrix) -> Matrix:
    """Return the transposed design matrix (n_beta, n_differenced) of the regression for the differenced series.

    Its rows are ones for the constant, if the model has one, and then the differences of each column of `exog`.
    """
    differenced = difference(exog, specification.difference_lags).T
    n_constants = int(specification.constant)
    return np.concatenate([np.ones((n_constants, differenced.shape[1])), differenced])


def root_mean_square(values: Vector) -> float:
    """Return √(mean(values²)). The values are scaled first, so that their squares cannot overflow or underflow."""
    largest = float(np.abs(values).max())
    if largest == 0:
        return 0.0
    scaled = values / largest
    return largest * math.sqrt(scaled @ scaled / scaled.size)


def whitened(series: Matrix, rows: RowPlan) -> Matrix:
    """Remove the influence of the values that fill the gaps from differenced `series` (n_series, n_differenced).

    The result (n_series, nobs) holds the standardised one-step errors under a model with no ARMA coefficients, in the
    rows that contribute to the likelihood. If there are no gaps, `series` itself is returned, and not a copy.
    """
    has_gaps = rows.patterns.size > 0
    if not has_gaps:
        return series

    no_coefficients = np.empty(0)
    white_noise_orders = np.zeros(5, np.int64)
    errors, precisions = filter_series(no_coefficients, series, white_noise_orders, rows)
    return np.asarray((errors * np.sqrt(precisions))[:, rows.in_likelihood])


def orthonormalise(
    series: Matrix, rows: RowPlan, names: list[str], magnitudes: Vector, specification: Specification
) -> Matrix:
    """Make the regressors orthonormal by Gram-Schmidt, and replace the response by its least-squares residuals.

    The inner product of two rows is the mean of their product after `whitened`, so each regressor ends with a mean
    square of 1.

    Args:
        series: (1 + n_free_beta, n_differenced) The differenced response, and then the regressors whose coefficients
            are free. It is changed in place.
        rows: The filter's plan for the differenced rows.
        names: (n_free_beta,) The regressors' names, for error messages.
        magnitudes: (n_free_beta,) The largest absolute value of each regressor before differencing.
        specification: The model.

    Returns:
        The square matrix T for which the new `series` is T @ the old. Its first row is (1, −β̂), where β̂ is the
        least-squares estimate.

    Raises:
        DataError: If a regressor is zero after differencing, or is collinear with those before it.
    """
    transformation = np.eye(len(series))
    if not names:
        return transformation

    # Inner products are taken in `whitened_series`, and every row operation is applied to each of these matrices once.
    whitened_series = whitened(series, rows)
    matrices = [transformation, series]
    if whitened_series is not series:
        matrices.append(whitened_series)

    for position, name in enumerate(names):
        row = 1 + position
        earlier_rows = slice(1, row)
        norm_before = root_mean_square(whitened_series[row])
        norm_after = norm_before
        if position > 0:
            _subtract_projection(matrices, whitened_series, row, earlier_rows)
            norm_after = root_mean_square(whitened_series[row])

        # A regressor that varies little around a large mean is nearly parallel to the constant, but is still usable. So
        # the first regressor is compared only with its rounding error.
        rounding_error = ROUNDING_SAFETY_FACTOR * RELATIVE_ROUNDING_ERROR * magnitudes[position]
        smallest_norm = rounding_error
        if position > int(specification.constant):
            smallest_norm = rounding_error + COLLINEARITY_TOLERANCE * norm_before

        if norm_after <= smallest_norm:
            contributions = np.abs(transformation[row, earlier_rows]) * magnitudes[:position]
            is_involved = contributions > MIN_SHARE_TO_NAME * magnitudes[position]
            collinear_names = _selected(names, is_involved) if norm_before > rounding_error else []
            raise inestimable_regressor_error(name, _reason_inestimable(specification, collinear_names))

        for matrix in matrices:
            matrix[row] /= norm_after

    _subtract_projection(matrices, whitened_series, row=0, basis_rows=slice(1, None))
    return transformation


def inestimable_regressor_error(name: str, reason: str) -> DataError:
    """Return the error for a regressor whose effect cannot be estimated. `reason` follows its name in the message."""
    return DataError(
        f"The regressor {name!r} {reason}, so its effect cannot be estimated. Leave it out, or fix it at 0."
    )


def _subtract_projection(matrices: list[Matrix], whitened_series: Matrix, row: int, basis_rows: slice) -> None:
    """Make one row of `whitened_series` orthogonal to its orthonormal `basis_rows`, in place.

    The same row operation is applied to all `matrices`, of which `whitened_series` must be one.
    """
    for _ in range(N_ORTHOGONALISATION_PASSES):
        inner_products = whitened_series[basis_rows] @ whitened_series[row] / whitened_series.shape[1]
        for matrix in matrices:
            matrix[row] -= inner_products @ matrix[basis_rows]


def _selected(names: list[str], is_selected: Mask) -> list[str]:
    """Return the names at the positions where the mask is true."""
    return [names[position] for position in np.flatnonzero(is_selected)]


def _reason_inestimable(specification: Specification, collinear_names: list[str]) -> str:
    """Return the words that say why nothing is left of a regressor, which is collinear with these others, if any."""
    if collinear_names:
        reason = f"is collinear with {', '.join(collinear_names)}"
        return f"{reason} after differencing" if specification.difference_lags else reason
    if specification.difference_lags:
        return "vanishes under differencing"
    return "is zero wherever y is observed"
