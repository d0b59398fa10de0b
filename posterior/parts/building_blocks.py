"""Functions that go with `ARMA` in your own PyMC models: priors, forecasts, and the pointwise log-likelihood."""

from typing import Any, Literal

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from armacheck.models.likelihood import NO_GAPS, RowPlan, Tensor, filter_errors
from armacheck.models.process import sign
from armacheck.posterior.priors import beta_shapes
from armacheck.support.basics import ModelError, check_choice, check_count, raise_unwrapped

from .distributions import ARMARandomVariable
from .tensors import as_float_tensor, expanded_coefficients, lag_polynomial, pointwise_loglik

Part = Literal["ar", "ma"]

# The largest order that `flat_coefficients` accepts.
MAX_ORDER = 100
# The longest horizon that `forecast_errors` accepts. Its covariance is a dense matrix with this many rows.
MAX_FORECAST_STEPS = 5000


def from_partials(partials: Tensor, part: Part = "ar") -> Tensor:
    """Convert partial autocorrelations to stationary AR coefficients or invertible MA coefficients.

    Any prior on the partial autocorrelations, a hierarchical one included, thus stays inside the region. The conversion
    is the Durbin-Levinson recursion. With rₖ the partial autocorrelation at lag k, it is

        φₖ,ₖ = rₖ,   and φₖ,ⱼ = φₖ₋₁,ⱼ − rₖ φₖ₋₁,ₖ₋ⱼ for j < k.

    For MA coefficients the minus sign is a plus.

    Args:
        partials: A tensor or an array of values between −1 and 1, with the lags along its last axis.
        part: "ar" for the coefficients of φ(L) = 1 − ar1 L − …, or "ma" for those of θ(L) = 1 + ma1 L + ….

    Returns:
        A tensor of coefficients, with the shape of `partials`.

    Raises:
        ModelError: If `part` is neither "ar" nor "ma".
    """
    check_choice(part, "part", ("ar", "ma"))
    partials = pt.as_tensor_variable(partials)
    # The loop is unrolled, so the order must be a number. It is evaluated if the tensor's type does not state it.
    order = partials.type.shape[-1] or int(partials.shape[-1].eval(mode="FAST_COMPILE"))

    coefficients = partials[..., :1]
    for index in range(1, order):
        next_partial = partials[..., index : index + 1]
        updated = coefficients + sign(part) * next_partial * coefficients[..., ::-1]
        coefficients = pt.concatenate([updated, next_partial], axis=-1)
    return coefficients


def flat_coefficients(name: str, order: int, part: Part = "ar", *, shape: Any = None, dims: Any = None) -> Tensor:
    """Add coefficients to the current PyMC model that are uniform over the stationary or invertible region.

    This is the prior that `ARIMA.sample` uses by default. It gives the partial autocorrelations rₖ the independent
    Beta distributions of Jones (1987). The model's free variable holds (1 + rₖ) / 2, and is named `name` + "_partials".

    Args:
        name: The name of the coefficients in the model.
        order: The number of coefficients, from 1 to 100.
        part: "ar" for stationary AR coefficients, or "ma" for invertible MA coefficients.
        shape: The shape of the result, for several series. Its last axis must have the length `order`.
        dims: The names of the result's dimensions, of which the last is that of the lags.

    Returns:
        The coefficients, as a `pm.Deterministic` with the lags along its last axis.

    Raises:
        ModelError: If `part` is neither "ar" nor "ma", or `order` is out of range.
    """
    check_choice(part, "part", ("ar", "ma"))
    first_shapes, second_shapes = beta_shapes(part, check_count(order, "order", most=MAX_ORDER))
    partials = 2 * pm.Beta(f"{name}_partials", first_shapes, second_shapes, shape=shape, dims=dims) - 1

    # State the order in the tensor's type, where `from_partials` looks for it.
    batch_lengths = [None] * (partials.ndim - 1)
    partials = pt.specify_shape(partials, (*batch_lengths, order))
    return pm.Deterministic(name, from_partials(partials, part), dims=dims)


def forecast_errors(
    residuals: Any,
    ar: Any = (),
    ma: Any = (),
    sigma2: Any = 1.0,
    steps: int = 1,
    *,
    seasonal_ar: Any = None,
    seasonal_ma: Any = None,
    period: int | None = None,
) -> Tensor:
    """Return the exact joint distribution of the next values of a zero-mean ARMA series, given its past.

    To forecast from your own model, add the future mean to this in a `pm.Deterministic`, or give it a name with
    `model.register_rv`. Then ask `pm.sample_posterior_predictive` for that variable.

    Args:
        residuals: The series so far, of shape (n,): the data minus their mean or their regression.
        ar: The vector of AR coefficients, in the convention φ(L) = 1 − ar1 L − ….
        ma: The vector of MA coefficients, in the convention θ(L) = 1 + ma1 L + ….
        sigma2: The variance of the innovations, a single number.
        steps: The number of future values, from 1 to 5000.
        seasonal_ar: The vector of seasonal AR coefficients, with the signs of `ar`.
        seasonal_ma: The vector of seasonal MA coefficients, with the signs of `ma`.
        period: The seasonal period, which seasonal coefficients need.

    Returns:
        A `pm.MvNormal.dist` of length `steps`. Its draws are NaN where `ar` is not stationary.

    Raises:
        ModelError: If the arguments are for more than one series, a residual is missing or infinite, `steps` is out of
            range, or seasonal coefficients lack a valid `period`.
    """
    steps = check_count(steps, "steps", most=MAX_FORECAST_STEPS)
    past = as_float_tensor(getattr(residuals, "values", residuals))  # A pandas Series is read as its array.
    ar = expanded_coefficients("ar", ar, seasonal_ar, period)
    ma = expanded_coefficients("ma", ma, seasonal_ma, period)
    sigma2 = as_float_tensor(sigma2)

    if not (past.ndim == ar.ndim == ma.ndim == 1 and all(sigma2.type.broadcastable)):
        raise ModelError("forecast_errors takes one series: residuals, ar and ma must be vectors, and sigma2 a number.")
    if isinstance(past, pt.TensorConstant) and not np.isfinite(past.data).all():
        raise ModelError("The residuals have a missing or infinite value. Only ARIMA passes over gaps.")

    # The one-step errors e of the future values x are linear in them: e = e₀ + A x, with A unit lower triangular.
    # Filtering the past followed by zeros gives e₀, and filtering a unit impulse at each future time gives A.
    impulses = pt.concatenate([pt.zeros((steps, past.shape[0]), "float64"), np.eye(steps)], axis=1)
    past_then_zeros = pt.concatenate([past, np.zeros(steps)])
    errors, precisions = _exact_one_step_errors(pt.concatenate([past_then_zeros[None], impulses]), ar, ma)
    errors_at_zero = errors[0, -steps:]
    impulse_responses = errors[1:, -steps:].T

    # So x = A⁻¹ (e − e₀), where the entries of e are independent, with variances sigma2 / precisions.
    inverse = pt.linalg.solve_triangular(impulse_responses, np.eye(steps), lower=True, unit_diagonal=True)
    mean = -inverse @ errors_at_zero
    covariance_root = inverse * pt.sqrt(sigma2 / precisions[-steps:])
    return pm.MvNormal.dist(pt.specify_shape(mean, steps), chol=pt.specify_shape(covariance_root, (steps, steps)))


def _exact_one_step_errors(series: Tensor, ar: Tensor, ma: Tensor) -> tuple[Tensor, Tensor]:
    """Filter each row of `series`, which has no missing values. Return the errors and their relative precisions."""
    is_exact = np.ones(1, np.int64)
    row_codes = pt.zeros(series.shape[1], "int64")  # The kind 0 is an ordinary, observed row.
    no_gap_patterns = np.empty((0, 1))
    rows = RowPlan(is_exact, row_codes, no_gap_patterns)
    return filter_errors(series, lag_polynomial("ar", ar), lag_polynomial("ma", ma), rows, NO_GAPS)


def add_one_step_terms(idata: Any, model: Any = None, name: str = "y") -> Any:
    """Store the pointwise log-likelihood of an observed `ARMA` variable in the log_likelihood group of `idata`.

    PyMC would keep only the total for each series. The value for time t is log p(yₜ | y₁, …, yₜ₋₁). It is conditional
    on the past alone, so it suits leave-future-out comparisons, and not ArviZ's leave-one-out `loo`.

    Args:
        idata: The result of `pm.sample`, whose posterior group holds all the model's free variables. It is changed.
        model: The PyMC model. By default it is that of the enclosing `with` block.
        name: The name of the observed `ARMA` variable.

    Returns:
        The same `idata`. Its log_likelihood group has `name`, with the dimensions chain, draw and those of the series.

    Raises:
        ModelError: If the model has no observed `ARMA` variable of that name.
    """
    model = pm.modelcontext(model)
    variable = model.named_vars.get(name)
    if variable not in model.observed_RVs or not isinstance(variable.owner.op, ARMARandomVariable):
        raise ModelError(f"The model has no observed ARMA variable named {name!r}.")

    posterior = idata["posterior"].to_dataset()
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
    graph = pointwise_loglik(model.rvs_to_values[variable], ar, ma, sigma2, mean)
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
