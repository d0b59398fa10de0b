"""What the saved formats share: atomic writes, and a model with its data as plain JSON."""

import hashlib
import json
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..basics import DataError
from ..data import Design, Observations, build_design
from ..dates import own_dates
from ..process import specify
from ..terms import Term

VERSION = 2


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yields a path to write to, which takes the place of `path` only if all goes well."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    if target.exists() and not target.is_file():
        raise OSError(21, "Is not a regular file", str(path))
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        draft.touch(target.stat().st_mode if target.exists() else 0o666, exist_ok=False)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def seal(kind: str, content: dict[str, Any]) -> str:
    """A document that says what it is and can prove that it is whole."""
    header = {"format": f"armacheck {kind}", "version": VERSION, "written_by": metadata.version("armacheck")}
    return json.dumps(header | {"checksum": _checksum(content), "content": content}, allow_nan=False)


def unseal(kinds: Sequence[str], text: str | bytes) -> tuple[str, Any]:
    """Which of these kinds a sealed document is, and its content in the present version."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise DataError("It is damaged, or was not saved by armacheck: it is not valid JSON.") from None
    if not isinstance(document, dict) or document.get("format") not in [f"armacheck {kind}" for kind in kinds]:
        raise DataError(f"It is not a {' or '.join(kinds)} saved by armacheck.")
    if isinstance(version := document.get("version"), int) and version > VERSION:
        raise DataError(
            f"It has format version {version}, from a newer armacheck; this one reads up to {VERSION}. Upgrade it."
        )
    if version not in range(1, VERSION + 1) or document.get("checksum") != _checksum(document.get("content")):
        raise DataError("It is damaged: its content does not match its checksum. Restore it from a copy.")
    content = _from_version_1(document["content"]) if version == 1 else document["content"]
    return document["format"].removeprefix("armacheck "), content


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """It had no terms, and need not have the regressors' labels."""
    migrated: dict[str, Any] = content | {"terms": [], "data": {"columns": []} | content["data"]}
    return migrated | ({"appended": _from_version_1(content["appended"])} if content.get("appended") else {})


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def encode_design(design: Design) -> dict[str, Any]:
    observations = design.observations
    data = {
        "name": observations.name,
        "note": observations.note,
        "index": _encode_index(observations.index),
        "values": _with_nulls(observations.values),
        "exog": _with_nulls(observations.with_terms(()).exog.T),
        "columns": observations.columns,
    }
    return encode_model(design) | {"data": data}


def encode_model(design: Design) -> dict[str, Any]:
    model = asdict(design.specification) | {"fixed": design.specification.held}
    return {"model": model, "terms": [asdict(term) for term in design.observations.terms]}


def decode_model(content: dict[str, Any], observations: Observations) -> Design:
    specification = specify(**content["model"] | {"regressors": tuple(content["model"]["regressors"])})
    return build_design(specification, observations.with_terms([Term(**fields) for fields in content["terms"]]))


def decode_design(content: dict[str, Any]) -> Design:
    model, data = content["model"], content["data"]
    values = np.array(data["values"], dtype=float)
    exog = np.array(data["exog"], dtype=float).reshape(-1, values.size).T
    index, names = _decode_index(data["index"]), tuple(model["regressors"][: exog.shape[1]])
    observations = Observations(values, exog, index, data["name"], names, data["note"], tuple(data["columns"]))
    return decode_model(content, observations)


def _with_nulls(values: np.ndarray) -> Any:
    return np.where(np.isnan(values), np.array(None), values).tolist()


def _encode_index(index: pd.Index) -> dict[str, Any]:
    fields: dict[str, Any]
    index = index if index.inferred_type == "string" else own_dates(index)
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


def _decode_index(fields: dict[str, Any]) -> pd.Index:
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
