"""The backtest of an analysis, in which every decision is made again from the rows up to each origin."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from armacheck.mle.backtest import rolling_forecasts
from armacheck.models.data import Observations, fill_column_gaps
from armacheck.models.terms import DEFAULT_DECAY_RATE, Term
from armacheck.support.basics import DataError, Vector

from .candidates import AnalysisOptions
from .record import AnalysisRecord, run_analysis


def backtest_analysis(record: AnalysisRecord, steps: int, origins: Any, level: float) -> pd.DataFrame:
    """Return the table that `Analysis.backtest` describes, for the arguments that it describes."""
    observations = record.given_observations
    forecast_from = partial(_forecast_from, observations, record.options)
    return rolling_forecasts(observations, forecast_from, steps, origins, level, record.options.seasonal_lag)


def _forecast_from(
    observations: Observations, options: AnalysisOptions, origin_row: int, steps: int, level: float
) -> pd.DataFrame:
    """Analyse the rows up to and including the origin, and forecast the `steps` rows after it."""
    future_exog = None
    if observations.exog_names:
        # A regressor is missing only where the series is, and no forecast is scored there.
        future_exog = fill_column_gaps(observations.user_regressors.values)[origin_row + 1 :][:steps]

    past = _with_estimable_terms(observations.head(origin_row + 1))
    record = run_analysis(past, options, report_progress=lambda _: None)
    return record.mixture.forecast(steps, future_exog, level)


def _with_estimable_terms(past: Observations) -> Observations:
    """Leave out the user's events and holidays whose effects these rows cannot show yet."""
    observed_columns = dict(zip(past.regressors, past.exog[~np.isnan(past.values)].T, strict=True))

    terms = []
    event_columns: list[Vector] = []
    for term in past.terms:
        if term.kind == "holidays":
            with suppress(DataError):
                terms.append(past.place(term))
        elif not term.is_event:
            terms.append(term)
        else:
            # An event's column is zero until it happens, and in its first row a ramp cannot be told from a step.
            column = observed_columns[term.names[0]]
            if np.linalg.matrix_rank(np.array([*event_columns, column])) > len(event_columns):
                terms.append(_with_estimable_rate(term, past))
                event_columns.append(column)
    return past.with_terms(terms)


def _with_estimable_rate(event: Term, past: Observations) -> Term:
    """Fix an event's estimated rate at a decay's default if no value follows the event yet."""
    has_later_value = not np.isnan(past.values[event.row + 1 :]).all()
    return event if has_later_value or not event.estimates_rate else event.at_rate(DEFAULT_DECAY_RATE)
