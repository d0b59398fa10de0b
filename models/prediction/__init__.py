"""One-step errors, forecasts and simulated paths, by the likelihood's own filter."""

from .future import MAX_STEPS, extend_observations, forecaster, forecaster_from_origin
from .interpolation import interpolate
from .predictor import PART_ENTRIES, Moments, in_sample_predictor

__all__ = [
    "MAX_STEPS",
    "PART_ENTRIES",
    "Moments",
    "extend_observations",
    "forecaster",
    "forecaster_from_origin",
    "in_sample_predictor",
    "interpolate",
]
