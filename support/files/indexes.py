"""Conversion of a pandas index to a dictionary that JSON can hold, and back.

The dictionary always has the keys "kind", "values" and "name". What "values" holds depends on "kind":

- "range": the start, stop and step of a RangeIndex.
- "period": pandas' ordinal number of each period. The key "freq" gives their frequency.
- "datetime": each time as a count of "unit" since 1970, in UTC if "zone" names a time zone. "freq" may be null.
- "number": the labels themselves.
- "text": each label as text. This serves for every other index.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from armacheck.support.dates import dates_or_labels


def encode_index(index: pd.Index) -> dict[str, Any]:
    """Return a dictionary that JSON can hold, from which `decode_index` rebuilds the index."""
    # Text is saved as the user wrote it. Other labels that stand for dates, such as `datetime.date`, become dates.
    if index.inferred_type != "string":
        index = dates_or_labels(index)

    fields: dict[str, Any]
    if isinstance(index, pd.RangeIndex):
        fields = {"kind": "range", "values": [index.start, index.stop, index.step]}
    elif isinstance(index, pd.PeriodIndex):
        fields = {"kind": "period", "values": index.asi8.tolist(), "freq": index.freqstr}
    elif isinstance(index, pd.DatetimeIndex):
        fields = {
            "kind": "datetime",
            "values": index.asi8.tolist(),
            "unit": index.unit,
            "zone": _time_zone_name(index),
            "freq": index.freqstr,
        }
    elif _holds_finite_numbers(index):
        fields = {"kind": "number", "values": index.tolist()}
    else:
        fields = {"kind": "text", "values": [str(label) for label in index]}

    fields["name"] = None if index.name is None else str(index.name)
    return fields


def decode_index(fields: dict[str, Any]) -> pd.Index:
    """Rebuild an index from the dictionary that `encode_index` returned."""
    if fields["kind"] == "period":
        index = pd.PeriodIndex.from_ordinals(fields["values"], freq=fields["freq"])
    elif fields["kind"] == "datetime":
        index = _decode_datetimes(fields)
    elif fields["kind"] == "range":
        index = pd.RangeIndex(*fields["values"])
    else:
        index = pd.Index(fields["values"])
    return index.rename(fields["name"])


def _holds_finite_numbers(index: pd.Index) -> bool:
    """Return whether all labels are integers or finite floats, which are the only numbers that JSON can hold."""
    if index.dtype.kind not in "iuf":
        return False
    return bool(np.isfinite(index.to_numpy(float, na_value=np.nan)).all())


def _time_zone_name(index: pd.DatetimeIndex) -> str | None:
    """Return the name of the index's time zone, or else its last offset from UTC, such as "+0100". None if naive."""
    if index.tz is None:
        return None
    # The module zoneinfo keeps a zone's name in `key`, and pytz keeps it in `zone`.
    name = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    return name or f"{index[-1]:%z}"


def _decode_datetimes(fields: dict[str, Any]) -> pd.DatetimeIndex:
    """Rebuild a DatetimeIndex, with its time zone and frequency, from its saved fields."""
    index = pd.DatetimeIndex(np.array(fields["values"], dtype=f"datetime64[{fields['unit']}]"))

    zone = fields["zone"]
    if zone:
        if zone[0] in "+-":
            zone = f"{zone[:3]}:{zone[3:]}"  # pandas expects "+01:00" for the saved "+0100".
        index = index.tz_localize("UTC").tz_convert(zone)

    # pandas cannot rebuild every frequency from its name. The spacing is then inferred from the dates when needed.
    with suppress(ValueError):
        index.freq = fields["freq"]
    return index
