"""Forecasts with the estimates taken as known."""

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
    level = check_level(level)
    predictor, index = (
        forecaster(design, steps, exog) if origin is None else forecaster_from_origin(design, origin, steps, exog)
    )
    with np.errstate(all="ignore"):
        laws, _ = predictor.forecast(params[None])
        moments = Moments(laws.mean[0], laws.sd[0], np.ravel(laws.power)[0])
        if not np.isfinite(moments.mean + moments.sd).all():
            raise ModelError("The model is explosive, and its forecasts overflow before that. Use fewer steps.")
    return on_data_scale(predictor.response, moments, level, index)


def on_data_scale(response: Response, moments: Moments, level: float, index: pd.Index) -> pd.DataFrame:
    """Normal laws on the model's scale, as the table that `Fit.forecast` describes."""
    quantile = NormalDist().inv_cdf((1 + level) / 2)
    with np.errstate(all="ignore"):
        lower, median, upper = (
            response.restore(moments.mean + z * moments.sd, moments.power) for z in (-quantile, 0, quantile)
        )
        if response.specification.boxcox is None:
            return pd.DataFrame({"mean": median, "se": moments.sd, "lower": lower, "upper": upper}, index)
        mean, se = response.restored_moments(moments.mean, moments.sd, moments.power)
    return pd.DataFrame({"mean": mean, "se": se, "lower": lower, "upper": upper, "median": median}, index)


def explained(table: pd.DataFrame, design: Design, params: Vector | Matrix) -> pd.DataFrame:
    """The forecasts of these estimates or draws, with a note in `attrs` and in the log if a limit is infinite."""
    if (infinite := np.isinf(table["upper"].to_numpy())).any():
        power = params[..., -1].min() if design.specification.boxcox == "mle" else design.power
        table.attrs["note"] = f"The upper limit is infinite from step {infinite.argmax() + 1}. " + (
            "A negative Box-Cox power maps all positive values below a ceiling, and the interval reaches it; the mean "
            "and se leave that tail out. Take logs instead (boxcox=0), which have no ceiling, or forecast fewer steps."
            if power < 0
            else "It is too large to compute with. Forecast fewer steps."
        )
        logger.warning("%s", table.attrs["note"])
    return table
