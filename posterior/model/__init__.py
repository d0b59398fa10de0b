"""The PyMC model, which joins the priors to the likelihood. Importing this folder imports PyMC.

- `build.py`: `build_model`, which assembles the model. Start here.
- `data.py`: the arrays that the model takes as `pm.Data`.
- `coefficients.py`: the ARMA coefficients as random variables.
- `regression.py`: the regression coefficients as a random variable.
- `transforms.py`: the non-centred parameterisation in which the regression coefficients are sampled.
- `compiled.py`: the model's log-density and gradient as machine code, for the samplers.
- `prior_density.py`: the prior's log-density alone, for the MAP estimate and the marginal likelihood.
- `prior_draws.py`: draws from the prior, and its normalising constant.
"""

from .build import build_model
from .compiled import bind_model
from .prior_density import PriorDensity
from .prior_draws import draw_block, draw_prior

__all__ = ["PriorDensity", "bind_model", "build_model", "draw_block", "draw_prior"]
