"""Rows that follow the sample: future regressors, and new observations."""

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
from armacheck.models.terms import as_time, columns, locate
from armacheck.support.basics import DataError, Matrix, check_count
from armacheck.support.dates import as_dates, dates_or_labels, future_index, is_dated, next_dates_among

from .predictor import Predictor

MAX_STEPS = 100_000


def forecaster(design: Design, steps: int, exog: Any) -> tuple[Predictor, pd.Index]:
    steps = check_count(steps, "steps", most=MAX_STEPS)
    index = _next_labels(design.observations.index, steps, exog)
    future = _later_regressors(design.observations, exog, index)
    if np.isnan(future).any():
        row, column = np.argwhere(np.isnan(future))[0]
        raise DataError(f"The regressor {design.observations.regressors[column]!r} is missing at step {row + 1}.")
    if terms := design.observations.terms:
        past = dates_or_labels(design.observations.index)
        # Labels that follow no rule are continued by row numbers, which only a calendar term would mind.
        whole = past.append(index) if past.dtype.kind == index.dtype.kind else pd.RangeIndex(len(past) + steps)
        future = np.hstack([future, columns(terms, whole)[-steps:]])
    return Predictor(design, future), index


def forecaster_from_origin(design: Design, origin: Any, steps: int, exog: Any) -> tuple[Predictor, pd.Index]:
    """As `forecaster`, from an earlier row. The sample's later rows give their labels, and their regressors."""
    observations, steps = design.observations, check_count(steps, "steps", most=MAX_STEPS)
    length = 1 + int(locate(observations.index, as_time(origin, "origin"), f"The origin {origin!r}")[-1])
    own, later = len(observations.exog_names), slice(length, length + steps)
    index, future = dates_or_labels(observations.index)[later], observations.exog[later]
    if (beyond := steps - len(index)) > 0:
        unknown = None if exog is None else np.zeros((beyond, own))
        predictor, labels = forecaster(design, beyond, unknown)
        index, future = index.append(labels) if len(index) else labels, np.vstack([future, predictor.future])
    if exog is not None:
        future = np.hstack([_later_regressors(observations, exog, index), future[:, own:]])
    if np.isnan(future).any():
        raise DataError(f"A regressor is missing {np.argwhere(np.isnan(future))[0, 0] + 1} steps after the origin.")
    return Predictor(design.until(length), future), index


def extend_observations(observations: Observations, y: Any, exog: Any) -> Observations:
    """With new values after the last. Dated ones keep their dates; others continue the index."""
    terms, observations = observations.terms, observations.with_terms(())
    values, index, _ = as_series([y] if np.isscalar(y) else y, "The new y")
    old = dates_or_labels(observations.index)
    if is_dated(old) and not is_dated(index) and index.dtype.kind not in "iu":
        dates = as_dates(index)
        index = dates if type(dates) is type(old) and (_zone(dates) is None) == (_zone(old) is None) else index
    if is_dated(index) and _zone(index) is not None and _zone(old) is not None:
        index = index.tz_convert(old.tz)
    if not (is_dated(index) and is_dated(old)):
        index = _next_labels(old, values.size, exog)
        old = old if type(index) is type(old) or not isinstance(index, pd.RangeIndex) else pd.RangeIndex(len(old))
    elif type(index) is not type(old) or _zone(index) != _zone(old):
        raise DataError("The new y has another kind of dates than the series. Convert them, or pass an array.")
    elif index.min() <= old[-1]:
        raise DataError(
            f"The new y starts at {describe_row(index, int(index.argmin()))}, not after the series' last date."
        )
    matrix = np.vstack([observations.exog, _later_regressors(observations, exog, index)])
    joined = np.concatenate([observations.values, values])
    result = on_regular_calendar(
        replace(observations, values=joined, exog=matrix, index=old.append(index).rename(old.name))
    )
    if not result.index[: len(old)].equals(old):
        raise DataError("The new dates do not continue the spacing of the series' own. Correct them, or pass an array.")
    return result.with_terms(terms)


def _zone(index: pd.Index | None) -> Any:
    return getattr(index, "tz", None)


def _next_labels(index: pd.Index, count: int, exog: Any) -> pd.Index:
    """By the calendar, unless the regressors' dates know of a holiday."""
    expected = future_index(index, count)
    offered = as_dates(exog.index) if isinstance(exog, pd.Series | pd.DataFrame) and is_dated(expected) else None
    if offered is None or expected.isin(offered).all():
        return expected
    later = next_dates_among(dates_or_labels(index), offered, count)
    return expected if later is None else later


def _rows_for(exog: Any, index: pd.Index) -> Any:
    """The rows with these labels. If some are absent, labels that are not dates by type only give the order."""
    dates = as_dates(exog.index)
    labels = dates if dates is not None and is_dated(index) else exog.index
    if labels.is_unique and not isinstance(labels, pd.MultiIndex) and index.isin(labels).all():
        return exog.iloc[labels.get_indexer(index)]
    if is_dated(exog.index) and is_dated(index):
        raise DataError(f"exog needs one row for each date from {describe_row(index, 0)} on. Check its dates.")
    return exog[::-1] if dates is not None and dates.is_unique and dates.is_monotonic_decreasing else exog


def _columns_for(exog: Any, observations: Observations) -> Any:
    """The columns with the model's names or its columns' labels, if all are there."""
    wanted, given = observations.exog_names, column_labels(exog)
    if given and observations.columns and len(set(given)) == len(given):
        by_label = dict(zip(given, (column for _, column in exog.items()), strict=True))
        if by_label.keys() >= set(observations.columns):
            return {name: by_label[label] for name, label in zip(wanted, observations.columns, strict=True)}
        if len(given) > 1 and given != tuple(map(str, range(len(given)))):
            raise DataError(
                f"exog has the columns {', '.join(given)}, but the model's were {', '.join(observations.columns)}."
            )
    return {name: exog[name] for name in wanted} if all(name in exog for name in wanted) else exog


def _later_regressors(observations: Observations, exog: Any, index: pd.Index) -> Matrix:
    """Columns and rows are matched by label where they have labels, and otherwise by position."""
    wanted = observations.exog_names
    if exog is None and wanted:
        raise DataError(f"The model has regressors, so exog must give {', '.join(wanted)} for each new row.")
    if exog is None:
        return np.empty((len(index), 0))
    if not wanted:
        raise DataError("The model has no regressors that need values, so exog cannot be used.")
    exog = _rows_for(exog, index) if isinstance(exog, pd.Series | pd.DataFrame) else exog
    exog = _columns_for(exog, observations) if isinstance(exog, pd.DataFrame | Mapping) else exog
    matrix, names = as_regressors(exog, len(index), f"there are {len(index)} new rows")
    if set(wanted) <= set(names):
        return matrix[:, [names.index(name) for name in wanted]]
    if names != tuple(f"x{number + 1}" for number in range(len(wanted))):
        raise DataError(f"exog has the columns {', '.join(names)}, but the model's regressors are {', '.join(wanted)}.")
    return matrix
