"""From a table to series on their calendar."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd

from ..models.basics import DataError
from ..models.data import grid_places, is_dated, read_calendar
from .options import Options
from .sources import Source, label
from .table import Table, listed, load_table
from .times import read_times

logger = logging.getLogger("armacheck")


def read_series(
    source: Source,
    column: str | None = None,
    time: str | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read one series from CSV, TSV, a column of numbers, Excel or Parquet, of up to 500 MB.

    It comes oldest first, with NaN for missing values and skipped periods. `.attrs["note"]` says which column,
    span and frequency were used. What is ambiguous raises DataError, naming the argument that settles it.

    Args:
        source: A path, an open file, or "-" for standard input.
        column: The series' column, if there are several. Case and spacing do not matter.
        time: The dates' column, if that is unclear.
        sheet: The workbook's sheet, if several hold tables.
        decimal: "." or ",".
        day_first: Whether 01/02/2020 is in February.
        encoding: Of a text file, such as "cp1251".
    """
    table = read_table(source, column, time, sheet=sheet, decimal=decimal, day_first=day_first, encoding=encoding)
    return table.iloc[:, 0]


def read_table(
    source: Source,
    column: str | None = None,
    time: str | None = None,
    exog: Sequence[str] = (),
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """As `read_series`, but a DataFrame: the series, and then the columns `exog` under the names given."""
    exog = [exog] if isinstance(exog, str) else list(exog)
    options = Options(tuple(filter(None, [column, time, *exog])), sheet, decimal, day_first, encoding)
    with naming(source):
        table = load_table(source, options)
        regressors, chosen = [table.find(name) for name in exog], column and table.find(column)
        index, used = read_times(table, time, [*regressors, *filter(None, [chosen])])
        chosen = chosen or _only_candidate(table, [*regressors, *used])
        frame = pd.concat([table.numbers(name) for name in (chosen, *regressors)], axis=1).set_axis(
            [chosen, *exog], axis=1
        )
        frame, spacing = on_calendar(frame, index)
    unread = [name for name in table.body.columns if name not in (chosen, *regressors) and not table.is_numbers(name)]
    notes = [
        *table.notes,
        *[f"Rows are taken in the file's order, as {listed(unread)} could not be read as dates."]
        * (index is None and bool(unread)),
    ]
    missing = int(frame.iloc[:, 0].isna().sum())
    span = " to ".join(map(_date, frame.index[[0, -1]])) + ", " if index is not None else ""
    origin = f" ({table.grid.origin})" if table.grid.origin else ""
    spacing += f", {missing:,} missing" * bool(missing)
    summary = f"Using {chosen!r} of {label(source)}{origin}: {len(frame):,} rows, {span}{spacing}."
    frame.attrs["note"] = " ".join([summary, *notes])
    logger.info("%s", frame.attrs["note"])
    return frame


@contextmanager
def naming(source: Source) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(f"{label(source)}: {error}") from None


def _date(value: object) -> str:
    return str(value).removesuffix(" 00:00:00")


def _only_candidate(table: Table, taken: list[str]) -> str:
    others = [name for name in table.body.columns if name not in taken]
    candidates = [name for name in others if table.is_numbers(name)] or others
    candidates = [name for name in candidates if table.body[name].nunique() > 1] or candidates
    if not candidates:
        raise DataError(f"It has no column of numbers besides {listed(list(table.body.columns))}.")
    if len(candidates) > 1:
        hint = " If each line is one number with a decimal comma, give --decimal ," * (
            candidates == ["column 1", "column 2"]
        )
        raise DataError(f"Any of {listed(candidates)} could be the series. Choose one with --column.{hint}")
    return str(candidates[0])


def on_calendar(frame: pd.DataFrame, index: pd.Index | None) -> tuple[pd.DataFrame, str]:
    """Oldest first, with a row for each skipped period; and the spacing in words. `frame` is by row number."""
    if index is None:
        return frame.reset_index(drop=True), "undated"
    if not index.is_unique:
        repeated = index[index.duplicated()][0]
        first, second, *_ = frame.index[index == repeated]
        raise DataError(
            f"Rows {first} and {second} are both dated {_date(repeated)}. Remove the duplicate, or choose another "
            "--time; a file of several series is for `armacheck batch`."
        )
    frame = frame.set_axis(index.rename("time")).sort_index()
    if is_dated(index):
        calendar = read_calendar(frame.index)
        return frame.reindex(
            calendar.complete(frame.index)
        ), calendar.name + ", taken as consecutive" * calendar.consecutive
    if index.dtype.kind == "i" and len(index) > 1 and (last := grid_places(frame.index.to_numpy())[-1]):
        step = int(np.gcd.reduce(np.diff(frame.index)))
        if frame.index[-1] == frame.index[0] + last * step:
            return frame.reindex(pd.RangeIndex(frame.index[0], frame.index[-1] + 1, step, name="time")), "numbered"
    return frame, "numbered, taken as consecutive"
