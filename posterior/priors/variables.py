"""The values that the standardised PyMC model's free variables take at given parameters.

The model has these free variables, each only if it is needed. Their names all start with `PREFIX`.

- "partials" and "boxed": the ARMA coefficients (see `layout.py`).
- "weights": the beta weights, that is, the coefficients of the orthonormalised regressors.
- "variance": σ² over the least-squares residual variance. If the user gave σ² a prior, the variable is "sigma2"
  instead, and is in the data's units.
- The name of each free rate.
- "lambda": the Box-Cox power.
"""

from armacheck.support.basics import ArrayOrTensor

from .distributions import Priors
from .names import PREFIX, variable_name


def non_arma_variables(
    priors: Priors, beta_weights: ArrayOrTensor, variance: ArrayOrTensor, power: ArrayOrTensor, rates: ArrayOrTensor
) -> dict[str, ArrayOrTensor]:
    """Return the values of the model's free variables other than the ARMA coefficients, by name.

    The arguments are parts of a point of the `Likelihood`, in standardised units, as arrays or as tensors. The first
    axis of `rates` runs over all the rates.
    """
    variables = {}
    if priors.likelihood.n_beta:
        variables["weights"] = beta_weights
    if "sigma2" in priors.given:
        variables["sigma2"] = variance * priors.variance_unit
    elif priors.has_free_variance:
        variables["variance"] = variance
    for index, name in enumerate(priors.specification.rates):
        if name in priors.specification.free_rates:
            variables[variable_name(name)] = rates[index]
    if priors.likelihood.has_power:
        variables["lambda"] = power
    return {PREFIX + name: value for name, value in variables.items()}
