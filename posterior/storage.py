"""Saving a posterior as a netCDF file, and loading it.

The file holds `idata` ("inference data"), the xarray `DataTree` in which ArviZ keeps draws, with one group of variables
for each kind of result. So ArviZ can open it. One extra attribute holds the model, its data, and a checksum of the
draws.
"""

import hashlib
import os
from pathlib import Path

import numpy as np
import xarray as xr

from armacheck.mle.objectives import Likelihood
from armacheck.models.storage import decode_design, encode_design
from armacheck.support.basics import DataError
from armacheck.support.files import atomic_write, dump_document, parse_document

from .priors import PREFIX, Priors
from .tree import with_partial_autocorrelations

# The name of the attribute that holds the model and its data, as JSON.
_MODEL_ATTRIBUTE = "armacheck"
# The groups that the checksum covers, in the order in which they are hashed. These are all the groups that sampling
# makes but observed_data, which repeats the series in the model's attribute.
_CHECKED_GROUPS = ("posterior", "sample_stats", "log_likelihood", "log_prior")


def save(idata: xr.DataTree, priors: Priors, path: str | os.PathLike[str]) -> None:
    """Write the draws and their model to `path`. An existing file is replaced only once the new one is complete.

    `priors` is needed only for the model and the data, which it holds in `priors.likelihood.design`.
    """
    content = encode_design(priors.likelihood.design) | {"digest": _checksum(idata)}
    tree = idata.copy()
    tree.attrs = idata.attrs | {_MODEL_ATTRIBUTE: dump_document("posterior", content)}

    with atomic_write(path) as temporary_path:
        tree.to_netcdf(temporary_path, engine="h5netcdf")


def load(path: Path) -> tuple[xr.DataTree, Priors]:
    """Read the draws and their model from a file that `save` wrote.

    Returns:
        The draws, and a `Priors` that holds the model and its data. It has none of the user's priors, even if the draws
        were made under some. Those are PyTensor graphs, which only pickle could store, so the file has just their
        description, in `idata.attrs["priors"]`. That attribute, and not the `Priors`, says which priors were used.

    Raises:
        DataError: If the file is damaged. The caller puts the file's name before the message.
    """
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            idata = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise DataError(f"It is a damaged netCDF file ({error}). Restore it from a copy.") from None

    # A netCDF file from elsewhere lacks the attribute, and `parse_document` refuses the "null" that stands in for it.
    _, content = parse_document(["posterior"], idata.attrs.pop(_MODEL_ATTRIBUTE, "null"))
    if content["digest"] != _checksum(idata):
        raise DataError("It is damaged: its draws do not match their checksum. Restore it from a copy.")

    priors = Priors(Likelihood(decode_design(content)), given={})
    idata["posterior"] = _upgrade_draws(idata["posterior"].to_dataset(), priors)
    return idata, priors


def _upgrade_draws(draws: xr.Dataset, priors: Priors) -> xr.Dataset:
    """Bring the posterior group of a file in format 1 or 2 up to date.

    Those lack the partial autocorrelations, and may hold the sampler's own variables beside the parameters. The latter
    become coordinates, so that they can still be read by name but stay out of ArviZ's summaries and plots.
    """
    sampler_variables = [name for name in draws.data_vars if str(name).startswith(PREFIX)]
    return with_partial_autocorrelations(draws.set_coords(sampler_variables), priors)


def _checksum(idata: xr.DataTree) -> str:
    """Return the SHA-256 hash of the `_CHECKED_GROUPS`, as little-endian doubles so that every machine agrees."""
    digest = hashlib.sha256()
    for group in _CHECKED_GROUPS:
        if group not in idata:
            continue
        for name in sorted(map(str, idata[group].data_vars)):
            digest.update(np.ascontiguousarray(idata[group][name], dtype="<f8").data)
    return digest.hexdigest()
