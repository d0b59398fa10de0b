"""Figures of series, fits and cross-checks. All return a matplotlib figure."""

from typing import Any

from matplotlib.figure import Figure

from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.posterior.map import MapFit
from armacheck.posterior.result import Posterior, draws_of

from .analysis import Analysis
from .crosscheck import CrossCheck
from .figures import WIDE, acf, estimates, qq, residuals, roots, series

__all__ = ["acf", "correlogram", "forecast", "pair", "posterior", "profile", "qq", "residuals", "roots"]


def forecast(
    check: Fit | MapFit | Posterior | CrossCheck | Analysis,
    steps: int | None = None,
    exog: Any = None,
    size: tuple[float, float] = WIDE,
) -> Figure:
    """The series with the fan of any result. With regressors but no future `exog`, one-step predictions instead."""
    if isinstance(check, Posterior):
        return series.forecast(draws_of(check).design, ("posterior", check.forecast), None, steps, exog, size)
    if isinstance(check, CrossCheck):
        fit, fan = check.fit, ("posterior", check.posterior.forecast)
    elif isinstance(check, Analysis):
        fit, fan = check.fit, ("mixture", check.forecast)
    elif isinstance(check, Fit | MapFit):
        fit, fan = check, ("forecast", check.forecast)
    else:
        raise TypeError("forecast draws a Fit, a Posterior, a CrossCheck or an Analysis.")
    return series.forecast(record_of(fit).design, fan, fit, steps, exog, size)


def correlogram(y: Any, lags: int | None = None) -> Figure:
    """A series' ACF and PACF, in the band of white noise. Of a fit: the differenced series' beside the model's."""
    return series.correlogram(y, lags)


def profile(fit: Fit | CrossCheck | Analysis, name: str) -> Figure:
    """One parameter's profile log-likelihood, beside the parabola that its standard error stands for."""
    if not isinstance(found := getattr(fit, "fit", fit), Fit):
        raise TypeError("profile draws a maximum likelihood Fit, or that of a CrossCheck or an Analysis.")
    return estimates.profile(found, name)


def posterior(check: CrossCheck, name: str) -> Figure:
    """One parameter's posterior, under ML's normal curve and the profile likelihood, each scaled to unit area."""
    return estimates.marginal(check.fit, check.posterior, name)


def pair(check: CrossCheck, first: str, second: str) -> Figure:
    """The draws of two parameters, with the estimate and its 95% Wald ellipse."""
    return estimates.pair(check.fit, check.posterior, first, second)
