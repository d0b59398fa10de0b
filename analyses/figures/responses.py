"""The figure of an impulse response."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from armacheck.support.basics import Vector

from .style import DATA_COLOR, FIT_COLOR, POSTERIOR_COLOR, add_legend, add_title, new_axes, styled

RESPONSE_SIZE = (6.0, 3.6)


@styled
def impulse_response(table: pd.DataFrame, subject: str, label: str, posterior_median: Vector | None = None) -> Figure:
    """Plot an impulse response with its 95% intervals.

    Args:
        table: The columns estimate, lower and upper, indexed by lag.
        subject: The model or the series that responds, for the title.
        label: The name of the estimate in the legend.
        posterior_median: The posterior median at each lag, if it is to be drawn beside the estimate.
    """
    figure, axes = new_axes(RESPONSE_SIZE)
    lags = table.index
    axes.axhline(0, color=DATA_COLOR, linewidth=0.7)
    axes.plot(lags, table["estimate"], color=FIT_COLOR, marker=".", label=label)
    if posterior_median is not None:
        axes.plot(lags, posterior_median, color=POSTERIOR_COLOR, linestyle="--", label="posterior median")
    axes.fill_between(
        lags, table["lower"], table["upper"], color=FIT_COLOR, alpha=0.15, linewidth=0, label="95% interval at each lag"
    )

    axes.set(xlabel="periods after the shock", ylabel="response to a shock of 1")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_title(axes, f"Impulse response of {subject}")
    add_legend(axes)
    return figure
