"""`ARMA`, a PyMC distribution for a series with ARMA errors, for use in your own models."""

from typing import Any, Literal

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import convert_dims, convert_shape, get_support_shape_1d, rv_size_is_none
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.replace import _vectorize_node
from pytensor.tensor.basic import infer_static_shape
from pytensor.tensor.random.utils import normalize_size_param

from armacheck.models.likelihood import Tensor, as_float_tensor, as_series_tensor
from armacheck.support.basics import DataError, ModelError, check_choice

from .density import total_loglik
from .gaps import starting_values
from .paths import StationaryPaths, through_starting_values, undo_differences
from .tensors import (
    check_batches,
    check_length,
    difference_lags,
    expanded_coefficients,
    flatten_batch,
    lag_polynomial,
    warn_if_dates_are_rows,
)


class ARMARandomVariable(SymbolicRandomVariable):  # type: ignore[misc]
    """The PyTensor Op that draws from `ARMA`. Its inputs are (rng, size, ar, ma, sigma2, mean, start).

    The input `start` holds the starting values of a differenced series at their times, and NaN at the other times. Only
    the draws use it, since the density is conditional on the starting values of the series at which it is evaluated.

    Attributes:
        lags: The lag of each difference, such as (1, 12).
        integrates_gaps: Whether the density takes NaN as a missing value, and integrates it out.
    """

    name = "arma"
    extended_signature = "[rng],[size],(p),(q),(),(n),(m)->[rng],(n)"
    _print_name = ("ARMA", "\\operatorname{ARMA}")

    def __init__(self, *args: Any, lags: tuple[int, ...], integrates_gaps: bool, **kwargs: Any) -> None:
        self.lags = lags
        self.integrates_gaps = integrates_gaps
        super().__init__(*args, **kwargs)

    @classmethod
    def rv_op(
        cls,
        ar: Tensor,
        ma: Tensor,
        sigma2: Tensor,
        mean: Tensor,
        start: Tensor,
        *,
        lags: tuple[int, ...],
        integrates_gaps: bool,
        size: Any = None,
        rng: Any = None,
    ) -> Any:
        """Return the random variable, as a graph that filters white noise, and then scales, sums and shifts it."""
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        # The same tensor may serve as two parameters, but the inner graph needs an input for each.
        parameters = [ar, ma, sigma2, mean, start]
        placeholders = [parameter.type() for parameter in parameters]
        outputs = _draw(rng, size, *placeholders, lags=lags)
        op = cls(inputs=[rng, size, *placeholders], outputs=outputs, lags=lags, integrates_gaps=integrates_gaps)
        return op(rng, size, *parameters)

    def rebuild_rv(self, *args: Any, **kwargs: Any) -> Any:
        """Return the same kind of random variable with other parameters or another size."""
        return self.rv_op(*args, lags=self.lags, integrates_gaps=self.integrates_gaps, **kwargs)


def _draw(rng: Tensor, size: Tensor, *parameters: Tensor, lags: tuple[int, ...]) -> list[Tensor]:
    """Return the next state of the random number generator, and the draws (..., n)."""
    ar, ma, sigma2, mean, start = parameters
    batch_shape = _batch_shape(size, *parameters)
    ar_rows, ma_rows = flatten_batch(batch_shape, lag_polynomial("ar", ar), lag_polynomial("ma", ma))

    # The first value depends on q earlier innovations, so q more values are simulated and then dropped.
    n_presample = ma.shape[-1]
    n_steps = mean.shape[-1]
    noise_shape = (ar_rows.shape[0], n_steps + n_presample)
    next_rng, noise = pt.random.normal(size=noise_shape, rng=rng, return_next_rng=True)
    paths = StationaryPaths()(noise, ar_rows, ma_rows)[:, n_presample:].reshape((*batch_shape, n_steps))
    stationary = pt.sqrt(sigma2)[..., None] * paths
    if not lags:
        return [next_rng, mean + stationary]

    # The first d + sD times have no differences. The paths are at the mean there, until the starting values move them.
    differences = stationary[..., : sum(lags)].set(0.0)
    return [next_rng, through_starting_values(mean + undo_differences(differences, lags), start, lags)]


def _batch_shape(size: Tensor, *parameters: Tensor) -> tuple[Tensor, ...]:
    """Return the shape of the axes before time: `size` if it is given, and else that which the parameters imply."""
    if not rv_size_is_none(size):
        return tuple(size)
    ar, ma, sigma2, mean, start = parameters
    # The sums serve only to remove the last axis, which may be empty.
    return tuple(pt.broadcast_shape(ar.sum(-1), ma.sum(-1), sigma2, mean[..., 0], start.sum(-1)))


@_support_point.register(ARMARandomVariable)  # type: ignore[untyped-decorator]
def _initial_value(op: ARMARandomVariable, rv: Tensor, rng: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
    """Return the value at which PyMC starts an unobserved series, which is the mean of its draws."""
    *_, mean, start = parameters
    centre = pt.full((*_batch_shape(size, *parameters), mean.shape[-1]), mean)
    return through_starting_values(centre, start, op.lags) if op.lags else centre


@_logprob.register(ARMARandomVariable)  # type: ignore[untyped-decorator]
def _log_density(op: ARMARandomVariable, values: Any, rng: Tensor, size: Tensor, *parameters: Tensor, **_: Any) -> Any:
    """Return the exact log-likelihood of each series."""
    (value,) = values
    ar, ma, sigma2, mean, _start = parameters
    logliks = total_loglik(value, ar, ma, sigma2, mean, op.lags, op.integrates_gaps)
    if rv_size_is_none(size):
        return logliks
    # One series may be given as the value of a whole batch, and the value may have more axes than the batch.
    batch_shape = tuple(size)
    n_more_axes = max(logliks.ndim - len(batch_shape), 0)
    return pt.broadcast_to(logliks, (*tuple(logliks.shape)[:n_more_axes], *batch_shape))


@_vectorize_node.register(ARMARandomVariable)  # type: ignore[untyped-decorator]
def _vectorize(op: ARMARandomVariable, node: Any, rng: Tensor, size: Tensor, *parameters: Tensor) -> Any:
    """Return the node that draws a series for each member of the batch axes that `vectorize_graph` has added."""
    if not rv_size_is_none(size):
        added_shapes = [
            tuple(new.shape)[: new.ndim - old.ndim] for new, old in zip(parameters, node.inputs[2:], strict=True)
        ]
        added_shape = pt.broadcast_shape(*added_shapes, arrays_are_shapes=True)
        size = (*added_shape, *size)

    # The added axes must come before all the old batch axes, including those that a parameter did not have.
    n_old_batch_axes = op.batch_ndim(node)
    aligned = []
    for new, old, n_core_axes in zip(parameters, node.inputs[2:], op.ndims_params, strict=True):
        n_added = new.ndim - old.ndim
        n_lacking = n_old_batch_axes - (old.ndim - n_core_axes)
        aligned.append(pt.expand_dims(new, tuple(range(n_added, n_added + n_lacking))))
    return op.rebuild_rv(*aligned, size=size, rng=rng).owner


class ARMA(Distribution):  # type: ignore[misc]
    """A Gaussian ARMA or ARIMA process, as a PyMC distribution with the exact likelihood.

    With L the lag operator and s the period, the series y follows

        φ(L) Φ(Lˢ) (1 − L)ᵈ (1 − Lˢ)ᴰ (yₜ − meanₜ) = θ(L) Θ(Lˢ) εₜ,   where εₜ ~ Normal(0, sigma2).

    Time is the last axis, and any axes before it are independent series. The density is 0 where the AR coefficients
    are not stationary. A draw at such coefficients starts from the mean, with a warning.

    Under differencing, the density and the draws are conditional on the starting values. Those are the first d + sD
    values, or if some are missing, the first observed values that determine them. So a prior or posterior predictive
    draw passes through the observed starting values, and is conditional on no other observation.

    Args:
        name: The variable's name in the model.
        ar: The AR coefficients, of shape (..., p), in the convention φ(L) = 1 − ar1 L − ….
        ma: The MA coefficients, of shape (..., q), in the convention θ(L) = 1 + ma1 L + ….
        sigma2: The variance of the innovations, with one value for all series or one for each.
        mean: Anything that broadcasts to the shape (..., n) of the series, such as a regression. It is differenced
            with the series, so under d=1 a constant has no effect, and a drift is `drift * np.arange(n)`.
        steps: The length n of the series. It is needed unless `observed`, `shape`, `dims` or `mean` gives it.
        seasonal_ar: The coefficients of Φ, of shape (..., P), with the signs of `ar`.
        seasonal_ma: The coefficients of Θ, of shape (..., Q), with the signs of `ma`.
        period: The seasonal period s, which seasonal coefficients and `seasonal_d` need.
        d: The number of ordinary differences.
        seasonal_d: The number D of seasonal differences.
        gaps: What becomes of NaN or masked values in `observed`. With "impute", PyMC samples them as parameters. With
            "integrate", they are integrated out, as in `ARIMA`, so series of unequal length can be padded with NaN.
        start: A series (..., m) whose starting values the draws pass through, under differencing. By default it is
            `observed`. Without either, the draws start at the mean.
        **kwargs: The arguments of every PyMC distribution, such as `observed`, `shape` and `dims`.

    Raises:
        ModelError: If the length of the series is unknown, the arguments' shapes do not fit together, a seasonal part
            lacks a valid `period`, or `d`, `seasonal_d`, `gaps` or `start` is invalid.
        DataError: If the series is a column, is too short to difference, does not fit `dims`, or holds text or an
            infinite value.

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
        observed = kwargs.get("observed")
        if observed is not None and kwargs.get("gaps") == "integrate":
            # PyMC imputes the NaN in an array, but leaves those in a tensor alone.
            kwargs["observed"] = as_series_tensor(observed, "observed")
        is_differenced = difference_lags(kwargs.get("d", 0), kwargs.get("seasonal_d", 0), kwargs.get("period"))
        if observed is not None and is_differenced and kwargs.get("start") is None:
            kwargs["start"] = as_series_tensor(observed, "observed")

        # A dimension that is new to the model takes its length from this variable, and so cannot give it.
        dims = convert_dims(kwargs.get("dims"))
        has_known_time_dim = dims and dims[-1] in pm.modelcontext(None).dim_lengths
        known_dims = dims if has_known_time_dim else None
        if dims and observed is not None:
            _check_observed_dims(kwargs["observed"], dims)
        if observed is not None:
            _check_not_a_column(kwargs["observed"])
            warn_if_dates_are_rows(observed, "observed")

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
        d: int = 0,
        seasonal_d: int = 0,
        gaps: Literal["impute", "integrate"] = "impute",
        start: Any = None,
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
            period: The seasonal period s, which seasonal coefficients and `seasonal_d` need.
            d: The number of ordinary differences.
            seasonal_d: The number D of seasonal differences.
            gaps: With "integrate", `pm.logp` takes NaN in its value as missing, and integrates it out.
            start: A series (..., m) whose starting values the draws pass through, under differencing. Without it, the
                draws start at the mean.
            **kwargs: The arguments of every PyMC distribution's `dist`, such as `shape`.

        Returns:
            A random tensor of shape (..., n), for `pm.draw` or `pm.logp`.

        Raises:
            ModelError: If the length of the series is unknown, the arguments' shapes do not fit together, a seasonal
                part lacks a valid `period`, or `d`, `seasonal_d`, `gaps` or `start` is invalid.
            DataError: If the series is too short to difference, or `start` holds text or an infinite value.
        """
        ar = expanded_coefficients("ar", ar, seasonal_ar, period)
        ma = expanded_coefficients("ma", ma, seasonal_ma, period)
        sigma2 = as_float_tensor(sigma2)
        steps = get_support_shape_1d(steps, shape=kwargs.get("shape"))
        mean = _mean_over_time(as_float_tensor(mean), steps)

        integrates_gaps = check_choice(gaps, "gaps", ("impute", "integrate")) == "integrate"
        lags = difference_lags(d, seasonal_d, period)
        check_length(mean.type.shape[-1], lags, n_more=1)
        if start is None:
            start = pt.constant(np.empty(0))
        elif lags:
            start = starting_values(as_series_tensor(start, "start"), lags)
        else:
            raise ModelError("start needs d or seasonal_d. Without differencing, a series starts at random.")

        shape = convert_shape(kwargs.get("shape"))
        _, known_shape = infer_static_shape(shape) if shape is not None else (None, ())
        batch_shapes = {
            "ar": ar.type.shape[:-1],
            "ma": ma.type.shape[:-1],
            "sigma2": sigma2.type.shape,
            "mean": mean.type.shape[:-1],
        }
        check_batches(**batch_shapes, data=known_shape[:-1])
        if known_shape:
            _check_batch_axes(batch_shapes, n_data_axes=len(known_shape) - 1)
        return super().dist([ar, ma, sigma2, mean, start], lags=lags, integrates_gaps=integrates_gaps, **kwargs)


def _known_shape(observed: Any) -> tuple[int | None, ...]:
    """Return the shape of the data, with None for a length that is not known until the graph runs."""
    return tuple(observed.type.shape if isinstance(observed, pt.TensorVariable) else np.shape(observed))


def _check_not_a_column(observed: Any) -> None:
    """Raise DataError if the data are a column, whose values would be taken as independent of one another."""
    shape = _known_shape(observed)
    if len(shape) > 1 and shape[-1] == 1 and shape[-2] != 1:
        raise DataError(
            f"observed has the shape {shape}, which stands for many series of one value each. Time must be the last "
            "axis, so give a single series as a vector, not as a column."
        )


def _check_observed_dims(observed: Any, dims: tuple[str, ...]) -> None:
    """Raise DataError if the data do not fit the coordinates of `dims`, as when a table has a row for each time."""
    coords = pm.modelcontext(None).coords
    shape = _known_shape(observed)
    for dim, length in zip(dims, shape, strict=False):
        if coords.get(dim) is not None and length not in (None, 1, len(coords[dim])):
            raise DataError(
                f"observed has the shape {shape}, but the dimension {dim!r} has {len(coords[dim])} entries. Time must "
                "be the last axis, so transpose a table that has a column for each series."
            )


def _check_batch_axes(batch_shapes: dict[str, tuple[int | None, ...]], n_data_axes: int) -> None:
    """Raise ModelError if an argument has a batch axis that the data lack, as a `sigma2` with a time axis does."""
    for name, batch_shape in batch_shapes.items():
        n_extra_axes = max(len(batch_shape) - n_data_axes, 0)
        # An extra axis of length 1 adds no series.
        if any(length != 1 for length in batch_shape[:n_extra_axes]):
            raise ModelError(
                f"{name} has too many axes: it is for a batch of series of the shape {batch_shape}, but the data have "
                f"{n_data_axes} axes before time. The last axis is time, or for coefficients the lag, and sigma2 has "
                "neither."
            )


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
