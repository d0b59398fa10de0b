"""ARMA errors, and a prior for their coefficients, for your own PyMC models."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable
from pymc.distributions.shape_utils import convert_dims, get_support_shape_1d, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from armacheck.models.likelihood import COMPLETE, RowPlan, Tensor, exact_loglik, one_step_errors, ops
from armacheck.models.process import sign
from armacheck.support.basics import ModelError, check_choice, check_count

from .paths import Paths
from .priors import beta_shapes


class _ARMARandomVariable(SymbolicRandomVariable):  # type: ignore[misc]
    name = "arma"
    extended_signature = "[rng],[size],(p),(q),(),(n)->[rng],(n)"
    _print_name = ("ARMA", "\\operatorname{ARMA}")

    @classmethod
    def rv_op(cls, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor, *, size: Any = None, rng: Any = None) -> Any:
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        batch = _batch(size, ar, ma, sigma2, mean)
        ar_rows, ma_rows = _as_rows(batch, _polynomial("ar", ar), _polynomial("ma", ma))
        dropped = ma.shape[-1]
        next_rng, noise = pt.random.normal(
            size=(ar_rows.shape[0], mean.shape[-1] + dropped), rng=rng, return_next_rng=True
        )
        paths = Paths()(noise, ar_rows, ma_rows)[:, dropped:].reshape((*batch, mean.shape[-1]))
        inputs = [rng, size, ar, ma, sigma2, mean]
        return cls(inputs=inputs, outputs=[next_rng, mean + pt.sqrt(sigma2)[..., None] * paths])(*inputs)


def _batch(size: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor) -> tuple[Tensor, ...]:
    return tuple(pt.broadcast_shape(ar.sum(-1), ma.sum(-1), sigma2, mean[..., 0]) if rv_size_is_none(size) else size)


def _as_rows(batch: Sequence[Tensor], *parts: Tensor) -> list[Tensor]:
    """Each is (…, its own length), and gets a row for each series. None may be empty: PyTensor mistypes its reshape."""
    count = math.prod(batch, start=pt.constant(1, dtype="int64"))
    return [pt.broadcast_to(part, (*batch, part.shape[-1])).reshape((count, part.shape[-1])) for part in parts]


def _polynomial(part: str, coefficients: Tensor) -> Tensor:
    return pt.concatenate(
        [pt.ones((*tuple(coefficients.shape)[:-1], 1), "float64"), sign(part) * coefficients], axis=-1
    )


def _multiplied(part: str, plain: Tensor, seasonal: Tensor, period: int) -> Tensor:
    """The coefficients of the product of a plain and a seasonal polynomial."""
    if plain.ndim == seasonal.ndim == 1:  # One Op compiles far sooner than what follows.
        orders = pt.stack([0, plain.shape[0], 0, seasonal.shape[0], period]).astype("int64")
        return sign(part) * ops.to_polynomials(sign(part) * pt.concatenate([plain, seasonal]), orders)[1][1:]
    first, second = _polynomial(part, plain), _polynomial(part, seasonal)
    products = second[..., :, None] * first[..., None, :]
    lags = period * pt.arange(second.shape[-1])[:, None] + pt.arange(first.shape[-1])
    wanted = 1 + pt.arange(plain.shape[-1] + period * seasonal.shape[-1])
    return sign(part) * (products[..., None] * pt.eq(lags[..., None], wanted)).sum(axis=(-3, -2))


class ARMA(Distribution):  # type: ignore[misc]
    """A stationary Gaussian ARMA process with the exact likelihood. Time is the last axis.

        ARMA("y", ar=ar, ma=ma, sigma2=sigma2, mean=intercept + slope * x, observed=y)

    Args:
        ar: (..., p), in the convention φ(L) = 1 − ar1 L − …. The density is 0 where this is not stationary.
        ma: (..., q), in the convention θ(L) = 1 + ma1 L + ….
        sigma2: (...), the variance of the noise.
        mean: Anything that broadcasts to (..., n), such as a regression.
        steps: The length n, unless `observed`, `shape`, `dims` or `mean` gives it.
        seasonal_ar: (..., P), and `seasonal_ma` (..., Q): the coefficients of Φ(Lˢ) and Θ(Lˢ), with s the `period`.

    Leading axes are independent series. It needs PyTensor's numba or Python back end. A draw at coefficients that
    are not stationary starts from the mean, with a warning.
    """

    rv_type = _ARMARandomVariable
    rv_op = _ARMARandomVariable.rv_op

    def __new__(cls, name: str, *args: Any, steps: Any = None, **kwargs: Any) -> Any:
        # A dimension that is new to the model takes its length from the variable, and so cannot give it.
        dims = convert_dims(kwargs.get("dims"))
        known = dims if dims and dims[-1] in pm.modelcontext(None).dim_lengths else None
        steps = get_support_shape_1d(steps, shape=kwargs.get("shape"), dims=known, observed=kwargs.get("observed"))
        return super().__new__(cls, name, *args, steps=steps, **kwargs)

    @classmethod
    def dist(
        cls,
        ar: Any = (),
        ma: Any = (),
        sigma2: Any = 1.0,
        mean: Any = 0.0,
        *,
        steps: Any = None,
        seasonal_ar: Any = None,
        seasonal_ma: Any = None,
        period: int | None = None,
        **kwargs: Any,
    ) -> Any:
        """The distribution without a name, outside any model."""
        ar, ma = _coefficients(ar, ma, seasonal_ar, seasonal_ma, period)
        sigma2, mean = _tensor(sigma2), _tensor(mean)
        steps = get_support_shape_1d(steps, shape=kwargs.get("shape"))
        if steps is None and (mean.ndim == 0 or mean.type.shape[-1] == 1):
            raise ModelError("ARMA needs the length of the series: give observed, steps, shape or dims.")
        if isinstance(steps, pt.TensorConstant) and mean.ndim and mean.type.shape[-1] not in (None, 1, int(steps.data)):
            raise ModelError(f"mean has {mean.type.shape[-1]} values along time, but the series has {steps.data}.")
        mean = mean if steps is None else mean + pt.zeros(steps)
        return super().dist([ar, ma, sigma2, mean], **kwargs)

    def support_point(rv: Tensor, size: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor) -> Tensor:
        return pt.full((*_batch(size, ar, ma, sigma2, mean), mean.shape[-1]), mean)

    def logp(value: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor) -> Tensor:
        return _terms(value, ar, ma, sigma2, mean).sum(axis=-1)


def _tensor(value: Any) -> Tensor:
    """PyTensor would store a plain 0.5 in single precision, and cannot type an empty list."""
    is_plain = isinstance(value, int | float) or (isinstance(value, list | tuple) and not value)
    return pt.as_tensor_variable(np.asarray(value, dtype=float) if is_plain else value).astype("float64")


def _coefficients(ar: Any, ma: Any, seasonal_ar: Any, seasonal_ma: Any, period: int | None) -> list[Tensor]:
    """With any seasonal parts multiplied in."""
    results = []
    for part, plain, seasonal in (("ar", ar, seasonal_ar), ("ma", ma, seasonal_ma)):
        results.append(pt.atleast_1d(_tensor(plain)))
        if seasonal is not None and (seasonal := pt.atleast_1d(_tensor(seasonal))).type.shape[-1] != 0:
            if period is None:
                raise ModelError(f"seasonal_{part} needs a period, such as period=12 for months.")
            results[-1] = _multiplied(part, results[-1], seasonal, check_count(period, "period", 2))
    return results


def _terms(value: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor) -> Tensor:
    """(…, n): each value's log-density given those before it."""

    def one_series(centred: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor) -> Tensor:
        return exact_loglik(centred, -ar[1:], ma[1:], sigma2[0])

    centred = value - mean
    if centred.ndim == ar.ndim == ma.ndim == sigma2.ndim + 1 == 1:
        return exact_loglik(centred, ar, ma, sigma2)
    parts = [centred, _polynomial("ar", ar), _polynomial("ma", ma), sigma2[..., None]]
    # The filter takes one model at a time, so the loop is over series, and never over time.
    batch = pt.broadcast_shape(*(part.sum(-1) for part in parts))
    terms = pytensor.scan(one_series, sequences=_as_rows(batch, *parts), return_updates=False)
    return terms.reshape((*batch, centred.shape[-1]))


def add_one_step_terms(idata: Any, model: Any = None, name: str = "y") -> Any:
    """Put the observed `ARMA` variable's terms, one for each time, into `idata`'s log_likelihood group.

    PyMC would keep only their sum. They suit leave-future-out comparisons, and not `loo`. Returns `idata`.
    """
    model = pm.modelcontext(model)
    variable = model.named_vars.get(name)
    if variable not in model.observed_RVs or not isinstance(variable.owner.op, _ARMARandomVariable):
        raise ModelError(f"The model has no observed ARMA variable named {name!r}.")
    terms = _terms(model.rvs_to_values[variable], *variable.owner.inputs[2:6])
    function = model.compile_fn(terms, inputs=model.free_RVs, on_unused_input="ignore", point_fn=False)
    posterior = idata["posterior"].to_dataset()
    draws = [posterior[each.name].transpose("chain", "draw", ...).to_numpy() for each in model.free_RVs]
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    values = np.array([function(*(each[place] for each in draws)) for place in np.ndindex(shape)])
    given = model.named_vars_to_dims.get(name) or [None] * variable.ndim
    dims = [dim or f"{name}_dim_{number}" for number, dim in enumerate(given)]
    coords = {dim: posterior[dim] for dim in ("chain", "draw")}
    coords |= {dim: list(model.coords[dim]) for dim in dims if model.coords.get(dim) is not None}
    others = idata["log_likelihood"].to_dataset().drop_vars(name, errors="ignore") if "log_likelihood" in idata else {}
    found = xr.DataArray(values.reshape(*shape, *values.shape[1:]), coords, ("chain", "draw", *dims))
    idata["log_likelihood"] = xr.Dataset({**others, name: found})
    return idata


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
    """The exact law of a zero-mean ARMA series' next `steps` values, as a `pm.MvNormal.dist`.

    `residuals` (n,) is the series so far: the data less their mean or regression. The rest is as in `ARMA`, for one
    series. Add the future mean in a `pm.Deterministic`, or give this a name with `model.register_rv`. Its draws are
    NaN where `ar` is not stationary.
    """
    steps, past = check_count(steps, "steps", most=5000), _tensor(getattr(residuals, "values", residuals))
    ar, ma = _coefficients(ar, ma, seasonal_ar, seasonal_ma, period)
    if not (past.ndim == ar.ndim == ma.ndim == 1 and all(_tensor(sigma2).type.broadcastable)):
        raise ModelError("forecast_errors takes one series: residuals, ar and ma must be vectors, and sigma2 a number.")
    if isinstance(past, pt.TensorConstant) and not np.isfinite(past.data).all():
        raise ModelError("The residuals have a missing or infinite value. Only ARIMA passes over gaps.")
    # The future's one-step errors are linear in its values: those of zeros, plus a row for each unit value.
    units = pt.concatenate([pt.zeros((steps, past.shape[0]), "float64"), np.eye(steps)], axis=1)
    series = pt.concatenate([pt.concatenate([past, np.zeros(steps)])[None], units])
    rows = RowPlan(np.ones(1, np.int64), pt.zeros(series.shape[1], "int64"), np.empty((0, 1)))
    errors, precisions = one_step_errors(series, _polynomial("ar", ar), _polynomial("ma", ma), rows, COMPLETE)
    weights = pt.linalg.solve_triangular(errors[1:, -steps:].T, np.eye(steps), lower=True, unit_diagonal=True)
    root = weights * pt.sqrt(_tensor(sigma2) / precisions[-steps:])
    mean, root = pt.specify_shape(-weights @ errors[0, -steps:], steps), pt.specify_shape(root, (steps, steps))
    return pm.MvNormal.dist(mean, chol=root)


def from_partials(partials: Tensor, part: str = "ar") -> Tensor:
    """Stationary ("ar") or invertible ("ma") coefficients from values in (−1, 1), along the last axis.

    Any prior on the partial autocorrelations, a hierarchical one included, thus stays inside the region.
    """
    check_choice(part, "part", ("ar", "ma"))
    partials = pt.as_tensor_variable(partials)
    order = partials.type.shape[-1] or int(partials.shape[-1].eval(mode="FAST_COMPILE"))
    coefficients = partials[..., :1]
    for lag in range(1, order):
        last = partials[..., lag : lag + 1]
        coefficients = pt.concatenate([coefficients + sign(part) * last * coefficients[..., ::-1], last], axis=-1)
    return coefficients


def flat_coefficients(name: str, order: int, part: str = "ar", *, shape: Any = None, dims: Any = None) -> Tensor:
    """Add coefficients to the current model, uniform over the stationary ("ar") or invertible ("ma") region.

    `shape` or `dims`, if given, end with the axis of the `order` lags. The free variable is `name_partials`.
    """
    shapes = beta_shapes(check_choice(part, "part", ("ar", "ma")), check_count(order, "order", most=100))
    partials = 2 * pm.Beta(f"{name}_partials", *shapes, shape=shape, dims=dims) - 1
    return pm.Deterministic(
        name, from_partials(pt.specify_shape(partials, (*[None] * (partials.ndim - 1), order)), part), dims=dims
    )
