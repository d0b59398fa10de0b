"""Times with an offset from UTC, and clocks that change."""

from datetime import timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd

_ZONED = r"(?i)^(.*\d:\d\d(?:\.\d+)?(?: ?[ap]m)?) ?(?:utc|gmt)?([-+])(\d\d):?(\d\d)?$"


def split_offsets(cells: pd.Series) -> tuple[pd.Series, pd.Series | None]:
    """The text without its offsets, and those in minutes: 0 where there is none, and None if no cell has one."""
    if not cells.str.contains(r"(?i):\d\d(?:\.\d+)? ?(?:[ap]m ?)?(?:utc|gmt)?[-+]\d\d(?::?\d\d)?$").any():
        return cells, None
    clock, sign, hours, minutes = (part for _, part in cells.str.extract(_ZONED).items())
    offsets = (60 * hours.astype(float) + minutes.astype(float).fillna(0)).fillna(0)
    return clock.fillna(cells), offsets.where(sign != "-", -offsets)


def with_offsets(clock: pd.DatetimeIndex, minutes: pd.Series) -> pd.DatetimeIndex:
    """The instants, in the offset of the latest. But midnights are calendar days, whatever their offsets."""
    days = clock.normalize()
    # Where the clocks skip a midnight, that day starts at one.
    late = (clock - days == timedelta(hours=1)) & (minutes == minutes.max()).to_numpy() & (minutes.nunique() > 1)
    if ((clock == days) | late | clock.isna()).all() and days.nunique() == clock.nunique():
        return days
    instants = clock - minutes.to_numpy(np.int64).astype("timedelta64[m]")
    return instants.tz_localize("UTC").tz_convert(timezone(timedelta(minutes=minutes.iloc[instants.argmax()])))


def on_the_clock(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Without the zone. A label that a skipped hour pushed later gets back the usual time of day."""
    clock = index.tz_localize(None)
    usual = clock.normalize() + (clock - clock.normalize()).min()
    return clock.where(_localised(usual, index.tz) != index, usual)


def in_zone(clock: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """A time that the clocks skip moves forward, and one that they repeat is its first."""
    if clock.freq is None or clock.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").hasnans:
        return _localised(clock, zone)
    return pd.date_range(clock[0], periods=len(clock), freq=clock.freq, tz=zone, unit=clock.unit)


def _localised(clock: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    return clock.tz_localize(zone, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward")
