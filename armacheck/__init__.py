"""ARIMA models with one likelihood and two inferences that check each other."""

from importlib import import_module, metadata
from typing import TYPE_CHECKING, Any

# This comes first, because it chooses the compile cache's folder before anything imports PyTensor.
from . import support  # noqa: F401

# isort: split
from armacheck.mle.checks import Finding, acf, pacf
from armacheck.mle.fit import Fit
from armacheck.mle.selection import unit_root_tests
from armacheck.support.basics import DataError, ModelError

from . import datasets, terms
from .arima import ARIMA
from .automatic import analyze
from .batch import fit_many
from .loading import load
from .reading import read_series, read_table
from .selection import select_order

if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis
    from armacheck.analyses.comparison import compare
    from armacheck.analyses.crosscheck import CrossCheck, cross_check
    from armacheck.posterior.result import Posterior

__version__ = metadata.version("armacheck")
__all__ = [
    "ARIMA",
    "Analysis",
    "CrossCheck",
    "DataError",
    "Finding",
    "Fit",
    "ModelError",
    "Posterior",
    "acf",
    "analyze",
    "compare",
    "cross_check",
    "datasets",
    "fit_many",
    "load",
    "pacf",
    "read_series",
    "read_table",
    "select_order",
    "terms",
    "unit_root_tests",
]

# Loaded on first use, so that maximum likelihood never waits for PyMC, ArviZ or matplotlib.
_LAZY = {
    "Analysis": ".analyses.analysis",
    "CrossCheck": ".analyses.crosscheck",
    "cross_check": ".analyses.crosscheck",
    "compare": ".analyses.comparison",
    "Posterior": ".posterior.result",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("analyses", "posterior", "sktime"):
            return import_module(f".{name}", __name__)
        if name in _LAZY:
            return getattr(import_module(_LAZY[name], __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
