"""The likelihood and the priors in PyMC, and the model on which our own samplers run. Importing this imports PyMC.

- `series.py`: the log-likelihood of the observed series as a graph, which the users' model in `named/` shares.
- `data.py`: the arrays that this graph takes.
- `standardised.py`: `standardised_model`, which joins it to the priors.
- `coefficients.py`: that model's ARMA coefficients as random variables.
- `regression.py`: its regression coefficients as a random variable.
- `transforms.py`: the non-centred parameterisation in which the regression coefficients are sampled.
- `compiled.py`: its log-density and gradient as machine code, for the samplers.
- `prior_density.py`: the prior's log-density alone, for the MAP estimate and the marginal likelihood.
- `prior_draws.py`: draws from the prior, and its normalising constant.
"""

from .coefficients import user_log_prior
from .compiled import bind_model
from .data import ModelData, all_regressors, model_data
from .prior_density import PriorDensity
from .prior_draws import draw_block, draw_prior
from .series import ObservedSeries, StandardisedParameters
from .standardised import standardised_model
from .transforms import SoftBounds

__all__ = [
    "ModelData",
    "ObservedSeries",
    "PriorDensity",
    "SoftBounds",
    "StandardisedParameters",
    "all_regressors",
    "bind_model",
    "draw_block",
    "draw_prior",
    "model_data",
    "standardised_model",
    "user_log_prior",
]
