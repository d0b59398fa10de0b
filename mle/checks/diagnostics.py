"""Sample correlations, and tests on a fit's standardised residuals. statsmodels is imported only when needed."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtr, ndtr

from armacheck.mle.estimators import autocovariances
from armacheck.models.data import as_observations
from armacheck.models.process import Specification
from armacheck.support.basics import DataError, Vector, check_count

FEWEST = 8
# In standard deviations; and the weights of the earlier squares, from lag 1.
CAP, ARCH_WEIGHTS = 3.0, 0.4 ** np.arange(5)


def by_lag(values: Vector, name: str) -> pd.Series:
    return pd.Series(values, pd.RangeIndex(len(values), name="lag"), name=name)


def acf(y: Any, lags: int = 20) -> pd.Series:
    """The sample autocorrelations at lags 0 … `lags` (at most n − 1). Pairs with a missing value are left out."""
    values = as_observations(y).values
    if np.unique(values[~np.isnan(values)]).size < 2:
        raise DataError("y is constant, so it has no autocorrelations.")
    return by_lag(_correlations(values, min(check_count(lags, "lags"), values.size - 1)), "acf")


def pacf(y: Any, lags: int = 20) -> pd.Series:
    """The sample partial autocorrelations that `acf` implies, with 1 at lag 0."""
    return partial_correlations(acf(y, lags))


def partial_correlations(correlations: pd.Series) -> pd.Series:
    from statsmodels.tsa.stattools import levinson_durbin

    return by_lag(levinson_durbin(correlations.to_numpy(), len(correlations) - 1, isacov=True)[2], "pacf")


def _correlations(values: Vector, lags: int) -> Vector:
    missing = np.isnan(values)
    centred = np.where(missing, 0.0, values - values[~missing].mean())
    covariances = autocovariances(centred / np.abs(centred).max(), lags)
    return np.asarray(covariances / covariances[0])


type Outcome = tuple[float, int, float]
"""A statistic, its degrees of freedom and its p-value."""


@dataclass(frozen=True, eq=False)
class Residuals:
    """Standardised residuals, ready for the tests."""

    present: Vector
    correlations: Vector
    """At lags 1, 2, …, with gaps kept in place."""
    estimated: int
    """The number of free ARMA coefficients."""

    def tests(self) -> dict[str, Outcome]:
        from scipy.stats import jarque_bera
        from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test, q_stat

        size, df = self.present.size, self.correlations.size - self.estimated
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            portmanteau = q_stat(self.correlations, size)[0][-1]
            shape, shape_pvalue = jarque_bera(self.present)
            ratio, ratio_pvalue = breakvar_heteroskedasticity_test(self.present)
        return {
            "ljung_box": (float(portmanteau), df, float(chdtrc(df, portmanteau))),
            "jarque_bera": (float(shape), 2, float(shape_pvalue)),
            "heteroskedasticity": (float(ratio), round(size / 3), float(ratio_pvalue)),
        }

    def screen(self) -> dict[str, Outcome]:
        """The same as `tests`, for every fit's findings: importing and calling those takes longer than most fits."""
        size, lags, third = self.present.size, self.correlations.size, round(self.present.size / 3)
        scaled = self.present - self.present.mean()
        scaled /= np.sqrt(scaled @ scaled / size)
        squares, first, last = scaled**2, self.present[:third], self.present[-third:]
        portmanteau = size * (size + 2) * float(self.correlations**2 @ (1 / (size - np.arange(1, lags + 1))))
        shape = size / 6 * float((squares @ scaled / size) ** 2 + (squares @ squares / size - 3) ** 2 / 4)
        with np.errstate(all="ignore"):
            ratio = (last @ last) / (first @ first)
            tail = fdtr(third, third, min(ratio, 1 / ratio))
        return {
            "ljung_box": (portmanteau, lags - self.estimated, chdtrc(lags - self.estimated, portmanteau)),
            "jarque_bera": (shape, 2, chdtrc(2, shape)),
            "heteroskedasticity": (float(ratio), third, 2 * tail),
        }


def prepare_residuals(residuals: Vector, specification: Specification, lags: int | None) -> Residuals:
    """`residuals` has NaN in the rows without one."""
    present = residuals[~np.isnan(residuals)]
    estimated = int(specification.free[specification.coefficient_slice].sum())
    if present.size < max(FEWEST, estimated + 2) or not np.ptp(present) > 0:
        raise DataError(f"Residual tests need at least {max(FEWEST, estimated + 2)} varying residuals.")
    usual = max(min(max(10, 2 * specification.period), present.size // 5), estimated + 3)
    lags = min(usual, present.size - 1) if lags is None else check_count(lags, "lags", estimated + 1, present.size - 1)
    return Residuals(present, _correlations(residuals, lags)[1:], estimated)


def arch_test(residuals: Vector) -> Outcome:
    """Whether a large residual foretells another: a one-sided score test, after Engle, and Lee and King.

    The squares are capped, so that neither heavy tails nor one wild pair decides it.
    """
    sizes = np.abs(residuals[~np.isnan(residuals)])
    with np.errstate(all="ignore"):
        squares = np.minimum(sizes / (1.2533 * sizes.mean()), CAP) ** 2
        squares -= squares.mean()
        earlier = np.convolve(squares, ARCH_WEIGHTS)[: squares.size - 1]
        z = squares[1:] @ earlier * np.sqrt(earlier.size / (earlier @ earlier) / (squares @ squares))
    return float(z), 1, float(ndtr(-z))
