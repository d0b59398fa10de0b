"""The log-likelihood in the three coordinates that estimation uses, and its derivatives."""

from .concentrated import ConcentratedLikelihood, concentrate
from .derivatives import Differentiable, information, invert, jacobian, transport
from .natural import Likelihood
from .unbounded import UnboundedCoordinates

__all__ = [
    "ConcentratedLikelihood",
    "Differentiable",
    "Likelihood",
    "UnboundedCoordinates",
    "concentrate",
    "information",
    "invert",
    "jacobian",
    "transport",
]
