"""Reading one series, with any regressors, from a file. `read_table` shows all the reader's steps in order."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.tables import (
    DecimalMark,
    Frequency,
    ReadOptions,
    RepeatRule,
    Source,
    as_conditions,
    as_marked_values,
    as_missing_marks,
    choose_table,
    dash_warning,
    mask_missing_codes,
    read_grids,
    source_name,
)

from .across import find_across_layout, series_from_rows
from .calendar import format_time, put_on_calendar, without_missing_end
from .down import ExtractedSeries, series_from_columns
from .labels import filter_rows
from .repeats import resolve_repeats

logger = logging.getLogger("armacheck")


def read_series(
    source: Source,
    column: str | None = None,
    time: str | None = None,
    *,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    missing: Iterable[float | str] | float | str | None = None,
    where: Mapping[str, Any] | None = None,
    frequency: Frequency | None = None,
    values: Mapping[Any, float] | None = None,
    repeated: RepeatRule | None = None,
) -> pd.Series:
    """Read one series from a CSV, TSV, Excel or Parquet file, or from a bare column of numbers.

    The reader works out the encoding, the delimiter, the decimal mark and the form of the dates, and skips titles,
    footnotes and totals. Time may run down the rows or across the columns. The arguments after `source` are needed
    only where the file is ambiguous, and the error then names the one to give, by its command-line option.

    Args:
        source: A path, an open file, or "-" for standard input. The file may have up to 500 MB.
        column: The column that holds the series, or the name of its row if time runs across the columns. Case and
            spacing do not matter. By default, the only column of numbers is read.
        time: The column that holds the dates. By default it is recognised by its name or its contents.
        sheet: The sheet of a workbook, if several sheets hold tables.
        decimal: The decimal mark, "." or ",". By default it is inferred from the numbers.
        day_first: True if 01/02/2020 is 1 February, and False if it is 2 January.
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.
        missing: Further words or numbers that stand for a missing value, besides the usual marks such as NA. A
            customary code such as −999 is also taken as missing, with a warning, if it lies far from all other
            values. To switch that off, include "none" or pass an empty list.
        where: The values that a row must have to be read, such as `{"REGION": "North"}`. A list of values accepts
            any of them.
        frequency: Which of "year", "quarter", "month", "week" or "day" to read, if the file mixes several. By
            default the finest is read.
        values: The number that each mark stands for, such as `{"-": 0, "<1": 0.5}`. By default a dash is a missing
            value, with a warning, and a mark such as "<1" is an error.
        repeated: How to combine the rows of one date: "first" or "last" in the file's order, "mean" or "sum". By
            default, exact copies of a row are left out, and different values for one date are an error.

    Returns:
        The series as floats, oldest first, with NaN for missing values and for skipped periods. It ends at its last
        value. It is indexed by the file's dates or period numbers, or from 0 if there are none. Its `attrs["note"]`
        says which column, span and frequency were used, and what was left out.

    Raises:
        DataError: If the file cannot be opened or parsed, is ambiguous, or lacks a column, sheet or value that was
            asked for.
        ModelError: If `decimal`, `frequency` or `repeated` is not one of its choices, `where` is not a mapping, or
            `values` does not map marks to finite numbers.

    Examples:
        The reader skips the title, understands the decimal commas, and adds the month that the file leaves out.

        >>> import io
        >>> lines = ["Monthly sales", "month;sales", "2020-01;1,5", "2020-02;2,5", "2020-03;3,5", "2020-05;4,5"]
        >>> sales = ac.read_series(io.StringIO("\\n".join(lines)))
        >>> sales.tolist()
        [1.5, 2.5, 3.5, nan, 4.5]
        >>> print(sales.attrs["note"])
        Using 'sales' of the file: 5 rows, 2020-01-01 to 2020-05-01, monthly, 1 missing.
    """
    frame = read_table(
        source,
        column,
        time,
        sheet=sheet,
        decimal=decimal,
        day_first=day_first,
        encoding=encoding,
        missing=missing,
        where=where,
        frequency=frequency,
        values=values,
        repeated=repeated,
    )
    return frame.iloc[:, 0]


def read_table(
    source: Source,
    column: str | None = None,
    time: str | None = None,
    exog: Sequence[str] = (),
    *,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    missing: Iterable[float | str] | float | str | None = None,
    where: Mapping[str, Any] | None = None,
    frequency: Frequency | None = None,
    values: Mapping[Any, float] | None = None,
    repeated: RepeatRule | None = None,
) -> pd.DataFrame:
    """Read one series and its regressors from a CSV, TSV, Excel or Parquet file.

    The file is read by the same rules as in `read_series`.

    Args:
        source: A path, an open file, or "-" for standard input. The file may have up to 500 MB.
        column: The column that holds the series, or the name of its row if time runs across the columns. Case and
            spacing do not matter. By default, the only column of numbers that is not in `exog` is read.
        time: The column that holds the dates. By default it is recognised by its name or its contents.
        exog: The columns that hold the regressors, or the names of their rows if time runs across the columns.
        sheet: The sheet of a workbook, if several sheets hold tables.
        decimal: The decimal mark, "." or ",". By default it is inferred from the numbers.
        day_first: True if 01/02/2020 is 1 February, and False if it is 2 January.
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.
        missing: Further words or numbers that stand for a missing value, besides the usual marks such as NA. A
            customary code such as −999 is also taken as missing, with a warning, if it lies far from all other
            values. To switch that off, include "none" or pass an empty list.
        where: The values that a row must have to be read, such as `{"REGION": "North"}`. A list of values accepts
            any of them.
        frequency: Which of "year", "quarter", "month", "week" or "day" to read, if the file mixes several. By
            default the finest is read.
        values: The number that each mark stands for, such as `{"-": 0, "<1": 0.5}`. By default a dash is a missing
            value, with a warning, and a mark such as "<1" is an error.
        repeated: How to combine the rows of one date: "first" or "last" in the file's order, "mean" or "sum". By
            default, exact copies of a row are left out, and different values for one date are an error.

    Returns:
        A DataFrame of floats, oldest row first, with NaN for missing values and for skipped periods. Its first column
        is the series, and the others are the regressors, named as in `exog`. It ends at the last row that has any
        value. Its `attrs["note"]` says which column, span and frequency were used, and what was left out.

    Raises:
        DataError: If the file cannot be opened or parsed, is ambiguous, or lacks a column, sheet or value that was
            asked for.
        ModelError: If `decimal`, `frequency` or `repeated` is not one of its choices, `where` is not a mapping, or
            `values` does not map marks to finite numbers.

    Examples:
        >>> import io
        >>> lines = ["year,sales,price", "2018,31,2.5", "2019,35,2.4", "2020,28,2.9"]
        >>> ac.read_table(io.StringIO("\\n".join(lines)), "sales", exog=["price"]).to_dict("list")
        {'sales': [31.0, 35.0, 28.0], 'price': [2.5, 2.4, 2.9]}
    """
    exog = [exog] if isinstance(exog, str) else list(exog)
    options = ReadOptions(
        wanted=tuple(name for name in (column, time, *exog) if name),
        sheet=sheet,
        decimal=decimal,
        day_first=day_first,
        encoding=encoding,
        missing=as_missing_marks(missing),
        where=as_conditions(where),
        frequency=frequency,
        values=as_marked_values(values),
        repeated=repeated,
    )

    with source_named_in_errors(source):
        # 1. Split the file into cells: one grid for each sheet.
        grids = read_grids(source, options)

        # 2. Cut the table out from between the titles and the footnotes, and name its columns.
        table = choose_table(grids, options)

        # 3. Keep the rows that the user asked for.
        table = filter_rows(table)

        # 4. Find out which way time runs, and parse the times and the numbers.
        across_layout = find_across_layout(table)
        if across_layout is None:
            extracted = series_from_columns(table, column, time, exog)
        else:
            extracted = series_from_rows(across_layout, column, exog)

        # 5. Replace codes such as −999 by NaN.
        frame, warnings = _mask_codes_in_each_column(extracted.values, options)

        # 6. Leave one row for each time.
        times = extracted.times
        repeat_notes: dict[str, str] = {}
        if times is not None:
            frame, times, repeat_notes = resolve_repeats(
                frame, times, repeated, extracted.other_cells, extracted.table.has_utc_times
            )
        elif repeated:
            raise DataError("It has no dates, so --repeated does not apply. Name their column with --time.")

        # 7. Sort the rows by time, add rows for skipped periods, and cut off those that are not published yet.
        frame, spacing = put_on_calendar(frame, times)
        frame, end_note = without_missing_end(frame, has_times=times is not None)

    # 8. Tell the user what was read, and what was left out or assumed.
    notes = [_summary_sentence(source, extracted, frame, spacing), *extracted.table.notes, *repeat_notes.values()]
    if end_note:
        notes.append(end_note)
    if extracted.n_dashes:
        warnings.append(dash_warning(extracted.n_dashes))
    logger.info("%s", " ".join(notes))
    for warning in warnings:
        logger.warning("%s", warning)
    frame.attrs["note"] = " ".join([*notes, *warnings])
    if extracted.table.has_numbered_weeks and isinstance(frame.index, pd.DatetimeIndex):
        # This tells a model that each date starts its week.
        frame.attrs["weeks_start_on"] = frame.index[0].day_name()
    return frame


@contextmanager
def source_named_in_errors(source: Source) -> Iterator[None]:
    """Put the file's name in front of the message of any `DataError` that is raised within this context."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{source_name(source)}: {error}") from None


def _mask_codes_in_each_column(frame: pd.DataFrame, options: ReadOptions) -> tuple[pd.DataFrame, list[str]]:
    """Replace the codes for missing values by NaN, and return a warning for each column in which one was detected."""
    columns = []
    warnings = []
    for name, column in frame.items():
        values, detected_codes = mask_missing_codes(column.to_numpy(), options)
        columns.append(values)
        if detected_codes:
            codes_text = " and ".join(f"{code:.7g}" for code in detected_codes)
            n_masked = column.isin(detected_codes).sum()
            warnings.append(
                f"In {name!r}, {codes_text} lies far from all other values, and is taken as a code for a missing one "
                f"({n_masked:,}). To keep it, give --missing none."
            )
    return pd.DataFrame(np.column_stack(columns), frame.index, frame.columns), warnings


def _summary_sentence(source: Source, extracted: ExtractedSeries, frame: pd.DataFrame, spacing: str) -> str:
    """Describe what was read, as in "Using 'y' of a.csv: 24 rows, 2020-01-01 to 2021-12-01, monthly, 1 missing."."""
    file_name = source_name(source)
    if extracted.table.grid.origin:
        file_name += f" ({extracted.table.grid.origin})"

    facts = [f"{len(frame):,} rows"]
    if extracted.times is not None:
        first_time, last_time = frame.index[[0, -1]]
        facts.append(f"{format_time(first_time)} to {format_time(last_time)}")
    facts.append(spacing)
    n_missing = int(frame.iloc[:, 0].isna().sum())
    if n_missing:
        facts.append(f"{n_missing:,} missing")

    return f"Using {frame.columns[0]!r} of {file_name}: {', '.join(facts)}."
