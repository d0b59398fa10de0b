"""Applying the reader's last steps to each series of a batch that came from a file.

These are the steps of `read_table` that concern one series: codes such as −999, repeated times, and missing values at
the end. The workers take them, and report each as a finding. A table in memory is taken as it is.
"""

from collections.abc import Iterator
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
                series = series._replace(values=_with_marked_values(series.values, self.options))
            try:
                yield _clean(series, self.options)
            except DataError as error:
                yield series._replace(error=str(error))


def _with_marked_values(cells: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Replace each of the user's marks by its number. A null is an empty cell, and other text stays as it is."""
    texts = pd.Series(cells, dtype=object).where(pd.notna(cells), "").astype(str)
    numbers = replace_numeric_marks(np.asarray(pd.to_numeric(cells, errors="coerce"), float), options)
    numbers = np.where(np.isnan(numbers), marked_values(texts, options), numbers)
    return np.where(np.isnan(numbers), cells, numbers)


def _clean(series: InputSeries, options: ReadOptions) -> InputSeries:
    """Replace a series' codes by NaN, leave one value for each time, and cut off the missing values at its end."""
    values = _as_numbers(series.values, options)
    values, detected_codes = mask_missing_codes(values, options)
    series = series._replace(values=values, findings=("missing_code",) if detected_codes else ())
    if series.times is not None and not _rise_steadily(series.times):
        series = _with_distinct_sorted_times(series, options)
    return _without_missing_end(series)


def _as_numbers(cells: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Convert a series' cells to floats, and refuse the first that is no number."""
    try:
        return np.asarray(cells, float)
    except (TypeError, ValueError):
        is_stray = pd.notna(cells) & pd.isna(pd.to_numeric(cells, errors="coerce"))
    if not is_stray.any():
        return np.asarray(pd.to_numeric(cells), float)
    mark = str(cells[is_stray.argmax()])
    raise DataError(f"The series has {mark!r}, which is not a number. {unknown_mark_advice(mark)}.")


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
    values, times, notes = resolve_repeats(pd.DataFrame(series.values), parse_series_times(series), options.repeated)
    if not times.is_unique:
        repeated_time = format_time(times[times.duplicated()][0])
        raise DataError(f"The time {repeated_time} appears twice, with different values. {REPEATED_ADVICE}")

    order = times.argsort()
    return series._replace(times=times[order], values=values.to_numpy()[order, 0], findings=(*series.findings, *notes))


def _without_missing_end(series: InputSeries) -> InputSeries:
    """Cut off the missing values after the last value of a sorted series, so that its forecasts start there."""
    observed_rows = np.flatnonzero(~np.isnan(series.values))
    if not observed_rows.size or observed_rows[-1] == len(series.values) - 1:
        return series

    n_rows = observed_rows[-1] + 1
    times = None if series.times is None else series.times[:n_rows]
    return series._replace(times=times, values=series.values[:n_rows], findings=(*series.findings, "missing_end"))
