"""An ARMA process apart from any data: its specification, polynomials and moments."""

from . import properties
from .polynomials import (
    block_polynomial,
    block_roots,
    expand,
    from_inverse_roots,
    is_within,
    pull_inside,
    read_blocks,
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
    "expand",
    "from_inverse_roots",
    "is_within",
    "properties",
    "pull_inside",
    "read_blocks",
    "sign",
    "specify",
    "to_partials",
]
