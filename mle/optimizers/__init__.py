"""Ways to climb a function. They know nothing of ARMA models."""

from .bfgs_step import INFEASIBLE, PRUNED, StoppingRules
from .classical import OPTIMIZERS, Optimizer, Path, bfgs_path, optimize
from .constrained import maximise_subject_to
from .quasi_newton import LocalResult, bfgs, bfgs_vectorised

__all__ = [
    "INFEASIBLE",
    "OPTIMIZERS",
    "PRUNED",
    "LocalResult",
    "Optimizer",
    "Path",
    "StoppingRules",
    "bfgs",
    "bfgs_path",
    "bfgs_vectorised",
    "maximise_subject_to",
    "optimize",
]
