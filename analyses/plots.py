"""The report's figures, one function each. All return a matplotlib figure."""

from typing import Any

from matplotlib.figure import Figure

from .crosscheck import CrossCheck
from .figures import WIDE, acf, estimates, qq, residuals, roots

__all__ = ["acf", "forecast", "pair", "posterior", "qq", "residuals", "roots"]


def forecast(check: CrossCheck, steps: int | None = None, exog: Any = None, size: tuple[float, float] = WIDE) -> Figure:
    """The series with the ML and posterior fans. With regressors but no future `exog`, one-step predictions instead."""
    return estimates.forecast(check.fit, check.posterior, steps, exog, size)


def posterior(check: CrossCheck, name: str) -> Figure:
    """One parameter's posterior, under ML's normal curve and the profile likelihood, each scaled to unit area."""
    return estimates.marginal(check.fit, check.posterior, name)


def pair(check: CrossCheck, first: str, second: str) -> Figure:
    """The draws of two parameters, with the estimate and its 95% Wald ellipse."""
    return estimates.pair(check.fit, check.posterior, first, second)
