"""The posterior's maximum on the natural scale, with no Jacobian."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from armacheck.mle.base_fit import BaseFit
from armacheck.mle.checks import Finding
from armacheck.mle.display import Summary, as_html
from armacheck.mle.objectives import Likelihood, UnboundedCoordinates, information, invert, on_rows
from armacheck.mle.optimizers import bfgs_path, maximise_subject_to
from armacheck.mle.record import FitRecord
from armacheck.mle.search import Estimate, LocalMaximum
from armacheck.support.basics import Matrix, ModelError, Vector

from .priors import Priors

MOST_STARTS = 6


@dataclass(frozen=True, eq=False, repr=False)
class MapFit(BaseFit):
    """The maximum a posteriori estimate, with Laplace errors. `ARIMA.fit_map` makes one.

    It has the members of `Fit` that need only an estimate and its covariance. `loglik` leaves the prior out.
    """

    _priors: Priors
    _on_bounds: tuple[Finding, ...]

    @cached_property
    def findings(self) -> list[Finding]:
        """Why the Laplace errors may not hold here. Empty if nothing was found."""
        return [*self._findings(), *self._on_bounds]

    def cov(self) -> pd.DataFrame:
        """Minus the inverse Hessian of the log-posterior, with zeros for fixed parameters."""
        return self._cov("hessian")

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """The central intervals of the Laplace approximation, in the columns `lower` and `upper`."""
        return self._wald_intervals(level, "hessian")

    def summary(self) -> Summary:
        """The estimates, priors and findings, laid out for a terminal or a notebook."""
        return self._summary(f"MAP under {self._priors.describe() or 'the default priors'}", "hessian")

    def _repr_html_(self) -> str:
        return as_html(self.summary())


def priors_of(best: MapFit) -> Priors:
    return best._priors  # noqa: SLF001


def fit_map(priors: Priors, estimate: Estimate) -> MapFit:
    from .model import PriorDensity  # It imports PyMC, which a cross-check does without.

    likelihood, specification = priors.likelihood, priors.specification
    coordinates, (lower, upper) = UnboundedCoordinates(likelihood), priors.bounds
    sizes = np.zeros(lower.size)
    sizes[specification.free] = np.linalg.norm(
        likelihood.jacobian(estimate.point) * likelihood.scales(estimate.point), axis=1
    )
    prior, inner = PriorDensity(priors), (lower + 1e-9 * sizes, upper - 1e-9 * sizes)

    def log_posterior(point: Vector) -> tuple[float, Vector]:
        value, gradient = likelihood.value_and_gradient(point)
        if not np.isfinite(value):
            return value, gradient
        params = likelihood.to_params(point)
        within = (params == params.clip(*inner))[specification.free]
        if within.all():
            return value + float(prior.values(point[None])[0]), gradient + prior.gradient(point)
        # SLSQP may cross a prior's bounds, so beyond them the prior is held level.
        point = likelihood.to_point(params.clip(*inner))
        slopes = likelihood.jacobian(point)
        on_params = np.linalg.solve(slopes.T, prior.gradient(point))
        return value + float(prior.values(point[None])[0]), gradient + (on_params * within) @ slopes

    bounded = np.isfinite([*lower, *upper])

    def slack(position: Vector) -> tuple[Vector, Matrix]:
        point, slopes = coordinates.to_point(position), np.zeros((lower.size, position.size))
        slopes[specification.free] = likelihood.jacobian(point) @ coordinates.jacobian(position)
        params, units = likelihood.to_params(point), np.tile(sizes, 2)[bounded]
        return np.concatenate([params - lower, upper - params])[bounded] / units, np.vstack([slopes, -slopes])[
            bounded
        ] / units[:, None]

    function, starts = (
        coordinates.pull_back(log_posterior),
        [coordinates.locate(each.point) for each in estimate.maxima[:MOST_STARTS]],
    )
    with np.errstate(all="ignore"):
        if bounded.any():
            if (best := maximise_subject_to(function, slack, starts, likelihood.design.nobs, "ineq")) is None:
                raise ModelError("No stationary and invertible model lies within the priors' bounds.")
            ends = [(best[0], True)]
        else:
            paths = [bfgs_path(function, start, likelihood.design.nobs) for start in starts]
            ends = [(path[-1], converged) for path, converged in paths]
        maxima = _distinct(likelihood, [LocalMaximum(coordinates.to_point(x), function(x)[0], ok) for x, ok in ends])
        curvature = information(on_rows(log_posterior), maxima[0].point, likelihood.scales(maxima[0].point))
    found = Estimate(likelihood, maxima, curvature, invert(curvature))
    params = vars(found)["params"] = found.params.clip(lower, upper)
    on_bounds = tuple(
        Finding("boundary", f"{name} is on a bound of its prior, where Laplace errors do not hold. Use sample().")
        for name in np.array(specification.names)[np.minimum(params - lower, upper - params) < 1e-4 * sizes]
    )
    return MapFit(FitRecord(found), priors, on_bounds)


def _distinct(likelihood: Likelihood, peaks: list[LocalMaximum]) -> tuple[LocalMaximum, ...]:
    """From heights in log-posterior. The best gets its log-likelihood, and the others keep their drop below it."""
    kept: list[LocalMaximum] = []
    for peak in sorted(peaks, key=lambda each: -each.loglik):
        if all(np.abs(peak.point - other.point).max() > 0.03 for other in kept):
            kept.append(peak)
    prior = kept[0].loglik - likelihood.value_and_gradient(kept[0].point)[0]
    return tuple(replace(peak, loglik=peak.loglik - prior) for peak in kept)
