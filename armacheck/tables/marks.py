"""Recognising the cells of a file that stand for a missing value, or for a number that they do not spell.

A *mark* is text that is no number. Most marks, such as NA or "..", stand for a missing value. Some stand for a number,
as "<1" does, and only the user can say for which. A dash may be either, so it is a missing value with a warning.

A *code* is a number that cannot be a real measurement, such as −999 among temperatures. It stands for a missing value.
"""

import shlex

import numpy as np
import pandas as pd

from armacheck.support.basics import Vector

from .options import DASHES, NO_CUSTOMARY_CODES, ReadOptions, mark_as_number, normalize_mark

# The marks that are always understood, in lower case.
MISSING_MARKS = [
    *DASHES,
    *("", "--", "---", "?", ":", "/", "…"),
    *("." * length for length in range(1, 10)),
    *("*" * length for length in range(1, 10)),
    *("na", "n/a", "n.a.", "nd", "n.d.", "nan", "null", "none", "<na>", "#n/a", "#na", "#nv"),
    # A spreadsheet writes these to a CSV file for its error cells.
    *("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
    # Statistical offices use these for values that are withheld or do not apply.
    *("(na)", "(d)", "(s)", "(x)", "[c]", "[x]", "[z]"),
]

# The pattern of a value that is only known to lie below or above a limit, such as "<1" or ">= 250".
CENSORED_NUMBER = r"(?:[<>]=?|[≤≥]) ?-?[\d.,]*\d ?%?"

# 99, 99.9, 999.99 and so on, with 2 to 9 digits before the point and up to 4 after it.
_RUNS_OF_NINES = [float("9" * n_whole + "." + "9" * n_decimals) for n_whole in range(2, 10) for n_decimals in range(5)]
# The numbers that are customary as codes. The last two are the lower end of the range of 16-bit integers.
CUSTOMARY_CODES = np.array(
    [*_RUNS_OF_NINES, *(-code for code in _RUNS_OF_NINES), -9.99, -888, -8888, -777, -7777, -32767, -32768]
)

# A number is judged to be a code only against at least this many other values.
MIN_OTHER_VALUES = 3


def is_known_mark(cells: pd.Series, options: ReadOptions) -> pd.Series:
    """Tell for each cell of text whether it is empty, a customary mark for a missing value, or one of the user's.

    The user's marks for numbers count too. Like missing values, they say nothing about where a table starts or ends.
    """
    user_marks = [mark.strip().lower() for mark in options.missing if mark_as_number(mark) is None]
    is_mark = cells.str.lower().isin([*MISSING_MARKS, *user_marks])
    if options.values:
        is_mark |= ~np.isnan(marked_values(cells, options))
    return is_mark


def marked_values(cells: pd.Series, options: ReadOptions) -> Vector:
    """Return the user's number for each cell of text that is one of their words or signs, and NaN for the others."""
    number_by_mark = {mark: number for mark, number in options.values if not _is_numeric(mark)}
    number_by_text = {text: number_by_mark.get(normalize_mark(text), np.nan) for text in cells.unique()}
    return np.asarray(cells.map(number_by_text), float)


def replace_numeric_marks(values: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Apply those of the user's marks that are numbers themselves, such as −1 for a trace of rain.

    They are compared as numbers, so that it does not matter whether a file has -1, -1.0 or a numeric cell.
    """
    replaced = values
    for mark, number in options.values:
        if _is_numeric(mark):
            replaced = np.where(values == mark_as_number(mark), number, replaced)
    return replaced


def _is_numeric(mark: str) -> bool:
    """Tell whether a mark is a number itself. Python also reads "nan" and "inf" as numbers, but here they are words."""
    number = mark_as_number(mark)
    return number is not None and bool(np.isfinite(number))


def is_unexplained_dash(cells: pd.Series, options: ReadOptions) -> np.ndarray:
    """Tell for each cell whether it holds only a dash, and the user has not said what a dash means."""
    explained_marks = [*dict(options.values), *map(normalize_mark, options.missing)]
    return np.asarray(cells.isin(() if "-" in explained_marks else DASHES))


def dash_warning(n_dashes: int) -> str:
    """Tell the user that dashes were read as missing values, and how to read them as zeros."""
    return (
        f"A dash is taken as a missing value ({n_dashes:,}), but some statistical offices write it for exactly zero. "
        "If this file does, give --value=-=0. If not, --missing=- confirms it."
    )


def unknown_mark_advice(mark: str) -> str:
    """Say how to deal with a cell that is neither a number nor a known mark."""
    option = shlex.quote(f"{mark}=NUMBER")
    return f"Correct it, give its number with --value {option}, or name it with --missing"


def mask_missing_codes(values: Vector, options: ReadOptions) -> tuple[Vector, list[float]]:
    """Replace the codes for missing values in one series by NaN.

    A number that the user listed in `missing` is always a code. A customary code counts only if it lies far from all
    other values: −999 is a code in 12.1, −999, 13.4, but 99 is data in 97, 99, 102.

    Returns:
        The values with NaN in place of the codes, and the customary codes that were detected.
    """
    user_codes = [number for number in map(mark_as_number, options.missing) if number is not None]
    if user_codes:
        values = np.where(_equals_any_code(values, np.array(user_codes)), np.nan, values)

    is_suspect = _equals_any_code(values, CUSTOMARY_CODES)
    if options.values:
        # A number that the user gave for a mark, such as 99 for ">99", is data.
        is_suspect &= ~np.isin(values, [number for _, number in options.values])
    if NO_CUSTOMARY_CODES in map(str.lower, options.missing) or not is_suspect.any():
        return values, []

    other_values = values[~is_suspect & ~np.isnan(values)]
    detected_codes = []
    if other_values.size >= MIN_OTHER_VALUES:
        suspects = np.unique(values[is_suspect])
        detected_codes = [float(code) for code in suspects if _is_far_from(code, other_values)]
    return np.where(np.isin(values, detected_codes), np.nan, values), detected_codes


def _equals_any_code(values: Vector, codes: Vector) -> np.ndarray:
    """Tell for each value whether it equals one of the codes.

    Parquet may store 99.9 in single precision, as 99.90000153, so the rounded form of a fractional code matches too.
    """
    with np.errstate(over="ignore"):
        rounded_codes = codes.astype(np.float32)
    fractional_codes = rounded_codes[rounded_codes % 1 != 0]
    return np.isin(values, np.concatenate([codes, fractional_codes]))


def _is_far_from(code: float, other_values: Vector) -> bool:
    """Tell whether a customary code lies too far outside the range of a series' other values to be one of them.

    A negative code in a series with no other negative value always does. Any other code must lie outside the range by
    more than a quarter of its own size, and by more than a multiple of the range's width.
    """
    lowest = other_values.min()
    highest = other_values.max()
    if code < 0 and lowest >= 0:
        return True

    width = highest - lowest
    if code < 0:
        margin = width / 2
    elif code < 100:
        margin = width * 3  # A real spike may well be 99, so that needs stronger evidence.
    else:
        margin = width

    distance = max(lowest - code, code - highest)
    return bool(distance > max(margin, abs(code) / 4))
