"""Recognising headers that name periods, in tables where time runs across the columns.

Statistical offices often publish tables such as this one:

    country,1980,1981,1982
    Chile,11.2,11.4,11.5
"""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from armacheck.support.dates import DATE, DOTTED_DATE_PATTERN, month_number

from .numbers import NUMBER

# The pattern of a year from 1500 to 2199.
YEAR = r"(?:1[5-9]|2[01])\d\d"

# A header must name at least this many different periods for time to run across it.
MIN_PERIODS = 3
# Neighbouring years in a header are at most this far apart, as those of a census are.
MAX_YEAR_STEP = 10
# In an array of starting months, this stands for a name that is neither a month nor a quarter.
NOT_A_MONTH = -1

# What may surround a period in a header: a prefix, as in Y1961 or FY 1961, or a suffix, as in 1961 [YR1961], 2020 (p),
# 2020* or 2020p (p, r and e mean provisional, revised and estimated).
_PREFIX = r"^(?:x|y|yr|fy|cy|year)[ _]?(?=\d{4})"
_SUFFIX = r"\s*(?:\[.*\]|\([\w .]{1,14}\)|\*+|(?<=\d{4}) ?[pre])$"
_PREFIX_OR_SUFFIX = re.compile(f"(?i){_PREFIX}|{_SUFFIX}")

# A period that also looks like a number: 2020, 202001, 2020.01 or 20200131.
_PERIOD_IN_DIGITS = re.compile(rf"{YEAR}(?:\.?[0-5]\d(?:[0-3]\d)?)?")

# A quarter without its year. The three groups match the forms "q1", "1st quarter" and "iv".
_QUARTER_WORD = "(?:q|qtr|quarter|quartal|kwartaal|kvartal|t|trimestre)"
_QUARTER = re.compile(rf"{_QUARTER_WORD} ?0?([1-4])|([1-4])(?:st|nd|rd|th|er|e|[.º°])? ?{_QUARTER_WORD}|(i{{1,3}}|iv)")
_ROMAN_QUARTERS = ("i", "ii", "iii", "iv")


class PeriodHeader(NamedTuple):
    """A header row that names periods.

    Attributes:
        position: The row's position in the grid, from 0. For a header in two rows, it is that of the lower one.
        names: The name of each column.
    """

    position: int
    names: list[str]


def period_in_header(cell: str) -> str:
    """Return the year, quarter, month or date that a header cell names, or "" if it names none.

    For example, "1961 [YR1961]" gives "1961", and "2020Q1" gives "2020Q1".
    """
    text = _PREFIX_OR_SUFFIX.sub("", cell)
    if _PERIOD_IN_DIGITS.fullmatch(text) or re.fullmatch(DOTTED_DATE_PATTERN, text):
        return text
    if re.fullmatch(DATE, text) and not re.fullmatch(NUMBER, text):
        return text
    return ""


def are_period_headers(periods: list[str]) -> bool:
    """Tell whether time runs across a row, given what `period_in_header` found in each of its cells.

    The row needs several different periods, and any years among them must be in order. So 1980, 1985, 1990 is a
    header, but 1987, 2044, 1610 is a row of data whose values happen to look like years.
    """
    named_periods = [period for period in periods if period]
    years = [int(period) for period in named_periods if re.fullmatch(YEAR, period)]
    steps = np.diff(years)
    is_ascending = ((steps >= 0) & (steps <= MAX_YEAR_STEP)).all()
    is_descending = ((steps <= 0) & (steps >= -MAX_YEAR_STEP)).all()
    return bool(len(set(named_periods)) >= MIN_PERIODS and (is_ascending or is_descending))


def starting_months(names: list[str], allow_numbers: bool = False) -> np.ndarray | None:
    """Find the month in which each name's period starts, if the names include all the months or all the quarters.

    For example, Year, Q1, Q2, Q3, Q4 gives −1, 0, 3, 6, 9.

    Args:
        names: The cells of a header, or of a column of row labels.
        allow_numbers: Whether the numbers 1 to 12 count as months, as "Jan" and "M01" always do.

    Returns:
        For each name, its month from 0 for January, or `NOT_A_MONTH`. None if the names do not cover a whole year.
    """
    bare_names = [_PREFIX_OR_SUFFIX.sub("", name).lower().rstrip(".") for name in names]
    months = _months_if_complete(bare_names, partial(_month_number, allow_numbers=allow_numbers), n_per_year=12)
    if months is not None:
        return months
    return _months_if_complete(bare_names, _first_month_of_quarter, n_per_year=4)


def _months_if_complete(names: list[str], month_of: Callable[[str], int], n_per_year: int) -> np.ndarray | None:
    """Apply `month_of` to each name, and return the months only if `n_per_year` different ones occur."""
    month_by_name = {name: month_of(name) for name in set(names)}
    distinct_months = set(month_by_name.values()) - {NOT_A_MONTH}
    if len(distinct_months) != n_per_year:
        return None
    return np.array([month_by_name[name] for name in names])


def _month_number(name: str, allow_numbers: bool) -> int:
    """Return the month, from 0, that a name such as "feb", "m02" or (if allowed) "2" stands for, or `NOT_A_MONTH`."""
    prefix = "m?" if allow_numbers else "m"
    numbered = re.fullmatch(f"{prefix}(0?[1-9]|1[012])", name)
    if numbered:
        return int(numbered[1]) - 1

    month = month_number(name)
    return NOT_A_MONTH if month is None else month - 1


def _first_month_of_quarter(name: str) -> int:
    """Return the month, from 0, in which a quarter such as "q2", "2nd qtr" or "ii" starts, or `NOT_A_MONTH`."""
    quarter = quarter_number(name)
    return NOT_A_MONTH if quarter is None else 3 * (quarter - 1)


def quarter_number(name: str) -> int | None:
    """Return the quarter, from 1, that a name such as "Q2", "2nd qtr" or "II" stands for, or None if it is none."""
    match = _QUARTER.fullmatch(name.lower())
    if not match:
        return None

    trailing_digit, leading_digit, roman_numeral = match.groups()
    if roman_numeral:
        return _ROMAN_QUARTERS.index(roman_numeral) + 1
    return int(trailing_digit or leading_digit)


def find_period_header(top_rows: list[list[str]]) -> PeriodHeader | None:
    """Search a grid's first rows for a header of periods. Return None if the table is of the ordinary kind."""
    is_number_or_date = re.compile(f"{DATE}|{NUMBER}").fullmatch

    for position, row in enumerate(top_rows[:-1]):
        if position > 0:
            joined_names = _join_two_row_header(top_rows[position - 1], row)
            if joined_names:
                return PeriodHeader(position, joined_names)

        n_filled = sum(map(bool, row))
        if n_filled < MIN_PERIODS:
            continue  # This is a title or an empty row.

        periods = list(map(period_in_header, row))
        names_periods = are_period_headers(periods)
        if not names_periods:
            n_values = sum(bool(is_number_or_date(cell)) for cell in row)
            if n_values < MIN_PERIODS:
                continue  # This is a row of words.

        if _join_two_row_header(row, top_rows[position + 1]):
            continue  # This is the upper half of a header, which the next pass returns.
        if not names_periods:
            return None  # The data has begun, and no header of periods came before it.

        period_columns = [column for column, period in enumerate(periods) if period]
        starts_with_value = any(map(is_number_or_date, row[: period_columns[0]]))
        if starts_with_value or _belongs_to_ordinary_table(top_rows, position, period_columns):
            return None
        return PeriodHeader(position, row)
    return None


def _belongs_to_ordinary_table(top_rows: list[list[str]], position: int, period_columns: list[int]) -> bool:
    """Tell whether a row that seems to name periods is part of a table in which time runs down the rows.

    There are two signs. An earlier row gives each of those columns a name of its own, so that this row is data:

        shop,north,south,west
        A,1990,1995,2001

    Or the periods start after the first column, and the cells below in the first column are mostly periods too.
    """
    for row_above in top_rows[:position]:
        distinct_names = {row_above[column] for column in period_columns} - {""}
        if len(distinct_names) == len(period_columns):
            return True

    if period_columns[0] == 0:
        return False
    labels_below = [row[0] for row in top_rows[position + 1 :] if row[0]]
    n_periods_below = sum(bool(period_in_header(label)) for label in labels_below)
    return n_periods_below > len(labels_below) / 2


def _join_two_row_header(upper_row: list[str], lower_row: list[str]) -> list[str] | None:
    """Join a row of years with the row of quarters or months below it. Return None if the rows are not such a pair.

    A year may be written above each of its periods, or only above the first:

        ,2019,,,,2020,
        region,Q1,Q2,Q3,Q4,Q1,Q2

    Each period is named by its first month, so this gives region, 2019M01, 2019M04, and so on.
    """
    if not any(re.fullmatch(YEAR, cell) for cell in upper_row[1:]):
        return None
    months = starting_months(lower_row)
    if months is None:
        return None

    # Some month or quarter must occur twice. Otherwise the lower row is a complete header by itself.
    period_months = months[months != NOT_A_MONTH]
    if len(period_months) == len(set(period_months)):
        return None

    names = []
    year = ""
    for upper_cell, lower_cell, month in zip(upper_row, lower_row, months, strict=True):
        if re.fullmatch(YEAR, upper_cell):
            year = upper_cell
        if year and month != NOT_A_MONTH:
            names.append(f"{year}M{month + 1:02}")
        else:
            names.append(lower_cell or upper_cell)
    return names
