"""A term's value in each row."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError, Integers, Matrix, Vector
from armacheck.support.dates import as_dates

from .placing import day_spans
from .term import Term

DECAY = 0.7
EVENTS = {"pulse": 0.0, "step": 1.0, "decay": DECAY}
"""The share of an event that is left after each row."""


def columns(terms: Sequence[Term], index: pd.Index) -> Matrix:
    """(rows, parameters), for terms that were placed in a series which begins as `index` does."""
    return np.column_stack([np.empty((len(index), 0)), *(_values(term, index) for term in terms)])


def event_columns(rows: Integers, rates: Vector, length: int) -> Matrix:
    """(length, events): 1 in each one's row, and after it the powers of its rate."""
    since = np.arange(length)[:, None] - rows
    with np.errstate(under="ignore"):
        values = np.where(since >= 0, rates ** since.clip(0), 0.0)
    return np.where(values > 1e-30, values, 0.0)


def _values(term: Term, index: pd.Index) -> Matrix:
    time, period = np.arange(len(index)) - term.row, term.period or 1
    if term.kind in EVENTS:
        return event_columns(np.array([term.row]), np.array([term.rate or EVENTS[term.kind]]), len(index))
    if term.kind == "trend":
        return np.asarray(time + 1, dtype=float)
    if term.kind == "seasons":
        return np.asarray(time[:, None] % period == np.arange(1, period), dtype=float)
    if term.kind == "fourier":
        turns = [(wave, (time + 1) * number % period / period) for wave, number in term.waves]
        return np.column_stack([(np.sin if wave == "sin" else np.cos)(2 * np.pi * turn) for wave, turn in turns])
    if (dates := as_dates(index)) is None:
        raise DataError(f"{term} needs dates, and y has none. Give it as a Series with a DatetimeIndex or PeriodIndex.")
    starts, ends = day_spans(dates)
    if term.kind == "weekdays":
        working = np.busday_count(starts, ends)
        return np.asarray(working - 2.5 * ((ends - starts).astype(int) - working))
    return _easter(starts, ends, term.days or 1)


def _easter(starts: np.ndarray, ends: np.ndarray, days: int) -> Vector:
    first, last = (1970 + int(each.astype("datetime64[Y]").astype(int)) for each in (starts[0], ends[-1]))
    sundays = [pd.Timestamp(year, 1, 1) + pd.offsets.Easter() for year in range(first, last + 1)]
    before = (np.array(sundays, "datetime64[D]")[:, None] - np.arange(days, 0, -1)).ravel()
    return np.asarray((before.searchsorted(ends) - before.searchsorted(starts)) / days)
