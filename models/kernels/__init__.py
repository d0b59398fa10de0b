"""The numba kernels behind the Ops.

Polynomials are stored from the constant term up, so φ(L) is (1, −ar1, …) and θ(L) is (1, ma1, …).
A pullback takes its kernel's inputs, then its outputs, then the cotangents of the differentiable
outputs. `x_bar` is the cotangent of `x`. Loops are spelled out because they compile several times
faster than array expressions.
"""

from . import covariance, least_squares, polynomials, prediction_errors
from .covariance import state_covariance
from .loops import dot
from .polynomials import COEFFICIENTS, CONFINED, PARTIALS, to_coefficients, to_polynomials
from .prediction_errors import innovations
from .recursion import respond

__all__ = [
    "COEFFICIENTS",
    "CONFINED",
    "PARTIALS",
    "covariance",
    "dot",
    "innovations",
    "least_squares",
    "polynomials",
    "prediction_errors",
    "respond",
    "state_covariance",
    "to_coefficients",
    "to_polynomials",
]
