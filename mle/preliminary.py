"""The preliminary estimators by name, applied to a model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.arguments import check_choice, check_count
from ...models.arrays import Vector
from ...models.design import Design
from ...models.errors import DataError, ModelError
from ..maximum import maximise, require_enough
from ..surface import Surface
from ..terrain import build_terrain
from . import moments, recursive, regression


@dataclass(frozen=True, eq=False)
class Preliminary:
    """An estimate other than maximum likelihood. `params` are named as `Fit.params`."""

    method: str
    params: pd.Series


def estimate(design: Design, method: str, lags: int | None) -> Preliminary:
    check_choice(method, "method", METHODS)
    if lags is not None and method not in ("innovations", "hannan-rissanen"):
        raise ModelError("Only 'innovations' and 'hannan-rissanen' take lags.")
    if Surface(design).has_power:
        raise ModelError(f"{method!r} cannot estimate lambda. Give boxcox as a number, or use fit().")
    require_enough(design)
    try:
        with np.errstate(all="ignore"):
            params = METHODS[method](design, method, None if lags is None else check_count(lags, "lags", most=1000))
    except np.linalg.LinAlgError:
        raise DataError(f"The equations of {method!r} are singular for this series. Lower the order.") from None
    return Preliminary(method, pd.Series(params, list(design.specification.names), name=method))


def _closed_form(design: Design, method: str, lags: int | None) -> Vector:
    """These work on what least squares leaves of the differenced series, so a mean is the sample mean."""
    specification, surface, series = design.specification, Surface(design), design.series[0]
    p, _, q = specification.order
    autoregressive = method in ("yule-walker", "burg", "ols")
    obstacles = {
        "an MA part": q and autoregressive,
        "seasonal AR or MA terms": specification.orders[2:4].any(),
        "fixed coefficients": not specification.free[specification.coefficients].all(),
        "regressors": method == "ols" and specification.regressors,
    }
    if found := [obstacle for obstacle, present in obstacles.items() if present]:
        raise ModelError(f"{method!r} is not defined for a model with {found[0]}. Use 'css', 'least-squares' or fit().")
    if design.rows.patterns.size:
        raise DataError(f"{method!r} is not defined for a series with gaps. Use 'least-squares' or fit().")
    weights = np.zeros(surface.slopes)
    if method == "ols":
        coefficients, sigma2, weights[:] = regression.ordinary_least_squares(series, p, surface.slopes > 0)
    elif autoregressive:
        coefficients, sigma2 = (recursive.burg if method == "burg" else moments.yule_walker)(series, p)
    elif method == "moments":
        coefficients, sigma2 = moments.moments(series, p, q)
    else:
        estimator = recursive.innovations if method == "innovations" else regression.hannan_rissanen
        coefficients = estimator(series, p, q, lags)
        result = surface.evaluate(surface.join(weights, coefficients, 1.0, design.power))
        if not np.isfinite(result.loglik):
            raise DataError(f"{method!r} gives a non-stationary AR part for this series. Difference it, or use fit().")
        sigma2 = float(np.mean((result.errors**2 / result.variances)[design.rows.kinds == 0]))
    return surface.to_params(surface.join(weights, coefficients, sigma2, design.power))


def _conditional_squares(design: Design, method: str, lags: int | None) -> Vector:
    return maximise(design.varied(likelihood="conditional")).params


def _exact_squares(design: Design, method: str, lags: int | None) -> Vector:
    """Minimises S = Σ error² / variance from the ML estimate; sigma2 is S over n less the free coefficients."""
    from scipy.optimize import least_squares

    best = maximise(design.varied(likelihood="exact"))
    terrain, counted = build_terrain(best.design), best.design.rows.kinds == 0
    point = terrain.locate_near(best.coefficients)

    def residuals(free: Vector) -> Vector:
        point[terrain.free] = free
        result = terrain.evaluate(point)
        scaled: Vector = (result.errors / np.sqrt(result.variances))[counted]
        return scaled if np.isfinite(result.loglik) else scaled + np.inf

    if terrain.free.any():
        # Unlike the likelihood, S is not level across the MA unit circle, so the folds must be bounds.
        edges = np.where(terrain.inputs.amplitudes > 0, terrain.inputs.folds, np.inf)[terrain.free]
        point[terrain.free] = least_squares(residuals, point[terrain.free], "3-point", (-edges, edges), ftol=1e-14).x
    sigma2 = float((residuals(point[terrain.free]) ** 2).sum() / (terrain.nobs - terrain.free.sum()))
    result = terrain.evaluate(point)
    return best.surface.to_params(best.surface.join(result.slopes, result.coefficients, sigma2, design.power))


METHODS: dict[str, Callable[[Design, str, int | None], Vector]] = {
    **dict.fromkeys(("yule-walker", "burg", "moments", "innovations", "hannan-rissanen", "ols"), _closed_form),
    "css": _conditional_squares,
    "least-squares": _exact_squares,
}
