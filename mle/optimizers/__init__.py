"""Numerical optimisers. They all maximise, and they know nothing about ARMA models.

- `quasi_newton.py`: BFGS, from one starting value or from many at once. Every fit uses it.
- `bfgs_step.py`: one iteration of BFGS, with its line search and its stopping rules.
- `classical.py`: Newton-Raphson, BHHH, DFP, steepest ascent and grid search, for `ARIMA.fit(optimizer=...)`.
- `constrained.py`: maximisation subject to equality or inequality constraints.
"""

from .bfgs_step import INFEASIBLE, PRUNED, StoppingRules
from .classical import OPTIMIZERS, Optimizer, OptimizerPath, bfgs_path, optimize
from .constrained import maximise_subject_to
from .quasi_newton import LocalResult, bfgs, bfgs_vectorised

__all__ = [
    "INFEASIBLE",
    "OPTIMIZERS",
    "PRUNED",
    "LocalResult",
    "Optimizer",
    "OptimizerPath",
    "StoppingRules",
    "bfgs",
    "bfgs_path",
    "bfgs_vectorised",
    "maximise_subject_to",
    "optimize",
]
