"""The one likelihood: its Ops, its graph, and that graph compiled for every model."""

from . import ops
from .compiled import concentrated_graph, filter_graph, natural_graph, tethered_graph
from .graph import (
    COMPLETE,
    Rows,
    choose_filter,
    conditional_loglik,
    exact_loglik,
    gaussian_total,
    one_step_errors,
    suits_pulses,
)
from .lowering import Graph, gradients
from .ops import Tensor

__all__ = [
    "COMPLETE",
    "Graph",
    "Rows",
    "Tensor",
    "choose_filter",
    "concentrated_graph",
    "conditional_loglik",
    "exact_loglik",
    "filter_graph",
    "gaussian_total",
    "gradients",
    "natural_graph",
    "one_step_errors",
    "ops",
    "suits_pulses",
    "tethered_graph",
]
