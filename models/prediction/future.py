"""Rows that follow the sample: future regressors, and new observations."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..basics import DataError, Matrix, check_count
from ..data import Design, Observations, as_dates, as_regressors, as_series, future_index, is_dated, regularised, where
from .predictor import Predictor

MAX_STEPS = 100_000


def forecaster(design: Design, steps: int, exog: Any) -> tuple[Predictor, pd.Index]:
    steps = check_count(steps, "steps", most=MAX_STEPS)
    index = future_index(design.observations.index, steps)
    future = _later_regressors(design.observations, exog, index)
    if np.isnan(future).any():
        row, column = np.argwhere(np.isnan(future))[0]
        raise DataError(f"The regressor {design.observations.regressors[column]!r} is missing at step {row + 1}.")
    return Predictor(design, future), index


def extended(observations: Observations, y: Any, exog: Any) -> Observations:
    """With new values after the last. Dated ones keep their dates; others continue the index."""
    values, index, _ = as_series([y] if np.isscalar(y) else y, "The new y")
    old = observations.index
    if old.dtype.kind not in "iu" and not is_dated(old) and (dates := as_dates(old)) is not None:
        old = dates
    if not (is_dated(index) and is_dated(old)):
        index = future_index(old, values.size)
        old = old if type(index) is type(old) or not isinstance(index, pd.RangeIndex) else pd.RangeIndex(len(old))
    elif type(index) is not type(old) or getattr(index, "tz", None) != getattr(old, "tz", None):
        raise DataError("The new y has another kind of dates than the series. Convert them, or pass an array.")
    elif index.min() <= old[-1]:
        raise DataError(f"The new y starts at {where(index, int(index.argmin()))}, not after the series' last date.")
    matrix = np.vstack([observations.exog, _later_regressors(observations, exog, index)])
    joined = np.concatenate([observations.values, values])
    result = regularised(replace(observations, values=joined, exog=matrix, index=old.append(index).rename(old.name)))
    if not result.index[: len(old)].equals(old):
        raise DataError("The new dates do not continue the spacing of the series' own. Correct them, or pass an array.")
    return result


def _later_regressors(observations: Observations, exog: Any, index: pd.Index) -> Matrix:
    """Matched by name where the columns have names, and by date where the rows have dates."""
    wanted = observations.regressors
    if exog is None and wanted:
        raise DataError(f"The model has regressors, so exog must give {', '.join(wanted)} for each new row.")
    if exog is None:
        return np.empty((len(index), 0))
    if not wanted:
        raise DataError("The model has no regressors, so exog cannot be used.")
    if isinstance(exog, pd.Series | pd.DataFrame) and is_dated(exog.index) and is_dated(index):
        if not exog.index.is_unique or (absent := ~index.isin(exog.index)).any():
            raise DataError(f"exog needs one row for each date from {where(index, 0)} on. Check its dates.")
        exog = exog.loc[index[~absent]]
    if isinstance(exog, pd.DataFrame | dict) and all(name in exog for name in wanted):
        exog = {name: exog[name] for name in wanted}
    matrix, names = as_regressors(exog, len(index), f"there are {len(index)} new rows")
    if set(wanted) <= set(names):
        return matrix[:, [names.index(name) for name in wanted]]
    if names != tuple(f"x{number + 1}" for number in range(len(wanted))):
        raise DataError(f"exog has the columns {', '.join(names)}, but the model's regressors are {', '.join(wanted)}.")
    return matrix
