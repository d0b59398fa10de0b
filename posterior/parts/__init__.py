"""Parts for users' own PyMC models. Importing this folder imports PyMC."""

from .building_blocks import add_one_step_terms, flat_coefficients, forecast_errors, from_partials
from .distributions import ARMA
from .paths import StationaryPaths

__all__ = ["ARMA", "StationaryPaths", "add_one_step_terms", "flat_coefficients", "forecast_errors", "from_partials"]
