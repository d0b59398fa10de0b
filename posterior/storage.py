"""A posterior as netCDF: ArviZ's own tree, with the model and its data in one attribute."""

import hashlib
import os
from pathlib import Path

import numpy as np
import xarray as xr

from armacheck.mle.objectives import Likelihood
from armacheck.models.storage import decode_design, encode_design
from armacheck.support.basics import DataError
from armacheck.support.files import atomic_write, dump_document, parse_document

from .priors import Priors

ATTRIBUTE = "armacheck"


def save(idata: xr.DataTree, priors: Priors, path: str | os.PathLike[str]) -> None:
    tree = idata.copy()
    tree.attrs = idata.attrs | {
        ATTRIBUTE: dump_document("posterior", encode_design(priors.likelihood.design) | {"digest": _digest(idata)})
    }
    with atomic_write(path) as draft:
        tree.to_netcdf(draft, engine="h5netcdf")


def load(path: Path) -> tuple[xr.DataTree, Priors]:
    """Users' priors are PyTensor graphs, which only pickle could hold; the file has their description."""
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            idata = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise DataError(f"It is a damaged netCDF file ({error}). Restore it from a copy.") from None
    _, content = parse_document(["posterior"], idata.attrs.pop(ATTRIBUTE, "null"))
    if content["digest"] != _digest(idata):
        raise DataError("It is damaged: its draws do not match their checksum. Restore it from a copy.")
    return idata, Priors(Likelihood(decode_design(content)), {})


def _digest(idata: xr.DataTree) -> str:
    digest = hashlib.sha256()
    for group in ("posterior", "sample_stats", "log_likelihood", "log_prior"):
        for name in sorted(map(str, idata[group].data_vars)) if group in idata else ():
            digest.update(np.ascontiguousarray(idata[group][name], dtype="<f8").data)
    return digest.hexdigest()
