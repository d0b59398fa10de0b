"""How many differences `select_order` takes, after Hyndman and Khandakar (2008).

The seasonal difference is decided first, by the strength of the season. KPSS tests then decide the ordinary ones.

References:
    Hyndman and Khandakar (2008), "Automatic time series forecasting: the forecast package for R", Journal of
    Statistical Software 27(3).
    Kwiatkowski, Phillips, Schmidt and Shin (1992), "Testing the null hypothesis of stationarity against the
    alternative of a unit root", Journal of Econometrics 54.
"""

import numpy as np

from armacheck.support.basics import Vector, ignoring_warnings

# The critical values of the KPSS test of level stationarity: at 5% for a first difference, and at 1% for a second.
# A needless second difference extrapolates the last slope for ever, which costs far more than a missed one.
KPSS_CRITICAL_VALUES = (0.463, 0.739)
# A series with fewer values than this is not tested, and so is not differenced further.
MIN_KPSS_ROWS = 8
# Variation below this share of the largest value is rounding error.
RELATIVE_ROUNDING_ERROR = 1e-13

# A season stronger than this is differenced. R's forecast package uses the same threshold.
MIN_SEASONAL_STRENGTH = 0.64
# The STL decomposition sees at most this many of the latest values, which bounds its time.
MAX_STL_ROWS = 100_000
# If removing the trend leaves less than this share of the variance, what is left is rounding error.
MIN_DETRENDED_VARIANCE_SHARE = 1e-20


def count_seasonal_differences(values: Vector, period: int) -> int:
    """Return 1 if the series has a strong season, and 0 otherwise.

    STL splits the series into a trend, a season and a remainder. The strength of the season is then

        1 − var(remainder) / var(season + remainder).

    Args:
        values: The series, without missing values.
        period: The number of rows in a seasonal cycle.
    """
    from statsmodels.tsa.seasonal import STL

    if period < 2 or values.size < 2 * period + 5:
        return 0

    # To save time at long periods, STL smooths only at every `stride`-th row and interpolates between them.
    stride = 1 + period // 10
    stl = STL(values[-MAX_STL_ROWS:], period, seasonal=11, seasonal_deg=0, trend_jump=stride, low_pass_jump=stride)
    components = stl.fit(inner_iter=2, outer_iter=0)

    detrended_variance = np.var(components.resid + components.seasonal)
    if not detrended_variance > MIN_DETRENDED_VARIANCE_SHARE * np.var(values):
        return 0
    strength = 1 - np.var(components.resid) / detrended_variance
    return int(strength > MIN_SEASONAL_STRENGTH)


def count_ordinary_differences(values: Vector) -> int:
    """Return how many differences, up to 2, it takes until the KPSS test no longer rejects stationarity.

    Args:
        values: The series after any seasonal difference, without missing values.
    """
    from statsmodels.tsa.stattools import kpss

    rounding_error = RELATIVE_ROUNDING_ERROR * np.abs(values).max()
    for n_differences, critical_value in enumerate(KPSS_CRITICAL_VALUES):
        if values.size < MIN_KPSS_ROWS or np.ptp(values) <= rounding_error:
            return n_differences

        standardised = (values - values.mean()) / values.std()
        n_lags = int(3 * values.size**0.5 / 13)  # For the long-run variance, as in R's forecast package.
        with ignoring_warnings():
            # statsmodels warns about the p-value, which is not used.
            statistic, *_ = kpss(standardised, nlags=n_lags)
        if statistic < critical_value:
            return n_differences

        values = np.diff(values)
    return len(KPSS_CRITICAL_VALUES)
