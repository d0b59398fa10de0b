"""One-step errors, forecasts and simulated paths, by the likelihood's own filter."""

from .future import extended, forecaster
from .predictor import Moments, in_sample

__all__ = ["Moments", "extended", "forecaster", "in_sample"]
