"""The maximum a posteriori (MAP) estimate, with standard errors from the Laplace approximation.

The estimate maximises log-likelihood + log-prior as a density of the parameters themselves. No Jacobian of the
optimiser's coordinates is added, so under flat priors it equals the maximum-likelihood estimate.

Three kinds of vector appear here. *Params* are all the parameters in the data's units. A *point* holds the free ones
in the standardised units of the `Likelihood`. A *position* holds them in the optimiser's `UnboundedCoordinates`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from armacheck.mle.base_fit import BaseFit
from armacheck.mle.checks import Finding
from armacheck.mle.display import Summary, as_html
from armacheck.mle.objectives import Likelihood, UnboundedCoordinates, batched, information, invert
from armacheck.mle.optimizers import bfgs_path, maximise_subject_to
from armacheck.mle.record import FitRecord
from armacheck.mle.search import Estimate, LocalMaximum
from armacheck.support.basics import Matrix, ModelError, Vector

from .priors import Priors

if TYPE_CHECKING:
    from .model import PriorDensity

# The optimiser starts from at most this many of the likelihood's highest local maxima.
MAX_STARTS = 6
# Two maxima are the same unless some entry of their points differs by more than this.
_MIN_SEPARATION = 0.03
# The prior is evaluated at least this many approximate standard errors inside its bounds, where it is finite.
_BOUND_MARGIN = 1e-9
# An estimate is reported as being on a bound if it is within this many approximate standard errors of it.
_ON_BOUND_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class MapFit(BaseFit):
    """The maximum a posteriori estimate, with standard errors from the Laplace approximation.

    `ARIMA.fit_map` returns one. It has those members of `Fit` that need only an estimate and its covariance. Its
    `loglik` is the log-likelihood at the estimate, without the prior.
    """

    _priors: Priors
    _bound_findings: tuple[Finding, ...]

    @cached_property
    def findings(self) -> list[Finding]:
        """The reasons why the Laplace approximation may not hold here, or an empty list if none was found."""
        return [*self._findings(), *self._bound_findings]

    def cov(self) -> pd.DataFrame:
        """Compute the covariance of the Laplace approximation, which is minus the log-posterior's inverse Hessian.

        Returns:
            A square DataFrame, labelled by parameter name on both axes, with zeros for fixed parameters.
        """
        return self._cov("hessian")

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Compute each parameter's central credible interval under the Laplace approximation.

        Args:
            level: The probability of the interval, between 0 and 1.

        Returns:
            A DataFrame indexed by parameter name, whose columns `lower` and `upper` are the estimate ± z standard
            errors.

        Raises:
            ModelError: If `level` is not between 0 and 1.
        """
        return self._wald_intervals(level, "hessian")

    def summary(self) -> Summary:
        """Lay out the estimates, the priors and the findings for reading.

        Returns:
            A `Summary`, which prints as text in a terminal and shows as a table in a notebook.
        """
        priors_text = self._priors.describe() or "the default priors"
        return self._summary(f"MAP under {priors_text}", "hessian")

    def _repr_html_(self) -> str:
        """Return the summary as HTML, which a notebook shows."""
        return as_html(self.summary())


def priors_of(map_fit: MapFit) -> Priors:
    """Return the priors under which a MAP estimate was found."""
    return map_fit._priors  # noqa: SLF001


def fit_map(priors: Priors, estimate: Estimate) -> MapFit:
    """Find the MAP estimate, starting from the local maxima of the maximum-likelihood `estimate`.

    Raises:
        ModelError: If no stationary and invertible model lies within the priors' bounds.
    """
    from .model import PriorDensity  # This imports PyMC, which code that only needs `MapFit` does without.

    likelihood = priors.likelihood
    lower, upper = priors.bounds
    problem = _MapProblem(
        likelihood=likelihood,
        prior=PriorDensity(priors),
        coordinates=UnboundedCoordinates(likelihood),
        lower=lower,
        upper=upper,
        scales=_approximate_standard_errors(likelihood, estimate.point),
    )
    starts = [problem.coordinates.locate(maximum.point) for maximum in estimate.maxima[:MAX_STARTS]]

    with np.errstate(all="ignore"):
        maxima = _distinct_maxima(likelihood, problem.maximise(starts))
        best_point = maxima[0].point
        negative_hessian = information(batched(problem.log_posterior), best_point, likelihood.scales(best_point))
    map_estimate = Estimate(likelihood, maxima, negative_hessian, invert(negative_hessian))

    # The optimiser may end a rounding error beyond a bound. `params` is a cached property of a frozen record, so the
    # clipped values are written into its cache.
    params = map_estimate.params.clip(lower, upper)
    vars(map_estimate)["params"] = params
    return MapFit(FitRecord(map_estimate), priors, problem.bound_findings(params))


def _approximate_standard_errors(likelihood: Likelihood, point: Vector) -> Vector:
    """Return a guess at every parameter's standard error in the data's units, with 0 for the fixed ones."""
    specification = likelihood.design.specification
    scales = np.zeros(len(specification.names))
    scales[specification.free] = np.linalg.norm(likelihood.jacobian(point) * likelihood.scales(point), axis=1)
    return scales


@dataclass(frozen=True, eq=False)
class _MapProblem:
    """The maximisation of the log-posterior within the bounds of the priors.

    Attributes:
        likelihood: The model and its data.
        prior: The prior's log-density.
        coordinates: The optimiser's coordinates, in which every position is stationary and invertible.
        lower: (all parameters,). The lower bounds of the priors in the data's units, with −inf for none.
        upper: (all parameters,). The upper bounds, with inf for none.
        scales: (all parameters,). Approximate standard errors, which are the units of distances from the bounds.
    """

    likelihood: Likelihood
    prior: "PriorDensity"
    coordinates: UnboundedCoordinates
    lower: Vector
    upper: Vector
    scales: Vector

    def maximise(self, starts: list[Vector]) -> list[LocalMaximum]:
        """Return the local maxima that are reached from these positions. Their `loglik` holds the log-posterior.

        Without bounds this runs BFGS from each start. With bounds it runs SLSQP, and keeps only the best result.
        """
        objective = self.coordinates.pull_back(self.log_posterior)
        nobs = self.likelihood.design.nobs

        def local_maximum(position: Vector, converged: bool) -> LocalMaximum:
            log_posterior, _ = objective(position)
            return LocalMaximum(self.coordinates.to_point(position), log_posterior, converged)

        if not self._is_finite_bound.any():
            results = [bfgs_path(objective, start, nobs) for start in starts]
            return [local_maximum(path[-1], converged) for path, converged in results]

        best = maximise_subject_to(objective, self._distances_from_bounds, starts, nobs, "ineq")
        if best is None:
            raise ModelError("No stationary and invertible model lies within the priors' bounds.")
        best_position, _ = best
        return [local_maximum(best_position, converged=True)]

    def log_posterior(self, point: Vector) -> tuple[float, Vector]:
        """Return log-likelihood + log-prior at a point, and its gradient."""
        likelihood = self.likelihood
        loglik, loglik_gradient = likelihood.value_and_gradient(point)
        if not np.isfinite(loglik):
            return loglik, loglik_gradient

        params = likelihood.to_params(point)
        margins = _BOUND_MARGIN * self.scales
        clipped_params = params.clip(self.lower + margins, self.upper - margins)
        is_within_bounds = (params == clipped_params)[likelihood.design.specification.free]
        if is_within_bounds.all():
            log_prior = float(self.prior.values(point[None])[0])
            return loglik + log_prior, loglik_gradient + self.prior.gradient(point)

        # SLSQP may step across a bound on its way. Beyond it the prior keeps the value that it has at the bound, so
        # its derivative with respect to each clipped parameter is zero.
        clipped_point = likelihood.to_point(clipped_params)
        log_prior = float(self.prior.values(clipped_point[None])[0])
        jacobian = likelihood.jacobian(clipped_point)
        params_gradient = np.linalg.solve(jacobian.T, self.prior.gradient(clipped_point))
        return loglik + log_prior, loglik_gradient + (params_gradient * is_within_bounds) @ jacobian

    def bound_findings(self, params: Vector) -> tuple[Finding, ...]:
        """Return a finding for each parameter that lies on a bound of its prior."""
        distances = np.minimum(params - self.lower, self.upper - params)
        is_on_bound = distances < _ON_BOUND_TOLERANCE * self.scales
        names = np.array(self.likelihood.design.specification.names)
        return tuple(
            Finding("boundary", f"{name} is on a bound of its prior, where Laplace errors do not hold. Use sample().")
            for name in names[is_on_bound]
        )

    @cached_property
    def _is_finite_bound(self) -> np.ndarray:
        """Whether each bound is finite, for all the lower bounds and then all the upper ones."""
        return np.asarray(np.isfinite([*self.lower, *self.upper]))

    def _distances_from_bounds(self, position: Vector) -> tuple[Vector, Matrix]:
        """Return SLSQP's constraints: how far a position lies inside each finite bound, and the Jacobian of that."""
        point = self.coordinates.to_point(position)
        params = self.likelihood.to_params(point)

        is_free = self.likelihood.design.specification.free
        params_jacobian = np.zeros((params.size, position.size))
        params_jacobian[is_free] = self.likelihood.jacobian(point) @ self.coordinates.jacobian(position)

        is_finite = self._is_finite_bound
        distances = np.concatenate([params - self.lower, self.upper - params])[is_finite]
        distances_jacobian = np.vstack([params_jacobian, -params_jacobian])[is_finite]
        units = np.tile(self.scales, 2)[is_finite]
        return distances / units, distances_jacobian / units[:, None]


def _distinct_maxima(likelihood: Likelihood, maxima: list[LocalMaximum]) -> tuple[LocalMaximum, ...]:
    """Sort maxima of the log-posterior, the highest first, and drop the duplicates.

    The log-prior of the best is then subtracted from all their heights. So the `loglik` of the best is its true
    log-likelihood, and the others keep their distance below it in log-posterior.
    """
    distinct: list[LocalMaximum] = []
    for maximum in sorted(maxima, key=lambda maximum: -maximum.loglik):
        if all(np.abs(maximum.point - other.point).max() > _MIN_SEPARATION for other in distinct):
            distinct.append(maximum)

    best_loglik, _ = likelihood.value_and_gradient(distinct[0].point)
    best_log_prior = distinct[0].loglik - best_loglik
    return tuple(replace(maximum, loglik=maximum.loglik - best_log_prior) for maximum in distinct)
