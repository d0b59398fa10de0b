"""Seasonal ARIMA models drawn at random over the whole stationary and invertible region, with a series from each.

Only NumPy and SciPy are used. A polynomial is an array of its coefficients, from the constant term 1 upwards. A "block"
is one of a model's four polynomials: "ar", "ma", or the seasonal "sar" and "sma".
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.signal import lfilter

# The limits on the length of a series. A seasonal series also has at least MIN_CYCLES cycles.
MIN_LENGTH = 25
MAX_LENGTH = 500
MIN_CYCLES = 4
# A period of 0 means that the model has no seasonal part.
PERIOD_PROBABILITIES = {0: 0.7, 4: 0.15, 12: 0.15}
# A fifth of the models are altered to have one of three features under which standard errors are known to fail.
VARIANT_PROBABILITIES = {"plain": 0.8, "over-fitted": 0.2 / 3, "over-differenced": 0.2 / 3, "on the boundary": 0.2 / 3}


@dataclass(frozen=True)
class Case:
    """A simulated series and the model that it comes from.

    Attributes:
        y: The series.
        order: (p, d, q).
        seasonal_order: (P, D, Q, s).
        true_params: The true parameters, under armacheck's names.
        variant: The key of VARIANT_PROBABILITIES that says how the model was altered.
    """

    y: np.ndarray
    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    true_params: dict[str, float]
    variant: str


def draw_case(generator: np.random.Generator) -> Case:
    """Draw a model and a series from it.

    The orders go up to (2,1,2)(1,1,1), the partial autocorrelations of each polynomial are uniform on (−1, 1), and the
    log of the length is uniform. The mean is 0, and the noise has variance 1.
    """
    variant = str(generator.choice(list(VARIANT_PROBABILITIES), p=list(VARIANT_PROBABILITIES.values())))
    period = int(generator.choice(list(PERIOD_PROBABILITIES), p=list(PERIOD_PROBABILITIES.values())))
    min_length = max(MIN_LENGTH, MIN_CYCLES * period)
    length = round(np.exp(generator.uniform(np.log(min_length), np.log(MAX_LENGTH))))

    # Each order is uniform on the whole numbers below its limit.
    p, d, q, *seasonal_orders = generator.integers([3, 2, 3, 2, 2, 2]).tolist()
    seasonal_p, seasonal_d, seasonal_q = seasonal_orders if period else (0, 0, 0)
    polynomials = draw_polynomials({"ar": p, "ma": q, "sar": seasonal_p, "sma": seasonal_q}, variant, generator)
    if variant == "over-differenced":
        d = 1

    ar = multiply_out(polynomials["ar"], polynomials["sar"], period)
    ma = multiply_out(polynomials["ma"], polynomials["sma"], period)
    y = simulate_stationary(ar, ma, length, generator)
    if d:
        y = undo_difference(y, lag=1)
    if seasonal_d:
        y = undo_difference(y, lag=period)

    # The variant may have changed p and q, so they are read from the polynomials.
    order = (polynomials["ar"].size - 1, d, polynomials["ma"].size - 1)
    seasonal_order = (seasonal_p, seasonal_d, seasonal_q, period)
    return Case(y, order, seasonal_order, named_parameters(polynomials), variant)


def draw_polynomials(orders: dict[str, int], variant: str, generator: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw a polynomial of the given order for each block, and then alter them as the variant requires."""
    pacfs = {block: generator.uniform(-1, 1, order) for block, order in orders.items()}
    if variant == "on the boundary":
        # A last partial autocorrelation of ±1 puts the roots of an MA polynomial on the unit circle.
        block = "sma" if orders["sma"] else "ma"
        pacfs[block] = np.append(pacfs[block][:-1], generator.choice([-1.0, 1.0]))
    polynomials = {block: polynomial_from_pacf(pacf) for block, pacf in pacfs.items()}

    # Each of these variants adds one lag, so it starts from a polynomial of order 1 at most.
    if variant == "over-differenced":
        # The MA part gets the factor 1 − L, which cancels the difference.
        polynomials["ma"] = np.convolve(polynomial_from_pacf(pacfs["ma"][:1]), [1.0, -1.0])
    elif variant == "over-fitted":
        # The AR part, the MA part or both get a last coefficient of 0.
        choices = (["ar"], ["ma"], ["ar", "ma"])
        for block in choices[generator.integers(len(choices))]:
            polynomials[block] = np.append(polynomial_from_pacf(pacfs[block][:1]), 0.0)
    return polynomials


def polynomial_from_pacf(partial_autocorrelations: np.ndarray) -> np.ndarray:
    """Build a polynomial with no root inside the unit circle, by the Durbin-Levinson recursion."""
    polynomial = np.ones(1)
    for partial_autocorrelation in partial_autocorrelations:
        padded = np.append(polynomial, 0.0)
        polynomial = padded - partial_autocorrelation * padded[::-1]
    return polynomial


def multiply_out(polynomial: np.ndarray, seasonal_polynomial: np.ndarray, period: int) -> np.ndarray:
    """Multiply a polynomial in L by a polynomial in Lˢ of order 1 at most, where s is the period."""
    one_then_zeros = np.eye(1, max(period, 1))[0]
    seasonal_in_l = np.kron(seasonal_polynomial, one_then_zeros)[: 1 + period]
    return np.convolve(polynomial, seasonal_in_l)


def simulate_stationary(ar: np.ndarray, ma: np.ndarray, length: int, generator: np.random.Generator) -> np.ndarray:
    """Simulate an ARMA series with these polynomials, starting from its stationary distribution.

    A burn-in would not do, since none is long enough when a root is next to the unit circle.
    """
    n_states = max(ar.size, ma.size, 2) - 1
    ar = np.pad(ar, (0, n_states + 1 - ar.size))
    ma = np.pad(ma, (0, n_states + 1 - ma.size))

    # The state of SciPy's filter follows state(t) = transition @ state(t − 1) + loading × noise(t).
    transition = np.eye(n_states, k=1)
    transition[:, 0] = -ar[1:]
    loading = ma[1:] - ar[1:]
    state_covariance = solve_discrete_lyapunov(transition, np.outer(loading, loading))

    # The covariance may be singular, so its square root comes from its eigenvalues and not from a Cholesky factor.
    eigenvalues, eigenvectors = np.linalg.eigh(state_covariance)
    initial_state = eigenvectors @ (np.sqrt(eigenvalues.clip(0)) * generator.normal(size=n_states))
    y, _ = lfilter(ma, ar, generator.normal(size=length), zi=initial_state)
    return y


def undo_difference(y: np.ndarray, lag: int) -> np.ndarray:
    """Return the series whose difference at this lag is y, starting from zeros."""
    difference_polynomial = np.concatenate([[1.0], np.zeros(lag - 1), [-1.0]])
    return lfilter([1.0], difference_polynomial, y)


def named_parameters(polynomials: dict[str, np.ndarray]) -> dict[str, float]:
    """Return the true parameters under armacheck's names. An AR polynomial is 1 − ar1 L − …, so its signs change."""
    params = {"mean": 0.0, "sigma2": 1.0}
    for block, polynomial in polynomials.items():
        sign = -1.0 if block in ("ar", "sar") else 1.0
        for lag, coefficient in enumerate(polynomial[1:], start=1):
            params[f"{block}{lag}"] = float(sign * coefficient)
    return params
