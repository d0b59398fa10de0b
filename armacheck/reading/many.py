"""Reading every series in a file, for a batch.

A *long* table has a row for each observation, in the columns unique_id (the series), ds (the time) and y (the value).
A *wide* table has a column for each series.
"""

import logging
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import are_marked_as_utc, parse_times
from armacheck.tables import (
    ReadOptions,
    Source,
    Table,
    choose_table,
    dash_warning,
    normalize_name,
    quote_names,
    read_grids,
)

from .across import NamedSeries, find_across_layout
from .frequencies import keep_one_frequency
from .labels import filter_rows, find_label_columns, has_many_repeats, series_name_of_rows
from .series import source_named_in_errors
from .times import MAX_SEARCHED_COLUMNS, read_times

logger = logging.getLogger("armacheck")

LONG_COLUMNS = ("unique_id", "ds", "y")


def read_many(source: Source, options: ReadOptions, exog: Sequence[str] = ()) -> pd.DataFrame | list[NamedSeries]:
    """Read every series in a file. A cell that is not a number stays as text, so that it fails only its own series.

    The first steps are those of `read_table`. Codes for missing values, repeated times and skipped periods are left to
    the batch, which deals with them one series at a time.

    Args:
        source: The file.
        options: The user's choices for reading it.
        exog: The columns that hold regressors. In the result they have these names, however the file spells them.

    Returns:
        A long or a wide DataFrame if time runs down the rows, and a list of the series if it runs across the columns.
    """
    result: pd.DataFrame | list[NamedSeries]
    with source_named_in_errors(source):
        table = choose_table(read_grids(source, options), options)
        table = filter_rows(table)

        across_layout = find_across_layout(table)
        if across_layout is not None:
            if exog:
                raise DataError("Time runs across its columns. For --exog, a batch needs a row for each time.")
            table = across_layout.table
            result = list(across_layout.read())
            value_columns = across_layout.value_columns
        elif normalize_name("unique_id") in map(normalize_name, table.body.columns):
            table, result = _read_long_table(table, exog)
            value_columns = [table.find_column(name) for name in ("y", *exog)]
        else:
            table, result = _read_table_without_ids(table, exog)
            value_columns = list(filter(table.holds_numbers, table.columns_with_dashes(list(table.body.columns))))

    if table.notes:
        logger.info("%s", " ".join(table.notes))
    n_dashes = table.count_dashes(value_columns)
    if n_dashes:
        logger.warning("%s", dash_warning(n_dashes))
    return result


def require_long_columns(columns: Iterable[Any]) -> None:
    """Refuse a long table that lacks any of the columns unique_id, ds and y."""
    absent = [name for name in LONG_COLUMNS if name not in columns]
    if absent:
        raise DataError(f"A long table needs the columns unique_id, ds and y, but this lacks {quote_names(absent)}.")


def _read_regressors(table: Table, exog: Sequence[str]) -> dict[str, np.ndarray]:
    """Parse the column of each regressor. A cell that is not a number stays as text."""
    return {name: table.to_numbers([table.find_column(name)], keep_text=True)[:, 0] for name in exog}


def _read_long_table(table: Table, exog: Sequence[str]) -> tuple[Table, pd.DataFrame]:
    """Parse a table with the columns unique_id, ds and y. Return the table with its notes, and the long DataFrame."""
    id_column, time_column, value_column = map(table.find_column, LONG_COLUMNS)
    time_cells, note = keep_one_frequency(table.body[time_column], table.options, series_ids=table.body[id_column])
    table = table.keep_rows(table.body.index.isin(time_cells.index)).with_note(note)

    # The series share most of their times, so each distinct time is parsed only once.
    distinct_cells = time_cells.drop_duplicates()
    distinct_times = parse_times(distinct_cells, table.options.day_first, strict=False)
    if are_marked_as_utc(time_cells):
        distinct_times = _in_utc(distinct_times)
    time_by_cell = pd.Series(distinct_times, index=distinct_cells)

    values = table.to_numbers([value_column], keep_text=True)[:, 0]
    columns = {"unique_id": table.body[id_column], "ds": time_cells.map(time_by_cell), "y": values}
    return table, pd.DataFrame(columns | _read_regressors(table, exog))


def _read_table_without_ids(table: Table, exog: Sequence[str]) -> tuple[Table, pd.DataFrame]:
    """Parse a table that has no unique_id column. Return the table with its notes, and a long or wide DataFrame.

    If its times repeat, as under "region,year,rate", it is a long table with other names. Otherwise it is wide.
    """
    exog_columns = [table.find_column(name) for name in exog]
    table, times, time_columns = read_times(table, time=None, value_columns=exog_columns)
    other_columns = [name for name in table.body.columns if name not in (*time_columns, *exog_columns)]
    regressors = _read_regressors(table, exog)
    if times is not None and table.has_utc_times:
        times = _in_utc(times)

    if times is not None and has_many_repeats(times):
        long_frame = _as_long_frame(table, times, other_columns, regressors)
        if long_frame is not None:
            return table, long_frame
    wide_frame = _as_wide_frame(table, times, other_columns)
    for name, values in regressors.items():
        wide_frame[name] = values
    return table, wide_frame


def _in_utc(times: pd.Index) -> pd.Index:
    """Give times of day the zone UTC, so that a worker does not take a missing hour for a change of the clocks."""
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None or times.dropna().is_normalized:
        return times
    return times.tz_localize("UTC")


def _as_long_frame(
    table: Table, times: pd.Index, columns: list[str], regressors: dict[str, np.ndarray]
) -> pd.DataFrame | None:
    """Convert labelled rows to a long DataFrame. Return None unless the columns include both labels and values.

    Under "region,year,births,deaths" each column of values gives its own series, such as "North | births". Each
    of them has the `regressors` of its rows.
    """
    candidates = columns[:MAX_SEARCHED_COLUMNS]
    if table.options.repeated:
        # A series may now repeat its times, so a quantity that happens to tell its rows apart is no label.
        candidates = [name for name in candidates if not table.holds_numbers(name)]
    label_columns = find_label_columns(table, candidates, times)
    if not label_columns:
        return None

    # A constant column, such as a base year, is not a series unless no column varies.
    numeric_columns = [name for name in columns if name not in label_columns and table.holds_numbers(name)]
    value_columns = [name for name in numeric_columns if table.body[name].nunique() > 1] or numeric_columns
    if not value_columns:
        return None

    row_labels = series_name_of_rows(table, label_columns)
    frames = []
    for name in value_columns:
        series_ids = row_labels + f" | {name}" if len(value_columns) > 1 else row_labels
        values = table.to_numbers([name], keep_text=True)[:, 0]
        frames.append(pd.DataFrame({"unique_id": series_ids, "ds": times, "y": values} | regressors))
    return pd.concat(frames)


def _as_wide_frame(table: Table, times: pd.Index | None, columns: list[str]) -> pd.DataFrame:
    """Convert each of the columns to a series, except those by which the rows were filtered."""
    filtered_columns = [table.find_column(name) for name in table.options.allowed_values]
    series_columns = [name for name in columns if name not in filtered_columns]

    # A column y beside a column of text, as in "id,ds,y", suggests a long table with a misnamed column.
    if "y" in series_columns and not all(map(table.holds_numbers, series_columns)):
        require_long_columns(table.body.columns)

    frame = pd.DataFrame({name: table.to_numbers([name], keep_text=True)[:, 0] for name in series_columns})
    return frame if times is None else frame.set_axis(times)
