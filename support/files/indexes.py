"""A pandas index as plain JSON, and back."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from armacheck.support.dates import dates_or_labels


def encode_index(index: pd.Index) -> dict[str, Any]:
    fields: dict[str, Any]
    index = index if index.inferred_type == "string" else dates_or_labels(index)
    if isinstance(index, pd.RangeIndex):
        fields = {"kind": "range", "values": [index.start, index.stop, index.step]}
    elif isinstance(index, pd.PeriodIndex):
        fields = {"kind": "period", "values": index.asi8.tolist(), "freq": index.freqstr}
    elif isinstance(index, pd.DatetimeIndex):
        zone = (
            None
            if index.tz is None
            else getattr(index.tz, "key", None) or getattr(index.tz, "zone", None) or f"{index[-1]:%z}"
        )
        fields = {
            "kind": "datetime",
            "values": index.asi8.tolist(),
            "unit": index.unit,
            "zone": zone,
            "freq": index.freqstr,
        }
    elif index.dtype.kind in "iuf" and np.isfinite(index.to_numpy(float, na_value=np.nan)).all():
        fields = {"kind": "number", "values": index.tolist()}
    else:
        fields = {"kind": "text", "values": list(map(str, index))}
    return fields | {"name": None if index.name is None else str(index.name)}


def decode_index(fields: dict[str, Any]) -> pd.Index:
    kind, values = fields["kind"], fields["values"]
    if kind == "period":
        index = pd.PeriodIndex.from_ordinals(values, freq=fields["freq"])
    elif kind == "datetime":
        index = pd.DatetimeIndex(np.array(values, dtype=f"datetime64[{fields['unit']}]"))
        if zone := fields["zone"]:
            index = index.tz_localize("UTC").tz_convert(f"{zone[:3]}:{zone[3:]}" if zone[0] in "+-" else zone)
        with suppress(ValueError):  # Not every frequency has a name; the dates themselves then tell.
            index.freq = fields["freq"]
    else:
        index = pd.RangeIndex(*values) if kind == "range" else pd.Index(values)
    return index.rename(fields["name"])
