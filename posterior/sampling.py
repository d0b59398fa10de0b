"""From a design and priors to a `Posterior`."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..mle.maximum import Estimate
from ..models.arguments import check_choice, check_count, check_seed
from ..models.design import Design
from .density import Density
from .modes import find_modes
from .names import OBSERVED, variable_name
from .nuts import Run, sample_nuts
from .priors import Priors, check_priors
from .result import Posterior

# Past this many numbers (800 MB), only each draw's total log-likelihood is kept.
MOST_POINTWISE = 10**8


def sample(
    estimate: Estimate, draws: int, chains: int, seed: int | None, priors: Mapping[str, Any] | None, sampler: str
) -> Posterior:
    """The likelihood's maxima, in `estimate`, tell the chains where to start."""
    draws, chains = check_count(draws, "draws", least=8, most=10**6), check_count(chains, "chains", most=64)
    check_choice(sampler, "sampler", ("nuts",))
    seed = check_seed(seed)
    density = Density(check_priors(estimate.surface, priors))
    run = sample_nuts(density, find_modes(density, estimate), draws, chains, np.random.default_rng(seed))
    tree = _to_tree(density.priors, run)
    tree.attrs.update(sampler=sampler, seed=seed, thinning=run.thinning, **asdict(run.health))
    return Posterior(tree, density.priors)


def time_coordinate(design: Design) -> np.ndarray:
    """Labels for the rows in the likelihood, of a kind that netCDF can hold."""
    index = design.observations.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        index = index.tz_convert(None)
    usable = isinstance(index.dtype, np.dtype) and index.dtype.kind in "iufM" and index.is_unique
    return np.asarray(index.to_numpy()[design.counted] if usable else design.counted)


def _to_tree(priors: Priors, run: Run) -> xr.DataTree:
    surface, specification = priors.surface, priors.specification
    shape, design = run.points.shape[:2], surface.design
    points = run.points.reshape(-1, run.points.shape[2])
    params = np.array([surface.to_params(point) for point in points])
    pointwise = np.empty((len(points), design.nobs if len(points) * design.nobs <= MOST_POINTWISE else 0))
    totals = np.empty(len(points))
    for number, point in enumerate(points):
        terms = surface.terms(point)
        totals[number], pointwise[number] = terms.sum(), terms[: pointwise.shape[1]]
    sample_coordinates = {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}
    time = {"time": time_coordinate(design)}

    def by_draw(variables: Mapping[str, np.ndarray]) -> xr.Dataset:
        shaped = {name: (("chain", "draw"), values.reshape(shape)) for name, values in variables.items()}
        return xr.Dataset(shaped, sample_coordinates)

    columns = dict(zip(specification.names, params.T, strict=True))
    groups = {
        "posterior": by_draw({variable_name(name): columns[name] for name in specification.free_names}),
        "sample_stats": by_draw({**run.statistics, "loglik": totals}),
        "log_prior": by_draw({"all": priors.log_density(priors.to_scale(params))}),
        "observed_data": xr.Dataset({OBSERVED: ("time", design.observations.values[design.counted])}, time),
    }
    if pointwise.size:
        terms = (("chain", "draw", "time"), pointwise.reshape(*shape, -1))
        groups["log_likelihood"] = xr.Dataset({OBSERVED: terms}, sample_coordinates | time)
    return xr.DataTree.from_dict(groups)
