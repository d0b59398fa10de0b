"""What an ARMA process is. The public names are the likelihood graphs, for your own PyMC models."""

from .likelihood import conditional_loglik, exact_loglik

__all__ = ["conditional_loglik", "exact_loglik"]
