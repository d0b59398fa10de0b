"""Dates that are numbers: a year with its quarter, month, week or day."""

import re

import numpy as np
import pandas as pd

from armacheck.support.basics import Integers

WEEK_NAME = re.compile(r"(?i)week|wk|woche|semaine|semana|\bkw\b")
# The weekday of 1970-01-01, counted from the start of an ISO week and of a US epidemiological one.
FROM_MONDAY, FROM_SUNDAY = 3, 4


def from_months(months: Integers) -> pd.DatetimeIndex:
    """The first day of each month, given as 12 × year + month − 1."""
    return pd.DatetimeIndex((months - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]"))


def from_weeks(years: Integers, weeks: Integers, prefer_iso: bool = False) -> pd.DatetimeIndex:
    """Each week's first day; NaT where the year has no such week.

    ISO weeks start on Monday, and the US epidemiological (MMWR) ones on Sunday, so other years have a 53rd. The
    calendar is the one that has all these weeks, and then the one in which they skip fewest.
    """

    def fault(days: pd.DatetimeIndex) -> tuple[int, object]:
        return int(days.isna().sum()), 0 if prefer_iso or days.hasnans else days.max() - days.min()

    iso, american = (_week_starts(years, weeks, offset) for offset in (FROM_MONDAY, FROM_SUNDAY))
    return min(iso, american, key=fault)


def _week_starts(years: Integers, weeks: Integers, offset: int) -> pd.DatetimeIndex:
    def first_week(year: Integers) -> Integers:
        fourth = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + 3
        return np.asarray(fourth - (fourth + offset) % 7)  # In both calendars, week 1 holds 4 January.

    days = first_week(years) + 7 * (weeks - 1)
    starts = pd.DatetimeIndex(days.astype("datetime64[D]").astype("datetime64[s]"))
    return starts.where((weeks >= 1) & (days < first_week(years + 1)))


def are_weeks(within: Integers, name: object) -> bool:
    """Whether numbers that follow a year are its weeks. One mistyped month does not make them so."""
    named = bool(WEEK_NAME.search(str(name)))
    return bool(within.min() >= 1 and within.max() <= 53 and (named or np.unique(within[within > 12]).size > 1))


def from_digits(numbers: Integers, name: object) -> pd.DatetimeIndex | None:
    """Such as 2020, 20201, 202001, 202049, 2020366, 20200131 or 2020013123. None if they may as well be a count."""
    digits = len(str(numbers.min()))
    if not 4 <= digits <= 14:
        return None
    years, rests = np.divmod(numbers, 10 ** (digits - 4))
    if years.min() < 1680 or years.max() > 2200:
        return None
    turns, positive = years.min() < years.max(), rests.min() >= 1
    if digits == 4:
        return from_months(12 * years)
    if digits == 5 and turns and set(rests) == {1, 2, 3, 4}:
        return from_months(12 * years + 3 * (rests - 1))
    if digits == 6 and are_weeks(rests, name):
        return from_weeks(years, rests)
    if digits == 6 and positive and rests.max() <= 12:
        return from_months(12 * years + rests - 1)
    if digits == 7 and turns and positive and rests.max() <= 366:
        return from_months(12 * years) + (rests - 1).astype("timedelta64[D]")
    if digits in (8, 10, 12, 14):
        text = pd.Index(numbers * 10 ** (14 - digits)).astype(str)
        dates = pd.to_datetime(text, format="%Y%m%d%H%M%S", errors="coerce")
        return None if dates.hasnans else dates
    return None
