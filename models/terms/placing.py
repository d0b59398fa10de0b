"""Finding the rows of a series that a date, a label or a position names, such as the `at` of an event."""

import logging
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, time
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError, Integers, Mask, ModelError, Vector
from armacheck.support.dates import Anchor, as_dates, day_spans, read_calendar

from .holidays import with_sample_holidays
from .term import Term
from .transfer import with_earlier_input

logger = logging.getLogger("armacheck")

# In a long dated series, 1985 could be a year or a position. It is taken as a year if it has four digits and is within
# this many years of the sample, so that a year just outside the sample is an error and does not name some other row.
MAX_YEARS_FROM_SAMPLE = 100
MIN_FOUR_DIGIT_YEAR = 1000
ONE_DAY = np.timedelta64(1, "D")
PERIOD_NAMES = {(7, "days"): "week", (3, "months"): "quarter", (12, "months"): "year"}
# A date whose first two numbers could each be its month, such as 01/02/1955, and any time of day after it.
_DATE_IN_EITHER_ORDER = re.compile(r"(0?[1-9]|1[0-2])[/.-](0?[1-9]|1[0-2])[/.-](\d{4})((?: .*)?)")


def as_time(at: Any, argument: str) -> str | int:
    """Return a user's date, label or position as text or an integer, which are forms that a saved file can hold.

    Anything else raises a ModelError that calls it `argument`.
    """
    if isinstance(at, Integral) and not isinstance(at, bool):
        return int(at)
    if isinstance(at, str | pd.Period):
        text = str(at).strip()
        day_first = in_iso_order(text, day_first=True)
        month_first = in_iso_order(text, day_first=False)
        if day_first != month_first:
            logger.warning("%s is read as %s. If its day comes first, write %s.", text, month_first, day_first)
        return text
    if isinstance(at, date | np.datetime64) and not pd.isna(at):
        timestamp = pd.Timestamp(at)
        is_midnight = timestamp == timestamp.normalize()
        return str(timestamp.date()) if is_midnight else timestamp.isoformat(" ")
    raise ModelError(f"{argument} must be a date, a year or a position, such as '1951-05', 1899 or 12, not {at!r}.")


def in_iso_order(text: str, *, day_first: bool) -> str:
    """Rewrite a date that could be read in two ways, such as 01/02/1955, as year-month-day. Other text is unchanged."""
    match = _DATE_IN_EITHER_ORDER.fullmatch(text)
    if match is None or int(match[1]) == int(match[2]):
        return text
    first, second, year, time_of_day = match.groups()
    day, month = (first, second) if day_first else (second, first)
    return f"{year}-{int(month):02}-{int(day):02}{time_of_day}"


def locate(index: pd.Index, anchor: Anchor | None, at: str | int, subject: object) -> Integers:
    """Return the rows that `at` names. There may be several, as when it is a year of a monthly series.

    Args:
        index: The labels of the series.
        anchor: Which end of its period each date marks.
        at: A label, a date or a position, as `as_time` returns it. The three readings are tried in that order.
        subject: What is being located. The error message starts with it.

    Raises:
        DataError: If `at` names no row.
    """
    rows = _matching_rows(index, anchor, at)
    if rows.size:
        return rows

    last_row = len(index) - 1
    needs_dates = isinstance(at, str) and as_dates(index) is None
    problem = "needs dates, and y has none" if needs_dates else "names no row of the sample"
    message = (
        f"{subject} {problem}: y runs from {shortest_label(index, 0)} to {shortest_label(index, last_row)}. "
        f"Give the date of a row, or a position from 0 to {last_row}."
    )
    if anchor is not None and anchor.is_assumed and _matching_rows(index, anchor.opposite, at).size:
        message += f" {describe_assumption(anchor, subject)}"
    raise DataError(message)


def describe_assumption(anchor: Anchor, subject: object) -> str:
    """Return sentences that say which end of its period each date was taken to mark, and how to change that."""
    period = PERIOD_NAMES.get((anchor.length, anchor.unit), f"{anchor.length} {anchor.unit}")
    other_side = anchor.opposite.side
    return (
        f"Each date is assumed to mark the {anchor.side} of its {period}, which matters for {subject}. If it marks "
        f'the {other_side}, set y.attrs["dated_by"] = "{other_side}" (--dated-by {other_side} for a file).'
    )


def place(
    term: Term,
    index: pd.Index,
    anchor: Anchor | None = None,
    exog: Mapping[str, Vector] | None = None,
    is_observed: Mask | None = None,
) -> Term:
    """Return the term with its `row` set for a series with these labels and this anchor.

    An event whose `at` covers several rows starts in the first. For a pulse, that raises DataError. A transfer function
    has its `before` set instead, from its input among the user's regressors, `exog`. A term for holidays gets those
    that fall in a row that `is_observed`, which by default all rows are.
    """
    if term.kind == "holidays":
        return with_sample_holidays(term, index, anchor, is_observed)
    if term.kind == "transfer":
        return with_earlier_input(term, exog or {})
    if term.kind == "seasons":
        return replace(term, row=-_season_of_first_row(index, int(term.period or 1)))
    if term.at is None:
        return term

    rows = locate(index, anchor, term.at, term)
    if rows.size > 1 and term.kind == "pulse":
        raise DataError(
            f"{term} spans {rows.size} rows, and a pulse is one, such as {shortest_label(index, rows[0])!r}."
        )
    return replace(term, row=int(rows[0]))


def shortest_label(index: pd.Index, row: int) -> str | int:
    """Return the shortest `at` that names this row and no other, such as 1899 or "1951-05", or else its position."""
    for at in _possible_names(index, row):
        # The row's own date lies in its period under any anchor.
        if _matching_rows(index, None, at).tolist() == [row]:
            return at
    return int(row)


def _possible_names(index: pd.Index, row: int) -> list[str | int]:
    """Return values of `at` that may name a row: its own label, and then its date from the shortest form up."""
    names: list[str | int] = []
    label = index[row]
    if index.dtype.kind in "iu":
        names.append(int(label))
    elif isinstance(label, str):
        names.append(label)

    dates = as_dates(index)
    if dates is None:
        return names

    row_date = dates[row]
    if isinstance(row_date, pd.Timestamp):
        full_date = str(row_date.date()) if row_date.time() == time.min else row_date.isoformat(" ")
        if read_calendar(dates).step is not None:
            year_and_month = full_date[: len("YYYY-MM")]
            names += [row_date.year, year_and_month]
        names.append(full_date)
    else:
        period_text = str(row_date)
        names.append(int(period_text) if period_text.isdigit() else period_text)
    return names


def _matching_rows(index: pd.Index, anchor: Anchor | None, at: str | int) -> Integers:
    """Return the rows that have the label `at`, or else that match it as a date, or else that have that position."""
    has_numeric_labels = index.dtype.kind in "iuf"
    if has_numeric_labels or index.dtype.kind == "O" or index.inferred_type == "string":
        label = int(at) if has_numeric_labels and str(at).isdigit() else at
        rows = np.flatnonzero(index == label)
        if rows.size:
            return rows

    dates = as_dates(index)
    if dates is not None:
        try:
            rows = _rows_matching_date(dates, anchor, str(at))
        except (ValueError, OverflowError, TypeError):
            pass  # pandas cannot read it as a date, but it may still be a position.
        else:
            if rows.size:
                return rows

    if isinstance(at, int) and 0 <= at < len(index) and not _is_year_near_sample(at, dates):
        return np.array([at], dtype=np.int64)
    return np.empty(0, np.int64)


def _is_year_near_sample(number: int, dates: pd.Index | None) -> bool:
    """Return whether a number is more likely to be meant as a year than as a position in a series with these dates."""
    if dates is None or number < MIN_FOUR_DIGIT_YEAR:
        return False
    return bool(dates.min().year - MAX_YEARS_FROM_SAMPLE <= number <= dates.max().year + MAX_YEARS_FROM_SAMPLE)


def _rows_matching_date(dates: pd.Index, anchor: Anchor | None, text: str) -> Integers:
    """Return the rows within the year, month, day or time that `text` names, or else the row that contains it.

    If pandas cannot read the text as a date, its error is passed on.
    """
    if len(text) < len("YYYY"):
        return np.empty(0, np.int64)

    if isinstance(dates, pd.PeriodIndex):
        rows = np.flatnonzero(dates.astype(str) == text)
        if rows.size:
            return rows

    # A time with an offset from UTC names one instant. Any other text is compared with the local clock.
    has_time_zone = getattr(dates, "tz", None) is not None
    if ":" in text and has_time_zone and pd.Timestamp(text).tz is not None:
        return np.flatnonzero(dates == pd.Timestamp(text))

    period = pd.Period(text)
    local_times = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates.tz_localize(None)
    rows = np.flatnonzero((period.start_time <= local_times) & (local_times <= period.end_time))
    if rows.size:
        return rows

    # The text may name a part of one row's period, such as a day in a monthly series.
    starts, ends = day_spans(dates, anchor)
    first_day = np.datetime64(period.start_time.date())
    last_day = np.datetime64(period.end_time.date())
    contains_period = (starts <= first_day) & (last_day < ends)
    is_longer_than_day = ends - starts > ONE_DAY
    return np.flatnonzero(contains_period & is_longer_than_day)


def _season_of_first_row(index: pd.Index, period: int) -> int:
    """Return the season of the first row, where season 0 is January, the first quarter, Monday or midnight.

    If the labels are not dates with this seasonal period, the first row is itself season 0.
    """
    dates = as_dates(index)
    if dates is None:
        return 0
    calendar = read_calendar(dates)
    if calendar.period != period:
        return 0

    first_date = dates[0]
    season_by_spacing = {
        "monthly": first_date.month - 1,
        "quarterly": first_date.quarter - 1,
        "daily": first_date.day_of_week,
        "hourly": first_date.hour,
    }
    return int(season_by_spacing.get(calendar.name, 0))
