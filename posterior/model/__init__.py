"""The priors, and the PyMC model that joins them to the likelihood."""

from .build import build_model
from .compiled import bind_model
from .prior_density import PriorDensity
from .prior_draws import draw_block, draw_prior

__all__ = ["PriorDensity", "bind_model", "build_model", "draw_block", "draw_prior"]
