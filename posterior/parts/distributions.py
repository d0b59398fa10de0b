"""`ARMA`, a PyMC distribution for a series with ARMA errors, for use in your own models."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable
from pymc.distributions.shape_utils import convert_dims, get_support_shape_1d, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from armacheck.models.likelihood import Tensor
from armacheck.support.basics import ModelError

from .paths import StationaryPaths
from .tensors import as_float_tensor, expanded_coefficients, flatten_batch, lag_polynomial, pointwise_loglik


class ARMARandomVariable(SymbolicRandomVariable):  # type: ignore[misc]
    """The PyTensor Op that draws from `ARMA`. Its inputs are (rng, size, ar, ma, sigma2, mean)."""

    name = "arma"
    extended_signature = "[rng],[size],(p),(q),(),(n)->[rng],(n)"
    _print_name = ("ARMA", "\\operatorname{ARMA}")

    @classmethod
    def rv_op(cls, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor, *, size: Any = None, rng: Any = None) -> Any:
        """Return the random variable, as a graph that filters white noise, and then scales and shifts it."""
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        batch_shape = _batch_shape(size, ar, ma, sigma2, mean)
        ar_rows, ma_rows = flatten_batch(batch_shape, lag_polynomial("ar", ar), lag_polynomial("ma", ma))

        # The first value depends on q earlier innovations, so q more values are simulated and then dropped.
        n_presample = ma.shape[-1]
        n_steps = mean.shape[-1]
        noise_shape = (ar_rows.shape[0], n_steps + n_presample)
        next_rng, noise = pt.random.normal(size=noise_shape, rng=rng, return_next_rng=True)
        paths = StationaryPaths()(noise, ar_rows, ma_rows)[:, n_presample:].reshape((*batch_shape, n_steps))
        draws = mean + pt.sqrt(sigma2)[..., None] * paths

        inputs = [rng, size, ar, ma, sigma2, mean]
        return cls(inputs=inputs, outputs=[next_rng, draws])(*inputs)


def _batch_shape(size: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor) -> tuple[Tensor, ...]:
    """Return the shape of the axes before time: `size` if it is given, and else that which the parameters imply."""
    if rv_size_is_none(size):
        # The sums serve only to remove the last axis, which may be empty.
        return tuple(pt.broadcast_shape(ar.sum(-1), ma.sum(-1), sigma2, mean[..., 0]))
    return tuple(size)


class ARMA(Distribution):  # type: ignore[misc]
    """A stationary Gaussian ARMA process, as a PyMC distribution with the exact likelihood.

    With L the lag operator and s the period, the series y follows

        φ(L) Φ(Lˢ) (yₜ − meanₜ) = θ(L) Θ(Lˢ) εₜ,   where εₜ ~ Normal(0, sigma2).

    Time is the last axis, and any axes before it are independent series. The density is 0 where the AR coefficients
    are not stationary. A draw at such coefficients starts from the mean, with a warning. The distribution needs
    PyTensor's numba or Python back end, and does not work under JAX.

    Args:
        name: The variable's name in the model.
        ar: The AR coefficients, of shape (..., p), in the convention φ(L) = 1 − ar1 L − ….
        ma: The MA coefficients, of shape (..., q), in the convention θ(L) = 1 + ma1 L + ….
        sigma2: The variance of the innovations, with one value for all series or one for each.
        mean: Anything that broadcasts to the shape (..., n) of the series, such as a regression.
        steps: The length n of the series. It is needed unless `observed`, `shape`, `dims` or `mean` gives it.
        seasonal_ar: The coefficients of Φ, of shape (..., P), with the signs of `ar`.
        seasonal_ma: The coefficients of Θ, of shape (..., Q), with the signs of `ma`.
        period: The seasonal period s, which seasonal coefficients need.
        **kwargs: The arguments of every PyMC distribution, such as `observed`, `shape` and `dims`.

    Raises:
        ModelError: If the length of the series is unknown or differs from that of `mean`, or if seasonal coefficients
            lack a valid `period`.

    Examples:
        A linear trend with AR(2) errors:

        >>> import numpy as np
        >>> import pymc as pm
        >>> from armacheck.posterior import ARMA, flat_coefficients
        >>> y = ac.datasets.load("lake_huron").to_numpy()
        >>> with pm.Model() as model:
        ...     trend = pm.Normal("level", 579, 5) + pm.Normal("slope", 0, 0.1) * np.arange(len(y))
        ...     ar = flat_coefficients("ar", 2)
        ...     sigma2 = pm.HalfNormal("sigma2", 2)
        ...     series = ARMA("y", ar=ar, sigma2=sigma2, mean=trend, observed=y)
        >>> [variable.name for variable in model.free_RVs]
        ['level', 'slope', 'ar_partials', 'sigma2']
    """

    rv_type = ARMARandomVariable
    rv_op = ARMARandomVariable.rv_op

    def __new__(cls, name: str, *args: Any, steps: Any = None, **kwargs: Any) -> Any:
        """Work out the length of the series, and add the variable to the current model."""
        # A dimension that is new to the model takes its length from this variable, and so cannot give it.
        dims = convert_dims(kwargs.get("dims"))
        has_known_time_dim = dims and dims[-1] in pm.modelcontext(None).dim_lengths
        known_dims = dims if has_known_time_dim else None

        steps = get_support_shape_1d(steps, shape=kwargs.get("shape"), dims=known_dims, observed=kwargs.get("observed"))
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
        """Create the ARMA distribution without a name, outside any model.

        Args:
            ar: The AR coefficients, of shape (..., p), in the convention φ(L) = 1 − ar1 L − ….
            ma: The MA coefficients, of shape (..., q), in the convention θ(L) = 1 + ma1 L + ….
            sigma2: The variance of the innovations, with one value for all series or one for each.
            mean: Anything that broadcasts to the shape (..., n) of the series.
            steps: The length n of the series. It is needed unless `shape` or `mean` gives it.
            seasonal_ar: The seasonal AR coefficients, of shape (..., P), with the signs of `ar`.
            seasonal_ma: The seasonal MA coefficients, of shape (..., Q), with the signs of `ma`.
            period: The seasonal period, which seasonal coefficients need.
            **kwargs: The arguments of every PyMC distribution's `dist`, such as `shape`.

        Returns:
            A random tensor of shape (..., n), for `pm.draw` or `pm.logp`.

        Raises:
            ModelError: If the length of the series is unknown or differs from that of `mean`, or if seasonal
                coefficients lack a valid `period`.
        """
        ar = expanded_coefficients("ar", ar, seasonal_ar, period)
        ma = expanded_coefficients("ma", ma, seasonal_ma, period)
        sigma2 = as_float_tensor(sigma2)
        steps = get_support_shape_1d(steps, shape=kwargs.get("shape"))
        mean = _mean_over_time(as_float_tensor(mean), steps)
        return super().dist([ar, ma, sigma2, mean], **kwargs)

    def support_point(rv: Tensor, size: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor) -> Tensor:
        """Return the value at which PyMC starts an unobserved series, which is its mean."""
        return pt.full((*_batch_shape(size, ar, ma, sigma2, mean), mean.shape[-1]), mean)

    def logp(value: Tensor, ar: Tensor, ma: Tensor, sigma2: Tensor, mean: Tensor) -> Tensor:
        """Return the exact log-likelihood of each series in `value`."""
        return pointwise_loglik(value, ar, ma, sigma2, mean).sum(axis=-1)


def _mean_over_time(mean: Tensor, steps: Tensor | None) -> Tensor:
    """Broadcast the mean along time. The random variable takes the length of the series from it."""
    # This is None if the length is not known until the graph runs.
    mean_length = mean.type.shape[-1] if mean.ndim else 1

    if steps is None:
        if mean_length == 1:
            raise ModelError("ARMA needs the length of the series: give observed, steps, shape or dims.")
        return mean

    if isinstance(steps, pt.TensorConstant) and mean_length not in (None, 1, int(steps.data)):
        raise ModelError(f"mean has {mean_length} values along time, but the series has {steps.data}.")
    return mean + pt.zeros(steps)
