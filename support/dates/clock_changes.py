"""Recognising daylight saving time in wall-clock times that have no time zone.

A log in local time has one hour twice in autumn, and skips one in spring. Either is taken for a change of the clocks
only if some time zone really changed its clocks at that hour of that day. Any other repeat or gap is left as it is.
"""

from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

HOUR = pd.Timedelta(hours=1)

# One zone for each common rule. Zones that change at the same wall-clock time, as those of the US do, need only one.
_ZONE_NAMES = (
    *("America/New_York", "Europe/Berlin", "Europe/London", "Europe/Athens", "Europe/Moscow", "Atlantic/Azores"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Mexico_City", "America/Havana", "America/Santiago"),
    *("America/Sao_Paulo", "America/Asuncion", "Asia/Jerusalem", "Asia/Beirut", "Asia/Tehran", "Africa/Cairo"),
)
# In those zones, the hour that is repeated or skipped starts at one of these hours of the day.
_NIGHT_HOURS = (23, 0, 1, 2, 3)


class _Clock(NamedTuple):
    """A way in which wall-clock times may have been written.

    Attributes:
        zone: The time zone.
        label_delay: How long after the start of its interval each time is. Meters often label an interval by its end.
    """

    zone: ZoneInfo
    label_delay: pd.Timedelta


def without_clock_changes(times: pd.DatetimeIndex, has_value: np.ndarray) -> pd.DatetimeIndex | None:
    """Convert local times, an hour or less apart, to a clock that never changes: that of the latest time.

    Args:
        times: Wall-clock times with no zone, in the order of the file, which may be newest first.
        has_value: Whether each time has a value. A file may list the skipped hour, and leave it empty.

    Returns:
        The converted times, with NaT for an empty row in a skipped hour. None if they show no change of the clocks.
    """
    step = _usual_step(times)
    if step is None:
        return None

    repeated_times = times[times.duplicated()]
    skipped_times = _starts_of_skipped_hours(times[has_value], step)
    n_changes_explained: Counter[_Clock] = Counter()
    for label_delay in (pd.Timedelta(0), step):
        for hour in _isolated_night_hours(repeated_times - label_delay):
            n_changes_explained.update(_Clock(zone, label_delay) for zone in _zones_that_change(hour, -HOUR))
        for hour in _isolated_night_hours(skipped_times - label_delay):
            n_changes_explained.update(_Clock(zone, label_delay) for zone in _zones_that_change(hour, HOUR))

    for clock, _ in n_changes_explained.most_common():
        converted = _on_latest_clock(times, clock)
        has_value_in_skipped_hour = converted[has_value].hasnans
        if not has_value_in_skipped_hour:
            return converted
    return None


def _usual_step(times: pd.DatetimeIndex) -> pd.Timedelta | None:
    """Return the median interval between neighbouring times if it divides an hour, and otherwise None."""
    intervals = np.diff(np.sort(times.to_numpy(), kind="stable"))
    intervals = intervals[intervals > np.timedelta64(0, "s")]
    if not intervals.size:
        return None
    middle = (intervals.size - 1) // 2
    step = pd.Timedelta(np.partition(intervals.view(np.int64), middle)[middle], times.unit)
    return None if HOUR % step else step


def _starts_of_skipped_hours(times: pd.DatetimeIndex, step: pd.Timedelta) -> pd.DatetimeIndex:
    """Return the first absent time of each gap that lasts exactly one hour."""
    sorted_times = np.sort(times.to_numpy(), kind="stable")
    precedes_gap = np.diff(sorted_times) == (step + HOUR).to_timedelta64()
    return pd.DatetimeIndex(sorted_times[:-1][precedes_gap]) + step


def _isolated_night_hours(times: pd.DatetimeIndex) -> list[datetime]:
    """Return the hours of the night in which some of the times lie, while none lies in the hour before or after.

    Where a longer stretch is repeated, two exports overlap, and the clocks are not the cause.
    """
    if times.empty:
        return []
    hours = times.floor("h").unique()
    is_isolated = ~(hours - HOUR).isin(hours) & ~(hours + HOUR).isin(hours)
    return list(hours[is_isolated & hours.hour.isin(_NIGHT_HOURS)].to_pydatetime())


def _zones_that_change(hour: datetime, change: timedelta) -> list[ZoneInfo]:
    """Return the zones whose clocks skip this hour (if `change` is one hour) or repeat it (if it is minus one)."""
    # In such an hour, `fold` chooses between the offsets from before and after the change.
    after_change = hour.replace(fold=1)
    zones = []
    for zone in _known_zones():
        offset_before = zone.utcoffset(hour)
        if offset_before is not None and zone.utcoffset(after_change) == offset_before + change:
            zones.append(zone)
    return zones


@cache
def _known_zones() -> list[ZoneInfo]:
    """Load the time zones. A minimal system may have no database of them, and then no change is recognised."""
    zones = []
    for name in _ZONE_NAMES:
        with suppress(ZoneInfoNotFoundError):
            zones.append(ZoneInfo(name))
    return zones


def _on_latest_clock(times: pd.DatetimeIndex, clock: _Clock) -> pd.DatetimeIndex:
    """Express wall-clock times in the offset from UTC of the latest one, with NaT for those that the clock skips."""
    is_newest_first = times[0] > times[-1]
    is_first_occurrence = ~times.duplicated(keep="last" if is_newest_first else "first")
    starts = (times - clock.label_delay).tz_localize(clock.zone, ambiguous=is_first_occurrence, nonexistent="NaT")

    latest_offset = starts.max().utcoffset()
    return (starts.tz_convert(None) + latest_offset + clock.label_delay).as_unit(times.unit)
