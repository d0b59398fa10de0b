"""What an ARMA process is. The public names are the likelihood graphs, for your own PyMC models."""

from .basics import choose_cache_folder

choose_cache_folder()

from .likelihood import conditional_loglik, exact_loglik  # noqa: E402  PyTensor reads the folder on import.

__all__ = ["conditional_loglik", "exact_loglik"]
