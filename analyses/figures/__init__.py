"""The figures, one function each."""

from . import chains, estimates, residual_checks, series
from .chains import energy, ess, predictive, rank, trace
from .estimates import roots
from .residual_checks import acf, qq, residuals
from .style import PANEL, WIDE

__all__ = [
    "PANEL",
    "WIDE",
    "acf",
    "chains",
    "energy",
    "ess",
    "estimates",
    "predictive",
    "qq",
    "rank",
    "residual_checks",
    "residuals",
    "roots",
    "series",
    "trace",
]
