"""The pointwise log-likelihood of an observed `ARMA` variable, for ArviZ."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from armacheck.models.likelihood import Tensor
from armacheck.posterior.priors import OBSERVED_FAMILY
from armacheck.support.basics import DataError, ModelError, raise_unwrapped

from .density import pointwise_loglik
from .distributions import ARMARandomVariable


def add_one_step_terms(idata: Any, model: Any = None, name: str = "y") -> Any:
    """Store the pointwise log-likelihood of an observed `ARMA` variable in the log_likelihood group of `idata`.

    PyMC would keep only the total for each series. The value for time t is log p(yₜ | y₁, …, yₜ₋₁). It is conditional
    on the past alone, so it suits leave-future-out comparisons, and not ArviZ's leave-one-out `loo`. It is 0 at a
    missing value and at a value that starts the differencing, so the values add up to the series' log-likelihood.

    Args:
        idata: The result of `pm.sample`, whose posterior group holds all the model's free variables. It is changed.
        model: The PyMC model, which may also be one from `ARIMA.to_pymc`. By default it is that of the enclosing
            `with` block.
        name: The name of the observed `ARMA` variable.

    Returns:
        The same `idata`. Its log_likelihood group has `name`, with the dimensions chain, draw and those of the series.

    Raises:
        ModelError: If the model has no observed `ARMA` variable of that name, or imputes its missing values.
        DataError: If the draws lack a free variable of the model.
    """
    model = pm.modelcontext(model)
    variable = model.named_vars.get(name)
    if f"{name}_unobserved" in model.named_vars:
        raise ModelError(f"PyMC imputes the gaps in {name!r}. For one-step terms, give ARMA gaps='integrate'.")
    op = variable.owner.op if variable in model.observed_RVs else None
    is_from_to_pymc = type(op).__name__ == OBSERVED_FAMILY
    if not (is_from_to_pymc or isinstance(op, ARMARandomVariable)):
        raise ModelError(f"The model has no observed ARMA variable named {name!r}.")

    posterior = idata["posterior"].to_dataset()
    missing = [free.name for free in model.free_RVs if free.name not in posterior]
    if missing:
        raise DataError(f"The draws lack {', '.join(missing)}. Every free variable of the model is needed.")
    if is_from_to_pymc:
        # That model's log-density has these terms already.
        return pm.compute_log_likelihood(idata, var_names=[name], model=model, progressbar=False)

    logliks = _pointwise_loglik_of_draws(model, variable, posterior)

    # Dimensions that the user has not named get ArviZ's default names.
    named_dims = model.named_vars_to_dims.get(name) or [None] * variable.ndim
    dims = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named_dims)]
    coords = {dim: posterior[dim] for dim in ("chain", "draw")}
    coords |= {dim: list(model.coords[dim]) for dim in dims if model.coords.get(dim) is not None}
    labelled = xr.DataArray(logliks, coords, ("chain", "draw", *dims))

    other_variables: Any = {}
    if "log_likelihood" in idata:
        other_variables = idata["log_likelihood"].to_dataset().drop_vars(name, errors="ignore")
    idata["log_likelihood"] = xr.Dataset({**other_variables, name: labelled})
    return idata


def _pointwise_loglik_of_draws(model: Any, variable: Tensor, posterior: xr.Dataset) -> np.ndarray:
    """Return the pointwise log-likelihood (chains, draws, ..., n) of an observed `ARMA` variable at every draw."""
    _rng, _size, ar, ma, sigma2, mean = variable.owner.inputs[:6]
    op = variable.owner.op
    value = model.rvs_to_values[variable]
    graph = pointwise_loglik(value, ar, ma, sigma2, mean, op.lags, op.integrates_gaps)
    evaluate = model.compile_fn(graph, inputs=model.free_RVs, on_unused_input="ignore", point_fn=False)

    free_draws = [posterior[free.name].transpose("chain", "draw", ...).to_numpy() for free in model.free_RVs]
    sample_shape = (posterior.sizes["chain"], posterior.sizes["draw"])
    logliks = []
    try:
        for chain, draw in np.ndindex(sample_shape):
            logliks.append(evaluate(*(values[chain, draw] for values in free_draws)))
    except SystemError as error:
        raise_unwrapped(error)

    stacked = np.array(logliks)
    return stacked.reshape(*sample_shape, *stacked.shape[1:])
