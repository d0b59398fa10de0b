"""Hypothesis strategies for models, parameters and series."""

import numpy as np
from hypothesis import strategies as st

ROOTS_ON_AND_OFF_THE_CIRCLE = st.one_of(st.floats(-0.95, 0.95), st.sampled_from([1.0, -1.0, 1.4, -2.5]))


@st.composite
def block(draw, name, size, moduli):
    roots = []
    while len(roots) < size:
        root = draw(moduli)
        if size - len(roots) >= 2 and draw(st.booleans()):
            root *= np.exp(1j * draw(st.floats(0.2, 3.0)))
            roots.append(np.conj(root))
        roots.append(root)
    values = np.atleast_1d(np.poly(roots)).real[1:] * (-1 if name.endswith("ar") else 1)
    return {f"{name}{lag + 1}": float(value) for lag, value in enumerate(values)}


@st.composite
def arima(draw, differences=0, ma_moduli=ROOTS_ON_AND_OFF_THE_CIRCLE):
    """(order, seasonal_order, params), without a constant."""
    order = (draw(st.integers(0, 3)), draw(st.integers(0, differences)), draw(st.integers(0, 3)))
    period = draw(st.sampled_from([0, 2, 4, 7]))
    seasonal = [draw(st.integers(0, most)) if period else 0 for most in (1, min(differences, 1), 1)]
    params = {"sigma2": draw(st.floats(0.1, 10))}
    for name, size in zip(("ar", "ma", "sar", "sma"), (*order[::2], *seasonal[::2]), strict=True):
        params |= draw(block(name, size, st.floats(-0.85, 0.85) if name.endswith("ar") else ma_moduli))
    return order, (*seasonal, period), params


generators = st.integers(0, 2**16).map(np.random.default_rng)
