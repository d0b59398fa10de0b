"""The public surface of the package, for the tests of its signatures and of its docstrings."""

import inspect

import armacheck as ac
from armacheck import models, posterior, sktime
from armacheck.analyses import plots, sampler_plots
from armacheck.mle.display import Summary
from armacheck.mle.inference import Profile, Region, TestResult
from armacheck.mle.preliminary import Preliminary
from armacheck.posterior.map import MapFit
from armacheck.selection import Selection

MODULES = (ac, ac.datasets, ac.terms, models, posterior, plots, sampler_plots, sktime)
# Users receive these from a call, and never import them.
RETURNED = (MapFit, Preliminary, Profile, Region, Selection, Summary, TestResult)
BUILT_BY_USERS = (ac.ARIMA, sktime.Forecaster)
# PyMC calls these on a distribution.
FOR_PYMC = ("logp", "rv_op", "rv_type", "support_point")


def public_objects():
    """(full name, object) for each public function, class and constant."""
    for module in MODULES:
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)
    for kind in RETURNED:
        yield kind.__name__, kind


def members(kind):
    """The names of a class's public members that armacheck defines, the fields of a record included."""
    for base in kind.__mro__:
        if base.__module__.startswith("armacheck"):
            for name in [*inspect.get_annotations(base), *vars(base)]:
                if not name.startswith("_") and name not in FOR_PYMC:
                    yield name
