"""The one likelihood: its Ops, its graph, and that graph compiled for every model."""

from . import ops
from .compiled import concentrated_graph, filter_graph, filter_series, loglik_graph, penalised_graph
from .graph import (
    COMPLETE,
    RowPlan,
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
    "RowPlan",
    "Tensor",
    "choose_filter",
    "concentrated_graph",
    "conditional_loglik",
    "exact_loglik",
    "filter_graph",
    "filter_series",
    "gaussian_total",
    "gradients",
    "loglik_graph",
    "one_step_errors",
    "ops",
    "penalised_graph",
    "suits_pulses",
]
