"""Figures that check the sampler and the posterior's predictions, drawn by ArviZ. Each returns a matplotlib figure."""

from .figures import energy, ess, predictive, rank, trace

__all__ = ["energy", "ess", "predictive", "rank", "trace"]
