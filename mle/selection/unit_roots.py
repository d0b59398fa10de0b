"""The augmented Dickey-Fuller (ADF) and KPSS tests for a unit root, computed by statsmodels."""

from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.data import as_observations, fill_gaps
from armacheck.support.basics import DataError, ignoring_warnings, keeping_warning_filters

from .differencing import RELATIVE_ROUNDING_ERROR

# A series with fewer observed values than this is refused.
MIN_OBSERVED = 10


@keeping_warning_filters
def unit_root_tests(y: Any, trend: bool = False) -> pd.DataFrame:
    """Test a series for a unit root, by the augmented Dickey-Fuller (ADF) and KPSS tests.

    The two null hypotheses are opposite. A small ADF p-value is evidence against a unit root, and a small KPSS
    p-value is evidence for one. The table of KPSS critical values covers only 0.01 to 0.1, so that p-value is clipped
    to this range.

    Args:
        y: The series, in any form that `ARIMA` takes. Missing values are filled by linear interpolation.
        trend: Whether the tests allow for a linear trend. They always allow for a mean.

    Returns:
        A DataFrame with the rows `adf` and `kpss`, and the columns `statistic`, `pvalue` and `null` (the null
        hypothesis in words).

    Raises:
        DataError: `y` is not a usable series, has fewer than 10 values, or is constant or a straight line.

    Examples:
        >>> tests = ac.unit_root_tests(ac.datasets.load("airline"))
        >>> tests["pvalue"].round(2).to_dict()
        {'adf': 0.99, 'kpss': 0.01}
    """
    from statsmodels.tsa.stattools import adfuller, kpss

    values = as_observations(y).values
    observed_rows = np.flatnonzero(~np.isnan(values))
    if observed_rows.size < MIN_OBSERVED:
        raise DataError(f"Unit-root tests need at least {MIN_OBSERVED} values, and y has {observed_rows.size}.")

    values = fill_gaps(values[observed_rows[0] : observed_rows[-1] + 1])
    if np.ptp(np.diff(values)) <= RELATIVE_ROUNDING_ERROR * np.abs(values).max():
        raise DataError("y is constant or a straight line, so there is nothing to test.")
    standardised = (values - values.mean()) / values.std()

    regression = "ct" if trend else "c"  # statsmodels' codes for a constant with a trend, and a constant alone.
    with ignoring_warnings():
        # statsmodels warns when it clips the KPSS p-value.
        adf_statistic, adf_pvalue = adfuller(standardised, regression=regression)[:2]
        kpss_statistic, kpss_pvalue = kpss(standardised, regression)[:2]

    rows = {
        "adf": [adf_statistic, adf_pvalue, "a unit root"],
        "kpss": [kpss_statistic, kpss_pvalue, "stationary about a trend" if trend else "stationary"],
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["statistic", "pvalue", "null"])
