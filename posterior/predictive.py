"""Predictions that average over draws of the parameters."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..models.basics import Matrix
from ..models.data import Design
from ..models.prediction import forecaster, in_sample

# Each draw's normal law is stood for by this many of its quantiles.
STRATA = 16


def forecast(design: Design, params: Matrix, steps: int, exog: Any, level: float) -> pd.DataFrame:
    """The mixture of the draws' exact forecasts."""
    predictor, index = forecaster(design, steps, exog)
    response, tail = predictor.response, (1 - level) / 2
    # Staggered from draw to draw, so that together they make a fine, even grid with no Monte Carlo noise.
    offsets = (0.5 + np.arange(len(params)) * (5**0.5 - 1) / 2) % 1
    deviates = ndtri((offsets[:, None] + np.arange(STRATA)) / STRATA)
    with np.errstate(all="ignore"):
        laws, parts = predictor.forecast(params)[0], []
        for first in range(0, steps, size := max(1, 40_000 // len(params))):
            mean, sd = laws.mean[:, first : first + size], laws.sd[:, first : first + size]
            means, spreads = response.restored_moments(mean, sd, laws.power)
            values = response.restore(mean + deviates.T[:, :, None] * sd, laws.power).reshape(-1, mean.shape[1])
            ranks = np.ceil(np.array([tail, 1 - tail, 0.5]) * len(values)).astype(int) - 1
            quantiles = np.sort(values.T.copy())[:, ranks].T
            parts.append([means.mean(axis=0), np.sqrt(means.var(axis=0) + (spreads**2).mean(axis=0)), *quantiles])
    mean, se, lower, upper, median = np.hstack(parts)
    extra = {} if design.specification.boxcox is None else {"median": median}
    return pd.DataFrame({"mean": mean, "se": se, "lower": lower, "upper": upper} | extra, index)


def forecast_paths(
    design: Design, params: Matrix, steps: int, exog: Any, generator: np.random.Generator
) -> pd.DataFrame:
    predictor, index = forecaster(design, steps, exog)
    laws, paths = predictor.forecast(params, generator)
    return pd.DataFrame(predictor.response.restore(paths, laws.power).T, index)


def replicate(design: Design, params: Matrix, generator: np.random.Generator) -> Matrix:
    """(draws, nobs): a new series for each draw, at the rows that are in the likelihood."""
    with np.errstate(all="ignore"):
        return in_sample(design).replicate(params, generator)[:, design.counted]
