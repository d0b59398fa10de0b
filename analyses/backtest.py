"""The backtest of an analysis, in which every decision is made again from the rows up to each origin."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from armacheck.mle.backtest import rolling_forecasts
from armacheck.models.data import Observations, fill_column_gaps
from armacheck.support.basics import DataError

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
    """Leave out the user's events and holidays that have not yet affected any value."""
    is_observed = ~np.isnan(past.values)
    has_begun = dict(zip(past.regressors, past.exog[is_observed].any(axis=0), strict=True))

    terms = []
    for term in past.terms:
        if term.kind == "holidays":
            with suppress(DataError):
                terms.append(past.place(term))
        elif not term.is_event or has_begun[term.names[0]]:
            terms.append(term)
    return past.with_terms(terms)
