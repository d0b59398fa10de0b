"""From a table to series on their calendar."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import grid_rows, is_dated, read_calendar
from armacheck.tables import Options, Source, Table, as_conditions, as_marks, label, listed, load_table, without_codes

from .across import Across, find_across
from .labels import chosen_rows, separators, several_series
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
    missing: Iterable[float | str] | float | str | None = None,
    where: Mapping[str, Any] | None = None,
    frequency: str | None = None,
) -> pd.Series:
    """Read one series from CSV, TSV, a column of numbers, Excel or Parquet, of up to 500 MB.

    It comes oldest first, with NaN for missing values and skipped periods. `.attrs["note"]` says which column,
    span and frequency were used. What is ambiguous raises DataError, naming the argument that settles it.

    Args:
        source: A path, an open file, or "-" for standard input.
        column: The series' column, or its row where periods run across. Case and spacing do not matter.
        time: The dates' column, if that is unclear.
        sheet: The workbook's sheet, if several hold tables.
        decimal: "." or ",".
        day_first: Whether 01/02/2020 is in February.
        encoding: Of a text file, such as "cp1251".
        missing: More marks or numbers that stand for a missing value. Without "none" among them, a customary
            code such as −999 is a gap too, if it lies far from all other values. An empty list means "none".
        where: Only the rows with these values, such as {"REGION": "North"}.
        frequency: "year", "quarter", "month", "week" or "day", where the file stacks several. Default: the finest.
    """
    return read_table(
        source, column, time, sheet=sheet, decimal=decimal, day_first=day_first, encoding=encoding,
        missing=missing, where=where, frequency=frequency,
    ).iloc[:, 0]  # fmt: skip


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
    missing: Iterable[float | str] | float | str | None = None,
    where: Mapping[str, Any] | None = None,
    frequency: str | None = None,
) -> pd.DataFrame:
    """As `read_series`, but a DataFrame: the series, and then the columns `exog` under the names given."""
    exog = [exog] if isinstance(exog, str) else list(exog)
    wanted = tuple(filter(None, [column, time, *exog]))
    options = Options(wanted, sheet, decimal, day_first, encoding, as_marks(missing), as_conditions(where), frequency)
    with naming(source):
        table = chosen_rows(load_table(source, options))
        across = find_across(table)
        table, frame, index = (
            _in_columns(table, column, time, exog) if across is None else _in_rows(across, column, exog)
        )
        frame, warnings = _without_codes(frame, options)
        frame, spacing = on_calendar(frame, index)
    gaps = int(frame.iloc[:, 0].isna().sum())
    span = " to ".join(map(_date, frame.index[[0, -1]])) + ", " if index is not None else ""
    origin = f" ({table.grid.origin})" if table.grid.origin else ""
    spacing += f", {gaps:,} missing" * bool(gaps)
    summary = f"Using {frame.columns[0]!r} of {label(source)}{origin}: {len(frame):,} rows, {span}{spacing}."
    logger.info("%s", " ".join([summary, *table.notes]))
    for warning in warnings:
        logger.warning("%s", warning)
    frame.attrs["note"] = " ".join([summary, *table.notes, *warnings])
    return frame


type Read = tuple[Table, pd.DataFrame, pd.Index | None]


def _in_columns(table: Table, column: str | None, time: str | None, exog: list[str]) -> Read:
    regressors, chosen = [table.find(name) for name in exog], column and table.find(column)
    table, index, used = read_times(table, time, [*regressors, *filter(None, [chosen])])
    chosen = chosen or _only_candidate(table, [*regressors, *used])
    others = [name for name in table.body.columns if name not in (chosen, *regressors)]
    if index is not None and index.duplicated().mean() > 0.1:
        if labels := separators(table, [name for name in others[:50] if name not in used], index):
            raise several_series(table, labels)
    elif index is None and (unread := [name for name in others if not table.is_numbers(name)]):
        table = table.noting(f"Rows are taken in the file's order, as {listed(unread)} could not be read as dates.")
    values = np.hstack([table.numbers([name]) for name in (chosen, *regressors)])
    return table, pd.DataFrame(values, table.body.index, [chosen, *exog]), index


def _in_rows(across: Across, column: str | None, exog: list[str]) -> Read:
    regressors = [across.find(name, []) for name in exog]
    names = [across.find(column, regressors), *regressors]
    found = {name: pd.Series(values, times) for name, times, values in across.read(names)}
    if not all(series.index.is_unique for series in found.values()):
        raise DataError("Two of its columns name the same period. Remove one.")
    frame = pd.concat([found[name] for name in names], axis=1, sort=True).set_axis([names[0], *exog], axis=1)
    return across.table, frame, frame.index


def _without_codes(frame: pd.DataFrame, options: Options) -> tuple[pd.DataFrame, list[str]]:
    columns, warnings = [], []
    for name, column in frame.items():
        values, codes = without_codes(column.to_numpy(), options)
        columns.append(values)
        if codes:
            warnings.append(
                f"In {name!r}, {' and '.join(f'{code:.7g}' for code in codes)} lies far from all other values, and is "
                f"taken as a code for a missing one ({column.isin(codes).sum():,}). To keep it, give --missing none."
            )
    return pd.DataFrame(np.column_stack(columns), frame.index, frame.columns), warnings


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
            "--time. Of several series or frequencies, choose one with --where or --frequency."
        )
    frame = frame.set_axis(index.rename("time")).sort_index()
    if is_dated(index):
        calendar = read_calendar(frame.index)
        return frame.reindex(
            calendar.complete(frame.index)
        ), calendar.name + ", taken as consecutive" * calendar.consecutive
    if index.dtype.kind == "i" and len(index) > 1 and (last := grid_rows(frame.index.to_numpy())[-1]):
        step = int(np.gcd.reduce(np.diff(frame.index)))
        if frame.index[-1] == frame.index[0] + last * step:
            return frame.reindex(pd.RangeIndex(frame.index[0], frame.index[-1] + 1, step, name="time")), "numbered"
    return frame, "numbered, taken as consecutive"
