"""Forecasts with the estimates taken as known."""

from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from ..models.basics import ModelError, Vector, check_level
from ..models.data import Design
from ..models.prediction import forecaster


def forecast(design: Design, params: Vector, steps: int, exog: Any, level: float) -> pd.DataFrame:
    quantile = NormalDist().inv_cdf((1 + check_level(level)) / 2)
    predictor, index = forecaster(design, steps, exog)
    with np.errstate(all="ignore"):
        moments, _ = predictor.forecast(params)
        if not np.isfinite(moments.mean + moments.sd).all():
            raise ModelError("The model is explosive, and its forecasts overflow before that. Use fewer steps.")
        lower, median, upper = (
            predictor.response.restore(moments.mean + z * moments.sd, moments.power) for z in (-quantile, 0, quantile)
        )
        if design.specification.boxcox is None:
            return pd.DataFrame({"mean": median, "se": moments.sd, "lower": lower, "upper": upper}, index)
        mean, se = predictor.response.restored_moments(moments.mean, moments.sd, moments.power)
    return pd.DataFrame({"mean": mean, "se": se, "lower": lower, "upper": upper, "median": median}, index)
