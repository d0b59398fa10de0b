"""Opening a fit, a posterior or an analysis that was saved with its `save` method.

A fit or an analysis is saved as JSON, and a posterior as netCDF. The first bytes of the file tell which it is.
"""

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

# A netCDF-4 file is an HDF5 file, which starts with these bytes.
HDF5_SIGNATURE = b"\x89HDF"
# These bytes may come before the opening brace of a JSON file: a UTF-8 byte order mark, and white space.
JSON_LEADING_BYTES = b"\xef\xbb\xbf \r\n\t"


def load(path: str | os.PathLike[str]) -> "Fit | Posterior | Analysis":
    """Open a fit, a posterior or an analysis that this or any earlier release of armacheck saved.

    Args:
        path: The file that `Fit.save`, `Posterior.save` or `Analysis.save` wrote. Its extension does not matter.

    Returns:
        An object of the class that was saved.

    Raises:
        DataError: The file is damaged, was not saved by armacheck, or has the format of a later release.
        OSError: The file does not exist or cannot be read.

    Examples:
        >>> fit = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0)).fit()
        >>> fit.save("lake_huron.json")
        >>> ac.load("lake_huron.json").order
        (2, 0, 0)
    """
    full_path = Path(path).expanduser()
    with full_path.open("rb") as file:
        first_bytes = file.read(len(HDF5_SIGNATURE))

    try:
        if first_bytes == HDF5_SIGNATURE:
            return _load_posterior(full_path)
        return _load_fit_or_analysis(full_path, first_bytes)
    except DataError as error:
        raise DataError(f"{path}: {error}") from None


def _load_posterior(path: Path) -> "Posterior":
    """Open a saved posterior. The imports are made here so that loading a fit does not wait for them."""
    from armacheck.posterior import storage
    from armacheck.posterior.result import Posterior

    return Posterior(*storage.load(path))


def _load_fit_or_analysis(path: Path, first_bytes: bytes) -> "Fit | Analysis":
    """Open a saved JSON document, given the first few bytes of its file."""
    # A file that cannot be JSON may be huge, so it is not read. Parsing its first bytes raises the right error.
    first_character = first_bytes.lstrip(JSON_LEADING_BYTES)[:1]
    could_be_json = first_character in (b"{", b"")
    document = path.read_bytes() if could_be_json else first_bytes

    saved_type, content = parse_document(["fit", "analysis"], document)
    if saved_type == "fit":
        return Fit(decode_fit(content))

    # These import the sampler, which a fit does not need.
    from armacheck.analyses.analysis import Analysis
    from armacheck.analyses.storage import decode_analysis

    return Analysis(decode_analysis(content))
