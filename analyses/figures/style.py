"""The look that all figures share."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which colour-blind readers can tell apart.
POSTERIOR, ML, PROFILE, DATA = "#0072b2", "#d55e00", "#007a59", "#333333"
PANEL, WIDE = (3.6, 2.8), (9.5, 3.6)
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
