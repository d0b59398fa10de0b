"""Forecasts that mix over models, their parameters, the noise and future outliers."""

from .candidates import mix
from .forecasts import Component, Mixture

__all__ = ["Component", "Mixture", "mix"]
