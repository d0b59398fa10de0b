"""The look that all figures share, and their common parts."""

import textwrap
import warnings
from collections.abc import Callable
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

from armacheck.support.dates import dates_or_labels

# Okabe and Ito's colours, which colour-blind readers can tell apart.
POSTERIOR, ML, PROFILE, DATA = "#0072b2", "#d55e00", "#007a59", "#333333"
PANEL, WIDE = (3.6, 2.8), (9.5, 3.6)
MOST_POINTS = 5000
_SETTINGS: Any = {
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=[POSTERIOR, ML, PROFILE, "#cc79a7", "#e69f00", "#56b4e9"]),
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
    "text.parse_math": False,  # A $ in a user's column name is a dollar sign.
}


def styled[**Arguments](draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Applies the settings for this figure alone, leaving the user's own as they were."""

    @wraps(draw)
    def wrapped(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # Missing glyphs, and deprecations within ArviZ.
            return draw(*args, **kwargs)

    return wrapped


def new_axes(size: tuple[float, float] = PANEL) -> tuple[Figure, Axes]:
    return plt.subplots(figsize=size)


def add_title(axes: Axes, text: str) -> None:
    """Small, and folded to the figure's width."""
    axes.set_title(
        textwrap.fill(text, int(14 * axes.figure.bbox.width / axes.figure.dpi)), fontsize="small", loc="left"
    )


def add_legend(axes: Axes, columns: int = 3) -> None:
    axes.figure.legend(loc="outside lower center", ncols=columns)


def positions(index: pd.Index, first: int = 0) -> Any:
    index = dates_or_labels(index)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index if index.dtype.kind in "iufM" else np.arange(first, first + len(index))


def draw_series(axes: Axes, x: Any, values: np.ndarray, **style: Any) -> None:
    """A value between two gaps has no line to be part of, so it gets a dot."""
    padded = np.pad(np.isnan(values), 1, constant_values=True)
    axes.plot(x, values, marker=".", markersize=3, markevery=list(padded[:-2] & padded[2:]), **style)
    if x.dtype.kind == "M":
        axes.xaxis.set_major_locator(
            locator := AutoDateLocator(minticks=3, maxticks=int(1.5 * axes.figure.bbox.width / axes.figure.dpi))
        )
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
