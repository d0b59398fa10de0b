"""The one-step errors of the exact likelihood for a series with a few missing values ("gaps").

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

A gap may be filled with any number, if the model also gets an additive outlier there, of unknown size. The regressor of
that outlier is a "pulse": 1 at the gap and 0 elsewhere, differenced like the series. So there are three steps:

1. `add_pulses` appends one pulse for each gap to the series.
2. `innovations.innovations` filters the series and the pulses alike, as if nothing were missing.
3. `remove_pulses` regresses the filtered series on the filtered pulses, by recursive least squares. The row of a gap
   gives the first estimate of its pulse's coefficient, and each later row refines it.

The recursive residuals equal the Kalman filter's errors. With g gaps they cost O(g (g + m)) operations a row.

Reference: Gómez, Maravall and Peña (1999), "Missing observations in ARIMA models: skipping approach versus additive
outlier approach".
"""

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, empty, inner_loop, zeros

from .gaussian import IN_LIKELIHOOD
from .vectors import add_multiple, assign, dot


@inner_loop
def _count_gaps(row_codes: Integers) -> int:
    """Return the number of rows that are not in the likelihood."""
    n_gaps = 0
    for t in range(row_codes.size):
        if row_codes[t] != IN_LIKELIHOOD:
            n_gaps += 1
    return n_gaps


@Primitive
def add_pulses(series: Matrix, row_codes: Integers, patterns: Matrix, work: Workspace) -> tuple[Matrix]:
    """Return `series` (k, n) followed by a pulse for each of the g gaps, as an array of shape (k + g, n).

    A pulse is 0 before its gap, and from there on holds the gap's row of `patterns` (see `RowPlan`).
    """
    n_series, n_rows = series.shape
    augmented = zeros(work, (n_series + _count_gaps(row_codes), n_rows))
    for i in range(n_series):
        assign(augmented[i], series[i])

    pulse = n_series
    for t in range(n_rows):
        if row_codes[t] != IN_LIKELIHOOD:
            assign(augmented[pulse, t : t + patterns.shape[1]], patterns[row_codes[t] - 1])
            pulse += 1
    return (augmented,)


@Primitive
def add_pulses_pullback(
    series: Matrix,
    row_codes: Integers,
    patterns: Matrix,
    augmented: Matrix,
    augmented_gradient: Matrix,
    work: Workspace,
) -> tuple[Matrix]:
    """Return the gradient with respect to `series`, which is the leading part of `augmented_gradient`."""
    series_gradient = empty(work, series.shape)
    for i in range(series.shape[0]):
        assign(series_gradient[i], augmented_gradient[i])
    return (series_gradient,)


@Primitive
def remove_pulses(
    filtered: Matrix, filtered_precisions: Vector, row_codes: Integers, work: Workspace
) -> tuple[Matrix, Vector, Matrix, Matrix, Matrix]:
    """Regress the filtered series on the filtered pulses, one row at a time.

    At row t, let x hold the filtered pulses of the gaps so far, b their estimated coefficients, and P the covariance
    matrix of b over sigma2. The error is the filtered value less xᵀ b, and its variance over sigma2 is F_t + xᵀ P x.

    Args:
        filtered: (k + g, n). The innovations of the result of `add_pulses`.
        filtered_precisions: (n,). The precisions 1 / F_t of those innovations.
        row_codes: (n,). Each row that is not IN_LIKELIHOOD is a gap.
        work: The memory for the results.

    Returns:
        errors: (k, n). Each value less its prediction from the observed values before it.
        precisions: (n,). If the model is impossible, both they and the errors are all 0.
        directions: (n, g). For the pullback, P x at each row: the direction in which that row moves b.
        covariance: (g, g). For the pullback, the last P.
        coefficients: (k, g). For the pullback, the last b of each series.
    """
    n_rows = row_codes.size
    n_gaps = _count_gaps(row_codes)
    n_series = filtered.shape[0] - n_gaps

    errors = zeros(work, (n_series, n_rows))
    precisions = zeros(work, n_rows)
    directions = empty(work, (n_rows, n_gaps))
    covariance = zeros(work, (n_gaps, n_gaps))
    coefficients = zeros(work, (n_series, n_gaps))
    scratch = empty(work, n_gaps)

    is_possible = filtered_precisions[0] > 0.0
    n_seen = 0  # The number of gaps before row t.
    for t in range(n_rows if is_possible else 0):
        is_gap = row_codes[t] != IN_LIKELIHOOD
        pulses = scratch[:n_seen]
        direction = directions[t, :n_seen]
        for j in range(n_seen):
            pulses[j] = filtered[n_series + j, t]
        for j in range(n_seen):
            direction[j] = dot(pulses, covariance[j])
        variance = 1.0 / filtered_precisions[t] + dot(pulses, direction)
        precision = 1.0 / variance
        precisions[t] = precision

        # Update b. At a gap, the new pulse's coefficient takes up the whole error, and the others learn nothing.
        for i in range(n_series):
            error = filtered[i, t] - dot(pulses, coefficients[i])
            errors[i, t] = error
            if is_gap:
                coefficients[i, n_seen] = error
            else:
                add_multiple(coefficients[i, :n_seen], precision * error, direction)

        # Update P. At a gap, it gains a row and a column.
        for j in range(n_seen):
            if is_gap:
                new_entry = -direction[j]
                covariance[n_seen, j] = new_entry
                covariance[j, n_seen] = new_entry
            else:
                add_multiple(covariance[j, :n_seen], -precision * direction[j], direction)
        if is_gap:
            covariance[n_seen, n_seen] = variance
            n_seen += 1
    return errors, precisions, directions, covariance, coefficients


@Primitive
def remove_pulses_pullback(
    filtered: Matrix,
    filtered_precisions: Vector,
    row_codes: Integers,
    errors: Matrix,
    precisions: Vector,
    directions: Matrix,
    last_covariance: Matrix,
    last_coefficients: Matrix,
    errors_gradient: Matrix,
    precisions_gradient: Vector,
    work: Workspace,
) -> tuple[Matrix, Vector]:
    """Return the gradients with respect to `filtered` and `filtered_precisions`.

    The earlier values of P and b are not stored, but recovered by undoing each update on the way back. Undoing an
    update only adds to P, so it loses no digits.
    """
    n_series, n_gaps = last_coefficients.shape
    filtered_gradient = zeros(work, filtered.shape)
    filtered_precisions_gradient = zeros(work, row_codes.size)
    scratch = empty(work, (3, n_gaps))
    covariance = empty(work, (n_gaps, n_gaps))
    coefficients = empty(work, (n_series, n_gaps))
    covariance_gradient = zeros(work, (n_gaps, n_gaps))  # This holds the gradient plus its transpose.
    coefficients_gradient = zeros(work, (n_series, n_gaps))
    for j in range(n_gaps):
        assign(covariance[j], last_covariance[j])
    for i in range(n_series):
        assign(coefficients[i], last_coefficients[i])

    is_possible = filtered_precisions[0] > 0.0
    n_seen = n_gaps
    for t in range(row_codes.size - 1 if is_possible else -1, -1, -1):
        is_gap = row_codes[t] != IN_LIKELIHOOD
        if is_gap:
            n_seen -= 1
        pulses = scratch[0, :n_seen]
        pulses_gradient = scratch[1, :n_seen]
        direction_gradient = scratch[2, :n_seen]
        direction = directions[t, :n_seen]
        precision = precisions[t]
        precision_gradient = precisions_gradient[t]

        # Undo the update of P.
        for j in range(n_seen):
            pulses[j] = filtered[n_series + j, t]
            pulses_gradient[j] = 0.0
            if is_gap:
                direction_gradient[j] = -covariance_gradient[n_seen, j]
            else:
                add_multiple(covariance[j, :n_seen], precision * direction[j], direction)
                projection = dot(direction, covariance_gradient[j])
                direction_gradient[j] = -precision * projection
                precision_gradient -= 0.5 * projection * direction[j]

        # Undo the update of b, and go back through the errors.
        for i in range(n_series):
            if is_gap:
                error_gradient = errors_gradient[i, t] + coefficients_gradient[i, n_seen]
            else:
                add_multiple(coefficients[i, :n_seen], -precision * errors[i, t], direction)
                add_multiple(direction_gradient, precision * errors[i, t], coefficients_gradient[i])
                projection = dot(direction, coefficients_gradient[i])
                error_gradient = errors_gradient[i, t] + precision * projection
                precision_gradient += errors[i, t] * projection
            filtered_gradient[i, t] = error_gradient
            add_multiple(pulses_gradient, -error_gradient, coefficients[i])
            add_multiple(coefficients_gradient[i, :n_seen], -error_gradient, pulses)

        # Go back through the variance F_t + xᵀ P x, and through the direction P x.
        diagonal_gradient = 0.5 * covariance_gradient[n_seen, n_seen] if is_gap else 0.0
        variance_gradient = diagonal_gradient - precision_gradient * precision * precision
        add_multiple(direction_gradient, variance_gradient, pulses)
        for j in range(n_seen):
            filtered_gradient[n_series + j, t] = (
                pulses_gradient[j] + variance_gradient * direction[j] + dot(direction_gradient, covariance[j])
            )
            add_multiple(covariance_gradient[j, :n_seen], direction_gradient[j], pulses)
            add_multiple(covariance_gradient[j, :n_seen], pulses[j], direction_gradient)
        filtered_precisions_gradient[t] = -variance_gradient / (filtered_precisions[t] * filtered_precisions[t])
    return filtered_gradient, filtered_precisions_gradient
