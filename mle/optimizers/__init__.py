"""Ways to climb a function. They know nothing of ARMA models."""

from .classical import OPTIMIZERS, Path, bfgs_path, optimize
from .constrained import maximise_subject_to
from .quasi_newton import ABANDONED, CONVERGED, IMPOSSIBLE, Ascent, bfgs

__all__ = [
    "ABANDONED",
    "CONVERGED",
    "IMPOSSIBLE",
    "OPTIMIZERS",
    "Ascent",
    "Path",
    "bfgs",
    "bfgs_path",
    "maximise_subject_to",
    "optimize",
]
