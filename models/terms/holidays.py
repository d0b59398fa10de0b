"""The regressors of public holidays: for each holiday, the number of its days in the period that a row covers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError, Mask, Matrix, Vector
from armacheck.support.dates import Anchor, as_dates, day_spans

from .term import Term

# A holiday's column repeats the earlier ones if a regression on them leaves no more than this in any row.
COLLINEARITY_TOLERANCE = 1e-8


def row_spans(term: Term, index: pd.Index, anchor: Anchor | None) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's first day and the day after its last. Raise DataError, naming `term`, if there are no dates."""
    dates = as_dates(index)
    if dates is None:
        raise DataError(f"{term} needs dates, and y has none. Give it as a Series with a DatetimeIndex or PeriodIndex.")
    return day_spans(dates, anchor)


def with_sample_holidays(term: Term, index: pd.Index, anchor: Anchor | None, is_observed: Mask | None) -> Term:
    """Return the term with the holidays whose effects this series can show, and their days in its years.

    A holiday is left out if it never falls in an observed row. So is one that always shares its row with an earlier
    one, which then has the effect of both.

    Args:
        term: A term of the kind "holidays".
        index: The dates of the series.
        anchor: Which end of its period each date marks.
        is_observed: Whether each row has a value. None means that all have.

    Raises:
        DataError: The series has no dates, or no holiday is left.
    """
    starts, ends = row_spans(term, index, anchor)
    first_year = _year(str(starts[0]))
    last_year = _year(str(ends[-1]))
    if is_observed is not None:
        starts = starts[is_observed]
        ends = ends[is_observed]

    kept = []
    columns = [np.ones(starts.size)]
    for name, all_days in term.holiday_calendar.items():
        days = tuple(day for day in all_days if first_year <= _year(day) <= last_year)
        column = _count_days(days, starts, ends)
        if column.any() and not _is_combination_of(column, np.transpose(columns)):
            kept.append((name, days))
            columns.append(column)

    if not kept:
        raise DataError(
            f"{term} has no effect that y can show: either no holiday falls on a date with a value, or every row has "
            "the same holidays. Leave it out."
        )
    return replace(term, holidays=tuple(kept))


def holiday_columns(term: Term, starts: np.ndarray, ends: np.ndarray) -> Matrix:
    """Return (n_rows, n_holidays): the number of days of each of a placed term's holidays in each of these periods.

    The sample's years have the days that the term holds. So a saved model stays the same if a later release of the
    package `holidays` corrects its calendar. Only the later years are looked up.
    """
    assert term.holidays is not None
    last_known_year = max(_year(days[-1]) for _, days in term.holidays)
    reaches_later_years = _year(str(ends[-1])) > last_known_year
    calendar = term.holiday_calendar if reaches_later_years else {}

    columns = []
    for name, known_days in term.holidays:
        later_days = [day for day in calendar.get(name, ()) if _year(day) > last_known_year]
        columns.append(_count_days((*known_days, *later_days), starts, ends))
    return np.column_stack(columns)


def _count_days(days: tuple[str, ...], starts: np.ndarray, ends: np.ndarray) -> Vector:
    """Return how many of these days, which are in time order, lie in each period from a start up to its end."""
    dates = np.array(days, "datetime64[D]")
    return np.asarray(dates.searchsorted(ends) - dates.searchsorted(starts), dtype=float)


def _is_combination_of(column: Vector, others: Matrix) -> bool:
    """Return whether a column (n_rows,) is a linear combination of the `others` (n_rows, k)."""
    residuals = column - others @ np.linalg.lstsq(others, column)[0]
    return bool(np.abs(residuals).max() <= COLLINEARITY_TOLERANCE)


def _year(day: str) -> int:
    """Return the year of a day that is written as "2024-12-25"."""
    return int(day[: -len("-MM-DD")])
