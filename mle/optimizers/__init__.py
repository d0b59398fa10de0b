"""Ways to climb a function. They know nothing of ARMA models."""

from .classical import OPTIMIZERS, Path, bfgs_path, optimize
from .constrained import maximise_subject_to
from .quasi_newton import ABANDONED, IMPOSSIBLE, Ascent, Rules, bfgs, bfgs_abreast

__all__ = [
    "ABANDONED",
    "IMPOSSIBLE",
    "OPTIMIZERS",
    "Ascent",
    "Path",
    "Rules",
    "bfgs",
    "bfgs_abreast",
    "bfgs_path",
    "maximise_subject_to",
    "optimize",
]
