"""Predictions that average over draws of the parameters."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from armacheck.models.data import Design
from armacheck.models.prediction import forecaster, in_sample_predictor
from armacheck.support.basics import Matrix

# Each draw's normal law is stood for by this many of its quantiles.
STRATA = 16
CAPPED = 0.01


def deviates(count: int) -> Matrix:
    """(count, STRATA). Staggered from row to row, so that together they are a fine grid with no Monte Carlo noise."""
    offsets = (0.5 + np.arange(count) * (5**0.5 - 1) / 2) % 1
    return np.asarray(ndtri((offsets[:, None] + np.arange(STRATA)) / STRATA))


def quantiles(values: Matrix, level: float) -> Matrix:
    """The lower limit, the upper and the median of each column."""
    ranks = np.ceil(np.array([1 - level, 1 + level, 1]) / 2 * len(values)).astype(int) - 1
    return np.asarray(np.sort(values.T.copy())[:, ranks].T)


def forecast(design: Design, params: Matrix, steps: int, exog: Any, level: float) -> pd.DataFrame:
    """The mixture of the draws' exact forecasts."""
    predictor, index = forecaster(design, steps, exog)
    response, grid, lacks_moments = predictor.response, deviates(len(params)), has_no_moments(design, params)
    with np.errstate(all="ignore"):
        laws, parts = predictor.forecast(params)[0], []
        for first in range(0, steps, size := max(1, 40_000 // len(params))):
            mean, sd = laws.mean[:, first : first + size], laws.sd[:, first : first + size]
            values = response.restore(mean + grid.T[:, :, None] * sd, laws.power).reshape(-1, mean.shape[1])
            if lacks_moments:
                capped = np.minimum(values, quantiles(values, 1 - 2 * CAPPED)[1])
                finite = np.where(np.isfinite(capped), capped, np.nan)
                moments = np.nanmean(finite, axis=0), np.nanstd(finite, axis=0)
            else:
                means, spreads = response.restored_moments(mean, sd, laws.power)
                moments = means.mean(axis=0), np.sqrt(means.var(axis=0) + (spreads**2).mean(axis=0))
            parts.append([*moments, *quantiles(values, level)])
    mean, se, lower, upper, median = np.hstack(parts)
    extra = {} if design.specification.boxcox is None else {"median": median}
    table = pd.DataFrame({"mean": mean, "se": se, "lower": lower, "upper": upper} | extra, index)
    if lacks_moments:
        table.attrs["note"] = (
            f"lambda may be negative, and then no mean or variance exists. So mean and se have the top {CAPPED:.0%} "
            "of the forecast pulled down to its edge; the median and the limits are exact."
        )
    return table


def has_no_moments(design: Design, params: Matrix) -> bool:
    """A normal law for lambda reaches below 0 with a chance that matters, whether or not a draw does."""
    return design.specification.boxcox == "mle" and bool(params[:, -1].mean() < 5 * params[:, -1].std())


def forecast_paths(
    design: Design, params: Matrix, steps: int, exog: Any, generator: np.random.Generator
) -> pd.DataFrame:
    predictor, index = forecaster(design, steps, exog)
    laws, paths = predictor.forecast(params, generator)
    return pd.DataFrame(predictor.response.restore(paths, laws.power).T, index)


def replicate(design: Design, params: Matrix, generator: np.random.Generator) -> Matrix:
    """(draws, nobs): a new series for each draw, at the rows that are in the likelihood."""
    with np.errstate(all="ignore"):
        return in_sample_predictor(design).replicate(params, generator)[:, design.likelihood_rows]
