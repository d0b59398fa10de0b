"""From an information matrix to a covariance matrix, and the delta method.

A parameter that the data do not identify gets NaN in its row and column, and the other parameters keep their values.
"""

import numpy as np

from armacheck.support.basics import Matrix

# An eigenvalue of the matrix, scaled to have a unit diagonal, counts as positive only if it is above this.
MIN_EIGENVALUE = 1e-11
# A coordinate is not identified if its entry in the eigenvector of any other eigenvalue is larger than this.
MAX_LOADING = 1e-2


def invert(matrix: Matrix) -> Matrix:
    """Invert a symmetric matrix, with NaN for the coordinates in which it is not positive definite."""
    if not np.isfinite(matrix).all():
        return np.full(matrix.shape, np.nan)

    # Scale the matrix to have a unit diagonal, so that the thresholds do not depend on the parameters' units.
    diagonal = np.abs(matrix.diagonal())
    scales = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    scaling = scales[:, None] * scales
    eigenvalues, eigenvectors = np.linalg.eigh(matrix * scaling)

    is_positive = eigenvalues > MIN_EIGENVALUE
    if is_positive.all():
        return np.asarray((eigenvectors / eigenvalues) @ eigenvectors.T * scaling)

    scaled_inverse = (eigenvectors[:, is_positive] / eigenvalues[is_positive]) @ eigenvectors[:, is_positive].T
    inverse = scaled_inverse * scaling

    loadings = np.abs(eigenvectors[:, ~is_positive]).max(axis=1, initial=0.0)
    is_unidentified = loadings > MAX_LOADING
    inverse[is_unidentified, :] = np.nan
    inverse[:, is_unidentified] = np.nan
    return np.asarray(inverse)


def delta_method(jacobian: Matrix, covariance: Matrix) -> Matrix:
    """Return J C Jᵀ, the covariance of a function with the Jacobian J of parameters with the covariance C.

    An entry of the function gets NaN only if it depends on a parameter whose variance is NaN.
    """
    is_unknown = np.isnan(covariance)
    if not is_unknown.any():
        transformed = jacobian @ covariance @ jacobian.T
        return np.asarray((transformed + transformed.T) / 2)

    has_no_variance = is_unknown.diagonal()
    is_affected = (jacobian[:, has_no_variance] != 0).any(axis=1)

    known_covariance = np.where(is_unknown, 0.0, covariance)
    transformed = jacobian @ known_covariance @ jacobian.T
    transformed[is_affected, :] = np.nan
    transformed[:, is_affected] = np.nan
    return np.asarray((transformed + transformed.T) / 2)
