"""Times with an offset from UTC, and daylight saving time.

A wall-clock time is what a local clock shows, without any time zone. When the clocks change, one hour of wall-clock
times is skipped or repeated.
"""

from datetime import timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd

# Text that ends in a time of day and an offset, such as "08:00+01:00" or "8:00 pm GMT-05".
_ENDS_IN_OFFSET = r"(?i):\d\d(?:\.\d+)? ?(?:[ap]m ?)?(?:utc|gmt)?[-+]\d\d(?::?\d\d)?$"
# The four parts of such text: all that comes before the offset, and the offset's sign, hours and minutes.
_TIME_AND_OFFSET = r"(?i)^(.*\d:\d\d(?:\.\d+)?(?: ?[ap]m)?) ?(?:utc|gmt)?([-+])(\d\d):?(\d\d)?$"


def are_marked_as_utc(cells: pd.Series) -> bool:
    """Tell whether a column of times is written in UTC, as "2020-01-31T08:00Z" is. Its first cell decides."""
    return bool(cells.head(1).astype(str).str.contains(r"(?i):\d\d(?:\.\d+)? ?(?:z|utc|gmt)$").any())


def split_offsets(cells: pd.Series) -> tuple[pd.Series, pd.Series | None]:
    """Separate a column of text, such as "2020-01-31 08:00+01:00", into wall-clock times and offsets from UTC.

    Returns:
        The text without its offsets, and the offsets in minutes, with 0 for a cell that has none. If no cell has an
        offset, the second result is None.
    """
    if not cells.str.contains(_ENDS_IN_OFFSET).any():
        return cells, None

    parts = cells.str.extract(_TIME_AND_OFFSET)
    wall_times, signs, hours, minutes = (column for _, column in parts.items())
    unsigned_offsets = 60 * hours.astype(float) + minutes.astype(float).fillna(0)
    unsigned_offsets = unsigned_offsets.fillna(0)
    offsets = unsigned_offsets.where(signs != "-", -unsigned_offsets)
    return wall_times.fillna(cells), offsets


def apply_offsets(wall_times: pd.DatetimeIndex, offsets: pd.Series) -> pd.DatetimeIndex:
    """Combine wall-clock times with their offsets from UTC, in minutes.

    An index has only one time zone, so all times are expressed in the offset of the latest. If every time is the start
    of a day, the series is daily: its days are returned without a zone, whatever their offsets.
    """
    days = wall_times.normalize()

    # Where daylight saving time begins at midnight, that day starts at 01:00.
    is_one_o_clock = wall_times - days == timedelta(hours=1)
    is_summer_time = (offsets == offsets.max()).to_numpy() & (offsets.nunique() > 1)
    is_start_of_day = (wall_times == days) | (is_one_o_clock & is_summer_time)
    if (is_start_of_day | wall_times.isna()).all() and days.nunique() == wall_times.nunique():
        return days

    utc_times = wall_times - offsets.to_numpy(np.int64).astype("timedelta64[m]")
    latest_offset = timedelta(minutes=offsets.iloc[utc_times.argmax()])
    return utc_times.tz_localize("UTC").tz_convert(timezone(latest_offset))


def to_wall_clock(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Remove the time zone from dates that are a day or more apart.

    A label that is later than the usual time of day, only because the clocks skipped that time, is moved back to it.
    """
    wall_times = index.tz_localize(None)
    days = wall_times.normalize()
    usual_time_of_day = (wall_times - days).min()
    at_usual_time = days + usual_time_of_day

    is_at_another_time = _localise(at_usual_time, index.tz) != index
    return wall_times.where(is_at_another_time, at_usual_time)


def with_time_zone(wall_times: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Give wall-clock times a time zone, and keep their pandas frequency unless one is skipped or repeated there."""
    if wall_times.freq is None or wall_times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").hasnans:
        return _localise(wall_times, zone)
    return pd.date_range(wall_times[0], periods=len(wall_times), freq=wall_times.freq, tz=zone, unit=wall_times.unit)


def _localise(wall_times: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Give wall-clock times a time zone. A skipped time moves forward, and a repeated one is its first occurrence."""
    is_first_occurrence = np.ones(len(wall_times), bool)
    return wall_times.tz_localize(zone, ambiguous=is_first_occurrence, nonexistent="shift_forward")
