"""Taking a series and its regressors from a table in which time runs down the rows.

This is the ordinary layout, with a column for each variable:

    date,sales,price
    2020-01,31,2.5
    2020-02,35,2.4
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.tables import Table, quote_names

from .labels import find_label_columns, has_many_repeats, several_series_error
from .times import MAX_SEARCHED_COLUMNS, read_times


class ExtractedSeries(NamedTuple):
    """A series and its regressors as the table has them, before the rows are put on a calendar.

    Attributes:
        table: The table from which they were taken, with all its notes for the user.
        values: The series in the first column, and the regressors in the others.
        times: The date or period number of each row of `values`, or None if the table has none.
        n_dashes: The number of dashes that were read as missing values.
        other_cells: The rest of each row, apart from its time. A row is a copy of another only if these agree too.
    """

    table: Table
    values: pd.DataFrame
    times: pd.Index | None
    n_dashes: int
    other_cells: pd.DataFrame | None = None


def series_from_columns(table: Table, column: str | None, time: str | None, exog: list[str]) -> ExtractedSeries:
    """Find and parse the columns of the times, the series and the regressors.

    Args:
        table: A table in which time runs down the rows.
        column: The user's name for the column of the series, or None to take the only column that can be it.
        time: The user's name for the column of the times, or None to recognise it.
        exog: The user's names for the columns of the regressors.
    """
    regressor_columns = [table.find_column(name) for name in exog]
    series_column = table.find_column(column) if column else None
    named_columns = [*regressor_columns, series_column] if series_column else regressor_columns

    table, times, time_columns = read_times(table, time, named_columns)
    if not series_column:
        series_column = _only_possible_series(table, [*regressor_columns, *time_columns])

    value_columns = [series_column, *regressor_columns]
    other_columns = [name for name in table.body.columns if name not in value_columns]
    if times is None:
        table = _note_unread_dates(table, other_columns)
    elif has_many_repeats(times) and not table.options.repeated:
        candidates = [name for name in other_columns[:MAX_SEARCHED_COLUMNS] if name not in time_columns]
        label_columns = find_label_columns(table, candidates, times)
        if label_columns:
            raise several_series_error(table, label_columns)

    # Each column is converted by itself, so that it has its own decimal mark.
    values = np.hstack([table.to_numbers([name]) for name in value_columns])
    frame = pd.DataFrame(values, index=table.body.index, columns=[series_column, *exog])
    other_cells = table.body[[name for name in other_columns if name not in time_columns]]
    return ExtractedSeries(table, frame, times, table.count_dashes(value_columns), other_cells)


def _only_possible_series(table: Table, excluded_columns: list[str]) -> str:
    """Return the one column that can be the series, preferring numbers to text, and varying columns to constant ones.

    Under the header "date,unit,base_year,sales", the unit is text and the base year is constant, which leaves sales.
    """
    candidates = [name for name in table.body.columns if name not in excluded_columns]
    candidates = [name for name in candidates if table.holds_numbers(name)] or candidates
    candidates = [name for name in candidates if table.body[name].nunique() > 1] or candidates
    if not candidates:
        raise DataError(f"It has no column of numbers besides {quote_names(list(table.body.columns))}.")

    if len(candidates) > 1:
        message = f"Any of {quote_names(candidates)} could be the series. Choose one with --column."
        # Lines such as "580,38" with no header were split in two, but may be single numbers.
        if candidates == ["column 1", "column 2"]:
            message += " If each line is one number with a decimal comma, give --decimal ,"
        raise DataError(message)
    return str(candidates[0])


def _note_unread_dates(table: Table, other_columns: list[str]) -> Table:
    """Add a note if an undated table has a column of text, such as "spring 1990", that the user may think dates it."""
    text_columns = [name for name in other_columns if not table.holds_numbers(name)]
    if not text_columns:
        return table
    return table.with_note(
        f"Rows are taken in the file's order, as {quote_names(text_columns)} could not be read as dates."
    )
