"""Arrays of draws as labelled xarray datasets, which become the groups of ArviZ's `DataTree`.

Every function here takes arrays with a row for each draw, with one chain's draws after another's.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from armacheck.mle.objectives import Likelihood
from armacheck.models.data import Design
from armacheck.models.prediction import MAX_BATCH_ENTRIES
from armacheck.models.process import to_pacf
from armacheck.support.basics import Array3D, Matrix, Vector

from .priors import (
    JOINT_LOG_PRIOR,
    OBSERVED,
    TIME,
    CoefficientLayout,
    Priors,
    check_variable_names,
    log_priors_by_name,
    pacf_names,
    time_labels,
    unused_name,
    variable_name,
)


class Groups(dict[str, xr.Dataset]):
    """ArviZ's groups by name, with the attributes of the whole: the contents of a DataTree, without the tree.

    A DataTree and its children refer to each other, so its arrays are freed only by a full pass of Python's garbage
    collector. Those passes are rare, and a loop over many series would pile up megabytes for each. So the package
    works on this class, and builds the tree only for a user who asks for it.
    """

    def __init__(self, groups: Mapping[str, xr.Dataset], attrs: dict[str, Any]) -> None:
        super().__init__(groups)
        self.attrs = attrs

    def to_tree(self) -> xr.DataTree:
        """Build the DataTree, which shares these groups' arrays."""
        data_tree = xr.DataTree.from_dict(self)
        data_tree.attrs.update(self.attrs)
        return data_tree


def by_draw(variables: Mapping[str, np.ndarray], n_chains: int) -> xr.Dataset:
    """Return a dataset with the dimensions chain and draw, from arrays that hold a number or a vector for each draw."""
    labelled = {}
    for name, values in variables.items():
        by_chain = values.reshape(n_chains, -1, *values.shape[1:])
        dims = ("chain", "draw", f"{name}_dim_0")[: by_chain.ndim]
        labelled[name] = (dims, by_chain)

    any_variable = next(iter(variables.values()))
    n_draws = len(any_variable) // n_chains
    return xr.Dataset(labelled, {"chain": np.arange(n_chains), "draw": np.arange(n_draws)})


def parameters(design: Design, params: Matrix, n_chains: int) -> xr.Dataset:
    """Return a dataset of the free parameters, from draws (all draws, all parameters)."""
    specification = design.specification
    check_variable_names(specification.free_names)
    columns = dict(zip(specification.names, params.T, strict=True))
    return by_draw({variable_name(name): columns[name] for name in specification.free_names}, n_chains)


def with_partial_autocorrelations(draws: xr.Dataset, priors: Priors) -> xr.Dataset:
    """Add to a dataset of the free parameters those partial autocorrelations that `ARIMA.to_pymc` samples.

    Without them, PyMC's predictive functions would silently draw those blocks of coefficients from the prior.
    """
    specification = priors.specification
    for block in CoefficientLayout(priors).long_blocks:
        names = specification.coefficient_names[specification.blocks[block]]
        coefficients = np.stack([draws[name].to_numpy() for name in names], axis=-1)

        name, lag_dimension = pacf_names(block, specification)
        draws = draws.assign({name: (("chain", "draw", lag_dimension), to_pacf(block, coefficients))})
        draws = draws.assign_coords({lag_dimension: np.arange(1, len(names) + 1)})
    return draws


def log_priors(priors: Priors, points: Matrix, n_chains: int) -> xr.Dataset:
    """Return a dataset with each free parameter's log-prior, from points of the `Likelihood`.

    Their sum is the coordinate "all". As a variable, it would count twice when ArviZ adds the variables up.
    """
    by_name = log_priors_by_name(priors, points)
    joint = np.sum(list(by_name.values()), axis=0).reshape(n_chains, -1)

    # A regressor called "all" gives way, because programs read the sum under that name.
    labels = {name: variable_name(name) for name in by_name}
    if JOINT_LOG_PRIOR in labels:
        labels[JOINT_LOG_PRIOR] = unused_name(JOINT_LOG_PRIOR, priors.specification)
    dataset = by_draw({labels[name]: values for name, values in by_name.items()}, n_chains)
    return dataset.assign_coords({JOINT_LOG_PRIOR: (("chain", "draw"), joint)})


def by_draw_and_time(design: Design, values: Matrix, n_chains: int) -> xr.Dataset:
    """Return a dataset whose variable "y" has the dimensions chain, draw and time, from values (all draws, nobs)."""
    by_chain: Array3D = values.reshape(n_chains, -1, design.nobs)
    coordinates = {"chain": np.arange(n_chains), "draw": np.arange(by_chain.shape[1]), TIME: time_labels(design)}
    return xr.Dataset({OBSERVED: (("chain", "draw", TIME), by_chain)}, coordinates)


def observed_data(design: Design) -> xr.Dataset:
    """Return a dataset of the observations that count in the likelihood."""
    values = design.observations.values[design.likelihood_rows]
    return xr.Dataset({OBSERVED: (TIME, values)}, {TIME: time_labels(design)})


def total_and_pointwise_loglik(
    likelihood: Likelihood, points: Matrix, keep_pointwise: bool = True
) -> tuple[Vector, Matrix]:
    """Compute the log-likelihood at each row of `points`.

    Returns:
        The totals (rows,), and the pointwise log-likelihood (rows, nobs). The latter has no columns unless
        `keep_pointwise` is true.
    """
    n_points = len(points)
    nobs = likelihood.design.nobs
    totals = np.empty(n_points)
    pointwise = np.empty((n_points, nobs if keep_pointwise else 0))

    # Working in batches limits the memory that a long series needs.
    batch_length = max(1, MAX_BATCH_ENTRIES // nobs)
    for start in range(0, n_points, batch_length):
        batch = slice(start, start + batch_length)
        batch_logliks = likelihood.pointwise_loglik(points[batch])
        totals[batch] = batch_logliks.sum(axis=1)
        if keep_pointwise:
            pointwise[batch] = batch_logliks
    return totals, pointwise
