"""The preliminary estimators by name, applied to a model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from armacheck.models.data import Design
from armacheck.support.basics import DataError, ModelError, Vector, check_choice, check_count

from .estimators import moments, recursive, regression
from .objectives import Likelihood, concentrate
from .search import maximise, require_enough

EstimationMethod = Literal[
    "yule-walker", "burg", "moments", "innovations", "hannan-rissanen", "ols", "css", "least-squares"
]


@dataclass(frozen=True, eq=False)
class Preliminary:
    """An estimate other than maximum likelihood. `params` are named as `Fit.params`."""

    method: str
    params: pd.Series


def estimate(design: Design, method: str, lags: int | None) -> Preliminary:
    check_choice(method, "method", METHODS)
    if lags is not None and method not in ("innovations", "hannan-rissanen"):
        raise ModelError("Only 'innovations' and 'hannan-rissanen' take lags.")
    if Likelihood(design).has_power:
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
    specification, likelihood, series = design.specification, Likelihood(design), design.series[0]
    p, _, q = specification.order
    autoregressive = method in ("yule-walker", "burg", "ols")
    obstacles = {
        "an MA part": q and autoregressive,
        "seasonal AR or MA terms": specification.orders[2:4].any(),
        "fixed coefficients": not specification.free[specification.coefficient_slice].all(),
        "regressors": method == "ols" and specification.regressors,
    }
    if found := [obstacle for obstacle, present in obstacles.items() if present]:
        raise ModelError(f"{method!r} is not defined for a model with {found[0]}. Use 'css', 'least-squares' or fit().")
    if design.rows.patterns.size:
        raise DataError(f"{method!r} is not defined for a series with gaps. Use 'least-squares' or fit().")
    weights = np.zeros(likelihood.n_beta)
    if method == "ols":
        coefficients, sigma2, weights[:] = regression.ordinary_least_squares(series, p, likelihood.n_beta > 0)
    elif autoregressive:
        coefficients, sigma2 = (recursive.burg if method == "burg" else moments.yule_walker)(series, p)
    elif method == "moments":
        coefficients, sigma2 = moments.moments(series, p, q)
    else:
        estimator = recursive.innovations if method == "innovations" else regression.hannan_rissanen
        coefficients = estimator(series, p, q, lags)
        errors, variances = likelihood.one_step(likelihood.join(weights, coefficients, 1.0, design.power))
        if not np.isfinite(variances).all():
            raise DataError(f"{method!r} gives a non-stationary AR part for this series. Difference it, or use fit().")
        sigma2 = float(np.mean(errors**2 / variances))
    return likelihood.to_params(likelihood.join(weights, coefficients, sigma2, design.power))


def _conditional_squares(design: Design, method: str, lags: int | None) -> Vector:
    return maximise(design.with_specification(likelihood="conditional")).params


def _exact_squares(design: Design, method: str, lags: int | None) -> Vector:
    """Minimises S = Σ error² / variance from the ML estimate; sigma2 is S over n less the free coefficients."""
    from scipy.optimize import least_squares

    best = maximise(design.with_specification(likelihood="exact"))
    concentrated, counted = concentrate(best.likelihood), best.design.rows.in_likelihood
    angles = concentrated.coordinates.locate_near(best.coefficients)

    def residuals(free: Vector) -> Vector:
        angles[concentrated.coordinates.free] = free
        return np.asarray(concentrated.residuals(angles)[counted])

    if concentrated.coordinates.free.any():
        # Unlike the likelihood, S is not level across the MA unit circle, so the folds must be bounds.
        edges = np.where(concentrated.coordinates.amplitudes > 0, concentrated.coordinates.folds, np.inf)[
            concentrated.coordinates.free
        ]
        angles[concentrated.coordinates.free] = least_squares(
            residuals, angles[concentrated.coordinates.free], "3-point", (-edges, edges), ftol=1e-14
        ).x
    sigma2 = float(
        (residuals(angles[concentrated.coordinates.free]) ** 2).sum()
        / (concentrated.nobs - concentrated.coordinates.free.sum())
    )
    slopes, coefficients, *_ = best.likelihood.split(concentrated.to_points(angles[None], design.power)[0])
    return best.likelihood.to_params(best.likelihood.join(slopes, coefficients, sigma2, design.power))


METHODS: dict[str, Callable[[Design, str, int | None], Vector]] = {
    **dict.fromkeys(("yule-walker", "burg", "moments", "innovations", "hannan-rissanen", "ols"), _closed_form),
    "css": _conditional_squares,
    "least-squares": _exact_squares,
}
