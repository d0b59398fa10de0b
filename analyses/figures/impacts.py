"""The figure of an intervention's impact: the series with its counterfactual, the effect, and the effect's sum."""

from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from armacheck.analyses.effects import Effects

from .style import DATA_COLOR, FIT_COLOR, POSTERIOR_COLOR, WIDE_SIZE, draw_series, styled, time_axis

IMPACT_SIZE = (WIDE_SIZE[0], 6.0)
# The panel of the series is this many times as tall as each of the other two.
SERIES_PANEL_HEIGHT = 2


@styled
def impact(effects: Effects, level: float = 0.95, size: tuple[float, float] = IMPACT_SIZE) -> Figure:
    """Plot the whole series with its counterfactual, and below it the effect and its sum, with intervals."""
    table = effects.impact(level)
    design = effects.average.design
    observations = design.observations
    all_times = time_axis(observations.index)
    times = all_times[design.span.stop - len(table) : design.span.stop]
    figure, (series_axes, effect_axes, sum_axes) = plt.subplots(
        3, 1, figsize=size, sharex=True, height_ratios=[SERIES_PANEL_HEIGHT, 1, 1]
    )

    draw_series(series_axes, all_times, observations.values)
    series_axes.lines[0].set_label("what happened")
    lowest = table["actual"] - table["upper"]
    highest = table["actual"] - table["lower"]
    _draw_estimate(series_axes, times, table["counterfactual"], lowest, highest, FIT_COLOR)
    series_axes.lines[1].set_label("without the event")
    series_axes.collections[0].set_label(f"{level * 100:g}% interval")
    series_axes.set_ylabel(observations.name)

    _draw_estimate(effect_axes, times, table["effect"], table["lower"], table["upper"], POSTERIOR_COLOR)
    effect_axes.set_ylabel("effect")
    cumulative_limits = (table["cumulative_lower"], table["cumulative_upper"])
    _draw_estimate(sum_axes, times, table["cumulative"], *cumulative_limits, POSTERIOR_COLOR)
    sum_axes.set_ylabel("cumulative effect")

    for axes in (effect_axes, sum_axes):
        axes.axhline(0, color=DATA_COLOR, linewidth=0.8)
    for axes in (series_axes, effect_axes, sum_axes):
        axes.axvline(times[0], color=DATA_COLOR, linewidth=0.8, linestyle=":")
    figure.align_ylabels()
    figure.legend(loc="outside lower center", ncols=3 if size[0] >= IMPACT_SIZE[0] else 2)
    return figure


def _draw_estimate(axes: Axes, times: Any, estimate: pd.Series, lower: pd.Series, upper: pd.Series, color: str) -> None:
    """Draw an estimate as a line over its shaded interval. A single row is drawn as a dot."""
    axes.plot(times, estimate.to_numpy(), color=color, linewidth=1.3, marker="o" if len(estimate) == 1 else "")
    axes.fill_between(times, lower.to_numpy(), upper.to_numpy(), color=color, alpha=0.22, linewidth=0.5)
