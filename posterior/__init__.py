"""Priors, the PyMC model and sampling. The public names are for your own PyMC models."""

from .distributions import ARMA, flat_coefficients, from_partials

__all__ = ["ARMA", "flat_coefficients", "from_partials"]
