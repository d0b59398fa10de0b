"""The filter's loops, each with a hand-written pullback."""

from . import bounded, covariance, gaussian, innovations, kalman, least_squares, polynomials, pulses
from .gaussian import POINTWISE, TOTAL
from .loops import assign, dot
from .polynomials import COEFFICIENTS, CONSTRAINED, PARTIALS
from .recursion import respond, stationary_paths
from .sums import add_matrices, add_vectors

__all__ = [
    "COEFFICIENTS",
    "CONSTRAINED",
    "PARTIALS",
    "POINTWISE",
    "TOTAL",
    "add_matrices",
    "add_vectors",
    "assign",
    "bounded",
    "covariance",
    "dot",
    "gaussian",
    "innovations",
    "kalman",
    "least_squares",
    "polynomials",
    "pulses",
    "respond",
    "stationary_paths",
]
