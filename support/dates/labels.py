"""The labels of a pandas index as dates, and the labels that follow them."""

from contextlib import suppress

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError

from .calendar import continued, is_dated, pandas_rule, read_calendar
from .digits import from_digits
from .spelling import DATE, parse_times
from .zones import split_offsets

# No market closes for longer, unless the series itself shows it.
LONGEST_HOLIDAY = pd.Timedelta(days=14)


def as_dates(index: pd.Index) -> pd.Index | None:
    """Labels that are dates in all but type, as a DatetimeIndex or a PeriodIndex. None for any others."""
    index = _unwrapped(index)
    if is_dated(index):
        return index
    if not len(index):
        return None
    dates = None
    if index.dtype.kind in "iu" and not index.hasnans:
        dates = from_digits(index.to_numpy(np.int64), index.name)
        dates = None if dates is None or dates.hasnans else dates
    elif (kind := index.dropna().inferred_type) in ("date", "datetime", "datetime64", "period"):
        try:
            dates = pd.PeriodIndex(index) if kind == "period" else pd.DatetimeIndex(index)
        except (TypeError, ValueError):  # Their offsets differ, or pandas 2 finds them too early.
            dates = _from_text(index.map(str))
    elif kind == "string":
        dates = _from_text(index)
    return None if dates is None else dates.rename(index.name)


def _unwrapped(index: pd.Index) -> pd.Index:
    """Out of categories, intervals, Arrow's types, and a MultiIndex whose other levels only name the series."""
    if isinstance(index, pd.MultiIndex):
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        varying = [level for level in levels if level.nunique() > 1]
        index = varying[0] if len(varying) == 1 else index
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.tolist(), name=index.name)
    if isinstance(index, pd.IntervalIndex) and is_dated(index.left):
        index = index.left.rename(index.name)
    if isinstance(index.dtype, pd.ArrowDtype):
        values = index.array.__arrow_array__().to_pandas(date_as_object=False)
        index = _unwrapped(pd.Index(values, name=index.name))
    return index


def _from_text(index: pd.Index) -> pd.Index | None:
    cells = pd.Series(index.astype(object), name=index.name)
    if not cells.iloc[[0, -1]].astype(str).str.fullmatch(rf"{DATE}|\d{{4,8}}").all():
        return None
    if cells.str.fullmatch(r"\d{4,8}").all():
        return as_dates(pd.Index(cells.astype(np.int64)))
    if cells.str.match(r"\d{4}-\d\d").all() and (
        (offsets := split_offsets(cells)[1]) is None or offsets.nunique() == 1
    ):
        with suppress(ValueError):
            return pd.DatetimeIndex(pd.to_datetime(cells, format="ISO8601"))
    with suppress(DataError):
        return dates if is_dated(dates := parse_times(cells, None)) else None
    return None


def dates_or_labels(index: pd.Index) -> pd.Index:
    """A series' labels, as dates if they spell one for each row in turn. Integers stay, since they count on."""
    if is_dated(index) or index.dtype.kind in "iu" or (dates := as_dates(index)) is None:
        return index
    return dates if _are_in_turn(dates) else index


def _are_in_turn(dates: pd.Index) -> bool:
    return bool(dates.is_monotonic_increasing and dates.is_unique and read_calendar(dates).places[-1] < len(dates))


def usual_period(index: pd.Index) -> int:
    """The seasonal period of a series with these labels, or 1."""
    dates = as_dates(index)
    return read_calendar(dates).period if dates is not None and _are_in_turn(dates) else 1


def working_week(index: pd.Index) -> int:
    """The rows in a week of dates that skip the same weekdays and no holiday; or else 1."""
    dates = as_dates(index)
    if dates is None or not _are_in_turn(dates):
        return 1
    days = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates.tz_localize(None)
    count = days.day_of_week.nunique()
    return count if len(days) > count and (days[count:] - days[:-count] == pd.Timedelta(days=7)).all() else 1


def future_index(index: pd.Index, count: int) -> pd.Index:
    """The next labels; row numbers if the labels follow no rule."""
    index = dates_or_labels(index)
    rule = pandas_rule(index) if isinstance(index, pd.DatetimeIndex) else None
    step = rule or read_calendar(index).step
    if step is not None:
        with suppress(OverflowError, ValueError):  # Past the last date that pandas can hold.
            return continued(index, -1, step, count).rename(index.name)
    return pd.RangeIndex(len(index), len(index) + count)


def next_dates_among(index: pd.Index, offered: pd.Index, count: int) -> pd.Index | None:
    """The first dates of `offered` after those of `index`, if they go on as it does but for holidays."""
    if type(offered) is not type(index) or (getattr(offered, "tz", None) is None) != (
        getattr(index, "tz", None) is None
    ):
        return None
    if isinstance(index, pd.PeriodIndex) and offered.freq != index.freq:
        return None
    calendar, later = read_calendar(index), offered[offered > index[-1]].unique().sort_values()
    later = later if getattr(index, "tz", None) is None else later.tz_convert(index.tz)
    if calendar.name == "trading days":
        later = later[later.day_of_week.isin(index.day_of_week)]
    if len(later := later[:count]) < count:
        return None
    both = index.append(later)
    if calendar.consecutive:
        stamps = both.to_timestamp() if isinstance(both, pd.PeriodIndex) else both
        steps = stamps[1:] - stamps[:-1]
        follows = steps[-count:].max() <= max(LONGEST_HOLIDAY, steps[:-count].max())
    else:
        whole = read_calendar(both)
        follows = whole.name == calendar.name and whole.places[-1] < len(both)
    return later.rename(index.name) if follows else None
