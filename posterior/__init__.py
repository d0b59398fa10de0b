"""Priors, the PyMC model and sampling. The public names are for your own PyMC models."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .distributions import ARMA, add_one_step_terms, flat_coefficients, forecast_errors, from_partials

__all__ = ["ARMA", "add_one_step_terms", "flat_coefficients", "forecast_errors", "from_partials"]


def __getattr__(name: str) -> Any:
    """They import PyMC, which takes seconds, and which sampling under the default priors does without."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import distributions

    return getattr(distributions, name)
