"""How much to difference, after Hyndman and Khandakar's automatic ARIMA. Gaps must be filled."""

import warnings

import numpy as np

from armacheck.support.basics import Vector

# KPSS's critical values for a level: at 5% for a first difference, and at 1% for a second. A needless second
# difference extrapolates the last slope for ever, which costs far more than a missed one.
KPSS_CRITICAL = (0.463, 0.739)
STRONG_SEASON = 0.64
FEWEST_ROWS, MOST_ROWS = 8, 100_000


def seasonal_differences(values: Vector, period: int) -> int:
    """1 if the season explains most of what STL leaves once the trend is out, and 0 otherwise."""
    from statsmodels.tsa.seasonal import STL

    if period < 2 or values.size < 2 * period + 5:
        return 0
    jump = 1 + period // 10
    parts = STL(values[-MOST_ROWS:], period, seasonal=11, seasonal_deg=0, trend_jump=jump, low_pass_jump=jump).fit(2, 0)
    detrended = np.var(parts.resid + parts.seasonal)
    return int(detrended > 1e-20 * np.var(values) and 1 - np.var(parts.resid) / detrended > STRONG_SEASON)


def plain_differences(values: Vector) -> int:
    """Difference until the KPSS test no longer rejects stationarity."""
    from statsmodels.tsa.stattools import kpss

    rounding = 1e-13 * np.abs(values).max()
    for count, critical in enumerate(KPSS_CRITICAL):
        if values.size < FEWEST_ROWS or np.ptp(values) <= rounding:
            return count
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About the p-value, which is not used.
            statistic = kpss((values - values.mean()) / values.std(), nlags=int(3 * values.size**0.5 / 13))[0]
        if statistic < critical:
            return count
        values = np.diff(values)
    return len(KPSS_CRITICAL)
