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
        laws = [predictor.forecast(row)[0] for row in params]
        means, spreads = np.array([response.restored_moments(law.mean, law.sd, law.power) for law in laws]).swapaxes(
            0, 1
        )
        quantiles = []
        for first in range(0, steps, 100):
            part = slice(first, first + 100)
            values = [
                response.restore(law.mean[part] + z[:, None] * law.sd[part], law.power)
                for law, z in zip(laws, deviates, strict=True)
            ]
            quantiles.append(np.quantile(np.vstack(values), [tail, 1 - tail, 0.5], axis=0, method="inverted_cdf"))
        lower, upper, median = np.hstack(quantiles)
        columns = {"mean": means.mean(axis=0), "se": np.sqrt(means.var(axis=0) + (spreads**2).mean(axis=0))}
    extra = {} if design.specification.boxcox is None else {"median": median}
    return pd.DataFrame(columns | {"lower": lower, "upper": upper} | extra, index)


def forecast_paths(
    design: Design, params: Matrix, steps: int, exog: Any, generator: np.random.Generator
) -> pd.DataFrame:
    predictor, index = forecaster(design, steps, exog)
    laws = (predictor.forecast(row, 1, generator) for row in params)
    return pd.DataFrame(np.array([predictor.response.restore(paths[0], law.power) for law, paths in laws]).T, index)


def replicate(design: Design, params: Matrix, generator: np.random.Generator) -> Matrix:
    """(draws, nobs): a new series for each draw, at the rows that are in the likelihood."""
    predictor = in_sample(design)
    with np.errstate(all="ignore"):
        return np.array([predictor.replicate(row, 1, generator)[0, design.counted] for row in params])
