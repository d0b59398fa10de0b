"""The colours, sizes and matplotlib settings that all figures share, and helpers that draw their common parts."""

import textwrap
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from armacheck.support.basics import ignoring_warnings
from armacheck.support.dates import dates_or_labels

# The colours are based on Okabe and Ito's palette, which colour-blind readers can tell apart.
POSTERIOR_COLOR = "#0072b2"  # blue
FIT_COLOR = "#d55e00"  # orange
PROFILE_COLOR = "#007a59"  # green
DATA_COLOR = "#333333"  # dark grey
FURTHER_COLORS = ["#cc79a7", "#e69f00", "#56b4e9"]

# Figure sizes as (width, height) in inches: one of several panels in a row of the report, and the report's full width.
PANEL_SIZE = (3.6, 2.8)
WIDE_SIZE = (9.5, 3.6)

# A scatter plot and a line show at most about this many points, so that long series and long chains draw quickly.
MAX_SCATTER_POINTS = 5000
MAX_LINE_POINTS = 100_000

# How much fits in an inch of a figure's width.
TITLE_CHARACTERS_PER_INCH = 14
DATE_TICKS_PER_INCH = 1.5

# 95% of a standard normal distribution lies within this distance of zero.
NORMAL_95_LIMIT = 1.96
# A correlogram shows at least this many lags, if the series is long enough.
MIN_DEFAULT_LAGS = 20

_MATPLOTLIB_SETTINGS: Any = {
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=[POSTERIOR_COLOR, FIT_COLOR, PROFILE_COLOR, *FURTHER_COLORS]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "date.converter": "concise",
    "figure.constrained_layout.use": True,
    "font.size": 9.5,
    "legend.columnspacing": 1.0,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 1.5,
    "text.parse_math": False,  # A $ in a user's column name is a dollar sign, not the start of a formula.
}

# matplotlib's settings belong to the whole process, so only one thread at a time may change them and draw.
_DRAWING_LOCK = threading.RLock()


@contextmanager
def drawing_off_screen() -> Iterator[None]:
    """Keep the figures of this block off the screen, and let no other thread change the settings until it ends."""
    with _DRAWING_LOCK, plt.ioff():
        yield


def styled[**Arguments](draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Decorate a drawing function so that it uses the shared settings, and leaves the user's own settings unchanged."""

    @wraps(draw)
    def draw_with_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with _DRAWING_LOCK, matplotlib.rc_context(_MATPLOTLIB_SETTINGS), ignoring_warnings(), np.errstate(all="ignore"):
            # matplotlib warns of missing glyphs, and ArviZ of its own deprecations.
            return draw(*args, **kwargs)

    return draw_with_style


def new_axes(size: tuple[float, float] = PANEL_SIZE) -> tuple[Figure, Axes]:
    """Create a figure of this size in inches, with one set of axes."""
    return plt.subplots(figsize=size)


def add_title(axes: Axes, text: str) -> None:
    """Add a title in small type, wrapped to the width of the figure."""
    line_length = int(TITLE_CHARACTERS_PER_INCH * axes.figure.bbox.width / axes.figure.dpi)
    axes.set_title(textwrap.fill(text, line_length), fontsize="small", loc="left")


def add_legend(axes: Axes, n_columns: int = 3) -> None:
    """Add a legend below the axes."""
    axes.figure.legend(loc="outside lower center", ncols=n_columns)


def shade_band(axes: Axes, half_width: float, label: str | None = None) -> None:
    """Shade the horizontal band from −half_width to half_width."""
    axes.axhspan(-half_width, half_width, color=POSTERIOR_COLOR, alpha=0.12, linewidth=0, label=label)


def default_lags(period: int, nobs: int) -> int:
    """Choose how many lags a correlogram shows: a little over two seasonal cycles, but at most half the series."""
    n_wanted = max(MIN_DEFAULT_LAGS, 2 * period + 2)
    return max(1, min(n_wanted, nobs // 2))


def time_axis(index: pd.Index) -> Any:
    """Return the x coordinates of a series: its dates, or its labels if they are numbers, or else 0, 1, 2, …."""
    index = dates_or_labels(index)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()

    is_numeric = index.dtype.kind in "iuf"  # NumPy's codes for signed integers, unsigned integers and floats.
    if is_numeric or holds_dates(index):
        return index
    return np.arange(len(index))


def holds_dates(times: Any) -> bool:
    """Return whether an index or an array has a datetime type, for which NumPy's code is "M"."""
    return bool(times.dtype.kind == "M")


def draw_series(axes: Axes, times: Any, values: np.ndarray, linewidth: float = 1) -> None:
    """Draw a series as a line, against coordinates from `time_axis`. Missing values break the line."""
    # A value between two missing values is part of no line segment, so it is drawn as a dot.
    is_missing = np.pad(np.isnan(values), 1, constant_values=True)
    is_isolated = is_missing[:-2] & is_missing[2:]
    axes.plot(
        times, values, marker=".", markersize=3, markevery=list(is_isolated), color=DATA_COLOR, linewidth=linewidth
    )

    if holds_dates(times):
        max_ticks = int(DATE_TICKS_PER_INCH * axes.figure.bbox.width / axes.figure.dpi)
        locator = AutoDateLocator(minticks=3, maxticks=max_ticks)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
