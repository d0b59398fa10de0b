"""The report's figures, one function each. All return a matplotlib figure."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy import stats
from scipy.interpolate import PchipInterpolator

from ..mle.diagnostics import acf as sample_acf
from ..mle.findings import PARTS
from ..mle.result import Fit
from ..models.arguments import check_choice
from ..models.polynomials import block_roots
from ..posterior.result import Posterior
from .style import DATA, ML, PANEL, POSTERIOR, PROFILE, WIDE, styled
from .verdict import CrossCheck

__all__ = ["acf", "forecast", "pair", "posterior", "qq", "residuals", "roots"]

MOST_POINTS = 5000


def _axes(size: tuple[float, float] = PANEL) -> tuple[Figure, Axes]:
    return plt.subplots(figsize=size)


def _legend(axes: Axes, columns: int = 3) -> None:
    axes.figure.legend(loc="outside lower center", ncols=columns)


def _positions(index: pd.Index, first: int = 0) -> Any:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index if index.dtype.kind in "iufM" else np.arange(first, first + len(index))


def _draw_series(axes: Axes, x: Any, values: np.ndarray, **style: Any) -> None:
    """A value between two gaps has no line to be part of, so it gets a dot."""
    padded = np.pad(np.isnan(values), 1, constant_values=True)
    axes.plot(x, values, marker=".", markersize=3, markevery=list(padded[:-2] & padded[2:]), **style)
    if x.dtype.kind == "M":
        axes.xaxis.set_major_locator(
            locator := AutoDateLocator(minticks=3, maxticks=int(1.5 * axes.figure.bbox.width / axes.figure.dpi))
        )
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


@styled
def forecast(check: CrossCheck, steps: int | None = None, exog: Any = None, size: tuple[float, float] = WIDE) -> Figure:
    """The series with the ML and posterior fans. With regressors but no future `exog`, one-step predictions instead."""
    fit, (figure, axes) = check.fit, _axes(size)
    observations, period = fit._design.observations, fit.seasonal_order[3]
    steps = steps or (
        len(pd.DataFrame(exog)) if exog is not None else min(max(2 * period, min(fit.nobs // 6, 24), 3), 400)
    )
    shown = slice(-max(12 * steps, 150) if size == WIDE else -max(3 * steps, 50), None)
    past = _positions(observations.index)
    if observations.regressors and exog is None:
        axes.plot(past[shown], fit.fitted.to_numpy()[shown], color=ML, linewidth=1, label="one-step prediction")
    else:
        by_ml = fit.forecast(steps, exog)
        future = _positions(by_ml.index)
        past = past if future.dtype.kind == past.dtype.kind or past.dtype.kind != "M" else np.arange(len(past))
        for level, alpha in ((0.95, 0.2), (0.5, 0.35)):
            band = check.posterior.forecast(steps, exog, level)
            axes.fill_between(
                future,
                band["lower"],
                band["upper"],
                color=POSTERIOR,
                alpha=alpha,
                linewidth=0,
                label=f"posterior {level:.0%}",
            )
        axes.plot(future, by_ml["mean"], color=ML, label="ML mean")
        axes.plot(future, by_ml[["lower", "upper"]], color=ML, linestyle="--", linewidth=1, label=["ML 95%", None])
    _draw_series(axes, past[shown], observations.values[shown], color=DATA, linewidth=1)
    axes.set_ylabel(observations.name)
    _legend(axes, 4 if size == WIDE else 2)
    return figure


@styled
def posterior(check: CrossCheck, name: str) -> Figure:
    """One parameter's posterior, under ML's normal curve and the profile likelihood, each scaled to unit area."""
    row, (figure, axes) = check.table.loc[check_choice(name, "name", check.fit._specification.free_names)], _axes()
    draws, curve = check.posterior.draws[name], check.fit.profile(name).curve
    low, high = draws.quantile([0.004, 0.996])
    low, high = min(low, row["estimate"]) - (high - low) / 12, max(high, row["estimate"]) + (high - low) / 12
    grid, edges = np.linspace(low, high, 600), np.linspace(max(low, draws.min()), min(high, draws.max()), 41)
    heights, *_ = axes.hist(
        draws,
        edges.tolist(),
        weights=np.full(len(draws), 1 / len(draws) / (edges[1] - edges[0])),
        color=POSTERIOR,
        alpha=0.45,
        label="posterior",
    )
    if row["std_error"] > 0:
        axes.plot(grid, stats.norm.pdf(grid, row["estimate"], row["std_error"]), color=ML, label="ML normal")
    if len(curve) > 1:
        fine = np.linspace(max(low, curve.index[0]), min(high, curve.index[-1]), 600)
        density = np.exp(PchipInterpolator(curve.index, curve - curve.max())(fine))
        axes.plot(fine, density / np.trapezoid(density, fine), color=PROFILE, linestyle="--", label="profile")
    axes.axvline(row["estimate"], color=ML, linewidth=0.7)
    axes.set(title=name, yticks=[], xlim=(low, high), ylim=(0, min(axes.get_ylim()[1], 3 * np.max(heights))))
    axes.spines["left"].set_visible(False)
    axes.locator_params(axis="x", nbins=4)
    _legend(axes)
    return figure


@styled
def pair(check: CrossCheck, first: str, second: str) -> Figure:
    """The draws of two parameters, with the estimate and its 95% Wald ellipse."""
    region, (figure, axes) = check.fit.conf_region([first, second]), _axes()
    draws = check.posterior.draws[[first, second]]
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
    if check.fit.std_errors[[first, second]].notna().all():
        axes.plot(*region.boundary().to_numpy().T, color=ML, label="ML 95% ellipse")
    estimate = check.fit.params[[first, second]]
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
    specification, (figure, axes) = fit._specification, _axes((PANEL[0], PANEL[0]))
    rows: Any = [] if draws is None else draws._params[:: 1 + len(draws._params) // 400, specification.coefficients]
    clouds = [block_roots(specification, row) for row in rows]
    axes.add_patch(Circle((0, 0), 1, fill=False, color=DATA, linewidth=0.8))
    for (block, found), marker in zip(
        block_roots(specification, fit._estimate.coefficients).items(), "oxs+", strict=True
    ):
        color = POSTERIOR if block.endswith("ar") else ML
        cloud = np.array([each[block] for each in clouds]).ravel()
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
        _legend(axes, 2)
    return figure


@styled
def residuals(fit: Fit) -> Figure:
    """The standardised residuals over time."""
    values, (figure, axes) = fit.standardized_residuals.iloc[-20 * MOST_POINTS :], _axes()
    axes.axhspan(-1.96, 1.96, color=POSTERIOR, alpha=0.12, linewidth=0)
    _draw_series(axes, _positions(values.index), values.to_numpy(), color=DATA, linewidth=0.8)
    axes.set_title("Standardised residuals")
    return figure


@styled
def acf(fit: Fit) -> Figure:
    """The residuals' autocorrelations, in the band that holds 95% of white noise's."""
    lags, (figure, axes) = max(1, min(max(20, 2 * fit.seasonal_order[3] + 2), fit.nobs // 2)), _axes()
    correlations = sample_acf(fit.standardized_residuals.to_numpy(), lags)[1:]
    axes.axhspan(-1.96 / fit.nobs**0.5, 1.96 / fit.nobs**0.5, color=POSTERIOR, alpha=0.12, linewidth=0)
    axes.bar(correlations.index, correlations, width=0.45, color=DATA)
    reach = 1.3 * max(1.96 / fit.nobs**0.5, correlations.abs().max())
    axes.set(title="Residual autocorrelations", xlabel="lag", ylim=(-reach, reach))
    axes.locator_params(axis="x", integer=True, nbins=6)
    return figure


@styled
def qq(fit: Fit) -> Figure:
    """The residuals' quantiles against the normal's."""
    expected, found = stats.probplot(fit.standardized_residuals.dropna(), fit=False)
    figure, axes = _axes()
    axes.axline((0, 0), slope=1, color=ML, linewidth=1)
    axes.plot(expected, found, ".", color=DATA, markersize=4)
    axes.set(title="Normal Q-Q plot", xlabel="normal quantile", ylabel="residual")
    return figure
