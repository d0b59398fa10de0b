"""Simulated series with known effects, for `effect_study.py`.

Each series is a regression with errors of some kind. Its record also holds what generalised least squares (GLS) would
report if it knew the errors' covariance, their fixed season and their outliers.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular, toeplitz
from scipy.signal import lfilter
from study import BURN_IN

from armacheck import terms

EFFECT_KINDS = ("step", "step, trend and ramp", "pulse", "trend", "persistent regressor")
ERROR_KINDS = (
    "white noise",
    "AR(1)",
    "AR(2)",
    "MA(1) to MA(3)",
    "ARMA(1,1)",
    "ARIMA(0,1,1)",
    "random walk",
    "fixed season",
    "seasonal AR",
    "airline",
    "heavy tails",
    "outliers",
)
SEASONAL_KINDS = ("fixed season", "seasonal AR", "airline")
MIN_LENGTH = 20
MAX_LENGTH = 300
# A large effect is this many standard errors of GLS.
LARGE_EFFECT = 4.0
FREQUENCIES = {4: "QS", 12: "MS"}


@dataclass(frozen=True)
class Process:
    """An ARIMA process with shocks of variance 1.

    Attributes:
        ar: The stationary AR polynomial, (1, −φ₁, …).
        ma: The MA polynomial, (1, θ₁, …).
        differences: The lag of each difference. The process is integrated from zero at the start of the sample.
    """

    ar: tuple[float, ...] = (1.0,)
    ma: tuple[float, ...] = (1.0,)
    differences: tuple[int, ...] = ()

    def integrate(self, values: np.ndarray) -> np.ndarray:
        """Undo the differences, along the first axis."""
        for lag in self.differences:
            values = lfilter([1.0], lag_polynomial(-1.0, lag), values, axis=0)
        return values

    def impulse_response(self, steps: int) -> np.ndarray:
        """Return the response of the undifferenced process to a unit shock, at the lags 0 to `steps`."""
        return self.integrate(lfilter(self.ma, self.ar, np.eye(steps + 1)[0]))

    def loadings(self, n: int) -> np.ndarray:
        """Return the matrix (n, BURN_IN + n) that turns the shocks into n values of the process."""
        weights = lfilter(self.ma, self.ar, np.eye(1, BURN_IN + n)[0])
        stationary = toeplitz(weights, np.zeros(BURN_IN + n))[BURN_IN:]
        return self.integrate(stationary)


@dataclass(frozen=True)
class Simulation:
    """One simulated series, with the arguments for `analyze` and the truth.

    Attributes:
        effect_kind: One of `EFFECT_KINDS`.
        error_kind: One of `ERROR_KINDS`.
        process: The process of the errors.
        y: The series.
        exog: The persistent regressor, or None.
        terms: The other regressors.
        regressors: All the regressors' values, by the names of their coefficients.
        truth: The true coefficients.
        gls_estimates: The coefficients' estimates by GLS.
        gls_errors: Their standard errors.
    """

    effect_kind: str
    error_kind: str
    process: Process
    y: pd.Series
    exog: pd.DataFrame | None
    terms: list
    regressors: pd.DataFrame
    truth: pd.Series
    gls_estimates: pd.Series
    gls_errors: pd.Series


def lag_polynomial(coefficient: float, lag: int) -> np.ndarray:
    """Return the polynomial 1 + coefficient · L^lag."""
    return np.concatenate([[1.0], np.zeros(lag - 1), [coefficient]])


def draw_process(kind: str, period: int, generator: np.random.Generator) -> Process:
    """Draw the coefficients of one kind of errors."""
    uniform = generator.uniform
    if kind == "white noise":
        return Process()
    if kind == "AR(1)":
        return Process(ar=(1.0, -uniform(0.1, 0.95)))
    if kind == "AR(2)":
        first_partial = uniform(0.3, 0.9)
        second_partial = uniform(-0.6, 0.4)
        return Process(ar=(1.0, -first_partial * (1 - second_partial), -second_partial))
    if kind == "MA(1) to MA(3)":
        decreasing = np.sort(uniform(0.1, 0.8, generator.integers(1, 4)))[::-1]
        return Process(ma=(1.0, *decreasing))
    if kind == "ARMA(1,1)":
        return Process(ar=(1.0, -uniform(0.75, 0.95)), ma=(1.0, -uniform(0.2, 0.65)))
    if kind == "ARIMA(0,1,1)":
        return Process(ma=(1.0, -uniform(0.3, 0.85)), differences=(1,))
    if kind == "random walk":
        return Process(differences=(1,))
    if kind == "airline":
        ma = np.convolve(lag_polynomial(-uniform(0.2, 0.7), 1), lag_polynomial(-uniform(0.4, 0.8), period))
        return Process(ma=tuple(ma), differences=(1, period))

    ar = lag_polynomial(-uniform(0.0, 0.8), 1)
    if kind == "seasonal AR":
        ar = np.convolve(ar, lag_polynomial(-uniform(0.3, 0.9), period))
    return Process(ar=tuple(ar))


def draw_regressors(kind: str, index: pd.Index, generator: np.random.Generator) -> tuple[pd.DataFrame, list]:
    """Return the values of one kind of regressors, and the terms that stand for them. Events fall near the middle."""
    n = len(index)
    row = int(n * generator.uniform(0.3, 0.75))
    at = str(index[row].date()) if isinstance(index, pd.DatetimeIndex) else row
    time = np.arange(n)

    if kind == "persistent regressor":
        persistence = generator.choice([0.8, 0.95, 1.0])
        return pd.DataFrame({"x": lfilter([1.0], [1.0, -persistence], generator.normal(size=n))}, index), []

    columns_and_terms = {
        "trend": (time + 1.0, terms.trend()),
        "step": (1.0 * (time >= row), terms.step(at, name="step")),
        "ramp": (np.maximum(time - row + 1.0, 0.0), terms.ramp(at, name="ramp")),
        "pulse": (1.0 * (time == row), terms.pulse(at, name="pulse")),
    }
    names = ["trend", "step", "ramp"] if kind == "step, trend and ramp" else [kind]
    values = pd.DataFrame({name: columns_and_terms[name][0] for name in names}, index)
    return values, [columns_and_terms[name][1] for name in names]


def generalised_least_squares(y: np.ndarray, columns: np.ndarray, loadings: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the GLS estimates and standard errors, for errors with the covariance loadings @ loadings.T."""
    cholesky = np.linalg.cholesky(loadings @ loadings.T)
    whitened_columns = solve_triangular(cholesky, columns, lower=True)
    whitened_y = solve_triangular(cholesky, y, lower=True)
    projection = np.linalg.pinv(whitened_columns)
    return projection @ whitened_y, np.linalg.norm(projection, axis=1)


def simulate(
    effect_kind: str, error_kind: str, process: Process, index: pd.Index, period: int, generator: np.random.Generator
) -> Simulation:
    """Simulate one series. In half of the calls every effect is zero, and in the others every effect is large."""
    n = len(index)
    regressors, user_terms = draw_regressors(effect_kind, index, generator)

    n_shocks = BURN_IN + n
    if error_kind == "heavy tails":
        shocks = generator.standard_t(4, n_shocks) / np.sqrt(2)
    else:
        shocks = generator.normal(size=n_shocks)
    loadings = process.loadings(n)
    errors = loadings @ shocks

    # These columns belong to the errors. GLS is told of them, and `analyze` is not.
    hidden_columns = np.ones((n, 1))
    if error_kind in ("fixed season", "airline"):
        hidden_columns = np.eye(period)[np.arange(n) % period]
        errors += hidden_columns @ generator.normal(scale=generator.uniform(0.5, 4), size=period)
    if error_kind == "outliers":
        # An outlier in the row of a pulse could not be told from it by any method.
        allowed_rows = np.flatnonzero(regressors["pulse"] == 0) if effect_kind == "pulse" else np.arange(n)
        rows = generator.choice(allowed_rows, generator.integers(1, 4), replace=False)
        errors[rows] += generator.choice([-1, 1], rows.size) * generator.uniform(4, 8, rows.size)
        hidden_columns = np.hstack([hidden_columns, np.eye(n)[:, rows]])

    n_effects = regressors.shape[1]
    gls_noise, gls_errors = generalised_least_squares(errors, np.hstack([regressors, hidden_columns]), loadings)
    gls_errors = pd.Series(gls_errors[:n_effects], regressors.columns)
    size = generator.choice([0.0, LARGE_EFFECT])
    truth = size * gls_errors * generator.choice([-1, 1], n_effects)

    # A series with negative values is never logged, so its effects are in the units of the truth.
    y = regressors @ truth + errors
    y -= y.mean()
    exog = None if user_terms else regressors
    gls_estimates = truth + gls_noise[:n_effects]
    return Simulation(
        effect_kind, error_kind, process, y, exog, user_terms, regressors, truth, gls_estimates, gls_errors
    )


def random_design(replicate: int, seed: int) -> Simulation:
    """Draw a length, a kind of effect and a kind of errors, and simulate a series from them."""
    generator = np.random.default_rng([seed, replicate])
    n = round(np.exp(generator.uniform(np.log(MIN_LENGTH), np.log(MAX_LENGTH))))
    effect_kind = str(generator.choice(EFFECT_KINDS))
    error_kind = str(generator.choice(ERROR_KINDS))

    # Half of the series without a season have dates too, so that the analysis must decide that there is none.
    period = 12 if n >= 48 and generator.random() < 0.6 else 4
    is_dated = error_kind in SEASONAL_KINDS or generator.random() < 0.5
    index = pd.date_range("1990", periods=n, freq=FREQUENCIES[period]) if is_dated else pd.RangeIndex(n)

    process = draw_process(error_kind, period, generator)
    return simulate(effect_kind, error_kind, process, index, period, generator)
