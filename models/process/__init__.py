"""An ARMA process apart from any data: its specification, polynomials and moments."""

from . import properties
from .polynomials import (
    block_polynomial,
    block_roots,
    coefficients_from_blocks,
    from_inverse_roots,
    has_roots_within,
    lag_polynomials,
    move_roots_inside,
    sign,
    to_partials,
)
from .specification import BLOCKS, MAX_LAG, MAX_REGRESSORS, Specification, specify

__all__ = [
    "BLOCKS",
    "MAX_LAG",
    "MAX_REGRESSORS",
    "Specification",
    "block_polynomial",
    "block_roots",
    "coefficients_from_blocks",
    "from_inverse_roots",
    "has_roots_within",
    "lag_polynomials",
    "move_roots_inside",
    "properties",
    "sign",
    "specify",
    "to_partials",
]
