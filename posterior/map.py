"""The posterior's maximum on the natural scale, with no Jacobian."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..mle.chart import Chart, maximise_subject_to
from ..mle.curvature import information, invert, transport
from ..mle.findings import Finding, fit_findings
from ..mle.maximum import Estimate
from ..mle.optimizers import quasi_newton
from ..mle.summits import Summit
from ..models.arrays import Matrix, Vector
from ..models.errors import ModelError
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
    surface, specification = priors.surface, priors.specification
    chart, (lower, upper) = Chart(surface), priors.bounds
    sizes = np.zeros(lower.size)
    sizes[specification.free] = np.linalg.norm(
        surface.jacobian(estimate.point) * surface.scales(estimate.point), axis=1
    )
    inner = lower + 1e-9 * sizes, upper - 1e-9 * sizes

    def log_posterior(point: Vector) -> tuple[float, Vector]:
        value, gradient = surface.value_and_gradient(point)
        if not np.isfinite(value):
            return value, gradient
        # A prior need not be differentiable in PyTensor. It is held level beyond its bounds, which SLSQP may cross.
        steps = 1e-4 * surface.scales(point)
        moved = point + np.vstack([np.zeros(point.size), np.diag(steps), -np.diag(steps)])
        logs = priors.log_density(priors.to_scale(np.array([surface.to_params(each) for each in moved]).clip(*inner)))
        ahead, behind = np.split(logs[1:], 2)
        return value + float(logs[0]), gradient + (ahead - behind) / (2 * steps)

    bounded = np.isfinite([*lower, *upper])

    def slack(position: Vector) -> tuple[Vector, Matrix]:
        point, slopes = chart.to_point(position), np.zeros((lower.size, position.size))
        slopes[specification.free] = surface.jacobian(point) @ chart.jacobian(position)
        params, units = surface.to_params(point), np.tile(sizes, 2)[bounded]
        return np.concatenate([params - lower, upper - params])[bounded] / units, np.vstack([slopes, -slopes])[
            bounded
        ] / units[:, None]

    function, starts = (
        chart.pull_back(log_posterior),
        [chart.locate(each.point) for each in estimate.summits[:MOST_STARTS]],
    )
    with np.errstate(all="ignore"):
        if bounded.any():
            if (best := maximise_subject_to(function, slack, starts, surface.design.nobs, "ineq")) is None:
                raise ModelError("No stationary and invertible model lies within the priors' bounds.")
            position, converged = best[0], True
        else:
            paths = [quasi_newton(function, start, surface.design.nobs) for start in starts]
            (*_, position), converged = max(paths, key=lambda path: function(path[0][-1])[0])
        point = chart.to_point(position)
        curvature = information(log_posterior, point, surface.scales(point))
    peak = Estimate(
        surface, (Summit(point, surface.value_and_gradient(point)[0], converged),), curvature, invert(curvature)
    )
    params, errors, findings = peak.params.clip(lower, upper), np.zeros(lower.size), fit_findings(peak)
    errors[specification.free] = np.sqrt(np.diag(transport(surface.jacobian(point), peak.inverse_information)))
    for name in np.array(specification.names)[np.minimum(params - lower, upper - params) < 1e-4 * sizes]:
        findings.append(
            Finding("boundary", f"{name} is on a bound of its prior, where Laplace errors do not hold. Use sample().")
        )
    names = list(specification.names)
    return MapFit(
        pd.Series(params, names, name="estimate"),
        pd.Series(errors, names, name="std_error"),
        peak.loglik,
        converged,
        findings,
    )
