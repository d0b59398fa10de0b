"""The forecasts of an analysis, which average over models, their parameters, the noise and future outliers.

- `components.py`: which models enter the mixture, with what weights, and the draws of their parameters.
- `forecasts.py`: the mixture's forecasts and simulated paths, on the data's scale.
"""

from .components import build_mixture
from .forecasts import Component, ForecastMixture

__all__ = ["Component", "ForecastMixture", "build_mixture"]
