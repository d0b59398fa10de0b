import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingWindowSplitter
from sktime.utils.estimator_checks import check_estimator

import armacheck as ac
from armacheck.sktime import Forecaster

Y = ac.datasets.load("lake_huron").to_period()
X = pd.DataFrame({"wave": np.sin(np.arange(98))}, Y.index)


@pytest.mark.slow
def test_sktimes_own_checks_pass():
    results = check_estimator(Forecaster, raise_exceptions=False, verbose=False)
    assert len(results) > 300
    assert {name: result for name, result in results.items() if result != "PASSED"} == {}


@pytest.mark.parametrize("order", [(2, 0, 0), "auto"])
def test_forecasts_intervals_and_updates_are_the_librarys(order):
    result = ac.analyze(Y[:90], X[:90]) if order == "auto" else ac.ARIMA(Y[:90], order, exog=X[:90]).fit()
    forecaster = Forecaster(order).fit(Y[:90], X[:90]).update(Y[90:94], X[90:94], update_params=False)
    expected = result.append(Y[90:94], X[90:94]).forecast(4, X[94:], 0.8).iloc[[0, 3]]
    np.testing.assert_allclose(forecaster.predict([1, 4], X[94:]), expected.get("median", expected["mean"]))
    np.testing.assert_allclose(forecaster.predict_interval([1, 4], X[94:], 0.8), expected[["lower", "upper"]])
    assert forecaster.predict([-1]).iloc[0] == pytest.approx(forecaster.fit_.fitted.iloc[-2])


def test_regressors_and_rows_are_matched_by_date():
    forecaster = Forecaster((1, 0, 0)).fit(Y[:90], X[:90])
    expected = forecaster.fit_.forecast(5, X[90:95])["mean"].iloc[[1, 4]]
    np.testing.assert_allclose(forecaster.predict([2, 5], X[91:].assign(other=1.0)), expected)
    with pytest.raises(ac.DataError, match="no value of 'wave' for 1966"):
        forecaster.predict([1, 2], X[90:91])
    skipping = Forecaster((1, 0, 0)).fit(Y.drop(Y.index[[95, 96]]))
    np.testing.assert_allclose(skipping.predict([-4, -3, -2, -1, 0]), skipping.fit_.fitted[-5:])


def test_no_input_is_ignored():
    forecaster = Forecaster((1, 0, 0)).fit(Y)
    before, params = forecaster.predict([1]).iloc[0], forecaster.fit_.params
    after = forecaster.update(Y[-2:] + 5, update_params=False).predict([1]).iloc[0]
    assert after - before == pytest.approx(5 * params["ar1"])
    with pytest.raises(ac.ModelError, match="constant"):
        Forecaster(constant=False).fit(Y)


def test_a_series_without_noise_is_continued():
    line = 2 * X["wave"] + np.arange(98)
    intervals = Forecaster().fit(line[:94], X[:94]).predict_interval([-1, 2], X[94:])
    np.testing.assert_allclose(intervals, np.c_[line, line][[92, 95]])


def test_its_cross_validation_is_our_backtest():
    splitter = ExpandingWindowSplitter(fh=[1], initial_window=94)
    found = evaluate(Forecaster((2, 0, 0)), splitter, Y, return_data=True)["y_pred"]
    np.testing.assert_allclose(pd.concat(list(found)), ac.ARIMA(Y, (2, 0, 0)).backtest(1, 4)["mean"])


@pytest.mark.parametrize("dtype", ["category", "str", object])
def test_categorical_regressors_are_refused_in_plain_words(dtype):
    labels = pd.DataFrame({"season": np.resize(["wet", "dry"], len(Y))}, Y.index).astype(dtype)
    assert not Forecaster().get_tag("capability:categorical_in_X")
    with pytest.raises((TypeError, ac.DataError), match="categorical"):
        Forecaster((1, 0, 0)).fit(Y, labels)
