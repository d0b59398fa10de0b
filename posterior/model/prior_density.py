"""The prior's log-density as a function of the parameters themselves, with no Jacobian of the sampler's transforms.

The MAP estimate and the marginal likelihood need it. It is taken from the PyMC model's own graph, so that the priors
are not written a second time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import NullTypeGradError
from pytensor.graph import graph_replace, vectorize_graph
from pytensor.graph.traversal import get_var_by_name

from armacheck.mle.objectives import jacobian
from armacheck.models.likelihood import Tensor
from armacheck.posterior.priors import COEFFICIENTS_NAME, LOGLIK, Priors, interpreted_function, non_arma_variables
from armacheck.support.basics import Matrix, Vector
from armacheck.support.native import double_precision

from .standardised import standardised_model

# The step of a finite-difference gradient, as a fraction of each parameter's approximate standard error.
_DIFFERENCE_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class PriorDensity:
    """The prior's log-density at points of the `Likelihood`, which hold the free parameters in standardised units.

    The model's Beta and uniform variables are left out, since together they only make the prior flat in the ARMA
    coefficients. So this density is not set to zero outside the stationary and invertible region, and it lacks the
    normalising constant of each block of coefficients, which `draw_block` gives.

    Attributes:
        priors: The priors.
    """

    priors: Priors

    @cached_property
    @double_precision()
    def _graph(self) -> tuple[Tensor, Tensor]:
        """A symbolic point, and the log-density there."""
        priors = self.priors
        likelihood = priors.likelihood
        model = standardised_model(priors)

        # Put the free parameters among the fixed ones, and split the result into its parts.
        point = pt.dvector()
        all_values = pt.as_tensor(likelihood.to_full(np.zeros(likelihood.free.sum())))[
            np.flatnonzero(likelihood.free)
        ].set(point)
        beta_weights = all_values[: likelihood.n_beta]
        variance_index = likelihood.n_beta + len(priors.specification.coefficient_names)
        coefficients = all_values[likelihood.n_beta : variance_index]
        variance = all_values[variance_index]
        rates = all_values[variance_index + 1 : -1]
        power = all_values[-1]

        variables = non_arma_variables(priors, beta_weights, variance, power, rates)
        log_densities = [pm.logp(model[name], value) for name, value in variables.items()]

        # The model's other potentials are the user's priors on ARMA coefficients.
        for potential in model.potentials:
            if potential.name == LOGLIK:
                continue
            (model_coefficients,) = get_var_by_name([potential], COEFFICIENTS_NAME)
            log_densities.append(graph_replace(potential, {model_coefficients: coefficients}))

        # A user's prior for σ² is in the data's units, so as a density of the standardised variance it has a Jacobian.
        log_jacobian = np.log(priors.variance_unit) if "sigma2" in priors.given else np.float64(0.0)
        return point, pt.sum([pt.as_tensor(log_jacobian), *log_densities])

    @cached_property
    def values(self) -> Callable[[Matrix], Vector]:
        """The function from rows of points to the log-density at each."""
        point, log_density = self._graph
        points = pt.dmatrix()
        log_densities = vectorize_graph(log_density, {point: points})
        # Adding zeros gives a value for each row even where the density is a constant.
        return interpreted_function([points], log_densities + pt.zeros(points.shape[0]))

    @cached_property
    def gradient(self) -> Callable[[Vector], Vector]:
        """The function from one point to the gradient of the log-density there."""
        point, log_density = self._graph
        try:
            return interpreted_function([point], pt.grad(log_density, point, disconnected_inputs="ignore"))
        except (NotImplementedError, NullTypeGradError):
            # A user's own distribution need not have a symbolic gradient.
            return self._finite_difference_gradient

    def _finite_difference_gradient(self, point: Vector) -> Vector:
        """Return the gradient of the log-density at one point, by finite differences."""
        steps = _DIFFERENCE_STEP * self.priors.likelihood.scales(point)
        gradient: Vector = jacobian(lambda moved: self.values(moved[None]), point, steps)[0]
        return gradient
