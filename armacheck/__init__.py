"""ARIMA models, fitted by maximum likelihood and by Bayesian sampling, with a check of one against the other.

Both methods use the same likelihood. Where they disagree, the usual standard errors cannot be trusted, and the
cross-check says why and gives intervals to report instead::

    import armacheck as ac

    model = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0))
    print(ac.cross_check(model.fit(), model.sample(seed=1)))

Where to start:

- `ARIMA` builds a model of given orders. Its methods return a `Fit` or a `Posterior`.
- `cross_check` says whether a fit's standard errors can be reported, and `compare` ranks several posteriors.
- `select_order` chooses the orders by an information criterion. `analyze` also chooses the transform and the outliers.
- `acf`, `pacf` and `unit_root_tests` help to identify a model by hand.
- `accuracy` scores the table that the `backtest` of a model or of an analysis returns.
- `terms` holds regressors such as trends, level shifts and seasonal dummies, and `datasets` holds example series.
- `read_series` and `read_table` read data files, `fit_many` fits many series, and `load` opens a saved result.
"""

from importlib import import_module, metadata
from typing import TYPE_CHECKING, Any

# This import must come first: it chooses the folder for compiled code before anything imports PyTensor.
from . import support  # noqa: F401

# isort: split
from armacheck.support.basics import DataError, ModelError, making_lasting_objects

with making_lasting_objects():
    from armacheck.mle.accuracy import accuracy
    from armacheck.mle.checks import Finding, acf, pacf
    from armacheck.mle.fit import Fit
    from armacheck.mle.selection import unit_root_tests

    from . import datasets, terms
    from .arima import ARIMA
    from .automatic import analyze
    from .batch import fit_many
    from .loading import load
    from .reading import read_series, read_table
    from .selection import select_order

# At run time these names are imported on first use, by `__getattr__` below. Type checkers and editors read them here.
if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis
    from armacheck.analyses.comparison import compare
    from armacheck.analyses.crosscheck import CrossCheck, cross_check
    from armacheck.posterior.result import Posterior

    from . import analyses as analyses
    from . import posterior as posterior
    from . import sktime as sktime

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
    "accuracy",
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

# These are imported on first use, so that maximum likelihood never waits for PyMC, ArviZ or matplotlib to load.
_LAZY_SUBMODULES = ("analyses", "posterior", "sktime")
_MODULE_OF_LAZY_NAME = {
    "Analysis": ".analyses.analysis",
    "CrossCheck": ".analyses.crosscheck",
    "cross_check": ".analyses.crosscheck",
    "compare": ".analyses.comparison",
    "Posterior": ".posterior.result",
}

# A type checker that saw `__getattr__` would accept any name, and so would miss a misspelling such as `ac.ARMIA`.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Import a submodule or a public name when it is first used."""
        if name in _LAZY_SUBMODULES:
            return import_module(f".{name}", __name__)
        if name in _MODULE_OF_LAZY_NAME:
            module = import_module(_MODULE_OF_LAZY_NAME[name], __name__)
            return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """List the public names for `dir` and tab completion, including those that are not imported yet."""
    return sorted([*__all__, "__version__"])
