"""Whether a series can carry a model, and what to say when it cannot."""

import numpy as np

from armacheck.models.likelihood import suits_pulses
from armacheck.models.process import Specification
from armacheck.support.basics import DataError, ModelError

from .observations import Observations, describe_row
from .regressors import useless_regressor

MAX_OPERATIONS = 10**10
MAX_ENTRIES = 2 * 10**8


class ExactFitError(DataError):
    """The model leaves no noise."""


def too_short_error(specification: Specification, observations: Observations, nobs: int) -> DataError:
    present = int(np.count_nonzero(~np.isnan(observations.values)))
    causes = ["differencing"] * bool(specification.difference_lags)
    causes += ["conditioning on the first values"] * (specification.likelihood == "conditional")
    left = f", and {' with '.join(causes)} leaves {nobs}" if nobs < present else ""
    count = len(specification.free_names)
    return DataError(
        f"The series is too short: it has {present} observations{left}, but {specification} with "
        f"{count} parameters needs at least {count + 1}. Use more data or a smaller model."
    )


def operations(specification: Specification, length: int, gaps: int) -> int:
    """Roughly the multiplications in one pass of the filter that is chosen."""
    lags = max(specification.ar_degree, specification.ma_degree) + 1
    state = max(specification.ar_degree + sum(specification.difference_lags), specification.ma_degree) + 1
    return length * (lags + gaps * (gaps + lags // 3) if suits_pulses(gaps, length, lags, state) else state**2)


def observed_span(specification: Specification, observations: Observations) -> slice:
    values, index = observations.values, observations.index
    missing = np.isnan(values)
    if missing.all():
        raise DataError("Every value of y is missing; give at least a few observations.")
    span = slice(int(missing.argmin()), values.size - int(missing[::-1].argmin()))
    present = values.size - int(np.count_nonzero(missing))
    if present > 1 and np.fmin.reduce(values) == np.fmax.reduce(values):
        raise DataError(
            f"y is constant: every value is {values[span.start]:g}. There is no variation to model, and "
            "that value is its own forecast."
        )
    if present <= max(1, sum(specification.difference_lags)):
        raise too_short_error(specification, observations, max(0, present - sum(specification.difference_lags)))
    if missing.any() and specification.likelihood != "exact":
        raise DataError(
            f"y is missing at {describe_row(index, int(missing.argmax()))}, and a conditional likelihood cannot "
            "pass over gaps. Use likelihood='exact', which integrates them out."
        )
    if specification.boxcox is not None and (outside := values <= 0).any():
        row = int(outside.argmax())
        raise DataError(
            f"Box-Cox needs positive values, but y is {values[row]:g} at {describe_row(index, row)}. Leave the transform "
            f"out, or add a constant to y, such as {1 - np.nanmin(values):g}, and take it off the forecasts. If such "
            "values stand for missing ones, mark them as NaN (--missing for a file)."
        )
    if missing.any():
        for name, column in zip(specification.regressors, observations.exog[~missing].T, strict=True):
            if not (column.any() or name in specification.fixed_values):
                raise useless_regressor(name, "is zero wherever y is observed")
    work = operations(specification, values.size, int(np.count_nonzero(missing[span])))
    if work > MAX_OPERATIONS or values.size * (1 + len(specification.beta_names)) > MAX_ENTRIES:
        raise ModelError(
            f"{specification} on {values.size:,} rows is past the limit on size: rows × lags (× lags again "
            f"with many gaps) may reach {MAX_OPERATIONS:.0e}, and rows × regressors {MAX_ENTRIES:.0e}. "
            "Use fewer rows, a shorter period or fewer regressors."
        )
    return span


def exact_fit(specification: Specification, active: np.ndarray) -> ExactFitError:
    slopes = zip(specification.beta_names, active, strict=True)
    if names := [repr(name) for name, used in slopes if used and name in specification.regressors]:
        return ExactFitError(
            f"The regression on {', '.join(names)} explains the series exactly, so no noise is left to "
            "model. Check that y is not among the regressors."
        )
    if specification.difference_lags:
        steps = "differencing" if specification.boxcox is None else "its transform and differencing"
        return ExactFitError(
            f"The fit is exact: y is constant after {steps}, so no noise is left to model. It is a "
            "deterministic trend or season, which continues as it is."
        )
    return ExactFitError("y is constant up to rounding error, so there is no variation to model.")
