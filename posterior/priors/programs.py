"""The record of compiled functions through which the samplers see a posterior.

Both the PyMC model (`model/compiled.py`) and the graph for the default priors (`samplers/density.py`) return one. It
is defined here because the samplers must be able to import it without importing PyMC.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from armacheck.support.native import BoundProgram


class DensityPrograms(NamedTuple):
    """Functions of a position, which is a vector of the free parameters on the samplers' unconstrained scale.

    Attributes:
        value_and_gradient: Gives one vector that holds the log-density, its gradient, and the position itself.
        value: Gives the log-density alone.
        parameters: Gives the beta weights, all ARMA coefficients, the variance and all rates, in standardised units.
            The PyMC model gives the Box-Cox power after them.
        scalar_transforms: For each scalar variable in a position (the rates, "variance" or "sigma2", and "lambda"),
            in order, the function from its value to its entry in the position.
    """

    value_and_gradient: BoundProgram
    value: BoundProgram
    parameters: BoundProgram
    scalar_transforms: dict[str, Callable[[float], Any]]
