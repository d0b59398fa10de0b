"""The conversion of the arguments of `exact_loglik` and `conditional_loglik` to the tensors that the filters take."""

import numpy as np
import pytensor.tensor as pt

from armacheck.support.basics import ModelError

from .ops import Tensor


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
