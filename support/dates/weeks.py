"""Dates that are a year and a week number, such as "2020-W05" or "KW 05/2020".

There are two systems of week numbers. ISO weeks start on Monday, and US epidemiological (MMWR) weeks start on Sunday.
In both, week 1 is the week that contains 4 January. They differ in which years have a 53rd week.
"""

import re

import numpy as np
import pandas as pd

from armacheck.support.basics import Integers

# A regular expression for the word that marks a week number in a cell. "KW" is the German "Kalenderwoche".
WEEK_WORD = "(?:week|wk|kw|w)"
_YEAR_THEN_WEEK = rf"^(?P<year>\d{{4}})\W*{WEEK_WORD}\W*(?P<week>\d\d?)$"
_WEEK_THEN_YEAR = rf"^{WEEK_WORD}\W*(?P<week>\d\d?)\W+(?P<year>\d{{4}})$"
# A year from 1600 to 2199 and then a number that may be a week or a month, such as "2020-05" or "202005".
_YEAR_THEN_NUMBER = r"(?:1[6-9]|2[01])\d\d(?:[-/:. ]\d\d?|\d\d)"
# The name of a column of weeks, in English, German, French or Spanish.
_WEEK_COLUMN_NAME = re.compile(r"(?i)week|wk|woche|semaine|semana|\bkw\b")

# NumPy counts days from Thursday 1970-01-01, which is this many days after the start of its week in each system.
EPOCH_DAYS_AFTER_MONDAY = 3
EPOCH_DAYS_AFTER_SUNDAY = 4
MAX_WEEK_NUMBER = 53
# To save time, only this many cells are looked at to rule out that a column holds weeks.
N_SAMPLED_CELLS = 50
# A column whose cells are typically longer than this is not searched for weeks.
MAX_WEEK_TEXT_LENGTH = 14


def week_numbers(cells: pd.Series) -> pd.DataFrame | None:
    """Read a column of text as years and week numbers.

    Returns:
        A DataFrame with the columns `year` and `week`, and NaN for a cell that gives neither. None if the column does
        not hold weeks.
    """
    if not len(cells) or cells.dtype.kind == "M":
        return None
    if cells.head(N_SAMPLED_CELLS).astype(str).str.len().median() > MAX_WEEK_TEXT_LENGTH:
        return None

    text = cells.astype(str).str.lower()
    if text.head(N_SAMPLED_CELLS).str.contains("w").any():
        for pattern in (_YEAR_THEN_WEEK, _WEEK_THEN_YEAR):
            years_and_weeks = text.str.extract(pattern)
            most_cells_match = years_and_weeks["year"].notna().mean() > 0.5
            if most_cells_match:
                return years_and_weeks.astype(float)
    return _unmarked_week_numbers(text, cells.name)


def are_numbered_weeks(labels: pd.Series | pd.Index) -> bool:
    """Return whether labels or cells, before they are parsed, give each time as a year and a week number."""
    return labels.dtype.kind != "M" and week_numbers(pd.Series(labels).astype(str)) is not None


def are_week_numbers(numbers: Integers, column_name: object) -> bool:
    """Return whether numbers that each follow a year are weeks, and not months.

    They are if the column's name says so, or if at least two different ones exceed 12. One could be a mistyped month.
    """
    if not (numbers.min() >= 1 and numbers.max() <= MAX_WEEK_NUMBER):
        return False
    if _WEEK_COLUMN_NAME.search(str(column_name)):
        return True
    return np.unique(numbers[numbers > 12]).size > 1


def from_weeks(years: Integers, weeks: Integers, prefer_iso: bool = False) -> pd.DatetimeIndex:
    """Return the first day of each week, or NaT where the year has no such week.

    The system of week numbers is the one in which fewest of the weeks do not exist. If all exist in both, it is ISO
    when `prefer_iso` is true, and otherwise the one in which the series skips fewest weeks. A tie goes to ISO.
    """

    def misfit(first_days: pd.DatetimeIndex) -> tuple[int, object]:
        n_nonexistent = int(first_days.isna().sum())
        if prefer_iso or n_nonexistent:
            return n_nonexistent, 0
        time_spanned = first_days.max() - first_days.min()
        return n_nonexistent, time_spanned

    iso_weeks = _first_days_of_weeks(years, weeks, EPOCH_DAYS_AFTER_MONDAY)
    epidemiological_weeks = _first_days_of_weeks(years, weeks, EPOCH_DAYS_AFTER_SUNDAY)
    return min(iso_weeks, epidemiological_weeks, key=misfit)


def _unmarked_week_numbers(text: pd.Series, column_name: object) -> pd.DataFrame | None:
    """Read text such as "2020-37", which has no word for "week", as years and weeks. None if it is something else."""
    if not text.str.fullmatch(_YEAR_THEN_NUMBER).all():
        return None
    years = text.str[:4].astype(int)
    numbers = text.str[4:].str.lstrip("-/:. ").astype(int)

    # Fiscal years ("2020-21") and decimal years ("2020.25") look the same. But they never have more than 12 rows a
    # year, nor consecutive numbers within one year.
    has_many_rows_a_year = len(text) > 12 * years.nunique()
    numbers_in_first_year = numbers[years == years.iloc[0]]
    has_consecutive_numbers = (np.abs(np.diff(numbers_in_first_year)) == 1).any()
    if (has_many_rows_a_year or has_consecutive_numbers) and are_week_numbers(numbers.to_numpy(), column_name):
        return pd.DataFrame({"year": years, "week": numbers})
    return None


def _first_days_of_weeks(years: Integers, weeks: Integers, epoch_weekday: int) -> pd.DatetimeIndex:
    """Return each week's first day, or NaT, in the system in which 1970-01-01 is `epoch_weekday` days into a week."""
    day_numbers = _start_of_week_one(years, epoch_weekday) + 7 * (weeks - 1)
    week_exists = (weeks >= 1) & (day_numbers < _start_of_week_one(years + 1, epoch_weekday))
    first_days = pd.DatetimeIndex(day_numbers.astype("datetime64[D]").astype("datetime64[s]"))
    return first_days.where(week_exists)


def _start_of_week_one(years: Integers, epoch_weekday: int) -> Integers:
    """Return the first day of the week that contains 4 January of each year, in days since 1970-01-01."""
    january_first = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
    january_fourth = january_first + 3
    days_into_week = (january_fourth + epoch_weekday) % 7
    return np.asarray(january_fourth - days_into_week)
