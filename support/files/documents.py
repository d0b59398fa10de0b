"""The JSON document around every saved result: its kind, format version and checksum."""

import hashlib
import json
from collections.abc import Sequence
from importlib import metadata
from typing import Any

from armacheck.support.basics import DataError

FORMAT_VERSION = 2


def dump_document(kind: str, content: dict[str, Any]) -> str:
    """A document that says what it is and can prove that it is whole."""
    header = {"format": f"armacheck {kind}", "version": FORMAT_VERSION, "written_by": metadata.version("armacheck")}
    return json.dumps(header | {"checksum": _checksum(content), "content": content}, allow_nan=False)


def parse_document(kinds: Sequence[str], text: str | bytes) -> tuple[str, Any]:
    """Which of these kinds a sealed document is, and its content in the present version."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise DataError("It is damaged, or was not saved by armacheck: it is not valid JSON.") from None
    if not isinstance(document, dict) or document.get("format") not in [f"armacheck {kind}" for kind in kinds]:
        raise DataError(f"It is not a {' or '.join(kinds)} saved by armacheck.")
    if isinstance(version := document.get("version"), int) and version > FORMAT_VERSION:
        raise DataError(
            f"It has format version {version}, from a newer armacheck; this one reads up to {FORMAT_VERSION}. Upgrade it."
        )
    if version not in range(1, FORMAT_VERSION + 1) or document.get("checksum") != _checksum(document.get("content")):
        raise DataError("It is damaged: its content does not match its checksum. Restore it from a copy.")
    content = _from_version_1(document["content"]) if version == 1 else document["content"]
    return document["format"].removeprefix("armacheck "), content


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """It had no terms, and need not have the regressors' labels."""
    migrated: dict[str, Any] = content | {"terms": [], "data": {"columns": []} | content["data"]}
    return migrated | ({"appended": _from_version_1(content["appended"])} if content.get("appended") else {})


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
