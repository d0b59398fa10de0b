"""Rolling-origin evaluation: forecasts from earlier rows, each made with only the data that were known then.

An origin is the last row that a forecast may use. Rows are counted from 0.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.data import Design, Observations, build_design
from armacheck.models.terms import DEFAULT_DECAY_RATE, locate_origin
from armacheck.support.basics import (
    PROGRESS_DELAY,
    DataError,
    ModelError,
    Vector,
    check_count,
    check_level,
    showing_progress,
)
from armacheck.support.dates import usual_period

from .forecast import forecast
from .search import maximise

type ForecastFromOrigin = Callable[[int, int, float], pd.DataFrame]
"""A function from an origin's row, a number of steps and a level to the table of forecasts from that origin."""


def backtest(design: Design, steps: int, origins: Any, refit: bool, level: float) -> pd.DataFrame:
    """Return the table that `ARIMA.backtest` describes, for a model and its whole series."""
    # Replace the labels by row numbers, so that an origin's row cannot be mistaken for an integer label such as a year.
    numbered_observations = replace(design.observations, index=pd.RangeIndex(len(design.observations.index)))
    numbered_design = replace(design, observations=numbered_observations)
    params: Vector | None = None

    def forecast_from(origin_row: int, n_steps: int, checked_level: float) -> pd.DataFrame:
        nonlocal params
        if refit or params is None:
            params = _estimate_up_to(design, origin_row)
        return forecast(numbered_design, params, n_steps, exog=None, level=checked_level, origin=origin_row)

    return rolling_forecasts(design.observations, forecast_from, steps, origins, level, design.specification.period)


def rolling_forecasts(
    observations: Observations, forecast_from: ForecastFromOrigin, steps: int, origins: Any, level: float, period: int
) -> pd.DataFrame:
    """Forecast from each origin in turn, and set the forecasts beside the actual values.

    Args:
        observations: The whole series.
        forecast_from: Makes the forecasts from one origin.
        steps: The number of periods to forecast from each origin. There are fewer if the series ends sooner.
        origins: The number of origins, taken as late as possible; or their dates, labels or positions.
        level: The coverage of the prediction intervals.
        period: The lag of the naive forecast by which `accuracy` scales the errors, or 0 to take it from the dates.

    Returns:
        A row for each origin and step, with the columns origin, step and actual, and those of the forecasts but se.
        Its `attrs` hold what `accuracy` needs: the `level`, and the `scales` by origin.

    Raises:
        DataError: An origin is not in the series, or is too early to forecast from.
        ModelError: An argument is invalid, or an origin has no observation after it.
    """
    steps = check_count(steps, "steps")
    level = check_level(level)
    origin_rows = _origin_rows(observations, steps, origins)
    period = period or usual_period(observations.index)

    tables = []
    scales = {}
    with showing_progress("Backtesting", len(origin_rows), delay=PROGRESS_DELAY) as report_progress:
        for origin_row in origin_rows:
            origin = observations.index[origin_row]
            actual = observations.values[origin_row + 1 :][:steps]
            try:
                forecasts = forecast_from(origin_row, actual.size, level)
            except DataError as error:
                raise DataError(f"The rows up to {origin} cannot be fitted, so use later origins. {error}") from None

            origin_column = observations.index[[origin_row] * actual.size]
            actuals = pd.DataFrame({"origin": origin_column, "step": np.arange(1, actual.size + 1), "actual": actual})
            tables.append(actuals.join(forecasts.drop(columns="se").reset_index(drop=True)))
            scales[str(origin)] = _naive_error(observations.values[: origin_row + 1], period)
            report_progress(str(origin), 1)

    table = pd.concat(tables, ignore_index=True)
    table.attrs = {"level": level, "scales": scales}
    return table


def _naive_error(values: Vector, period: int) -> float:
    """Return the mean absolute change over one period, or else over one row. It is NaN if neither is above zero."""
    for lag in (period, 1):
        changes = np.abs(values[lag:] - values[:-lag])
        if np.nansum(changes) > 0:
            return float(np.nanmean(changes))
    return np.nan


def _origin_rows(observations: Observations, steps: int, origins: Any) -> list[int]:
    """Convert the user's `origins` to row numbers, in increasing order."""
    if isinstance(origins, Iterable):
        index = observations.index
        labels = [origins] if isinstance(origins, str) else origins
        rows = {locate_origin(index, observations.anchor, label) for label in labels}
        if not rows or max(rows) >= len(index) - 1:
            raise ModelError("origins must name at least one row, and each must have a row after it.")
        return sorted(rows)

    n_origins = check_count(origins, "origins")
    observed_rows = np.flatnonzero(~np.isnan(observations.values))
    last_origin = int(observed_rows[-1]) - steps
    first_origin = last_origin - n_origins + 1
    if first_origin <= observed_rows[0]:
        raise DataError(f"y has too few rows for {origins} origins and {steps} steps. Use fewer.")
    return list(range(first_origin, last_origin + 1))


def _estimate_up_to(design: Design, origin_row: int) -> Vector:
    """Estimate the parameters from the rows up to and including the origin.

    The effect of a term that has been zero so far, such as a later level shift or holiday, cannot be estimated yet, and
    is fixed at 0. Nor can the rate of an event that no value follows yet, which is fixed at a decay's default rate.
    """
    specification = design.specification
    past = design.observations.head(origin_row + 1)

    observed_exog = past.exog[~np.isnan(past.values)]
    is_seen = dict(zip(past.regressors, observed_exog.any(axis=0), strict=True))
    later_events = [term for term in past.terms if term.is_event and term.row > origin_row]
    holidays = [name for term in past.terms if term.kind == "holidays" for name in term.names]
    fixed_values = {term.names[0]: 0.0 for term in later_events}
    fixed_values |= {name: 0.0 for name in holidays if not is_seen[name]}
    for rate in past.estimated_rates:
        if rate.term.is_event and np.isnan(past.values[rate.term.row + 1 :]).all():
            fixed_values[rate.name] = DEFAULT_DECAY_RATE
    fixed_values |= specification.fixed_values
    fixed = tuple((name, fixed_values[name]) for name in specification.names if name in fixed_values)
    return maximise(build_design(replace(specification, fixed=fixed), past)).params
