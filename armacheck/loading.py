"""Opening what `save` wrote."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from armacheck.mle.fit import Fit
from armacheck.mle.storage import decode_fit
from armacheck.support.basics import DataError
from armacheck.support.files import parse_document

if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis
    from armacheck.posterior.result import Posterior


def load(path: str | os.PathLike[str]) -> "Fit | Posterior | Analysis":
    """A fit, posterior or analysis that this or any earlier release saved. A damaged file raises DataError."""
    location = Path(path).expanduser()
    with location.open("rb") as file:
        opening = file.read(4)
    try:
        if opening != b"\x89HDF":
            is_json = opening.lstrip(b"\xef\xbb\xbf \r\n\t")[:1] in b"{"
            kind, content = parse_document(["fit", "analysis"], location.read_bytes() if is_json else opening)
            if kind == "fit":
                return Fit(decode_fit(content))
            from armacheck.analyses.analysis import decode_analysis

            return decode_analysis(content)
        from armacheck.posterior import storage
        from armacheck.posterior.result import Posterior

        return Posterior(*storage.load(location))
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
