"""Putting the rows that were read in time order, with a row of NaN for each period that the file skips."""

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import is_dated, read_calendar, rows_with_skipped_periods

from .repeats import REPEATED_ADVICE


def put_on_calendar(frame: pd.DataFrame, times: pd.Index | None) -> tuple[pd.DataFrame, str]:
    """Index rows by their times, oldest first, and add the periods that are skipped.

    For example, rows for January, February and April gain a row for March.

    Args:
        frame: The values, indexed by the file's row numbers so that an error can point at a row.
        times: The date or period number of each row, or None if the file has none.

    Returns:
        The new frame, and its spacing in words for the user, such as "monthly" or "undated".
    """
    if times is None:
        return frame.reset_index(drop=True), "undated"

    _require_distinct_times(frame.index, times)
    frame = frame.set_axis(times.rename("time")).sort_index()
    if not is_dated(times):
        return _complete_period_numbers(frame)

    calendar = read_calendar(frame.index)
    spacing = f"{calendar.name}, taken as consecutive" if calendar.consecutive else calendar.name
    return frame.reindex(calendar.complete(frame.index)), spacing


def without_missing_end(frame: pd.DataFrame, has_times: bool) -> tuple[pd.DataFrame, str]:
    """Cut off the rows after the series' last value, so that forecasts start there. Future regressors stay.

    Args:
        frame: The series in the first column and its regressors in the others, oldest first.
        has_times: Whether the index holds the file's times, which the note then quotes.

    Returns:
        The remaining rows, and a note for the user, which is "" if no row was cut off.
    """
    filled_rows = np.flatnonzero(frame.notna().any(axis=1))
    if not filled_rows.size or filled_rows[-1] == len(frame) - 1:
        return frame, ""

    n_kept = filled_rows[-1] + 1
    start = f", from {format_time(frame.index[n_kept])}," if has_times else ""
    return frame.iloc[:n_kept], f"Periods at the end with no value{start} are left out ({len(frame) - n_kept:,})."


def format_time(time: object) -> str:
    """Return a date or period number as messages show it, without a time of day if that is midnight."""
    return str(time).removesuffix(" 00:00:00")


def _require_distinct_times(row_numbers: pd.Index, times: pd.Index) -> None:
    """Refuse a table in which two rows have the same time."""
    if times.is_unique:
        return
    repeated_time = times[times.duplicated()][0]
    first_row, second_row, *_ = row_numbers[times == repeated_time]
    raise DataError(
        f"Rows {first_row} and {second_row} are both dated {format_time(repeated_time)}, but differ. "
        f"{REPEATED_ADVICE} Or choose another --time. Of several series or frequencies, choose one with --where or "
        "--frequency."
    )


def _complete_period_numbers(frame: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Add the skipped periods to a frame that is indexed by rising numbers, and describe the spacing in words.

    The numbers 10, 20, 40 gain a row for 30. Numbers that are fractional, or that skip most of their range as 1, 2, 97
    do, are only labels, and their rows are taken as consecutive.
    """
    numbers = frame.index
    if numbers.dtype.kind == "i" and len(numbers) > 1:
        step = int(np.gcd.reduce(np.diff(numbers)))
        last_row = rows_with_skipped_periods(numbers.to_numpy())[-1]
        # Numbers that skip too much are given consecutive rows, and then this equation fails.
        if numbers[-1] == numbers[0] + last_row * step:
            all_numbers = pd.RangeIndex(numbers[0], numbers[-1] + 1, step, name="time")
            return frame.reindex(all_numbers), "numbered"
    return frame, "numbered, taken as consecutive"
