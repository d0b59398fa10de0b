"""Recognising missing values in a file.

A file shows a missing value in one of two ways. A *mark* is text that is no number, such as NA or "..". A *code* is a
number that cannot be a real measurement, such as −999 among temperatures.
"""

import numpy as np
import pandas as pd

from armacheck.support.basics import Vector

from .options import NO_CUSTOMARY_CODES, ReadOptions

# The marks that are always understood, in lower case.
MISSING_MARKS = [
    *("", "-", "--", "---", "–", "—", "?", ":", "/", "…"),
    *("." * length for length in range(1, 10)),
    *("*" * length for length in range(1, 10)),
    *("na", "n/a", "n.a.", "nd", "n.d.", "nan", "null", "none", "<na>", "#n/a", "#na", "#nv"),
    # Statistical offices use these for values that are withheld or do not apply.
    *("(na)", "(d)", "(s)", "(x)", "[c]", "[x]", "[z]"),
]

# 99, 99.9, 999.99 and so on, with 2 to 9 digits before the point and up to 4 after it.
_RUNS_OF_NINES = [float("9" * n_whole + "." + "9" * n_decimals) for n_whole in range(2, 10) for n_decimals in range(5)]
# The numbers that are customary as codes. The last two are the lower end of the range of 16-bit integers.
CUSTOMARY_CODES = np.array(
    [*_RUNS_OF_NINES, *(-code for code in _RUNS_OF_NINES), -9.99, -888, -8888, -777, -7777, -32767, -32768]
)

# A number is judged to be a code only against at least this many other values.
MIN_OTHER_VALUES = 3


def is_missing_mark(cells: pd.Series, options: ReadOptions) -> pd.Series:
    """Tell for each cell of text whether it is empty, a customary mark for a missing value, or one of the user's."""
    user_marks = [mark.strip().lower() for mark in options.missing if _as_number(mark) is None]
    return cells.str.lower().isin([*MISSING_MARKS, *user_marks])


def mask_missing_codes(values: Vector, options: ReadOptions) -> tuple[Vector, list[float]]:
    """Replace the codes for missing values in one series by NaN.

    A number that the user listed in `missing` is always a code. A customary code counts only if it lies far from all
    other values: −999 is a code in 12.1, −999, 13.4, but 99 is data in 97, 99, 102.

    Returns:
        The values with NaN in place of the codes, and the customary codes that were detected.
    """
    user_codes = [number for number in map(_as_number, options.missing) if number is not None]
    if user_codes:
        values = np.where(_equals_any_code(values, np.array(user_codes)), np.nan, values)

    is_suspect = _equals_any_code(values, CUSTOMARY_CODES)
    if NO_CUSTOMARY_CODES in map(str.lower, options.missing) or not is_suspect.any():
        return values, []

    other_values = values[~is_suspect & ~np.isnan(values)]
    detected_codes = []
    if other_values.size >= MIN_OTHER_VALUES:
        suspects = np.unique(values[is_suspect])
        detected_codes = [float(code) for code in suspects if _is_far_from(code, other_values)]
    return np.where(np.isin(values, detected_codes), np.nan, values), detected_codes


def _as_number(mark: str) -> float | None:
    """Return the number that one of the user's marks spells, such as "-99,9", or None if the mark is a word."""
    try:
        return float(mark.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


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
