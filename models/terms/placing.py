"""Where in a series a term falls."""

from contextlib import suppress
from dataclasses import replace
from datetime import date, time
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError, Integers, ModelError
from armacheck.support.dates import as_dates, read_calendar

from .term import Term

CENTURY = 100


def label_text(index: pd.Index, row: int) -> str | int:
    """The shortest `at` that places an event in this row."""
    label, dates = index[row], as_dates(index)
    wanted: list[str | int] = [int(label)] if index.dtype.kind in "iu" else [label] if isinstance(label, str) else []
    if dates is not None and isinstance(day := dates[row], pd.Timestamp):
        whole = str(day.date()) if day.time() == time.min else day.isoformat(" ")
        wanted += [day.year, whole[:7], whole] if read_calendar(dates).step is not None else [whole]
    elif dates is not None:
        wanted += [int(text) if (text := str(day)).isdigit() else text]
    return next((at for at in wanted if _rows(index, at).tolist() == [row]), int(row))


def as_time(at: Any, argument: str) -> str | int:
    """A date, a label or a position, as text or an integer, which a file can hold."""
    if isinstance(at, Integral) and not isinstance(at, bool):
        return int(at)
    if isinstance(at, str | pd.Period):
        return str(at).strip()
    if isinstance(at, date | np.datetime64) and not pd.isna(at):
        stamp = pd.Timestamp(at)
        return str(stamp.date()) if stamp == stamp.normalize() else stamp.isoformat(" ")
    raise ModelError(f"{argument} must be a date, a year or a position, such as '1951-05', 1899 or 12, not {at!r}.")


def locate(index: pd.Index, at: str | int, subject: object) -> Integers:
    """The rows that `at` names. The error, if there are none, starts with `subject`."""
    if (rows := _rows(index, at)).size:
        return rows
    first, last = (label_text(index, row) for row in (0, len(index) - 1))
    undated = isinstance(at, str) and as_dates(index) is None
    cause = "needs dates, and y has none" if undated else "names no row of the sample"
    raise DataError(
        f"{subject} {cause}: y runs from {first} to {last}. Give the date of a row, or a position from 0 to "
        f"{len(index) - 1}."
    )


def place(term: Term, index: pd.Index) -> Term:
    """With its `row` in a series that has these labels."""
    if term.kind == "seasons":
        return replace(term, row=-_first_season(index, int(term.period or 1)))
    if term.at is None:
        return term
    rows = locate(index, term.at, term)
    if rows.size > 1 and term.kind == "pulse":
        raise DataError(f"{term} spans {rows.size} rows, and a pulse is one, such as {label_text(index, rows[0])!r}.")
    return replace(term, row=int(rows[0]))


def _rows(index: pd.Index, at: str | int) -> Integers:
    """Those with that label; or that the date, month or year covers; or else that position."""
    if index.dtype.kind in "iufO" or index.inferred_type == "string":
        label = int(at) if index.dtype.kind in "iuf" and str(at).isdigit() else at
        if (rows := np.flatnonzero(index == label)).size:
            return rows
    if (dates := as_dates(index)) is not None and (rows := _within(dates, str(at))).size:
        return rows
    is_position = isinstance(at, int) and 0 <= at < len(index)
    if is_position and dates is not None:  # In a long series, a year outside it must not pass for a row's number.
        is_position = not dates.min().year - CENTURY <= at <= dates.max().year + CENTURY or int(at) < 1000
    return np.array([at] * is_position, dtype=np.int64)


def _within(dates: pd.Index, text: str) -> Integers:
    with suppress(ValueError, OverflowError, TypeError):
        if len(text) < 4:
            return np.empty(0, np.int64)
        if isinstance(dates, pd.PeriodIndex) and (rows := np.flatnonzero(dates.astype(str) == text)).size:
            return rows
        if ":" in text and getattr(dates, "tz", None) is not None and pd.Timestamp(text).tz is not None:
            return np.flatnonzero(dates == pd.Timestamp(text))
        span = pd.Period(text)
        clock = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates.tz_localize(None)
        if (rows := np.flatnonzero((span.start_time <= clock) & (clock <= span.end_time))).size:
            return rows
        starts, ends = day_spans(dates)  # A day within a month, say.
        first, last = (np.datetime64(each.date()) for each in (span.start_time, span.end_time))
        return np.flatnonzero((starts <= first) & (last < ends) & (ends - starts > np.timedelta64(1, "D")))
    return np.empty(0, np.int64)


def _first_season(index: pd.Index, period: int) -> int:
    """That of row 0, counted from 0: from January, or from Monday, where the dates have this period."""
    dates = as_dates(index)
    if dates is None or (calendar := read_calendar(dates)).period != period:
        return 0
    first = dates[0]
    by_name = {"monthly": first.month - 1, "quarterly": first.quarter - 1, "daily": first.day_of_week}
    return int((by_name | {"hourly": first.hour}).get(calendar.name, 0))


def day_spans(dates: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The first day of each row's period, and the day after its last. A row within a day has that day."""
    day = np.timedelta64(1, "D")
    if isinstance(dates, pd.PeriodIndex):
        starts, ends = (each.to_numpy().astype("datetime64[D]") for each in (dates.start_time, dates.end_time))
        return starts, ends + day
    days = dates.tz_localize(None).to_numpy().astype("datetime64[D]")
    months = days.astype("datetime64[M]").astype(np.int64)
    if len(dates) > 1 and (step := int(np.diff(months).min())) > 0:
        # A quarter is dated by its first day, its last, or its last month; any other day lies in a calendar quarter.
        is_last = bool(dates.is_month_end.all() or (months % step == step - 1).all())
        first = months - (step - 1 if is_last else 0 if (dates.day == 1).all() else months % step)
        return tuple((first + add).astype("datetime64[M]").astype("datetime64[D]") for add in (0, step))
    return days, days + max(day, np.diff(days).min()) if len(dates) > 1 else days + day
