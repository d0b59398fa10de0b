"""The rows that follow the sample: their labels, their regressors, and new observations of the series.

This module checks what the user gives for those rows, and matches it to the model. `Predictor` computes the forecasts.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.data import (
    Design,
    Observations,
    as_regressors,
    as_series,
    column_labels,
    describe_row,
    on_regular_calendar,
)
from armacheck.models.terms import locate_origin
from armacheck.support.basics import DataError, Matrix, check_count
from armacheck.support.dates import as_dates, dates_or_labels, future_index, is_dated, next_dates_among

from .predictor import Predictor

MAX_STEPS = 100_000
"""The limit on the number of rows that one call may forecast."""


def forecaster(design: Design, steps: int, exog: Any) -> tuple[Predictor, pd.Index]:
    """Prepare to forecast the rows after the end of the sample.

    Args:
        design: The model and its data.
        steps: The number of rows to forecast.
        exog: The user's regressors in those rows, or None if the model has none apart from its terms.

    Returns:
        A predictor for those rows, and their labels.

    Raises:
        DataError: If `exog` does not match the model's regressors, or lacks a value.
        ModelError: If `steps` is not a whole number from 1 to `MAX_STEPS`.
    """
    observations = design.observations
    steps = check_count(steps, "steps", most=MAX_STEPS)
    labels = _next_labels(observations.index, steps, exog)

    if exog is None and _is_known_ahead(observations, steps):
        future_exog = np.full((steps, len(observations.exog_names)), np.nan)
    else:
        future_exog = _matched_regressors(observations, exog, labels)
    if observations.terms:
        future_exog = _with_term_columns(observations, len(observations.index), future_exog, labels)

    if np.isnan(future_exog).any():
        row, column = np.argwhere(np.isnan(future_exog))[0]
        raise DataError(f"The regressor {observations.regressors[column]!r} is missing at step {row + 1}.")
    return Predictor(design, future_exog), labels


def forecaster_from_origin(design: Design, origin: Any, steps: int, exog: Any) -> tuple[Predictor, pd.Index]:
    """Prepare to forecast from a row within the sample, using only the values of the series up to that row.

    Args:
        design: The model and its data.
        origin: The date, label or position of the last row to use. If it names several rows, the last of them.
        steps: The number of rows to forecast. They may run past the end of the sample.
        exog: The user's regressors in all of those rows. None takes them from the sample, if it reaches that far.

    Returns:
        A predictor for those rows, and their labels.

    Raises:
        DataError: If the origin names no row or is too early, or a regressor's value is not available.
        ModelError: If `steps` or `origin` is invalid.
    """
    observations = design.observations
    steps = check_count(steps, "steps", most=MAX_STEPS)
    n_used_rows = locate_origin(observations.index, observations.anchor, origin) + 1
    n_user_regressors = len(observations.exog_names)

    # Take the labels and the regressors from the sample, as far as it reaches.
    forecast_rows = slice(n_used_rows, n_used_rows + steps)
    labels = dates_or_labels(observations.index)[forecast_rows]
    future_exog = observations.exog[forecast_rows]

    later_labels = labels[:0]
    n_beyond_sample = steps - len(labels)
    if n_beyond_sample > 0:
        # If the user gave regressors, only the labels are needed here, and zeros stand in for their values.
        placeholder_exog = None if exog is None else np.zeros((n_beyond_sample, n_user_regressors))
        later_predictor, later_labels = forecaster(design, n_beyond_sample, placeholder_exog)
        labels = labels.append(later_labels) if len(labels) else later_labels
        future_exog = np.vstack([future_exog, later_predictor.future_exog])

    if exog is not None:
        future_exog = _matched_regressors(observations, exog, labels)
        if observations.terms:
            future_exog = _with_term_columns(observations, n_used_rows, future_exog, later_labels)
    if np.isnan(future_exog).any():
        row, _ = np.argwhere(np.isnan(future_exog))[0]
        raise DataError(f"A regressor is missing {row + 1} steps after the origin.")
    return Predictor(design.until(n_used_rows), future_exog), labels


def extend_observations(observations: Observations, y: Any, exog: Any) -> Observations:
    """Return the observations with new values appended.

    Args:
        observations: The series so far.
        y: One new value or several. If they and the series are both dated, they keep their dates, and a period that
            they skip becomes a gap. Otherwise they are given the labels that follow the series' own.
        exog: The user's regressors in the new rows, or None if there are none apart from the terms.

    Raises:
        DataError: If the new values, their dates or their regressors do not continue the series.
    """
    terms = observations.terms
    without_terms = observations.with_terms(())
    new_values, given_labels, _ = as_series([y] if np.isscalar(y) else y, "The new y")

    old_labels = dates_or_labels(observations.index)
    new_labels = _as_dates_like(given_labels, old_labels)
    if is_dated(new_labels) and is_dated(old_labels):
        _check_dates_follow(old_labels, new_labels)
    else:
        new_labels = _next_labels(old_labels, new_values.size, exog)
        if isinstance(new_labels, pd.RangeIndex) and not isinstance(old_labels, pd.RangeIndex):
            # The old labels could not be continued, so all rows are labelled by their positions.
            old_labels = pd.RangeIndex(len(old_labels))

    new_exog = _matched_regressors(without_terms, exog, new_labels)
    extended = replace(
        without_terms,
        values=np.concatenate([without_terms.values, new_values]),
        exog=np.vstack([without_terms.exog, new_exog]),
        index=old_labels.append(new_labels).rename(old_labels.name),
    )
    extended = on_regular_calendar(extended)

    # New dates on a finer grid would have put gaps between the old rows.
    if not extended.index[: len(old_labels)].equals(old_labels):
        raise DataError("The new dates do not continue the spacing of the series' own. Correct them, or pass an array.")
    return extended.with_terms(terms)


def _time_zone(index: pd.Index | None) -> Any:
    """Return the time zone of an index, or None if it has none."""
    return getattr(index, "tz", None)


def _as_dates_like(new_labels: pd.Index, old_labels: pd.Index) -> pd.Index:
    """Convert new labels to the type and time zone of the series' dates where that is possible, or else keep them."""
    # Integers are left alone, since they are usually the positions that pandas gives to unlabelled values.
    if is_dated(old_labels) and not is_dated(new_labels) and new_labels.dtype.kind not in "iu":
        dates = as_dates(new_labels)
        agree_on_having_zone = (_time_zone(dates) is None) == (_time_zone(old_labels) is None)
        if type(dates) is type(old_labels) and agree_on_having_zone:
            new_labels = dates

    if is_dated(new_labels) and _time_zone(new_labels) is not None and _time_zone(old_labels) is not None:
        return new_labels.tz_convert(old_labels.tz)
    return new_labels


def _check_dates_follow(old_dates: pd.Index, new_dates: pd.Index) -> None:
    """Raise DataError unless the new dates have the type and time zone of the old ones, and are all later."""
    if type(new_dates) is not type(old_dates) or _time_zone(new_dates) != _time_zone(old_dates):
        raise DataError("The new y has another kind of dates than the series. Convert them, or pass an array.")
    if new_dates.min() <= old_dates[-1]:
        earliest = describe_row(new_dates, int(new_dates.argmin()))
        raise DataError(f"The new y starts at {earliest}, not after the series' last date.")


def _next_labels(index: pd.Index, n_labels: int, exog: Any) -> pd.Index:
    """Return the labels that follow `index` by its calendar, or the dates of `exog` if those skip a holiday."""
    calendar_labels = future_index(index, n_labels)
    if not isinstance(exog, pd.Series | pd.DataFrame) or not is_dated(calendar_labels):
        return calendar_labels

    exog_dates = as_dates(exog.index)
    if exog_dates is None or calendar_labels.isin(exog_dates).all():
        return calendar_labels

    dates_from_exog = next_dates_among(dates_or_labels(index), exog_dates, n_labels)
    return calendar_labels if dates_from_exog is None else dates_from_exog


def _is_known_ahead(observations: Observations, steps: int) -> bool:
    """Return whether the user's regressors act only through transfer functions whose delays are at least `steps`."""
    transfers = [term for term in observations.terms if term.kind == "transfer"]
    all_are_inputs = set(observations.exog_names) == {term.column for term in transfers}
    return all_are_inputs and all(term.transfer_lags.start >= steps for term in transfers)


def _with_term_columns(
    observations: Observations, first_row: int, user_values: Matrix, later_labels: pd.Index
) -> Matrix:
    """Return all the model's regressors (n_steps, n_regressors) in the rows that are to be forecast.

    Args:
        observations: The series, with its regressors and terms.
        first_row: The first row to forecast. It may lie within the sample.
        user_values: (n_steps, n_user_regressors) The user's regressors in those rows.
        later_labels: The labels of those of the rows that follow the sample. There may be none.
    """
    past_labels = dates_or_labels(observations.index)
    if past_labels.dtype.kind == later_labels.dtype.kind:
        all_labels = past_labels.append(later_labels)
    else:
        # Labels that follow no rule were continued by positions. Those serve for every term that needs no dates.
        all_labels = pd.RangeIndex(len(past_labels) + len(later_labels))

    forecast_rows = slice(first_row, first_row + len(user_values))
    all_values = np.full((len(all_labels), user_values.shape[1]), np.nan)
    all_values[:first_row] = observations.user_regressors.values[:first_row]
    all_values[forecast_rows] = user_values
    return observations.exog_for(observations.terms, all_values, all_labels)[forecast_rows]


def _matched_regressors(observations: Observations, exog: Any, labels: pd.Index) -> Matrix:
    """Return the user's regressors for the new rows with these labels, in the order of the model's columns.

    Rows and columns are matched by label where `exog` has labels, and otherwise by position. Terms are not included.
    """
    model_names = observations.exog_names
    if exog is None:
        if model_names:
            raise DataError(f"The model has regressors, so exog must give {', '.join(model_names)} for each new row.")
        return np.empty((len(labels), 0))
    if not model_names:
        raise DataError("The model has no regressors that need values, so exog cannot be used.")

    if isinstance(exog, pd.Series | pd.DataFrame):
        exog = _select_rows(exog, labels)
    if isinstance(exog, pd.DataFrame | Mapping):
        exog = _select_columns(exog, observations)
    values, given_names = as_regressors(exog, len(labels), f"there are {len(labels)} new rows")

    if set(model_names) <= set(given_names):
        return values[:, [given_names.index(name) for name in model_names]]

    # These are the names that `as_regressors` gives to the right number of unlabelled columns.
    default_names = tuple(f"x{number}" for number in range(1, len(model_names) + 1))
    if given_names != default_names:
        raise DataError(
            f"exog has the columns {', '.join(given_names)}, but the model's regressors are {', '.join(model_names)}."
        )
    return values


def _select_rows(exog: Any, labels: pd.Index) -> Any:
    """Return the rows of a pandas object that have these labels.

    If it lacks some, and both are indexed by pandas dates, DataError is raised. If it lacks some otherwise, all of its
    rows are returned, to be matched by position.
    """
    exog_dates = as_dates(exog.index)
    exog_labels = exog_dates if exog_dates is not None and is_dated(labels) else exog.index
    if exog_labels.is_unique and not isinstance(exog_labels, pd.MultiIndex) and labels.isin(exog_labels).all():
        return exog.iloc[exog_labels.get_indexer(labels)]
    if is_dated(exog.index) and is_dated(labels):
        raise DataError(f"exog needs one row for each date from {describe_row(labels, 0)} on. Check its dates.")

    is_newest_first = exog_dates is not None and exog_dates.is_unique and exog_dates.is_monotonic_decreasing
    return exog[::-1] if is_newest_first else exog


def _select_columns(exog: Any, observations: Observations) -> Any:
    """Return the model's regressors from a DataFrame or mapping, by name, or `exog` itself if some are absent."""
    model_names = observations.exog_names

    # Columns whose labels are not text were named x1, x2, …, so they are matched by their original labels.
    model_labels = observations.columns
    given_labels = column_labels(exog)
    if given_labels and model_labels and len(set(given_labels)) == len(given_labels):
        column_by_label = {str(label): column for label, column in exog.items()}
        if column_by_label.keys() >= set(model_labels):
            return {name: column_by_label[label] for name, label in zip(model_names, model_labels, strict=True)}

        # A single column cannot be mismatched, and the labels 0, 1, … are what pandas gives to unlabelled columns.
        default_labels = tuple(str(position) for position in range(len(given_labels)))
        if len(given_labels) > 1 and given_labels != default_labels:
            raise DataError(
                f"exog has the columns {', '.join(given_labels)}, but the model's were {', '.join(model_labels)}."
            )

    if all(name in exog for name in model_names):
        return {name: exog[name] for name in model_names}
    return exog
