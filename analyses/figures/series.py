"""Figures of the series itself: its outliers, its correlations and its forecasts."""

from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from armacheck.mle.base_fit import BaseFit, record_of
from armacheck.mle.checks import acf, pacf
from armacheck.models.data import Design, as_observations, boxcox, difference, model_name
from armacheck.support.dates import usual_period

from .style import (
    DATA,
    ML,
    MOST_POINTS,
    POSTERIOR,
    WIDE,
    add_legend,
    add_title,
    draw_series,
    new_axes,
    positions,
    styled,
)

type Forecaster = Callable[[int, Any, float], pd.DataFrame]
"""From steps, future regressors and a level."""
MARKERS = {"pulse": "o", "step": "s", "decay": "^"}


@styled
def forecast(
    design: Design,
    fan: tuple[str, Forecaster],
    fit: BaseFit | None,
    steps: int | None,
    exog: Any,
    size: tuple[float, float] = WIDE,
) -> Figure:
    """The series with a named fan, and any `fit`'s own limits beside it.

    With regressors but no future `exog`, there are the fit's one-step predictions instead.
    """
    (figure, axes), observations, (name, forecaster) = new_axes(size), design.observations, fan
    period = design.specification.period or usual_period(observations.index)
    steps = steps or (
        len(pd.DataFrame(exog)) if exog is not None else min(max(2 * period, min(design.nobs // 6, 24), 3), 400)
    )
    shown = slice(-max(12 * steps, 150) if size == WIDE else -max(3 * steps, 50), None)
    past, title = positions(observations.index), model_name(design)
    if observations.exog_names and exog is None and fit is not None:
        axes.plot(past[shown], fit.fitted.to_numpy()[shown], color=ML, linewidth=1, label="one-step prediction")
    else:
        for level, alpha in ((0.95, 0.2), (0.8, 0.2), (0.5, 0.25)):
            band = forecaster(steps, exog, level)
            future = positions(band.index)
            label = f"{name}: 50, 80 and 95%" if level == 0.5 else None
            axes.fill_between(
                future, band["lower"], band["upper"], label=label, color=POSTERIOR, alpha=alpha, linewidth=0
            )
        past = past if future.dtype.kind == past.dtype.kind or past.dtype.kind != "M" else np.arange(len(past))
        centre = "median" if "median" in band else "mean"
        axes.plot(future, band[centre], color=POSTERIOR, label=centre)
        if fit is not None:
            own = fit.forecast(steps, exog)
            title += f". {own.attrs['note']}" if "note" in own.attrs else ""
            if name != "forecast":
                labels = ["plain 95%", "_upper"]
                axes.plot(future, own[["lower", "upper"]], color=ML, linestyle="--", linewidth=1, label=labels)
    draw_series(axes, past[shown], observations.values[shown], color=DATA, linewidth=1)
    axes.set_ylabel(observations.name)
    add_title(axes, f"Dashed: {title}" if name == "mixture" else title)
    add_legend(axes, 4 if size == WIDE else 2)
    return figure


@styled
def outliers(design: Design, found: pd.DataFrame, size: tuple[float, float] = WIDE) -> Figure:
    """The whole series, with a mark for each row of `Analysis.outliers`."""
    (figure, axes), observations = new_axes(size), design.observations
    x, every = positions(observations.index), 1 + observations.values.size // (20 * MOST_POINTS)
    draw_series(axes, x[::every], observations.values[::every], color=DATA, linewidth=1)
    events = observations.terms[len(observations.terms) - len(found) :]
    for kind, marker in MARKERS.items():
        if rows := [term.row for term in events if term.kind == kind]:
            style: Any = {"markerfacecolor": "none", "markersize": 10, "markeredgewidth": 1.8}
            axes.plot(x[rows], observations.values[rows], marker, color=ML, label=kind, **style)
    axes.set_ylabel(observations.name)
    if len(found):
        add_legend(axes)
    return figure


@styled
def correlogram(source: Any, lags: int | None) -> Figure:
    """Of a series; or of a fit's differenced series, less its regression, beside the model's own."""
    if isinstance(source, BaseFit):
        design = record_of(source).design
        values, period, title = _errors(source), design.specification.period, model_name(design)
    else:
        observations = as_observations(source)
        values, period, title = observations.values, usual_period(observations.index), observations.name
    count = int(np.count_nonzero(~np.isnan(values)))
    lags = max(1, min(max(20, 2 * period + 2), count // 2)) if lags is None else lags
    figure, both = plt.subplots(1, 2, figsize=(WIDE[0], 3.2), sharey=True)
    for axes, function in zip(both, (acf, pacf), strict=True):
        sample = function(values, lags)[1:]
        axes.axhspan(-1.96 / count**0.5, 1.96 / count**0.5, color=POSTERIOR, alpha=0.12, linewidth=0, label="noise")
        axes.bar(sample.index, sample, width=0.45, color=DATA, label="sample")
        if isinstance(source, BaseFit):
            axes.plot(getattr(source, function.__name__)(len(sample))[1:], ".", color=ML, label="model")
        axes.set(xlabel="lag", ylabel=function.__name__.upper())
        axes.locator_params(axis="x", integer=True)
    figure.suptitle(title, fontsize="medium")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _errors(fit: BaseFit) -> np.ndarray:
    """The ARMA process itself, in any units, with NaN where a gap enters a difference."""
    design, params = record_of(fit).design, fit.params.to_numpy()
    specification, observations = design.specification, design.observations
    values = observations.values if fit.boxcox is None else boxcox.transform(np.log(observations.values), fit.boxcox)
    regression = observations.exog @ params[int(specification.constant) : specification.coefficient_slice.start]
    return difference(values - regression, specification.difference_lags)
