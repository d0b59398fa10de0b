"""ARMA errors, and a prior for their coefficients, for your own PyMC models."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pymc.distributions.shape_utils import convert_dims, get_support_shape_1d, rv_size_is_none
from pytensor.tensor.random.op import RandomVariable

from ..models.basics import ModelError, check_choice, check_count
from ..models.likelihood import Tensor, exact_loglik
from ..models.process import block_polynomial, properties, sign
from .priors import beta_shapes


class _ARMARandomVariable(RandomVariable):  # type: ignore[misc]
    name = "arma"
    signature = "(p),(q),(),(n)->(n)"
    dtype = "float64"
    _print_name = ("ARMA", "\\operatorname{ARMA}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, ar: Any, ma: Any, sigma2: Any, mean: Any, size: Any) -> np.ndarray:
        def one(ar: np.ndarray, ma: np.ndarray, sigma2: float, mean: np.ndarray) -> np.ndarray:
            path = properties.simulate(block_polynomial("ar", ar), block_polynomial("ma", ma), (1, mean.size), rng)[0]
            return np.asarray(mean + np.sqrt(sigma2) * path)

        mean = mean if size is None else np.broadcast_to(mean, (*size, mean.shape[-1]))
        return np.asarray(np.vectorize(one, signature=cls.signature)(ar, ma, sigma2, mean))


class ARMA(Continuous):  # type: ignore[misc]
    """A stationary Gaussian ARMA process with the exact likelihood. Time is the last axis.

        ARMA("y", ar=ar, ma=ma, sigma2=sigma2, mean=intercept + slope * x, observed=y)

    Args:
        ar: (..., p), in the convention φ(L) = 1 − ar1 L − …. The density is 0 where this is not stationary.
        ma: (..., q), in the convention θ(L) = 1 + ma1 L + ….
        sigma2: (...), the variance of the noise.
        mean: Anything that broadcasts to (..., n), such as a regression.
        steps: The length n, unless `observed`, `shape`, `dims` or `mean` gives it.

    Leading axes are independent series. It needs PyTensor's numba or Python back end, and has no symbolic
    second derivative.
    """

    rv_op = _ARMARandomVariable()

    def __new__(cls, name: str, *args: Any, steps: Any = None, **kwargs: Any) -> Any:
        # A dimension that is new to the model takes its length from the variable, and so cannot give it.
        dims = convert_dims(kwargs.get("dims"))
        known = dims if dims and dims[-1] in pm.modelcontext(None).dim_lengths else None
        steps = get_support_shape_1d(steps, shape=kwargs.get("shape"), dims=known, observed=kwargs.get("observed"))
        return super().__new__(cls, name, *args, steps=steps, **kwargs)

    @classmethod
    def dist(
        cls, ar: Any = (), ma: Any = (), sigma2: Any = 1.0, mean: Any = 0.0, *, steps: Any = None, **kwargs: Any
    ) -> Any:
        """The distribution without a name, outside any model."""
        ar, ma, sigma2, mean = (
            pt.as_tensor_variable(_float64(each)).astype("float64") for each in (ar, ma, sigma2, mean)
        )
        steps = get_support_shape_1d(steps, shape=kwargs.get("shape"))
        if steps is None and (mean.ndim == 0 or mean.type.shape[-1] == 1):
            raise ModelError("ARMA needs the length of the series: give observed, steps, shape or dims.")
        if isinstance(steps, pt.TensorConstant) and mean.ndim and mean.type.shape[-1] not in (None, 1, int(steps.data)):
            raise ModelError(f"mean has {mean.type.shape[-1]} values along time, but the series has {steps.data}.")
        mean = mean if steps is None else mean + pt.zeros(steps)
        return super().dist([pt.atleast_1d(ar), pt.atleast_1d(ma), sigma2, mean], **kwargs)

    def support_point(rv: Tensor, size: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor) -> Tensor:
        batch = pt.broadcast_shape(ar.sum(-1), ma.sum(-1), sigma2, mean[..., 0]) if rv_size_is_none(size) else size
        return pt.full((*batch, mean.shape[-1]), mean)

    def logp(value: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor) -> Tensor:
        parts = [value - mean, ar, ma, sigma2[..., None]]
        if all(part.ndim == 1 for part in parts):
            return _one_series(*parts)
        # The filter takes one model at a time, so the loop is over series, and never over time.
        zeros = pt.zeros_like(sum(part.sum(-1) for part in parts))
        rows = [(part + zeros[..., None]).reshape((zeros.size, part.shape[-1])) for part in parts]
        return pytensor.scan(_one_series, sequences=rows, return_updates=False).reshape(zeros.shape)


def _float64(value: Any) -> Any:
    """PyTensor would store a plain 0.5 in single precision, and cannot type an empty list."""
    is_plain = isinstance(value, int | float) or (isinstance(value, list | tuple) and not value)
    return np.asarray(value, dtype=float) if is_plain else value


def _one_series(centred: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor) -> Tensor:
    return exact_loglik(centred, ar, ma, sigma2[0]).sum()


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
