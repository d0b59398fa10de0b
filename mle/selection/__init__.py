"""Choosing the differencing and the orders."""

from .orders import Request, select
from .unit_roots import unit_root_tests

__all__ = ["Request", "select", "unit_root_tests"]
