"""The prior distributions, and the parameterisation in which the ARMA coefficients are sampled.

PyMC is imported only when it is needed, which under the default priors is never during sampling.

- `distributions.py`: `Priors`, which holds the user's priors, with the formulas of the defaults.
- `flat.py`: the uniform prior over the stationary and invertible region.
- `validation.py`: `check_priors`, which checks the user's `priors` argument.
- `layout.py`: which coefficients are sampled through partial autocorrelations, and which directly.
- `variables.py`: the values of the PyMC model's free variables at given parameters.
- `names.py`: the names of variables in the PyMC model and in ArviZ's data.
- `pymc_tools.py`: draws from a PyMC distribution, its support, and whether it is proper.
- `programs.py`: the record of compiled functions that a prior and a likelihood give to the samplers.
"""

from . import flat
from .distributions import DEFAULT_PRIOR_SCALE, Priors
from .flat import beta_shapes
from .layout import CoefficientLayout
from .names import COEFFICIENTS_NAME, OBSERVED, POINT, PREFIX, variable_name
from .programs import DensityPrograms
from .pymc_tools import draw_from, interpreted_function, is_proper, support
from .validation import check_priors
from .variables import free_variables, non_arma_variables

__all__ = [
    "COEFFICIENTS_NAME",
    "DEFAULT_PRIOR_SCALE",
    "OBSERVED",
    "POINT",
    "PREFIX",
    "CoefficientLayout",
    "DensityPrograms",
    "Priors",
    "beta_shapes",
    "check_priors",
    "draw_from",
    "flat",
    "free_variables",
    "interpreted_function",
    "is_proper",
    "non_arma_variables",
    "support",
    "variable_name",
]
