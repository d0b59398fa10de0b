"""Figures of a fit and its posterior: forecasts, parameters and roots."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy import stats
from scipy.interpolate import PchipInterpolator

from ...mle.checks import PARTS
from ...mle.fit import Fit, record_of
from ...models.basics import check_choice
from ...models.process import block_roots
from ...posterior import predictive
from ...posterior.result import Posterior, draws_of
from .style import (
    DATA,
    ML,
    MOST_POINTS,
    PANEL,
    POSTERIOR,
    PROFILE,
    WIDE,
    add_legend,
    draw_series,
    new_axes,
    positions,
    styled,
)


@styled
def forecast(fit: Fit, posterior: Posterior, steps: int | None, exog: Any, size: tuple[float, float] = WIDE) -> Figure:
    """The series with the ML and posterior fans. With regressors but no future `exog`, one-step predictions instead."""
    figure, axes = new_axes(size)
    observations, period = record_of(fit).design.observations, fit.seasonal_order[3]
    steps = steps or (
        len(pd.DataFrame(exog)) if exog is not None else min(max(2 * period, min(fit.nobs // 6, 24), 3), 400)
    )
    shown = slice(-max(12 * steps, 150) if size == WIDE else -max(3 * steps, 50), None)
    past = positions(observations.index)
    if observations.own_regressors and exog is None:
        axes.plot(past[shown], fit.fitted.to_numpy()[shown], color=ML, linewidth=1, label="one-step prediction")
    else:
        by_ml = fit.forecast(steps, exog)
        future = positions(by_ml.index)
        past = past if future.dtype.kind == past.dtype.kind or past.dtype.kind != "M" else np.arange(len(past))
        for level, alpha in ((0.95, 0.2), (0.5, 0.35)):
            band = predictive.forecast(draws_of(posterior).design, draws_of(posterior).params, steps, exog, level)
            axes.fill_between(
                future,
                band["lower"],
                band["upper"],
                color=POSTERIOR,
                alpha=alpha,
                linewidth=0,
                label=f"posterior {level:.0%}",
            )
        axes.set_title(textwrap.fill(by_ml.attrs.get("note", ""), int(15 * size[0])), fontsize="x-small", loc="left")
        axes.plot(future, by_ml["mean"], color=ML, label="ML mean")
        axes.plot(future, by_ml[["lower", "upper"]], color=ML, linestyle="--", linewidth=1, label=["ML 95%", "_upper"])
    draw_series(axes, past[shown], observations.values[shown], color=DATA, linewidth=1)
    axes.set_ylabel(observations.name)
    add_legend(axes, 4 if size == WIDE else 2)
    return figure


@styled
def marginal(fit: Fit, posterior: Posterior, name: str) -> Figure:
    """One parameter's posterior, under ML's normal curve and the profile likelihood, each scaled to unit area."""
    check_choice(name, "name", record_of(fit).specification.free_names)
    estimate, error, (figure, axes) = fit.params[name], fit.std_errors[name], new_axes()
    draws, curve = posterior.draws[name], fit.profile(name).curve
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
        axes.plot(grid, stats.norm.pdf(grid, estimate, error), color=ML, label="ML normal")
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
def pair(fit: Fit, posterior: Posterior, first: str, second: str) -> Figure:
    """The draws of two parameters, with the estimate and its 95% Wald ellipse."""
    region, (figure, axes) = fit.conf_region([first, second]), new_axes()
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
        axes.plot(*region.boundary().to_numpy().T, color=ML, label="ML 95% ellipse")
    estimate = fit.params[[first, second]]
    axes.plot(*estimate, "+", color=ML, markersize=9, markeredgewidth=1.5)
    low, high = np.minimum(draws.quantile(0.003), estimate), np.maximum(draws.quantile(0.997), estimate)
    limits = np.column_stack([low - (high - low) / 6, high + (high - low) / 6])
    axes.set(xlabel=first, ylabel=second, xlim=limits[0], ylim=limits[1])
    axes.locator_params(nbins=5)
    figure.legend(loc="outside lower center", ncols=2, markerscale=3)
    return figure


@styled
def roots(fit: Fit, draws: Posterior | None = None) -> Figure:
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
                label=PARTS[block],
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
