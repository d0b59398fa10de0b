"""The priors, and how the coefficients are sampled. Only users' own priors need PyMC."""

from . import flat
from .distributions import WIDE, Priors, check_priors, draw, interpret, is_proper, support
from .flat import beta_shapes
from .layout import Layout, free_variables, plain_variables
from .names import COEFFICIENTS_NAME, OBSERVED, POINT, PREFIX, variable_name

__all__ = [
    "COEFFICIENTS_NAME",
    "OBSERVED",
    "POINT",
    "PREFIX",
    "WIDE",
    "Layout",
    "Priors",
    "beta_shapes",
    "check_priors",
    "draw",
    "flat",
    "free_variables",
    "interpret",
    "is_proper",
    "plain_variables",
    "support",
    "variable_name",
]
