"""The priors, and the PyMC model that joins them to the likelihood."""

from . import flat
from .build import Data, build_model, free_variables, model_data
from .coefficients import Layout
from .flat import beta_shapes
from .names import OBSERVED, POINT, PREFIX, variable_name
from .prior_density import PriorDensity
from .prior_draws import draw_block, draw_prior
from .priors import Priors, check_priors, interpret, is_proper

__all__ = [
    "OBSERVED",
    "POINT",
    "PREFIX",
    "Data",
    "Layout",
    "PriorDensity",
    "Priors",
    "beta_shapes",
    "build_model",
    "check_priors",
    "draw_block",
    "draw_prior",
    "flat",
    "free_variables",
    "interpret",
    "is_proper",
    "model_data",
    "variable_name",
]
