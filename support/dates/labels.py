"""The labels of a pandas index as dates, their seasonal period, and the labels that follow them."""

from contextlib import suppress

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError

from .calendar import is_dated, labels_after, pandas_frequency, read_calendar
from .digits import from_digits
from .parsing import parse_times
from .spelling import DATE
from .zones import split_offsets

# A market is assumed to close for no longer than this, unless the series itself has a longer break.
MAX_HOLIDAY = pd.Timedelta(days=14)
# Text that may be a date in packed digits, from "2020" to "20200131".
_PACKED_DIGITS = r"\d{4,8}"


def as_dates(index: pd.Index) -> pd.Index | None:
    """Return the labels as a DatetimeIndex or a PeriodIndex, or None if they do not stand for dates.

    Labels that stand for dates include years and packed digits (1990, 199001), text, and `datetime.date` objects.
    """
    if isinstance(index, pd.RangeIndex) and index.start == 0:  # These are the positions of a series without labels.
        return None

    index = _plain_index(index)
    if is_dated(index):
        return index
    if not len(index):
        return None

    if index.dtype.kind in "iu" and not index.hasnans:
        dates = _dates_from_integers(index)
    else:
        dates = _dates_from_objects(index)
    return None if dates is None else dates.rename(index.name)


def dates_or_labels(index: pd.Index) -> pd.Index:
    """Return a series' labels as dates if they stand for successive periods, and otherwise unchanged.

    Integers, such as years, are always left unchanged, since they can be continued by counting.
    """
    if is_dated(index) or index.dtype.kind in "iu":
        return index
    dates = _as_successive_dates(index)
    return index if dates is None else dates


def usual_period(index: pd.Index) -> int:
    """Return the seasonal period that the labels suggest, such as 12 for months, or 1 if they suggest none."""
    dates = _as_successive_dates(index)
    if dates is None:
        return 1
    return read_calendar(dates).period


def working_week(index: pd.Index) -> int:
    """Return the number of rows in a week, such as 5, if every week has the same weekdays. Otherwise return 1.

    A single skipped holiday gives 1, since it moves all later rows to another place in the weekly cycle.
    """
    dates = _as_successive_dates(index)
    if dates is None:
        return 1

    days = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates.tz_localize(None)
    n_weekdays: int = days.day_of_week.nunique()
    if len(days) <= n_weekdays:
        return 1
    repeats_weekly = (days[n_weekdays:] - days[:-n_weekdays] == pd.Timedelta(days=7)).all()
    return n_weekdays if repeats_weekly else 1


def future_index(index: pd.Index, n_labels: int) -> pd.Index:
    """Return the `n_labels` labels that follow those of `index`, or the next row numbers if they follow no rule."""
    index = dates_or_labels(index)
    frequency = pandas_frequency(index) if isinstance(index, pd.DatetimeIndex) else None
    step = frequency or read_calendar(index).step
    if step is not None:
        # These errors mean that the labels would pass the last date that pandas can hold.
        with suppress(OverflowError, ValueError):
            return labels_after(index, -1, step, n_labels).rename(index.name)
    return pd.RangeIndex(len(index), len(index) + n_labels)


def next_dates_among(index: pd.Index, candidates: pd.Index, n_dates: int) -> pd.Index | None:
    """Choose the dates that continue a series from a list, such as the dates of its future regressors.

    Such a list may know of holidays, which `future_index` cannot foresee.

    Args:
        index: The dates of the series.
        candidates: The dates to choose from, in any order.
        n_dates: The number of dates that are needed.

    Returns:
        The first `n_dates` candidates after the end of the series. None if there are too few, or if they are not
        spaced as the series is, apart from holidays.
    """
    if not _are_comparable(index, candidates):
        return None

    calendar = read_calendar(index)
    next_dates = candidates[candidates > index[-1]].unique().sort_values()
    if _has_time_zone(index):
        next_dates = next_dates.tz_convert(index.tz)
    if calendar.name == "trading days":
        next_dates = next_dates[next_dates.day_of_week.isin(index.day_of_week)]
    next_dates = next_dates[:n_dates]
    if len(next_dates) < n_dates:
        return None

    extended = index.append(next_dates)
    if calendar.consecutive:
        times = extended.to_timestamp() if isinstance(extended, pd.PeriodIndex) else extended
        intervals = times[1:] - times[:-1]
        longest_allowed = max(MAX_HOLIDAY, intervals[:-n_dates].max())
        continues_series = intervals[-n_dates:].max() <= longest_allowed
    else:
        extended_calendar = read_calendar(extended)
        continues_series = extended_calendar.name == calendar.name and not extended_calendar.skips_periods
    return next_dates.rename(index.name) if continues_series else None


def _has_time_zone(index: pd.Index) -> bool:
    """Return whether the index holds times with a time zone."""
    return getattr(index, "tz", None) is not None


def _are_comparable(first: pd.Index, second: pd.Index) -> bool:
    """Return whether pandas can tell which is the later of a date from `first` and a date from `second`."""
    if type(first) is not type(second) or _has_time_zone(first) != _has_time_zone(second):
        return False
    return not isinstance(first, pd.PeriodIndex) or bool(first.freq == second.freq)


def _as_successive_dates(index: pd.Index) -> pd.Index | None:
    """Return the labels as dates if they strictly increase and skip no period, and otherwise None."""
    dates = as_dates(index)
    if dates is None or not (dates.is_monotonic_increasing and dates.is_unique):
        return None
    return None if read_calendar(dates).skips_periods else dates


def _plain_index(index: pd.Index) -> pd.Index:
    """Return the labels that are inside a MultiIndex, categories, intervals or one of Arrow's types."""
    if isinstance(index, pd.MultiIndex):
        # A level that is constant only names the series.
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        varying_levels = [level for level in levels if level.nunique() > 1]
        if len(varying_levels) == 1:
            index = varying_levels[0]
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.tolist(), name=index.name)
    if isinstance(index, pd.IntervalIndex) and is_dated(index.left):
        index = index.left.rename(index.name)
    if isinstance(index.dtype, pd.ArrowDtype):
        values = index.array.__arrow_array__().to_pandas(date_as_object=False)
        index = _plain_index(pd.Index(values, name=index.name))
    return index


def _dates_from_integers(index: pd.Index) -> pd.Index | None:
    """Return integer labels as dates if every one is a valid date in packed digits, and otherwise None."""
    dates = from_digits(index.to_numpy(np.int64), index.name)
    if dates is None or dates.hasnans:
        return None
    return dates


def _dates_from_objects(index: pd.Index) -> pd.Index | None:
    """Return labels that are text or Python objects as dates, or None if they do not stand for dates."""
    label_type = index.dropna().inferred_type
    if label_type == "string":
        return _dates_from_text(index)
    if label_type not in ("date", "datetime", "datetime64", "period"):
        return None

    try:
        return pd.PeriodIndex(index) if label_type == "period" else pd.DatetimeIndex(index)
    except (TypeError, ValueError):
        # Their offsets from UTC differ, or they are earlier than pandas 2 allows. The parser of text handles both.
        return _dates_from_text(index.map(str))


def _dates_from_text(index: pd.Index) -> pd.Index | None:
    """Return text labels as dates, or None unless every one is a date."""
    cells = pd.Series(index.astype(object), name=index.name)

    # Parsing is slow, so first look at the two ends.
    first_and_last = cells.iloc[[0, -1]].astype(str)
    if not first_and_last.str.fullmatch(f"{DATE}|{_PACKED_DIGITS}").all():
        return None
    if cells.str.fullmatch(_PACKED_DIGITS).all():
        return as_dates(pd.Index(cells.astype(np.int64)))

    # pandas reads ISO 8601 directly, provided that all offsets from UTC are the same.
    if cells.str.match(r"\d{4}-\d\d").all():
        _, offsets = split_offsets(cells)
        if offsets is None or offsets.nunique() == 1:
            with suppress(ValueError):
                return pd.DatetimeIndex(pd.to_datetime(cells, format="ISO8601"))

    try:
        times = parse_times(cells, day_first=None)
    except DataError:
        return None
    return times if is_dated(times) else None
