"""Conversion of a user's series and regressors to checked arrays of floats.

The input may be a list, a NumPy array (which may be masked), a dictionary of columns, or a pandas or polars object. The
results are always copies, with NaN for a missing value. An argument `subject` is what an error message calls the input.
"""

from collections.abc import Iterator, Mapping, Set, Sized
from datetime import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError, Matrix, Vector, ignoring_warnings

# A longer series is refused before any memory is used for it.
MAX_ROWS = 20_000_000
# A larger value is refused, since the powers of it that variances and their derivatives need could overflow.
MAX_ABSOLUTE_VALUE = 1e60

# NumPy's codes for types: booleans, signed and unsigned integers, and floats; and durations, dates and complex numbers.
_REAL_TYPE_CODES = "biuf"
_REFUSED_TYPE_CODES = "mMc"


class _Column(NamedTuple):
    """One column of the user's input, before its values are checked.

    Attributes:
        name: Its label if that is text, and otherwise None.
        values: The values, as the user gave them.
    """

    name: str | None
    values: Any


def as_series(y: Any, subject: str) -> tuple[Vector, pd.Index, str]:
    """Convert one series to floats.

    Returns:
        The values (n_rows,); their pandas index, or else the positions 0, 1, …; and the series' name, or else "y".

    Raises:
        DataError: If `y` is not a single column of real numbers, or is empty or too long.
    """
    if isinstance(y, Iterator):
        y = list(y)
    if not _is_sequence(y):
        raise DataError(f"{subject} must be a list, array or Series of numbers, not {type(y).__name__}.")
    if len(y) == 0:
        raise DataError(f"{subject} is empty; give at least a few observations.")
    if len(y) > MAX_ROWS:
        raise DataError(f"{subject} has {len(y):,} rows; the limit is {MAX_ROWS:,}. Aggregate or shorten it.")

    columns = _split_into_columns(y, subject)
    if len(columns) != 1:
        raise DataError(f"{subject} has {len(columns)} columns, but a model takes one series. Choose a column.")
    column = columns[0]

    index = y.index if isinstance(y, pd.Series | pd.DataFrame) else pd.RangeIndex(len(y))
    return _as_floats(column.values, subject, index), index, column.name or "y"


def as_regressors(exog: Any, n_rows: int, length_reason: str) -> tuple[Matrix, tuple[str, ...]]:
    """Convert the user's regressors to floats.

    Args:
        exog: One column or several.
        n_rows: The number of rows that each column must have.
        length_reason: The words that explain that number in an error message, such as "y has 98".

    Returns:
        The values (n_rows, n_regressors), and their names. A column without a text label is named x1, x2, … by
        position.

    Raises:
        DataError: If a column has another length, or holds anything but real numbers.
    """
    columns = _split_into_columns(exog, "exog")
    names = tuple(column.name or f"x{number}" for number, column in enumerate(columns, start=1))

    matrix = np.empty((n_rows, len(columns)))
    for position, column in enumerate(columns):
        if len(column.values) != n_rows:
            raise DataError(f"exog has {len(column.values):,} rows, but {length_reason}. The lengths must match.")
        index = column.values.index if isinstance(column.values, pd.Series) else pd.RangeIndex(n_rows)
        matrix[:, position] = _as_floats(column.values, f"The regressor {names[position]!r}", index)
    return matrix, names


def column_labels(exog: Any) -> tuple[str, ...]:
    """Return the labels of the regressors' columns as text if some are not text, such as integers. Otherwise return ().

    Such labels do not become parameter names, but they are needed to match the columns of future regressors.
    """
    if not isinstance(exog, pd.DataFrame | Mapping):
        return ()
    labels = list(exog.keys())
    if all(isinstance(label, str) for label in labels):
        return ()
    return tuple(str(label) for label in labels)


def describe_row(index: pd.Index, row: int) -> str:
    """Return the words by which a message names a row, such as "1951-05-01 (position 28)"."""
    label = index[row]
    if isinstance(label, pd.Timestamp) and label.time() == time.min:
        label = label.date()
    if isinstance(label, int) and label == row:
        return f"position {row}"
    return f"{label} (position {row})"


def _is_sequence(data: Any) -> bool:
    """Return whether the input has a length and an order, and is neither text nor an array without dimensions."""
    if not isinstance(data, Sized) or isinstance(data, str | bytes | Mapping | Set):
        return False
    return getattr(data, "shape", None) != ()


def _split_into_columns(data: Any, subject: str) -> list[_Column]:
    """Return the columns of a table, or the one column of a series."""
    if isinstance(data, pd.DataFrame | Mapping):
        return [_Column(_text_or_none(label), values) for label, values in data.items()]
    if hasattr(data, "get_columns"):  # This is a polars DataFrame, recognised without importing polars.
        return [_Column(column.name, column.to_numpy()) for column in data.get_columns()]
    if isinstance(data, pd.Series):
        return [_Column(_text_or_none(data.name), data)]

    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        array = np.asarray(data)
    except ValueError:
        raise DataError(f"{subject} has rows of different lengths; give one number for each.") from None

    if array.ndim == 1:
        return [_Column(_text_or_none(getattr(data, "name", None)), array)]
    if array.ndim == 2:
        return [_Column(None, values) for values in array.T]
    raise DataError(f"{subject} has {array.ndim} dimensions; give a row for each time.")


def _text_or_none(label: object) -> str | None:
    """Return a column's label if it is text, and otherwise None."""
    return label if isinstance(label, str) else None


def _as_floats(column: Any, subject: str, index: pd.Index) -> Vector:
    """Return a copy of one column as floats, after checking each value. Error messages name a row by `index`."""
    is_numeric_array = isinstance(column, np.ndarray) and column.dtype.kind in _REAL_TYPE_CODES
    if not is_numeric_array:
        series = pd.Series(column)
        if series.dtype.kind in _REFUSED_TYPE_CODES or isinstance(series.dtype, pd.PeriodDtype):
            raise DataError(f"{subject} holds values of type {series.dtype}; it must hold real numbers.")
        if series.dtype.kind not in _REAL_TYPE_CODES:
            series = _parse_numbers(series.astype(object), subject, index)
        column = series.to_numpy(dtype=float, na_value=np.nan)
    values = np.array(column, dtype=float)

    is_too_large = np.abs(values) > MAX_ABSOLUTE_VALUE
    if is_too_large.any():
        row = int(is_too_large.argmax())
        where = describe_row(index, row)
        if np.isinf(values[row]):
            raise DataError(f"{subject} is infinite at {where}. Correct it, or mark it as NaN.")
        raise DataError(f"{subject} is {values[row]:g} at {where}, too large to compute with. Rescale it.")
    return values


def _parse_numbers(objects: pd.Series, subject: str, index: pd.Index) -> pd.Series:
    """Convert a column of text or other Python objects to numbers. Raise DataError at the first that is not one."""
    with ignoring_warnings():
        numbers = pd.to_numeric(objects, errors="coerce")
    if numbers.dtype.kind == "c":
        raise DataError(f"{subject} holds complex numbers; it must hold real ones.")

    became_missing = (numbers.isna() & objects.notna()).to_numpy()
    for row in np.flatnonzero(became_missing):
        value = objects.iloc[row]
        if str(value).lower() != "nan":
            raise DataError(
                f"{subject} holds the text {value!r} at {describe_row(index, int(row))}, which is not a "
                "number. Correct it, or mark it as missing with NaN."
            )
    return numbers
