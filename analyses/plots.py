"""Figures of series, fits and cross-checks.

Each function returns a matplotlib figure, which a notebook displays and `savefig` writes to a file. None of them
changes your matplotlib settings.
"""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.models.data import describe
from armacheck.models.prediction import impulse_responses
from armacheck.posterior.map import MapFit
from armacheck.posterior.result import Posterior, draws_of
from armacheck.support.basics import check_level

from .analysis import Analysis, bounds_of, effects_of
from .crosscheck import CrossCheck, judgement_of
from .figures import (
    WIDE_SIZE,
    Fan,
    acf,
    default_lags,
    estimates,
    forecasts,
    impacts,
    qq,
    residuals,
    responses,
    roots,
    series,
)

__all__ = [
    "acf",
    "correlogram",
    "forecast",
    "impact",
    "impulse_response",
    "pair",
    "posterior",
    "profile",
    "qq",
    "residuals",
    "roots",
]


def forecast(
    check: Fit | MapFit | Posterior | CrossCheck | Analysis,
    steps: int | None = None,
    exog: Any = None,
    size: tuple[float, float] = WIDE_SIZE,
    level: float = 0.95,
) -> Figure:
    """Plot the end of the series with its forecast and nested prediction intervals.

    Args:
        check: The result to forecast from. A cross-check shows its posterior's intervals, and an analysis those of
            `Analysis.forecast`, which averages the forecast distributions of many models. Both add the fit's
            plug-in limits, which treat the estimates as known, as dashes.
        steps: The number of steps to forecast. None takes one step for each row of `exog`. Without `exog` it takes
            two seasonal cycles, or a sixth of the sample (up to 24 steps) if that is more.
        exog: The regressors' future values. If the model has regressors and this is None, the fit's one-step
            predictions are drawn in place of forecasts.
        size: The figure's width and height in inches.
        level: The coverage of the widest interval, between 0 and 1. Those of 50% and 80% are shaded within it.

    Returns:
        A matplotlib figure.

    Raises:
        TypeError: `check` is none of the results that can forecast.
        DataError: `exog` does not match the model's regressors, or a posterior needs it and it is None.
        ModelError: `steps` is not a positive whole number, or `level` is out of range.
    """
    level = check_level(level)
    if isinstance(check, Posterior):
        fan = Fan("posterior", check.forecast, level)
        return forecasts.fan_chart(draws_of(check).design, fan, fit=None, steps=steps, exog=exog, size=size)

    if isinstance(check, CrossCheck):
        fit = check.fit
        fan = Fan("posterior", check.posterior.forecast, level)
    elif isinstance(check, Analysis):
        fit = check.fit
        fan = Fan("mixture", check.forecast, level, bounds_of(check))
    elif isinstance(check, Fit | MapFit):
        fit = check
        fan = Fan("forecast", check.forecast, level)
    else:
        raise TypeError("forecast draws a Fit, a Posterior, a CrossCheck or an Analysis.")
    return forecasts.fan_chart(record_of(fit).design, fan, fit, steps, exog, size)


def impact(analysis: Analysis, level: float = 0.95) -> Figure:
    """Plot the series beside what it would have been without your events, with the effect and its running sum.

    Args:
        analysis: The result of `analyze` with an intervention, or with events among its terms.
        level: The coverage of the intervals, between 0 and 1.

    Returns:
        The figure, in three panels. `Analysis.impact` gives its numbers.

    Raises:
        TypeError: `analysis` is not the result of `analyze`.
        ModelError: The analysis was given no event, or `level` is out of range.
    """
    if not isinstance(analysis, Analysis):
        raise TypeError(f"plots.impact takes the result of analyze, not a {type(analysis).__name__}.")
    return impacts.impact(effects_of(analysis), check_level(level))


def impulse_response(check: CrossCheck | Analysis, steps: int | None = None) -> Figure:
    """Plot the effect on the undifferenced series of one unit of noise, with a 95% interval at each lag.

    Args:
        check: A cross-check, whose estimate is drawn beside its posterior's median; or an analysis, whose response is
            averaged over models.
        steps: The highest lag. None takes 20, or just over two seasonal cycles if that is more, but at most half the
            length of the series.

    Returns:
        A matplotlib figure.

    Raises:
        TypeError: `check` is neither a cross-check nor an analysis.
        ModelError: `steps` is not a whole number from 1 to 2,000.
    """
    if not isinstance(check, CrossCheck | Analysis):
        raise TypeError("impulse_response draws a CrossCheck or an Analysis.")
    design = record_of(check.fit).design
    specification = design.specification
    if steps is None:
        steps = default_lags(specification.period, design.nobs)

    if isinstance(check, Analysis):
        averaged = check.impulse_response(steps, 0.95)
        return responses.impulse_response(averaged, design.observations.name, "average over models")

    table = check.impulse_response(steps)
    drawn_coefficients = draws_of(check.posterior).params[:, specification.coefficient_slice]
    median = np.median(impulse_responses(specification, drawn_coefficients, steps), axis=0)
    return responses.impulse_response(table, describe(design), f"{judgement_of(check).estimator} estimate", median)


def correlogram(y: Any, lags: int | None = None) -> Figure:
    """Plot the sample autocorrelations (ACF) and partial autocorrelations (PACF) of a series.

    Args:
        y: A series, or a fit. For a fit, any Box-Cox transform is applied, the estimated effect of the regressors is
            subtracted, and the rest is differenced. The fitted model's theoretical correlations are added as dots.
        lags: The number of lags. None takes 20, or just over two seasonal cycles if that is more, but at most half
            the length of the series.

    Returns:
        A matplotlib figure with two panels. Each has the band ±1.96/√n, which holds 95% of the sample correlations of
        white noise.

    Raises:
        DataError: The series is constant or cannot be used.
        ModelError: `lags` is not a positive whole number.
    """
    return series.correlogram(y, lags)


def profile(fit: Fit | CrossCheck | Analysis, name: str) -> Figure:
    """Plot one parameter's profile log-likelihood beside the parabola that its standard error implies.

    Args:
        fit: A maximum likelihood fit, or a cross-check or an analysis that holds one.
        name: The name of a free parameter, such as "ma1".

    Returns:
        A matplotlib figure. The two curves cross the horizontal line at the ends of the 95% profile interval and of
        the Wald interval, so they differ where the standard error misleads.

    Raises:
        TypeError: `fit` is not a maximum likelihood fit and does not hold one.
        ModelError: `name` is not a free parameter.
    """
    inner_fit = getattr(fit, "fit", fit)
    if not isinstance(inner_fit, Fit):
        raise TypeError("profile draws a maximum likelihood Fit, or that of a CrossCheck or an Analysis.")
    return estimates.profile(inner_fit, name)


def posterior(check: CrossCheck, name: str) -> Figure:
    """Plot one parameter's posterior with the fit's normal approximation and its profile likelihood.

    Args:
        check: The result of `cross_check`.
        name: The name of a free parameter, such as "ma1".

    Returns:
        A matplotlib figure with a histogram of the draws and the two curves, each scaled to unit area. A vertical line
        marks the estimate. A MAP fit has no profile likelihood.

    Raises:
        TypeError: `check` is not a cross-check.
        ModelError: `name` is not a free parameter.
    """
    _require_cross_check(check)
    return estimates.marginal(check.fit, check.posterior, name)


def pair(check: CrossCheck, first: str, second: str) -> Figure:
    """Plot the posterior draws of two parameters, with the estimate and its 95% Wald ellipse.

    Args:
        check: The result of `cross_check`.
        first: The name of the free parameter on the horizontal axis.
        second: The name of the free parameter on the vertical axis.

    Returns:
        A matplotlib figure. If the standard errors hold, the ellipse has the shape of the draws and contains 95% of
        them.

    Raises:
        TypeError: `check` is not a cross-check.
        ModelError: One of the names is not a free parameter.
    """
    _require_cross_check(check)
    return estimates.pair(check.fit, check.posterior, first, second)


def _require_cross_check(check: object) -> None:
    """Raise a TypeError for anything but a cross-check."""
    if not isinstance(check, CrossCheck):
        raise TypeError(f"Expected a cross-check, the result of cross_check(), but got {type(check).__name__}.")
