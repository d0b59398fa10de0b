"""Rolling-origin evaluation: forecasts from earlier rows, each made with only the data that were known then.

An origin is the last row that a forecast may use. Rows are counted from 0.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.data import Design, build_design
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

from .forecast import forecast
from .search import maximise


def backtest(design: Design, steps: int, origins: Any, refit: bool, level: float) -> pd.DataFrame:
    """Forecast from each origin, and set the forecasts beside the actual values. This is `ARIMA.backtest`.

    Args:
        design: The model and the whole series.
        steps: The number of periods to forecast from each origin.
        origins: The number of origins, taken as late as possible; or their dates, labels or positions.
        refit: Whether to estimate the model at every origin, or only at the first.
        level: The coverage of the prediction intervals.

    Returns:
        A row for each origin and step, with the columns origin, step, actual, mean, lower and upper, and median if
        there is a Box-Cox transform.
    """
    steps = check_count(steps, "steps")
    level = check_level(level)
    origin_rows = _origin_rows(design, steps, origins)

    tables = []
    params = None
    with showing_progress("Backtesting", len(origin_rows), delay=PROGRESS_DELAY) as report_progress:
        for origin_row in origin_rows:
            if refit or params is None:
                params = _estimate_up_to(design, origin_row)
            tables.append(_forecasts_and_actuals(design, params, origin_row, steps, level))
            report_progress(str(design.observations.index[origin_row]), 1)
    return pd.concat(tables, ignore_index=True)


def _origin_rows(design: Design, steps: int, origins: Any) -> list[int]:
    """Convert the user's `origins` to row numbers, in increasing order."""
    if isinstance(origins, Iterable):
        index = design.observations.index
        labels = [origins] if isinstance(origins, str) else origins
        rows = {locate_origin(index, design.observations.anchor, label) for label in labels}
        if not rows or max(rows) >= len(index) - 1:
            raise ModelError("origins must name at least one row, and each must have a row after it.")
        return sorted(rows)

    n_origins = check_count(origins, "origins")
    last_observed_row = design.span.stop - 1
    last_origin = last_observed_row - steps
    first_origin = last_origin - n_origins + 1
    if first_origin <= design.span.start:
        raise DataError(f"y has too few rows for {origins} origins and {steps} steps. Use fewer.")
    return list(range(first_origin, last_origin + 1))


def _estimate_up_to(design: Design, origin_row: int) -> Vector:
    """Estimate the parameters from the rows up to and including the origin.

    The effect of an event after the origin, such as a level shift, cannot be estimated yet, and is fixed at 0. Nor can
    the rate of an event that no value follows yet, which is fixed at the default rate of a decay.
    """
    specification = design.specification
    past = design.observations.head(origin_row + 1)

    later_events = [term for term in past.terms if term.is_event and term.row > origin_row]
    fixed_values = {term.names[0]: 0.0 for term in later_events}
    for rate in past.estimated_rates:
        if rate.term.is_event and np.isnan(past.values[rate.term.row + 1 :]).all():
            fixed_values[rate.name] = DEFAULT_DECAY_RATE
    fixed_values |= specification.fixed_values
    fixed = tuple((name, fixed_values[name]) for name in specification.names if name in fixed_values)

    try:
        return maximise(build_design(replace(specification, fixed=fixed), past)).params
    except DataError as error:
        raise DataError(f"The rows up to {past.index[-1]} cannot be fitted, so use later origins. {error}") from None


def _forecasts_and_actuals(design: Design, params: Vector, origin_row: int, steps: int, level: float) -> pd.DataFrame:
    """Return the rows of the table for one origin. There are fewer than `steps` if the series ends sooner."""
    observations = design.observations
    later_values = observations.values[origin_row + 1 :]
    n_steps = min(steps, later_values.size)

    # Replace the labels by row numbers, so that `origin_row` cannot be mistaken for an integer label such as a year.
    numbered_observations = replace(observations, index=pd.RangeIndex(len(observations.index)))
    numbered_design = replace(design, observations=numbered_observations)
    forecasts = forecast(numbered_design, params, n_steps, exog=None, level=level, origin=origin_row)

    actuals = pd.DataFrame(
        {
            "origin": observations.index[[origin_row] * n_steps],
            "step": np.arange(1, n_steps + 1),
            "actual": later_values[:n_steps],
        }
    )
    return actuals.join(forecasts.drop(columns="se").reset_index(drop=True))
