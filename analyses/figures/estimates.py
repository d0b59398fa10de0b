"""Figures of parameters and roots."""

import numpy as np
import pandas as pd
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
    DATA,
    ML,
    MOST_POINTS,
    PANEL,
    POSTERIOR,
    PROFILE,
    add_legend,
    add_title,
    new_axes,
    styled,
)


@styled
def marginal(fit: BaseFit, posterior: Posterior, name: str) -> Figure:
    """One parameter's posterior, under ML's normal curve and the profile likelihood, each scaled to unit area."""
    check_choice(name, "name", record_of(fit).specification.free_names)
    estimate, error, (figure, axes) = fit.params[name], fit.std_errors[name], new_axes()
    draws, curve = posterior.draws[name], fit.profile(name).curve if isinstance(fit, Fit) else pd.Series()
    low, high = draws.quantile([0.004, 0.996])
    low, high = min(low, estimate) - (high - low) / 12, max(high, estimate) + (high - low) / 12
    grid, edges = np.linspace(low, high, 600), np.linspace(max(low, draws.min()), min(high, draws.max()), 41)
    heights, *_ = axes.hist(
        draws,
        edges.tolist(),
        weights=np.full(len(draws), 1 / len(draws) / (edges[1] - edges[0])),
        color=POSTERIOR,
        alpha=0.45,
        label="posterior",
    )
    if error > 0:
        axes.plot(grid, stats.norm.pdf(grid, estimate, error), color=ML, label="normal curve")
    if len(curve) > 1:
        fine = np.linspace(max(low, curve.index[0]), min(high, curve.index[-1]), 600)
        density = np.exp(PchipInterpolator(curve.index, curve - curve.max())(fine))
        axes.plot(fine, density / np.trapezoid(density, fine), color=PROFILE, linestyle="--", label="profile")
    axes.axvline(estimate, color=ML, linewidth=0.7)
    axes.set(title=name, yticks=[], xlim=(low, high), ylim=(0, min(axes.get_ylim()[1], 3 * np.max(heights))))
    axes.spines["left"].set_visible(False)
    axes.locator_params(axis="x", nbins=4)
    add_legend(axes)
    return figure


@styled
def profile(fit: Fit, name: str) -> Figure:
    """One parameter's profile log-likelihood, beside the parabola that its standard error stands for."""
    found, (figure, axes) = fit.profile(name), new_axes((1.4 * PANEL[0], 1.2 * PANEL[1]))
    estimate, error, cut = fit.params[name], fit.std_errors[name], -stats.chi2.ppf(found.level, 1) / 2
    axes.plot(found.curve.index, found.curve - found.curve.max(), color=PROFILE, marker=".", label="profile")
    if error > 0:
        grid = np.linspace(-3, 3, 200)
        axes.plot(estimate + error * grid, -(grid**2) / 2, color=ML, linestyle="--", label="Wald parabola")
    axes.axhline(cut, color=DATA, linewidth=0.7, label=f"{found.level:.0%} cut")
    axes.set(xlabel=name, ylabel="log-likelihood less its maximum", ylim=(cut - 2.3, 0.3))
    add_title(axes, model_name(record_of(fit).design))
    add_legend(axes)
    return figure


@styled
def pair(fit: BaseFit, posterior: Posterior, first: str, second: str) -> Figure:
    """The draws of two parameters, with the estimate and its 95% Wald ellipse."""
    for name in (first, second):
        check_choice(name, "Each name", record_of(fit).specification.free_names)
    region, (figure, axes) = Region((first, second), 0.95, "wald", record_of(fit).estimate), new_axes()
    draws = posterior.draws[[first, second]]
    shown = draws[:: 1 + len(draws) // MOST_POINTS]
    axes.scatter(
        shown[first],
        shown[second],
        s=4,
        color=POSTERIOR,
        alpha=0.25,
        linewidths=0,
        label="draws",
    )
    if fit.std_errors[[first, second]].notna().all():
        axes.plot(*region.boundary().to_numpy().T, color=ML, label="95% ellipse")
    estimate = fit.params[[first, second]]
    axes.plot(*estimate, "+", color=ML, markersize=9, markeredgewidth=1.5)
    low, high = np.minimum(draws.quantile(0.003), estimate), np.maximum(draws.quantile(0.997), estimate)
    limits = np.column_stack([low - (high - low) / 6, high + (high - low) / 6])
    axes.set(xlabel=first, ylabel=second, xlim=limits[0], ylim=limits[1])
    axes.locator_params(nbins=5)
    figure.legend(loc="outside lower center", ncols=2, markerscale=3)
    return figure


@styled
def roots(fit: BaseFit, draws: Posterior | None = None) -> Figure:
    """Inverse roots in the unit circle, over a cloud of the posterior's. Seasonal ones are those in Lˢ."""
    specification, (figure, axes) = record_of(fit).specification, new_axes((PANEL[0], PANEL[0]))
    rows = np.empty((0, len(specification.coefficient_names))) if draws is None else draws_of(draws).coefficients(400)
    clouds = block_roots(specification, rows)
    axes.add_patch(Circle((0, 0), 1, fill=False, color=DATA, linewidth=0.8))
    for (block, found), marker in zip(
        block_roots(specification, record_of(fit).estimate.coefficients).items(), "oxs+", strict=True
    ):
        color = POSTERIOR if block.endswith("ar") else ML
        cloud = clouds[block].ravel()
        axes.scatter(cloud.real, cloud.imag, s=5, color=color, alpha=0.12, linewidths=0)
        if found.size:
            axes.plot(
                found.real,
                found.imag,
                marker,
                color=color,
                markerfacecolor="white",
                markersize=7,
                markeredgewidth=1.8,
                label=BLOCK_LABELS[block],
            )
    reach = 1.12 * max(1.0, *(1 / fit.roots["modulus"]), 1.0)
    axes.set(
        title="Inverse roots",
        aspect="equal",
        xlim=(-reach, reach),
        ylim=(-reach, reach),
        xticks=[-1, 0, 1],
        yticks=[-1, 0, 1],
    )
    if specification.coefficient_names:
        add_legend(axes, 2)
    return figure
