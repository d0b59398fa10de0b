"""Figures of a fit's standardised residuals, which are normal white noise if the model is right."""

from matplotlib.figure import Figure
from scipy import stats

from armacheck.mle.base_fit import BaseFit, record_of
from armacheck.mle.checks import acf as sample_acf

from .style import (
    DATA_COLOR,
    FIT_COLOR,
    MAX_LINE_POINTS,
    NORMAL_95_LIMIT,
    default_lags,
    draw_series,
    new_axes,
    shade_band,
    styled,
    time_axis,
)


@styled
def residuals(fit: BaseFit) -> Figure:
    """Plot the standardised residuals over time.

    Args:
        fit: A maximum likelihood or MAP fit.

    Returns:
        A matplotlib figure of the residuals (the last 100,000 at most), with a band that should hold 95% of them.

    Raises:
        TypeError: `fit` is not a fit.
    """
    record_of(fit)  # This refuses anything but a fit.
    shown = fit.standardized_residuals.iloc[-MAX_LINE_POINTS:]

    figure, axes = new_axes()
    shade_band(axes, NORMAL_95_LIMIT)
    draw_series(axes, time_axis(shown.index), shown.to_numpy(), linewidth=0.8)
    axes.set_title("Standardised residuals")
    return figure


@styled
def acf(fit: BaseFit) -> Figure:
    """Plot the autocorrelations of the standardised residuals.

    Args:
        fit: A maximum likelihood or MAP fit.

    Returns:
        A matplotlib figure with a bar for each lag, and the band ±1.96/√n that holds 95% of the sample
        autocorrelations of white noise.

    Raises:
        TypeError: `fit` is not a fit.
        DataError: The residuals are constant, so they have no autocorrelations.
    """
    _, _, _, period = record_of(fit).specification.seasonal_order
    correlations = sample_acf(fit.standardized_residuals.to_numpy(), default_lags(period, fit.nobs))[1:]
    white_noise_limit = NORMAL_95_LIMIT / fit.nobs**0.5
    y_limit = 1.3 * max(white_noise_limit, correlations.abs().max())

    figure, axes = new_axes()
    shade_band(axes, white_noise_limit)
    axes.bar(correlations.index, correlations, width=0.45, color=DATA_COLOR)
    axes.set(title="Residual autocorrelations", xlabel="lag", ylim=(-y_limit, y_limit))
    axes.locator_params(axis="x", integer=True, nbins=6)
    return figure


@styled
def qq(fit: BaseFit) -> Figure:
    """Plot the quantiles of the standardised residuals against those of the normal distribution.

    Args:
        fit: A maximum likelihood or MAP fit.

    Returns:
        A matplotlib figure, in which normal residuals lie close to the diagonal line.

    Raises:
        TypeError: `fit` is not a fit.
    """
    record_of(fit)  # This refuses anything but a fit.
    normal_quantiles, sorted_residuals = stats.probplot(fit.standardized_residuals.dropna(), fit=False)

    figure, axes = new_axes()
    axes.axline((0, 0), slope=1, color=FIT_COLOR, linewidth=1)
    axes.plot(normal_quantiles, sorted_residuals, ".", color=DATA_COLOR, markersize=4)
    axes.set(title="Normal Q-Q plot", xlabel="normal quantile", ylabel="residual")
    return figure
