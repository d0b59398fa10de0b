"""Standard errors from the Hessian of the log-likelihood. These are what `Fit.std_errors` reports.

In large samples the maximum likelihood estimate θ̂ is approximately normal, and its covariance is estimated by the
inverse of the observed information, which is minus the Hessian of the log-likelihood ℓ at the maximum:

    Var(θ̂) ≈ [−∂²ℓ(θ)/∂θ∂θ′]⁻¹ at θ = θ̂,        se(θ̂ᵢ) = √Var(θ̂)ᵢᵢ

See Hamilton (1994), Time Series Analysis, section 5.8. The calculation has three steps:

1. `estimate_from_maxima`, in `search/estimate.py`, takes the observed information at the highest maximum, by central
   differences of the exact gradient, and inverts it. θ holds every free parameter: the mean and sigma2 are not
   concentrated out at this step. Strictly, the Hessian is taken where the optimiser stopped. It then gives one last
   Newton step to θ̂, which only removes the error left by the optimiser's tolerance, and it is not taken again.
2. That matrix refers to the standardised data (the differenced series less a least-squares fit of the mean and the
   regressors, divided by its scale). `covariance_in_data_units` converts it to the parameters that the user sees.
3. `hessian_standard_errors` takes the square roots of the diagonal.
"""

import numpy as np

from armacheck.mle.objectives import delta_method
from armacheck.mle.search import Estimate
from armacheck.support.basics import Matrix, Vector


def hessian_standard_errors(estimate: Estimate) -> Vector:
    """Return the standard errors se(θ̂ᵢ) = √([−∂²ℓ/∂θ∂θ′]⁻¹)ᵢᵢ of Hamilton (1994, section 5.8).

    The result has shape (n_params,) and is in the data's units. It is 0 for a fixed parameter, and NaN for a
    parameter that is involved in a direction in which the Hessian is not negative definite.
    """
    variances = hessian_covariance(estimate).diagonal()
    return np.sqrt(variances)


def hessian_covariance(estimate: Estimate) -> Matrix:
    """Return the inverse of minus the Hessian, with shape (n_params, n_params) and in the data's units."""
    return covariance_in_data_units(estimate, estimate.inverse_information)


def covariance_in_data_units(estimate: Estimate, standardised_covariance: Matrix) -> Matrix:
    """Convert a covariance matrix C from the standardised parameters to the user's, by the delta method.

    The result is J C J′, where J is the Jacobian of the user's parameters with respect to the standardised ones. The
    conversion is linear, and so exact, unless the Box-Cox power is estimated.

    Args:
        estimate: The estimate at which the Jacobian is taken.
        standardised_covariance: The matrix C, with shape (n_free, n_free).

    Returns:
        A matrix of shape (n_params, n_params), with zeros in the rows and columns of fixed parameters.
    """
    unit_jacobian = estimate.likelihood.jacobian(estimate.point)
    free_covariance = delta_method(unit_jacobian, standardised_covariance)

    is_free = estimate.design.specification.free
    if len(free_covariance) == is_free.size:
        return free_covariance

    both_free = is_free & is_free[:, None]
    full_covariance = np.zeros((is_free.size, is_free.size))
    full_covariance[both_free] = free_covariance.ravel()
    return full_covariance
