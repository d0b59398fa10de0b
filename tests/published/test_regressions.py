"""Regressions on the example series, with the regressors built by hand."""

import numpy as np
import pandas as pd
import pytest

import armacheck as ac


def test_the_airline_model_that_x13_chooses():
    """X-13ARIMA-SEATS picks the regressors. The figures are statsmodels', which does not rescale February."""
    y = np.log(ac.datasets.load("airline"))
    days = pd.date_range("1949-01-01", "1960-12-31")
    eves = pd.date_range("1949", "1961", freq=pd.offsets.Easter()) - pd.Timedelta(days=1)
    daily = {"weekdays": np.where(days.day_of_week < 5, 1, -2.5), "easter": days.isin(eves), "pulse": days == "1951-05"}
    fit = ac.ARIMA(y, (0, 1, 1), (0, 1, 1, 12), pd.DataFrame(daily, days).resample("MS").sum()).fit()
    assert fit.loglik == pytest.approx(262.055, abs=2e-3)
    expected = {"weekdays": -0.00285, "easter": 0.0174, "pulse": 0.0980, "ma1": -0.206, "sma1": -0.524}
    assert fit.params[list(expected)].to_dict() == pytest.approx(expected, rel=3e-3)  # Given to three digits.


@pytest.mark.parametrize("expected", [{"step": -247.78}, {"step": -242.23, "pulse": -399.52}])
def test_the_niles_drop_is_that_of_least_squares(expected):
    y = ac.datasets.load("nile")
    exog = pd.DataFrame({"step": y.index.year >= 1899, "pulse": y.index.year == 1913}, y.index, dtype=float)
    fit = ac.ARIMA(y, (0, 0, 0), exog=exog[list(expected)]).fit()
    assert fit.params[list(expected)].to_dict() == pytest.approx(expected, abs=5e-3)
