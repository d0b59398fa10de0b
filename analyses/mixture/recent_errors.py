"""What a model's latest errors say: how well it has forecast some steps ahead, and how large its next errors will be.

Forecasts from earlier origins need not be made for this. At the estimates from the model's whole sample, the error h
steps ahead is aₜ + ψ₁aₜ₋₁ + … + ψₕ₋₁aₜ₋ₕ₊₁, where the a are the one-step errors and the ψ are the impulse response.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtri

from armacheck.mle.selection import Candidate
from armacheck.models.prediction import impulse_responses
from armacheck.support.basics import Matrix, Vector


@dataclass(frozen=True)
class RecentErrorSettings:
    """How far back the recent errors go. The values were chosen on other series than the benchmarks'.

    Attributes:
        min_steps: A model's accuracy is judged up to one seasonal cycle ahead, but at least this many steps. The size
            of its future errors is judged up to exactly this many steps ahead.
        max_steps: Its accuracy is judged at most this many steps ahead.
        n_cycles: Its accuracy is judged in this many last cycles, where a cycle counts as at least `min_steps` rows.
        half_life: In the future variance, an error counts half as much as one that is this many rows later.
        prior_rows: In that variance, the model's own σ² counts as much as this many of the last rows.
        max_half_lives: Errors that are older than this many half-lives are not used at all.
        season_cycles: The errors of the seasons are compared in this many last cycles.
        min_season_cycles: The seasons are compared only if there are at least this many cycles.
        prior_cycles: Their errors are shrunk towards each other, as if this many more cycles had shown no difference.
    """

    min_steps: int = 6
    max_steps: int = 24
    n_cycles: int = 2
    half_life: int = 18
    prior_rows: float = 2.0
    max_half_lives: int = 20
    season_cycles: int = 20
    min_season_cycles: int = 4
    prior_cycles: float = 8.0


RECENT_ERRORS = RecentErrorSettings()


def judged_steps(period: float) -> int:
    """Return how many steps ahead the recent forecasts of a series with this seasonal period are judged."""
    return int(np.clip(period, RECENT_ERRORS.min_steps, RECENT_ERRORS.max_steps))


def recent_forecast_error(candidate: Candidate, period: float) -> float:
    """Return the root mean squared error, in the data's units, of the model's forecasts of the last few cycles.

    Args:
        candidate: The fitted model.
        period: The number of rows in a seasonal cycle.
    """
    design = candidate.design
    cycle_length = max(int(period), RECENT_ERRORS.min_steps)
    rows = design.likelihood_rows[-RECENT_ERRORS.n_cycles * cycle_length :]

    one_step_errors, _ = candidate.one_step
    psi = impulse_responses(candidate.specification, candidate.coefficients, judged_steps(period) - 1)
    response_errors = design.scale * _errors_by_step(one_step_errors, psi, rows.size)

    actual_response = design.response.at(design.power)[rows - design.span.start, None]
    with np.errstate(all="ignore"):
        forecasts = design.response.restore(actual_response - response_errors, design.power)
        mean_squared_error = np.mean((design.observations.values[rows, None] - forecasts) ** 2)

    # These rows helped to estimate the parameters, so their errors are smaller than those of later rows will be.
    share_of_free_rows = 1 - len(candidate.specification.free_names) / design.nobs
    return math.sqrt(mean_squared_error / share_of_free_rows)


def standardised_errors(candidate: Candidate, seasonal_lag: int) -> Matrix:
    """Return (rows, steps): the last rows' errors a few steps ahead, each divided by its standard deviation."""
    n_rows = max(RECENT_ERRORS.max_half_lives * RECENT_ERRORS.half_life, RECENT_ERRORS.season_cycles * seasonal_lag)
    one_step_errors, variances = candidate.one_step
    psi = impulse_responses(candidate.specification, candidate.coefficients, RECENT_ERRORS.min_steps - 1)
    return np.asarray(_errors_by_step(one_step_errors / np.sqrt(variances), psi, n_rows) / np.sqrt(np.cumsum(psi**2)))


def draw_variance_factors(errors: Matrix, n_draws: int, generator: np.random.Generator) -> Vector:
    """Draw the ratio of the future shocks' variance to the model's σ², given its `standardised_errors`.

    This is variance discounting, as in West and Harrison's dynamic linear models. Older errors count less, which leaves
    few degrees of freedom, so the future errors have the heavy tails of a Student's t distribution.
    """
    ages = np.arange(len(errors))[::-1]
    discounts = 0.5 ** (ages / RECENT_ERRORS.half_life)
    sum_of_squares = RECENT_ERRORS.prior_rows + discounts @ np.mean(errors**2, axis=1)
    degrees_of_freedom = RECENT_ERRORS.prior_rows + discounts.sum()

    # Evenly spaced quantiles in random order add less Monte Carlo error than random values would.
    probabilities = (generator.permutation(n_draws) + 0.5) / n_draws
    return np.asarray(sum_of_squares / chdtri(degrees_of_freedom, probabilities))


def season_scales(candidate: Candidate, errors: Matrix, seasonal_lag: int) -> tuple[float, ...]:
    """Return how large each season's errors are beside the average, given the model's `standardised_errors`.

    The first season is that of the series' first row. If seasons cannot be compared, there is the single scale 1.
    """
    if not seasonal_lag or len(errors) < RECENT_ERRORS.min_season_cycles * seasonal_lag:
        return (1.0,)
    sizes = np.abs(errors[-RECENT_ERRORS.season_cycles * seasonal_lag :]).mean(axis=1)
    if not sizes.any():
        return (1.0,)

    seasons = candidate.design.likelihood_rows[-sizes.size :] % seasonal_lag
    totals = np.bincount(seasons, sizes / sizes.mean(), seasonal_lag)
    counts = np.bincount(seasons, minlength=seasonal_lag)
    scales = (RECENT_ERRORS.prior_cycles + totals) / (RECENT_ERRORS.prior_cycles + counts)
    return tuple(scales.tolist())


def _errors_by_step(one_step_errors: Vector, psi: Vector, n_rows: int) -> Matrix:
    """Return (rows, steps): the errors in the last `n_rows` rows of the forecasts from 1, 2, … rows earlier."""
    padded = np.concatenate([np.zeros(psi.size - 1), one_step_errors])
    latest_first = sliding_window_view(padded, psi.size)[-n_rows:, ::-1]
    return np.cumsum(latest_first * psi, axis=1)
