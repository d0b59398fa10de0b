"""The conversion of the public graphs' arguments to the tensors that the filters take."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable
from pytensor.graph.traversal import graph_inputs

from armacheck.support.basics import DataError, ModelError

from .ops import Tensor


def as_float_tensor(value: Any) -> Tensor:
    """Return a number, a sequence, an array or a tensor as a tensor in double precision."""
    # PyTensor would store a plain 0.5 in single precision, and it cannot infer the type of an empty list.
    is_empty_sequence = isinstance(value, list | tuple) and not value
    if isinstance(value, int | float) or is_empty_sequence:
        value = np.asarray(value, dtype=float)
    return pt.as_tensor_variable(value).astype("float64")


def as_series_tensor(values: Any, name: str) -> Tensor:
    """Return one or more series as a tensor (..., n), with NaN for each missing or masked value.

    Raises:
        DataError: If `values`, which the message calls `name`, is a single number, or holds text or an infinite value.
    """
    has_tensors = isinstance(values, list | tuple) and any(isinstance(value, Variable) for value in values)
    if not (has_tensors or isinstance(values, Variable)):
        values = _as_float_array(values, name)

    series = as_float_tensor(values)
    if series.ndim == 0:
        raise DataError(f"{name} must be a series, with time along its last axis, not a single number.")
    if isinstance(series, pt.TensorConstant) and np.isinf(series.data).any():
        position = np.argwhere(np.isinf(series.data))[0].tolist()
        raise DataError(f"{name} is infinite at the position {position}. Correct it, or mark it as NaN.")
    return series


def _as_float_array(values: Any, name: str) -> np.ndarray:
    """Return a sequence, an array, a masked array or a pandas object as an array of floats, with NaN in its gaps."""
    try:
        if hasattr(values, "iloc"):  # Its missing values may be pandas' own NA.
            return np.array(values.astype("float64"))
        return np.array(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers, in series that are padded with NaN to one length.") from error


def may_have_gaps(series: Tensor) -> bool:
    """Return whether a tensor may hold NaN: it is computed from a constant that does, or from data yet to be given."""
    for source in graph_inputs([series]):
        holds_floats = isinstance(source.type, pt.TensorType) and source.dtype.startswith("float")
        if holds_floats and (not isinstance(source, pt.TensorConstant) or np.isnan(source.data).any()):
            return True
    return False


def as_complete_series(y: Tensor) -> Tensor:
    """Return the argument `y` of a likelihood that cannot pass over gaps as a vector, refusing data that have some."""
    series = as_vector(y, "y")
    if isinstance(series, pt.TensorConstant) and np.isnan(series.data).any():
        raise DataError("y has a missing value. To pass over gaps, use one_step_errors, or ARMA with gaps='integrate'.")
    return series


def as_vector(values: Tensor, name: str) -> Tensor:
    """Return a number or a vector as a vector of float64. `name` is the argument's name, for the error message."""
    if isinstance(values, float):
        values = np.asarray(values, float)  # PyTensor might otherwise store a Python float in single precision.
    tensor = pt.as_tensor_variable(values)
    if tensor.ndim > 1:
        raise ModelError(f"{name} must be a vector, but it has {tensor.ndim} dimensions.")
    return pt.atleast_1d(tensor).astype("float64")


def as_variance(sigma2: Tensor) -> Tensor:
    """Return the scalar `sigma2` as a vector of shape (1,)."""
    return pt.as_tensor_variable(sigma2).astype("float64")[None]


def ar_polynomial(ar: Tensor) -> Tensor:
    """Return the polynomial (1, −φ₁, …, −φ_p) of the AR coefficients."""
    return pt.concatenate([np.ones(1), -as_vector(ar, "ar")])


def ma_polynomial(ma: Tensor) -> Tensor:
    """Return the polynomial (1, θ₁, …, θ_q) of the MA coefficients."""
    return pt.concatenate([np.ones(1), as_vector(ma, "ma")])
