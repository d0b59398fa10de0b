"""The JSON document that wraps every saved result.

A document is an object with five keys:

- "format": the word "armacheck" and the type of result, such as "armacheck fit".
- "version": the version of the file format.
- "written_by": the version of the package that wrote it.
- "checksum": the SHA-256 hash of the content, by which damage is detected.
- "content": the result itself.
"""

import hashlib
import json
from collections.abc import Sequence
from importlib import metadata
from typing import Any

from armacheck.support.basics import DataError

# The version of the format that is written. All earlier versions can still be read.
FORMAT_VERSION = 3


def dump_document(result_type: str, content: dict[str, Any]) -> str:
    """Return the JSON text of a document that holds `content`, a result of a type such as "fit" or "analysis"."""
    document = {
        "format": f"armacheck {result_type}",
        "version": FORMAT_VERSION,
        "written_by": metadata.version("armacheck"),
        "checksum": _checksum(content),
        "content": content,
    }
    return json.dumps(document, allow_nan=False)


def parse_document(result_types: Sequence[str], text: str | bytes) -> tuple[str, Any]:
    """Check a document that `dump_document` wrote, and return what it holds.

    Args:
        result_types: The types of result that the caller accepts.
        text: The document's JSON text.

    Returns:
        The document's type of result, and its content, converted to the present version of the format.

    Raises:
        DataError: If the document is damaged, holds another type of result, or has a newer format. The message calls
            the file "It", since the caller puts the file's name before it.
    """
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise DataError("It is damaged, or was not saved by armacheck: it is not valid JSON.") from None

    accepted_formats = [f"armacheck {result_type}" for result_type in result_types]
    if not isinstance(document, dict) or document.get("format") not in accepted_formats:
        raise DataError(f"It is not a {' or '.join(result_types)} saved by armacheck.")

    version = document.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise DataError(
            f"It has format version {version}, from a newer armacheck; this one reads up to {FORMAT_VERSION}. "
            "Upgrade it."
        )
    is_known_version = version in range(1, FORMAT_VERSION + 1)
    if not is_known_version or document.get("checksum") != _checksum(document.get("content")):
        raise DataError("It is damaged: its content does not match its checksum. Restore it from a copy.")

    content = document["content"]
    if version == 1:
        content = _upgrade_from_version_1(content)
    return document["format"].removeprefix("armacheck "), content


def _upgrade_from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """Return the content of a version 1 document in the present format.

    Version 1 has no "terms" (the regressors of `armacheck.terms`), and may lack "columns" (the regressors' labels).
    """
    data = {"columns": []} | content["data"]
    upgraded: dict[str, Any] = content | {"terms": [], "data": data}

    # A fit to which observations were appended holds the longer series too, in the same layout.
    if content.get("appended"):
        upgraded["appended"] = _upgrade_from_version_1(content["appended"])
    return upgraded


def _checksum(content: Any) -> str:
    """Return the SHA-256 hash of the content as JSON, with keys sorted so that their order does not matter."""
    canonical_text = json.dumps(content, sort_keys=True)
    return hashlib.sha256(canonical_text.encode()).hexdigest()
