"""Bayesian inference for ARIMA models. The public names here are building blocks for your own PyMC models.

`ARIMA.sample`, `ARIMA.fit_map` and `ARIMA.to_pymc` are the usual ways in to the rest of this folder.

- `priors/`: the default priors and the user's.
- `parts/`: the PyMC distribution `ARMA`, and the other public functions for your own PyMC models.
- `model/`: the likelihood and the priors in PyMC, and the model on which our own samplers run.
- `named/`: the PyMC model that users get, with a variable for each parameter.
- `samplers/`: NUTS, independence Metropolis and sequential Monte Carlo, the choice among them, and their diagnostics.
- `external/`: reading another sampler's draws, and testing that they are from this posterior.
- `sampling.py`: from a model and its priors to a `Posterior`.
- `approximate.py`: quick, approximate draws, for the automatic analysis.
- `from_tree.py`: from another sampler's draws to a `Posterior`.
- `through_pymc.py`: the same, when one of PyMC's NUTS samplers makes the draws. `pymc_nuts.py` runs those.
- `result.py`: `Posterior`, the result that users hold.
- `tree.py` and `storage.py`: draws in ArviZ's format, and as a netCDF file.
- `predictive.py`: forecasts and simulated series that average over the draws.
- `map.py`: the maximum a posteriori (MAP) estimate.
- `evidence.py`: the marginal likelihood, by bridge sampling.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .parts import ARMA, add_one_step_terms, flat_coefficients, forecast_errors, from_partials

__all__ = ["ARMA", "add_one_step_terms", "flat_coefficients", "forecast_errors", "from_partials"]


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used.

    They all need PyMC, which takes seconds to import, and which sampling under the default priors does not need.
    """
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import parts

    return getattr(parts, name)
