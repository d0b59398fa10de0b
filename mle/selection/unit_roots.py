"""Tests for a unit root, by statsmodels."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.data import as_observations, fill_gaps
from armacheck.support.basics import DataError

FEWEST = 10


def unit_root_tests(y: Any, trend: bool = False) -> pd.DataFrame:
    """The rows adf and kpss, with a `statistic`, its `pvalue` and the `null` that it tests.

    The nulls are opposite, so a small p-value speaks against a unit root for ADF and for one for KPSS. Both allow
    for a mean, and with `trend` for a straight line. KPSS's table ends at 0.01 and 0.1, so its p-value does too.
    Gaps are bridged by straight lines.
    """
    from statsmodels.tsa.stattools import adfuller, kpss

    values = as_observations(y).values
    seen = np.flatnonzero(~np.isnan(values))
    if seen.size < FEWEST:
        raise DataError(f"Unit-root tests need at least {FEWEST} values, and y has {seen.size}.")
    values, regression = fill_gaps(values[seen[0] : seen[-1] + 1]), "ct" if trend else "c"
    if np.ptp(np.diff(values)) <= 1e-13 * np.abs(values).max():
        raise DataError("y is constant or a straight line, so there is nothing to test.")
    values = (values - values.mean()) / values.std()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # That the p-value is at the table's end.
        rows = {
            "adf": [*adfuller(values, regression=regression)[:2], "a unit root"],
            "kpss": [*kpss(values, regression)[:2], "stationary" + " about a trend" * bool(trend)],
        }
    return pd.DataFrame.from_dict(rows, "index", columns=["statistic", "pvalue", "null"])
