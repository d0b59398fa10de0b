"""The one likelihood: its Ops, its graph, and that graph compiled for every model."""

from . import ops
from .compiled import MODE, Evaluation, Inputs, climbing_terms, evaluate, linked_graph, natural_inputs
from .graph import Rows, conditional_loglik, counted, exact_loglik, gaussian_terms, one_step_errors
from .ops import Tensor

__all__ = [
    "MODE",
    "Evaluation",
    "Inputs",
    "Rows",
    "Tensor",
    "climbing_terms",
    "conditional_loglik",
    "counted",
    "evaluate",
    "exact_loglik",
    "gaussian_terms",
    "linked_graph",
    "natural_inputs",
    "one_step_errors",
    "ops",
]
