"""The checks that a model can be estimated from a series, and the errors that say why it cannot."""

import numpy as np

from armacheck.models.likelihood import suits_pulses
from armacheck.models.process import Specification
from armacheck.support.basics import DataError, Mask, ModelError

from .conversion import describe_row
from .observations import Observations
from .rates import initial_rates
from .regressors import inestimable_regressor_error

# The limit on time: the number of multiplications in one evaluation of the likelihood.
MAX_MULTIPLICATIONS = 10**10
# The limit on memory: the number of entries in the matrix that holds the series and its regressors.
MAX_MATRIX_ENTRIES = 2 * 10**8


class ExactFitError(DataError):
    """The regressors or the differencing explain the series exactly, so the estimate of sigma2 would be zero."""


def check_feasible(specification: Specification, observations: Observations) -> slice:
    """Make the checks that need no computation on the series, and return the rows that the likelihood covers.

    Returns:
        The slice from the first observed value to the last.

    Raises:
        DataError: If the series is all missing, constant or too short, or does not suit the likelihood or the
            transform.
        ModelError: If the model would need too much time or memory for this series.
    """
    values = observations.values
    is_missing = np.isnan(values)
    if is_missing.all():
        raise DataError("Every value of y is missing; give at least a few observations.")
    n_leading_gaps = int(is_missing.argmin())
    n_trailing_gaps = int(is_missing[::-1].argmin())
    span = slice(n_leading_gaps, values.size - n_trailing_gaps)

    n_observed = values.size - int(np.count_nonzero(is_missing))
    if n_observed > 1 and np.fmin.reduce(values) == np.fmax.reduce(values):  # fmin and fmax skip NaN.
        raise DataError(
            f"y is constant: every value is {values[span.start]:g}. There is no variation to model, and "
            "that value is its own forecast."
        )
    n_starting_values = sum(specification.difference_lags)
    if n_observed <= max(1, n_starting_values):
        raise too_short_error(specification, observations, nobs=max(0, n_observed - n_starting_values))

    has_gaps = n_observed < values.size
    if has_gaps and not specification.has_stationary_start:
        first_gap = describe_row(observations.index, int(is_missing.argmax()))
        raise DataError(
            f"y is missing at {first_gap}, and a conditional likelihood cannot pass over gaps. "
            "Use likelihood='exact', which integrates them out."
        )
    if specification.boxcox is not None:
        _check_positive(observations, specification.shift)
    if has_gaps:
        _check_regressors_are_observed(specification, observations, is_missing)
    _check_size(specification, n_rows=values.size, n_gaps=int(np.count_nonzero(is_missing[span])))
    return span


def count_multiplications(specification: Specification, n_rows: int, n_gaps: int) -> int:
    """Estimate the number of multiplications in one pass of the filter that the likelihood will choose.

    With polynomials of m coefficients, a row costs about m in a series without gaps. If each of g gaps is treated as an
    additive outlier ("pulse"), it costs g(g + m/3) more. Under the Kalman filter, it costs the square of the state's
    size.
    """
    n_lags = max(specification.ar_degree, specification.ma_degree) + 1
    integrated_ar_degree = specification.ar_degree + sum(specification.difference_lags)
    state_size = max(integrated_ar_degree, specification.ma_degree) + 1

    if suits_pulses(n_gaps, n_rows, n_lags, state_size):
        return n_rows * (n_lags + n_gaps * (n_gaps + n_lags // 3))
    return n_rows * state_size**2


def too_short_error(specification: Specification, observations: Observations, nobs: int) -> DataError:
    """Return the error for a series that has too few rows in the likelihood, `nobs`, for the model's parameters."""
    n_observed = int(np.count_nonzero(~np.isnan(observations.values)))
    available = f"it has {n_observed} observations"
    if nobs < n_observed:
        causes = []
        if specification.difference_lags:
            causes.append("differencing")
        if specification.likelihood == "conditional":
            causes.append("conditioning on the first values")
        available += f", and {' with '.join(causes)} leaves {nobs}"

    n_parameters = len(specification.free_names)
    return DataError(
        f"The series is too short: {available}, but {specification} with "
        f"{n_parameters} parameters needs at least {n_parameters + 1}. Use more data or a smaller model."
    )


def exact_fit_error(specification: Specification, has_effect: Mask) -> ExactFitError:
    """Return the error for a series whose least-squares residuals are no more than rounding error.

    `has_effect` says which of the regression coefficients (n_beta,) are clearly different from zero.
    """
    quoted_names = []
    for name, is_nonzero in zip(specification.beta_names, has_effect, strict=True):
        if is_nonzero and name in specification.regressors:
            quoted_names.append(repr(name))

    if quoted_names:
        return ExactFitError(
            f"The regression on {', '.join(quoted_names)} explains the series exactly, so no noise is left to "
            "model. Check that y is not among the regressors."
        )
    if specification.difference_lags:
        steps = "differencing" if specification.boxcox is None else "its transform and differencing"
        return ExactFitError(
            f"The fit is exact: y is constant after {steps}, so no noise is left to model. It is a "
            "deterministic trend or season, which continues as it is."
        )
    return ExactFitError("y is constant up to rounding error, so there is no variation to model.")


def _check_positive(observations: Observations, shift: float) -> None:
    """Raise DataError unless every observed value plus the `shift` is positive, as the Box-Cox transform requires."""
    values = observations.values
    is_not_positive = values + shift <= 0
    if not is_not_positive.any():
        return

    row = int(is_not_positive.argmax())
    shifted = f", and the shift is only {shift:g}" if shift else ""
    raise DataError(
        f"Box-Cox needs positive values, but y is {values[row]:g} at {describe_row(observations.index, row)}{shifted}. "
        f"Leave the transform out, or give ARIMA a shift, such as shift={1 - np.nanmin(values):g} (--shift). If such "
        "values stand for missing ones, mark them as NaN (--missing for a file)."
    )


def _check_regressors_are_observed(specification: Specification, observations: Observations, is_missing: Mask) -> None:
    """Raise DataError if a regressor with a free coefficient is non-zero only in gaps, as a pulse at a gap is."""
    observed_exog = observations.exog_at(initial_rates(specification))[~is_missing]
    for name, column in zip(specification.regressors, observed_exog.T, strict=True):
        if not column.any() and name not in specification.fixed_values:
            raise inestimable_regressor_error(name, "is zero wherever y is observed")


def _check_size(specification: Specification, n_rows: int, n_gaps: int) -> None:
    """Raise ModelError if the likelihood would exceed the limit on time or on memory."""
    n_multiplications = count_multiplications(specification, n_rows, n_gaps)
    n_matrix_entries = n_rows * (1 + len(specification.beta_names))
    if n_multiplications > MAX_MULTIPLICATIONS or n_matrix_entries > MAX_MATRIX_ENTRIES:
        raise ModelError(
            f"{specification} on {n_rows:,} rows is past the limit on size: rows × lags (× lags again "
            f"with many gaps) may reach {MAX_MULTIPLICATIONS:.0e}, and rows × regressors {MAX_MATRIX_ENTRIES:.0e}. "
            "Use fewer rows, a shorter period or fewer regressors."
        )
