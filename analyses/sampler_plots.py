"""ArviZ's checks of a posterior, sized for the report. All return a matplotlib figure."""

from .figures import energy, ess, predictive, rank, trace

__all__ = ["energy", "ess", "predictive", "rank", "trace"]
