"""Figures of the series itself: its outliers and its correlogram."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from armacheck.mle.base_fit import BaseFit, record_of
from armacheck.mle.checks import acf, pacf
from armacheck.models.data import Design, as_observations, boxcox, difference, model_name
from armacheck.support.basics import Vector
from armacheck.support.dates import usual_period

from .style import (
    DATA_COLOR,
    FIT_COLOR,
    MAX_LINE_POINTS,
    NORMAL_95_LIMIT,
    WIDE_SIZE,
    add_legend,
    default_lags,
    draw_series,
    new_axes,
    shade_band,
    styled,
    time_axis,
)

# The matplotlib markers of an additive outlier ("pulse"), a level shift ("step") and a temporary change ("decay").
OUTLIER_MARKERS = {"pulse": "o", "step": "s", "decay": "^"}
CORRELOGRAM_SIZE = (WIDE_SIZE[0], 3.2)


@styled
def outliers(design: Design, n_outliers: int, size: tuple[float, float] = WIDE_SIZE) -> Figure:
    """Plot the whole series and mark its outliers, which are the last `n_outliers` of the model's terms."""
    observations = design.observations
    times = time_axis(observations.index)
    stride = 1 + observations.values.size // MAX_LINE_POINTS

    figure, axes = new_axes(size)
    draw_series(axes, times[::stride], observations.values[::stride])

    outlier_terms = observations.terms[len(observations.terms) - n_outliers :]
    for outlier_type, marker in OUTLIER_MARKERS.items():
        rows = [term.row for term in outlier_terms if term.kind == outlier_type]
        if rows:
            axes.plot(
                times[rows],
                observations.values[rows],
                marker,
                color=FIT_COLOR,
                label=outlier_type,
                markerfacecolor="none",
                markersize=10,
                markeredgewidth=1.8,
            )

    axes.set_ylabel(observations.name)
    if n_outliers:
        add_legend(axes)
    return figure


@styled
def correlogram(series_or_fit: Any, lags: int | None) -> Figure:
    """Plot the sample ACF and PACF of a series, or those of a fit's ARMA errors beside the model's own."""
    fit = series_or_fit if isinstance(series_or_fit, BaseFit) else None
    if fit is None:
        observations = as_observations(series_or_fit)
        values = observations.values
        period = usual_period(observations.index)
        title = observations.name
    else:
        design = record_of(fit).design
        values = _arma_errors(fit)
        period = design.specification.period
        title = model_name(design)

    n_observed = int(np.count_nonzero(~np.isnan(values)))
    if lags is None:
        lags = default_lags(period, n_observed)

    figure, (acf_axes, pacf_axes) = plt.subplots(1, 2, figsize=CORRELOGRAM_SIZE, sharey=True)
    sample_acf = acf(values, lags)[1:]
    sample_pacf = pacf(values, lags)[1:]
    _draw_correlations(acf_axes, sample_acf, n_observed, "ACF")
    _draw_correlations(pacf_axes, sample_pacf, n_observed, "PACF")
    if fit is not None:
        acf_axes.plot(fit.acf(len(sample_acf))[1:], ".", color=FIT_COLOR, label="model")
        pacf_axes.plot(fit.pacf(len(sample_pacf))[1:], ".", color=FIT_COLOR, label="model")

    figure.suptitle(title, fontsize="medium")
    handles, labels = acf_axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3)
    return figure


def _draw_correlations(axes: Axes, correlations: pd.Series, n_observed: int, y_label: str) -> None:
    """Draw sample correlations as bars by lag, over the band that holds 95% of those of white noise."""
    shade_band(axes, NORMAL_95_LIMIT / n_observed**0.5, label="95% band of white noise")
    axes.bar(correlations.index, correlations, width=0.45, color=DATA_COLOR, label="sample")
    axes.set(xlabel="lag", ylabel=y_label)
    axes.locator_params(axis="x", integer=True)


def _arma_errors(fit: BaseFit) -> Vector:
    """Return the series that the fit takes to be ARMA: transformed, minus its regression, and differenced.

    The mean is not subtracted, since correlations do not depend on it. A difference that involves a missing value is
    NaN.
    """
    design = record_of(fit).design
    specification = design.specification
    values = design.observations.values
    if fit.boxcox is not None:
        values = boxcox.transform(np.log(values + fit.shift), fit.boxcox)

    # The regression coefficients lie between the constant, if there is one, and the ARMA coefficients.
    first_regressor = 1 if specification.constant else 0
    params = fit.params.to_numpy()
    beta = params[first_regressor : specification.coefficient_slice.start]
    exog = design.observations.exog_at(params[specification.rate_slice])
    return difference(values - exog @ beta, specification.difference_lags)
