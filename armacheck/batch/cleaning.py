"""Applying the reader's last steps to each series of a batch that came from a file.

These are the steps of `read_table` that concern one series: codes such as −999, repeated times, and missing values at
the end. The workers take them, and report each as a finding. A table in memory is taken as it is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from armacheck.reading import REPEATED_ADVICE, format_time, resolve_repeats
from armacheck.support.basics import DataError
from armacheck.tables import ReadOptions, marked_values, mask_missing_codes, replace_numeric_marks, unknown_mark_advice

from .inputs import Chunk, InputSeries, parse_series_times


@dataclass(frozen=True)
class CleaningChunk:
    """A wrapper for a chunk from a file, which cleans each series as it is loaded.

    Attributes:
        chunk: The chunk.
        options: The user's choices for reading the file.
        has_raw_cells: Whether the user's marks are yet to be applied, as in Parquet data that the workers read.
    """

    chunk: Chunk
    options: ReadOptions
    has_raw_cells: bool

    def load(self) -> Iterator[InputSeries]:
        """Yield the cleaned series. Each is judged alone, as one's code may be another's data."""
        for loaded in self.chunk.load():
            series = loaded._replace(dated_by=self.options.dated_by)
            if self.has_raw_cells and self.options.values:
                series = _with_columns(series, [_with_marked_values(cells, self.options) for cells in _columns(series)])
            try:
                yield _clean(series, self.options)
            except DataError as error:
                yield series._replace(error=str(error))


def _columns(series: InputSeries) -> list[np.ndarray]:
    """Return the values of a series, and then those of each of its regressors."""
    return [series.values, *(values for _, values in series.regressors)]


def _with_columns(series: InputSeries, columns: Sequence[np.ndarray]) -> InputSeries:
    """Return a series with other values for itself and its regressors, given in the order of `_columns`."""
    names = [name for name, _ in series.regressors]
    return series._replace(values=columns[0], regressors=tuple(zip(names, columns[1:], strict=True)))


def _with_marked_values(cells: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Replace each of the user's marks by its number. A null is an empty cell, and other text stays as it is."""
    texts = pd.Series(cells, dtype=object).where(pd.notna(cells), "").astype(str)
    numbers = replace_numeric_marks(np.asarray(pd.to_numeric(cells, errors="coerce"), float), options)
    numbers = np.where(np.isnan(numbers), marked_values(texts, options), numbers)
    return np.where(np.isnan(numbers), cells, numbers)


def _clean(series: InputSeries, options: ReadOptions) -> InputSeries:
    """Replace a series' codes by NaN, leave one value for each time, and cut off the missing values at its end."""
    subjects = ["The series", *(f"The regressor {name!r}" for name, _ in series.regressors)]
    columns = []
    has_codes = False
    for subject, cells in zip(subjects, _columns(series), strict=True):
        values, detected_codes = mask_missing_codes(_as_numbers(cells, subject), options)
        columns.append(values)
        has_codes = has_codes or bool(detected_codes)

    series = _with_columns(series, columns)._replace(findings=("missing_code",) if has_codes else ())
    if series.times is not None and not _rise_steadily(series.times):
        series = _with_distinct_sorted_times(series, options)
    return _without_missing_end(series)


def _as_numbers(cells: np.ndarray, subject: str) -> np.ndarray:
    """Convert a column's cells to floats, and refuse the first that is no number. The error starts with `subject`."""
    try:
        return np.asarray(cells, float)
    except (TypeError, ValueError):
        is_stray = pd.notna(cells) & pd.isna(pd.to_numeric(cells, errors="coerce"))
    if not is_stray.any():
        return np.asarray(pd.to_numeric(cells), float)
    mark = str(cells[is_stray.argmax()])
    raise DataError(f"{subject} has {mark!r}, which is not a number. {unknown_mark_advice(mark)}.")


def _rise_steadily(times: np.ndarray | pd.Index) -> bool:
    """Tell whether times are in order, with no repeat and no hour that the clocks may have skipped. Most series are."""
    if not isinstance(times.dtype, np.dtype) or times.dtype.kind not in "iM":
        return False
    steps = np.diff(np.asarray(times))
    if not steps.size:
        return True
    shortest = steps.min()
    if times.dtype.kind == "i":
        return bool(shortest > 0)
    is_evenly_spaced = shortest == steps.max() and shortest > np.timedelta64(0, "s")
    return bool(is_evenly_spaced or shortest > np.timedelta64(1, "h"))


def _with_distinct_sorted_times(series: InputSeries, options: ReadOptions) -> InputSeries:
    """Resolve a series' repeated times and sort it. Refuse different values for one time, unless there is a rule."""
    table = pd.DataFrame(np.column_stack(_columns(series)))
    table, times, notes = resolve_repeats(table, parse_series_times(series), options.repeated)
    if not times.is_unique:
        repeated_time = format_time(times[times.duplicated()][0])
        raise DataError(f"The time {repeated_time} appears twice, with different values. {REPEATED_ADVICE}")

    order = times.argsort()
    series = _with_columns(series, list(table.to_numpy()[order].T))
    return series._replace(times=times[order], findings=(*series.findings, *notes))


def _without_missing_end(series: InputSeries) -> InputSeries:
    """Cut off the missing values after the last value of a sorted series, so that its forecasts start there.

    A series with regressors keeps those rows, since they hold the regressors' future values.
    """
    observed_rows = np.flatnonzero(~np.isnan(series.values))
    if series.regressors or not observed_rows.size or observed_rows[-1] == len(series.values) - 1:
        return series

    n_rows = observed_rows[-1] + 1
    times = None if series.times is None else series.times[:n_rows]
    return series._replace(times=times, values=series.values[:n_rows], findings=(*series.findings, "missing_end"))
