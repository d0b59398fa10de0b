"""Splitting a table in memory into the series of a batch.

A *long* table has the columns unique_id (the series), ds (the time) and y (the value). A *wide* table has a column for
each series. Either may have further columns for regressors, which in a wide table are shared by all the series.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from armacheck.reading import LONG_COLUMNS, read_many, require_long_columns
from armacheck.support.basics import DataError
from armacheck.support.dates import as_dates, parse_times, rows_with_skipped_periods
from armacheck.tables import ReadOptions, Source, normalize_name, quote_names, with_basic_types

# In a wide table, a column whose name matches this pattern holds the times.
TIME_COLUMN_NAME = "ds|date|time|datetime|timestamp|year|quarter|month|week|day|period"


class InputSeries(NamedTuple):
    """One series of a batch as the table has it, not yet sorted or checked.

    Attributes:
        name: Its `unique_id`, or the name of its column.
        times: An array of its times in any order, or None if the values are consecutive.
        values: An array of its values.
        findings: The codes of any findings that arose while it was read.
        dated_by: "start" or "end" if the user said which end of its period each date marks.
        error: The reason why it cannot be fitted, if that was found while it was read.
        regressors: The name of each regressor, with an array of its values in the rows of `values`.
    """

    name: Any
    times: Any
    values: Any
    findings: tuple[str, ...] = ()
    dated_by: str | None = None
    error: str | None = None
    regressors: tuple[tuple[str, np.ndarray], ...] = ()


class ModelInputs(NamedTuple):
    """One series of a batch in time order, in the forms that a model accepts.

    Attributes:
        y: The series.
        exog: Its regressors, or None.
        future_exog: The regressors in the rows after the series' last value, or None if there are none.
    """

    y: Any
    exog: pd.DataFrame | None = None
    future_exog: pd.DataFrame | None = None


class Chunk(Protocol):
    """Several series that are sent to a worker as one task."""

    def load(self) -> Iterable[InputSeries]:
        """Return the series. The worker calls this, so that any reading is done there."""


@dataclass(frozen=True)
class InMemoryChunk:
    """A chunk that carries the data of its series with it."""

    series: list[InputSeries]

    def load(self) -> list[InputSeries]:
        """Return the series."""
        return self.series


def name_sort_key(name: Any) -> tuple[bool, Any]:
    """Return a key that sorts names of mixed types: numbers first, by value, and then all others as text."""
    if isinstance(name, int | float | np.number):
        return (False, name)
    return (True, str(name))


def model_inputs(series: InputSeries) -> ModelInputs:
    """Put a series and its regressors in time order, and set apart the regressors' future values."""
    y = _in_time_order(series, series.values)
    if not series.regressors:
        return ModelInputs(y)

    if not isinstance(y, pd.Series):  # Converting a Series again would drop its attrs.
        y = pd.Series(y)
    columns = {name: np.asarray(_in_time_order(series, values)) for name, values in series.regressors}
    exog = pd.DataFrame(columns, y.index)
    observed_rows = np.flatnonzero(y.notna())
    n_sample_rows = observed_rows[-1] + 1 if observed_rows.size else len(y)
    future_exog = exog.iloc[n_sample_rows:]
    return ModelInputs(y.iloc[:n_sample_rows], exog.iloc[:n_sample_rows], future_exog if len(future_exog) else None)


def _in_time_order(series: InputSeries, values: np.ndarray) -> Any:
    """Return one of a series' columns in time order, as an array or a pandas Series.

    Skipped period numbers become NaN here. Skipped dates do so later, in `as_observations`.
    """
    if series.error is not None:
        raise DataError(series.error)
    if series.times is None or _counts_rows(series.times):
        return values

    times = parse_series_times(series)
    if times.dtype.kind == "i":
        return _by_period_number(times.to_numpy(), values)
    ordered = pd.Series(values, times).sort_index(kind="stable")
    ordered.attrs = {"dated_by": series.dated_by, "in_batch": True}
    return ordered


def parse_series_times(series: InputSeries) -> pd.Index:
    """Return a series' times in the table's order, as dates if they stand for dates and otherwise as numbers."""
    index = pd.Index(series.times)
    if index.inferred_type == "string":
        row_numbers = range(1, len(index) + 1)
        index = parse_times(pd.Series(index, row_numbers, name="ds"), None)
    if index.hasnans:
        raise DataError("A row has no time, or one that cannot be read. Correct or remove it.")

    are_whole_floats = index.dtype.kind == "f" and not (index % 1).any()
    if are_whole_floats or index.dtype.kind == "u":
        index = index.astype(np.int64)

    dates = as_dates(index)
    return index if dates is None else dates


def _counts_rows(times: np.ndarray) -> bool:
    """Tell whether times are 0, 1, 2, … or 1, 2, 3, …, which is the commonest case and needs no pandas."""
    if times.dtype.kind != "i" or times[:1].tolist() not in ([0], [1]):
        return False
    return bool((times[1:] == times[:-1] + 1).all())


def _by_period_number(numbers: np.ndarray, values: np.ndarray) -> Any:
    """Sort values by their period numbers, and insert NaN for the periods that are skipped."""
    order = np.argsort(numbers, kind="stable")
    numbers = numbers[order]
    values = values[order]

    steps = np.diff(numbers)
    if not steps.all():
        raise DataError(f"The time {numbers[steps.argmin()]} appears twice. Keep one row for each.")

    rows = rows_with_skipped_periods(numbers)
    n_rows = rows[-1] + 1
    if n_rows <= len(numbers):
        return values
    return pd.Series(values, rows).reindex(range(n_rows))


def split_into_series(frame: Any, exog: Sequence[str]) -> list[InputSeries]:
    """Split a table from pandas, polars or Arrow into its series, sorted by name. `exog` names its regressors."""
    if hasattr(frame, "to_arrow"):  # It is a polars DataFrame.
        frame = with_basic_types(frame.to_arrow()).to_pandas()
    elif hasattr(frame, "column_names"):  # It is an Arrow table.
        frame = with_basic_types(frame).to_pandas()
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"The series must come as a DataFrame or a path, not {type(frame).__name__}.")

    if "unique_id" in (*frame.index.names, *frame.columns):
        index_levels = [name for name in LONG_COLUMNS if name in frame.index.names and name not in frame.columns]
        frame = frame.reset_index(index_levels)
    if not frame.columns.is_unique:
        raise DataError(f"Two columns are named {frame.columns[frame.columns.duplicated()][0]!r}. Rename one.")

    require_regressors(frame.columns, exog)

    # A table of ds and y whose times repeat was meant to be long, and is refused for its lack of unique_id.
    is_long = "unique_id" in frame or ("ds" in frame and "y" in frame and not frame["ds"].is_unique)
    all_series = _split_long_table(frame, exog) if is_long else _split_wide_table(frame, exog)
    dated_by = frame.attrs.get("dated_by")
    return _sorted_by_name(series._replace(dated_by=dated_by) for series in all_series)


def require_regressors(columns: Iterable[Any], exog: Sequence[str]) -> None:
    """Refuse a table that lacks the column of any of the regressors `exog`."""
    names = list(columns)
    absent = [name for name in exog if name not in names]
    if absent:
        raise DataError(f"The table has no column for the regressor {absent[0]!r}. It has {quote_names(names)}.")


def read_all_series(source: Source, options: ReadOptions, exog: Sequence[str]) -> list[InputSeries]:
    """Read every series of a file into memory, with the regressors `exog`, sorted by name."""
    content = read_many(source, options, exog)
    if isinstance(content, pd.DataFrame):
        return split_into_series(content, exog)
    return _sorted_by_name(InputSeries(series.name, series.dates, series.values) for series in content)


def _sorted_by_name(all_series: Iterable[InputSeries]) -> list[InputSeries]:
    """Sort series by their names."""
    return sorted(all_series, key=lambda series: name_sort_key(series.name))


def _split_long_table(frame: pd.DataFrame, exog: Sequence[str]) -> Iterator[InputSeries]:
    """Yield a series for each value of unique_id."""
    require_long_columns(frame.columns)
    if len(frame):
        frame = frame[[*LONG_COLUMNS, *exog]].apply(_without_arrow_type)
    if frame["unique_id"].hasnans or (frame["unique_id"] == "").any():
        raise DataError("Some rows have no unique_id. Supply it, or drop them.")

    times = frame["ds"].to_numpy()
    values = frame["y"].to_numpy()
    regressors = {name: frame[name].to_numpy() for name in exog}
    for key, rows in frame.groupby("unique_id", sort=False, observed=True).indices.items():
        name = key.item() if isinstance(key, np.generic) else key
        own_regressors = tuple((regressor, column[rows]) for regressor, column in regressors.items())
        yield InputSeries(name, times[rows], values[rows], regressors=own_regressors)


def _without_arrow_type(column: pd.Series) -> pd.Series:
    """Convert a column that has an Arrow type to pandas' usual type for its values."""
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column
    import pyarrow

    table = with_basic_types(pyarrow.table({"": column.array.__arrow_array__()}))
    return table[0].to_pandas(date_as_object=False).set_axis(column.index)


def _split_wide_table(frame: pd.DataFrame, exog: Sequence[str]) -> Iterator[InputSeries]:
    """Yield a series for each column but the regressors'. The times are in a column of their own, or in the index."""
    regressors = tuple((name, frame[name].to_numpy()) for name in exog)
    frame = frame.drop(columns=list(exog))
    time_columns = [
        name
        for name, column in frame.items()
        if column.dtype.kind == "M" or re.fullmatch(TIME_COLUMN_NAME, normalize_name(name))
    ]
    if len(time_columns) > 1:
        raise DataError(f"{quote_names(time_columns)} all look like times. Keep one, or make it the index.")
    if time_columns:
        frame = frame.set_index(time_columns[0])

    dates = as_dates(frame.index)
    if dates is not None:
        # An array would lose the frequency, which says which end of its period each date marks.
        times = dates if getattr(dates, "freq", None) else dates.to_numpy()
    elif time_columns or frame.index.dtype.kind in "iu":
        times = frame.index.to_numpy()
    else:
        times = None

    for name, column in frame.items():
        yield InputSeries(name, times, column.to_numpy(), regressors=regressors)
