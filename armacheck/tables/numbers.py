"""Parsing numbers as people and spreadsheets write them, such as 1,234.5, 1.234,5, 1 234, $12, 12% or (12).

The difficulty is the decimal mark, since 1,234 is a little over one in Germany and over a thousand in Britain. This
module weighs the evidence in the cells. `decimals.py` adds what the rest of the file shows.
"""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import compute

from armacheck.support.basics import Vector

# Spaces of several widths, and apostrophes, separate groups of digits: 1 234 or 1'234.
_GROUP_SEPARATORS = " \u00a0\u202f\u2009'’"
_UNIT_SYMBOLS = "$€£¥%"
# What may stand before or after the digits: signs, parentheses, units and spaces.
_AFFIX = f"[-+−–(){_UNIT_SYMBOLS}{_GROUP_SEPARATORS}]*"
_DIGITS = rf"(?:\d[\d.,]*(?:[{_GROUP_SEPARATORS}]\d{{3}}(?:[.,]\d*)?)*|[.,]\d+)"
_EXPONENT = r"(?:[eE][-+]?\d+)?"

# The pattern of any text that might be a number, with either decimal mark.
NUMBER = f"{_AFFIX}{_DIGITS}{_EXPONENT}{_AFFIX}"

# The pattern of a number with no grouping and no unit, which Arrow can convert.
_SIMPLE_NUMBER = "-?(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"

# The decimal mark is inferred from at most this many numbers.
MAX_SAMPLED_NUMBERS = 100_000
# Neighbouring values are of similar size if they typically differ by less than this factor.
MAX_NEIGHBOUR_RATIO = 5


def proven_decimal_mark(cells: pd.Series) -> str | None:
    """Infer the decimal mark from the cells that are valid with only one of the two marks.

    For example, 1,5 and 1.234,56 prove a decimal comma, and 0.125 proves a decimal point, but 1,234 proves nothing.

    Returns:
        The mark that most such cells prove (the point, in a tie), or None if there is no such cell.
    """
    numbers = _sample_of_numbers(cells)
    is_valid_with_point = _is_valid_number(numbers, ".")
    is_valid_with_comma = _is_valid_number(numbers, ",")
    n_proving_point = int((is_valid_with_point & ~is_valid_with_comma).sum())
    n_proving_comma = int((is_valid_with_comma & ~is_valid_with_point).sum())

    if n_proving_point == 0 and n_proving_comma == 0:
        return None
    return "." if n_proving_point >= n_proving_comma else ","


def decimal_mark_from_neighbours(cells: pd.Series) -> str | None:
    """Infer the decimal mark from places where a number with a point or comma is next to a number with neither.

    In the series 987, 1,120 the comma must separate thousands, because 1120 is close to 987. So the decimal mark is
    the point. In the series 150, 2.375 nothing follows, because 2375 is not close to 150.

    Returns:
        The decimal mark, or None if the neighbours do not show that the cells' mark separates thousands.
    """
    numbers = _sample_of_numbers(cells)
    has_mark = numbers.str.contains("[.,]").to_numpy(bool)
    changes = np.flatnonzero(has_mark[1:] != has_mark[:-1])
    if not changes.size:
        return None

    # Read every mark as a thousands separator. Adding 1 keeps the logarithm of a zero finite.
    digits = numbers.str.replace("[-+.,]", "", regex=True)
    sizes = pd.to_numeric(digits, errors="coerce").to_numpy(float) + 1
    log_ratios = np.abs(np.log(sizes[changes + 1] / sizes[changes]))
    are_similar = np.median(log_ratios) < np.log(MAX_NEIGHBOUR_RATIO)
    if not are_similar:
        return None

    commas_separate_thousands = numbers.str.contains(",").any()
    return "." if commas_separate_thousands else ","


def parse_numbers(cells: pd.Series, decimal_mark: str) -> Vector:
    """Convert cells of text to floats, with NaN for each cell that is not a number with this decimal mark."""
    # Usually every cell is a simple number or empty, and Arrow converts them all in one call.
    with suppress(pyarrow.ArrowInvalid):
        if decimal_mark == "." or not cells.str.contains(".", regex=False).any():
            values = _parse_simple_numbers(cells, decimal_mark)
            return np.where(np.isinf(values), np.nan, values)

    values = np.full(len(cells), np.nan)
    is_simple = cells.str.fullmatch(_SIMPLE_NUMBER.format(mark=decimal_mark)).to_numpy(bool)
    values[is_simple] = _parse_simple_numbers(cells[is_simple], decimal_mark)

    other_positions = np.flatnonzero(~is_simple & (cells != "").to_numpy(bool))
    if other_positions.size:
        other_cells = cells.iloc[other_positions]
        stripped = _strip_formatting(other_cells)
        is_valid = (other_cells.str.fullmatch(NUMBER) & _is_valid_number(stripped, decimal_mark)).to_numpy(bool)

        thousands_separator = "," if decimal_mark == "." else "."
        ungrouped = stripped[is_valid].str.replace(thousands_separator, "")
        values[other_positions[is_valid]] = ungrouped.str.replace(",", ".").astype(float)
    return values


def _parse_simple_numbers(cells: pd.Series, decimal_mark: str) -> Vector:
    """Convert cells that are empty or hold a simple number, and raise `ArrowInvalid` for any other cell.

    Arrow converts ten times as fast as pandas, and gives the same floats.
    """
    if decimal_mark != ".":
        cells = cells.str.replace(",", ".")
    text = pyarrow.array(cells, pyarrow.large_string())
    text_or_null = compute.if_else(compute.equal(text, ""), None, text)
    return np.asarray(text_or_null.cast(pyarrow.float64()))


def _sample_of_numbers(cells: pd.Series) -> pd.Series:
    """Return the first cells that might be numbers, stripped of their formatting."""
    numbers = cells[cells.str.fullmatch(NUMBER)]
    return _strip_formatting(numbers.head(MAX_SAMPLED_NUMBERS))


def _strip_formatting(cells: pd.Series) -> pd.Series:
    """Remove units and spaces from numbers, and rewrite the negative forms −1, (1) and 1- as -1."""
    cells = cells.str.replace(f"[{_UNIT_SYMBOLS}{_GROUP_SEPARATORS}]", "", regex=True)
    cells = cells.str.replace("[−–]", "-", regex=True)
    cells = cells.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    return cells.str.replace(r"^(.*\d)-$", r"-\1", regex=True)


def _is_valid_number(stripped_cells: pd.Series, decimal_mark: str) -> pd.Series:
    """Tell for each cell whether it is a well-formed number with this decimal mark, the other mark grouping digits."""
    point = r"\." if decimal_mark == "." else ","
    separator = "," if decimal_mark == "." else r"\."

    # The last group has three digits. Earlier ones may have two, as in the Indian 12,34,567.
    grouped_digits = rf"[1-9]\d{{0,2}}(?:{separator}\d{{2,3}})*{separator}\d{{3}}"
    mantissa = rf"(?:(?:{grouped_digits}|\d+)(?:{point}\d*)?|{point}\d+)"
    return stripped_cells.str.fullmatch(f"[-+]?{mantissa}{_EXPONENT}")
