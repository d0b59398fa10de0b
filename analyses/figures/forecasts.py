"""The fan chart: the end of a series, followed by its forecast and nested prediction intervals."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from armacheck.mle.base_fit import BaseFit
from armacheck.models.data import Design, model_name
from armacheck.support.basics import check_count
from armacheck.support.dates import usual_period

from .style import (
    FIT_COLOR,
    POSTERIOR_COLOR,
    WIDE_SIZE,
    add_legend,
    add_title,
    draw_series,
    holds_dates,
    new_axes,
    styled,
    time_axis,
)

# The `forecast` method of any result. It takes the number of steps, the regressors' future values and the level.
type ForecastFunction = Callable[[int, Any, float], pd.DataFrame]

# Within the widest prediction interval, those at these levels are shaded too. The shades add up where they overlap.
INNER_LEVELS = (0.5, 0.8)
OPACITY = 0.21

# The chart shows this many past rows for each step, so that the forecast has room however long the series is. It shows
# no fewer than the second number, so that a short forecast has a past to be judged against.
PAST_ROWS_PER_STEP = 3
MIN_PAST_ROWS = 36

# The default horizon is two seasonal cycles or a sixth of the sample, whichever is longer. These are its limits.
MIN_DEFAULT_STEPS = 3
MAX_DEFAULT_STEPS = 400
MAX_STEPS_FROM_SAMPLE_SIZE = 24


class Fan(NamedTuple):
    """The forecasts that a fan chart shades.

    Attributes:
        source: Where they come from, which is also their name in the legend: a "posterior", the "mixture" of an
            automatic analysis, or a fit's own "forecast".
        forecast: The function that computes them.
        level: The coverage of the widest interval.
        bounds: The lowest and the highest value that the series can take, with None for no limit.
    """

    source: Literal["posterior", "mixture", "forecast"]
    forecast: ForecastFunction
    level: float = 0.95
    bounds: tuple[float | None, float | None] = (None, None)


@styled
def fan_chart(
    design: Design,
    fan: Fan,
    fit: BaseFit | None,
    steps: int | None,
    exog: Any,
    size: tuple[float, float] = WIDE_SIZE,
) -> Figure:
    """Plot the end of a series with its forecasts.

    Args:
        design: The model and its data.
        fan: The forecasts to shade.
        fit: A fit of the model, or None. Unless the fan is this fit's own, its plug-in limits, which treat the
            estimates as known, are added as dashed lines.
        steps: The number of steps to forecast. None chooses it.
        exog: The regressors' future values. If the model needs them and they are None, the fit's one-step predictions
            are drawn in place of forecasts.
        size: The figure's width and height in inches.
    """
    observations = design.observations
    steps = _default_steps(design, exog) if steps is None else check_count(steps, "steps")
    is_wide = size == WIDE_SIZE
    n_shown = max(PAST_ROWS_PER_STEP * steps, MIN_PAST_ROWS)
    past_times = time_axis(observations.index)
    title = model_name(design)
    figure, axes = new_axes(size)

    lacks_future_regressors = bool(observations.exog_names) and exog is None
    if lacks_future_regressors and fit is not None:
        predictions = fit.fitted.to_numpy()[-n_shown:]
        axes.plot(past_times[-n_shown:], predictions, color=FIT_COLOR, linewidth=1, label="one-step prediction")
    else:
        future_times = _draw_fan(axes, fan, steps, exog)
        if holds_dates(past_times) and not holds_dates(future_times):
            # Irregular dates cannot be continued, so the forecasts are numbered. The past must share their axis.
            past_times = np.arange(len(past_times))

        if fit is not None:
            plug_in = fit.forecast(steps, exog, fan.level)
            if "note" in plug_in.attrs:
                title += f". {plug_in.attrs['note']}"
            if fan.source != "forecast":
                # A legend leaves out labels that start with an underscore.
                labels = [f"plug-in {_percent(fan.level)}%", "_upper"]
                limits = plug_in[["lower", "upper"]].clip(*fan.bounds)
                axes.plot(future_times, limits, color=FIT_COLOR, linestyle="--", linewidth=1, label=labels)

    draw_series(axes, past_times[-n_shown:], observations.values[-n_shown:])
    axes.set_ylabel(observations.name)
    # A mixture has many models, and the title names only the one whose limits are dashed.
    add_title(axes, f"Dashed: {title}" if fan.source == "mixture" else title)
    add_legend(axes, n_columns=4 if is_wide else 2)
    return figure


def _default_steps(design: Design, exog: Any) -> int:
    """Choose the forecast horizon: the number of rows of future regressors, or else one that suits the series."""
    if exog is not None:
        return len(pd.DataFrame(exog))

    period = design.specification.period or usual_period(design.observations.index)
    from_sample_size = min(design.nobs // 6, MAX_STEPS_FROM_SAMPLE_SIZE)
    steps = max(2 * period, from_sample_size, MIN_DEFAULT_STEPS)
    return min(steps, MAX_DEFAULT_STEPS)


def _draw_fan(axes: Axes, fan: Fan, steps: int, exog: Any) -> Any:
    """Shade the prediction intervals and draw the point forecast. Return the x coordinates of the steps."""
    levels = [*(level for level in INNER_LEVELS if level < fan.level), fan.level]
    *inner_percents, outer_percent = map(_percent, levels)
    listed = f"{', '.join(inner_percents)} and {outer_percent}" if inner_percents else outer_percent

    for level in reversed(levels):
        table = fan.forecast(steps, exog, level)
        times = time_axis(table.index)
        label = f"{fan.source}: {listed}%" if level == levels[0] else None
        axes.fill_between(
            times, table["lower"], table["upper"], label=label, color=POSTERIOR_COLOR, alpha=OPACITY, linewidth=0
        )

    point_forecast = "median" if "median" in table else "mean"
    axes.plot(times, table[point_forecast], color=POSTERIOR_COLOR, label=point_forecast)
    return times


def _percent(level: float) -> str:
    """Write a level as a number of percent, such as "95" or "99.5"."""
    return f"{100 * level:g}"
