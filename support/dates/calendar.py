"""The spacing of dates: which periods were skipped, and which come next."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from armacheck.support.basics import Integers

from .zones import in_zone, on_the_clock

DAY = pd.Timedelta(days=1)
# (name, seasonal period) by the step in months, or in time.
_MONTHS = {1: ("monthly", 12), 3: ("quarterly", 4), 6: ("half-yearly", 2), 12: ("yearly", 1)}
_FIXED = {7 * DAY: ("weekly", 52), DAY: ("daily", 7), DAY / 24: ("hourly", 24)}
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# Dates that fill less of their grid than this are not on a grid at all.
SPARSEST = 0.05


@dataclass(frozen=True, eq=False)
class Calendar:
    name: str
    """Such as "monthly"."""
    period: int
    """The usual seasonal period, or 1."""
    step: Any
    """What to add to a label to get the next; None if that is unknown."""
    places: Integers
    """Each label's row once skipped periods have rows too."""
    consecutive: bool = False
    """The dates are uneven, but the rows are taken as one step apart."""

    def complete(self, index: pd.Index) -> pd.Index:
        """`index` with a label for every skipped period."""
        length = int(self.places[-1]) + 1
        if length == len(index):
            return index
        grid = continued(index, 0, self.step, length - 1).insert(0, index[0])
        if grid[self.places].equals(index):
            return grid.rename(index.name)
        labels = pd.Series(grid)
        labels.iloc[self.places] = index
        return pd.Index(labels, name=index.name)


def is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def grid_rows(counts: Integers) -> Integers:
    """Each of rising period numbers' row once skipped ones have rows too; but codes that skip most are not such."""
    places = (counts - counts[0]) // max(1, np.gcd.reduce(np.diff(counts)))
    return np.asarray(places) if places[-1] < 2 * counts.size else np.arange(counts.size)


def read_calendar(index: pd.Index) -> Calendar:
    """For labels that rise strictly, if they are dates."""
    rows = np.arange(len(index))
    if isinstance(index, pd.PeriodIndex):
        dated = read_calendar(index.to_timestamp())
        steps = np.diff(index.asi8) // np.diff(dated.places)
        return Calendar(
            dated.name, dated.period, int(steps.min()) if steps.size else 1, dated.places, dated.consecutive
        )
    if not isinstance(index, pd.DatetimeIndex):
        steps = np.unique(np.diff(_signed(index))) if index.dtype.kind in "iuf" and len(index) > 1 else np.empty(0)
        even = steps.size and steps[0] > 0 and np.ptp(steps) <= 1e-9 * steps[0]
        return Calendar("undated", 1, steps[0] if even else None, rows)
    if len(index) < 2:
        return Calendar("dated", 1, index.freq, rows)
    uneven = Calendar("unevenly dated", 1, index.freq, rows, consecutive=True)
    calendar = _by_months(index.tz_localize(None)) or _by_time(index) or uneven
    if calendar.places[-1] >= len(index) > 20 and (rule := pandas_rule(index)):  # The skips are the rule, as at night.
        return Calendar("trading hours or days", 1, rule, rows, consecutive=True)
    return calendar if len(index) > SPARSEST * calendar.places[-1] else uneven


def pandas_rule(index: pd.DatetimeIndex) -> Any:
    """The offset of pandas that these dates follow exactly, if any."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # That pandas will give an offset, not its name; either will do.
        return to_offset(index.freq or index.inferred_freq)


def _by_months(index: pd.DatetimeIndex) -> Calendar | None:
    months = index.to_numpy().astype("datetime64[M]").astype(np.int64)
    gaps = np.diff(months)
    if not gaps.all():
        return None
    step, days = int(np.gcd.reduce(gaps)), index.day.to_numpy()
    ends = bool(index.is_month_end.all())
    # Days may wander a little, as the last trading day of a month does; every 4 weeks is not monthly.
    if not ends and np.ptp(days) > 5:
        return None
    offset = (
        pd.offsets.MonthEnd(step)
        if ends
        else pd.offsets.MonthBegin(step)
        if days.max() == 1
        else pd.DateOffset(months=step)
    )
    return Calendar(*_MONTHS.get(step, (f"every {step} months", 1)), offset, (months - months[0]) // step)


def _by_time(index: pd.DatetimeIndex) -> Calendar | None:
    clock = index.tz_localize(None)
    # Days are counted on the wall clock and hours in elapsed time, so daylight saving disturbs neither.
    daily = np.median(np.diff(clock.to_numpy())) >= np.timedelta64(1, "D")
    clock = on_the_clock(index) if daily and index.tz is not None else clock
    gaps = np.diff((clock if daily or index.tz is None else index.tz_convert(None)).to_numpy())
    lengths, counts = np.unique(gaps, return_counts=True)
    # The shortest gap that is common: a rare shorter one is a holiday's shift, not the spacing.
    step = pd.Timedelta(lengths[counts > 0.25 * counts.max()][0])
    ratios = gaps / step.to_timedelta64()
    if np.abs(ratios - ratios.round()).max() > 0.3 or ratios.min() < 0.5:
        return None
    places = np.concatenate([[0], ratios.round().astype(np.int64).cumsum()])
    if step == DAY and places[-1] >= len(index):
        weekdays = np.bincount(clock.day_of_week, minlength=7) > 0
        if not weekdays.all() and (places[-1] >= 14 or not weekdays[5:].any()):
            week = pd.offsets.CustomBusinessDay(weekmask=" ".join(np.array(WEEKDAYS)[weekdays]))
            return Calendar(
                "trading days", 1, week if places[-1] >= 14 else pd.offsets.BDay(), np.arange(len(index)), True
            )
    offset = pd.offsets.Day(step.days) if index.tz is not None and daily and not step % DAY else step
    return Calendar(*_FIXED.get(step, (f"every {step.to_pytimedelta()}".removesuffix(", 0:00:00"), 1)), offset, places)


def continued(index: pd.Index, row: int, step: Any, count: int) -> pd.Index:
    """The `count` labels that follow the one in `row`."""
    if isinstance(index, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(index.asi8[row] + step * np.arange(1, count + 1), freq=index.freq)
    if not isinstance(index, pd.DatetimeIndex):
        return pd.Index(_signed(index)[row] + step * np.arange(1, count + 1))
    elapses = isinstance(step, pd.Timedelta | pd.offsets.Tick) and not isinstance(step, pd.offsets.Day)
    if index.tz is not None and not elapses:
        return in_zone(continued(on_the_clock(index), row, step, count), index.tz)
    if type(step) is pd.DateOffset:  # Added one at a time, a 30th would stay the 28th after February.
        return pd.DatetimeIndex([index[row] + step * number for number in range(1, count + 1)])
    return pd.date_range(index[row] + step, periods=count, freq=step, unit=index.unit)


def _signed(index: pd.Index) -> np.ndarray:
    return np.asarray(index.to_numpy(np.int64) if index.dtype.kind == "u" else index)
