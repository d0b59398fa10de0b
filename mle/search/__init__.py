"""The global search, from a design to its maximum likelihood estimate."""

from . import starts
from .climbs import ascend
from .estimate import EXACT_FIT, Estimate, climb_path, finish, maximise, require_enough
from .maxima import LocalMaximum, find_maxima

__all__ = [
    "EXACT_FIT",
    "Estimate",
    "LocalMaximum",
    "ascend",
    "climb_path",
    "find_maxima",
    "finish",
    "maximise",
    "require_enough",
    "starts",
]
