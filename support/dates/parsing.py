"""Reading a column of times from a table, whatever form they are written in.

The form is decided for the column as a whole, since one cell is often ambiguous. The forms are tried in this order:
week numbers, plain numbers, ISO 8601 dates, and dates that are written out in any other way.
"""

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError

from .calendar import read_calendar
from .digits import from_numeric_text
from .spelling import parse_written_dates
from .weeks import from_weeks, week_numbers
from .zones import apply_offsets, split_offsets

# Where both day-first and month-first give valid dates, one is chosen only if it fills more than the first share of its
# calendar's rows, while the other fills less than the second.
MIN_FILLED_SHARE_TO_ACCEPT = 0.6
MAX_FILLED_SHARE_TO_REJECT = 0.25


def parse_times(cells: pd.Series, day_first: bool | None, strict: bool = True) -> pd.Index:
    """Read a column of times as dates, or as numbers that count periods.

    Args:
        cells: The column. Error messages quote its name, and use its index as the row numbers.
        day_first: Whether "01/02/2020" is 1 February, and not 2 January. None infers it from the whole column.
        strict: Whether every cell must be a date. If false, up to half of the cells may fail, and they become NaT.

    Returns:
        An index with one label for each cell, in the same order.

    Raises:
        DataError: If cells are not dates, or if the order of day and month cannot be inferred.
    """
    if cells.dtype.kind == "M" or isinstance(cells.dtype, pd.PeriodDtype):
        return _require_all_dates(cells, cells.astype(str))

    text, offsets = split_offsets(cells.astype(str).fillna(""))
    times = _parse_text(text, day_first, strict)
    if offsets is None:
        return times
    return apply_offsets(times, offsets)


def _parse_text(cells: pd.Series, day_first: bool | None, strict: bool) -> pd.Index:
    """Read a column of text that has no offsets from UTC. The arguments are those of `parse_times`."""
    years_and_weeks = week_numbers(cells)
    if years_and_weeks is not None:
        first_days = _first_days_of_weeks(years_and_weeks, cells)
        if strict:
            return _require_all_dates(pd.Series(first_days, cells.index), cells)
        return first_days

    cells = _rewrite_fiscal_years_and_quarters(cells)
    are_numbers = cells.str.fullmatch(r"-?\d+(?:[.,]\d+)?").all()
    if are_numbers:
        times = from_numeric_text(cells)
        if times is not None:
            return times

    # ISO 8601 is the commonest form, and pandas reads it much faster than the general method below.
    if cells.str.match(r"\d{4}-\d\d(?:$|-\d\d)").all():
        without_utc = cells.str.replace(" ?(?:Z|UTC)$", "", regex=True)
        dates = pd.to_datetime(without_utc, format="ISO8601", errors="coerce")
        if dates.notna().all():
            return pd.DatetimeIndex(dates)

    dates = _parse_in_either_order(cells) if day_first is None else parse_written_dates(cells, day_first)
    most_cells_failed = dates.isna().mean() > 0.5
    if strict or most_cells_failed:
        return _require_all_dates(dates, cells)
    return pd.Index(dates)


def _first_days_of_weeks(years_and_weeks: pd.DataFrame, cells: pd.Series) -> pd.DatetimeIndex:
    """Return the first day of each week that `week_numbers` read from `cells`, with NaT where it read none."""
    has_iso_spelling = bool(cells.str.contains(r"\d-W\d\d").all())
    # No year has a week 0, so these cells become NaT.
    filled = years_and_weeks[["year", "week"]].fillna({"year": 2000, "week": 0})
    years, weeks = filled.to_numpy(np.int64).T
    return from_weeks(years, weeks, prefer_iso=has_iso_spelling)


def _rewrite_fiscal_years_and_quarters(cells: pd.Series) -> pd.Series:
    """Rewrite a column such as "2000/01" or "2000:1" as years, quarters or months. Other columns are unchanged.

    One such cell could be a fiscal year, a quarter or a month. Only the whole column shows which.
    """
    if not cells.str.fullmatch(r"\d{4}[-/:]\d{1,4}").all():
        return cells
    year_text = cells.str[:4]
    suffix_text = cells.str[5:]
    years = year_text.astype(int)
    suffixes = suffix_text.astype(int)

    are_fiscal_years = ((years + 1) % 100 == suffixes % 100).all()
    if are_fiscal_years:
        return year_text

    # Within a single year, 1 to 4 could be January to April, unless the column's name says otherwise.
    is_named_as_quarters = "quarter" in str(cells.name).lower()
    are_quarters = set(suffixes) <= {1, 2, 3, 4} and (years.nunique() > 1 or is_named_as_quarters)
    separator = "q" if are_quarters else "-"
    return year_text + separator + suffix_text


def _parse_in_either_order(cells: pd.Series) -> pd.Series:
    """Parse dates with the day first and with the month first, and return the reading under which fewer cells fail."""
    day_first = parse_written_dates(cells, day_first=True)
    month_first = parse_written_dates(cells, day_first=False)
    n_day_first_failures = day_first.isna().sum()
    n_month_first_failures = month_first.isna().sum()

    if n_month_first_failures < n_day_first_failures:
        return month_first
    are_both_valid = n_day_first_failures == 0 and n_month_first_failures == 0
    if are_both_valid and not day_first.equals(month_first):
        return _more_regular_reading(cells, day_first, month_first)
    return day_first


def _more_regular_reading(cells: pd.Series, day_first: pd.Series, month_first: pd.Series) -> pd.Series:
    """Return the reading of `cells` that is clearly more regularly spaced, or raise DataError if neither is.

    For example, monthly dates that are read the wrong way round become the first twelve days of each January.
    """
    day_first_share = _filled_share(day_first)
    month_first_share = _filled_share(month_first)
    if day_first_share > MIN_FILLED_SHARE_TO_ACCEPT and month_first_share < MAX_FILLED_SHARE_TO_REJECT:
        return day_first
    if month_first_share > MIN_FILLED_SHARE_TO_ACCEPT and day_first_share < MAX_FILLED_SHARE_TO_REJECT:
        return month_first

    row = (day_first != month_first).idxmax()
    raise DataError(
        f"Row {row} has {cells[row]!r} in {cells.name!r}, which could be {day_first[row]:%d %B} or "
        f"{month_first[row]:%d %B}. Say which with --day-first or --month-first."
    )


def _filled_share(dates: pd.Series) -> float:
    """Return the share of the rows of their calendar that the dates fill, or 0 if they are unevenly spaced."""
    calendar = read_calendar(pd.DatetimeIndex(dates.drop_duplicates().sort_values()))
    if calendar.consecutive:
        return 0.0
    return len(calendar.rows) / calendar.n_rows


def _require_all_dates(dates: pd.Series, cells: pd.Series) -> pd.Index:
    """Return `dates` as an index. If any is NaT, raise a DataError that quotes the text of its cell."""
    if not dates.hasnans:
        return pd.Index(dates)

    row = dates.isna().idxmax()
    if cells[row]:
        problem = f"{cells[row]!r} in {cells.name!r}, which is not a date like the others"
    else:
        problem = f"no date in {cells.name!r}"
    raise DataError(f"Row {row} has {problem}. Correct or remove it, or choose another --time.")
