"""Opening what `save` wrote."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from .mle.fit import Fit
from .mle.storage import decode_fit
from .models.basics import DataError
from .models.storage import unseal

if TYPE_CHECKING:
    from .analyses.analysis import Analysis
    from .posterior.result import Posterior


def load(path: str | os.PathLike[str]) -> "Fit | Posterior | Analysis":
    """A fit, posterior or analysis that this or any earlier release saved. A damaged file raises DataError."""
    location = Path(path).expanduser()
    with location.open("rb") as file:
        opening = file.read(4)
    try:
        if opening != b"\x89HDF":
            is_json = opening.lstrip(b"\xef\xbb\xbf \r\n\t")[:1] in b"{"
            kind, content = unseal(["fit", "analysis"], location.read_bytes() if is_json else opening)
            if kind == "fit":
                return Fit(decode_fit(content))
            from .analyses.analysis import decode_analysis

            return decode_analysis(content)
        from .posterior import storage
        from .posterior.result import Posterior

        return Posterior(*storage.load(location))
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
