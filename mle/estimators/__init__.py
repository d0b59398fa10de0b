"""Closed-form estimators for a zero-mean series: by moments, by recursion and by regression."""

from . import moments, recursive, regression
from .moments import autocovariances, yule_walker
from .regression import hannan_rissanen

__all__ = ["autocovariances", "hannan_rissanen", "moments", "recursive", "regression", "yule_walker"]
