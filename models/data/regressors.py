"""The constant and the regressors as differenced, orthonormal rows."""

import numpy as np

from armacheck.models.likelihood import RowPlan, filter_series
from armacheck.models.process import Specification
from armacheck.support.basics import DataError, Matrix, Vector

from .gaps import difference, fill_gaps

# Relative to the values that went into it, a remainder this small is rounding error.
ROUNDING = 1e-14
COLLINEAR = 1e-9


def fill_column_gaps(exog: Matrix) -> Matrix:
    return np.column_stack([fill_gaps(column) for column in exog.T]) if np.isnan(exog).any() else exog


def regression_columns(specification: Specification, exog: Matrix) -> Matrix:
    """(slopes, m): the constant and the differenced regressors."""
    differenced = difference(exog, specification.difference_lags).T
    return np.vstack([np.ones((int(specification.constant), differenced.shape[1])), differenced])


def root_mean_square(values: Vector) -> float:
    largest = float(np.abs(values).max())
    return largest and largest * float(np.sqrt(np.mean((values / largest) ** 2)))


def whitened(series: Matrix, rows: RowPlan) -> Matrix:
    """The rows as a white-noise model sees them, so that what lies in the gaps counts for nothing."""
    if not rows.patterns.size:
        return series
    errors, precisions = filter_series(np.empty(0), series, np.zeros(5, np.int64), rows)
    return np.asarray((errors * np.sqrt(precisions))[:, rows.in_likelihood])


def orthonormalise(
    series: Matrix, rows: RowPlan, names: list[str], sizes: Vector, specification: Specification
) -> Matrix:
    """Gram-Schmidt, in place, on the regressors and then on row 0. Returns the matrix that it applied."""
    mixing = np.eye(len(series))
    if not names:
        return mixing
    seen = whitened(series, rows)
    arrays = [mixing, series] if seen is series else [mixing, series, seen]
    for row in [*range(1, len(series)), 0]:
        done = slice(1, row or None)
        before = root_mean_square(seen[row])
        for _ in range(2):  # The second pass removes the rounding error of the first.
            overlaps = seen[done] @ seen[row] / seen.shape[1]
            for array in arrays:
                array[row] -= overlaps @ array[done]
        if row:
            after, noise = root_mean_square(seen[row]), 8 * ROUNDING * sizes[row - 1]
            if after <= noise + COLLINEAR * before * (row > 1 + specification.constant):
                shares = np.abs(mixing[row, done]) * sizes[: row - 1] > 1e-7 * sizes[row - 1]
                others = [name for name, share in zip(names, shares, strict=False) if share]
                raise useless_regressor(names[row - 1], _cause(specification, others if before > noise else []))
            for array in arrays:
                array[row] /= after
    return mixing


def _cause(specification: Specification, others: list[str]) -> str:
    differenced = bool(specification.difference_lags)
    if others:
        return f"is collinear with {', '.join(others)}{' after differencing' * differenced}"
    return "vanishes under differencing" if differenced else "is zero wherever y is observed"


def useless_regressor(name: str, cause: str) -> DataError:
    return DataError(
        f"The regressor {name!r} {cause}, so its effect cannot be estimated. Leave it out, or fix it at 0."
    )
