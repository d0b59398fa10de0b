"""The impulse response of a model: the effect of one unit of noise on the later values of the undifferenced series."""

import numpy as np

from armacheck.models.data import differencing_polynomial
from armacheck.models.process import Specification, lag_polynomials, properties


def impulse_responses(specification: Specification, coefficients: np.ndarray, steps: int) -> np.ndarray:
    """Return ψ₀ = 1, ψ₁, …, the coefficients of ψ(L) = θ(L)Θ(Lˢ) / [φ(L)Φ(Lˢ)(1 − L)ᵈ(1 − Lˢ)ᴰ].

    Args:
        specification: The model, which gives the orders.
        coefficients: (n_coefficients,) The ARMA coefficients, or (n_draws, n_coefficients) for many sets of them.
        steps: The highest lag.

    Returns:
        An array of shape (steps + 1,), or (n_draws, steps + 1).
    """
    ar, ma = lag_polynomials(specification, coefficients)
    of_differences = properties.psi_weights(ar, ma, steps + 1)
    return properties.arma_filter(of_differences, differencing_polynomial(specification.difference_lags))
