"""An ARMA process apart from any data: its specification, its polynomials and its moments.

- specification.py: `Specification`, which holds a model's orders, its choice of likelihood and its parameters' names.
- validation.py: `specify`, which checks the user's arguments and builds a `Specification` from them.
- polynomials.py: the lag polynomials, their roots, and their partial autocorrelations.
- properties.py: ψ weights, autocovariances and simulation.
- simulation.py: the compiled loop that makes an ARMA process from its noise.
"""

from . import properties
from .polynomials import (
    block_polynomial,
    block_roots,
    coefficients_from_blocks,
    from_inverse_roots,
    has_roots_within,
    inverse_roots,
    lag_polynomials,
    move_roots_inside,
    sign,
    to_pacf,
)
from .simulation import filter_noise, stationary_paths
from .specification import BLOCKS, Specification
from .validation import MAX_LAG, MAX_REGRESSORS, specify

__all__ = [
    "BLOCKS",
    "MAX_LAG",
    "MAX_REGRESSORS",
    "Specification",
    "block_polynomial",
    "block_roots",
    "coefficients_from_blocks",
    "filter_noise",
    "from_inverse_roots",
    "has_roots_within",
    "inverse_roots",
    "lag_polynomials",
    "move_roots_inside",
    "properties",
    "sign",
    "specify",
    "stationary_paths",
    "to_pacf",
]
