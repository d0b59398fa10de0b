"""The prior distributions, and the parameterisation in which the ARMA coefficients are sampled.

PyMC is imported only when it is needed, which under the default priors is never during sampling.

- `distributions.py`: `Priors`, which holds the user's priors, with the formulas of the defaults.
- `flat.py`: the uniform prior over the stationary and invertible region.
- `validation.py`: `check_priors`, which checks the user's `priors` argument.
- `layout.py`: which coefficients are sampled through partial autocorrelations, and which directly.
- `log_densities.py`: each parameter's log-prior at given draws.
- `variables.py`: the values of the standardised PyMC model's free variables at given parameters.
- `names.py`: the names and labels in the PyMC models and in ArviZ's data.
- `pymc_tools.py`: draws from a PyMC distribution, its support, and whether it is proper.
- `programs.py`: the record of compiled functions that a prior and a likelihood give to the samplers.
"""

from . import flat
from .distributions import DEFAULT_PRIOR_SCALE, Priors
from .flat import beta_shapes
from .layout import CoefficientLayout
from .log_densities import log_priors_by_name
from .names import (
    COEFFICIENTS_NAME,
    JOINT_LOG_PRIOR,
    LOGLIK,
    OBSERVED,
    OBSERVED_FAMILY,
    POINT,
    PREFIX,
    TIME,
    check_variable_names,
    pacf_names,
    time_labels,
    unused_name,
    variable_name,
)
from .programs import DensityPrograms
from .pymc_tools import draw_from, interpreted_function, is_proper, support
from .validation import check_priors
from .variables import non_arma_variables

__all__ = [
    "COEFFICIENTS_NAME",
    "DEFAULT_PRIOR_SCALE",
    "JOINT_LOG_PRIOR",
    "LOGLIK",
    "OBSERVED",
    "OBSERVED_FAMILY",
    "POINT",
    "PREFIX",
    "TIME",
    "CoefficientLayout",
    "DensityPrograms",
    "Priors",
    "beta_shapes",
    "check_priors",
    "check_variable_names",
    "draw_from",
    "flat",
    "interpreted_function",
    "is_proper",
    "log_priors_by_name",
    "non_arma_variables",
    "pacf_names",
    "support",
    "time_labels",
    "unused_name",
    "variable_name",
]
