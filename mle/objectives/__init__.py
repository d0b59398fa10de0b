"""The log-likelihood as a function that optimisers can call, and its derivatives.

There is one likelihood (see `models/likelihood`), which estimation looks at in three systems of coordinates:

- Natural coordinates (`Likelihood`). A vector, called a "point", holds all the free parameters. Standard errors, scores
  and posterior draws are computed here.
- Search coordinates (`ConcentratedLikelihood`). A vector of "angles" holds only the ARMA coefficients, as the arcsines
  of their partial autocorrelations. The regression coefficients and sigma2 are concentrated out, which means that they
  are set to their estimates given the angles. The search for the maximum runs here.
- Unbounded coordinates (`UnboundedCoordinates`). A vector, called a "position", holds all the free parameters, with
  angles for the ARMA coefficients and the logarithm of sigma2. They serve when nothing can be concentrated out: under
  linear restrictions, and for the posterior mode.

The usual standard errors are the square roots of the diagonal of `invert(likelihood.information(point))`, carried to
the data's units by `delta_method`.

Files:
    natural.py: The log-likelihood in natural coordinates.
    concentrated.py: The concentrated log-likelihood, in search coordinates.
    partials.py: The map between angles and ARMA coefficients.
    rates.py: The map between angles and estimated rates.
    regression.py: The regression coefficients by themselves, for models that have many.
    unbounded.py: The unbounded coordinates.
    finite_differences.py: The Hessian by central differences of the exact gradient, and numerical Jacobians.
    matrices.py: From an information matrix to a covariance matrix, and the delta method.
"""

from .concentrated import ConcentratedLikelihood, concentrate
from .finite_differences import Differentiable, batched, information, jacobian
from .matrices import delta_method, invert
from .natural import Likelihood
from .partials import PartialCoordinates
from .rates import MAX_RATE
from .regression import has_many_regressors, relative_beta_covariance
from .unbounded import UnboundedCoordinates

__all__ = [
    "MAX_RATE",
    "ConcentratedLikelihood",
    "Differentiable",
    "Likelihood",
    "PartialCoordinates",
    "UnboundedCoordinates",
    "batched",
    "concentrate",
    "delta_method",
    "has_many_regressors",
    "information",
    "invert",
    "jacobian",
    "relative_beta_covariance",
]
