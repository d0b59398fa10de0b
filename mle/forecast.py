"""Tables of forecasts, with the estimates treated as the true parameters.

The means and variances come from `armacheck.models.prediction`. They refer to the scale of the model, on which a
forecast is normal. This module adds the prediction intervals, and undoes any Box-Cox transform.
"""

import logging
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.data import Design, Response
from armacheck.models.prediction import Moments, forecaster, forecaster_from_origin
from armacheck.support.basics import Matrix, ModelError, Vector, check_level

logger = logging.getLogger("armacheck")


def forecast(design: Design, params: Vector, steps: int, exog: Any, level: float, origin: Any = None) -> pd.DataFrame:
    """Return the table of forecasts that `Fit.forecast` describes.

    Args:
        design: The model and its data.
        params: Every parameter, in the data's units, with shape (n_params,).
        steps: The number of periods to forecast.
        exog: The user's future values of the regressors, or None.
        level: The coverage of the prediction intervals.
        origin: The last row to use, as a date, a label or a position. None uses the whole series.
    """
    level = check_level(level)
    if origin is None:
        predictor, index = forecaster(design, steps, exog)
    else:
        predictor, index = forecaster_from_origin(design, origin, steps, exog)

    with np.errstate(all="ignore"):
        # The predictor takes a row of parameters for each posterior draw. Here there is only one row.
        moments_by_row, _ = predictor.forecast(params[None])
        moments = Moments(moments_by_row.mean[0], moments_by_row.sd[0], np.ravel(moments_by_row.power)[0])
        if not np.isfinite(moments.mean + moments.sd).all():
            raise ModelError("The model is explosive, and its forecasts overflow before that. Use fewer steps.")
    return prediction_table(predictor.response, moments, level, index)


def prediction_table(response: Response, moments: Moments, level: float, index: pd.Index) -> pd.DataFrame:
    """Summarise normal distributions on the model's scale as a table on the data's scale.

    Args:
        response: The Box-Cox transform, if any, that is to be undone.
        moments: The mean and the standard deviation of each distribution, on the model's scale.
        level: The coverage of the intervals.
        index: The label of each distribution.

    Returns:
        A row for each distribution, with the columns mean, se, lower and upper, and median if there is a transform.
    """
    z = NormalDist().inv_cdf((1 + level) / 2)
    with np.errstate(all="ignore"):
        # The transform is increasing, so it maps quantiles to quantiles.
        lower = response.restore(moments.mean - z * moments.sd, moments.power)
        median = response.restore(moments.mean + 0 * moments.sd, moments.power)  # This is NaN if sd is not finite.
        upper = response.restore(moments.mean + z * moments.sd, moments.power)
        if response.specification.boxcox is None:
            return pd.DataFrame({"mean": median, "se": moments.sd, "lower": lower, "upper": upper}, index)
        mean, se = response.restored_moments(moments.mean, moments.sd, moments.power)
    return pd.DataFrame({"mean": mean, "se": se, "lower": lower, "upper": upper, "median": median}, index)


def note_infinite_limits(table: pd.DataFrame, design: Design, params: Vector | Matrix) -> pd.DataFrame:
    """Return a table of forecasts, after explaining any infinite upper limit in `attrs["note"]` and in the log.

    `params` holds the estimates, with shape (n_params,), or the posterior draws, with shape (n_draws, n_params).
    """
    is_infinite = np.isinf(table["upper"].to_numpy())
    if not is_infinite.any():
        return table

    # An estimated Box-Cox power is the last parameter.
    lowest_power = params[..., -1].min() if design.specification.boxcox == "mle" else design.power
    if lowest_power < 0:
        cause = (
            "A negative Box-Cox power maps all positive values below a ceiling, and the interval reaches it; the mean "
            "and se leave that tail out. Take logs instead (boxcox=0), which have no ceiling, or forecast fewer steps."
        )
    else:
        cause = "It is too large to compute with. Forecast fewer steps."

    first_step = is_infinite.argmax() + 1
    table.attrs["note"] = f"The upper limit is infinite from step {first_step}. {cause}"
    logger.warning("%s", table.attrs["note"])
    return table
