"""Draws as an ArviZ tree."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from armacheck.mle.objectives import Likelihood
from armacheck.models.data import Design
from armacheck.models.prediction import PART_ENTRIES
from armacheck.support.basics import Array3D, Matrix, Vector

from .priors import OBSERVED, variable_name


def time_coordinate(design: Design) -> dict[str, np.ndarray]:
    """Labels for the rows in the likelihood, of a kind that netCDF can hold."""
    index = design.observations.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        index = index.tz_convert(None)
    usable = isinstance(index.dtype, np.dtype) and index.dtype.kind in "iufM" and index.is_unique
    return {"time": np.asarray(index.to_numpy()[design.likelihood_rows] if usable else design.likelihood_rows)}


def by_draw(variables: Mapping[str, np.ndarray], chains: int) -> xr.Dataset:
    """From arrays with a row for each draw, chain after chain."""
    shaped = {name: values.reshape(chains, -1, *values.shape[1:]) for name, values in variables.items()}
    labelled = {name: (("chain", "draw", f"{name}_dim_0")[: values.ndim], values) for name, values in shaped.items()}
    return xr.Dataset(labelled, {"chain": np.arange(chains), "draw": np.arange(next(iter(shaped.values())).shape[1])})


def parameters(design: Design, params: Matrix, chains: int) -> xr.Dataset:
    """The free ones, from rows of all parameters."""
    columns = dict(zip(design.specification.names, params.T, strict=True))
    return by_draw({variable_name(name): columns[name] for name in design.specification.free_names}, chains)


def by_draw_and_time(design: Design, values: Matrix, chains: int) -> xr.Dataset:
    shaped: Array3D = values.reshape(chains, -1, design.nobs)
    coordinates = {"chain": np.arange(chains), "draw": np.arange(shaped.shape[1]), **time_coordinate(design)}
    return xr.Dataset({OBSERVED: (("chain", "draw", "time"), shaped)}, coordinates)


def observed(design: Design) -> xr.Dataset:
    return xr.Dataset({OBSERVED: ("time", design.observations.values[design.likelihood_rows])}, time_coordinate(design))


def likelihood_terms(likelihood: Likelihood, points: Matrix, pointwise: bool = True) -> tuple[Vector, Matrix]:
    """Each point's log-likelihood, and its terms (points, nobs) if they are wanted."""
    totals, terms = np.empty(len(points)), np.empty((len(points), likelihood.design.nobs * pointwise))
    for first in range(0, len(points), size := max(1, PART_ENTRIES // likelihood.design.nobs)):
        part = likelihood.pointwise_loglik(points[first : first + size])
        totals[first : first + size], terms[first : first + size] = part.sum(axis=1), part[:, : terms.shape[1]]
    return totals, terms
