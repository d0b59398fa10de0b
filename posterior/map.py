"""The posterior's maximum on the natural scale, with no Jacobian."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..mle.checks import Finding, fit_findings
from ..mle.objectives import UnboundedCoordinates, information, invert, on_rows, transport
from ..mle.optimizers import bfgs_path, maximise_subject_to
from ..mle.search import Estimate, LocalMaximum
from ..models.basics import Matrix, ModelError, Vector
from .model import PriorDensity
from .priors import Priors

MOST_STARTS = 6


@dataclass(frozen=True, eq=False)
class MapFit:
    """The maximum a posteriori estimate, with Laplace errors. `ARIMA.fit_map` makes one."""

    params: pd.Series
    std_errors: pd.Series
    loglik: float
    """The log-likelihood alone, at `params`."""
    converged: bool
    findings: list[Finding]


def fit_map(priors: Priors, estimate: Estimate) -> MapFit:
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
            position, converged = best[0], True
        else:
            paths = [bfgs_path(function, start, likelihood.design.nobs) for start in starts]
            (*_, position), converged = max(paths, key=lambda path: function(path[0][-1])[0])
        point = coordinates.to_point(position)
        curvature = information(on_rows(log_posterior), point, likelihood.scales(point))
    found = Estimate(
        likelihood,
        (LocalMaximum(point, likelihood.value_and_gradient(point)[0], converged),),
        curvature,
        invert(curvature),
    )
    params, errors, findings = found.params.clip(lower, upper), np.zeros(lower.size), fit_findings(found)
    errors[specification.free] = np.sqrt(np.diag(transport(likelihood.jacobian(point), found.inverse_information)))
    for name in np.array(specification.names)[np.minimum(params - lower, upper - params) < 1e-4 * sizes]:
        findings.append(
            Finding("boundary", f"{name} is on a bound of its prior, where Laplace errors do not hold. Use sample().")
        )
    names = list(specification.names)
    return MapFit(
        pd.Series(params, names, name="estimate"),
        pd.Series(errors, names, name="std_error"),
        found.loglik,
        converged,
        findings,
    )
