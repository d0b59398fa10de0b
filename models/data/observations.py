"""Users' series and regressors, checked and turned into arrays."""

import warnings
from collections.abc import Iterator, Mapping, Sequence, Set, Sized
from dataclasses import dataclass, replace
from datetime import time
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.terms import Term, check_terms, place
from armacheck.models.terms import columns as term_columns
from armacheck.support.basics import DataError, Matrix, Vector
from armacheck.support.dates import as_dates, dates_or_labels, is_dated, read_calendar

MAX_ROWS = 20_000_000
LARGEST_VALUE = 1e60


@dataclass(frozen=True, eq=False)
class Observations:
    """A series (n,) with NaN for missing values, its regressors (n, k), and their labels."""

    values: Vector
    exog: Matrix
    index: pd.Index
    name: str = "y"
    regressors: tuple[str, ...] = ()
    note: str = ""
    """How uneven dates were read, if they were."""
    columns: tuple[str, ...] = ()
    """The regressors' own labels, as text, where those are not their names."""
    terms: tuple[Term, ...] = ()
    """They make the last of the regressors."""

    @property
    def exog_names(self) -> tuple[str, ...]:
        """Those whose values the user gives."""
        return self.regressors[: len(self.regressors) - sum(len(term.names) for term in self.terms)]

    def with_terms(self, placed: Sequence[Term]) -> "Observations":
        """With these in place of its own."""
        if not (placed or self.terms):
            return self
        own = self.exog_names
        exog = np.hstack([self.exog[:, : len(own)], term_columns(placed, dates_or_labels(self.index))])
        names = (*own, *(name for term in placed for name in term.names))
        return replace(self, exog=exog, regressors=names, terms=tuple(placed))

    def head(self, length: int) -> "Observations":
        return replace(self, values=self.values[:length], exog=self.exog[:length], index=self.index[:length])

    def equals(self, other: "Observations") -> bool:
        """Whether the series hold the same values. Labels and regressors are not compared."""
        return np.array_equal(self.values, other.values, equal_nan=True)


def as_observations(y: Any, exog: Any = None, terms: Any = ()) -> Observations:
    """Copy `y` and `exog` from lists, arrays, or pandas or polars objects."""
    values, index, name = as_series(y, "y")
    matrix, regressors = np.empty((values.size, 0)), tuple[str, ...]()
    if exog is not None:
        matrix, regressors = as_regressors(exog, values.size, f"y has {values.size:,}")
    if isinstance(y, pd.Series | pd.DataFrame) and isinstance(exog, pd.Series | pd.DataFrame):
        matrix = _aligned(matrix, exog.index, index)
    observations = on_regular_calendar(
        Observations(values, matrix, index, name, regressors, columns=column_labels(exog))
    )
    return observations.with_terms([place(term, observations.index) for term in check_terms(terms)])


def on_regular_calendar(observations: Observations) -> Observations:
    """Checked for gaps in the regressors; and, if dated, oldest first with a missing row for each skipped period."""
    values, exog, index = observations.values, observations.exog, observations.index
    for column, regressor in zip(exog.T, observations.regressors, strict=True):
        if (unknown := np.isnan(column) & ~np.isnan(values)).any():
            raise DataError(
                f"The regressor {regressor!r} is missing at {describe_row(index, int(unknown.argmax()))}, where y "
                "is present. Supply the value, or set y to NaN there too."
            )
    if not is_dated(index):
        if (dates := as_dates(index)) is None:
            return observations
        # Such as a year for each of its months. Out of order they are refused below, as dates are.
        if not dates.is_unique and (dates.is_monotonic_increasing or index.dtype.kind in "iu"):
            return observations
        # The user's own labels stay unless the dates that they spell change the rows.
        dated = on_regular_calendar(replace(observations, index=dates))
        if dated.index.equals(dates):
            return replace(observations, note=dated.note)
        are_years = index.dtype.kind in "iu" and index[0] < 10_000
        return replace(dated, index=pd.Index(dated.index.year, dtype=np.int64)) if are_years else dated
    if index.hasnans:
        raise DataError(f"The date at position {int(index.isna().argmax())} is missing. Supply it, or drop that row.")
    if not index.is_unique:
        repeated = describe_row(index, int(index.duplicated().argmax()))
        raise DataError(f"The date {repeated} appears twice. Keep one row for each date, or drop the dates.")
    if not index.is_monotonic_increasing:
        order = index.argsort()
        values, exog, index = values[order], exog[order], index[order]
    calendar = read_calendar(index)
    if (length := int(calendar.places[-1]) + 1) > MAX_ROWS:
        raise DataError(f"With its skipped periods y has {length:,} rows; the limit is {MAX_ROWS:,}.")
    table = np.full((1 + exog.shape[1], length), np.nan)
    table[0, calendar.places], table[1:, calendar.places] = values, exog.T
    note = f"The dates are {calendar.name}; rows are taken as consecutive." * calendar.consecutive
    note = note.replace("unevenly dated", "uneven")
    if length > len(index):
        note = f"The dates are {calendar.name}; periods that they skip ({length - len(index):,}) are gaps."
    return replace(observations, values=table[0], exog=table[1:].T, index=calendar.complete(index), note=note)


def as_series(y: Any, label: str) -> tuple[Vector, pd.Index, str]:
    """The values, index and name of a series."""
    if isinstance(y, Iterator):
        y = list(y)
    if not isinstance(y, Sized) or isinstance(y, str | bytes | Mapping | Set) or getattr(y, "shape", 1) == ():
        raise DataError(f"{label} must be a list, array or Series of numbers, not {type(y).__name__}.")
    if len(y) == 0:
        raise DataError(f"{label} is empty; give at least a few observations.")
    if len(y) > MAX_ROWS:
        raise DataError(f"{label} has {len(y):,} rows; the limit is {MAX_ROWS:,}. Aggregate or shorten it.")
    columns = _columns(y, label)
    if len(columns) != 1:
        raise DataError(f"{label} has {len(columns)} columns, but a model takes one series. Choose a column.")
    index = y.index if isinstance(y, pd.Series | pd.DataFrame) else pd.RangeIndex(len(y))
    ((name, column),) = columns
    return _numbers(column, label, index), index, name or "y"


def as_regressors(exog: Any, length: int, expected: str) -> tuple[Matrix, tuple[str, ...]]:
    """A (length, k) matrix and its column names: x1, x2, … where there are none."""
    columns = _columns(exog, "exog")
    names = tuple(name or f"x{number + 1}" for number, (name, _) in enumerate(columns))
    matrix = np.empty((length, len(columns)))
    for number, (_, column) in enumerate(columns):
        if len(column) != length:
            raise DataError(f"exog has {len(column):,} rows, but {expected}. The lengths must match.")
        index = column.index if isinstance(column, pd.Series) else pd.RangeIndex(length)
        matrix[:, number] = _numbers(column, f"The regressor {names[number]!r}", index)
    return matrix, names


def column_labels(exog: Any) -> tuple[str, ...]:
    """As text, if the columns have labels and some are not text."""
    labels = list(exog.keys()) if isinstance(exog, pd.DataFrame | Mapping) else []
    return () if all(isinstance(label, str) for label in labels) else tuple(map(str, labels))


def describe_row(index: pd.Index, row: int) -> str:
    """A row, as a message names it."""
    label = index[row]
    if isinstance(label, pd.Timestamp) and label.time() == time.min:
        label = label.date()
    return f"position {row}" if isinstance(label, int) and label == row else f"{label} (position {row})"


def _columns(data: Any, label: str) -> list[tuple[str | None, Any]]:
    def text(name: object) -> str | None:
        return name if isinstance(name, str) else None

    if isinstance(data, pd.DataFrame | Mapping):
        return [(text(name), column) for name, column in data.items()]
    if hasattr(data, "get_columns"):  # polars
        return [(column.name, column.to_numpy()) for column in data.get_columns()]
    if isinstance(data, pd.Series):
        return [(text(data.name), data)]
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        array = np.asarray(data)
    except ValueError:
        raise DataError(f"{label} has rows of different lengths; give one number for each.") from None
    if array.ndim not in (1, 2):
        raise DataError(f"{label} has {array.ndim} dimensions; give a row for each time.")
    if array.ndim == 1:
        return [(text(getattr(data, "name", None)), array)]
    return [(None, column) for column in array.T]


def _numbers(column: Any, label: str, index: pd.Index) -> Vector:
    if not (isinstance(column, np.ndarray) and column.dtype.kind in "biuf"):
        series = pd.Series(column)
        if series.dtype.kind in "mMc" or isinstance(series.dtype, pd.PeriodDtype):
            raise DataError(f"{label} holds values of type {series.dtype}; it must hold real numbers.")
        if series.dtype.kind not in "biuf":
            series = _parsed(series.astype(object), label, index)
        column = series.to_numpy(dtype=float, na_value=np.nan)
    values = np.array(column, dtype=float)
    if (huge := np.abs(values) > LARGEST_VALUE).any():
        row = int(huge.argmax())
        if np.isinf(values[row]):
            raise DataError(f"{label} is infinite at {describe_row(index, row)}. Correct it, or mark it as NaN.")
        raise DataError(
            f"{label} is {values[row]:g} at {describe_row(index, row)}, too large to compute with. Rescale it."
        )
    return values


def _parsed(series: pd.Series, label: str, index: pd.Index) -> pd.Series:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        numbers = pd.to_numeric(series, errors="coerce")
    if numbers.dtype.kind == "c":
        raise DataError(f"{label} holds complex numbers; it must hold real ones.")
    for row in np.flatnonzero((numbers.isna() & series.notna()).to_numpy()):
        if str(series.iloc[row]).lower() != "nan":
            raise DataError(
                f"{label} holds the text {series.iloc[row]!r} at {describe_row(index, int(row))}, which is not a "
                "number. Correct it, or mark it as missing with NaN."
            )
    return numbers


def _aligned(matrix: Matrix, given: pd.Index, wanted: pd.Index) -> Matrix:
    """Rows are matched by label, unless either side is only counted from 0."""
    if given.equals(wanted) or any(index.equals(pd.RangeIndex(len(index))) for index in (given, wanted)):
        return matrix
    if (
        not wanted.isin(given).all()
        and (dates := as_dates(given)) is not None
        and (own := as_dates(wanted)) is not None
    ):
        given, wanted = dates, own
    if not given.is_unique or ((rows := given.get_indexer(wanted)) < 0).any():
        raise DataError("exog and y have different indexes. Align them, or pass exog as an array.")
    return np.asarray(matrix[rows])
