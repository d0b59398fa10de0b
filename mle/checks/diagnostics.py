"""Sample autocorrelations, and the statistical tests on a fit's standardised residuals.

statsmodels is slow to import, so it is imported only inside the functions that need it.

References:
    Ljung and Box (1978), "On a measure of lack of fit in time series models", Biometrika 65.
    Jarque and Bera (1987), "A test for normality of observations and regression residuals", International
    Statistical Review 55.
    Engle (1982), "Autoregressive conditional heteroscedasticity with estimates of the variance of United Kingdom
    inflation", Econometrica 50.
    Lee and King (1993), "A locally most mean powerful based score test for ARCH and GARCH regression disturbances",
    Journal of Business and Economic Statistics 11.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtr, ndtr

from armacheck.mle.estimators import autocovariances
from armacheck.models.data import as_observations
from armacheck.models.process import Specification
from armacheck.support.basics import DataError, Vector, check_count, ignoring_warnings

# The tests need at least this many residuals.
MIN_RESIDUALS = 8
# √(π/2), the ratio of a normal distribution's standard deviation to its mean absolute deviation.
SD_PER_MEAN_DEVIATION = 1.2533
# The ARCH test caps each residual at this many standard deviations.
MAX_ARCH_RESIDUAL = 3.0
# The ARCH test predicts each squared residual from those at lags 1 to 5, with these weights.
ARCH_WEIGHTS = 0.4 ** np.arange(5)


def by_lag(values: Vector, name: str) -> pd.Series:
    """Return the values as a named Series whose index is the lag, from 0."""
    return pd.Series(values, pd.RangeIndex(len(values), name="lag"), name=name)


def acf(y: Any, lags: int = 20) -> pd.Series:
    """Compute the sample autocorrelations of a series.

    Args:
        y: The series, in any form that `ARIMA` takes. Pairs with a missing value are left out.
        lags: The largest lag. It is reduced to n − 1 if the series is too short.

    Returns:
        A Series indexed by lag. It starts with 1 at lag 0.

    Raises:
        DataError: `y` is constant, or is not a usable series.
        ModelError: `lags` is not a positive whole number.

    Examples:
        >>> ac.acf(ac.datasets.load("lake_huron"), lags=2).round(2).tolist()
        [1.0, 0.83, 0.61]
    """
    values = as_observations(y).values
    if np.unique(values[~np.isnan(values)]).size < 2:
        raise DataError("y is constant, so it has no autocorrelations.")
    max_lag = min(check_count(lags, "lags"), values.size - 1)
    return by_lag(_autocorrelations(values, max_lag), "acf")


def pacf(y: Any, lags: int = 20) -> pd.Series:
    """Compute the sample partial autocorrelations of a series, from `acf` by the Durbin-Levinson recursion.

    Args:
        y: The series, in any form that `ARIMA` takes. Pairs with a missing value are left out.
        lags: The largest lag. It is reduced to n − 1 if the series is too short.

    Returns:
        A Series indexed by lag. It starts with 1 at lag 0.

    Raises:
        DataError: `y` is constant, or is not a usable series.
        ModelError: `lags` is not a positive whole number.

    Examples:
        >>> ac.pacf(ac.datasets.load("lake_huron"), lags=2).round(2).tolist()
        [1.0, 0.83, -0.27]
    """
    return pacf_from_acf(acf(y, lags))


def pacf_from_acf(correlations: pd.Series) -> pd.Series:
    """Convert the autocorrelations at lags 0, 1, … to partial autocorrelations, by the Durbin-Levinson recursion."""
    from statsmodels.tsa.stattools import levinson_durbin

    max_lag = len(correlations) - 1
    _sigma2, _ar, partial_autocorrelations, *_ = levinson_durbin(correlations.to_numpy(), max_lag, isacov=True)
    return by_lag(partial_autocorrelations, "pacf")


def _autocorrelations(values: Vector, max_lag: int) -> Vector:
    """Return the sample autocorrelations at lags 0 to `max_lag`. A missing value counts as equal to the mean."""
    is_missing = np.isnan(values)
    centred = values - _mean(values[~is_missing])
    centred[is_missing] = 0.0
    covariances = autocovariances(centred / np.abs(centred).max(), max_lag)  # Scaled so that no product overflows.
    return np.asarray(covariances / covariances[0])


def _mean(values: Vector) -> float:
    """Return the mean of a vector. For a short one, this takes a fraction of the time of NumPy's `mean`."""
    return float(values.sum() / values.size)


class ResidualTest(NamedTuple):
    """The result of one test on the residuals.

    Attributes:
        statistic: The test statistic.
        df: Its degrees of freedom.
        pvalue: The p-value.
    """

    statistic: float
    df: int
    pvalue: float


@dataclass(frozen=True, eq=False)
class Residuals:
    """A fit's standardised residuals, ready for the tests. `prepare_residuals` makes one.

    Attributes:
        values: The residuals, without the rows that have none.
        autocorrelations: Their autocorrelations at lags 1, 2, …, computed with the missing rows left in place.
        n_coefficients: The number of ARMA coefficients that were estimated.
    """

    values: Vector
    autocorrelations: Vector
    n_coefficients: int

    def tests(self) -> dict[str, ResidualTest]:
        """Run the Ljung-Box, Jarque-Bera and variance-ratio tests, as statsmodels and SciPy compute them."""
        from scipy.stats import jarque_bera
        from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test, q_stat

        n = self.values.size
        with ignoring_warnings(), np.errstate(all="ignore"):
            q_by_lag, _pvalues = q_stat(self.autocorrelations, n)
            q = q_by_lag[-1]
            normality_statistic, normality_pvalue = jarque_bera(self.values)
            variance_ratio, variance_pvalue = breakvar_heteroskedasticity_test(self.values)

        df = self.autocorrelations.size - self.n_coefficients
        return {
            "ljung_box": ResidualTest(float(q), df, float(chdtrc(df, q))),
            "jarque_bera": ResidualTest(float(normality_statistic), 2, float(normality_pvalue)),
            "heteroskedasticity": ResidualTest(float(variance_ratio), round(n / 3), float(variance_pvalue)),
        }

    def quick_tests(self) -> dict[str, ResidualTest]:
        """Run the Ljung-Box, Jarque-Bera and variance-ratio tests directly from their formulas.

        The findings of every fit use these, because importing and calling the libraries that `tests` uses takes
        longer than most fits. The results agree to rounding.
        """
        return {
            "ljung_box": self._ljung_box(),
            "jarque_bera": self._jarque_bera(),
            "heteroskedasticity": self._variance_ratio(),
        }

    def _ljung_box(self) -> ResidualTest:
        """Test for autocorrelation, by Q = n(n + 2) Σ r(k)² / (n − k), which is approximately χ²."""
        n = self.values.size
        lags = np.arange(1, self.autocorrelations.size + 1)
        q = n * (n + 2) * float(self.autocorrelations**2 @ (1 / (n - lags)))
        df = lags.size - self.n_coefficients
        return ResidualTest(q, df, chdtrc(df, q))

    def _jarque_bera(self) -> ResidualTest:
        """Test for normality, by n/6 · (skewness² + (kurtosis − 3)² / 4), which is approximately χ²(2)."""
        n = self.values.size
        standardised = self.values - _mean(self.values)
        standardised /= np.sqrt(standardised @ standardised / n)
        squares = standardised**2
        skewness = squares @ standardised / n
        kurtosis = squares @ squares / n
        statistic = n / 6 * float(skewness**2 + (kurtosis - 3) ** 2 / 4)
        return ResidualTest(statistic, 2, chdtrc(2, statistic))

    def _variance_ratio(self) -> ResidualTest:
        """Test whether the last third of the residuals has the variance of the first third, by a two-sided F test."""
        n_third = round(self.values.size / 3)
        first = self.values[:n_third]
        last = self.values[-n_third:]
        with np.errstate(all="ignore"):
            ratio = (last @ last) / (first @ first)
            tail_probability = fdtr(n_third, n_third, min(ratio, 1 / ratio))
        return ResidualTest(float(ratio), n_third, 2 * tail_probability)


def prepare_residuals(residuals: Vector, specification: Specification, lags: int | None) -> Residuals:
    """Check that a fit's residuals can be tested, and compute their autocorrelations.

    Args:
        residuals: The standardised residuals, with NaN in the rows that have none.
        specification: The model that was fitted.
        lags: The number of autocorrelations in the Ljung-Box test, or None for the default.

    Raises:
        DataError: There are too few residuals, or they are all equal.
        ModelError: `lags` leaves no degrees of freedom, or is too large for the sample.
    """
    values = residuals[~np.isnan(residuals)]
    n_coefficients = int(np.count_nonzero(specification.free[specification.coefficient_slice]))
    n_needed = max(MIN_RESIDUALS, n_coefficients + 2)
    if values.size < n_needed or not values.max() > values.min():
        raise DataError(f"Residual tests need at least {n_needed} varying residuals.")

    if lags is None:
        lags = _default_lags(values.size, n_coefficients, specification.period)
    else:
        lags = check_count(lags, "lags", n_coefficients + 1, values.size - 1)
    return Residuals(values, _autocorrelations(residuals, lags)[1:], n_coefficients)


def _default_lags(n_residuals: int, n_coefficients: int, period: int) -> int:
    """Return the usual number of lags for the Ljung-Box test."""
    lags = max(10, 2 * period)  # Ten lags, or two seasonal cycles,
    lags = min(lags, n_residuals // 5)  # but at most a fifth of the sample,
    lags = max(lags, n_coefficients + 3)  # unless that leaves fewer than three degrees of freedom.
    return min(lags, n_residuals - 1)


def arch_test(residuals: Vector) -> ResidualTest:
    """Test whether large residuals come in clusters: a one-sided score test for ARCH, after Lee and King (1993).

    The statistic is √n times the correlation of each squared residual with a weighted sum of those before it. It is
    standard normal under the null hypothesis. The residuals are capped first, so that neither heavy tails nor one
    extreme pair decides the test.
    """
    sizes = np.abs(residuals[~np.isnan(residuals)])
    with np.errstate(all="ignore"):
        robust_sd = SD_PER_MEAN_DEVIATION * _mean(sizes)
        squares = np.minimum(sizes / robust_sd, MAX_ARCH_RESIDUAL) ** 2
        squares -= _mean(squares)

        past_squares = np.convolve(squares, ARCH_WEIGHTS)[: squares.size - 1]  # Element t predicts squares[t + 1].
        cross_product = squares[1:] @ past_squares
        z = cross_product * np.sqrt(past_squares.size / (past_squares @ past_squares) / (squares @ squares))
    return ResidualTest(float(z), 1, float(ndtr(-z)))
