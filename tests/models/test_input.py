import numpy as np
import oracles
import pandas as pd
import polars as pl
import pytest

import armacheck as ac

pytestmark = pytest.mark.quick

Y = oracles.simulate(40, [0.5])
X = oracles.simulate(40, seed=1)
T = np.arange(40.0)


def with_value(values, row, value):
    return [*values[:row], value, *values[row + 1 :]]


@pytest.mark.parametrize(
    ("y", "arguments", "cause"),
    [
        ([], {}, "empty"),
        (None, {}, "list, array or Series"),
        ("1, 2, 3", {}, "list, array or Series"),
        (with_value(Y, 3, "n/a?"), {}, r"text 'n/a\?' at position 3"),
        (with_value(Y, 7, np.inf), {}, "infinite at position 7"),
        (Y + 1j, {}, "real numbers"),
        (pd.date_range("2020", periods=40), {}, "real numbers"),
        (np.ones((40, 2)), {}, "2 columns"),
        ([[1, 2], [3]], {}, "different lengths"),
        ([np.nan] * 9, {}, "Every value of y is missing"),
        ([3.0] * 20, {}, "constant"),
        (1e6 + 1e-10 * np.sign(Y), {}, "constant"),
        (0.1 * T + 7, {"order": (0, 1, 1)} | {"constant": True}, "fit is exact"),
        (0.1 * T + 7, {"order": (1, 1, 0)}, "fit is exact"),
        (0.1 * T + 7, {"order": (0, 2, 0)}, "fit is exact"),
        (0.5**T, {"likelihood": "conditional"}, "exactly"),
        (Y * 1e200, {}, "too large"),
        (Y * 1e-200, {}, "too little"),
        ([1.0], {}, "too short"),
        (Y[:3], {}, "too short.*at least 4"),
        (Y[:14], {"order": (1, 1, 1), "seasonal_order": (0, 1, 0, 12)}, "differencing leaves 1,.*at least 4"),
        (Y[:9], {"seasonal_order": (0, 1, 0, 12)}, "differencing leaves 0"),
        (Y, {"exog": X[:30]}, "30 rows, but y has 40"),
        (Y, {"exog": np.c_[X, T, 2 * X - 1]}, "'x3' is collinear with mean, x1"),
        (Y, {"exog": np.full(40, 0.3)}, "'x1' is collinear with mean"),
        (Y, {"exog": np.full(40, 0.3), "order": (1, 1, 0)}, "'x1' vanishes under differencing"),
        (Y, {"exog": 0.1 * T, "order": (1, 1, 0), "constant": True}, "collinear with drift"),
        (Y, {"exog": np.c_[X, 3 * Y + 1]}, "'x2' explains the series exactly"),
        (Y, {"exog": with_value(X, 5, None)}, "'x1' is missing at position 5"),
        (with_value(Y, 5, None), {"exog": T == 5, "order": (1, 1, 0)}, "'x1' is zero wherever y is observed"),
        (with_value(Y, 5, None), {"likelihood": "conditional"}, "cannot pass over gaps"),
        (pd.Series(Y, T + 1), {"exog": pd.Series(X, T + 2)}, "different indexes"),
        (Y, {"boxcox": 0}, "positive"),
        (np.broadcast_to(1.0, 20_000_001), {}, "limit is 20,000,000"),
    ],
)
def test_unusable_data_names_its_cause(y, arguments, cause):
    with pytest.raises(ac.DataError, match=cause):
        ac.ARIMA(y, **{"order": (1, 0, 0)} | arguments).fit()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"order": (-1, 0, 0)}, "negative"),
        ({"order": (1.5, 0, 0)}, "whole number"),
        ({"order": (1, 0)}, "3 whole numbers"),
        ({"order": (10**9, 0, 0)}, "limit"),
        ({"seasonal_order": (1, 0, 0, 1)}, "period"),
        ({"seasonal_order": (1, 0, 0, 10**6)}, "limit"),
        ({"likelihood": "css"}, "exact, conditional"),
        ({"constant": "yes"}, "True, False or None"),
        ({"exog": pd.DataFrame({"ar1": X})}, "Rename"),
        ({"fixed": {"ar2": 0}}, "parameters are mean, ar1, sigma2"),
        ({"fixed": {"sigma2": -1}}, "positive"),
        ({"boxcox": "auto"}, "'mle' or a number"),
    ],
)
def test_an_impossible_model_names_its_cause(arguments, cause):
    with pytest.raises(ac.ModelError, match=cause):
        ac.ARIMA(Y, **{"order": (1, 0, 0)} | arguments)


def test_loglik_wants_each_parameter_and_no_other():
    model = ac.ARIMA(Y, (1, 0, 0))
    with pytest.raises(ac.ModelError, match="lacks mean"):
        model.loglik({"ar1": 0, "sigma2": 1})
    with pytest.raises(ac.ModelError, match="names 'ma1'"):
        model.loglik({"mean": 0, "ar1": 0, "ma1": 0, "sigma2": 1})


def test_every_kind_of_container_and_missing_mark_gives_one_result():
    gappy = with_value(Y, 4, np.nan)
    expected = ac.ARIMA(np.array(gappy), (1, 0, 0)).fit().params
    for y in (
        with_value(Y, 4, None),
        with_value(Y, 4, pd.NA),
        pd.Series(gappy, dtype="Float64"),
        pd.DataFrame({"level": gappy}),
        pl.Series(with_value(Y, 4, None)),
        np.ma.masked_array(Y, T == 4),
        iter(gappy),
    ):
        pd.testing.assert_series_equal(ac.ARIMA(y, (1, 0, 0)).fit().params, expected)


def test_regressors_are_named_and_matched_by_label():
    dates = pd.date_range("2020", periods=40, freq="MS")
    frame = pd.DataFrame({"price": X, "trend": T}, dates)
    expected = ac.ARIMA(Y, (1, 0, 0), exog=pl.DataFrame({"price": X, "trend": T})).fit().params
    assert list(expected.index) == ["mean", "price", "trend", "ar1", "sigma2"]
    pd.testing.assert_series_equal(ac.ARIMA(pd.Series(Y, dates), (1, 0, 0), exog=frame[::-1]).fit().params, expected)


def test_a_model_keeps_its_own_copy_of_the_data():
    y = Y.copy()
    model = ac.ARIMA(y, (1, 0, 0))
    y[:] = 0
    assert model.fit().fitted.add(model.fit().residuals).to_numpy() == pytest.approx(Y)


def test_ten_million_rows_at_period_365_are_inside_the_limits():
    y = np.random.default_rng(0).normal(size=10**7)
    assert "365" in repr(ac.ARIMA(y, (1, 0, 1), (1, 1, 1, 365)))
    y[1000:1010] = np.nan
    with pytest.raises(ac.ModelError, match="limit on size"):
        ac.ARIMA(y, (1, 0, 1), (1, 1, 1, 365))
