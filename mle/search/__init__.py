"""The global search, from a design to its maximum likelihood estimate."""

from . import starts
from .estimate import EXACT_FIT, Estimate, estimate_from_maxima, maximise, optimizer_path, require_enough
from .local import ascend
from .maxima import LocalMaximum, find_maxima
from .starts import scattered as random_starts

__all__ = [
    "EXACT_FIT",
    "Estimate",
    "LocalMaximum",
    "ascend",
    "estimate_from_maxima",
    "find_maxima",
    "maximise",
    "optimizer_path",
    "random_starts",
    "require_enough",
    "starts",
]
