"""Each parameter's log-prior at given draws, with which ArviZ can power-scale one prior at a time.

The terms are on the prior's scale (see `distributions.py`), and their sum is the joint log-prior. An ARMA coefficient's
term lacks the normalising constant of its block, so it is 0 under the default, flat prior.
"""

import math

import numpy as np
import pytensor.tensor as pt

from armacheck.models.likelihood import Tensor
from armacheck.support.basics import Matrix, Vector
from armacheck.support.native import double_precision

from .distributions import DEFAULT_PRIOR_SCALE, POWER_PRIOR_MEAN, POWER_PRIOR_SD, Priors
from .pymc_tools import interpreted_function


def log_priors_by_name(priors: Priors, points: Matrix) -> dict[str, Vector]:
    """Return each free parameter's log-prior at every row of `points`, which are points of the `Likelihood`.

    A multivariate prior on a block of coefficients cannot be divided among them. It is listed under the block's name,
    such as "ar", in place of theirs.
    """
    specification = priors.specification
    params = priors.to_prior_scale(points)
    columns = dict(zip(specification.names, params.T, strict=True))

    log_priors = {}
    for name in specification.free_names:
        if name in priors.given:
            log_priors[name] = _log_density(priors.given[name], columns[name])
        else:
            log_priors[name] = _default_log_prior(priors, name, columns[name])

    coefficients = params[:, specification.coefficient_slice]
    for block, block_slice in specification.blocks.items():
        names = specification.coefficient_names[block_slice]
        if block not in priors.given or not names:
            continue

        log_densities = _log_density(priors.given[block], coefficients[:, block_slice])
        if log_densities.ndim == 1:
            log_priors = {name: values for name, values in log_priors.items() if name not in names}
            log_priors[block] = log_densities
        else:
            log_priors |= {name: log_densities[:, index] for index, name in enumerate(names) if name in log_priors}
    return log_priors


@double_precision()
def _log_density(distribution: Tensor, values: np.ndarray) -> np.ndarray:
    """Return the log-density of a user's PyMC distribution at each row of `values`."""
    import pymc as pm

    symbolic_values = pt.tensor(dtype="float64", shape=(None,) * values.ndim)
    log_densities = pm.logp(distribution, symbolic_values)
    return interpreted_function([symbolic_values], log_densities)(values).astype(float)


def _default_log_prior(priors: Priors, name: str, values: Vector) -> Vector:
    """Return the log-density of a parameter's default prior at `values`, without importing PyMC."""
    specification = priors.specification
    if name in specification.coefficient_names:
        return np.zeros(values.size)
    if name in specification.rates:
        return np.full(values.size, math.log(1 / 2))
    if name in priors.free_beta_names:
        index = priors.free_beta_names.index(name)
        return _normal_log_density(values, priors.beta_defaults.means[index], priors.beta_defaults.sds[index])
    if name == "sigma2":
        return math.log(2) + _normal_log_density(values, 0.0, DEFAULT_PRIOR_SCALE * priors.variance_unit)
    return _normal_log_density(values, POWER_PRIOR_MEAN, POWER_PRIOR_SD)


def _normal_log_density(values: Vector, mean: float, sd: float) -> Vector:
    """Return the log-density of a normal distribution at `values`."""
    z_scores = (values - mean) / sd
    return -(z_scores**2) / 2 - math.log(sd * math.sqrt(2 * math.pi))
