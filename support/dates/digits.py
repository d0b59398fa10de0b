"""Dates that are a single number: packed digits such as 202001, decimal years, Unix times and Excel's day numbers."""

import re

import numpy as np
import pandas as pd

from armacheck.support.basics import Integers

from .spelling import DOTTED_MONTH_PATTERN
from .weeks import are_week_numbers, from_weeks

# Packed digits are read as dates only if their first four are a year in this range.
MIN_PACKED_YEAR = 1680
MAX_PACKED_YEAR = 2200
# The longest packed date is YYYYMMDDhhmmss.
MAX_PACKED_DIGITS = 14

# In a column that is known to hold times, numbers in this range are years, perhaps with a decimal fraction.
MIN_DECIMAL_YEAR = 1000
MAX_DECIMAL_YEAR = 2999
# A decimal year may be this many months from the start of a month. Rounding to two decimals moves it by up to 0.06.
MAX_MONTH_ROUNDING = 0.07

# Whole numbers are Unix times if the largest is in this range: in seconds from 1973 on, or in milliseconds until 2286.
MIN_UNIX_TIME = 1e8
MAX_UNIX_TIME = 1e13
# Unix times above this are in milliseconds. In seconds, they would be after the year 5000.
MAX_UNIX_SECONDS = 1e11

# Excel counts days from this date. Numbers are read so only between these limits, which are about 1901 and 2119.
EXCEL_EPOCH = "1899-12-30"
MIN_EXCEL_DAY = 366
MAX_EXCEL_DAY = 80_000
SECONDS_PER_DAY = 86_400

# If more than this share of a column looks like YYYYMM or YYYYMMDD, the other cells are taken as mistyped dates.
MIN_PACKED_SHARE = 0.9


def from_months(months: Integers) -> pd.DatetimeIndex:
    """Return the first day of each month, where a month is given as 12 × year + (month of the year − 1)."""
    months_since_1970 = months - 12 * 1970
    return pd.DatetimeIndex(months_since_1970.astype("datetime64[M]").astype("datetime64[s]"))


def from_digits(numbers: Integers, name: object) -> pd.DatetimeIndex | None:
    """Read integers whose digits are a year followed by a part of that year.

    The number of digits decides the form: 2020 is a year, 20201 a quarter, 202001 a month, 202049 a week, 2020366 a day
    of the year, 20200131 a date, and 2020013123 a date with an hour, which minutes and seconds may follow.

    Args:
        numbers: (n,) The integers.
        name: The name of their column, which may say that they are weeks.

    Returns:
        The start of each period, with NaT for a week that does not exist. None if the numbers could just as well be a
        plain count of periods.
    """
    n_digits = len(str(numbers.min()))
    if not 4 <= n_digits <= MAX_PACKED_DIGITS:
        return None
    years, suffixes = np.divmod(numbers, 10 ** (n_digits - 4))
    if years.min() < MIN_PACKED_YEAR or years.max() > MAX_PACKED_YEAR:
        return None

    # Within one year, quarters and days of the year cannot be told from a count.
    spans_several_years = years.min() < years.max()
    counts_from_one = suffixes.min() >= 1
    if n_digits == 4:
        return from_months(12 * years)
    if n_digits == 5 and spans_several_years and set(suffixes) == {1, 2, 3, 4}:
        return from_months(12 * years + 3 * (suffixes - 1))
    if n_digits == 6 and are_week_numbers(suffixes, name):
        return from_weeks(years, suffixes)
    if n_digits == 6 and counts_from_one and suffixes.max() <= 12:
        return from_months(12 * years + suffixes - 1)
    if n_digits == 7 and spans_several_years and counts_from_one and suffixes.max() <= 366:
        return from_months(12 * years) + (suffixes - 1).astype("timedelta64[D]")
    if n_digits in (8, 10, 12, 14):
        padded_with_zeros = pd.Index(numbers * 10 ** (MAX_PACKED_DIGITS - n_digits)).astype(str)
        dates = pd.to_datetime(padded_with_zeros, format="%Y%m%d%H%M%S", errors="coerce")
        return None if dates.hasnans else dates
    return None


def from_numeric_text(cells: pd.Series) -> pd.Index | None:
    """Read a column of times in which every cell is the text of a number.

    Returns:
        Dates, if the numbers are years, decimal years, packed digits, Unix times or Excel's day numbers. None if they
        are dates that must be parsed as text, such as "2020.01" or "01.2020". Otherwise, the numbers themselves.
    """
    if cells.str.fullmatch(DOTTED_MONTH_PATTERN).all():
        return None

    values = cells.str.replace(",", ".").astype(float).to_numpy()
    smallest = values.min()
    largest = values.max()
    are_whole = bool((values % 1 == 0).all())
    plain_numbers_type = np.int64 if are_whole else float

    if smallest >= MIN_DECIMAL_YEAR and largest <= MAX_DECIMAL_YEAR:
        months = 12 * values
        are_starts_of_months = np.abs(months - months.round()).max() < MAX_MONTH_ROUNDING
        are_year_dot_month = not are_whole and cells.str.fullmatch(r"\d{4}\.(?:0\d|1[012])").all()
        if are_starts_of_months and not are_year_dot_month:
            return from_months(months.round().astype(np.int64))
        if cells.str.fullmatch(r"\d{4}\.\d\d").all():
            return None
        return pd.Index(values.astype(plain_numbers_type))

    # A float holds every whole number below 1e15 exactly.
    if are_whole and largest < 1e15:
        dates = from_digits(values.astype(np.int64), None)
        if dates is not None:
            return dates

    # Parsing these as text finds the mistyped cell, so that the error can name it.
    looks_packed = cells.str.fullmatch(r"[12]\d{3}(?:0[1-9]|1[012])(?:[0-3]\d)?")
    if looks_packed.mean() > MIN_PACKED_SHARE:
        return None

    if are_whole and MIN_UNIX_TIME < largest < MAX_UNIX_TIME:
        unit = "ms" if largest > MAX_UNIX_SECONDS else "s"
        return pd.to_datetime(values.astype(np.int64), unit=unit)

    # Excel's day numbers look like any count, so the column's name must say that they are dates.
    is_named_as_dates = re.search("dat|month|day", str(cells.name), re.IGNORECASE)
    if is_named_as_dates and smallest > MIN_EXCEL_DAY and largest < MAX_EXCEL_DAY:
        seconds = (values * SECONDS_PER_DAY).round()
        return pd.to_datetime(seconds, unit="s", origin=EXCEL_EPOCH)
    return pd.Index(values.astype(plain_numbers_type))
