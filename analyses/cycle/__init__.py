"""The Box-Jenkins cycle: from a series to the model to report, with its rivals and the reasons."""

from .choice import Choice, choose
from .evidence import SCORE, Decision
from .forms import default_orders
from .trials import Bench, Brief, Trial, comparable_scores

__all__ = [
    "SCORE",
    "Bench",
    "Brief",
    "Choice",
    "Decision",
    "Trial",
    "choose",
    "comparable_scores",
    "default_orders",
]
