"""Figures of a fit's residuals."""

from matplotlib.figure import Figure
from scipy import stats

from armacheck.mle.base_fit import BaseFit
from armacheck.mle.checks import acf as sample_acf

from .style import DATA, ML, MOST_POINTS, POSTERIOR, draw_series, new_axes, positions, styled


@styled
def residuals(fit: BaseFit) -> Figure:
    """The standardised residuals over time."""
    values, (figure, axes) = fit.standardized_residuals.iloc[-20 * MOST_POINTS :], new_axes()
    axes.axhspan(-1.96, 1.96, color=POSTERIOR, alpha=0.12, linewidth=0)
    draw_series(axes, positions(values.index), values.to_numpy(), color=DATA, linewidth=0.8)
    axes.set_title("Standardised residuals")
    return figure


@styled
def acf(fit: BaseFit) -> Figure:
    """The residuals' autocorrelations, in the band that holds 95% of white noise's."""
    lags, (figure, axes) = max(1, min(max(20, 2 * fit.seasonal_order[3] + 2), fit.nobs // 2)), new_axes()
    correlations = sample_acf(fit.standardized_residuals.to_numpy(), lags)[1:]
    axes.axhspan(-1.96 / fit.nobs**0.5, 1.96 / fit.nobs**0.5, color=POSTERIOR, alpha=0.12, linewidth=0)
    axes.bar(correlations.index, correlations, width=0.45, color=DATA)
    reach = 1.3 * max(1.96 / fit.nobs**0.5, correlations.abs().max())
    axes.set(title="Residual autocorrelations", xlabel="lag", ylim=(-reach, reach))
    axes.locator_params(axis="x", integer=True, nbins=6)
    return figure


@styled
def qq(fit: BaseFit) -> Figure:
    """The residuals' quantiles against the normal's."""
    expected, found = stats.probplot(fit.standardized_residuals.dropna(), fit=False)
    figure, axes = new_axes()
    axes.axline((0, 0), slope=1, color=ML, linewidth=1)
    axes.plot(expected, found, ".", color=DATA, markersize=4)
    axes.set(title="Normal Q-Q plot", xlabel="normal quantile", ylabel="residual")
    return figure
