"""The PyMC model's prior in natural coordinates, read off the model itself."""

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
from armacheck.posterior.priors import COEFFICIENTS_NAME, Priors, interpret, plain_variables
from armacheck.support.basics import Matrix, Vector
from armacheck.support.native import double_precision

from .build import build_model


@dataclass(frozen=True, eq=False)
class PriorDensity:
    """The log-density of the `Likelihood`'s points, up to the region's boundary and its constant.

    The model's Beta and uniform variables are left out: they are what makes it flat in the coefficients.
    """

    priors: Priors

    @cached_property
    @double_precision()
    def _graph(self) -> tuple[Tensor, Tensor]:
        priors, likelihood, point = self.priors, self.priors.likelihood, pt.dvector()
        model, slopes = build_model(priors), likelihood.n_beta
        held = np.concatenate(likelihood.parts(np.zeros(likelihood.free.sum())))
        full = pt.as_tensor(held)[np.flatnonzero(likelihood.free)].set(point)
        values = plain_variables(priors, full[:slopes], full[-2], full[-1])
        terms = [pm.logp(model[name], value) for name, value in values.items()]
        for potential in model.potentials:
            (coefficients,) = get_var_by_name([potential], COEFFICIENTS_NAME)
            terms.append(graph_replace(potential, {coefficients: full[slopes:-2]}))
        unit = np.log(priors.variance_unit) * ("sigma2" in priors.given)  # That variable is in the data's units.
        return point, pt.sum([pt.as_tensor(unit), *terms])

    @cached_property
    def values(self) -> Callable[[Matrix], Vector]:
        """For rows of points."""
        (point, density), rows = self._graph, pt.dmatrix()
        return interpret([rows], vectorize_graph(density, {point: rows}) + pt.zeros(rows.shape[0]))

    @cached_property
    def gradient(self) -> Callable[[Vector], Vector]:
        point, density = self._graph
        try:
            return interpret([point], pt.grad(density, point, disconnected_inputs="ignore"))
        except (NotImplementedError, NullTypeGradError):  # A user's own distribution need not have one.
            scales = self.priors.likelihood.scales
            return lambda at: jacobian(lambda moved: self.values(moved[None]), at, 1e-4 * scales(at))[0]
