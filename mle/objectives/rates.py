"""The map between rates, which lie in (−1, 1), and the angles by which an optimiser moves them without bounds."""

import numpy as np

from armacheck.support.basics import Vector

MAX_RATE = 1 - 1e-5
"""A rate is MAX_RATE · sin(angle), so a maximum at either end of its range is an ordinary maximum in the angle."""
# The derivative with respect to the angle is zero at the ends, so an optimiser starts no further out than this.
MAX_STARTING_RATE = 0.999


def to_rates(angles: Vector) -> Vector:
    """Return the rates that these angles stand for."""
    return MAX_RATE * np.sin(angles)


def to_rate_angles(rates: Vector) -> Vector:
    """Return angles from which an optimiser can start, at these rates or just inside them."""
    inner_rates: Vector = rates.clip(-MAX_STARTING_RATE, MAX_STARTING_RATE)
    return np.arcsin(inner_rates / MAX_RATE)


def rate_derivatives(angles: Vector) -> Vector:
    """Return the derivative of each rate with respect to its angle."""
    return MAX_RATE * np.cos(angles)
