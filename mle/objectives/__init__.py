"""The log-likelihood in the three coordinates that estimation uses, and its derivatives."""

from .concentrated import ConcentratedLikelihood, concentrate
from .finite_differences import Differentiable, delta_method, information, invert, jacobian, on_rows
from .natural import Likelihood
from .partials import PartialCoordinates
from .unbounded import UnboundedCoordinates

__all__ = [
    "ConcentratedLikelihood",
    "Differentiable",
    "Likelihood",
    "PartialCoordinates",
    "UnboundedCoordinates",
    "concentrate",
    "delta_method",
    "information",
    "invert",
    "jacobian",
    "on_rows",
]
