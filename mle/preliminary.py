"""Estimators other than maximum likelihood, applied by name to a model. This is `ARIMA.estimate`.

The six that need no optimiser are in `estimators/`. They work on the standardised series: the differenced series less
a least-squares fit of the mean and the regressors, divided by its scale. So their mean is the sample mean, except that
"ols" estimates its own. The two least-squares estimators are defined here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from armacheck.models.data import Design
from armacheck.models.process import Specification
from armacheck.support.basics import DataError, ModelError, Vector, check_choice, check_count, ignoring_warnings

from .estimators import burg, hannan_rissanen, innovations, method_of_moments, ordinary_least_squares, yule_walker
from .objectives import Likelihood, concentrate
from .search import maximise, require_enough_observations

EstimationMethod = Literal[
    "yule-walker", "burg", "moments", "innovations", "hannan-rissanen", "ols", "css", "least-squares"
]

AR_ONLY_METHODS = ("yule-walker", "burg", "ols")
METHODS_WITH_LAGS = ("innovations", "hannan-rissanen")
# The largest `lags` that a user may give.
MAX_LAGS = 1000
# Exact least squares stops when a step lowers the sum of squares by less than this fraction.
LEAST_SQUARES_TOLERANCE = 1e-14
# Where fixed coefficients are imposed as constraints, the solution must meet them this closely.
CONSTRAINT_TOLERANCE = 1e-8
MAX_CONSTRAINED_ITERATIONS = 1000


@dataclass(frozen=True, eq=False)
class Preliminary:
    """An estimate by a method other than maximum likelihood, which `ARIMA.estimate` returns.

    Attributes:
        method: The name of the estimator, such as "yule-walker".
        params: The estimate of every parameter, as a Series with the same names as `Fit.params`.
    """

    method: str
    params: pd.Series


def estimate(design: Design, method: str, lags: int | None) -> Preliminary:
    """Check the user's arguments, and apply the estimator `method`, which must be an `EstimationMethod`."""
    check_choice(method, "method", METHODS)
    if lags is not None and method not in METHODS_WITH_LAGS:
        raise ModelError("Only 'innovations' and 'hannan-rissanen' take lags.")
    if Likelihood(design).has_power:
        raise ModelError(f"{method!r} cannot estimate lambda. Give boxcox as a number, or use fit().")
    if design.specification.free_rates:
        rate_name, *_ = design.specification.free_rates
        raise ModelError(f"{method!r} cannot estimate {rate_name}. Give the rate as a number, or use fit().")
    require_enough_observations(design)
    if lags is not None:
        lags = check_count(lags, "lags", most=MAX_LAGS)

    try:
        with np.errstate(all="ignore"):
            params = METHODS[method](design, method, lags)
    except np.linalg.LinAlgError:
        raise DataError(f"The equations of {method!r} are singular for this series. Lower the order.") from None
    return Preliminary(method, pd.Series(params, list(design.specification.names), name=method))


def _closed_form(design: Design, method: str, lags: int | None) -> Vector:
    """Apply one of the estimators of `estimators/` to the standardised series."""
    _require_closed_form_applies(design, method)
    likelihood = Likelihood(design)
    series, *_regressors = design.series
    p, _, q = design.specification.order

    # For the standardised series, β = 0 stands for the least-squares fit that was subtracted.
    beta = np.zeros(likelihood.n_beta)
    if method == "ols":
        coefficients, sigma2, mean = ordinary_least_squares(series, p, constant=likelihood.n_beta > 0)
        beta[:] = mean
    elif method == "yule-walker":
        coefficients, sigma2 = yule_walker(series, p)
    elif method == "burg":
        coefficients, sigma2 = burg(series, p)
    elif method == "moments":
        coefficients, sigma2 = method_of_moments(series, p, q)
    else:
        estimator = innovations if method == "innovations" else hannan_rissanen
        coefficients = estimator(series, p, q, lags)
        # sigma2 is Σ vₜ²/Fₜ over n, for one-step errors vₜ whose variances are Fₜ when sigma2 is 1.
        errors, variances = likelihood.one_step(likelihood.join(beta, coefficients, 1.0, design.power))
        if not np.isfinite(variances).all():
            raise DataError(f"{method!r} gives a non-stationary AR part for this series. Difference it, or use fit().")
        sigma2 = float(np.mean(errors**2 / variances))

    return likelihood.to_params(likelihood.join(beta, coefficients, sigma2, design.power))


def _require_closed_form_applies(design: Design, method: str) -> None:
    """Raise an error if the model or the series has a feature that the estimator does not cover."""
    specification = design.specification
    _, _, q = specification.order
    seasonal_p, _, seasonal_q, _ = specification.seasonal_order

    is_obstacle = {
        "an MA part": q > 0 and method in AR_ONLY_METHODS,
        "seasonal AR or MA terms": seasonal_p + seasonal_q > 0,
        "fixed coefficients": not specification.free[specification.coefficient_slice].all(),
        "regressors": method == "ols" and len(specification.regressors) > 0,
    }
    for feature, is_present in is_obstacle.items():
        if is_present:
            raise ModelError(
                f"{method!r} is not defined for a model with {feature}. Use 'css', 'least-squares' or fit()."
            )

    has_missing_values = design.rows.patterns.size > 0
    if has_missing_values:
        raise DataError(f"{method!r} is not defined for a series with gaps. Use 'least-squares' or fit().")


def _conditional_least_squares(design: Design, method: str, lags: int | None) -> Vector:
    """Minimise the conditional sum of squares, which is the same as maximising the conditional likelihood."""
    return maximise(design.with_specification(likelihood="conditional")).params


def _exact_least_squares(design: Design, method: str, lags: int | None) -> Vector:
    """Minimise the exact (unconditional) sum of squares, starting from the maximum likelihood estimate.

    The sum is S = Σ vₜ²/Fₜ, for one-step errors vₜ with variances σ²Fₜ. The estimate of sigma2 is S/(n − k), where k
    counts the free ARMA coefficients (Brockwell and Davis 2002, section 5.2).
    """
    ml_estimate = maximise(design.with_specification(likelihood="exact"))
    # The minimum often lies on the MA unit circle, which only the angles of a wholly free polynomial can follow. So the
    # fixed coefficients of a partly fixed polynomial are freed, and their values are imposed as constraints.
    specification = ml_estimate.design.specification
    constraints = _partly_fixed_values(specification)
    still_fixed = tuple((name, value) for name, value in specification.fixed if name not in constraints)
    likelihood = Likelihood(ml_estimate.design.with_specification(fixed=still_fixed))
    concentrated = concentrate(likelihood)
    coordinates = concentrated.coordinates
    is_free = coordinates.free
    in_likelihood = ml_estimate.design.rows.in_likelihood
    # As in the search, the variables are angles: the arcsines of the partial autocorrelations.
    angles = coordinates.starting_angles(ml_estimate.coefficients)

    def weighted_errors(free_angles: Vector) -> Vector:
        trial_angles = angles.copy()
        trial_angles[is_free] = free_angles
        return np.asarray(concentrated.residuals(trial_angles)[in_likelihood])

    def violations(free_angles: Vector) -> Vector:
        trial_angles = angles.copy()
        trial_angles[is_free] = free_angles
        values = dict(zip(specification.coefficient_names, coordinates.to_coefficients(trial_angles), strict=True))
        return np.array([values[name] - target for name, target in constraints.items()])

    if is_free.any():
        # Unlike the likelihood, S has a nonzero slope across the MA unit circle. So the angles at which a partial
        # autocorrelation reaches ±1 must be bounds. Coefficients that are not held as angles have no bounds.
        is_angle = coordinates.amplitudes > 0
        bounds = np.where(is_angle, coordinates.folds, np.inf)[is_free]
        angles[is_free] = _minimise_squares(
            weighted_errors, angles[is_free], bounds, violations if constraints else None
        )

    n_estimated = is_free.sum() - len(constraints)
    sum_of_squares = (weighted_errors(angles[is_free]) ** 2).sum()
    sigma2 = float(sum_of_squares / (concentrated.nobs - n_estimated))
    point = concentrated.to_points(angles[None], design.power, design.rates)[0]
    beta, coefficients, *_ = likelihood.split(point)
    params = likelihood.to_params(likelihood.join(beta, coefficients, sigma2, design.power))
    return np.array([constraints.get(name, value) for name, value in zip(specification.names, params, strict=True)])


def _partly_fixed_values(specification: Specification) -> dict[str, float]:
    """Return, by name, the fixed coefficients of each lag polynomial that has free ones too."""
    values = {}
    for columns in specification.blocks.values():
        names = specification.coefficient_names[columns]
        fixed = {name: value for name, value in specification.fixed if name in names}
        if len(fixed) < len(names):
            values.update(fixed)
    return values


def _minimise_squares(
    errors: Callable[[Vector], Vector], start: Vector, bounds: Vector, violations: Callable[[Vector], Vector] | None
) -> Vector:
    """Minimise the sum of squared `errors` within ±`bounds`, among the points at which any `violations` are zero."""
    from scipy.optimize import Bounds, least_squares, minimize

    if violations is None:
        solution = least_squares(errors, start, jac="3-point", bounds=(-bounds, bounds), ftol=LEAST_SQUARES_TOLERANCE)
        return np.asarray(solution.x)

    with ignoring_warnings():  # SciPy warns when it clips a step to the bounds.
        constrained = minimize(
            lambda angles: np.log(np.sum(errors(angles) ** 2)),
            start,
            method="SLSQP",
            jac="3-point",
            bounds=Bounds(-bounds, bounds),
            constraints={"type": "eq", "fun": violations},
            options={"ftol": LEAST_SQUARES_TOLERANCE, "maxiter": MAX_CONSTRAINED_ITERATIONS},
        )
    if not np.abs(violations(constrained.x)).max() < CONSTRAINT_TOLERANCE:
        raise DataError("'least-squares' found no minimum at which the fixed coefficients hold. Use 'css' or fit().")
    return np.asarray(constrained.x)


# Each estimator takes (design, method, lags), and returns every parameter in the data's units.
METHODS: dict[str, Callable[[Design, str, int | None], Vector]] = {
    "yule-walker": _closed_form,
    "burg": _closed_form,
    "moments": _closed_form,
    "innovations": _closed_form,
    "hannan-rissanen": _closed_form,
    "ols": _closed_form,
    "css": _conditional_least_squares,
    "least-squares": _exact_least_squares,
}
