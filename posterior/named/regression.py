"""The regression coefficients β of the users' PyMC model, each as a variable of its own.

They are sampled in the non-centred parameterisation of `model/transforms.py`, one at a time. Given the other
parameters, β has about the normal posterior of generalised least squares (GLS), with a mean b and a covariance S Sᵀ,
where S is upper triangular. So the last coefficient has the mean bₖ and the standard deviation Sₖₖ. Given that one, the
one before it is normal too, and so on back to the first. A sampler moves each coefficient's z-score in its turn.

That makes each coefficient depend on the ARMA parameters in the model's picture. Its prior does not depend on them.
"""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from armacheck.models.likelihood import Tensor
from armacheck.posterior.model import ObservedSeries, SoftBounds, StandardisedParameters
from armacheck.posterior.priors import support, variable_name

from .variables import Prior, add_variable, inputs_of


@dataclass(frozen=True)
class ZScore(Transform):  # type: ignore[misc]
    """The transform between a regression coefficient and its z-score, given the variables before it in the model.

    The variable's last input holds the mean and the standard deviation that define the z-score.

    Attributes:
        bounds: The map into the support of the coefficient's prior, or None if that is the whole line.
    """

    bounds: SoftBounds | None

    name = "zscore"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the z-score of the coefficient `value`."""
        moments = inputs_of(inputs)[-1]
        unbounded = value if self.bounds is None else self.bounds.unconstrain(value)
        return (unbounded - moments[0]) / moments[1]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the coefficient whose z-score is `value`."""
        moments = inputs_of(inputs)[-1]
        return self.constrain(moments[0] + moments[1] * value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the log of the derivative of `backward`."""
        moments = inputs_of(inputs)[-1]
        bounds_part = 0.0 if self.bounds is None else self.bounds.log_derivative(moments[0] + moments[1] * value)
        return pt.log(moments[1]) + bounds_part

    def constrain(self, value: Tensor) -> Tensor:
        """Move a value inside the bounds, if there are any."""
        return value if self.bounds is None else self.bounds.constrain(value)


def add_free_beta(series: ObservedSeries, others: StandardisedParameters) -> list[Tensor]:
    """Add the free regression coefficients to the current model, and return them in the order of their names.

    Args:
        series: The observed series.
        others: The other parameters. Their `beta_weights` are not used.
    """
    priors = series.priors
    names = priors.free_beta_names
    if not names:
        return []

    # The priors' scale differs from the data's only if the Box-Cox power is estimated.
    unit, offsets = _prior_scale_to_data_units(series, others.power)
    means, covariance_root = _gls_on_prior_scale(series, others)
    means = unit * (means + offsets)
    covariance_root = unit * covariance_root

    beta: list[Tensor] = []
    for index in reversed(range(len(names))):
        name = names[index]
        if name in priors.given:
            prior = Prior.of(priors.given[name])
        else:
            prior_mean = unit * (priors.beta_defaults.means[index] + offsets[index])
            prior = Prior("Normal", pm.Normal.dist, (prior_mean, unit * priors.beta_defaults.sds[index]))

        sd = covariance_root[index, index]
        coefficient = _add_coefficient(name, prior, _bounds(series, index), means[index], sd)
        beta.insert(0, coefficient)

        # Condition the earlier coefficients on this one.
        z_score = (coefficient - means[index]) / sd
        means = means + covariance_root[:, index] * z_score
    return beta


def _add_coefficient(name: str, prior: Prior, bounds: SoftBounds | None, mean: Tensor, sd: Tensor) -> Tensor:
    """Add one coefficient, which is sampled as its z-score under this `mean` and `sd`, and starts at the mean."""
    transform = ZScore(bounds)

    def start(*inputs: Tensor) -> Tensor:
        moments = inputs[-1]
        return transform.constrain(moments[0])

    return add_variable(variable_name(name), prior, transform, start, extra_inputs=(pt.stack([mean, sd]),))


def _bounds(series: ObservedSeries, index: int) -> SoftBounds | None:
    """Return the map into the support of a free coefficient's prior, or None if the prior has no bounds."""
    priors = series.priors
    name = priors.free_beta_names[index]
    if name not in priors.given:
        return None

    lower, upper = map(float, support(priors.given[name]))
    if not np.isfinite([lower, upper]).any():
        return None
    return SoftBounds(lower, upper, series.data.bound_widths.data[index])


def _gls_on_prior_scale(series: ObservedSeries, others: StandardisedParameters) -> tuple[Tensor, Tensor]:
    """Return the GLS estimate (k,) of the free coefficients, and the upper triangular root (k, k) of its covariance."""
    data = series.data
    errors, precisions = series.filtered(data.series, others.coefficients, others.power, others.rates)

    # `ops.regression` computes the same two results, but has no derivative for them.
    weights = precisions * pt.eq(data.row_codes, 0) / others.variance
    prior_observations = data.approximate_prior_observations
    cross_products = (errors * weights) @ errors.T + prior_observations @ prior_observations.T
    n_beta = series.priors.likelihood.n_beta
    cross_products = pt.specify_shape(cross_products, (1 + n_beta, 1 + n_beta))

    # If the precision matrix of the beta weights is L Lᵀ, their covariance has the upper triangular root L⁻ᵀ.
    precision_root = pt.linalg.cholesky(cross_products[1:, 1:])
    weights_root = pt.linalg.solve_triangular(precision_root.T, np.eye(n_beta), lower=False)
    beta_weights = weights_root @ (weights_root.T @ cross_products[1:, 0])

    # The basis is upper triangular too.
    return data.beta_origin + data.beta_basis @ beta_weights, data.beta_basis @ weights_root


def _prior_scale_to_data_units(series: ObservedSeries, power: Tensor) -> tuple[Tensor, Tensor]:
    """Return the unit and the offsets (k,) for which β is unit × (β on the prior's scale + offsets)."""
    priors = series.priors
    n_beta = priors.likelihood.n_beta
    if not priors.likelihood.has_power:
        return np.float64(1.0), np.zeros(n_beta)

    response = priors.likelihood.design.response
    is_free = priors.specification.free[: len(priors.specification.beta_names)]
    all_offsets = response.beta_offsets(power) + pt.zeros(is_free.size, "float64")
    return response.unit(power), all_offsets[np.flatnonzero(is_free)]
