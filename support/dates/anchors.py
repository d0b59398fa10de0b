"""Which days a row covers, when one date labels a longer period such as a week or a quarter.

The date may mark either end of its period. pandas labels a week by its last day, for example, while a numbered week
such as 2020-W05 is read as its first day. pandas drops an index's frequency at many operations, so `find_anchor` reads
it once, from the series as the user gave it, and the result is kept with the series.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pandas import offsets

from armacheck.support.basics import DataError, Integers

from .calendar import is_dated, read_calendar
from .labels import as_dates
from .weeks import are_numbered_weeks

type Side = Literal["start", "end"]

ONE_DAY = np.timedelta64(1, "D")
# The first and the last working day of a month lie within these days of the month.
LATEST_MONTH_START = 5
EARLIEST_MONTH_END = 25
MIN_DAYS_IN_MONTH = 28


@dataclass(frozen=True)
class Anchor:
    """The length of the period that each date of a series stands for, and the end of it that the date marks.

    The fields are saved in users' files under these names.

    Attributes:
        side: Whether the date is at the "start" or the "end" of its period. If the period is counted in months, the
            date may be any day of its first or last month.
        length: The number of days or months in a period.
        unit: "days" or "months".
        is_assumed: True if nothing says which side is meant, so that `side` is a guess.
    """

    side: Side
    length: int
    unit: Literal["days", "months"]
    is_assumed: bool = False

    @property
    def opposite(self) -> "Anchor":
        """The anchor under which each date marks the other end of its period."""
        return replace(self, side="end" if self.side == "start" else "start")


# What each of pandas' frequencies says. These are the periods that `resample` adds up under each label.
_ANCHOR_BY_FREQUENCY = {
    offsets.Day: Anchor("start", 1, "days"),
    offsets.Week: Anchor("end", 7, "days"),
    offsets.MonthBegin: Anchor("start", 1, "months"),
    offsets.BMonthBegin: Anchor("start", 1, "months"),
    offsets.MonthEnd: Anchor("end", 1, "months"),
    offsets.BMonthEnd: Anchor("end", 1, "months"),
    offsets.QuarterBegin: Anchor("start", 3, "months"),
    offsets.BQuarterBegin: Anchor("start", 3, "months"),
    offsets.QuarterEnd: Anchor("end", 3, "months"),
    offsets.BQuarterEnd: Anchor("end", 3, "months"),
    offsets.YearBegin: Anchor("start", 12, "months"),
    offsets.BYearBegin: Anchor("start", 12, "months"),
    offsets.YearEnd: Anchor("end", 12, "months"),
    offsets.BYearEnd: Anchor("end", 12, "months"),
}


def find_anchor(given_labels: pd.Index, labels: pd.Index, attrs: Mapping[Hashable, Any]) -> Anchor | None:
    """Work out which end of its period each date of a series marks.

    The first of these that says anything decides: `attrs["dated_by"]`; the fact that the dates were read from week
    numbers; the index's frequency; the dates themselves. But a frequency of quarters or years, such as QS-DEC, is never
    overruled, since it leaves no doubt.

    Args:
        given_labels: The index as the user gave it.
        labels: The same labels in time order, with those of skipped periods added.
        attrs: The `attrs` of the user's series, which may hold "dated_by", and "weeks_start_on" if the series
            was read from a file of numbered weeks.

    Returns:
        The anchor. None if the rows need none, as periods, days and months do not, or if their dates are uneven or lie
        in the middle of a month.

    Raises:
        DataError: If `attrs["dated_by"]` is neither "start" nor "end".
    """
    stated_side = attrs.get("dated_by")
    if stated_side not in (None, "start", "end"):
        raise DataError(f'attrs["dated_by"] must be "start" or "end", not {stated_side!r}.')

    dates = as_dates(labels)
    if not isinstance(dates, pd.DatetimeIndex):
        return None

    from_frequency = _anchor_of_frequency(given_labels)
    anchor = from_frequency or _anchor_of_dates(dates)
    if anchor is None or anchor.length == 1:
        return None

    if from_frequency and anchor.unit == "months":
        # pandas passes `attrs` on when weeks are resampled to quarters, and they then no longer hold.
        return anchor
    if stated_side:
        return replace(anchor, side=stated_side, is_assumed=False)
    if anchor.unit == "days" and _are_first_days(given_labels, dates, attrs):
        return replace(anchor, side="start", is_assumed=False)
    return anchor


def day_spans(dates: pd.Index, anchor: Anchor | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the first day of the period that each row stands for, and the day after its last, as NumPy dates.

    The dates must skip no period. A row that is shorter than a day is given the whole of its day.
    """
    if isinstance(dates, pd.PeriodIndex):
        first_days = dates.start_time.to_numpy().astype("datetime64[D]")
        last_days = dates.end_time.to_numpy().astype("datetime64[D]")
        return first_days, last_days + ONE_DAY
    if anchor is None:
        return _spans_without_anchor(dates)

    days = _local_days(dates)
    if anchor.unit == "months":
        n_earlier_months = anchor.length - 1 if anchor.side == "end" else 0
        first_months = _months(days) - n_earlier_months
        return _first_days(first_months), _first_days(first_months + anchor.length)

    # Each period reaches to its neighbour, so that a date that a holiday moved leaves no day out.
    length = anchor.length * ONE_DAY
    if anchor.side == "start":
        boundaries = np.append(days, days[-1] + length)
    else:
        boundaries = np.append(days[0] - length, days) + ONE_DAY
    return boundaries[:-1], boundaries[1:]


def _anchor_of_frequency(index: pd.Index) -> Anchor | None:
    """Return the anchor that the index's own frequency states, such as W-SUN or 2QS-DEC, or None if it states none."""
    if not isinstance(index, pd.DatetimeIndex):
        return None
    frequency = index.freq
    anchor = _ANCHOR_BY_FREQUENCY.get(type(frequency))
    is_week_without_last_day = isinstance(frequency, offsets.Week) and frequency.weekday is None
    if anchor is None or is_week_without_last_day:
        return None

    # The multiple is negative if the newest date comes first.
    return replace(anchor, length=anchor.length * abs(frequency.n))


def _anchor_of_dates(dates: pd.DatetimeIndex) -> Anchor | None:
    """Return the anchor that the dates alone suggest, or None if they are uneven, or no more than a day apart."""
    days = _local_days(dates)
    days_apart = np.diff(days).astype(np.int64)
    if not days_apart.size or days_apart.min() <= 1:
        return None

    if days_apart.min() >= MIN_DAYS_IN_MONTH and (np.diff(_months(days)) == 1).all():
        return None  # Each date stands for its own month.

    calendar = read_calendar(dates)
    if calendar.consecutive:
        return None
    if isinstance(calendar.step, pd.Timedelta | offsets.Day):
        return Anchor("start", int(np.median(days_apart)), "days", is_assumed=True)

    months = _months(days)
    n_months = int(np.diff(months).min())
    if dates.day.min() >= EARLIEST_MONTH_END:
        return Anchor("end", n_months, "months")
    if dates.day.max() > LATEST_MONTH_START:
        return None

    # 1 January starts a quarter. But 1 March may start one, or name the last month of the calendar's first quarter.
    month_in_calendar_period = int(months[0] % n_months)
    side: Side = "end" if month_in_calendar_period == n_months - 1 else "start"
    return Anchor(side, n_months, "months", is_assumed=month_in_calendar_period > 0)


def _are_first_days(given_labels: pd.Index, dates: pd.DatetimeIndex, attrs: Mapping[Hashable, Any]) -> bool:
    """Return whether the dates are known to be first days, because they were read from week numbers or intervals."""
    # pandas passes `attrs` on to a series that is resampled, so the weekday shows whether they still hold.
    if dates[0].day_name() == attrs.get("weeks_start_on"):
        return True
    if is_dated(given_labels) or isinstance(given_labels, pd.MultiIndex):
        return False
    if isinstance(given_labels, pd.IntervalIndex):
        return True
    return are_numbered_weeks(given_labels)


def _spans_without_anchor(dates: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
    """Return the `day_spans` of dates that have no anchor.

    Models that were saved in format versions 1 and 2 have none, whatever their dates. So this rule must not change.
    """
    days = _local_days(dates)
    if len(dates) <= 1:
        return days, days + ONE_DAY

    months = _months(days)
    months_per_row = int(np.diff(months).min())
    if months_per_row <= 0:
        days_per_row = max(ONE_DAY, np.diff(days).min())
        return days, days + days_per_row

    # A period of several months, such as a quarter, may be dated by its last day, its last month or its first day. Any
    # other date is taken to lie somewhere in a calendar quarter.
    month_in_calendar_period = months % months_per_row
    if dates.is_month_end.all() or (month_in_calendar_period == months_per_row - 1).all():
        first_months = months - (months_per_row - 1)
    elif (dates.day == 1).all():
        first_months = months
    else:
        first_months = months - month_in_calendar_period
    return _first_days(first_months), _first_days(first_months + months_per_row)


def _local_days(dates: pd.DatetimeIndex) -> np.ndarray:
    """Return the day of each date on the local clock, as a NumPy date."""
    return np.asarray(dates.tz_localize(None).to_numpy().astype("datetime64[D]"))


def _months(days: np.ndarray) -> Integers:
    """Return the month of each NumPy date, counted from January 1970."""
    return days.astype("datetime64[M]").astype(np.int64)


def _first_days(months: Integers) -> np.ndarray:
    """Return the first day of each month, where months are counted from January 1970."""
    return months.astype("datetime64[M]").astype("datetime64[D]")
