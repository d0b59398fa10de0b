"""One-step errors, forecasts, interpolation and simulation at given parameters, by the likelihood's own filter.

- predictor.py: `Predictor`, which computes one-step predictions, forecasts and simulated series. It gives the formulas.
- future.py: the labels and regressors of the rows after the sample, for forecasting or for appending observations.
- interpolation.py: the distribution of the missing values, given all the observed ones.
- responses.py: the impulse response of the undifferenced series.
"""

from .future import MAX_STEPS, extend_observations, forecaster, forecaster_from_origin
from .interpolation import interpolate
from .predictor import MAX_BATCH_ENTRIES, Moments, Predictor, in_sample_predictor
from .responses import impulse_responses

__all__ = [
    "MAX_BATCH_ENTRIES",
    "MAX_STEPS",
    "Moments",
    "Predictor",
    "extend_observations",
    "forecaster",
    "forecaster_from_origin",
    "impulse_responses",
    "in_sample_predictor",
    "interpolate",
]
