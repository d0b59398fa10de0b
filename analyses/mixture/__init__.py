"""Forecasts that mix over models, their parameters, the noise and future outliers."""

from .candidates import mix
from .forecasts import Component, ForecastMixture

__all__ = ["Component", "ForecastMixture", "mix"]
