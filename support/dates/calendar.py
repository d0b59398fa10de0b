"""The spacing of a series' dates: how far apart they are, which periods they skip, and which dates come next.

An ARIMA model needs equally spaced rows. `read_calendar` finds the regular grid on which the dates lie, so that a
period that they skip can be given a row with a missing value.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from armacheck.support.basics import Integers, ignoring_warnings

from .zones import to_wall_clock, with_time_zone

DAY = pd.Timedelta(days=1)
WEEKDAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
SATURDAY = WEEKDAY_NAMES.index("Sat")

# The name and the usual seasonal period of each common spacing, by its number of months or by its duration.
_SPACINGS_IN_MONTHS = {1: ("monthly", 12), 3: ("quarterly", 4), 6: ("half-yearly", 2), 12: ("yearly", 1)}
_SPACINGS_IN_TIME = {7 * DAY: ("weekly", 52), DAY: ("daily", 7), DAY / 24: ("hourly", 24)}

# Dates that fill no more than this share of their grid are taken as unevenly spaced, not as a grid with skipped
# periods.
MIN_FILLED_SHARE = 0.05
# Skips that follow a rule of pandas, as nights do in business hours, are recognised only in more dates than this.
MIN_DATES_FOR_RULE = 20
# Monthly dates may differ by this many days in their day of the month, as the last trading day of a month does. Dates
# that are four weeks apart soon differ by more.
MAX_DAY_OF_MONTH_RANGE = 5
# An interval between dates is common if it occurs more than this share as often as the most frequent interval.
MIN_COMMON_INTERVAL_SHARE = 0.25
# On a regular grid, each interval between dates is within this many steps of a whole number of steps.
MAX_STEP_ERROR = 0.3
# Daily dates must span two weeks before a weekday that never occurs is taken as a day without trading.
MIN_DAYS_FOR_TRADING_WEEK = 14
# Numeric labels are equally spaced if their differences agree to this relative tolerance.
SPACING_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Calendar:
    """The regular grid on which the labels of a series lie.

    Attributes:
        name: The spacing in words, such as "monthly".
        period: The usual seasonal period at this spacing, such as 12 for months, or 1 if there is none.
        step: What to add to a label to get the next: a pandas offset, a Timedelta or a number. None if it is unknown.
        rows: (n_labels,) The row of each label on the grid, from 0. The rows between them are skipped periods.
        consecutive: True if the dates are unevenly spaced, as trading days are, but are taken as one step apart.
    """

    name: str
    period: int
    step: Any
    rows: Integers
    consecutive: bool = False

    @property
    def n_rows(self) -> int:
        """The number of rows on the grid, including those of skipped periods."""
        return int(self.rows[-1]) + 1

    @property
    def skips_periods(self) -> bool:
        """Whether any row of the grid has no label."""
        return self.n_rows > len(self.rows)

    def complete(self, index: pd.Index) -> pd.Index:
        """Return `index`, from which this calendar was read, with a label inserted for every skipped period."""
        if not self.skips_periods:
            return index

        grid = labels_after(index, 0, self.step, self.n_rows - 1).insert(0, index[0])
        if isinstance(grid, pd.DatetimeIndex):
            # A frequency says which end of its period a date marks, and the user's dates did not say so.
            grid = pd.DatetimeIndex(grid, freq=None)
        if grid[self.rows].equals(index):
            return grid.rename(index.name)

        # Some of the user's dates are slightly off the grid. Keep them as they are.
        labels = pd.Series(grid)
        labels.iloc[self.rows] = index
        return pd.Index(labels, name=index.name)


def is_dated(index: pd.Index) -> bool:
    """Return whether the index has one of pandas' two types for dates: DatetimeIndex or PeriodIndex."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def rows_with_skipped_periods(period_numbers: Integers) -> Integers:
    """Return the row of each of some increasing integer labels, when skipped periods are given rows too.

    For example, the labels 10, 20, 40 have the rows 0, 1, 3. If more than half of the rows would be skipped, the labels
    are taken as arbitrary codes, and their rows are consecutive.
    """
    step = max(1, np.gcd.reduce(np.diff(period_numbers)))
    rows = (period_numbers - period_numbers[0]) // step
    if rows[-1] < 2 * period_numbers.size:
        return np.asarray(rows)
    return np.arange(period_numbers.size)


def read_calendar(index: pd.Index) -> Calendar:
    """Infer the grid on which the labels lie. If they are dates, they must be strictly increasing."""
    if isinstance(index, pd.PeriodIndex):
        return _calendar_of_periods(index)
    if isinstance(index, pd.DatetimeIndex):
        return _calendar_of_datetimes(index)
    return Calendar("undated", 1, _numeric_step(index), np.arange(len(index)))


def pandas_frequency(index: pd.DatetimeIndex) -> Any:
    """Return the pandas offset that the dates follow exactly, such as business days, or None if there is none."""
    with ignoring_warnings():
        # pandas warns that `inferred_freq` will become an offset in place of its name. Either works here.
        return to_offset(index.freq or index.inferred_freq)


def labels_after(index: pd.Index, row: int, step: Any, n_labels: int) -> pd.Index:
    """Return the `n_labels` labels that follow `index[row]` at intervals of `step`, which is as in `Calendar`."""
    if isinstance(index, pd.PeriodIndex):
        ordinals = index.asi8[row] + step * np.arange(1, n_labels + 1)
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq)
    if not isinstance(index, pd.DatetimeIndex):
        return pd.Index(_as_signed(index)[row] + step * np.arange(1, n_labels + 1))

    # Days and months are counted on the wall clock, so the time of day stays the same when the clocks change.
    is_elapsed_time = isinstance(step, pd.Timedelta | pd.offsets.Tick) and not isinstance(step, pd.offsets.Day)
    if index.tz is not None and not is_elapsed_time:
        wall_times = labels_after(to_wall_clock(index), row, step, n_labels)
        return with_time_zone(wall_times, index.tz)

    if type(step) is pd.DateOffset:
        # If months were added one at a time, the 30th would become the 28th in February and stay so.
        return pd.DatetimeIndex([index[row] + step * n_steps for n_steps in range(1, n_labels + 1)])
    return pd.date_range(index[row] + step, periods=n_labels, freq=step, unit=index.unit)


def _numeric_step(index: pd.Index) -> Any:
    """Return the difference between labels that are equally spaced, increasing numbers, and None for other labels."""
    if index.dtype.kind not in "iuf" or len(index) < 2:
        return None
    differences = np.unique(np.diff(_as_signed(index)))
    smallest = differences[0]
    if smallest > 0 and np.ptp(differences) <= SPACING_TOLERANCE * smallest:
        return smallest
    return None


def _as_signed(index: pd.Index) -> np.ndarray:
    """Return numeric labels as an array, with unsigned integers made signed so that differences cannot wrap around."""
    if index.dtype.kind == "u":
        return np.asarray(index.to_numpy(np.int64))
    return np.asarray(index)


def _calendar_of_periods(index: pd.PeriodIndex) -> Calendar:
    """Return the calendar of the periods' first days, with its step as a whole number of periods."""
    calendar = read_calendar(index.to_timestamp())
    periods_per_row = np.diff(index.asi8) // np.diff(calendar.rows)
    step = int(periods_per_row.min()) if periods_per_row.size else 1
    return replace(calendar, step=step)


def _calendar_of_datetimes(index: pd.DatetimeIndex) -> Calendar:
    """Try a step in months and then a step of fixed duration. If neither fits, take the rows as consecutive."""
    consecutive_rows = np.arange(len(index))
    if len(index) < 2:
        return Calendar("dated", 1, index.freq, consecutive_rows)

    uneven = Calendar("unevenly dated", 1, index.freq, consecutive_rows, consecutive=True)
    calendar = _calendar_in_months(index.tz_localize(None)) or _calendar_in_time(index) or uneven

    # Skips that follow a rule, as nights do in business hours, are not missing values.
    if calendar.skips_periods and len(index) > MIN_DATES_FOR_RULE:
        frequency = pandas_frequency(index)
        if frequency:
            return Calendar("trading hours or days", 1, frequency, consecutive_rows, consecutive=True)

    if len(index) > MIN_FILLED_SHARE * calendar.rows[-1]:
        return calendar
    return uneven


def _calendar_in_months(index: pd.DatetimeIndex) -> Calendar | None:
    """Return the calendar of dates that are a whole number of months apart, and None for other dates."""
    months = index.to_numpy().astype("datetime64[M]").astype(np.int64)
    months_apart = np.diff(months)
    if not months_apart.all():
        return None

    days_of_month = index.day.to_numpy()
    are_month_ends = bool(index.is_month_end.all())
    if not are_month_ends and np.ptp(days_of_month) > MAX_DAY_OF_MONTH_RANGE:
        return None

    n_months = int(np.gcd.reduce(months_apart))
    if are_month_ends:
        step = pd.offsets.MonthEnd(n_months)
    elif days_of_month.max() == 1:
        step = pd.offsets.MonthBegin(n_months)
    else:
        step = pd.DateOffset(months=n_months)

    name, period = _SPACINGS_IN_MONTHS.get(n_months, (f"every {n_months} months", 1))
    return Calendar(name, period, step, rows=(months - months[0]) // n_months)


def _calendar_in_time(index: pd.DatetimeIndex) -> Calendar | None:
    """Return the calendar of dates that are multiples of a fixed duration apart, and None for other dates."""
    # Days are counted on the wall clock and hours in elapsed time, so that daylight saving disturbs neither.
    wall_times = index.tz_localize(None)
    is_daily_or_longer = np.median(np.diff(wall_times.to_numpy())) >= np.timedelta64(1, "D")
    if index.tz is None:
        times = wall_times
    elif is_daily_or_longer:
        wall_times = to_wall_clock(index)
        times = wall_times
    else:
        times = index.tz_convert(None)

    intervals = np.diff(times.to_numpy())
    duration = _shortest_common_interval(intervals)
    steps_apart = intervals / duration.to_timedelta64()
    whole_steps_apart = steps_apart.round()
    is_off_grid = np.abs(steps_apart - whole_steps_apart).max() > MAX_STEP_ERROR
    would_share_a_row = steps_apart.min() < 0.5
    if is_off_grid or would_share_a_row:
        return None
    rows = np.concatenate([[0], whole_steps_apart.astype(np.int64).cumsum()])

    if duration == DAY and rows[-1] >= len(index):
        trading_days = _calendar_of_trading_days(wall_times, n_days_spanned=rows[-1])
        if trading_days is not None:
            return trading_days

    step = duration
    if index.tz is not None and is_daily_or_longer and not duration % DAY:
        step = pd.offsets.Day(duration.days)

    general_name = f"every {duration.to_pytimedelta()}".removesuffix(", 0:00:00")
    name, period = _SPACINGS_IN_TIME.get(duration, (general_name, 1))
    return Calendar(name, period, step, rows)


def _shortest_common_interval(intervals: np.ndarray) -> pd.Timedelta:
    """Return the shortest interval that occurs often. A rare shorter one comes from a date that a holiday moved."""
    lengths, counts = np.unique(intervals, return_counts=True)
    is_common = counts > MIN_COMMON_INTERVAL_SHARE * counts.max()
    return pd.Timedelta(lengths[is_common][0])


def _calendar_of_trading_days(days: pd.DatetimeIndex, n_days_spanned: int) -> Calendar | None:
    """Return a calendar of consecutive rows for daily dates that always skip some weekdays, and None for others."""
    weekday_occurs = np.bincount(days.day_of_week, minlength=7) > 0
    if weekday_occurs.all():
        return None

    if n_days_spanned >= MIN_DAYS_FOR_TRADING_WEEK:
        trading_weekdays = np.array(WEEKDAY_NAMES)[weekday_occurs]
        step = pd.offsets.CustomBusinessDay(weekmask=" ".join(trading_weekdays))
    elif not weekday_occurs[SATURDAY:].any():
        step = pd.offsets.BDay()
    else:
        return None
    return Calendar("trading days", 1, step, np.arange(len(days)), consecutive=True)
