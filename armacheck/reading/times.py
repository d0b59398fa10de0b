"""Finding and parsing the times of a table in which time runs down the rows.

The times may take any of these forms. If a table has several, the first in this list is used.

1. A column of dates, such as 2020-01-31 or Jan 2020.
2. A date in parts: a column of years beside a column of months, quarters or weeks.
3. A *counter*: a column of numbers that labels the rows, such as 1990, 1991 or 202001, 202002 or 1, 2, 3.

A further column may give the time of day.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import are_marked_as_utc, are_numbered_weeks, from_digits, parse_times
from armacheck.tables import Table, normalize_name, quote_names

from .frequencies import keep_one_frequency
from .parts import complete_parts, find_parts_by_name, has_date_in_parts, is_only_part_of_date, join_parts

# The pattern of a normalised column name that suggests times, such as "order date", "epiweek" or "t".
TIME_COLUMN_NAME = (
    r"(?:.* )?(?:date|time|datetime|timestamp|datum|fecha)"
    r"|(?:year|epi|iso|mmwr) ?(?:week|wk)|semaine|woche|year|yr|quarter|month|week|day|period|jahr|année|ds|t|index|obs"
)
# A column with one of these names holds times, whatever the order of its values.
CERTAIN_TIME_NAMES = ("year", "date")

# The pattern of a time of day, such as 13:00 or 1:00:00 PM.
_TIME_OF_DAY = r"\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?"
# The pattern of a year followed by a month or week, or by a month, a day and perhaps an hour: 202049 or 2020013123.
_DATE_IN_DIGITS = r"(?:19|20)\d\d(?:[0-5]\d|[01]\d[0-3]\d(?:[0-2]\d){0,1})"

# Only this many of the first columns are searched for times and labels.
MAX_SEARCHED_COLUMNS = 50
# A counter is recognised from this many of its first cells.
N_CELLS_FOR_COUNTER = 1000
# A column is in order if more than this share of its steps go one way.
MIN_SHARE_IN_ORDER = 0.9
# A column counts the rows if more than this share of its steps are 1 or −1.
MIN_SHARE_OF_UNIT_STEPS = 0.8
# A column gives the time of day if more than this share of its cells look like one.
MIN_SHARE_OF_TIMES_OF_DAY = 0.9


class TimedTable(NamedTuple):
    """A table with the times of its rows.

    Attributes:
        table: The table, reduced to the rows of one frequency.
        times: The date or period number of each row, or None if the table has none.
        time_columns: All the columns that hold times or parts of them, and so cannot be a series.
    """

    table: Table
    times: pd.Index | None
    time_columns: list[str]


def read_times(table: Table, time: str | None, value_columns: Sequence[str]) -> TimedTable:
    """Find the times of a table's rows, keep the rows of one frequency, and parse their times.

    Args:
        table: A table in which time runs down the rows.
        time: The user's name for the column of the times, or None to recognise it.
        value_columns: The columns that the user named as the series or as regressors. They are not searched.
    """
    cells, time_columns = _find_time_cells(table, time, value_columns)
    if cells is None:
        if table.options.frequency:
            raise DataError("It has no dates, so --frequency does not apply. Name their column with --time.")
        return TimedTable(table, None, time_columns)

    cells, note = keep_one_frequency(cells, table.options)
    table = table.keep_rows(table.body.index.isin(cells.index)).with_note(note)
    times = parse_times(cells, table.options.day_first)
    table = replace(table, has_numbered_weeks=are_numbered_weeks(cells), has_utc_times=are_marked_as_utc(cells))

    # Numbered weeks usually start on Monday, so the user is told when they were read in the other way.
    starts_on_sunday = isinstance(times, pd.DatetimeIndex) and times[0].day_name() == "Sunday"
    if starts_on_sunday and table.has_numbered_weeks:
        table = table.with_note("Its weeks fit the US epidemiological calendar, so they start on Sundays.")
    return TimedTable(table, times, time_columns)


def _find_time_cells(
    table: Table, time: str | None, value_columns: Sequence[str]
) -> tuple[pd.Series | None, list[str]]:
    """Return one unparsed cell with the time of each row (or None), and all the columns that have to do with time."""
    candidates = [name for name in table.body.columns[:MAX_SEARCHED_COLUMNS] if name not in value_columns]
    counter_columns = _find_counter_columns(table, candidates, value_columns)
    date_columns = [name for name in candidates if table.holds_dates(name)]
    column_by_unit = find_parts_by_name(candidates)
    named_parts = list(column_by_unit.values())
    if not date_columns:
        column_by_unit = complete_parts(table, candidates, column_by_unit)

    if time is not None:
        named_column = table.find_column(time)
        if has_date_in_parts(column_by_unit) and is_only_part_of_date(table, named_column, column_by_unit):
            cells = join_parts(table, column_by_unit)
        else:
            cells = table.body[named_column]
    elif date_columns:
        cells = table.body[_choose_date_column(table, date_columns)]
    elif has_date_in_parts(column_by_unit):
        cells = join_parts(table, column_by_unit)
    elif counter_columns:
        cells = table.body[_choose_counter_column(counter_columns)]
    else:
        return None, []

    # Dates that repeat are completed by a column with the time of day, as in "2020-01-31,13:00".
    time_of_day_columns = [name for name in candidates if name != cells.name and _holds_times_of_day(table, name)]
    if time_of_day_columns and not cells.is_unique:
        times_of_day = table.body[time_of_day_columns[0]].astype(str)
        cells = (cells.astype(str) + " " + times_of_day).rename(cells.name)

    part_columns = [*named_parts, *column_by_unit.values()]
    time_columns = [str(cells.name), *counter_columns, *date_columns, *time_of_day_columns, *part_columns]
    return cells, time_columns


def _holds_times_of_day(table: Table, name: str) -> bool:
    """Tell whether a column holds times of day, such as 13:00."""
    return table.share_matching(name, _TIME_OF_DAY) > MIN_SHARE_OF_TIMES_OF_DAY


def _choose_date_column(table: Table, date_columns: list[str]) -> str:
    """Choose among columns of dates. One whose dates repeat, such as the date of a revision, gives way to another."""
    unique_columns = [name for name in date_columns if table.body[name].is_unique]
    if len(unique_columns) > 1:
        raise DataError(f"It has dates in {quote_names(unique_columns)}. Choose one with --time.")
    return unique_columns[0] if unique_columns else date_columns[0]


def _find_counter_columns(table: Table, candidates: list[str], value_columns: Sequence[str]) -> list[str]:
    """Return the columns of numbers that label the rows, but leave one column to be the series.

    A file that holds only 1, 2, 3, 4 is a series and not a counter, unless its header says "year" or "date".
    """
    counters = [name for name in candidates if _is_counter(table, name)]
    n_numeric_columns = sum(map(table.holds_numbers, candidates))
    leaves_no_series = len(counters) == n_numeric_columns and not any(map(table.holds_numbers, value_columns))
    if leaves_no_series and counters and normalize_name(counters[-1]) not in CERTAIN_TIME_NAMES:
        return counters[:-1]
    return counters


def _choose_counter_column(counter_columns: list[str]) -> str:
    """Choose the first counter, but prefer any other to an unnamed first column, such as the row numbers from R."""
    other_counters = [name for name in counter_columns if name != "column 1"]
    return other_counters[0] if other_counters else counter_columns[0]


def _is_counter(table: Table, name: str) -> bool:
    """Tell whether a column of numbers labels the rows, rather than measures something.

    A column named "year" or "date" does. Any other must be in order, and have one of these signs:

    - Its name suggests times, as "t" or "week" does.
    - Its values are dates in digits, such as 202001, 202002.
    - It counts in steps of 1, and either is the first column (1, 2, 3) or looks like years (1990, 1991).
    """
    if not table.holds_numbers(name):
        return False
    texts = table.body[name].head(N_CELLS_FOR_COUNTER).astype(str)
    values = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").to_numpy(float)
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if not steps.size:
        return False

    look_like_dates = bool(texts.str.fullmatch(_DATE_IN_DIGITS).all())
    if (look_like_dates or table.options.repeated) and steps.any():
        steps = steps[steps != 0]  # Several series or transactions may share each date.
    is_in_order = max(np.mean(steps > 0), np.mean(steps < 0)) > MIN_SHARE_IN_ORDER

    normalized_name = normalize_name(name)
    if re.fullmatch(TIME_COLUMN_NAME, normalized_name):
        return bool(is_in_order or normalized_name in CERTAIN_TIME_NAMES)

    are_dates = look_like_dates and from_digits(values.astype(np.int64), name) is not None
    are_whole = not (values % 1).any()
    has_unit_steps = np.mean(np.abs(steps) == 1) > MIN_SHARE_OF_UNIT_STEPS
    is_first_column = name == table.body.columns[0]
    look_like_years = 1000 < values.min() < values.max() < 2200
    counts_rows = are_whole and has_unit_steps and (is_first_column or look_like_years)
    return bool(is_in_order and (are_dates or counts_rows))
