"""Regressions on the example series, through terms."""

import numpy as np
import pytest

import armacheck as ac


def test_the_airline_model_that_x13_chooses():
    """X-13ARIMA-SEATS picks the regressors. The figures are statsmodels', which does not rescale February."""
    y = np.log(ac.datasets.load("airline"))
    chosen = [ac.terms.weekdays(), ac.terms.easter(days=1), ac.terms.pulse("1951-05", name="pulse")]
    fit = ac.ARIMA(y, (0, 1, 1), (0, 1, 1, 12), terms=chosen).fit()
    assert fit.loglik == pytest.approx(262.055, abs=2e-3)
    expected = {"weekdays": -0.00285, "easter": 0.0174, "pulse": 0.0980, "ma1": -0.206, "sma1": -0.524}
    assert fit.params[list(expected)].to_dict() == pytest.approx(expected, rel=3e-3)  # Given to three digits.


@pytest.mark.parametrize("expected", [{"step": -247.78}, {"step": -242.23, "pulse": -399.52}])
def test_the_niles_drop_is_that_of_least_squares(expected):
    y = ac.datasets.load("nile")
    chosen = [ac.terms.step(1899, name="step"), ac.terms.pulse(1913, name="pulse")]
    fit = ac.ARIMA(y, (0, 0, 0), terms=chosen[: len(expected)]).fit()
    assert fit.params[list(expected)].to_dict() == pytest.approx(expected, abs=5e-3)
