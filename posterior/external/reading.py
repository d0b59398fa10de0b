"""Reading the parameters and the sampler's statistics from a `DataTree` that any sampler made.

The results are copies, so the user's tree is never changed, and a later change to it does not reach them.
"""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from armacheck.posterior.priors import PREFIX, variable_name
from armacheck.support.basics import Array3D, DataError, Matrix

_SAMPLE_DIMS = ("chain", "draw")
# NumPy's codes for the types of real numbers: floats, integers and unsigned integers.
_REAL_DTYPE_KINDS = "fiu"
# The names under which nutpie and PyMC record the error in energy that ended a divergent trajectory.
_ENERGY_ERROR_NAMES = ("divergence_energy_error", "max_energy_error")
# An error about a missing parameter lists at most this many of the variables that are there.
_MAX_NAMES_LISTED = 12


def read_parameters(idata: Any, names: Sequence[str], min_draws: int) -> Array3D:
    """Return the draws of the named parameters, as (chains, draws, parameters).

    Raises:
        TypeError: `idata` is not a DataTree.
        DataError: It has no posterior group, a parameter is missing or is not one finite number for each chain and
            draw, or the chains have fewer than `min_draws` draws.
    """
    if not isinstance(idata, xr.DataTree):
        raise TypeError(
            f"Expected an xarray DataTree, such as the result of pm.sample(), but got {type(idata).__name__}. "
            "arviz.from_dict({'posterior': {name: draws}}) makes one from arrays of shape (chains, draws)."
        )
    if "posterior" not in idata.children:
        groups = ", ".join(idata.children) or "none"
        raise DataError(f"The tree has no group called posterior (its groups are: {groups}). Pass the whole tree.")

    group = idata["posterior"].to_dataset()
    missing = [variable_name(name) for name in names if variable_name(name) not in group.data_vars]
    if missing:
        present = [str(name) for name in group.data_vars if not str(name).startswith(PREFIX)]
        raise DataError(
            f"The draws lack {', '.join(missing)}. They have: {', '.join(present[:_MAX_NAMES_LISTED]) or 'nothing'}. "
            "Each free parameter needs a variable of its own name, which pm.Deterministic can add to a PyMC model."
        )

    chains = np.stack([_read_variable(group[variable_name(name)]) for name in names], axis=-1)
    n_chains, n_draws, _ = chains.shape
    if n_chains == 0 or n_draws < min_draws:
        raise DataError(
            f"There are too few draws: {n_chains} chains of {n_draws}, where a chain needs at least {min_draws}. "
            "ArviZ takes the first axis of an array for the chains, and the second for the draws."
        )
    return chains


def _read_variable(variable: xr.DataArray) -> Matrix:
    """Return one parameter's draws as (chains, draws), or raise `DataError` if they are anything else."""
    if set(variable.dims) != set(_SAMPLE_DIMS):
        sizes = ", ".join(f"{dim}: {size}" for dim, size in variable.sizes.items())
        raise DataError(
            f"{variable.name} has the dimensions ({sizes}), but must be one number for each chain and draw."
        )
    if variable.dtype.kind not in _REAL_DTYPE_KINDS:
        raise DataError(f"The draws of {variable.name} must be real numbers, but have the type {variable.dtype}.")

    values = variable.transpose(*_SAMPLE_DIMS).to_numpy().astype(float)
    not_finite = np.argwhere(~np.isfinite(values))
    if len(not_finite):
        chain, draw = not_finite[0]
        raise DataError(
            f"{variable.name} is NaN or infinite in {len(not_finite):,} of the {values.size:,} draws, first at draw "
            f"{draw} of chain {chain}. If the chains differ in length, cut them to the shortest."
        )
    return values


def _statistics_of_draws(idata: xr.DataTree) -> xr.Dataset:
    """Return the sampler's statistics for the draws that the posterior group holds.

    If the user has selected among the posterior's draws, the same ones are selected here. Statistics that cannot be
    matched to the draws are left out.
    """
    if "sample_stats" not in idata.children:
        return xr.Dataset()
    statistics = idata["sample_stats"].to_dataset()
    posterior = idata["posterior"].to_dataset()

    for dim in set(_SAMPLE_DIMS) & set(statistics.dims):
        if statistics.sizes[dim] == posterior.sizes[dim]:
            continue
        try:
            statistics = statistics.sel({dim: posterior[dim].to_numpy()})
        except (KeyError, IndexError, ValueError):
            statistics = statistics.drop_dims(dim)
    return statistics


def read_statistics(idata: xr.DataTree) -> xr.Dataset:
    """Return the sampler's statistics that a netCDF file can hold, with the chains and the draws numbered from 0."""
    statistics = _statistics_of_draws(idata)

    variables = {}
    for name, variable in statistics.data_vars.items():
        if variable.dtype.kind in _REAL_DTYPE_KINDS + "b":
            ordered = variable.variable.transpose(*_SAMPLE_DIMS, ..., missing_dims="ignore")
            variables[name] = xr.Variable(ordered.dims, ordered.to_numpy().copy())
        elif variable.dtype == object and (by_stage := _by_stage(variable)) is not None:
            variables[name] = xr.Variable(("chain", "stage"), by_stage)

    attrs = {name: value for name, value in statistics.attrs.items() if type(value) in (str, int, float)}
    return xr.Dataset(variables, attrs=attrs)


def _by_stage(variable: xr.DataArray) -> Matrix | None:
    """Return a statistic of PyMC's SMC as (chains, stages), or None if the variable is something else.

    Its chains may differ in their numbers of stages, so PyMC stores a list for each. The shorter ones get NaN here.
    """
    if variable.dims[:1] != ("chain",) or "draw" in variable.dims:
        return None
    rows = [np.atleast_1d(row) for row in variable.to_numpy()]
    if not all(isinstance(value, Real) for row in rows for value in row):
        return None

    padded = np.full((len(rows), max(map(len, rows))), np.nan)
    for padded_row, row in zip(padded, rows, strict=True):
        padded_row[: len(row)] = row
    return padded


def divergent_fraction(idata: xr.DataTree, can_leave_region: bool) -> float:
    """Return the fraction of the transitions that diverged, or 0 if the sampler does not record that.

    Args:
        idata: The sampler's tree.
        can_leave_region: Whether some coefficients are boxed (see `priors/layout.py`), so that a trajectory can step
            out of the stationary or invertible region. Samplers call that a divergence, but it is a correct rejection,
            whose error in energy is not finite. If the sampler does not record that error, the two cannot be told
            apart, and none is counted.
    """
    # Statistics that cannot be matched to the draws are still evidence about the run, so all of those count.
    statistics = _statistics_of_draws(idata)
    if "diverging" not in statistics and "sample_stats" in idata.children:
        statistics = idata["sample_stats"].to_dataset()
    if "diverging" not in statistics or not statistics["diverging"].size:
        return 0.0

    diverged = statistics["diverging"].astype(bool)
    if can_leave_region:
        error_name = next((name for name in _ENERGY_ERROR_NAMES if name in statistics), None)
        if error_name is None:
            return 0.0
        diverged = diverged & np.isfinite(statistics[error_name])
    return float(diverged.mean())
