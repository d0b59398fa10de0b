"""The law of the missing values given all the others."""

import numpy as np

from armacheck.models.data import (
    Design,
    Response,
    difference,
    fill_column_gaps,
    fill_gaps,
    plan_rows,
    regression_columns,
)
from armacheck.models.likelihood import filter_series
from armacheck.support.basics import Integers, ModelError, Vector

from .predictor import Moments

MOST_ENTRIES, MOST_GAPS = 10**8, 5000


def interpolate(design: Design, params: Vector) -> tuple[Response, Moments, Integers]:
    """With the rows of the gaps. Each is filled in any way and gets a pulse, whose estimate is the filling's error.

    It is NaN where the data do not determine it, or a regressor is missing too.
    """
    specification, observations, place = (
        design.specification,
        design.observations,
        design.specification.coefficient_slice,
    )
    values, power = observations.values, params[-1] if specification.boxcox == "mle" else design.power
    gaps, response = (
        np.flatnonzero(np.isnan(values)),
        Response(specification, fill_gaps(values), design.response.log_unit),
    )
    if not gaps.size:
        return response, Moments(np.empty(0), np.empty(0), power), gaps
    if gaps.size * values.size > MOST_ENTRIES or gaps.size > MOST_GAPS:
        raise ModelError(
            f"y has {gaps.size:,} gaps in {values.size:,} rows. Up to {MOST_GAPS:,} can be filled in, with gaps × rows "
            f"up to {MOST_ENTRIES:.0e}. Take the series in parts, with the estimates as fixed=."
        )
    slopes, sigma2 = response.from_data_units(params[: place.start], params[place.stop], power)
    levels, lags = response.at(power), specification.difference_lags
    centred = difference(levels, lags) - slopes @ regression_columns(specification, fill_column_gaps(observations.exog))
    series = np.vstack([centred, difference((np.arange(values.size)[:, None] == gaps).astype(float), lags).T])
    rows, _ = plan_rows(specification, np.zeros(values.size, bool))
    errors, precisions = filter_series(params[place], series, specification.orders, rows)
    pulses = errors[1:] * precisions
    sizes, axes = np.linalg.eigh(pulses @ errors[1:].T)
    is_known = sizes > 1e-11 * sizes[-1]
    spread = (axes[:, is_known] / sizes[is_known]) @ axes[:, is_known].T
    unknown = (np.abs(axes[:, ~is_known]) > 1e-6).any(axis=1) | np.isnan(observations.exog[gaps]).any(axis=1)
    mean, sd = np.where(
        unknown, np.nan, [levels[gaps] - spread @ pulses @ errors[0], np.sqrt(sigma2 * np.diag(spread))]
    )
    return response, Moments(mean, sd, power), gaps
