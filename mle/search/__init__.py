"""The search for the global maximum of the likelihood, from a model and its data to an `Estimate`.

An ARMA likelihood often has several local maxima, so the search runs a local optimiser (BFGS) from many starting
values, and keeps the distinct results. It is deterministic. The mean, the regression coefficients and sigma2 are
concentrated out, so only the ARMA coefficients are searched. They are held as *angles*, the arcsines of their partial
autocorrelations, so that every value is stationary and invertible (see `objectives/partials.py`).

From the top down:

- `estimate.py`: `maximise` runs the search, and takes the Hessian at the highest maximum. Start here.
- `maxima.py`: `find_maxima` adds an estimated Box-Cox power or rates, and fixed coefficients, to the basic search.
- `quick.py`: a brief search, for comparing many models.
- `rates.py`: starting values for the rates.
- `multistart.py`: the basic search, with its shortcut for long series and its final refinement.
- `schedule.py`: which starting values are tried, in what order, and how many at least.
- `starts.py`: how each kind of starting value is computed.
- `local.py`: runs BFGS from the starting values, merges duplicate maxima, and decides when to stop.
- `boundary.py`: maxima on the boundary of the region, when some coefficients are fixed.
- `settings.py`: the tuned constants of the search.
"""

from .estimate import (
    EXACT_FIT,
    Estimate,
    estimate_from_maxima,
    information_and_inverse,
    maximise,
    optimizer_path,
    require_enough_observations,
    unit_root_coefficients,
)
from .local import maximise_from_starts
from .maxima import LocalMaximum, find_maxima
from .quick import find_maxima_quickly
from .starts import random_starts

__all__ = [
    "EXACT_FIT",
    "Estimate",
    "LocalMaximum",
    "estimate_from_maxima",
    "find_maxima",
    "find_maxima_quickly",
    "information_and_inverse",
    "maximise",
    "maximise_from_starts",
    "optimizer_path",
    "random_starts",
    "require_enough_observations",
    "unit_root_coefficients",
]
