"""One-step errors, forecasts and simulated paths, by the likelihood's own filter."""

from .future import MAX_STEPS, extended, forecaster, from_origin
from .interpolation import interpolate
from .predictor import PART_ENTRIES, Moments, in_sample

__all__ = ["MAX_STEPS", "PART_ENTRIES", "Moments", "extended", "forecaster", "from_origin", "in_sample", "interpolate"]
