"""Figures of a fit's parameters and roots, mostly beside the posterior's."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy import stats
from scipy.interpolate import PchipInterpolator

from armacheck.mle.base_fit import BaseFit, record_of
from armacheck.mle.checks import BLOCK_LABELS
from armacheck.mle.fit import Fit
from armacheck.mle.inference import Region
from armacheck.models.data import model_name
from armacheck.models.process import block_roots
from armacheck.posterior.result import Posterior, draws_of
from armacheck.support.basics import check_choice

from .style import (
    DATA_COLOR,
    FIT_COLOR,
    MAX_SCATTER_POINTS,
    PANEL_SIZE,
    POSTERIOR_COLOR,
    PROFILE_COLOR,
    add_legend,
    add_title,
    new_axes,
    styled,
)

N_HISTOGRAM_BINS = 40
# The number of points at which a smooth density curve is evaluated.
N_CURVE_POINTS = 600
# The number of posterior draws whose roots are plotted.
N_ROOT_DRAWS = 400
# The matplotlib marker for the roots of each polynomial. "sar" and "sma" are the seasonal ones.
ROOT_MARKERS = {"ar": "o", "ma": "x", "sar": "s", "sma": "+"}

PROFILE_SIZE = (1.4 * PANEL_SIZE[0], 1.2 * PANEL_SIZE[1])
SQUARE_SIZE = (PANEL_SIZE[0], PANEL_SIZE[0])


@styled
def marginal(fit: BaseFit, posterior: Posterior, name: str) -> Figure:
    """Plot one parameter's posterior with the fit's normal approximation and profile likelihood, each of unit area."""
    check_choice(name, "name", record_of(fit).specification.free_names)
    estimate = fit.params[name]
    std_error = fit.std_errors[name]
    draws = posterior.draws[name]

    # The x axis covers nearly all the draws and the estimate, with a margin.
    lower_quantile, upper_quantile = draws.quantile([0.004, 0.996])
    margin = (upper_quantile - lower_quantile) / 12
    left = min(lower_quantile, estimate) - margin
    right = max(upper_quantile, estimate) + margin

    figure, axes = new_axes()
    tallest_bar = _draw_histogram(axes, draws, left, right)
    if std_error > 0:  # It is NaN if the Hessian is singular.
        grid = np.linspace(left, right, N_CURVE_POINTS)
        axes.plot(grid, stats.norm.pdf(grid, estimate, std_error), color=FIT_COLOR, label="normal curve")
    if isinstance(fit, Fit):  # A MAP fit has no profile likelihood.
        _draw_profile_density(axes, fit.profile(name).curve, left, right)
    axes.axvline(estimate, color=FIT_COLOR, linewidth=0.7)

    # A very narrow curve is cut off at the top, so that it does not flatten the histogram.
    _, automatic_top = axes.get_ylim()
    top = min(automatic_top, 3 * tallest_bar)
    axes.set(title=name, yticks=[], xlim=(left, right), ylim=(0, top))
    axes.spines["left"].set_visible(False)
    axes.locator_params(axis="x", nbins=4)
    add_legend(axes)
    return figure


def _draw_histogram(axes: Axes, draws: pd.Series, left: float, right: float) -> float:
    """Draw the posterior density between `left` and `right` as a histogram, and return its tallest bar's height."""
    edges = np.linspace(max(left, draws.min()), min(right, draws.max()), N_HISTOGRAM_BINS + 1)
    bin_width = edges[1] - edges[0]
    # matplotlib's own `density=True` would leave the draws outside the bins out of the total.
    weights = np.full(len(draws), 1 / len(draws) / bin_width)
    heights, _, _ = axes.hist(
        draws, edges.tolist(), weights=weights, color=POSTERIOR_COLOR, alpha=0.45, label="posterior"
    )
    return float(np.max(heights))


def _draw_profile_density(axes: Axes, profile_logliks: pd.Series, left: float, right: float) -> None:
    """Draw the profile likelihood between `left` and `right`, interpolated and scaled to unit area.

    `profile_logliks` is indexed by the parameter's value. Nothing is drawn if it has only one point.
    """
    if len(profile_logliks) <= 1:
        return

    values = profile_logliks.index
    grid = np.linspace(max(left, values[0]), min(right, values[-1]), N_CURVE_POINTS)
    relative_loglik = PchipInterpolator(values, profile_logliks - profile_logliks.max())
    likelihood = np.exp(relative_loglik(grid))
    axes.plot(grid, likelihood / np.trapezoid(likelihood, grid), color=PROFILE_COLOR, linestyle="--", label="profile")


@styled
def profile(fit: Fit, name: str) -> Figure:
    """Plot one parameter's profile log-likelihood beside the parabola that its standard error implies."""
    profiled = fit.profile(name)
    relative_logliks = profiled.curve - profiled.curve.max()
    estimate = fit.params[name]
    std_error = fit.std_errors[name]
    # The confidence interval holds the values whose profile log-likelihood is above this cutoff.
    cutoff = -stats.chi2.ppf(profiled.level, 1) / 2

    figure, axes = new_axes(PROFILE_SIZE)
    axes.plot(relative_logliks.index, relative_logliks, color=PROFILE_COLOR, marker=".", label="profile")
    if std_error > 0:  # It is NaN if the Hessian is singular.
        z = np.linspace(-3, 3, 200)
        axes.plot(estimate + std_error * z, -(z**2) / 2, color=FIT_COLOR, linestyle="--", label="Wald parabola")
    axes.axhline(cutoff, color=DATA_COLOR, linewidth=0.7, label=f"{profiled.level:.0%} cutoff")

    axes.set(xlabel=name, ylabel="log-likelihood minus its maximum", ylim=(cutoff - 2.3, 0.3))
    add_title(axes, model_name(record_of(fit).design))
    add_legend(axes)
    return figure


@styled
def pair(fit: BaseFit, posterior: Posterior, first: str, second: str) -> Figure:
    """Plot the draws of two parameters, with the estimate and its 95% Wald ellipse."""
    names = [first, second]
    for name in names:
        check_choice(name, "Each name", record_of(fit).specification.free_names)
    estimate = fit.params[names]
    draws = posterior.draws[names]
    stride = 1 + len(draws) // MAX_SCATTER_POINTS
    shown = draws[::stride]

    figure, axes = new_axes()
    axes.scatter(shown[first], shown[second], s=4, color=POSTERIOR_COLOR, alpha=0.25, linewidths=0, label="draws")
    if fit.std_errors[names].notna().all():
        region = Region((first, second), 0.95, "wald", record_of(fit).estimate)
        ellipse_x, ellipse_y = region.boundary().to_numpy().T
        axes.plot(ellipse_x, ellipse_y, color=FIT_COLOR, label="95% ellipse")
    axes.plot(*estimate, "+", color=FIT_COLOR, markersize=9, markeredgewidth=1.5)

    # Each axis covers nearly all the draws and the estimate, with a margin.
    lower = np.minimum(draws.quantile(0.003), estimate)
    upper = np.maximum(draws.quantile(0.997), estimate)
    margin = (upper - lower) / 6
    x_limits, y_limits = np.column_stack([lower - margin, upper + margin])
    axes.set(xlabel=first, ylabel=second, xlim=x_limits, ylim=y_limits)
    axes.locator_params(nbins=5)
    figure.legend(loc="outside lower center", ncols=2, markerscale=3)
    return figure


@styled
def roots(fit: BaseFit, draws: Posterior | None = None) -> Figure:
    """Plot the inverse roots of the AR and MA polynomials in the complex plane.

    The model is stationary and invertible if they all lie inside the unit circle. The roots of a seasonal polynomial
    are those of the polynomial in Lˢ, where L is the lag operator and s the period.

    Args:
        fit: A maximum likelihood or MAP fit.
        draws: A posterior of the same model. If it is given, the roots of about 400 draws are added as faint dots.

    Returns:
        A matplotlib figure, with AR roots in blue and MA roots in orange.

    Raises:
        TypeError: `fit` is not a fit, or `draws` is not a posterior.
    """
    specification = record_of(fit).specification
    if draws is None:
        sampled_coefficients = np.empty((0, len(specification.coefficient_names)))
    else:
        sampled_coefficients = draws_of(draws).coefficients(N_ROOT_DRAWS)
    sampled_roots = block_roots(specification, sampled_coefficients)
    estimated_roots = block_roots(specification, record_of(fit).estimate.coefficients)

    figure, axes = new_axes(SQUARE_SIZE)
    axes.add_patch(Circle((0, 0), 1, fill=False, color=DATA_COLOR, linewidth=0.8))
    for block, marker in ROOT_MARKERS.items():
        color = POSTERIOR_COLOR if block in ("ar", "sar") else FIT_COLOR
        sampled = sampled_roots[block].ravel()
        axes.scatter(sampled.real, sampled.imag, s=5, color=color, alpha=0.12, linewidths=0)

        estimated = estimated_roots[block]
        if estimated.size:
            axes.plot(
                estimated.real,
                estimated.imag,
                marker,
                color=color,
                markerfacecolor="white",
                markersize=7,
                markeredgewidth=1.8,
                label=BLOCK_LABELS[block],
            )

    # The axes cover the unit circle, and any explosive root outside it.
    inverse_moduli = 1 / fit.roots["modulus"]
    limit = 1.12 * max([1.0, *inverse_moduli])
    axes.set(
        title="Inverse roots",
        aspect="equal",
        xlim=(-limit, limit),
        ylim=(-limit, limit),
        xticks=[-1, 0, 1],
        yticks=[-1, 0, 1],
    )
    if specification.coefficient_names:
        add_legend(axes, n_columns=2)
    return figure
