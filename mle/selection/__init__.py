"""Choosing the differencing and the orders."""

from .orders import Request, select

__all__ = ["Request", "select"]
