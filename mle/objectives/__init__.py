"""The log-likelihood in the three coordinates that estimation uses, and its derivatives."""

from .concentrated import ConcentratedLikelihood, concentrate
from .derivatives import Differentiable, information, invert, jacobian, on_rows, transport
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
    "information",
    "invert",
    "jacobian",
    "on_rows",
    "transport",
]
