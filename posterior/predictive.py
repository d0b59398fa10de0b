"""The posterior predictive distribution: forecasts and simulated series that average over draws of the parameters.

Given one draw, a future value is exactly normal, on the Box-Cox scale if there is one. So the posterior predictive
distribution is an equally weighted mixture of (back-transformed) normal distributions, one for each draw. Throughout,
`params` holds the draws as (draws, all parameters), in the data's units.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from armacheck.models.data import Design
from armacheck.models.prediction import forecaster, forecaster_from_origin, in_sample_predictor
from armacheck.support.basics import Matrix, Vector

# To find the mixture's quantiles, each draw's normal distribution is represented by this many of its own.
N_STRATA = 16
# Where the forecast has no mean, this upper fraction of it is winsorised to give a finite one.
WINSORISED_FRACTION = 0.01
# The Box-Cox power counts as possibly negative if its posterior mean is under this many standard deviations above 0.
_MIN_POWER_SDS = 5
# Horizons are handled in batches of about this many pairs of a draw and a horizon, which limits the memory.
_MAX_BATCH_ENTRIES = 40_000


def stratified_normals(n_draws: int) -> Matrix:
    """Return stratified standard normal values (n_draws, N_STRATA), which take the place of random ones.

    Each row has one quantile from each of N_STRATA equally probable intervals. The place within the intervals moves
    from row to row by the golden ratio, so all rows together form a fine, even grid with no Monte Carlo noise.
    """
    offsets = (0.5 + np.arange(n_draws) * (5**0.5 - 1) / 2) % 1
    probabilities = (offsets[:, None] + np.arange(N_STRATA)) / N_STRATA
    return np.asarray(ndtri(probabilities))


def quantiles(values: Matrix, level: float) -> Matrix:
    """Return three rows: each column's lower and upper limit of the central interval at `level`, and its median.

    They are order statistics, with no interpolation, so infinite values do no harm.
    """
    probabilities = np.array([1 - level, 1 + level, 1]) / 2
    ranks = np.ceil(probabilities * len(values)).astype(int) - 1
    sorted_columns = np.sort(values.T.copy())  # Sorting is faster along contiguous rows.
    return np.asarray(sorted_columns[:, ranks].T)


def forecast(design: Design, params: Matrix, steps: int, exog: Any, level: float, origin: Any = None) -> pd.DataFrame:
    """Return the table of `Posterior.forecast`, which summarises the mixture of the draws' exact forecasts."""
    if origin is None:
        predictor, index = forecaster(design, steps, exog)
    else:
        predictor, index = forecaster_from_origin(design, origin, steps, exog)
    response = predictor.response
    standard_normals = stratified_normals(len(params)).T[:, :, None]
    lacks_moments = _may_lack_moments(design, params)
    batch_length = max(1, _MAX_BATCH_ENTRIES // len(params))

    batches = []
    with np.errstate(all="ignore"):
        normals, _ = predictor.forecast(params)
        for start in range(0, steps, batch_length):
            # These are (draws, horizons), on the Box-Cox scale.
            means = normals.mean[:, start : start + batch_length]
            sds = normals.sd[:, start : start + batch_length]
            # These are (N_STRATA × draws, horizons), in the data's units.
            values = response.restore(means + standard_normals * sds, normals.power).reshape(-1, means.shape[1])

            if lacks_moments:
                moments = _winsorised_moments(values)
            else:
                moments = _mixture_moments(*response.restored_moments(means, sds, normals.power))
            batches.append([*moments, *quantiles(values, level)])

    mean, se, lower, upper, median = np.hstack(batches)
    columns = {"mean": mean, "se": se, "lower": lower, "upper": upper}
    if design.specification.boxcox is not None:
        columns["median"] = median

    table = pd.DataFrame(columns, index)
    if lacks_moments:
        table.attrs["note"] = (
            "lambda may be negative, and then no mean or variance exists. So mean and se have the top "
            f"{WINSORISED_FRACTION:.0%} of the forecast pulled down to its edge; the median and the limits are exact."
        )
    return table


def _mixture_moments(means: Matrix, sds: Matrix) -> tuple[Vector, Vector]:
    """Return the mean and standard deviation of an equal mixture of the rows, by the law of total variance."""
    variance = means.var(axis=0) + (sds**2).mean(axis=0)
    return means.mean(axis=0), np.sqrt(variance)


def _winsorised_moments(values: Matrix) -> tuple[Vector, Vector]:
    """Return each column's mean and standard deviation, after its largest values are lowered to a high quantile."""
    _, cap, _ = quantiles(values, 1 - 2 * WINSORISED_FRACTION)
    winsorised = np.minimum(values, cap)
    finite = np.where(np.isfinite(winsorised), winsorised, np.nan)
    return np.nanmean(finite, axis=0), np.nanstd(finite, axis=0)


def _may_lack_moments(design: Design, params: Matrix) -> bool:
    """Return whether the estimated Box-Cox power may be negative, in which case the forecast has no finite mean.

    This is judged by a normal approximation to the power's posterior, whether or not any draw happens to be negative.
    """
    if design.specification.boxcox != "mle":
        return False
    powers = params[:, -1]
    return bool(powers.mean() < _MIN_POWER_SDS * powers.std())


def forecast_paths(
    design: Design, params: Matrix, steps: int, exog: Any, generator: np.random.Generator
) -> pd.DataFrame:
    """Return one simulated future for each draw, in the data's units, with a row for each step."""
    predictor, index = forecaster(design, steps, exog)
    normals, paths = predictor.forecast(params, generator)
    return pd.DataFrame(predictor.response.restore(paths, normals.power).T, index)


def replicate(design: Design, params: Matrix, generator: np.random.Generator) -> Matrix:
    """Return one simulated series for each draw, as (draws, nobs), at the times that count in the likelihood."""
    with np.errstate(all="ignore"):
        series = in_sample_predictor(design).replicate(params, generator)
    return series[:, design.likelihood_rows]


def one_step_draws(design: Design, params: Matrix, generator: np.random.Generator) -> Matrix:
    """Draw each observation that counts in the likelihood given the observed ones before it, as (draws, nobs)."""
    predictor = in_sample_predictor(design)
    with np.errstate(all="ignore"):
        normals = predictor.one_step_by_draw(params)
        values = generator.normal(normals.mean, normals.sd)
        return predictor.response.restore(values, normals.power)
